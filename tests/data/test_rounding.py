"""Which times are rounded, and what that does to windows, cuts and conversions."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import kstest

from hawkes_est import Events, ResolutionWarning, TiedEventsWarning, read_events
from hawkes_est.data.rounding import mostly_on_grid
from hawkes_est.models.base import as_events

CELLS = np.sort(np.append(0, np.random.default_rng(0).integers(0, 400, 599)))
DAYS = pd.Timestamp("2021-03-01") + pd.to_timedelta(CELLS, "D")


def counts_per_cell(events):
    return events.bin(events.resolution).counts[0]


@pytest.mark.parametrize("origin", [0.0, 0.3, 1.7e9])
@pytest.mark.parametrize("step", [1, 7, 0.01, 0.001, 0.25, 1 / 30])
def test_a_grid_with_ties_is_found_and_every_event_keeps_its_cell(step, origin):
    events = Events.from_times(origin + step * CELLS, start=origin)
    assert_allclose(events.resolution, step, rtol=1e-7)
    assert_allclose(events.end[0] - origin, step * (CELLS[-1] + 1), atol=1e-3 * step)
    assert_array_equal(counts_per_cell(events), np.bincount(CELLS))
    blocks = events.split(7)
    edges = np.rint((np.append(blocks.start, blocks.end[-1]) - origin) / step)
    assert_array_equal(blocks.n_events, np.diff(np.searchsorted(CELLS, edges)))
    assert_allclose(blocks.start - origin, step * edges[:-1], atol=1e-3 * step)


@pytest.mark.parametrize("resolution", ["auto", 0.001])
def test_stamps_minus_their_start_keep_their_cells(resolution):
    events = Events.from_times((1.7e9 + CELLS / 1000) - 1.7e9, resolution=resolution)
    assert_array_equal(events.times[0], CELLS / 1000)


def test_times_without_both_a_grid_and_ties_stay_exact():
    assert Events.from_times(np.arange(100)).resolution == 0
    loose = np.random.default_rng(1).uniform(0, 100, 50)
    for times in ([1, 1, 2], np.repeat(loose, 2), np.append(np.arange(1000), np.arange(19)), [3] * 9):
        with pytest.warns(TiedEventsWarning):
            assert Events.from_times(times).resolution == 0
    with pytest.warns(TiedEventsWarning):
        assert Events.from_times(DAYS, resolution=0).resolution == 0


@pytest.mark.parametrize(("unit", "day"), [(None, 1), ("h", 24), ("weeks", 1 / 7)])
def test_dates_are_days_or_weeks(unit, day):
    assert Events.from_times(["2021-03-01", "2021-03-08"], unit=unit).resolution == day
    mondays = Events.from_times(pd.date_range("2021-03-01", periods=5, freq="7D"), start="2021-02-19", unit=unit)
    assert_allclose([mondays.resolution, mondays.start[0], mondays.end[0]], np.array([7, 3, 45]) * day)
    assert "rounded to 1 week" in repr(mondays)


def test_stamps_to_the_minute():
    events = Events.from_times(pd.Timestamp("2021-03-01 09:07") + pd.to_timedelta(CELLS, "min"))
    assert "rounded to 1 minute" in repr(events)
    assert_array_equal(counts_per_cell(events), np.bincount(CELLS))


def test_the_window_is_whole_cells_with_every_event():
    dates = ["2021-03-01", "2021-03-04"]
    ends = [None, "2021-03-04", "2021-03-05", "2021-03-06", "2021-03-06 23:59"]
    assert [Events.from_times(dates, end=end).end[0] for end in ends] == [4, 4, 4, 5, 6]
    assert Events.from_times(dates, start="2021-03-01 12:00").exposure[0] == 4
    assert Events.from_times(dates, start="2021-02-27 12:00").exposure[0] == 5
    with pytest.raises(ValueError, match="outside the window"):
        Events.from_times(dates, end="2021-03-03")


def test_midnights_across_a_clock_change():
    local = DAYS.tz_localize("Europe/Berlin")
    events = Events.from_times(local)
    assert_array_equal(events.times[0], CELLS)
    assert (events.to_frame()["time"] == local).all()
    assert events.after(pd.Timestamp("2021-06-30 22:00", tz="UTC")).start[0] == 122
    assert Events.concat([events, Events.from_times(local[300:])]).times[1].tolist() == CELLS[300:].tolist()
    with pytest.warns(UserWarning, match="converted from another time zone"):
        Events.from_times(local.tz_convert("UTC"))


def test_a_given_resolution_floors():
    events = Events.from_times(
        [0.7, 2.9, 2.1], types=["a", "a", "b"], start=0.5, end=5.5, resolution=1, marks={"m": [1, 2, 3]}
    )
    assert (events.times[0].tolist(), events.start[0], events.end[0]) == ([0, 2, 2], 0, 6)
    assert (events.types[0].tolist(), events.marks["m"].tolist()) == (["a", "a", "b"], [1, 2, 3])
    stamps = pd.to_datetime(["2021-03-27 23:30", "2021-03-29 00:30"]).tz_localize("Europe/Berlin")
    days = Events.from_times(stamps, end="2021-03-29", resolution="1D")
    assert days == Events.from_times(stamps.normalize())


@pytest.mark.parametrize(
    ("resolution", "message"),
    [(-1, "positive"), (np.nan, "positive"), (None, "'auto'"), ("month", "bin"), (50, "wider"), (1e-20, "resolve")],
)
def test_bad_resolutions(resolution, message):
    with pytest.raises(ValueError, match=message):
        Events.from_times([1.5, 7.0], resolution=resolution)


def test_gaps_become_whole_cells_without_hiding_an_event():
    events = Events.from_times([2.0, 6.7], end=9, gaps=[(2, 6.5)], resolution=1)
    assert events.gaps[0].tolist() == [[3, 6]]
    with pytest.warns(UserWarning, match="no whole cell"):
        Events.from_times([2.0], end=9, gaps=[(4.2, 4.8)], resolution=1)


def test_cuts_fall_on_edges_and_leave_times_on_their_side():
    events = Events.from_times(CELLS)
    assert events.before(10.2) == events.before(11) and events.after(10.2) == events.after(11)


def test_jitter_spreads_every_event():
    events = Events.from_times(DAYS, marks={"day": CELLS})
    spread = events.jitter(0)
    assert spread.resolution == 0 and kstest(spread.times[0] % 1, "uniform").pvalue > 0.01
    assert_array_equal(np.floor(spread.times[0]), spread.marks["day"])


def test_bins_that_divide_cells_warn():
    with pytest.warns(ResolutionWarning, match="multiple"):
        Events.from_times(DAYS).bin(2.5)


def test_joining_resolutions():
    days = Events.from_times(CELLS)
    assert Events.concat([days, Events.from_times([1, 2, 4])]).resolution == 1
    with pytest.warns(UserWarning, match="rounded down"):
        joined = Events.concat([Events.from_times([1.25, 2.5], resolution=0.25), days])
    assert (joined.resolution, joined.times[0].tolist(), joined.end[0]) == (1, [1, 2], 3)
    with pytest.warns(UserWarning, match="taken as exact"):
        joined = Events.concat([Events.from_times([1], resolution=1), Events.from_times([0.5, 1.5])])
    assert (joined.resolution, joined.times[1].tolist()) == (0, [0.5, 1.5])


def test_bare_dates_continue_a_rounded_record():
    cut = int(np.flatnonzero(np.diff(CELLS) == 0)[100]) + 1
    later = as_events(DAYS[cut:], Events.from_times(DAYS[:cut]))
    assert later == Events.from_times(DAYS).after(CELLS[cut] + 1)


def test_months():
    events = Events.from_times(DAYS)
    assert_array_equal(events.bin("month").counts[0], DAYS.to_period("M").value_counts().sort_index())
    firsts = DAYS.to_period("M").to_timestamp()
    monthly = Events.from_times(firsts)
    assert monthly.has_counts and not Events.from_times(firsts, resolution="1D").has_counts
    assert_array_equal(monthly.bin("month").counts[0], events.bin("month").counts[0])
    series = pd.Series([3, 1], pd.to_datetime(["2021-01-15", "2021-03-20"]))
    assert Events.from_counts(series, width="month").flat.bins.tolist() == [[0, 31], [31, 59], [59, 90]]
    with pytest.raises(ValueError, match="need dates"):
        Events.from_times([1.0, 50.0]).bin("month")


def test_mostly_on_grid():
    rng = np.random.default_rng(2)
    moved = CELLS + np.append(False, np.diff(CELLS) == 0) * rng.random(len(CELLS))
    assert mostly_on_grid(Events.from_times(moved)) == 1
    assert mostly_on_grid(Events.from_times(np.unique(np.round(rng.uniform(0, 400, 600), 4)))) == 0


def test_mixed_date_formats():
    text = "t\n2021-04-02\n13/04/2021\n04/14/2021\n03/04/2021\n"
    with pytest.warns(UserWarning, match="line 5.*month first"):
        assert read_events(io.StringIO(text), time="t", date_format="mixed").origin == pd.Timestamp("2021-03-04")
    assert read_events(io.StringIO(text), time="t", date_format="mixed", dayfirst=True).times[0].tolist() == [
        0,
        1,
        11,
        12,
    ]


def test_dates_out_of_the_usual_range():
    assert Events.from_times([pd.Timestamp("1611-03-04"), pd.Timestamp("1611-03-06")]).times[0].tolist() == [0, 2]
    with pytest.raises(ValueError, match="too many days"):
        Events.from_times(["2021-03-04 10:00"], end=1.1e18).to_frame()
