"""The three estimators that spread rounded times and counts over their cells."""

import pickle
import warnings
from functools import cache

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.base import clone
from sklearn.model_selection import TimeSeriesSplit, cross_val_score

from hawkes_est import (
    Events,
    MMHPClassifier,
    MutuallyRegressiveHawkes,
    NPBHawkes,
    ParametricHawkes,
    ResolutionWarning,
    evaluation,
    load,
    plots,
)
from hawkes_est.process.spreading import spread

pytestmark = [pytest.mark.heavy, pytest.mark.filterwarnings("error::hawkes_est.ResolutionWarning")]

SHORT = {"n_chains": 2, "n_warmup": 5, "n_draws": 5, "random_state": 0}
MODELS = {
    "npb": NPBHawkes(**SHORT),
    "mmhp": MMHPClassifier(**SHORT),
    "pooled": MMHPClassifier(pooling="partial", **SHORT),
    "regressive": MutuallyRegressiveHawkes(**SHORT),
}
POISSON = {
    "npb": NPBHawkes.from_params(rate=1.5, branching_ratio=0.0, decay=1.0),
    "mmhp": MMHPClassifier.from_params(rates=[1.5], generator=[[0]], emission="poisson"),
    "regressive": MutuallyRegressiveHawkes.from_params(rates=3, jumps=0, decays=1, bias=0, weights=0, history_decay=1),
}
every_model = pytest.mark.parametrize("name", MODELS)
every_form = pytest.mark.parametrize("form", ["rounded", "counts"])
short_chains = pytest.mark.filterwarnings("ignore::hawkes_est.ResolutionWarning")


def floored(events, resolution=1):
    return Events.from_times(events.times[0], end=events.end[0], resolution=resolution)


def data(name, form):
    rng = np.random.default_rng(0)
    types = rng.choice(["a", "b"], 60) if name == "regressive" else None
    events = Events.from_times(rng.uniform(0, 80, 60), types=types, end=80, resolution=2)
    return events if form == "rounded" else events.bin(2)


@cache
def fitted(name, form):
    return clone(MODELS[name]).fit(data(name, form))


@short_chains
@every_model
@every_form
def test_every_method_and_plot_works(name, form):
    model, events = fitted(name, form), data(name, form)
    assert model.residuals(events).shape == model.background_proba(events).shape == (60,)
    assert np.isfinite(model.predict(events.after(60))).all()
    assert (model.intensity(events, [0.0, 30.0, 80.0]) >= 0).all()
    assert model.simulate(90, history=events, random_state=0).resolution == 0
    forecast = model.forecast(events, 10, n_paths=20)
    assert forecast.history == events
    assert model.to_arviz(events)["log_likelihood"]["events"].shape == (2, 5, 20)
    assert evaluation.residual_tests(model, events)["n"].tolist() == [60, 60]
    assert evaluation.binned_residuals(model, events, width=20)["observed"].sum() == 60
    assert evaluation.cluster_sizes(model, events, n_draws=10)["mean"].sum() == pytest.approx(60)
    pictures = [plots.plot_intensity, plots.plot_origins, plots.plot_declustering, plots.plot_qq]
    if isinstance(model, MMHPClassifier):
        assert_allclose(model.predict_proba(events).sum(axis=1), np.ones(60))
        assert model.segments(events)["end"].iloc[-1] == 80
        pictures.append(plots.plot_states)
    assert all(picture(model, events).has_data() for picture in pictures) and forecast.plot().has_data()
    plt.close("all")


@short_chains
@every_model
@every_form
def test_a_fit_repeats_and_goes_on_after_saving(name, form, tmp_path):
    model, events = fitted(name, form), data(name, form)
    again = clone(model).set_params(n_jobs=2).fit(events)
    np.testing.assert_equal(again.posterior_, model.posterior_)
    model.save(tmp_path / "fit.hawkes")
    for copy in (load(tmp_path / "fit.hawkes"), pickle.loads(pickle.dumps(model))):
        assert copy.score(events) == model.score(events)
        copy.set_params(warm_start=True, random_state=None).fit(events)
        assert next(iter(copy.posterior_.values())).shape[1] == 10


