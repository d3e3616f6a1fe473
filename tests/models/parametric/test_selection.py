"""Smooth and automatic backgrounds."""

import numpy as np
import pandas as pd
import pytest

from hawkes_est import Events, ParametricHawkes, datasets, load
from hawkes_est.inference.flexible import part_of


def hawkes_times(background, ratio, end, seed, peak=4.0):
    rng = np.random.default_rng(seed)
    proposed = rng.uniform(0, end, rng.poisson(peak * end))
    generations = [proposed[peak * rng.random(len(proposed)) < background(proposed)]]
    while len(generations[-1]):
        parents = np.repeat(generations[-1], rng.poisson(ratio, len(generations[-1])))
        generations.append(parents + rng.exponential(0.5, len(parents)))
    times = np.sort(np.concatenate(generations))
    return times[times < end]


def rising(t):
    return 0.3 + 1.4 * t / 500


def weekly(t):
    return 2 * np.exp(0.6 * np.cos(2 * np.pi * t / 7))


@pytest.fixture(scope="module")
def trending():
    events = Events.from_times(hawkes_times(rising, 0.3, 500, 0), end=500)
    return events, ParametricHawkes().fit(events)


def test_a_trend_is_found_and_named(trending):
    _, model = trending
    table = model.summary()
    assert table.columns.name == "background: smooth"
    assert table.index.tolist() == ["rate", "branching_ratio", "decay", "trend_df"]
    assert table.loc["branching_ratio", "lower"] < 0.3 < table.loc["branching_ratio", "upper"] < 0.5
    at = np.linspace(25, 475, 10)
    band = model.background_intensity(at, level=0.995)  # 95% for the ten together
    assert (band["lower"] < rising(at)).all() and (rising(at) < band["upper"]).all()
    assert band["upper"].iloc[0] < band["lower"].iloc[-1]


def test_the_background_keeps_its_last_level(trending):
    levels = trending[1].background_intensity([500, 600, 1e5])["mean"]
    np.testing.assert_allclose(levels, levels.iloc[0])


def test_the_criteria_count_effective_parameters(trending):
    events, model = trending
    effective = model.effective_parameters_["trend_coef"]
    assert 1 < effective < len(model.params_["trend_coef"]) / 2
    assert model.aic_ == pytest.approx(2 * (3 + effective) - 2 * model.log_likelihood_)
    assert model.bic_ - model.aic_ == pytest.approx((3 + effective) * (np.log(events.n_events[0]) - 2))


def test_a_fit_can_be_rebuilt_and_saved(trending, tmp_path):
    events, model = trending
    by_knots = ParametricHawkes.from_params(baseline="smooth", knots=model.knots_, **model.params_)
    for other in by_knots, ParametricHawkes.from_params(like=model, **model.params_):
        assert other.score(events) == pytest.approx(model.score(events))
    model.save(tmp_path / "model.hawkes")
    pd.testing.assert_frame_equal(load(tmp_path / "model.hawkes").summary(0.8), model.summary(0.8))
    for baseline in "smooth", "auto":
        with pytest.raises(ValueError, match="like=fit"):
            ParametricHawkes.from_params(baseline=baseline, **model.params_)


def test_steady_data_get_the_constant_fit():
    events = ParametricHawkes.from_params(rate=0.5, branching_ratio=0.5, decay=2.0).simulate(500, random_state=0)
    model = ParametricHawkes(baseline="auto").fit(events)
    assert model.background_ == "constant"
    assert model.params_ == pytest.approx(ParametricHawkes().fit(events).params_, rel=1e-3)


def test_clear_slow_excitation_is_not_taken_for_background():
    truth = ParametricHawkes.from_params(kernel="gamma", rate=0.2, branching_ratio=0.9, shape=60.0, scale=0.2)
    model = ParametricHawkes("gamma", baseline="auto").fit(truth.simulate(200, random_state=0))
    assert model.params_["shape"] * model.params_["scale"] == pytest.approx(12, rel=0.1)


@pytest.mark.parametrize("observed", ["exact", "rounded", "counts"])
def test_dates_bring_the_weekly_cycle(observed):
    start = pd.Timestamp("2021-03-01")
    dates = start + pd.to_timedelta(hawkes_times(weekly, 0.0, 280, 1), "D")
    events = Events.from_times(dates.floor("D") if observed == "rounded" else dates, start=start)
    events = events.bin("1D") if observed == "counts" else events
    model = ParametricHawkes(None, "auto").fit(events)
    assert model.form_.terms["cycle_coef"].titles == ("7D",)
    assert ParametricHawkes.from_params(like=model, **model.params_).score(events) == pytest.approx(model.score(events))


def test_each_type_has_its_own_trend():
    up, down = hawkes_times(rising, 0.3, 500, 2), hawkes_times(lambda t: rising(500 - t), 0.0, 500, 3)
    events = Events.from_times(np.append(up, down), types=["up"] * len(up) + ["down"] * len(down), end=500)
    model = ParametricHawkes(baseline="auto").fit(events)
    rises = dict(zip(model.type_names_, model.params_["trend_coef"].sum(axis=1), strict=True))
    assert rises["down"] < -0.7 and rises["up"] > 0.7
    assert model.summary().loc["branching_ratio[up, up]", "estimate"] == pytest.approx(0.3, abs=0.12)


def test_the_coal_mine_disasters_hardly_trigger_each_other():
    assert ParametricHawkes(baseline="auto").fit(datasets.load_coal().events).params_["branching_ratio"] < 0.12


@pytest.mark.parametrize("resolution", [0.0, 0.25])
def test_a_part_of_large_data_has_the_same_rate_and_its_marks(resolution):
    times = np.sort(np.random.default_rng(0).uniform(0, 20_000, 40_000))
    times = np.floor(times * 4) / 4 if resolution else times
    part = part_of(Events.from_times(times, end=20_000, marks={"copy": times}, resolution=resolution), 4000)
    assert part.n_events.sum() / part.exposure.sum() == pytest.approx(2, rel=0.06)
    assert part.n_events.sum() < 6000
    np.testing.assert_array_equal(part.marks["copy"], part.flat.times)


def test_what_is_chosen_cannot_be_held(trending):
    with pytest.raises(ValueError, match="chosen from the data"):
        ParametricHawkes(baseline="smooth", fixed={"trend_coef": 0.0}).fit(trending[0])
