"""Simulations, expected counts and forecasts of composed models."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hawkes_est
from hawkes_est import Events, GutenbergRichter, ParametricHawkes, SimulationLimitError

pytestmark = pytest.mark.filterwarnings("ignore::hawkes_est.ConfoundingWarning")
known = ParametricHawkes.from_params
KERNELS = {
    "exponential": {"branching_ratio": 0.5, "decay": 0.7, "delay": 1.3},
    "gamma": {"branching_ratio": 0.5, "scale": 0.8, "shape": 3.0, "delay": 0.4},
    "power": {"branching_ratio": 0.5, "scale": 1.0, "shape": 0.8},
    "omori": {"branching_ratio": 0.4, "scale": 0.5, "exponent": 0.9, "max_lag": 20.0},
    "multiscale": {"kernel_weights": np.array([0.2, 0.3]), "decays": [0.2, 2.0]},
}
KINDS = {"exact": {}, "rounded": {"resolution": 1.0}, "counts": {"width": 1.0}}
DOSES = {"day": np.arange(0.0, 61, 5), "dose": np.arange(13) % 3 / 2}
MAGNITUDES = GutenbergRichter(1.0, 3.0, 6.0, width=0.1)


def rich_model(kernel, typed, **more):
    params = KERNELS[kernel] | {"rate": 2.0, "cycle_coef": [0.6, -0.3], "background_coef": [0.5]}
    if typed:
        params |= {"cycle_coef": [[0.6, -0.3], [0, 1]], "background_coef": [[0.5], [-1]]}
        name = "kernel_weights" if kernel == "multiscale" else "branching_ratio"
        params[name] = np.multiply.outer(params[name], [[0.6, 0.9], [0.1, 0.4]])
    features = {"cycles": [7], "background_features": ["dose"], "offspring_features": ["dose"]}
    return known(kernel=kernel, offspring_coef=[-0.4], **params, **features, **more)


def blank():
    return Events.from_times([], end=0).with_covariates(DOSES, time="day")


def assert_mean(totals, expected):
    assert np.all(np.abs(totals.mean(axis=0) - expected) < 4 * totals.std(axis=0) / np.sqrt(len(totals)))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("typed", [False, True])
@pytest.mark.parametrize("kernel", KERNELS)
def test_forecasts_and_simulations_have_the_predicted_mean(kernel, typed, kind):
    model = rich_model(kernel, typed, **({"dispersion": 0.3} if typed and kind != "exact" else {}))
    events = model.simulate(46, history=blank(), random_state=0, **KINDS[kind])
    past, expected = events.before(40), model.predict(events.after(40))[0]
    assert_mean(model.forecast(past, 6, n_paths=4000, random_state=1).counts[0, :, -1], expected)
    copies = model.simulate(46, history=past, n_sequences=60, random_state=2)
    assert (copies.has_counts, copies.resolution) == (events.has_counts, events.resolution)
    assert_mean(copies.n_events, np.sum(expected))


@pytest.mark.parametrize("kernel", ["exponential", "gamma", "power"])
def test_expected_counts_agree_with_the_plain_formula(kernel):
    options = KERNELS[kernel] | {"kernel": kernel, "baseline": "linear", "rate": 1.0, "slope": 0.05}
    plain, composed = known(**options), known(**options, cycles=[7], cycle_coef=[0, 0])
    events = plain.simulate(50, random_state=0).after(40)
    expected = plain.predict(events)
    np.testing.assert_allclose(composed.predict(events), expected, rtol=1e-4)
    assert_mean(composed.forecast(events.before(40), 10, n_paths=4000, random_state=0).paths[0, :, -1], expected)


@pytest.mark.parametrize("kind", ["rounded", "counts"])
def test_three_cells_have_the_chances_of_the_likelihood(kind):
    model = known(rate=0.6, branching_ratio=0.6, decay=1.5, dispersion=0.5)
    copies = model.simulate(3, n_sequences=3000, random_state=0, **KINDS[kind])
    counts = np.array(copies.bin(1).counts)
    outcomes = np.array(list(np.ndindex(3, 3, 3)))
    chances = np.exp(model.score_samples(Events.from_counts(outcomes)))
    seen = (counts[:, None] == outcomes).all(axis=2).sum(axis=0)
    assert stats.chisquare([*seen, 3000 - seen.sum()], 3000 * np.append(chances, 1 - chances.sum())).pvalue > 1e-3


def test_uneven_bins_pass_on_what_the_likelihood_does():
    edges = np.cumsum([0, 1, 0.3, 2, 0.5, 0.2, 0.4, 3, 1])
    for kernel in KERNELS:
        model = known(kernel=kernel, rate=3.0, **KERNELS[kernel])
        hidden = Events.from_counts([9] + [np.nan] * 6 + [0], edges=edges)
        tracked = Events.from_counts([9] + [1] * 7, edges=edges)
        last = model.predict(tracked.after(1)) - model.predict(tracked.before(edges[-2]).after(1))
        np.testing.assert_allclose(model.predict(hidden.after(edges[-2])), last)
        own_cell = known(kernel=kernel, rate=1.0, **KERNELS[kernel]).predict(Events.from_counts([0]))
        np.testing.assert_allclose(-model.score(hidden.after(edges[-2])) * own_cell, last, rtol=1e-5)


@pytest.mark.parametrize("kind", KINDS)
def test_simulations_give_back_their_parameters(kind):
    truth = {"rate": 2.0, "cycle_coef": [0.6, -0.3], "branching_ratio": 0.5, "decay": 0.7}
    form, marks = {"cycles": [7]}, None
    if kind != "exact":
        truth["dispersion"] = 0.2
    if kind != "counts":
        form |= {"offspring_features": ["magnitude"], "reference": {"magnitude": 3.5}}
        truth["offspring_coef"], marks = [0.8], MAGNITUDES
    events = known(**truth, **form).simulate(1500, random_state=0, marks=marks, **KINDS[kind])
    model = ParametricHawkes(**form, dispersion=kind != "exact").fit(events)
    for name, value in truth.items():
        assert np.all(np.abs(model.params_[name] - np.array(value)) < 3.5 * model.standard_errors_[name]), name
    again = model.simulate(50, random_state=0)
    assert (again.has_counts, again.resolution, again.mark_names) == (
        events.has_counts,
        events.resolution,
        events.mark_names,
    )


def test_months_go_on_with_huge_counts_and_survive_saving(tmp_path):
    counts = np.random.default_rng(0).gamma(50, 2e7, 36).round()
    events = Events.from_counts(pd.Series(counts, pd.period_range("2021-01", periods=36, freq="M")))
    ParametricHawkes(None, dispersion=True, random_state=0).fit(events).save(tmp_path / "fit")
    model = hawkes_est.load(tmp_path / "fit")
    np.testing.assert_allclose(model.simulate(events.end[0], random_state=0).flat.bins, events.flat.bins)
    table = model.forecast(events, 366).to_frame(cumulative=False)
    assert table["time"].tolist() == pd.date_range("2024-01", periods=12, freq="MS").tolist()
    np.testing.assert_allclose(table["mean"], counts.mean(), rtol=0.1)
    assert len(model.forecast(events, 366, width="quarter").leads) == 5
    assert model.forecast(events, 366).plot(cumulative=False).get_ylabel() == "events per bin"
    with pytest.raises(ValueError, match="would divide"):
        model.forecast(events, 366, width=7)


def test_trailing_untracked_bins_widen_the_forecast():
    model = known(rate=20.0, branching_ratio=0.9, decay=0.5, random_state=0)
    late = model.forecast(Events.from_counts([200] + [np.nan] * 8), 1, n_paths=4000).bin_paths[0, :, -1]
    early = model.forecast(Events.from_counts([200]), 9, n_paths=4000, random_state=1).bin_paths[0, :, -1]
    assert stats.ks_2samp(late, early).pvalue > 1e-3


def test_exact_times_can_follow_counts():
    model, history = known(rate=0.1, branching_ratio=0.5, decay=0.5), Events.from_counts([40, np.nan, 30])
    copies = model.simulate(9, history=history, resolution=0, n_sequences=200, random_state=0)
    assert -2 in np.concatenate(copies.parents)
    assert_mean(copies.n_events, model.predict(copies[0])[0])


def test_covariates_are_followed_held_or_missed():
    model = known(kernel=None, rate=10.0, background_features=["dose"], background_coef=[1.0], random_state=0)
    history = Events.from_counts([10, 10]).with_covariates({"day": [0, 2, 3], "dose": [0, 1, 2]}, time="day")
    assert_mean(model.forecast(history, 2).bin_paths[0], 10 * np.exp([1, 2]))
    with pytest.warns(UserWarning, match="keeps its last"):
        assert_mean(model.forecast(history, 4).bin_paths[0], 10 * np.exp([1, 2, 2, 2]))
    with pytest.raises(ValueError, match="needs the covariate 'dose'"):
        model.forecast(Events.from_counts([10, 10]), 2)


def test_the_chance_of_a_large_mark():
    model = known(kernel=None, rate=2.0, random_state=0)
    forecast = model.forecast(Events.from_times([], end=1), 5, marks={"magnitude": MAGNITUDES}, n_paths=10_000)
    share = (10**-1.2 - 10**-3.1) / (1 - 10**-3.1)
    np.testing.assert_allclose(forecast.proba_above(4.2)[0], -np.expm1(-2 * forecast.leads * share), atol=0.02)
    with pytest.warns(UserWarning, match="No path"):
        assert not forecast.proba_above(6.5).any()


def test_marks_enter_the_expected_count():
    form = {"offspring_features": ["magnitude"], "reference": {"magnitude": 3}, "offspring_coef": [1.0]}
    model = known(rate=1.0, branching_ratio=0.3, decay=0.5, **form)
    events = Events.from_times([9.0], end=20, marks={"magnitude": [7.0]})
    forecast = model.forecast(events.before(10), 10, marks=MAGNITUDES, n_paths=4000, random_state=0)
    assert_mean(forecast.paths[0, :, -1], model.predict(events.after(10), marks=MAGNITUDES))
    with pytest.raises(ValueError, match="Pass marks="):
        model.simulate(10)


def test_cascades_give_back_their_ratio_and_end():
    events = known(baseline=None, branching_ratio=0.8, decay=1.0).simulate(200, n_sequences=400, random_state=0)
    model = ParametricHawkes(baseline=None, random_state=0).fit(events)
    assert abs(model.params_["branching_ratio"] - 0.8) < 3 * model.standard_errors_["branching_ratio"]
    assert model.forecast(events[:2], np.inf, n_paths=100).paths.max() == 0
    assert_mean(events.n_events, known(baseline=None, branching_ratio=0.8, decay=1.0).predict(events[0]))
    with pytest.raises(ValueError, match="use baseline=None"):
        ParametricHawkes(fixed={"rate": 0}).fit(events)


@pytest.mark.parametrize("history", [Events.from_times([0.0], end=1e-9), Events.from_counts([1], width=1e-3)])
@pytest.mark.parametrize("kernel", ["exponential", "gamma", "power", "multiscale", "omori"])
def test_final_sizes(kernel, history):
    params = KERNELS[kernel] | ({"exponent": 1.5} if kernel == "omori" else {})
    ratio = 0.4 / (1 - 41**-0.5) if kernel == "omori" else 0.5
    final = known(kernel=kernel, baseline=None, **params).forecast(history, np.inf, n_paths=5000, random_state=0)
    assert_mean(final.paths[0, :, -1], ratio / (1 - ratio))
    assert final.summary()["until"].tolist() == [np.inf]


def test_a_growing_cascade_warns_and_has_no_final_size():
    truth = known(baseline=None, branching_ratio=1.3, decay=1.0)
    events = truth.simulate(10, history=Events.from_times(np.linspace(0, 0.1, 20)), random_state=0)
    with pytest.warns(UserWarning):
        model = ParametricHawkes(baseline=None).fit(events)
    with pytest.warns(UserWarning, match="supercritical"):
        model.forecast(events, 3, n_paths=50)
    with pytest.raises(ValueError, match="not subcritical"):
        model.forecast(events, np.inf)
    with pytest.raises(SimulationLimitError, match="too many to count"):
        truth.forecast(events.bin(0.5), 500, max_events=10**6)


def test_a_network_forecast_has_the_error_of_its_parameters():
    truth = known(rate=[0.5, 0.3], branching_ratio=[[0.3, 0.2], [0.1, 0.3]], decay=2.0)
    events = truth.simulate(400, random_state=0)
    model = ParametricHawkes(random_state=0, baseline="constant").fit(events)
    wide, narrow = (model.forecast(events, 400, parameter_error=each).paths[0, :, -1] for each in (True, False))
    assert 1.6 < wide.var() / narrow.var() < 2.6  # the same length of time again doubles it


def test_marked_simulations_have_unit_exponential_residuals():
    form = {"offspring_features": ["magnitude"], "reference": {"magnitude": 3.5}, "offspring_coef": [1.0]}
    model = known(
        kernel="omori", rate=1.0, cycles=[7], cycle_coef=[0.6, 0], **KERNELS["omori"] | {"exponent": 1.3}, **form
    )
    events = model.simulate(2000, marks=MAGNITUDES, random_state=0)
    assert stats.kstest(model.residuals(events), "expon").pvalue > 1e-3
