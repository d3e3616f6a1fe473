"""Covariates in the gates, and a time scale for each target."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal
from reference import regressive as reference
from scipy import stats

from hawkes_est import Events, MutuallyRegressiveHawkes, load

QUICK = {"n_chains": 2, "n_draws": 150, "random_state": 0}
TINY = {"n_chains": 1, "n_warmup": 2, "n_draws": 4, "random_state": 0}
VALVE = {"time": [0, 4.5, 5], "odour": [0, 1, 0]}
COEFS = np.array([[1.5, -2.0], [-1.0, 0.7]])
PARAMS = reference.EXAMPLE | {"history_decay": [0.8, 5.0]}
KNOWN = MutuallyRegressiveHawkes.from_params(**PARAMS, features=["light"], feature_lags=[0.4], feature_coef=COEFS)
LIGHT = {"time": [0, 1.2, 3.0], "light": [0, 1, 0]}


def shared_stimulus(late=0.0, n_trials=12):
    """Two independent neurons that fire six times as fast for the length of the stimulus."""
    rng, times, types = np.random.default_rng(0), [], []
    for _ in range(n_trials):
        own = [np.append(rng.uniform(0, 8, rng.poisson(32)), rng.uniform(4.5, 5, rng.poisson(10)) + late) for _ in "ab"]
        times.append(np.concatenate(own))
        types.append(np.repeat(list("ab"), list(map(len, own))))
    return Events.from_times(times, types=types, end=8).with_covariates(VALVE, time="time")


def test_the_likelihood_is_that_of_the_slow_reference():
    events = Events.from_times([0.5, 1.1, 1.3, 2.9, 3.2], types=[0, 1, 0, 0, 1], end=4).with_covariates(
        LIGHT, time="time"
    )
    params = PARAMS | {"shift": lambda t: COEFS @ [1.2 <= t < 3, 1.6 <= t < 3.4], "changes": [1.2, 1.6, 3, 3.4]}
    assert_allclose(KNOWN.score(events), reference.log_likelihood(params, events.row(0)), atol=1e-7)
    assert_allclose(KNOWN.score_samples(events.split(3)).sum(), KNOWN.score(events), atol=1e-7)
    expected = [reference.intensity(params, events.times[0], events.flat.types, 3.3, target) for target in (0, 1)]
    assert_allclose(KNOWN.intensity(events, [3.3])[0], expected)


def test_simulations_follow_the_likelihood():
    history = Events.from_times([[]], types=[[]], end=0).with_type_names([0, 1]).with_covariates(LIGHT, time="time")
    events = KNOWN.simulate(4, n_sequences=3000, history=history, random_state=0)
    assert stats.kstest(KNOWN.residuals(events), "expon").pvalue > 0.001


@pytest.mark.heavy
@pytest.mark.parametrize("late", [0.0, 0.3])
def test_neurons_that_share_a_stimulus_show_no_edge(late, tmp_path):
    events = shared_stimulus(late)
    model = MutuallyRegressiveHawkes(**QUICK).fit(events)
    assert model.interactions()[["p_excites", "p_inhibits"]].max(axis=None) < 0.8
    assert model.background_ == "constant" and not model.undetermined_
    assert_allclose(model.intensity(events[:1], [2.0, 4.85 + late / 3]), [[4, 4], [24, 24]], rtol=0.35)
    assert "feature_coef[b, odour]" in model.summary().index
    model.save(tmp_path / "trials.hawkes")
    again = load(tmp_path / "trials.hawkes")
    assert_equal(again.score_samples(events), model.score_samples(events))
    assert again.set_params(warm_start=True, n_draws=2).fit(events).posterior_["feature_coef"].shape[1] == 152


@pytest.mark.heavy
def test_a_slow_neuron_keeps_its_inhibition_beside_a_fast_one():
    rng = np.random.default_rng(0)
    slow, fast = (
        own[own < 29] for own in (rng.gamma(3, 0.033, 500).cumsum(), np.cumsum(0.004 + rng.exponential(0.016, 2000)))
    )
    both = Events.from_times(np.append(slow, fast), types=["a"] * len(slow) + ["b"] * len(fast), end=29)
    alone, beside, paper = (
        MutuallyRegressiveHawkes(**QUICK, shared_history=shared).fit(events)
        for events, shared in ((Events.from_times(slow, end=29), "auto"), (both, "auto"), (both, True))
    )
    effects = [model.interactions()["effect"][0] for model in (alone, beside, paper)]
    assert abs(effects[1] - effects[0]) < 0.25 < abs(effects[2] - effects[0])
    assert "history_decay[b]" in beside.summary().index and np.ndim(paper.params_["history_decay"]) == 0


@pytest.mark.parametrize(
    "covariates, words",
    [
        ({"time": [0, 4500, 5000], "odour": [0, 1, 0]}, "changes only outside the trials: from 4500 to 5000"),
        ({"time": [0, 4], "odour": [1, 1]}, "'odour' never varies"),
    ],
)
def test_a_feature_without_effect_on_the_trials_is_named(covariates, words):
    events = shared_stimulus(n_trials=1).with_covariates(covariates, time="time")
    with pytest.raises(ValueError, match=words):
        MutuallyRegressiveHawkes(features="odour", **TINY).fit(events)
    with pytest.warns(UserWarning, match=words):
        assert "feature_coef" not in MutuallyRegressiveHawkes(**TINY).fit(events).params_


def test_the_arguments_choose_the_features():
    events = shared_stimulus(n_trials=2).with_covariates({"time": [0, 3], "room": ["dark", "lit"]}, time="time")

    def labels(**arguments):
        model = MutuallyRegressiveHawkes(**TINY, **{"feature_lags": None} | arguments).fit(events)
        return model.coords_.get("feature_coef", {}).get("feature")

    assert labels() == ["odour", "room=lit"] and labels(features=None) is None
    assert labels(background_features=["room"], feature_lags=[0.5]) == ["odour", "odour lag 0.5"]
    for arguments, words in [({"features": "smell"}, "carry only"), ({"feature_lags": [-1]}, "feature_lags")]:
        with pytest.raises(ValueError, match=words):
            labels(**arguments)
