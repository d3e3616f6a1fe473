"""Default arguments give the right answer where the background, the start of a record or a prior could mislead."""

import numpy as np
import pandas as pd
import pytest
from reference.disturbed import disturbed, outbreak, with_offspring
from scipy import integrate, stats

from hawkes_est import (
    Events,
    MixedHawkesRegressor,
    MMHPClassifier,
    MutuallyRegressiveHawkes,
    NPBHawkes,
    ParametricHawkes,
    datasets,
    evaluation,
    load,
)
from hawkes_est.inference.binding import bind
from hawkes_est.process.background.baselines import Piecewise
from hawkes_est.process.form import Form
from hawkes_est.process.kernels.families import KERNELS
from hawkes_est.process.terms import Forerunners

pytestmark = [pytest.mark.heavy, pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")]
SHORT = {"n_chains": 1, "n_draws": 200, "random_state": 0}
GENERATIONS = {"kernel": "gamma", "fixed": {"shape": 7, "scale": 8 / 7}}


@pytest.fixture
def office(rng):
    days = np.sort(rng.uniform(0, 30, 900))
    days = days[(abs(days % 1 - 13 / 24) < 4 / 24) | (rng.random(900) < 0.03)]
    return Events.from_times(pd.Timestamp("2024-01-01") + pd.to_timedelta(days, "D"))


@pytest.fixture
def users(rng):
    return Events.from_times([rng.uniform(0, 100, rng.poisson(100 * rate)) for rate in rng.gamma(1, 0.3, 20)], end=100)


def test_nights_without_any_event_do_not_hide_the_cycle(rng):
    model = ParametricHawkes().fit(disturbed("sharp cycle", 0.0, 300, rng))
    assert "1D cycle" in model.background_ and model.params_["branching_ratio"] < 0.15


def ratio_of(model):
    return model.summary().loc["branching_ratio"].iloc[[0, 2, 3]].fillna(0.0).to_numpy()


# ---------------------------------------------------------------- rhythms, slow changes and unequal rows
@pytest.mark.parametrize("model", [ParametricHawkes(), NPBHawkes(**SHORT), MutuallyRegressiveHawkes(**SHORT)], ids=repr)
def test_office_hours_are_a_cycle(model, office):
    assert "1D cycle" in model.fit(office).background_
    assert model.params_.get("branching_ratio", 0) < 0.15 and model.background_proba(office).mean() > 0.85


def test_office_hours_are_no_hidden_state(office):
    model, monday = MMHPClassifier(**SHORT).fit(office), pd.Timestamp("2024-01-29")
    starts = monday, monday + pd.Timedelta(hours=9)
    night, day = (model.forecast(office.before(start), "8h").summary()["mean"].item() for start in starts)
    assert night < 0.7 and 8.5 < day < 12 and model.predict(office).mean() < 0.2


def test_subjects_share_their_office_hours(rng):
    model = MixedHawkesRegressor(**SHORT).fit(None, disturbed("sharp cycle", 0.0, 400, rng, n_rows=8))
    assert model.background_ == "weibull + 1D cycle" and ratio_of(model)[1] < 0.02


@pytest.mark.parametrize(
    "model",
    [ParametricHawkes(), MMHPClassifier(**SHORT), NPBHawkes(**SHORT), MutuallyRegressiveHawkes(**SHORT)],
    ids=repr,
)
def test_unequal_rows_have_levels_and_no_triggering(model, users):
    assert "row levels" in model.fit(users).background_ and model.background_proba(users).mean() > 0.85
    ahead = model.forecast(users, 100, n_paths=200).summary()["mean"]
    np.testing.assert_allclose(ahead, users.n_events, rtol=0.3, atol=2)
    assert model.simulate(100, n_sequences=100, random_state=0).n_events.std() > 0.5 * users.n_events.std()
    parts = model.score_samples(users.before(40)) + model.score_samples(users.after(40))
    assert parts.sum() == pytest.approx(model.score_samples(users).sum(), abs=2)


@pytest.mark.parametrize("name", ["episode", "dip", "steps"])
@pytest.mark.parametrize("ratio", [0.0, 0.4])
def test_changes_are_not_triggering(name, ratio, rng):
    middle, lower, upper = np.transpose(
        [ratio_of(ParametricHawkes().fit(disturbed(name, ratio, 1200, rng))) for _ in range(12)]
    )
    assert abs(np.median(middle) - ratio) < 0.05 + 2 * 1.25 * stats.sem(middle)  # twice the median's own error
    assert np.mean((lower <= max(ratio, 0.02)) & (ratio <= upper)) > 0.7


@pytest.mark.heavy
def test_a_flexible_background_can_jump(rng):
    events = disturbed("episode", 0.0, 1000, rng)
    model = NPBHawkes(n_chains=1, n_draws=100, random_state=0).fit(events)
    assert model.background_ == "3 stretches" and model.params_["branching_ratio"] < 0.1
    assert model.set_params(priors="paper", n_draws=2).fit(events).background_ == "smooth"


def test_a_poisson_process_has_no_slow_kernel(rng):
    assert ParametricHawkes().fit(Events.from_times(rng.uniform(0, 500, 500), end=500)).spectral_radius_ < 0.1


def test_steady_data_get_the_plain_model():
    truth, n_same = ParametricHawkes.from_params(rate=0.5, branching_ratio=0.5, decay=2.0), 0
    for events in truth.simulate(600, n_sequences=40, random_state=0):
        default, plain = (ParametricHawkes(baseline=baseline).fit(events) for baseline in ("auto", "constant"))
        n_same += default.background_ == "constant" and np.isclose(default.aic_, plain.aic_, rtol=0, atol=0.02)
    assert n_same >= 36


@pytest.mark.parametrize("fetch", [datasets.fetch_phuket, datasets.fetch_miyagi])
def test_aftershocks_are_not_episodes(fetch):
    assert ParametricHawkes("omori", offspring_features=["magnitude"]).fit(fetch().events).background_ == "constant"


@pytest.mark.heavy
def test_the_interval_spans_levels_and_slow_triggering_if_both_fit():
    line = ParametricHawkes().fit(datasets.fetch_mice().events).summary().loc["branching_ratio"]
    assert line["lower"] < 0.2 and line["upper"] > 0.64


def test_the_night_between_two_days_of_trades_is_no_slow_triggering(rng):
    def lags(n):
        return rng.exponential(10.0 ** rng.integers(-2, 1, n))

    days = [86_400 * day + with_offspring(rng, rng.uniform(34_200, 57_600, 1500), 0.5, 57_600, lags) for day in (0, 1)]
    model = ParametricHawkes("multiscale").fit(Events.from_times(np.concatenate(days), end=2 * 86_400))
    assert model.spectral_radius_ == pytest.approx(0.5, abs=0.06)


def test_weekends_that_are_reported_on_monday_are_asked_about(rng):
    times = with_offspring(rng, rng.uniform(0, 700, 2100), 0.7, 700, lambda n: rng.exponential(4, n))
    weeks = np.bincount(times.astype(int), minlength=700).reshape(-1, 7)
    closed = weeks * [0, 0, 1, 1, 1, 1, 1]
    assert "7 cycle" in ParametricHawkes().fit(Events.from_counts(closed.ravel())).background_
    closed[:, 2] = weeks[:, :3].sum(axis=1)
    with pytest.raises(ValueError, match=r"bin\('open'\)"):
        ParametricHawkes().fit(reports := Events.from_counts(closed.ravel()))
    assert ParametricHawkes().fit(reports.bin("open")).spectral_radius_ == pytest.approx(0.7, abs=0.1)


def test_many_types_share_one_shape(rng):
    times = disturbed("episode", 0.0, 6000, rng).times[0]
    events = Events.from_times(times, types=rng.integers(30, size=len(times)), end=30)
    model = ParametricHawkes(edges="select").fit(events)
    assert model.params_["pooled_coef"].mean() == pytest.approx(1, abs=0.15) and len(model.edges_) <= 1


@pytest.mark.parametrize("name", ["sharp cycle", "episode", "unequal rows", "late start"])
@pytest.mark.parametrize("method", ["mle", "mcmc"])
def test_each_part_serves_every_verb(name, method, tmp_path):
    events = disturbed(name, 0.4, 1500, np.random.default_rng(1))
    model = ParametricHawkes(method=method, **SHORT | {"n_draws": 30, "n_warmup": 60}).fit(events)
    model.save(tmp_path / "model.hawkes")
    assert model.form_.terms and load(tmp_path / "model.hawkes").score(events) == model.score(events)
    simulated = model.simulate(events.end[0], n_sequences=60, random_state=0).n_events.mean()
    np.testing.assert_allclose([simulated, model.predict(events).mean()], events.n_events.mean(), rtol=0.3)
    assert np.isfinite(model.forecast(events[:2], 1, n_paths=50).summary()["upper"]).all()
    assert evaluation.diagnose(model, events).findings.loc["background", "verdict"] == "ok"


# ---------------------------------------------------------------- how a record begins
@pytest.mark.parametrize("kernel", ["exponential", "gamma", "power"])
def test_the_likelihood_with_earlier_events_matches_a_slow_one(kernel):
    values = [0.8] if kernel == "exponential" else [0.7, 2.0]
    lags = {"exponential": stats.expon(0, 1.25), "gamma": stats.gamma(2, 0, 0.7), "power": stats.lomax(2, 0, 0.7)}[
        kernel
    ]
    form = Form(KERNELS[kernel](), Piecewise(), offspring_terms=(Forerunners("earlier_coef", (1.5,), 6.0),))
    events = Events.from_times([[2.4, 3.1, 3.3], [0.2]], start=[2, 0], end=[5, 3])

    def intensity(time, times, since):
        earlier = 1.5 * np.exp(0.3) * (lags.cdf(time - since + 6) - lags.cdf(time - since))
        return 0.4 + 0.6 * (earlier + lags.pdf(time - times[times < time]).sum())

    slow = [
        sum(np.log(intensity(time, times, start)) for time in times)
        - integrate.quad(intensity, start, end, (times, start), points=times)[0]
        for times, start, end in zip(events.times, events.start, events.end, strict=True)
    ]
    np.testing.assert_allclose(bind(form, events).values(np.array([0.4, 0.6, *values, 0.3])), slow, atol=1e-5)


def test_an_endemic_series_has_a_past(rng):
    found = []
    for _ in range(12):
        times = with_offspring(rng, rng.uniform(-100, 300, 8000), 0.7, 300, lambda n: rng.gamma(5, 1, n))
        counts = Events.from_counts(np.bincount(times[times > 0].astype(int)))
        found.append(ratio_of(ParametricHawkes("gamma", fixed={"shape": 5, "scale": 1}).fit(counts)))
    middle, _, upper = np.transpose(found)
    assert np.median(middle) > 0.55 and np.mean(upper > 0.7) > 0.7


def test_the_falling_half_of_an_outbreak_keeps_its_reproduction_number(rng):
    counts = outbreak(np.repeat([2, 0.85], [65, 95]), rng)
    model = ParametricHawkes(**GENERATIONS, branching="smooth").fit(seen := Events.from_counts(counts[80:140]))
    np.testing.assert_allclose(model.branching_ratio_at([10, 30, 50])["mean"], 0.85, atol=0.05)
    assert model.forecast(seen, 20).summary()["mean"].item() == pytest.approx(counts[140:].sum(), rel=0.2)


def test_events_on_every_start_are_not_part_of_the_rate(rng):
    rows = [np.append(0, rng.uniform(0, 100, rng.poisson(rng.gamma(0.5, 2)))) for _ in range(300)]
    model = MixedHawkesRegressor(baseline="constant", **SHORT).fit(None, Events.from_times(rows, end=100))
    assert model.predict(None).item() == pytest.approx(np.mean(list(map(len, rows))) - 1, rel=0.1)
    assert model.params_["background_variance"] == pytest.approx(2, abs=0.7)


def test_events_on_every_start_still_excite(rng):
    seeds = [np.append(0, rng.uniform(0, 10, rng.poisson(2))) for _ in range(400)]
    rows = [with_offspring(rng, own, 0.5, 10, lambda n: rng.exponential(1, n)) for own in seeds]
    params = ParametricHawkes().fit(Events.from_times(rows, end=10)).params_
    np.testing.assert_allclose([params[name] for name in ("rate", "branching_ratio", "decay")], [0.2, 0.5, 1], rtol=0.2)


def test_a_log_of_purchases_is_forecast_from_each_first_one(rng):
    entries, rates = rng.uniform(0, 80, 400), rng.gamma(0.4, 0.02, 400)
    days = [
        np.append(at, rng.uniform(at, 540, rng.poisson(rate * (540 - at))))
        for at, rate in zip(entries, rates, strict=True)
    ]
    log = pd.DataFrame({"day": np.floor(np.concatenate(days)), "id": np.repeat(range(400), list(map(len, days)))})
    log["date"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(log["day"], "D")
    y = Events.from_frame(log[log["day"] < 270], time="date", id="id", end=pd.Timestamp("2020-09-27"))
    model = MixedHawkesRegressor(horizon=270, n_particles=32, **SHORT).fit(None, y)
    assert model.predict(None, y).sum() == pytest.approx(np.sum(log["day"] >= 270), rel=0.15)


def test_years_without_a_start_are_asked_about(rng):
    with pytest.raises(ValueError, match="start="):
        ParametricHawkes().fit(years := np.sort(rng.uniform(1990, 2020, 600)))
    assert ParametricHawkes().fit(Events.from_times(years, start=1990)).spectral_radius_ < 0.2


# ---------------------------------------------------------------- priors
def test_subjects_with_few_events_keep_their_differences(rng):
    y = Events.from_times([rng.uniform(0, 300, rng.poisson(0.6 * rng.gamma(1, 1))) for _ in range(128)], end=300)
    table = MixedHawkesRegressor(**SHORT | {"n_draws": 400}).fit(None, y).summary()
    assert table.loc["background_variance", "upper"] > 1 and table.loc["branching_ratio", "lower"] < 0.02
    assert table.loc["background_variance", "mean"] > 0.5 and table.loc["branching_ratio", "mean"] < 0.1


@pytest.mark.parametrize("baseline", ["auto", "constant"])
def test_the_prior_lets_an_outbreak_grow(rng, baseline):
    counts = Events.from_counts(outbreak(np.full(60, 2.0), rng))
    with pytest.warns(UserWarning, match="not stable"):
        model = ParametricHawkes(**GENERATIONS, baseline=baseline, method="mcmc", **SHORT).fit(counts)
    assert model.params_["branching_ratio"] == pytest.approx(1.93, abs=0.02)


def test_npb_does_not_take_the_slow_decay_of_aftershocks_for_sudden_changes():
    model = NPBHawkes(n_chains=1, n_warmup=2, n_draws=2, progress=False)
    assert model.fit(datasets.fetch_phuket().events).background_ == "smooth"
