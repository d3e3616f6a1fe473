"""Results follow the order of what was passed, and carry its labels."""

import numpy as np
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_equal

import hawkes_est
from hawkes_est import (
    Events,
    MixedHawkesRegressor,
    MMHPClassifier,
    MutuallyRegressiveHawkes,
    NPBHawkes,
    ParametricHawkes,
    evaluation,
)

KNOWN = {"rate": 0.5, "branching_ratio": 0.5, "decay": 2.0}
MODELS = {
    "parametric": ParametricHawkes.from_params(**KNOWN),
    "npb": NPBHawkes.from_params(**KNOWN),
    "mmhp": MMHPClassifier.from_params(rates=[0.1, 3], generator=[[-0.1, 0.1], [0.3, -0.3]], emission="poisson"),
    "mixed": MixedHawkesRegressor.from_params(decay=2.0, background_intercept=0.0, offspring_intercept=0.0, horizon=5),
}


def asked(model, method, events):
    return getattr(model, method)(*[None] * isinstance(model, MixedHawkesRegressor), events)


@pytest.mark.parametrize("name", MODELS)
def test_bare_times_keep_their_own_order(name, rng):
    times, order = np.sort(rng.uniform(0, 50, 60)), rng.permutation(60)
    for method in ["background_proba", "residuals"] + ["predict", "predict_proba"] * (name == "mmhp"):
        in_time = asked(MODELS[name], method, times)
        assert_allclose(asked(MODELS[name], method, times[order]), in_time[order])
        assert_allclose(asked(MODELS[name], method, Events.from_times(times[order])), in_time)


@pytest.mark.filterwarnings("ignore:No end was given")
def test_several_bare_rows_keep_theirs():
    chances = MODELS["parametric"].background_proba([[2.1, 2.0], [0.5, 3.0, 0.4]])
    assert (chances == 1).tolist() == [False, True, False, False, True]


def test_accuracy_does_not_depend_on_the_order(rng):
    events = MODELS["mmhp"].simulate(200, random_state=0)
    times, labels, order = events.times[0], events.states[0], rng.permutation(events.n_events[0])
    assert MODELS["mmhp"].score(times[order], labels[order]) == MODELS["mmhp"].score(times, labels) > 0.9


def test_a_time_on_an_edge_falls_in_the_bin_that_begins_there(rng):
    assert np.flatnonzero(Events.from_times([0.3, 0.7], end=1).bin(0.1).counts[0]).tolist() == [3, 7]
    samples = rng.choice(3_000_000, 20_000, replace=False)
    counts = Events.from_times(samples / 30_000, end=100).bin(0.001).counts[0]
    assert_equal(counts, np.bincount(samples // 30, minlength=100_000))
    assert Events.from_times([0.3, 1.0]).bin(0.1).n_events[0] == 2


@pytest.mark.parametrize("name", MODELS)
def test_residuals_of_short_rows_are_unit_exponential(name):
    model = MODELS[name]
    if name == "mixed":
        events = model.simulate(np.empty((300, 0)), end=3, random_state=0)
    else:
        events = model.simulate(4, n_sequences=300, random_state=0)
    residuals = asked(model, "residuals", events)
    assert len(residuals) == events.n_events.sum()
    assert evaluation.residual_tests(residuals)["p_value"].min() > 0.001


def test_residuals_do_not_depend_on_cuts_in_time():
    events = MODELS["parametric"].simulate(100, random_state=0)
    assert_allclose(MODELS["parametric"].residuals(events.split(7)), MODELS["parametric"].residuals(events))


def test_a_request_for_metadata_is_saved(tmp_path):
    events = MODELS["parametric"].simulate(100, random_state=0)
    with sklearn.config_context(enable_metadata_routing=True):
        model = ParametricHawkes().set_score_request(sample_weight=True).fit(events)
    model.save(tmp_path / "model")
    assert hawkes_est.load(tmp_path / "model").get_metadata_routing().score.requests["sample_weight"] is True


def test_a_mask_that_leaves_an_event_no_parent_is_named():
    with pytest.raises(ValueError, match="mask leaves") as refusal:
        ParametricHawkes(baseline=None, mask=np.eye(2)).fit(Events.from_times([0, 1, 2, 3], types=list("abab")))
    assert "baseline=None" not in str(refusal.value)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("estimator", [NPBHawkes, MixedHawkesRegressor, MutuallyRegressiveHawkes])
def test_arviz_knows_the_subjects(estimator):
    events = Events.from_times(MODELS["npb"].simulate(20, n_sequences=3, random_state=0).times, end=20, ids=list("cab"))
    data = (None, events) if estimator is MixedHawkesRegressor else (events,)
    tree = estimator(n_chains=1, n_warmup=5, n_draws=5, random_state=0).fit(*data).to_arviz(*data)
    assert tree["log_likelihood"]["row"].values.tolist() == list("cab")
    assert "log_likelihood" not in tree["posterior"]
