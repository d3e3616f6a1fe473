"""Speed and memory of the ETAS model, on one thread."""

import tempfile
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits
from unit import Figure, cost, peak_megabytes, report

from hawkes_est import Events, ParametricHawkes, datasets

ETAS = {"kernel": "omori", "baseline": "constant", "offspring_features": ["magnitude"]}


def catalogue(n_events):
    """Times and magnitudes of about `n_events` shocks with b = 1, generation by generation. Half are triggered."""
    rng, end, slope, productivity = np.random.default_rng(0), n_events, np.log(10), 1.0
    times, generations = rng.uniform(0, end, int(end / 2)), []
    while len(times):
        sizes = rng.exponential(1 / slope, len(times))
        generations.append(np.column_stack([times, sizes]))
        parents = np.repeat(times, rng.poisson(0.5 * (1 - productivity / slope) * np.exp(productivity * sizes)))
        times = parents + 0.01 * rng.pareto(0.3, len(parents))
        times = times[times < end]
    shocks = np.vstack(generations)
    return shocks[np.argsort(shocks[:, 0])].T


def fit_cost(events, repeats=1):
    return cost(lambda: ParametricHawkes(**ETAS).fit(events), repeats)[0]


def marked(times, sizes):
    return Events.from_times(times, marks={"magnitude": sizes})


def figures():
    ParametricHawkes(**ETAS).fit(marked(*catalogue(1e4)))
    shocks = catalogue(1e6)
    large = fit_cost(marked(*shocks))
    yield Figure("ETAS: maximum likelihood, 1e6 events", large, "Y", 400)
    yield Figure("ETAS: 1e6 against 1e5 events", large / fit_cost(marked(*catalogue(1e5)), 2), "times", 13)
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder) / "shocks.npy", shocks)
        code = f"from marks import *; ParametricHawkes(**ETAS).fit(marked(*np.load({str(path)!r})))"
        yield Figure("ETAS: memory for 1e6 events", peak_megabytes(code), "MB", 1000)

    try:
        japan, phuket = datasets.fetch_japan().events, datasets.fetch_phuket().events
    except OSError as error:
        print(f"Left out: {error}")
        return
    yield Figure("ETAS: maximum likelihood, Japan (13,724 events)", fit_cost(japan, 5), "Y", 12)
    bayesian = ParametricHawkes(**ETAS, method="mcmc", random_state=0, progress=False)
    bayesian.fit(phuket)
    total, model = cost(lambda: bayesian.fit(phuket))
    yield Figure("ETAS: Bayesian, Phuket, per effective draw", total / model.summary()["ess"].min(), "Y", 1)


if __name__ == "__main__":
    with threadpool_limits(1):
        report(figures())
