"""Slow, obvious versions of the Markov-modulated model: sums over all events, an ODE solver, and every path."""

from itertools import product

import numpy as np
from scipy.integrate import quad_vec, solve_ivp
from scipy.linalg import expm

THREE_STATES = {
    "rates": [0.2, 0.9, 2.5],
    "jumps": [0, 0.5, 6.0],
    "decays": [0, 0.8, 9.0],
    "start_proba": [0.5, 0.2, 0.3],
    "generator": [[-0.3, 0.3, 0.0], [0.4, -0.9, 0.5], [0.6, 1.4, -2.0]],
}


def two_states(quiet=0.3, active=1.0, jump=0.8, decay=2.0, wake=0.2, rest=0.4):
    return {
        "rates": [quiet, active],
        "jumps": [0, jump],
        "decays": [0, decay],
        "start_proba": [0.5, 0.5],
        "generator": [[-wake, wake], [rest, -rest]],
    }


def intensities(params, earlier, time, stepwise=False):
    """Each state's intensity at `time`, after the events `earlier`."""
    lags = (earlier[-1] if stepwise and len(earlier) else time) - np.asarray(earlier, float)
    return np.add(params["rates"], params["jumps"] * np.exp(-np.outer(params["decays"], lags)).sum(axis=1))


def gap_matrix(params, earlier, start, end, stepwise=False, variational=False):
    """The chance of no event from `start` to `end` and of the last state, given the first."""
    generator, n = np.array(params["generator"], float), len(params["rates"])
    if start == end:
        return np.eye(n)

    def loss(time):
        return np.diag(intensities(params, earlier, time, stepwise))

    def bridged(time):
        return expm(generator * (time - start)) @ loss(time) @ expm(generator * (end - time))

    def slope(time, flat):
        return (flat.reshape(n, n) @ (generator - loss(time))).ravel()

    if variational:
        chances = expm(generator * (end - start))
        return chances * np.exp(-quad_vec(bridged, start, end, epsabs=0, epsrel=1e-12)[0] / chances)
    return (
        solve_ivp(
            slope, (start, end), np.eye(n).ravel(), "DOP853", rtol=1e-11, atol=1e-40, first_step=1e-4 * (end - start)
        )
        .y[:, -1]
        .reshape(n, n)
    )


def factors(params, times, end, stepwise=False, variational=False):
    """A matrix for each event, its gap and its intensity together, and a last one for the time after."""
    times, edges = np.asarray(times, float), [0.0, *times, end]
    gaps = [gap_matrix(params, times[:k], *edges[k : k + 2], stepwise, variational) for k in range(len(times) + 1)]
    return [
        gap * intensities(params, times[times < t], t, stepwise) for gap, t in zip(gaps, times, strict=False)
    ] + gaps[-1:]


def log_likelihood(params, times, end, **method):
    p, total = np.array(params["start_proba"]), 0.0
    for matrix in factors(params, times, end, **method):
        p = p @ matrix
        p, total = p / p.sum(), total + np.log(p.sum())
    return total


def every_path(params, times, end, **method):
    """Each assignment of states to the events, and its posterior probability."""
    first, *middle, last = factors(params, times, end, **method)
    paths = np.array(list(product(range(len(first)), repeat=len(times))))
    weights = (params["start_proba"] @ first)[paths[:, 0]] * last.sum(axis=1)[paths[:, -1]]
    for k, matrix in enumerate(middle):
        weights *= matrix[paths[:, k], paths[:, k + 1]]
    return paths, weights / weights.sum()
