"""Slow, obvious versions of the mixed model. They share no code with the package."""

import numpy as np

from hawkes_est import Events


def brute_force(rng, n, end, shape, decay, scale, jump, variances=(0, 0), most=10**7, kept=None, enrolled=False):
    """The times and owners of the events of `n` subjects, and their two effects.

    `kept(times, owners)` is the chance that an immigrant stays, which makes the background vary. The `enrolled` each
    have one more event, at time zero.
    """
    effects = [rng.gamma(1 / variance, variance, n) if variance else np.ones(n) for variance in variances]
    ratio = jump * effects[1] / decay
    owners = np.repeat(np.arange(n), rng.poisson(scale * effects[0] * end**shape))
    generations = [(np.broadcast_to(end, n)[owners] * rng.random(len(owners)) ** (1 / shape), owners)]
    if kept is not None:
        stays = rng.random(len(owners)) < kept(*generations[0])
        generations = [(generations[0][0][stays], owners[stays])]
    if enrolled:
        generations = [(np.append(generations[0][0], np.zeros(n)), np.append(generations[0][1], np.arange(n)))]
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


def stepped_wave(times, period, coefs):
    """The log factor of a cycle with one harmonic, whose 28 steps take their values at their middles."""
    phases = 2 * np.pi * (np.floor(times / period * 28) + 0.5) / 28
    return coefs[0] * np.cos(phases) + coefs[1] * np.sin(phases)


def log_likelihood(times, end, shape, decay, scale, jump, factor=np.ones_like, edges=()):
    """Of one subject's exact times, given the effects. The background's `factor` changes only at the `edges`."""
    edges = np.array([0, *edges, end], float)
    total = -scale * np.sum(factor((edges[1:] + edges[:-1]) / 2) * np.diff(edges**shape))
    for time in times:
        felt = sum(np.exp(-decay * (time - earlier)) for earlier in times if earlier < time)
        total = total + np.log(scale * factor(time) * shape * time ** (shape - 1) + jump * felt)
        total = total - jump / decay * (1 - np.exp(-decay * (end - time)))
    return total


def as_diaries(times, owners, n, edges, tracked):
    return Events.from_counts(np.where(tracked, binned(times, owners, n, edges), np.nan), edges=edges)
