"""Cycles and covariates in time, in every method."""

import warnings

import numpy as np
import pandas as pd
import pytest
from reference import mixed as reference
from scipy import special, stats
from sklearn.model_selection import TimeSeriesSplit, cross_val_score

import hawkes_est
from hawkes_est import Events, MixedHawkesRegressor, datasets, evaluation

NAN = np.nan
QUICK = {"n_chains": 1, "n_warmup": 3, "n_draws": 8, "n_particles": 4, "random_state": 0}
LAW = SHAPE, DECAY, SCALE, JUMP = 0.8, 2.0, 0.9, 0.7
PERIOD, WAVE, EFFECT = 3.5, [0.8, -0.5], -1.2
DOSE = {"time": [0, 1.7, 5.1], "dose": [0, 1, 0.5]}
PEAK = np.exp(np.hypot(*WAVE))


def factor(times):
    return np.exp(reference.stepped_wave(times, PERIOD, WAVE) + EFFECT * ((times >= 1.7) - 0.5 * (times >= 5.1)))


def dosed(events):
    return events.with_covariates(DOSE, time="time")


def known(variances=(0, 0), **options):
    params = {
        "shape": SHAPE,
        "decay": DECAY,
        "background_intercept": np.log(SCALE),
        "offspring_intercept": np.log(JUMP),
        "background_variance": variances[0],
        "offspring_variance": variances[1],
        "background_coef": [EFFECT],
        "cycles": [PERIOD],
        "cycle_coef": WAVE,
    }
    return MixedHawkesRegressor.from_params(**params | options, random_state=0)


def brute_force(n, end, variances):
    law = SHAPE, DECAY, SCALE * PEAK, JUMP, variances
    return reference.brute_force(np.random.default_rng(0), n, end, *law, kept=lambda t, _: factor(t) / PEAK)[:2]


def test_exact_times_match_the_reference_with_the_effects_by_quadrature():
    times, edges = np.array([0.3, 0.51, 1.7, 2.01, 2.1, 5.7]), np.union1d(np.arange(1, 48) / 8, [1.7, 5.1])
    (first, a), (second, b) = (special.roots_genlaguerre(120, 1 / v - 1) for v in (1.5, 0.4))
    values = reference.log_likelihood(
        times, 6, SHAPE, DECAY, SCALE * 1.5 * first[:, None], JUMP * 0.4 * second, factor, edges
    )
    expected, events = np.log(a @ np.exp(values) @ b / a.sum() / b.sum()), dosed(Events.from_times(times, end=6))
    assert known((1.5, 0.4)).score(None, events) == pytest.approx(expected, abs=1e-7)
    assert known((1.5, 0.4)).score_samples(None, events.split(4)).sum() == pytest.approx(expected, abs=1e-7)

    background = SCALE * factor(times) * SHAPE * times ** (SHAPE - 1)
    intensity = background + JUMP * np.tril(np.exp(-DECAY * np.abs(times[:, None] - times)), -1).sum(axis=1)
    np.testing.assert_allclose(known().intensity(None, events, times), intensity)
    np.testing.assert_allclose(known().background_proba(None, events), background / intensity)
    until_last = reference.log_likelihood(times, 5.7, *LAW, factor, edges[edges < 5.7])
    assert known().residuals(None, events).sum() == pytest.approx(np.log(intensity).sum() - until_last)


@pytest.mark.heavy
def test_scores_and_predictions_of_diaries_match_brute_force():
    n, variances, edges = 400_000, (1.0, 0.03), np.array([0, 1, 2.5, 3, 4, 7])
    counts = reference.binned(*brute_force(n, 7, variances), n, edges)
    diaries = np.array([[0, 0, 0, 0], [1, NAN, 0, 2], [NAN, 2, NAN, 1], [3, 1, NAN, NAN]])
    matches = [((counts[:, :4] == diary) | np.isnan(diary)).all(axis=1) for diary in diaries]
    hits, events = np.sum(matches, axis=1), dosed(Events.from_counts(diaries, edges=edges[:-1]))
    model = known(variances, n_particles=1000, horizon=3)
    scores, errors = model.score_samples(None, events, return_error=True)
    assert (np.abs(scores - np.log(hits / n)) < 4 * np.sqrt(errors**2 + 1 / hits)).all()

    assert model.predict(None, events[0].before(0))[0] == pytest.approx(counts[:, :3].sum(axis=1).mean(), rel=0.01)
    later = counts[matches[3], 4]
    assert model.predict(None, events[3])[0] == pytest.approx(later.mean(), rel=0.07)
    paths = model.forecast(None, events[3], n_paths=10_000).paths[0, :, -1]
    simulated = model.simulate(None, 7, history=events[3], n_sequences=2000, random_state=0).n_events
    for draws in (paths, simulated):
        assert stats.mannwhitneyu(draws, later).pvalue > 0.001


def test_phases_follow_the_local_calendar_whenever_a_record_starts():
    model = known(shape=1, cycles=["1D"], background_coef=[], offspring_intercept=-50)
    at = pd.to_datetime(["2021-03-27 06:10", "2021-03-29 06:10", "2021-11-05 06:10"]).tz_localize("Europe/Berlin")
    starts = pd.to_datetime(["2021-03-20 00:00", "2021-03-25 17:23"]).tz_localize("Europe/Berlin")
    events = Events.from_times([at[:1], at[1:2]], start=starts, end=at[-1])
    expected = SCALE * np.exp(reference.stepped_wave(37 / 144, 1, WAVE))
    np.testing.assert_allclose(model.intensity(None, events, at), expected)


