"""Legal input that would give a wrong fit draws a warning, and sound input draws none."""

import ast
import re
import warnings

import numpy as np
import pandas as pd
import pytest

from hawkes_est import Events, datasets
from hawkes_est.data import plausibility
from hawkes_est.data.clock import Clock

pytestmark = pytest.mark.filterwarnings("error", "ignore::hawkes_est.TiedEventsWarning")
NEW_YEAR = pd.Timestamp("2021-01-01")


def dates(days):
    return (NEW_YEAR + pd.to_timedelta(np.asarray(days), "D")).round("s").as_unit("us")


def hawkes(rng, n_immigrants, ratio, lag, end=365.0):
    """Sorted times of a Hawkes process with at least one event, generation by generation."""
    generations = [rng.uniform(0, end, 1 + rng.poisson(n_immigrants - 1))]
    while len(generations[-1]):
        parents = np.repeat(generations[-1], rng.poisson(ratio, len(generations[-1])))
        children = parents + lag(rng, len(parents))
        generations.append(children[children < end])
    return np.sort(np.concatenate(generations))


def cohort(entries, seed=0):
    rng = np.random.default_rng(seed)
    records = [hawkes(rng, 15, 0.5, lambda rng, n: rng.exponential(0.5, n), 60) for _ in entries]
    return pd.concat(
        pd.DataFrame({"who": who, "t": entry + times, "entry": entry, "exit": entry + 60})
        for who, (entry, times) in enumerate(zip(entries, records, strict=True))
    )


def with_dates(frame):
    return frame.assign(**{name: dates(frame[name]) for name in ("t", "entry", "exit")})


@pytest.mark.parametrize("convert", [with_dates, pd.DataFrame])
@pytest.mark.parametrize("entries", [np.arange(10) * 30.0, np.arange(10) * 8.0, [0, 200], [0] * 30 + [300]])
def test_own_entry_dates_need_start(entries, convert):
    frame = convert(cohort(entries))
    if convert is with_dates:
        assert Events.from_frame(frame, time="t", id="who", end="exit").exposure.max() < 60
    else:
        with pytest.warns(UserWarning, match="No start was given.*name of a column"):
            Events.from_frame(frame, time="t", id="who", end="exit")
    np.testing.assert_allclose(Events.from_frame(frame, time="t", id="who", start="entry", end="exit").exposure, 60)


def test_several_rows_need_end():
    frame = cohort([0] * 5)
    with pytest.warns(UserWarning, match="No end was given.*name of a column"):
        Events.from_frame(frame, time="t", id="who")
    with pytest.warns(UserWarning, match="No end was given"):
        Events.from_times([[1, 2], [1, 5]])
    assert Events.from_frame(frame, time="t", id="who", end="exit").exposure.tolist() == [60] * 5


@pytest.mark.parametrize("dated", [False, True])
def test_a_sparse_log_without_an_end_has_the_true_rate_or_asks(dated):
    rng = np.random.default_rng(0)
    log = pd.DataFrame({"who": rng.integers(300, size=1500), "t": rng.uniform(0, 100, 1500)})
    left_early = log.assign(t=log["t"] * rng.random(300)[log["who"]])
    log, left_early = (with_dates(each.assign(entry=0, exit=0)) if dated else each for each in (log, left_early))
    events = Events.from_frame(log, time="t", id="who")
    np.testing.assert_allclose(events.n_events.sum() / events.exposure.sum(), 0.05, rtol=0.04)
    with pytest.raises(ValueError, match="No end was given") as refusal:
        Events.from_frame(left_early, time="t", id="who")
    end = ast.literal_eval(re.search("pass end=(.*) or later", str(refusal.value))[1])
    assert len(set(Events.from_frame(left_early, time="t", id="who", end=end).end)) == 1


def test_late_entry_in_arrays_and_its_way_out():
    rows = [group["t"] for _, group in cohort([0, 100, 200]).groupby("who")]
    with pytest.warns(UserWarning, match="No start was given.*start=0.0"):
        Events.from_times(rows, end=260)
    assert Events.from_times(rows, start=0.0, end=260).start.tolist() == [0, 0, 0]


def test_a_rate_that_rises_from_zero_is_no_late_entry():
    rng = np.random.default_rng(0)
    assert len(Events.from_times([10 * rng.random(30) ** (1 / 4) for _ in range(50)], end=10)) == 50


