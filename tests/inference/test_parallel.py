"""Where chains run, and how they stop."""

import os
import signal
import threading
import time

import joblib
import numpy as np
import pytest
from numpy.testing import assert_equal
from sklearn.model_selection import GridSearchCV, cross_val_score, cross_validate
from tiny_fits import CASES, WhereEstimator, WhereSampler, bursts, loopback_cluster

from hawkes_est import ParametricHawkes
from hawkes_est.evaluation import compare

pytestmark = pytest.mark.heavy
EVENTS = bursts(4)


@pytest.fixture(scope="module")
def client():
    with loopback_cluster() as client:
        yield client


def test_chains_use_the_threads_they_are_given():
    assert [WhereEstimator(n_jobs=n_jobs).fit(EVENTS).score(EVENTS) for n_jobs in (None, 2)] == [-1, -2]


def test_joblibs_number_of_jobs_is_the_default():
    with joblib.parallel_config(n_jobs=2):
        assert [WhereEstimator(n_jobs=n_jobs).fit(EVENTS).score(EVENTS) for n_jobs in (None, 1)] == [-2, -1]


def test_chains_run_on_dask_workers(client):
    with joblib.parallel_config(backend="dask"):
        model = WhereEstimator(n_jobs=-1).fit(EVENTS)
    assert set(model.posterior_["process"].ravel()) <= set(client.run(os.getpid).values())


def test_folds_and_searches_on_dask(client):
    def results(n_jobs):
        search = GridSearchCV(ParametricHawkes(), {"kernel": [None, "exponential"]}, cv=2, n_jobs=n_jobs).fit(EVENTS)
        folds = cross_val_score(CASES["parametric"].new(), EVENTS, cv=2, n_jobs=n_jobs, error_score="raise")
        table = compare([ParametricHawkes(), ParametricHawkes(None)], EVENTS, n_jobs=n_jobs)
        return [search.cv_results_["mean_test_score"], folds, table.to_numpy()]

    expected = results(1)
    with joblib.parallel_config(backend="dask"):
        assert_equal(results(-1), expected)
    assert np.isfinite(expected[0]).all()


def most_steps_at_once(models):
    spans = np.concatenate([model.posterior_["span"].reshape(-1, 2) for model in models])
    return max(np.sum((spans[:, 0] <= began) & (began < spans[:, 1])) for began in spans[:, 0])


@pytest.mark.parametrize("backend", ["threading", "loky", "dask"])
def test_nested_chains_use_no_more_than_the_outer_workers(backend, request):
    assert most_steps_at_once([WhereEstimator(n_jobs=4).fit(EVENTS)]) > 2
    if backend == "dask":
        request.getfixturevalue("client")
    with joblib.parallel_config(backend=backend):
        folds = cross_validate(WhereEstimator(n_jobs=4), EVENTS, cv=4, n_jobs=2, return_estimator=True)
    assert most_steps_at_once(folds["estimator"]) <= 2


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_ctrl_c_stops_the_chains_and_keeps_the_last_fit(n_jobs, monkeypatch):
    model, steps, lock = WhereEstimator(n_jobs=n_jobs).fit(EVENTS), [], threading.Lock()
    posterior = model.posterior_

    def step(self, state, rng, tuning):
        with lock:
            steps.append(None)
            if len(steps) == 20:
                signal.raise_signal(signal.SIGINT)
        time.sleep(0.01)
        return state

    monkeypatch.setattr(WhereSampler, "step", step)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            model.set_params(n_draws=2000).fit(EVENTS)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert len(steps) < 20 + 200 * n_jobs  # two seconds' worth, however busy the machine is
    time.sleep(1.5)
    n_steps = len(steps)
    time.sleep(0.2)
    assert len(steps) == n_steps and model.posterior_ is posterior