@short_chains
@pytest.mark.parametrize("name", POISSON)
def test_cross_validation_scores_counts_as_probabilities(name):
    scores = cross_val_score(MODELS[name], data(name, "counts").split(3), cv=TimeSeriesSplit(2), error_score="raise")
    assert ((-60 < scores) & (scores < 0)).all()
    table = evaluation.compare([MODELS[name]], data(name, "counts").split(3), cv=2)
    assert table["log_score"].iloc[0] == pytest.approx(scores.mean())


@pytest.mark.parametrize("name", POISSON)
def test_poisson_scores_are_exact(name):
    counts, edges = np.array([2, 0, 7, 1]), np.array([0, 1, 3, 6, 6.5])
    expected = stats.poisson(1.5 * np.diff(edges)).logpmf(counts).sum()
    assert POISSON[name].score(Events.from_counts(counts, edges=edges)) == pytest.approx(expected)
    rounded = Events.from_times([0.2, 0.3, 4.0], end=6, resolution=2)
    assert POISSON[name].score(rounded) == pytest.approx(3 * np.log(1.5) - 9)


def test_counts_by_type_have_a_factorial_for_each_type():
    model = MutuallyRegressiveHawkes.from_params(rates=[2, 6], jumps=0, decays=1, bias=0, weights=0, history_decay=1)
    events = Events.from_times([0.1, 0.2, 0.3, 0.4, 2.5], types=[0, 1, 1, 0, 1], end=4).bin(2)
    assert model.score(events) == pytest.approx(stats.poisson([2, 6]).logpmf([[2, 2], [0, 1]]).sum())


def test_the_score_is_near_the_simulated_probability():
    model = NPBHawkes.from_params(rate=0.8, branching_ratio=0.5, decay=0.7)
    tables = np.array(model.simulate(2, n_sequences=6000, random_state=0).bin(1).counts)
    for counts in ([1, 1], [0, 2], [2, 1]):
        share = (tables == counts).all(axis=1).mean()
        error = 3 / np.sqrt(6000 * share)
        assert model.score(Events.from_counts(counts)) == pytest.approx(np.log(share), abs=error)


@every_form
def test_scores_add_up_across_cuts_and_ignore_other_rows(form):
    model, events = NPBHawkes.from_params(rate=0.4, branching_ratio=0.5, decay=1.0), data("npb", form)
    whole = model.score(events)
    assert model.score_samples(events.split(7)).sum() == pytest.approx(whole)
    assert model.score(events.before(30)) + model.score(events.after(30)) == pytest.approx(whole)
    assert model.score_samples(Events.concat([events.before(10), events]))[1] == pytest.approx(whole)


def test_rows_that_begin_alike_are_spread_differently():
    rows = spread(Events.from_counts({row: [1] for row in range(300)})).events
    assert stats.kstest(rows.flat.times, "uniform").pvalue > 0.001


def test_results_stay_with_their_events():
    """Only "b" has parents, and "a" none. Each day has both types, in either order once they are spread."""
    model = MutuallyRegressiveHawkes.from_params(
        rates=[1, 1e-9], jumps=[[0, 1], [0, 0]], decays=0.1, bias=9, weights=0, history_decay=1, type_names=["a", "b"]
    )
    events = Events.from_times(np.repeat(np.arange(20), 3), types=["b", "a", "b"] * 20, resolution=1).after(1)
    assert_allclose(model.background_proba(events), events.types[0] == "a", atol=1e-6)
    exact = spread(events).events
    for kind in "ab":
        own = model.residuals(exact)[exact.types[0] == kind]
        assert_array_equal(model.residuals(events)[events.types[0] == kind], own)


