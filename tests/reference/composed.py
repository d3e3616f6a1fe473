"""The composed likelihood by quadrature and plain sums over every pair of events or cells.

A model is given by the functions `background(n, t)`, `lag_cdf(u)` and `lag_pdf(u)`, and a matrix `ratio`.
"""

import itertools
import math

import numpy as np
from scipy import special, stats


def lag_functions(name, params, delay, max_lag):
    """The density and the distribution function of the wait."""
    if name == "omori":

        def area(u):
            return special.boxcox1p(np.maximum(u, 0) / params["scale"], 1 - params["exponent"]) * params["scale"]

        def density(u):
            return (u > delay) * (1 + np.maximum(u - delay, 0) / params["scale"]) ** -params["exponent"] / area(max_lag)

        return density, lambda u: area(u - delay) / area(max_lag)
    if name == "exponential":
        family, shape, scale = stats.weibull_min, 1, 1 / params["decay"]
    elif name == "rayleigh":
        family, shape, scale = stats.weibull_min, 2, math.sqrt(2 / params["decay"])
    else:
        family = {"power": stats.lomax, "gamma": stats.gamma, "weibull": stats.weibull_min}[name]
        shape, scale = params["shape"], params["scale"]
    lag = family(shape, delay, scale)
    return lambda u: np.where(u > delay, lag.pdf(u), 0.0), lag.cdf


def integral(function, left, right, breaks=()):
    """By the tanh-sinh rule between the `breaks`. `function` takes arrays."""
    edges = np.unique(np.clip([left, *breaks, right], left, right))
    steps = np.arange(-80, 81) / 24
    nodes = special.expit(np.pi * np.sinh(steps))
    weights = np.pi / 24 * np.cosh(steps) * nodes * (1 - nodes)
    return sum((b - a) * weights @ function(a + (b - a) * nodes) for a, b in itertools.pairwise(edges))


def exact_log_likelihood(times, types, factors, start, end, background, ratio, lag_pdf, lag_cdf, breaks):
    total = -sum(integral(lambda t, n=n: background(n, t), start, end, breaks) for n in range(len(ratio)))
    total -= (factors * ratio[types].sum(axis=1)) @ (lag_cdf(end - times) - lag_cdf(start - times))
    for time, kind in zip(times[times >= start], types[times >= start], strict=True):
        total += math.log(background(kind, time) + (factors * ratio[types, kind]) @ lag_pdf(time - times))
    return total


def cell_probability(counts, inflow, own):
    """The chance of a vector of `counts`, where `own[m, n]` is what its events of type m bring to type n."""
    total = inflow + own.sum(axis=0)
    return np.linalg.det(np.eye(len(counts)) - own / total) * stats.poisson.pmf(counts, total).prod()


def dispersed_probability(counts, inflow, own, dispersion):
    """The same, averaged over a gamma factor for each type. It is a polynomial times an exponential in each."""
    shape, rate = 1 / dispersion, 1 / dispersion + inflow
    nodes, weights = special.roots_genlaguerre(int(counts.max()) // 2 + 2, shape - 1)
    total = 0.0
    for chosen in map(list, itertools.product(range(len(nodes)), repeat=len(counts))):
        scaled = inflow * nodes[chosen] / rate
        total += cell_probability(counts, scaled, own) * np.prod(weights[chosen] * np.exp(scaled))
    return total * np.prod((shape / rate) ** shape / special.gamma(shape))


def count_log_likelihood(edges, counts, weights, start, background, ratio, lag_cdf, delay, breaks, dispersion=0.0):
    """`counts` is (cell, type), NaN if untracked. `weights(k)` is the mean productivity of each type in cell k."""
    cells, sizes, total, types = list(itertools.pairwise(edges)), [], 0.0, range(len(ratio))

    def share(source, query):
        (a, b), (c, d) = source, query
        return integral(lambda t: lag_cdf(d - t) - lag_cdf(c - t), a, b, [c - delay, d - delay]) / (b - a)

    for k, cell in enumerate(cells):
        inflow = np.array([integral(lambda t, n=n: background(n, t), *cell, breaks) for n in types])
        for j in range(k):
            if sizes[j].any():
                inflow += share(cells[j], cell) * (sizes[j] * weights(j)) @ ratio
        theta = share(cell, cell) * weights(k)[:, None] * ratio
        if np.isnan(counts[k]).any():
            sizes.append(np.linalg.solve(np.eye(len(ratio)) - theta.T, inflow))
            continue
        sizes.append(counts[k])
        if cell[0] >= start:
            arguments = counts[k], inflow, counts[k][:, None] * theta
            total += math.log(
                dispersed_probability(*arguments, dispersion) if dispersion else cell_probability(*arguments)
            )
    return total
