"""The test of no triggering, on every kind of data. Its size and power are in validation/triggering.py."""

import numpy as np
import pandas as pd
import pytest

from hawkes_est import Events, ParametricHawkes, ResolutionWarning
from hawkes_est.evaluation import excitation_test

HAWKES = ParametricHawkes.from_params(rate=0.5, branching_ratio=0.6, decay=0.7)
KINDS = {
    "exact": lambda times: Events.from_times(times, end=600),
    "rounded": lambda times: Events.from_times(np.floor(times), end=600, resolution=1),
    "finely rounded": lambda times: Events.from_times(np.floor(times * 1000) / 1000, end=600, resolution=0.001),
    "counts": lambda times: Events.from_times(times, end=600).bin(1),
    "untracked": lambda times: Events.from_counts(
        np.where(np.arange(600) % 9 == 4, np.nan, np.bincount(times.astype(int), minlength=600))
    ),
    "gaps": lambda times: Events.from_times(times[(times < 100) | (times > 200)], end=600, gaps=[(100, 200)]),
    "blocks with history": lambda times: Events.from_times(times, end=600).split(5),
    "types": lambda times: Events.from_times(times, end=600, types=np.arange(len(times)) % 2),
}


def p_value(events, **options):
    return excitation_test(events, n_boot=39, random_state=0, **options).p_value


@pytest.mark.parametrize("kind", KINDS)
def test_triggering_is_found_and_a_trend_is_not(kind):
    assert p_value(KINDS[kind](HAWKES.simulate(600, random_state=0).times[0])) == 1 / 40
    trends = [np.sort(600 * np.random.default_rng(seed).beta(1.5, 1, 500)) for seed in range(5)]
    assert np.median([p_value(KINDS[kind](times)) for times in trends]) > 0.1


@pytest.mark.parametrize(("n_rows", "n_bins"), [(1, 150), (60, 4)])
def test_overdispersion_is_named_and_not_called_triggering(n_rows, n_bins):
    rng = np.random.default_rng(0)
    means = rng.gamma(2, 5, (40, n_rows, 1)) * rng.gamma(1, 1, (40, n_rows, n_bins))
    with pytest.warns(ResolutionWarning, match="overdispersion"):
        found = np.array([p_value(Events.from_counts(list(counts))) for counts in rng.poisson(means)])
    assert np.sum(found <= 0.05) <= 6  # the 99.7% point of Binomial(40, 0.05)


@pytest.mark.parametrize("end", [600, 60_000])
def test_batches_of_rounded_times_get_a_word(end):
    days = np.random.default_rng(0).choice(end, 150, replace=False)
    with pytest.warns(ResolutionWarning, match="within their bins"):
        result = excitation_test(Events.from_times(np.repeat(days, 2), end=end, resolution=1), random_state=0)
    assert result.p_value < 0.05 < result.p_value_across_bins


def test_dated_events_are_offered_the_calendar():
    rng = np.random.default_rng(0)
    hours = 24 * rng.integers(60, size=800) + rng.normal(13, 3, 800) % 24
    events = Events.from_times(pd.Timestamp("2024-01-01") + pd.to_timedelta(hours, unit="h"))
    result = excitation_test(events, random_state=0)
    assert 1 in result.periods
    assert p_value(np.sort(hours)) < 0.05 < result.p_value


def test_covariates_join_the_null():
    rng = np.random.default_rng(0)
    is_wet = np.repeat(rng.random(200) < 0.3, 3)
    weather = pd.DataFrame({"day": np.arange(600), "weather": np.where(is_wet, "wet", "dry"), "height": 3.0})
    series = [Events.from_counts(rng.poisson(1 + 4 * is_wet)) for _ in range(40)]
    assert p_value(series[0]) < 0.05
    series = [events.with_covariates(weather, time="day") for events in series]
    assert "(weather)" in excitation_test(series[0], random_state=0).background
    assert sum(p_value(events) <= 0.05 for events in series) <= 6  # the 99.7% point of Binomial(40, 0.05)


def test_the_unit_of_time_changes_only_the_time_scale():
    times = HAWKES.simulate(200, random_state=1).times[0]
    days, seconds = (excitation_test(times * factor, random_state=0) for factor in (1, 65536))
    assert seconds.statistic == pytest.approx(days.statistic, rel=1e-3)
    assert seconds.time_scale == pytest.approx(65536 * np.array(days.time_scale))


@pytest.mark.parametrize(
    ("events", "options", "message"),
    [
        (Events.from_times([[1.0], []], end=5), {}, "two events"),
        (Events.from_counts([[4], [7]]), {}, "finer counts"),
        (Events.from_counts([4, 7, 1]), {"cycles": [2]}, "cannot show"),
        ([1.0, 2.0], {"n_boot": 0}, "n_boot"),
    ],
)
def test_bad_input_is_refused(events, options, message):
    with pytest.raises(ValueError, match=message):
        excitation_test(events, **options)