def test_a_numbered_training_record_is_no_new_subject():
    events = Events.from_counts([[1, 0, 4, 2], [0, 3, 0, 1]])
    model = MMHPClassifier(pooling="partial", emission="poisson", **SHORT).fit(events)
    assert model.score_samples(events)[1] == model.for_id(1).score(events[1])
    assert model._events(Events.from_counts([5, 5, 5, 5])).ids.tolist() == ["new 0"]


@short_chains
@every_model
def test_odd_counts_give_a_fit_or_a_clear_error(name):
    for counts in ([0, 0, 0], [4]):
        events = Events.from_counts(counts)
        assert np.isfinite(clone(MODELS[name]).fit(events).score(events))
    with pytest.raises(ValueError, match="counted events.*ParametricHawkes"):
        clone(MODELS[name]).fit(Events.from_counts([3, 1e9]))


@short_chains
@every_model
def test_gaps_are_refused_with_a_way_out(name):
    for events in (Events.from_counts([2, 1, np.nan, 3, 0]), Events.from_times([1.0, 2, 7], end=9, gaps=[(3, 5)])):
        with pytest.raises(ValueError, match="split_at_gaps"):
            clone(MODELS[name]).fit(events)
        stretches = events.split_at_gaps()
        assert np.isfinite(clone(MODELS[name]).fit(stretches).score_samples(stretches)).all()


def test_poisson_days_have_their_rate_and_no_warning():
    rng = np.random.default_rng(0)
    days = Events.from_times(np.floor(rng.uniform(0, 60, 180)))
    for method in ("mcmc", "map"):
        model = MMHPClassifier(method=method, n_chains=2, n_draws=200, random_state=0).fit(days)
        assert ((1.5 < model.params_["rates"]) & (model.params_["rates"] < 5)).all()
        assert model.forecast(days, 20, n_paths=200).mean[0, -1] == pytest.approx(60, rel=0.2)
    assert evaluation.residual_tests(model, days)["p_value"].min() > 0.01


@pytest.mark.parametrize("kind", [NPBHawkes, MMHPClassifier, MutuallyRegressiveHawkes])
def test_lags_within_a_cell_warn(kind):
    truth = ParametricHawkes.from_params(rate=3, branching_ratio=0.6, decay=1000)
    events = floored(truth.simulate(60, random_state=0), 0.01)
    with pytest.warns(ResolutionWarning, match="own cell"):
        model = kind(n_chains=1, n_warmup=40, n_draws=60, random_state=0).fit(events)
    if kind is NPBHawkes:
        assert model.params_["branching_ratio"] == pytest.approx(0.6, abs=0.1)


def test_daily_gamma_lags_are_found():
    """With a third as many days, sampling error alone makes the distance anything from 0.1 to 0.2."""
    lags = stats.gamma(4, scale=1.5)
    truth = NPBHawkes.from_params(rate=0.2, branching_ratio=0.8, offspring_weights=[0, 0, 0, 1], offspring_scale=1.5)
    days = Events.from_times(np.floor(truth.simulate(3000, random_state=0).times[0]))
    model = NPBHawkes(n_chains=1, n_warmup=80, n_draws=100, random_state=0).fit(days)
    at = np.arange(0.05, 60, 0.1)
    assert 1 - 0.1 * np.minimum(model.offspring_density(at)["mean"], lags.pdf(at)).sum() < 0.15


def test_times_mostly_on_a_grid_warn_under_a_flexible_kernel():
    rng = np.random.default_rng(0)
    times = np.append(np.arange(1.0, 81), rng.uniform(0, 80, 20))
    with pytest.warns(ResolutionWarning, match="resolution=1"):
        NPBHawkes(**SHORT).fit(times)
    NPBHawkes(offspring="exponential", **SHORT).fit(times)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*own cell")
        assert NPBHawkes(**SHORT).fit(Events.from_times(times, resolution=1)).resolution_ == 1
