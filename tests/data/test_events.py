"""The Events container: construction, refusals, limits and resolution."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_equal

from hawkes_est import Events, TiedEventsWarning, limits

pytestmark = pytest.mark.filterwarnings("error")
EPOCH = 1_700_000_000_000_000_001


@pytest.mark.parametrize(
    "times",
    [
        [3, 1, 2],
        (3.0, 1.0, 2.0),
        range(1, 4),
        np.array([[3], [1], [2]]),
        np.array([3, 1, 2], np.uint8),
        pd.Series([3, 1, 2], [7, 7, 5]),
        pd.Series([3, 1, 2], dtype="Int64"),
        pd.DataFrame({"t": [3, 1, 2]}),
        ["3", "1", "2.0"],
        np.array([3, 1, 2], np.float32),
    ],
)
def test_containers_give_one_sorted_row(times):
    assert_equal(Events.from_times(times).times, [[1.0, 2.0, 3.0]])


def test_events_share_no_memory_with_their_input():
    times, counts = np.array([1.0, 2.0]), np.array([1.0, 2.0])
    exact, binned = Events.from_times(times), Events.from_counts(counts)
    times[0] = counts[0] = 0
    assert (exact.times[0][0], binned.counts[0][0]) == (1, 1)
    with pytest.raises(ValueError, match="read-only"):
        exact.times[0][0] = 0


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Events.from_times([[1], [2, np.nan]], ids=["a", "b"]), r"row 1 \(id 'b'\).*NaN"),
        (lambda: Events.from_times([1, 9], end=5), "9 lies outside"),
        (lambda: Events.from_times([-1, 2]), "-1 lies outside"),
        (lambda: Events.from_times([]), "Pass end"),
        (lambda: Events.from_times([], start=3, end=2), "before its start"),
        (lambda: Events.from_times([1], end=np.inf), "finite"),
        (lambda: Events.from_times([1, 3], gaps=[(0.5, 2)]), "inside a gap"),
        (lambda: Events.from_times([1, 3], gaps=[(2, 4)]), "not a stretch of the window"),
        (lambda: Events.from_times([1, 3], gaps=[(1, 2, 3)]), "pairs"),
        (lambda: Events.from_times([1, 3], types=["a"]), "2 times but 1 types"),
        (lambda: Events.from_times([1, 3], types=["a", None]), "no type"),
        (lambda: Events.from_times([[1], [3]], end=[4, 5, 6]), "end has 3 entries"),
        (lambda: Events.from_times([True, False]), "numbers or dates"),
        (lambda: Events.from_times(["1", "2", "x"]), "'x' at position 2"),
        (lambda: Events.from_times([1.0], start="2021-03-01"), "one kind"),
        (lambda: Events.from_times([1.0], end="2021-03-01"), "one kind"),
        (lambda: Events.from_times(["2021-03-01", "2021-03-02T00:00Z"]), "with and without a time zone"),
        (lambda: Events.from_times(["2021-03-01"], unit="laps"), "unit of time"),
        (lambda: Events.from_counts([[1], [0, -2]]), "row 1: bin 1"),
        (lambda: Events.from_counts([1, 2], edges=[0, 1]), "3 edges"),
        (lambda: Events.from_counts([1, 2], edges=[0, 2, 1]), "increasing"),
        (lambda: Events.from_counts([1], width=0), "width must be positive"),
        (lambda: Events.from_counts([1, 2]).before(0.5), "inside a bin"),
        (lambda: Events.from_counts([1, 2]).bin(0.5), "divide its counts"),
        (lambda: Events.from_times([1]).after(np.nan), "NaN"),
        (lambda: Events.from_times([1]).split(0), "n_blocks"),
        (lambda: Events.from_times([1], types=["a"]).with_type_names(["b"]), r"\['a'\] are not among"),
        (lambda: Events.concat([]), "at least one"),
        (lambda: np.asarray(Events.from_times([1]), float), "not an array of numbers"),
    ],
)
def test_refusals(build, message):
    with pytest.raises(ValueError, match=message):
        build()


TABLE = pd.DataFrame(
    {"id": ["a", "a"], "t": [1.0, 2.5], "u": [2.0, 4.0], "n": [1, 2], "far": [1, np.inf], "huge": 1e30}
)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"time": "time"}, "no column 'time'"),
        ({"time": "t", "id": "id", "end": "u"}, "2 different values"),
        ({"time": "t", "width": 2}, "width belongs to a diary"),
        ({"time": "t", "count": "n", "marks": "n"}, "as covariates"),
        ({"time": "t", "count": "n"}, "right width"),
        ({"time": "n", "count": "n", "end": 2}, "outside the window"),
        ({"time": "huge", "count": "n"}, "cannot resolve a width"),
        ({"time": "far", "count": "n"}, "infinite in line 1"),
    ],
)
def test_table_refusals(columns, message):
    with pytest.raises(ValueError, match=message):
        Events.from_frame(TABLE, **columns)


def test_intervals():
    spells = pd.DataFrame({"id": [2, 1, 1], "a": [0, 6, 0], "b": [4, 9, 5], "ill": [0, 0, 1]})
    columns = {"id": "id", "start": "a", "stop": "b", "event": "ill"}
    events = Events.from_intervals(spells, **columns)
    assert_equal([events.times, events.gaps[0], events.exposure], [[[5], []], [[5, 6]], [8, 4]])
    for change, message in [({"a": [0, 4, 0]}, "overlap"), ({"a": [5, 6, 0]}, "line 0"), ({"ill": 2}, "0 or 1")]:
        with pytest.raises(ValueError, match=message):
            Events.from_intervals(spells.assign(**change), **columns)


def test_ties_are_kept_with_one_warning():
    with pytest.warns(TiedEventsWarning, match="from_counts") as caught:
        events = Events.from_times([[1, 1, 2], [2, 2]])
    assert len(caught) == 1 and events.n_events.tolist() == [3, 2]
    assert all((np.diff(times) > 0).all() for times in events.jitter(0).times)


def test_epoch_nanoseconds_survive_cutting_and_tables():
    events = Events.from_times(EPOCH + np.array([1, 2, 7]), start=EPOCH, end=EPOCH + 9, unit="ns")
    assert events.after(EPOCH + 2).times[0].tolist() == [2, 7]
    assert events.to_frame()["time"].tolist() == [EPOCH + 1, EPOCH + 2, EPOCH + 7]
    later = Events.from_times([EPOCH + 12], start=EPOCH + 10, unit="ns")
    assert Events.concat([events, later]).times[1].tolist() == [12]


@pytest.mark.parametrize(
    "times", [[1.7e9, 1.7e9 + 60], [EPOCH, EPOCH + 5], np.linspace(1.2e9, 1.7e9, 30), np.arange(2000, 2021)]
)
def test_far_first_event_names_start(times):
    with pytest.raises(ValueError, match="start="):
        Events.from_times(times)
    assert Events.from_times(times, start=times[0]).exposure[0] == times[-1] - times[0]


def test_other_units_and_origins_are_converted():
    days = Events.from_times(["2021-03-01", "2021-03-03"], resolution=0)
    hours = Events.from_times(["2021-03-04 12:00"], start="2021-03-04", unit="h")
    assert_allclose(Events.concat([days, hours]).times[1], [3.5])


def test_offsets_in_a_frame():
    stamps = ["2021-03-29T00:00+02:00", "2021-03-28T00:00+01:00"]
    frame = pd.DataFrame({"day": stamps, "n": [2, 1]})
    assert Events.from_frame(frame, time="day", count="n").counts[0].tolist() == [1, 2]
    events = Events.from_frame(frame, time="day", unit="h")
    assert (events.times[0].tolist(), str(events.origin)) == ([0, 23], "2021-03-28 00:00:00+01:00")


def test_diary_warnings():
    frame = pd.DataFrame({"day": pd.date_range("2021-03-01", periods=5, freq="7D"), "n": 4})
    assert not Events.from_frame(frame, time="day", count="n", width="7D").has_gaps
    with pytest.warns(UserWarning, match="2201-.*mistyped year"):
        Events.from_frame(frame, time="day", count="n", width=7, end="2201-04-05")


def test_binning_counts_what_it_loses():
    with pytest.warns(UserWarning, match="1 events lie in bins that overlap a gap"):
        assert_equal(Events.from_times([0.5, 3], end=4, gaps=[(1, 1.5)]).bin(2).counts, [[np.nan, 1]])


@pytest.mark.parametrize(
    ("build", "limit"),
    [
        (lambda: Events.from_times(range(10**10)), "MAX_EVENTS"),
        (lambda: Events.from_times(np.broadcast_to(1.0, 10**10)), "MAX_EVENTS"),
        (lambda: Events.from_counts([10**12]).jitter(), "MAX_EVENTS"),
        (lambda: Events.from_times([1, 2]).split(10**10), "MAX_EVENTS"),
        (lambda: Events.from_counts(np.broadcast_to(1.0, 10**10)), "MAX_BINS"),
        (lambda: Events.from_times([1, 2]).bin(1e-10), "MAX_BINS"),
        (lambda: Events.from_times([], end=1).split(10**10), "MAX_BINS"),
        (lambda: Events.from_frame(pd.DataFrame({"t": [0, 10**10], "n": 1}), time="t", count="n"), "MAX_BINS"),
        (lambda: Events.from_times(range(2000), types=range(2000)), "MAX_TYPES"),
    ],
)
def test_limits_refuse_before_memory_is_taken(build, limit):
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=f"limits.{limit}"):
            build()
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()


def test_a_limit_can_be_raised(monkeypatch):
    monkeypatch.setattr(limits, "MAX_TYPES", 2000)
    assert len(Events.from_times(range(2000), types=range(2000)).type_names) == 2000