def test_a_covariate_far_from_zero_does_not_overflow():
    events = Events.from_times([0.3, 2.01, 5.7], end=6)
    shifted = events.with_covariates(DOSE | {"dose": np.add(DOSE["dose"], 2000)}, time="time")
    model = known(background_intercept=np.log(SCALE) - 2000 * EFFECT)
    assert model.score(None, shifted) == pytest.approx(known().score(None, dosed(events)))


def test_a_forecast_says_when_it_holds_the_last_value():
    history = Events.from_times([0.3], end=6)
    with pytest.warns(UserWarning, match="'dose'.*last values are held"):
        held = known(horizon=3).predict(None, dosed(history))
    with warnings.catch_warnings(action="error"):
        confirmed = history.with_covariates({"time": [0, 1.7, 5.1, 6], "dose": [0, 1, 0.5, 0.5]}, time="time")
        np.testing.assert_allclose(known(horizon=3).predict(None, confirmed), held)


X = pd.DataFrame({"age": [30.0, 60, 45]})
WARDS = {"time": [0, 2, 50], "ward": ["b", "a", "c"], "dose": [1.0, 0, 2]}
Y = Events.concat(
    [Events.from_counts([[2, NAN, 0, 3, NAN], [0, 0, 0]]), Events.from_times([0.5, 0.6, 3.5], end=4, gaps=[(1, 2)])]
).with_covariates(WARDS, time="time")


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_fit_keeps_the_order_of_its_features_and_survives_saving(tmp_path):
    options = {"background_features": ["ward", "age", "dose"], "cycles": {7: 2}}
    model = MixedHawkesRegressor(**options, **QUICK, warm_start=True).fit(X, Y)
    labels = ["ward=b", "ward=c", "age", "dose"]
    assert [name for name in model.summary().index if "rate_ratio" in name] == [
        f"background_rate_ratio[{label}]" for label in labels
    ]
    assert "cycle_coef[7 sin2]" in model.summary().index
    model.save(tmp_path / "fit.hawkes")
    loaded = hawkes_est.load(tmp_path / "fit.hawkes")
    np.testing.assert_array_equal(loaded.score_samples(X, Y), model.score_samples(X, Y))
    assert loaded.fit(X, Y).posterior_["cycle_coef"].shape == (1, 16, 4)
    twin = MixedHawkesRegressor.from_params(**model.params_, **options, n_particles=4, random_state=0)
    np.testing.assert_allclose(twin.log_likelihoods(X, Y, None, 1), model.log_likelihoods(X, Y, None, 1))
    assert np.isfinite(model.predict(X, Y.before(Y.start))).all()
    assert model.subject_states(X, Y, 5)[0][0].shape == (5, 5)
    assert np.isfinite(evaluation.predictive_check(model, X, Y, n_replicates=5).statistics).all()
    assert model.to_arviz(X[2:], Y[2])["log_likelihood"]["events"].shape == (1, 8, 20)
    blocks = Y[2].split(4)
    scores = cross_val_score(MixedHawkesRegressor(**QUICK), np.empty((4, 0)), blocks, cv=TimeSeriesSplit(3))
    assert np.isfinite(scores).all()


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "make, message",
    [
        (lambda: MixedHawkesRegressor(None, ["dose"]).fit(X, Y), "offspring_features has 'dose', a covariate in time"),
        (lambda: MixedHawkesRegressor().fit(X.assign(dose=1), Y), "'dose' is both a column of X and"),
        (lambda: MixedHawkesRegressor(cycles=[2]).fit(X, Y), "so short a wave"),
        (lambda: MixedHawkesRegressor(**QUICK).fit(X, Y).predict(X), r"history=y.before"),
        (lambda: known(cycles=None), "cycles and cycle_coef go together"),
        (lambda: known(cycle_coef=[1.0]).score(None, dosed(Y[2])), "columns"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.heavy
def test_a_fit_finds_the_coefficients_of_a_simulation():
    rng, n = np.random.default_rng(0), 120
    X = pd.DataFrame({"age": rng.normal(50, 10, n)})
    doses = pd.DataFrame({"id": np.repeat(np.arange(n), 3), "dose": np.tile([0, 1, 1], n)})
    doses["time"] = np.column_stack([np.zeros(n), rng.uniform(5, 25, n), np.full(n, 30)]).ravel()
    blank = Events.from_times([[]] * n, end=0).with_covariates(doses, time="time", id="id")
    truth = known((0.3, 0), background_features=["dose", "age"], background_coef=[EFFECT, 0.02])
    y = truth.simulate(X, 30, history=blank, random_state=0)
    model = MixedHawkesRegressor(["dose", "age"], cycles=[PERIOD], n_chains=1, n_draws=200, random_state=0).fit(X, y)
    for name in ("background_coef", "cycle_coef", "background_intercept", "shape", "decay"):
        draws = model.posterior_[name][0]
        assert (np.abs(draws.mean(axis=0) - truth.params_[name]) < 3.5 * draws.std(axis=0)).all(), name


def test_without_triggering_the_seizure_diary_is_a_poisson_regression():
    events = datasets.fetch_seizure_diary(download_if_missing=False).events
    model = MixedHawkesRegressor.from_params(
        decay=1, offspring_intercept=-50, background_intercept=1.0880, background_coef=[-1.7413, 1.2183], random_state=0
    )
    score, error = model.score_samples(None, events, return_error=True)
    assert error[0] < 0.3 and score[0] == pytest.approx(-834.1388, abs=4 * error[0])
