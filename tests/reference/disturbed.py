"""Hawkes processes whose background is not steady, by thinning and branching. Times are in days."""

import numpy as np
import pandas as pd

from hawkes_est import Events

DAYS, LAG = 30.0, 0.05
MONDAY = pd.Timestamp("2024-01-01")


def _bump(height):
    def shape(rng):
        first = rng.uniform(0.1, 0.7) * DAYS
        return lambda t: np.where((first < t) & (t < first + 0.2 * DAYS), height, 1.0)

    return shape


def _steps(rng):
    changes = DAYS * (np.arange(1, 5) + rng.uniform(-0.3, 0.3, 4)) / 5
    return lambda t: np.array([1.0, 2.0, 0.7, 1.6, 0.9])[np.searchsorted(changes, t)]


def _random_walk(rng):
    logs = np.cumsum(rng.normal(0, 1 / np.sqrt(200), 201))
    return lambda t: np.exp(np.interp(t, np.linspace(0, DAYS, 201), logs))


SHAPES = {
    "steady": lambda rng: np.ones_like,
    "trend": lambda rng: lambda t: 0.3 + 1.4 * t / DAYS,
    "episode": _bump(3.0),
    "dip": _bump(1 / 3),
    "steps": _steps,
    "random walk": _random_walk,
    "sharp cycle": lambda rng: lambda t: np.where(abs(t % 1 - 13 / 24) < 4 / 24, 1.0, 0.03),
    "smooth cycle": lambda rng: lambda t: np.exp(np.cos(2 * np.pi * (t - 0.6))),
}
OUTBREAKS = {"one wave": [(2.0, 40), (0.5, 60)], "two waves": [(2.0, 30), (0.5, 30)] * 2}  # R, and for how many days
COUNTED = ["overdispersion", "wild value"]
DISTURBANCES = [*SHAPES, "unequal rows", "late start", *COUNTED, *OUTBREAKS]


def with_offspring(rng, times, ratio, end, lags=None):
    """The sorted `times` with all their descendants before `end`. `lags` draws so many, by default exponential."""
    generations = [times]
    while len(times):
        times = np.repeat(times, rng.poisson(ratio, len(times)))
        times = times + (lags(len(times)) if lags else rng.exponential(LAG, len(times)))
        generations.append(times := times[times < end])
    return np.sort(np.concatenate(generations))


def _row(rng, shape, ratio, n_events):
    heights = shape(np.linspace(0, DAYS, 10_001))
    proposed = rng.uniform(0, DAYS, rng.poisson((1 - ratio) * n_events * heights.max() / heights.mean()))
    return with_offspring(rng, proposed[heights.max() * rng.random(len(proposed)) < shape(proposed)], ratio, DAYS)


def outbreak(reproduction, rng, n_first=10):
    """Daily counts, for a reproduction number on each day. Lags have a mean of 8 days and an sd of 3."""
    times = new = rng.random(n_first)
    while len(new):
        parents = np.repeat(new, rng.poisson(reproduction[new.astype(int)]))
        new = parents + rng.gamma(7, 8 / 7, len(parents))
        times = np.append(times, new := new[new < len(reproduction)])
    return np.bincount(times.astype(int), minlength=len(reproduction))


def _counted(name, ratio, n_events, rng, n_bins=150):
    """Counts with lags of two bins. Either each bin's background has a gamma factor, or one has a backlog."""
    factors = rng.gamma(2, 0.5, n_bins) if name == "overdispersion" else np.ones(n_bins)
    bins = np.repeat(np.arange(n_bins), rng.poisson((1 - ratio) * n_events / n_bins * factors))
    times = with_offspring(rng, bins + rng.random(len(bins)), ratio, n_bins, lambda n: rng.exponential(2, n))
    counts = np.bincount(times.astype(int), minlength=n_bins)
    counts[rng.integers(n_bins)] += 15 * n_events // n_bins + 10 if name == "wild value" else 0
    return counts


def disturbed(name, ratio, n_events, rng, n_rows=1):
    """About `n_events` dated events. Unequal rows and late starts have many rows; the rest have `n_rows` alike."""
    if name in OUTBREAKS:
        reproduction = np.concatenate([np.full(n_days, value) for value, n_days in OUTBREAKS[name]])
        return Events.from_counts(
            [outbreak(reproduction, rng, max(n_events // 60 // n_rows, 2)) for _ in range(n_rows)]
        )
    if name in COUNTED:
        return Events.from_counts(
            [_counted(name, ratio, n_events // n_rows, rng, 150 // n_rows) for _ in range(n_rows)]
        )
    end = {"unequal rows": 100 * LAG, "late start": 10 * LAG}.get(name, DAYS)
    if name == "unequal rows":
        sizes = rng.poisson((1 - ratio) * n_events / 20 * rng.gamma(1, 1, 20))
        rows = [with_offspring(rng, rng.uniform(0, end, size), ratio, end) for size in sizes]
    elif name == "late start":
        sizes = rng.poisson(3 * (1 - ratio) * n_events / 30, 30)
        rows = [with_offspring(rng, rng.uniform(-2 * end, end, size), ratio, end) for size in sizes]
    else:
        shape = SHAPES[name](rng)
        rows = [_row(rng, shape, ratio, n_events / n_rows) for _ in range(n_rows)]
    dates = [MONDAY + pd.to_timedelta(row[row > 0], "D") for row in rows]
    return Events.from_times(dates, start=MONDAY, end=MONDAY + pd.Timedelta(days=end), resolution=0)
