"""The parametric models written out plainly, with sums over all pairs and quadrature. No code is shared with them."""

from itertools import pairwise

import numpy as np
from scipy import stats
from scipy.integrate import quad

PERIOD, KNOTS = 7.0, (4.0, 11.0)
KERNELS = {
    "exponential": {"branching_ratio": 0.5, "decay": 1.7},
    "rayleigh": {"branching_ratio": 0.5, "decay": 2.5},
    "power": {"branching_ratio": 0.6, "shape": 0.8, "scale": 0.3},
    "gamma": {"branching_ratio": 0.4, "shape": 2.6, "scale": 0.3},
    "weibull": {"branching_ratio": 0.5, "shape": 1.6, "scale": 0.8},
    None: {},
}
BASELINES = {  # the four sums all dip below zero before time 20
    "constant": {"rate": 0.9},
    "linear": {"rate": 1.9, "slope": -0.11},
    "quadratic": {"rate": 2.4, "slope": -0.5, "curvature": 0.024},
    "seasonal": {"rate": 0.7, "cosine": 0.9, "sine": -0.4},
    "seasonal_linear": {"rate": 0.4, "slope": 0.05, "cosine": 0.5, "sine": 0.8},
    "weibull": {"rate": 0.6, "baseline_shape": 1.3},
    "piecewise": {"rate": np.array([1.5, 0.2, 0.9])},
}


def lag_distribution(kernel, params):
    if kernel in ("exponential", None):
        return stats.expon(scale=1 / params.get("decay", 1.0))
    if kernel == "rayleigh":
        return stats.rayleigh(scale=params["decay"] ** -0.5)
    family = {"power": stats.lomax, "gamma": stats.gamma, "weibull": stats.weibull_min}[kernel]
    return family(params["shape"], scale=params["scale"])


def background(baseline, params, time):
    if baseline == "weibull":
        shape = params["baseline_shape"]
        return shape * params["rate"] ** shape * time ** (shape - 1)
    if baseline == "piecewise":
        return params["rate"][sum(time >= knot for knot in KNOTS)]
    trend = params["rate"] + params.get("slope", 0) * time + params.get("curvature", 0) * time**2
    angle = 2 * np.pi * time / PERIOD
    return np.maximum(trend + params.get("cosine", 0) * np.cos(angle) + params.get("sine", 0) * np.sin(angle), 0)


class Plain:
    """One row of a model without types."""

    def __init__(self, kernel, baseline, params, delay, row):
        self.lags, self.ratio = lag_distribution(kernel, params), params.get("branching_ratio", 0)
        self.baseline, self.params, self.delay, self.row = baseline, params, delay, row
        self.events = row.times[row.n_history :]

    def background(self, time):
        return background(self.baseline, self.params, time)

    def intensity(self, at):
        lags = at[:, None] - self.row.times - self.delay
        return self.background(at) + self.ratio * np.where(lags > 0, self.lags.pdf(np.abs(lags) + (lags == 0)), 0).sum(
            1
        )

    def integral(self, start, end):
        cuts = np.unique(np.clip([*np.linspace(start, end, int(2 * (end - start)) + 2), *KNOTS], start, end))
        immigrants = sum(quad(self.background, *piece, epsabs=1e-11, limit=200)[0] for piece in pairwise(cuts))
        onsets = self.row.times + self.delay
        return immigrants + self.ratio * np.sum(self.lags.cdf(end - onsets) - self.lags.cdf(start - onsets))

    def log_likelihood(self):
        return np.log(self.intensity(self.events)).sum() - self.integral(self.row.start, self.row.end)

    def waits(self):
        """Each rescaled wait's type, its length, and whether an event ends it."""
        pieces = pairwise([self.row.start, *self.events, self.row.end])
        return [(0, self.integral(*piece), k < len(self.events)) for k, piece in enumerate(pieces)]


class PlainNetwork:
    """One row of a model with types. The parameters may have a leading axis of draws."""

    def __init__(self, rate, ratio, decay, delay, row):
        self.rate, self.ratio, self.decay = np.asarray(rate), np.asarray(ratio), np.broadcast_to(decay, np.shape(ratio))
        self.row, self.onsets = row, row.times + delay
        self.events = list(zip(row.times, row.types, strict=True))[row.n_history :]

    def _earlier(self, time, target):
        sources = self.row.types[self.onsets < time]
        return (
            self.ratio[..., sources, target],
            self.decay[..., sources, target],
            time - self.onsets[self.onsets < time],
        )

    def intensity(self, time, target):
        ratio, decay, lags = self._earlier(time, target)
        return self.rate[..., target] + np.sum(ratio * decay * np.exp(-decay * lags), axis=-1)

    def total(self, time, target):
        ratio, decay, lags = self._earlier(time, target)
        return self.rate[..., target] * time + np.sum(ratio * (1 - np.exp(-decay * lags)), axis=-1)

    def log_likelihood(self):
        targets = range(self.rate.shape[-1])
        expected = sum(self.total(self.row.end, target) - self.total(self.row.start, target) for target in targets)
        return sum(np.log(self.intensity(*event)) for event in self.events) - expected

    def waits(self):
        last, waits = {}, []
        for k, (time, target) in enumerate([*self.events, *((self.row.end, m) for m in range(len(self.rate)))]):
            length = self.total(time, target) - self.total(last.get(target, self.row.start), target)
            waits.append((target, length, k < len(self.events)))
            last[target] = time
        return waits


def end_to_end(rows):
    """The residuals of rows of `waits`: one that a row's end cuts off goes on in the next row."""
    carried, residuals = {}, []
    for kind, length, is_ended in (wait for waits in rows for wait in waits):
        carried[kind] = carried.get(kind, 0.0) + length
        if is_ended:
            residuals.append(carried.pop(kind))
    return residuals


def log_likelihood_of_draws(kernel, baseline, draws, delay, times, end):
    """The log-likelihood of one short row for many parameter draws at once."""
    draws = {name: values[:, None] for name, values in draws.items()}
    lags, ratio, grid = lag_distribution(kernel, draws), draws["branching_ratio"], (np.arange(200) + 0.5) * end / 200
    total = -end * background(baseline, draws, grid).mean(axis=1) - np.sum(
        ratio * lags.cdf(end - times - delay), axis=1
    )
    for time in times:
        excitation = lags.pdf((time - times - delay)[time - times > delay]).sum(axis=1, keepdims=True)
        with np.errstate(divide="ignore"):
            total += np.log(background(baseline, draws, time) + ratio * excitation)[:, 0]
    return total


def in_unit(kernel, params, unit):
    """The parameters when every time is multiplied by `unit`."""
    powers = {"rate": -1, "slope": -2, "curvature": -3, "cosine": -1, "sine": -1, "scale": 1}
    powers["decay"] = -2 if kernel == "rayleigh" else -1
    return {name: value * float(unit) ** powers.get(name, 0) for name, value in params.items()}
