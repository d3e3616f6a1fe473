"""Every estimator with small settings and simulated data, for the tests that run over all of them."""

import functools
import os
import threading
import time
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import is_regressor

import hawkes_est
from hawkes_est import Events
from hawkes_est.inference.chains import Sampler
from hawkes_est.models.sequence import SequenceEstimator

SMALL = {"n_chains": 2, "n_warmup": 10, "n_draws": 12, "random_state": 0, "progress": False}
END = 20.0


def bursts(n_rows=3, types=None, ids=None, seed=0):
    """Rows of clustered events, simulated without the library. Each has about 16."""
    rng, rows = np.random.default_rng(seed), []
    for _ in range(n_rows):
        first = rng.uniform(0, END, 8)
        times = np.append(first, np.repeat(first, rng.poisson(1, 8)))
        times[8:] += rng.exponential(0.2, len(times) - 8)
        rows.append(times[times < END])
    labels = types and [[types[code] for code in rng.integers(len(types), size=len(row))] for row in rows]
    return Events.from_times(rows, end=END, types=labels, ids=ids, unit="days")


def with_places(events):
    """On a loop, along which events that are close in time lie close."""
    points = [np.column_stack([np.cos(5 * times), np.sin(7 * times)]) for times in events.times]
    return Events.from_times(
        events.times, end=END, ids=events.ids, unit="days", locations=points, region=(-2, -2, 2, 2)
    )


class Case(NamedTuple):
    """An estimator's name and arguments, and the kind of data to fit it to."""

    estimator: str
    arguments: dict = {}
    kind: str = "times"

    def new(self, **changes):
        cls = getattr(hawkes_est, self.estimator)
        small = {name: value for name, value in SMALL.items() if name in cls().get_params()}
        return cls(**small | self.arguments | changes)

    def data(self, names=("a", "b", "c")):
        """The arguments of `fit`. The `names` serve as ids, types and column names."""
        events = bursts(types=list(names[:2]) if self.kind == "typed" else None, ids=list(names))
        if self.kind == "located":
            events = with_places(events)
        if self.kind == "diaries":
            events = Events.from_counts(
                [np.append(np.nan, row[1:]) for row in events.bin(2).counts], width=2, ids=names
            )
        if not is_regressor(self.new()):
            return (events,)
        return pd.DataFrame({names[0]: [0.0, 1.0, 1.0], names[1]: [0.3, -0.2, 0.9]}, list(names)), events


MAIN = {
    "mixed": Case("MixedHawkesRegressor"),
    "mmhp": Case("MMHPClassifier"),
    "npb": Case("NPBHawkes", {"priors": {"background_components": 5, "offspring_components": 5}}),
    "parametric": Case("ParametricHawkes", {"method": "mcmc"}),
    "regressive": Case("MutuallyRegressiveHawkes", kind="typed"),
}
VARIANTS = {
    "mixed-diaries": Case("MixedHawkesRegressor", {"offspring_features": "all"}, "diaries"),
    "mmhp-map": Case("MMHPClassifier", {"method": "map"}),
    "mmhp-pooled": Case("MMHPClassifier", {"pooling": "partial"}),
    "npb-dirichlet": Case("NPBHawkes", {"background": "constant", "offspring": "dirichlet"}),
    "npb-power": Case("NPBHawkes", {"background": "constant", "offspring": "power"}),
    "parametric-mle": Case("ParametricHawkes"),
    "parametric-seasonal": Case("ParametricHawkes", {"kernel": "gamma", "baseline": "seasonal", "period": 7}),
    "parametric-piecewise": Case("ParametricHawkes", {"baseline": "piecewise"}),
    "parametric-weibull": Case("ParametricHawkes", {"baseline": "weibull"}),
    "parametric-typed": Case("ParametricHawkes", {"method": "mcmc"}, "typed"),
    "parametric-typed-mle": Case("ParametricHawkes", kind="typed"),
    "regressive-flat": Case("MutuallyRegressiveHawkes", {"coupling": "flat"}),
}
CASES = MAIN | VARIANTS
WITHOUT_CHAINS = {
    "epidemic": Case("EpidemicHawkes", {"generation_time": {"mean": 2, "sd": 1}}),
    "epidemic-regions": Case("EpidemicHawkes", {"generation_time": [0, 0.6, 0.4], "neighbours": {"a": ["b"]}}, "typed"),
    "spatial": Case("SpaceTimeHawkes", kind="located"),
    "spatial-multiscale": Case("SpaceTimeHawkes", {"kernel": "multiscale"}, "located"),
}


@functools.cache
def fitted(name):
    """The fitted estimator of a case. Tests share it, so they must not change it."""
    return CASES[name].new().fit(*CASES[name].data())


@contextmanager
def loopback_cluster():
    """A Dask client with two worker processes."""
    from distributed import Client, LocalCluster

    place = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **place) as cluster, Client(cluster) as client:
        yield client


class WhereSampler(Sampler):
    """Draws the process and the thread that each step runs on, and when."""

    reported = ()

    def start(self, rng):
        return 0

    def step(self, state, rng, tuning):
        began = time.time()
        time.sleep(0.02)
        return began, time.time()

    def draw(self, state):
        return {"process": os.getpid(), "thread": threading.get_native_id(), "span": np.array(state)}


class WhereEstimator(SequenceEstimator):
    """Scores minus the number of threads that its chains ran on."""

    def __init__(
        self,
        n_chains=4,
        n_warmup=0,
        n_draws=5,
        target_ess=400,
        max_time=None,
        n_jobs=None,
        random_state=None,
        progress=False,
        warm_start=False,
    ):
        vars(self).update({name: value for name, value in locals().items() if name != "self"})

    def _fit(self, events):
        self._sample(WhereSampler(), events)

    def score(self, X, y=None):
        return -len(np.unique(self.posterior_["thread"]))