@pytest.mark.parametrize(
    "typos",
    [
        ["2201-03-04"],
        ["9999-12-31"],
        ["1900-01-01"],
        ["0001-01-01"],
        ["2012-06-01"],
        ["1970-01-01"] * 9,
        ["1900-01-01", "2201-03-04"],
        ["2201-03-04", "9999-12-31"],
    ],
)
@pytest.mark.parametrize("n_events", [40, 2000])
def test_outlying_date_is_named(typos, n_events):
    days = dates(np.random.default_rng(0).uniform(0, 365, n_events)).to_numpy()
    frame = pd.DataFrame({"t": np.insert(days, 5, np.array(typos, "M8[us]"))})
    frame.index = pd.RangeIndex(2, len(frame) + 2, name="line")
    with pytest.warns(UserWarning, match=rf"{typos[0].lstrip('0')} \(line 7\).*mistyped year"):
        Events.from_frame(frame, time="t")


def test_nanosecond_dates_may_lie_three_centuries_apart():
    times = pd.DatetimeIndex(["1900-01-01", "2021-01-05 03:00", "2201-01-01"]).as_unit("ns")
    events = Events.from_times(times, start=times[0], end=times[-1], resolution=0)
    assert events.times[0].tolist() == [0, 44_199.125, 109_938]
    assert events.clock.to_display(events.times[0]).tolist() == times.tolist()


@pytest.mark.parametrize(("shift", "stray"), [(0, 999), (0, 99999), (0, 36500), (1.7e9, 0), (2000, 20)])
def test_outlying_number_and_its_way_out(shift, stray):
    times = np.append(shift + np.random.default_rng(0).uniform(0, 30 if shift else 365, 60), stray)
    with pytest.warns(UserWarning, match=rf"time {stray} \(position 60\) lies far"):
        Events.from_times(times)
    assert Events.from_times(times, start=-1, end=times.max() + 1).n_events[0] == 61


def test_outlying_bounds_and_diary_lines():
    frame = with_dates(cohort([0, 10, 20, 30]))
    frame.loc[frame["who"] == 2, "exit"] = pd.Timestamp("9999-12-31")
    with pytest.warns(UserWarning, match=r"9999-12-31 \(the end of row 2\)"):
        Events.from_frame(frame, time="t", id="who", start="entry", end="exit")
    diary = pd.DataFrame({"t": ["2021-03-01", "2201-03-02", "2021-03-03"], "n": 1}, pd.Index([2, 3, 4], name="line"))
    with pytest.warns(UserWarning, match=r"2201-03-02 \(line 3\)"):
        Events.from_frame(diary, time="t", count="n")


@pytest.mark.parametrize(
    ("values", "spelling"),
    [
        ([20210227, 20210228, 20210301], "%Y%m%d"),
        ([210227, 210228, 210301], "%y%m%d"),
        ([202052, 202053, 202101], "%G%V%u"),
        ([202011, 202012, 202101], "%Y%m"),
        ([27022021, 28022021, 1032021], "%d%m%Y"),
        ([202102272359, 202102280001, 202102280002], "%Y%m%d%H%M"),
    ],
)
@pytest.mark.parametrize("kind", [int, float, str])
def test_integers_that_spell_dates(values, spelling, kind):
    values = [kind(value) for value in values]
    for build in [
        lambda: Events.from_times(values),
        lambda: Events.from_frame({"t": values}, time="t"),
        lambda: Events.from_frame({"t": values, "n": 1}, time="t", count="n"),
    ]:
        with pytest.raises(ValueError, match=f"look like dates.*format='{spelling}'"):
            build()


def test_advice_on_integer_dates_works():
    def text(values):
        return pd.Series(values).astype("Int64").astype("string")

    days = pd.to_datetime(text([20210227.0, 20210228.0, 20210301.0]), format="%Y%m%d")
    weeks = pd.to_datetime(text([202052, 202053, 202101]) + "1", format="%G%V%u")
    for index in (days, weeks):
        assert Events.from_counts(pd.Series([2, 0, 1], index)).counts[0].tolist() == [2, 0, 1]
    with pytest.raises(ValueError, match="index of counts.*look like dates"):
        Events.from_counts(pd.Series([2, 0, 1], [20210227, 20210228, 20210311]))


NIGHT = ["22:10:00", "22:50:00", "23:20:00", "23:55:00", "00:05:00", "01:30:00"]


