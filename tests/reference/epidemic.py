"""Slow, direct versions of the renewal model. They share no code with the library."""

import numpy as np
from scipy import stats

STEPS = 4  # to a day


def outbreak(rng, ratios, mean, sd, k=np.inf, incubation=None, seeds=10.0):
    """Daily counts. `ratios` has R for each day of infection, and `seeds` cases come from outside in the first days."""
    n, ratios = STEPS * len(ratios), np.repeat(ratios, STEPS)
    edges = (np.arange(n + 1) - 0.5).clip(0) / STEPS
    lags = np.diff(stats.gamma.cdf(edges, (mean / sd) ** 2, scale=sd**2 / mean))
    cases, infectious = np.zeros(n, int), np.zeros(n)
    for t in range(n):
        outside = seeds / (mean * STEPS) if t < mean * STEPS else 0.02 / STEPS
        cases[t] = rng.poisson(outside + ratios[t] * infectious[:t] @ lags[t:0:-1] / lags[1:].sum())
        infectious[t] = rng.gamma(k * cases[t]) / k if k < np.inf else cases[t]
    times = np.repeat((np.arange(n) + 0.5) / STEPS, cases)
    if incubation:
        times += rng.gamma((incubation[0] / incubation[1]) ** 2, incubation[1] ** 2 / incubation[0], len(times))
    return np.histogram(times, np.arange(n // STEPS + 1))[0]


def log_density(counts, means, linear, quadratic):
    size = means / (linear + quadratic * means)
    return stats.nbinom.logpmf(counts, size, size / (size + means))


def means(counts, lags, t, background, ratio, spread=0.0, shares=None):
    """Those of bin `t`, from `counts[bin, region]`. `lags` begin at lag 1, and `shares` are by [source, target]."""
    pressure = sum(chance * counts[t - lag] for lag, chance in enumerate(lags, 1))
    return background + ratio * pressure + (0 if shares is None else spread * (pressure @ shares))


def cori_paths(rng, counts, lags, horizon, n):
    """Totals over the `horizon` under the seven-day estimate of R (Cori et al., 2013). `lags` begin at lag 0."""
    pressure = np.convolve(counts, lags)[: len(counts)]
    ratios = rng.gamma(1 + counts[-7:].sum(), 1 / (0.2 + pressure[-7:].sum()), n)
    paths = np.tile(np.append(np.zeros(len(lags)), counts), (n, 1))
    for _ in range(horizon):
        paths = np.column_stack([paths, rng.poisson(ratios * (paths[:, : -len(lags) : -1] @ lags[1:]))])
    return paths[:, -horizon:].sum(axis=1)
