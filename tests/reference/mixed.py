"""Slow, obvious versions of the mixed model. They share no code with the package."""

import numpy as np

from hawkes_est import Events


def brute_force(rng, n, end, shape, decay, scale, jump, variances=(0, 0), most=10**7):
    """The times and owners of the events of `n` subjects, and their two effects."""
    effects = [rng.gamma(1 / variance, variance, n) if variance else np.ones(n) for variance in variances]
    ratio = jump * effects[1] / decay
    owners = np.repeat(np.arange(n), rng.poisson(scale * effects[0] * end**shape))
    generations = [(np.broadcast_to(end, n)[owners] * rng.random(len(owners)) ** (1 / shape), owners)]
    while len(generations[-1][0]):
        times, owners = generations[-1]
        assert len(times) < most
        parents = np.repeat(np.arange(len(times)), rng.poisson(ratio[owners]))
        born = times[parents] + rng.exponential(1 / decay, len(parents))
        alive = born < np.broadcast_to(end, n)[owners[parents]]
        generations.append((born[alive], owners[parents][alive]))
    return *map(np.concatenate, zip(*generations, strict=True)), effects


def binned(times, owners, n, edges):
    counts = np.zeros((n, len(edges) - 1))
    np.add.at(counts, (owners, np.searchsorted(edges, times) - 1), 1)
    return counts


def log_likelihood(times, end, shape, decay, scale, jump):
    """Of one subject's exact times, given the effects."""
    total = -scale * end**shape
    for time in times:
        felt = sum(np.exp(-decay * (time - earlier)) for earlier in times if earlier < time)
        total = total + np.log(scale * shape * time ** (shape - 1) + jump * felt)
        total = total - jump / decay * (1 - np.exp(-decay * (end - time)))
    return total


def as_diaries(times, owners, n, edges, tracked):
    return Events.from_counts(np.where(tracked, binned(times, owners, n, edges), np.nan), edges=edges)