@pytest.mark.parametrize(
    "times",
    [pd.to_timedelta(NIGHT), pd.to_datetime(NIGHT, format="%H:%M:%S"), pd.to_timedelta(NIGHT) / pd.Timedelta("1h")],
)
def test_times_of_day_that_pass_midnight(times):
    with pytest.raises(ValueError, match=r"midnight: 23:55 is followed by 00:05 \(position 4\)"):
        Events.from_times(times)
    assert Events.from_times(times.sort_values()).n_events[0] == 6


def test_clock_times_are_refused_with_a_way_out():
    times = pd.Series(pd.to_datetime(NIGHT, format="%H:%M:%S").time)
    with pytest.raises(ValueError, match="times of day.*to_timedelta"):
        Events.from_times(times)
    joined = pd.to_datetime(["2021-03-01"] * 4 + ["2021-03-02"] * 2) + pd.to_timedelta(times.astype(str))
    assert Events.from_times(joined, unit="min").end[0] == 200


def test_running_totals():
    counts = np.random.default_rng(0).poisson(2, (3, 40))
    revised = counts[0].cumsum()
    revised[20] -= 9
    for totals in [counts.cumsum(axis=1), revised, [counts[0], counts[1].cumsum()], [1, 3, 3, 4, 8, 9, 12]]:
        with pytest.warns(UserWarning, match="cumulative"):
            Events.from_counts(totals)
    with pytest.warns(UserWarning, match="cumulative"):
        Events.from_frame({"t": dates(range(40)), "n": counts[0].cumsum()}, time="t", count="n")
    assert Events.from_counts(np.diff(counts.cumsum(axis=1), prepend=0)) == Events.from_counts(counts)


LAGS = {
    "brief": lambda rng, n: rng.exponential(0.01, n),
    "long": lambda rng, n: rng.exponential(3, n),
    "power law": lambda rng, n: 0.01 * rng.pareto(0.3, n),
}


def false_alarms(rng, n_immigrants, ratio, lag):
    """Whether each of six ways to hand over sound data draws a warning."""
    rows = [hawkes(rng, n_immigrants, ratio, lag) for _ in range(rng.choice([2, 5, 20]))]
    alarms = []
    for build in [
        lambda: Events.from_times(rows[0]),
        lambda: Events.from_times(dates(rows[0])),
        lambda: Events.from_times(np.round(rows[0] * 1e3).astype(int)),
        lambda: Events.from_times(rows, end=365),
        lambda: Events.from_times([dates(row) for row in rows], end="2022-01-01"),
        lambda: Events.from_counts(np.histogram(rows[0], rng.choice([12, 52, 365]), (0, 365))[0]),
    ]:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            build()
        alarms.append(any("tied with" not in str(warning.message) for warning in caught))
    return alarms


@pytest.mark.parametrize("lag", LAGS)
def test_sound_hawkes_data_seldom_draw_a_warning(lag):
    rng = np.random.default_rng(0)
    settings = [(n_immigrants, ratio) for n_immigrants in (5, 20, 100) for ratio in (0, 0.5, 0.9)]
    assert np.mean([false_alarms(rng, *setting, LAGS[lag]) for setting in settings * 6]) < 0.01


@pytest.mark.parametrize("name", [name for name in dir(datasets) if name.startswith(("load_", "fetch_"))])
def test_bundled_data_draw_no_warning(name):
    options = {"download_if_missing": False} if name.startswith("fetch_") else {}
    assert getattr(datasets, name)(**options).events.n_events.sum() > 0


@pytest.mark.parametrize("seed", range(5))
def test_simulated_diaries_draw_no_warning(seed):
    frame = datasets.make_seizure_diaries(12, max_days=90, random_state=seed)[1].to_frame()
    assert len(Events.from_frame(frame.assign(time=dates(frame["time"])), time="time", id="id", count="count")) == 12


@pytest.mark.parametrize("seed", range(30))
def test_the_sample_of_many_times_hides_no_outlier(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    bulk = np.round(rng.gamma(0.3, size=4000).cumsum(), rng.integers(-1, 3))
    strays = bulk[-1] * (1 + 10 ** rng.uniform(0, 3)) + rng.uniform(0, bulk[-1] / 9, rng.choice([0, 1, 3, 150]))
    times, start = rng.permutation(np.append(bulk, strays)), [None, 0.0][seed % 2]
    found = plausibility.outlying(times, Clock(), start)
    monkeypatch.setattr(plausibility, "_cannot_stray", lambda *_: False)
    assert (found == plausibility.outlying(times, Clock(), start)).all()
