"""MMHPClassifier as a user meets it."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference.mmhp import THREE_STATES, two_states
from scipy import stats
from sklearn.base import clone, is_classifier
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

import hawkes_est
from hawkes_est import Events, MMHPClassifier, SimulationLimitError, plots
from hawkes_est.inference.priors import Gamma, Normal, Uniform
from hawkes_est.models.fitted import with_data

BURSTY = two_states(0.1, 2.0, 4.0, 8.0, 0.05, 0.2)
TRUTH = MMHPClassifier.from_params(**BURSTY)
SMALL = Events.from_times(
    [[1, 1.1, 1.3, 6], [], [2, 2.2], [5]], end=8, ids=[("a", "b"), ("b", "a"), ("c", "a"), ("a", "b")]
)
QUICK = {"n_chains": 2, "n_warmup": 3, "n_draws": 4, "random_state": 0}


@pytest.fixture(scope="module")
def pooled():
    return MMHPClassifier(pooling="partial", **QUICK).fit(SMALL)


@pytest.mark.heavy
def test_a_grid_search_needs_no_labels():
    grid = {"n_states": [1, 2, 3], "emission": ["hawkes", "poisson", "stepwise"]}
    events = TRUTH.simulate(50, n_sequences=4, random_state=0)
    search = GridSearchCV(MMHPClassifier(method="map", random_state=0), grid, cv=2, error_score="raise").fit(events)
    assert is_classifier(search.estimator) and np.isfinite(search.cv_results_["mean_test_score"]).all()
    assert search.best_params_["emission"] == "hawkes" and search.best_params_["n_states"] > 1
    assert_array_equal(search.classes_, range(search.best_params_["n_states"]))
    assert search.predict_proba(events).shape == (events.n_events.sum(), len(search.classes_))


@pytest.mark.parametrize("n_states", [1, 2, 3])
@pytest.mark.parametrize("emission", ["hawkes", "poisson", "stepwise"])
def test_every_model_fits_and_its_parameters_make_it_again(n_states, emission):
    model = MMHPClassifier(n_states, emission=emission, **QUICK | {"n_chains": 1}).fit(SMALL[:2])
    again = MMHPClassifier.from_params(**model.params_, emission=emission)
    assert again.n_states == n_states and again.predict_proba(SMALL).shape == (7, n_states)
    assert (np.diff(model.posterior_["rates"]) > 0).all() and np.isfinite(model.score(SMALL))
    assert ("jumps[1]" in model.summary().index) == (n_states > 1 and emission != "poisson")


def test_the_bound_can_be_fitted():
    exact, bound = (
        MMHPClassifier(likelihood=name, priors="paper_slow", **QUICK).fit(SMALL) for name in ("exact", "variational")
    )
    assert not np.allclose(bound.params_["rates"], exact.params_["rates"])
    assert bound.score(SMALL) < bound.set_params(likelihood="exact").score(SMALL)


def test_the_mode_of_a_poisson_rate_has_its_closed_form():
    model = MMHPClassifier(1, method="map", priors={"top_rate": Gamma(3, 8)}, random_state=0).fit(SMALL)
    line = model.summary(0.9).loc["rates[0]"]
    assert line["estimate"] == pytest.approx(10 / 40, rel=1e-4)
    assert_allclose(line[["lower", "upper"]], 0.25 * np.exp(np.array(stats.norm.interval(0.9)) / 10**0.5), rtol=0.03)
    with pytest.raises(ValueError, match="level"):
        model.summary(95)


@pytest.mark.heavy
@pytest.mark.parametrize("method", ["map", "mcmc"])
def test_a_default_fit_finds_the_truth(method):
    events = TRUTH.simulate(1000, random_state=0)
    model = MMHPClassifier(method=method, random_state=0).fit(events)
    table = model.summary().drop(["start_proba[0]", "start_proba[1]"]).to_numpy()
    assert (np.abs(table[:, 0] - [0.1, 2, 4, 8, 0.05, 0.2]) < 3.5 * table[:, 1]).all()
    assert model.score(events, events.states) == model.score(events, events.states[0]) > 0.95


@pytest.mark.heavy
@pytest.mark.parametrize("factor", [1e-6, 86_400e3])
@pytest.mark.parametrize(
    "arguments", [{"method": "map"}, {"n_draws": 20, "n_warmup": 5}, {"pooling": "partial", **QUICK}]
)
def test_the_unit_of_time_does_not_matter(factor, arguments):
    times = TRUTH.simulate(100, random_state=1).times[0]
    a, b = (
        MMHPClassifier(**arguments | {"random_state": 0}).fit(Events.from_times(k * times, end=k * 100))
        for k in (1, factor)
    )
    for name in ("rates", "jumps", "decays", "generator"):
        assert_allclose(b.params_[name] * factor, a.params_[name], rtol=1e-3)


@pytest.mark.parametrize("times", [[], [3.0]])
def test_hardly_any_events_give_a_fit(times):
    events = Events.from_times(times, end=5)
    model = MMHPClassifier(**QUICK).fit(events)
    assert model.predict(events).shape == model.residuals(events).shape == (len(times),)
    assert model.segments(events)["end"].iloc[-1] == 5


@pytest.mark.heavy
@pytest.mark.parametrize("params", [BURSTY, THREE_STATES], ids=["two", "three"])
@pytest.mark.parametrize("emission", ["hawkes", "stepwise"])
def test_simulations_have_exponential_residuals_and_calibrated_states(params, emission):
    """Each sequence goes on from a shared history, and gives its first and its last event."""
    model = MMHPClassifier.from_params(**params, emission=emission)
    long = model.simulate(10_000, random_state=0)
    assert stats.kstest(model.residuals(long), "expon").pvalue > 0.001
    events = model.simulate(150, n_sequences=1000, history=Events.from_times([1, 1.2, 1.3], end=1.5), random_state=0)
    firsts = np.cumsum(events.n_events) - events.n_events
    assert stats.kstest(with_data(model, events).gaps_within_rows()[firsts], "expon").pvalue > 0.001
    proba, states = model.predict_proba(events), np.concatenate(events.states)
    for chosen in (firsts, firsts - 1):
        errors = proba[chosen] - (states[chosen, None] == model.classes_)
        assert (np.abs(errors.sum(axis=0)) < 4 * np.sqrt((proba * (1 - proba))[chosen].sum(axis=0))).all()


def test_a_forecast_of_poisson_emissions_has_its_closed_form():
    model = MMHPClassifier.from_params(**two_states(0.2, 3.0, 0.0), emission="poisson")
    history = Events.from_times([1.0, 1.5, 1.9], end=2)
    active = model.state_proba(history, 2)[0, 1]
    expected = 0.2 * 4 + 2.8 * (4 / 3 + (active - 1 / 3) * -np.expm1(-0.6 * 4) / 0.6)
    counts = model.forecast(history, 4, n_paths=1500, random_state=0).paths[0, :, -1]
    assert abs(counts.mean() - expected) < 4 * stats.sem(counts)


def test_simulations_stop_at_their_limit():
    with pytest.raises(SimulationLimitError, match="supercritical"):
        MMHPClassifier.from_params(**two_states(jump=9, rest=1e-3)).simulate(100, max_events=500, random_state=0)
    with pytest.raises(SimulationLimitError, match="switched"):
        MMHPClassifier.from_params(**two_states(wake=50, rest=50)).simulate(100, max_events=500, random_state=0)
    with pytest.raises(SimulationLimitError, match="500"):
        TRUTH.simulate_along(TRUTH.simulate_segments(100, random_state=0), n_sequences=99, max_events=500)


def test_segments_follow_the_probabilities_and_simulations_follow_segments():
    path = TRUTH.simulate_segments(60, random_state=0)
    events = TRUTH.simulate_along(path, n_sequences=2, random_state=0)
    assert_array_equal(events.states[1], path["state"].to_numpy()[np.searchsorted(path["end"], events.times[1])])
    later, grid = events.after(10), np.linspace(10, 60, 200)
    for row, spells in TRUTH.segments(later).groupby("row"):
        assert len(spells) > 2 and spells["start"].iloc[0] == 10
        states = spells["state"].to_numpy()[np.searchsorted(spells["end"], grid)]
        assert_array_equal(states, TRUTH.state_proba(later, grid)[row].argmax(axis=1))
        assert_allclose(TRUTH.state_proba(later[row], spells["start"][1:]), 0.5, atol=0.01)


def test_rows_with_different_windows():
    proba = TRUTH.state_proba(Events.from_times([[1], [1]], end=[2, 5]), [1.5, 4])
    assert_array_equal(np.isnan(proba[..., 0]), [[False, True], [False, False]])
    with pytest.raises(ValueError, match="outside every row"):
        TRUTH.state_proba(SMALL, [9])


def test_dates_stay_dates():
    dates = pd.Timestamp("2024-03-01", tz="Europe/Paris") + pd.to_timedelta([0, 9, 9.01, 9.02, 9.04, 9.05, 40], "D")
    events = Events.from_times(dates)
    model = MMHPClassifier(**QUICK).fit(events)
    spells = model.segments(events)
    assert spells["start"].iloc[0] == dates[0] and spells["end"].iloc[-1] == dates[-1]
    assert model.simulate_along(spells, random_state=0).end == pytest.approx(40)
    assert_allclose(model.state_proba(events, dates), model.predict_proba(events), atol=1e-7)
    ax = plots.plot_states(model, events)
    assert ax.get_xlabel() == "date" and "90% band" in ax.get_legend_handles_labels()[1]


def test_each_row_is_handled_by_the_model_of_its_id(pooled):
    assert pooled.ids_ == [("a", "b"), ("b", "a"), ("c", "a")] and pooled.params_["generator"].shape == (3, 2, 2)
    for verb in ("score_samples", "predict", "predict_proba", "background_proba"):
        expected = np.concatenate([getattr(pooled.for_id(row.ids[0]), verb)(row) for row in SMALL])
        assert_allclose(getattr(pooled, verb)(SMALL), expected)
    gaps = np.concatenate([pooled.for_id(row.ids[0]).residuals(row) for row in SMALL])
    assert_allclose(with_data(pooled, SMALL).gaps_within_rows(), gaps)
    for verb in ("intensity", "state_proba"):
        assert_allclose(
            getattr(pooled, verb)(SMALL, [2, 7])[2], getattr(pooled.for_id(("c", "a")), verb)(SMALL[2], [2, 7])
        )
    assert pooled.segments(SMALL).groupby("row")["id"].first().tolist() == SMALL.ids.tolist()
    assert {"rates[('c', 'a'), 1]", "population_sd[log decays 1]"} < set(pooled.summary().index)
    assert pooled.for_id(("c", "a")).summary().loc["rates[1]", "mean"] == pytest.approx(pooled.params_["rates"][2, 1])


def test_simulations_use_the_model_of_each_id():
    params = {
        name: [slow, fast]
        for (name, slow), fast in zip(two_states(1e-6, 1e-6).items(), two_states(9, 9).values(), strict=True)
    }
    model = MMHPClassifier.from_params(**params, pooling="partial", ids=["slow", "fast"])
    history = Events.from_times([[], [], []], end=1, ids=["fast", "slow", "fast"])
    simulated = model.simulate(4, history=history, n_sequences=2, random_state=0)
    assert_array_equal(simulated.n_events > 0, simulated.ids == "fast")
    assert_array_equal(model.forecast(history, 3, n_paths=5).mean[:, -1] > 0, [True, False, True])
    with pytest.raises(SimulationLimitError):
        model.simulate(4, history=history[[0] * 9], max_events=100, random_state=0)
    with pytest.raises(ValueError, match="no parameters for the id 'other'"):
        model.score(Events.from_times([1], ids=["other"]))


def test_an_unseen_id_is_drawn_from_the_population(pooled):
    stranger = Events.from_times([1, 2], end=3, ids=["new"])
    assert np.isfinite(pooled.score(stranger)) and pooled.score(stranger) == pooled.score(stranger)
    assert len(pooled.simulate(3, random_state=0)) == len(pooled.forecast(None, 3, n_paths=3).mean) == 1
    many = MMHPClassifier(pooling="partial", **QUICK).fit(SMALL)
    many.posterior_ = {name: np.repeat(values, 200, axis=1) for name, values in many.posterior_.items()}
    many.posterior_["population_mean"][:], many.posterior_["population_sd"][:] = [0, 3], [1, 0.2]
    assert stats.kstest(np.log(many.for_id("new").posterior_["decays"][0, :, 1]), stats.norm(3, 0.2).cdf).pvalue > 0.001


@pytest.mark.heavy
def test_an_unseen_id_learns_from_its_own_row():
    model = MMHPClassifier(pooling="partial", **QUICK).fit(SMALL)
    model.posterior_ = {name: np.repeat(values, 50, axis=1) for name, values in model.posterior_.items()}
    stranger = Events.from_times([1, 9, 9.5, 22], end=30, ids=["new"])
    blind, past, rest = model.for_id("new"), stranger.before(20), stranger.after(20)
    assert model.score(stranger) == blind.score(stranger)
    exact = blind.score(stranger) - blind.score(past)
    assert abs(model.score(rest) - exact) < 0.03 < abs(blind.score(rest) - exact) / 5
    assert model.forecast(past, 20, n_paths=200).mean[0, -1] < blind.forecast(past, 20, n_paths=200).mean[0, -1] / 3
    long = Events.from_times(np.arange(5, 3000, 10), end=3000, ids=["new"])
    with pytest.warns(UserWarning, match="not in the training data"):
        assert abs(model.residuals(long).mean() - 1) < abs(blind.residuals(long).mean() - 1) / 5


def test_a_pooled_model_can_be_copied_saved_and_extended(pooled, tmp_path):
    pooled.save(tmp_path / "model")
    for twin in (hawkes_est.load(tmp_path / "model"), pickle.loads(pickle.dumps(pooled))):
        assert_array_equal(twin.predict_proba(SMALL), pooled.predict_proba(SMALL))
        longer = twin.set_params(warm_start=True).fit(SMALL).posterior_["rates"]
        assert_array_equal(longer, clone(pooled).set_params(n_draws=8, n_jobs=2).fit(SMALL).posterior_["rates"])
    again = MMHPClassifier.from_params(**pooled.params_, pooling="partial", ids=pooled.ids_)
    assert np.isfinite(again.score(SMALL)) and "id" in pooled.to_arviz().posterior.dims


def test_raw_times_can_be_cross_validated():
    search = GridSearchCV(
        MMHPClassifier(**QUICK), {"emission": ["hawkes", "poisson"]}, cv=TimeSeriesSplit(2), error_score="raise"
    )
    assert np.isfinite(search.fit(np.array([1, 1.1, 1.3, 4, 6, 6.1])).best_score_)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"n_states": 0}, "n_states"),
        ({"emission": "normal"}, "emission"),
        ({"likelihood": "bound"}, "likelihood"),
        ({"method": "mle"}, "method"),
        ({"pooling": None}, "pooling"),
        ({"pooling": "partial", "method": "map"}, "method='mcmc'"),
        ({"priors": "flat"}, "paper_slow"),
        ({"priors": {"jumps": 3}}, "hawkes_est.priors"),
        ({"priors": {"jumps": Uniform(-1, 1)}}, "positive"),
        ({"priors": {"rate_ratio": Normal(0, 1)}}, "in order"),
        ({"priors": {"quiet_rate_sd": [1, 2]}}, "one number"),
        ({"priors": {"switching": Gamma(1, 1), "switching_ratio": Gamma(1, 1)}}, "not both"),
        ({"priors": {"jumps": Gamma(99, 1e-9)}}, "impossible"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        MMHPClassifier(**arguments).fit(SMALL)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rate": 1}, "does not know"),
        ({"decays": None}, "needs"),
        ({"rates": 1}, "each state"),
        ({"rates": [2, 1]}, "increase"),
        ({"jumps": [1, 1]}, "state 0"),
        ({"emission": "poisson"}, "poisson"),
        ({"decays": [1, 0]}, "decays"),
        ({"jumps": [0, 1, 1]}, "shape"),
        ({"start_proba": [0.5, 0.6]}, "sum to 1"),
        ({"generator": [[0.9, 0.1], [0.2, 0.8]]}, "diagonal"),
        ({"generator": [[0, 0], [1, -1]]}, "reached"),
        ({"n_states": 3}, "2 states"),
    ],
)
def test_bad_parameters_are_named(changes, message):
    with pytest.raises(ValueError, match=message):
        MMHPClassifier.from_params(**{name: value for name, value in (BURSTY | changes).items() if value is not None})


def test_bad_data_are_named():
    with pytest.raises(ValueError, match="gaps"):
        MMHPClassifier().fit(Events.from_counts([1, np.nan, 0, 2]))
    with pytest.raises(ValueError, match="gaps"):
        TRUTH.predict(Events.from_times([1], end=5, gaps=[(2, 3)]))
    with pytest.raises(ValueError, match="no length"):
        MMHPClassifier().fit(Events.from_times([0]))
    with pytest.raises(ValueError, match="each of the 7 events"):
        TRUTH.score(SMALL, [0, 1, 0, 1])
    with pytest.raises(ValueError, match="from 0 to 1"):
        TRUTH.simulate_along(pd.DataFrame({"start": [0], "end": [1], "state": [2]}))
    with pytest.raises(NotFittedError):
        MMHPClassifier().predict(SMALL)
