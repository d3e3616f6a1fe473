"""Events in space and time, simulated and scored without the library."""

import numpy as np
from scipy import integrate

SIDE = 100.0


def hot_spots(rng):
    """A function that draws immigrants' places: in twelve towns of very different sizes, and a tenth anywhere."""
    centres, widths = rng.uniform(10, 90, (12, 2)), np.exp(rng.uniform(np.log(0.5), np.log(8), 12))
    shares = rng.dirichlet(np.full(12, 2.0))

    def draw(n):
        town = rng.choice(12, n, p=shares)
        return np.where(
            rng.random((n, 1)) < 0.1, rng.uniform(0, SIDE, (n, 2)), rng.normal(centres[town], widths[town, None])
        )

    return draw


def lines(rng):
    """The same, along five faults or roads."""
    starts, stops = rng.uniform(0, SIDE, (2, 5, 2))

    def draw(n):
        line = rng.integers(5, size=n)
        return rng.normal(starts[line] + rng.random((n, 1)) * (stops - starts)[line], 0.5)

    return draw


def clusters(rng, places, n, ratio, end=1000.0, lag=2.0, scale=1.0, is_heavy=False, size_coef=0.0):
    """About `n` times, points and magnitudes in the square. Heavy tails are Omori's 1.2 and the power 1.5."""
    times = rng.uniform(0, end, rng.poisson(n * (1 - ratio)))
    points, parts = places(len(times)), []
    while len(times):
        kept = (times < end) & ((points >= 0) & (points <= SIDE)).all(axis=1)
        times, points, sizes = times[kept], points[kept], rng.exponential(1 / np.log(10), kept.sum())
        parts.append(np.column_stack([times, points, sizes]))
        means = ratio * np.exp(size_coef * sizes) * (1 - size_coef / np.log(10))
        parents = np.repeat(np.arange(len(times)), rng.poisson(means))
        waits, squares = rng.standard_exponential((2, len(parents)))
        waits, squares = (np.expm1(waits / 0.2), np.expm1(squares / 0.5)) if is_heavy else (waits, 2 * squares)
        turns = (
            np.exp(2j * np.pi * rng.random(len(parents)))
            * np.sqrt(squares)
            * scale
            * np.exp(size_coef / 2 * sizes[parents])
        )
        times, points = times[parents] + lag * waits, points[parents] + np.column_stack([turns.real, turns.imag])
    table = np.vstack(parts)
    table = table[np.argsort(table[:, 0])]
    return table[:, 0], table[:, 1:3], table[:, 3]


def radial(r, scale, exponent):
    """The spatial kernel, unnormalised."""
    return np.exp(-(r**2) / (2 * scale**2)) if exponent is None else (r**2 + scale**2) ** -exponent


def box_mass(point, box, scale, exponent):
    """Its integral over a rectangle, on panels that shrink towards the `point`."""
    nodes, weights = np.polynomial.legendre.leggauss(12)
    axes = []
    for centre, low, high in zip(point, box[:2], box[2:], strict=True):
        steps = scale * 2.0 ** np.arange(-1, 20)
        edges = np.unique(np.clip(np.r_[low, high, centre - steps, centre, centre + steps], low, high)) - centre
        halves = np.diff(edges)[:, None] / 2
        axes.append(((edges[:-1, None] + halves * (1 + nodes)).ravel(), (halves * weights).ravel()))
    (x, wx), (y, wy) = axes
    return wx @ radial(np.hypot(x[:, None], y), scale, exponent) @ wy


def log_likelihood(times, points, window, box, background, n_immigrants, parts, reach):
    """The sum over all pairs. Each of the `parts` has a density and a mass in time, sizes, scales and an exponent."""
    start, end = window
    is_scored = (times >= start) & ((points >= box[:2]) & (points <= box[2:])).all(axis=1)
    intensities, total = background.copy(), -n_immigrants
    for density, mass, sizes, scales, exponent in parts:
        for j, (time, point, scale) in enumerate(zip(times, points, scales, strict=True)):
            disc = integrate.quad(
                lambda r, s=scale, d=exponent: 2 * np.pi * r * radial(r, s, d),
                0,
                reach,
                points=np.minimum(scale * 4.0 ** np.arange(4), reach),
                limit=200,
            )[0]
            later, height = times > time, sizes[j] / disc
            distances = np.hypot(*(points[later] - point).T)
            intensities[later] += height * density(times[later] - time) * radial(distances, scale, exponent)
            total -= height * (mass(end - time) - mass(max(start - time, 0))) * box_mass(point, box, scale, exponent)
    return total + np.log(intensities[is_scored]).sum()
