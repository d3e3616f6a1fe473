"""Tables, periods, masks and spike trains, and how errors quote them."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_equal

from hawkes_est import Events, ParametricHawkes

pytestmark = pytest.mark.filterwarnings("error")
MARCH = pd.to_datetime(["2021-03-01", "2021-03-02", "2021-03-11", "2021-03-12"])
OTHER_TABLES = [
    pl.from_pandas,
    lambda frame: pl.from_pandas(frame).lazy(),
    pa.table,
    lambda frame: frame.to_dict("list"),
]


@pytest.mark.parametrize("convert", OTHER_TABLES)
@pytest.mark.parametrize("times", [MARCH, MARCH.tz_localize("Asia/Tokyo"), MARCH.date, [1, 2, 11, 12]])
def test_other_tables_read_as_pandas_does(convert, times):
    frame = pd.DataFrame({"t": times, "who": list("abab"), "kind": list("uuvu"), "n": [1, None, 0, 2]})
    frame["last"] = frame["t"].iloc[-1]
    for columns in [{"id": "who", "type": "kind", "end": "last"}, {"count": "n"}]:
        assert Events.from_frame(convert(frame), time="t", **columns) == Events.from_frame(frame, time="t", **columns)


@pytest.mark.parametrize("convert", OTHER_TABLES)
def test_other_tables_of_intervals_and_subjects(convert):
    spells = pd.DataFrame({"id": [2, 1, 1], "a": [0, 6, 0], "b": [4, 9, 5], "ill": [False, False, True]})
    events = Events.from_intervals(convert(spells), id="id", start="a", stop="b", event="ill")
    assert_equal([events.times, events.exposure], [[[5], []], [8, 4]])
    assert events.align(convert(pd.DataFrame({"id": [2, 1], "x": [20, 10]})), "id")["x"].tolist() == [10, 20]


def test_polars_keeps_large_integers_and_the_order_of_levels():
    epoch = 1_700_000_000_000_000_001
    table = pl.DataFrame({"t": [epoch + 2, None], "id": [1, 2]})
    events = Events.from_frame(table, time="t", id="id", start=epoch, end=epoch + 5)
    assert_equal(events.times, [[2], []])
    arms = pl.DataFrame({"id": [2, 1], "arm": pl.Series(["drug", "control"], dtype=pl.Enum(["drug", "control"]))})
    assert events.align(arms, "id")["arm"].cat.codes.tolist() == [1, 0]


@pytest.mark.parametrize(
    "index", [MARCH, MARCH.date, MARCH.astype(str), MARCH.to_period("D"), MARCH.tz_localize("CET")]
)
def test_a_dated_index_gives_the_bins(index):
    events = Events.from_counts(pd.Series([3, 0, 1, 2], index).iloc[::-1])
    assert_equal(events.counts, [[3, 0, *[np.nan] * 8, 1, 2]])
    assert events.origin == MARCH[0]


def test_columns_of_a_dated_table_are_rows():
    counts = np.random.default_rng(0).poisson(2, (30, 2))
    table = pd.DataFrame(counts, pd.date_range("2021-03-01", periods=30, name="day"), ["north", "east"])
    flat = table.reset_index()
    for form in [table, table.T, flat, pl.from_pandas(flat), flat.to_dict("list"), dict(table.items())]:
        events = Events.from_counts(form)
        assert_equal([events.ids.tolist(), events.counts], [["north", "east"], list(counts.T)])
    assert len(Events.from_counts(table.reset_index(drop=True))) == 30


@pytest.mark.parametrize(
    ("freq", "widths"),
    [
        ("W", [7] * 3),
        ("14D", [14] * 3),
        ("6h", [0.25] * 3),
        ("MS", [31, 28, 31]),
        ("ME", [31, 28, 31]),
        ("QS", [90, 91, 92]),
        ("QE", [90, 91, 92]),
        ("YS", [365] * 3),
    ],
)
def test_the_spacing_of_dates_is_the_width(freq, widths):
    events = Events.from_counts(pd.Series([2, 0, 1], pd.date_range("2021-01-01", periods=3, freq=freq)))
    assert_equal([events.counts[0], np.diff(events.flat.bins)[:, 0]], [[2, 0, 1], widths])


def test_a_width_that_is_passed_holds():
    weekly = pd.Series([2, 1], pd.date_range("2021-01-04", periods=2, freq="7D"))
    assert len(Events.from_counts(weekly, width=1.0).counts[0]) == 8


def test_periods():
    months = pd.PeriodIndex(["2021-01", "2021-02", "2021-04"], freq="M")
    diary = Events.from_frame({"t": months, "n": [2, 0, 1]}, time="t", count="n", end=pd.Period("2021-05"))
    assert_equal([diary.counts[0], diary.flat.bins[:, 1]], [[2, 0, np.nan, 1, np.nan], [31, 59, 90, 120, 151]])
    for log in [
        Events.from_times(months, end=months[-1]),
        Events.from_times(list(months), end=[months[-1]]),
        Events.from_frame({"t": months, "last": months[-1]}, time="t", end="last"),
    ]:
        assert_equal([log.counts[0], log.end[0]], [[1, 1, 0, 1], 120])


def test_masked_values():
    counts = np.ma.masked_equal([[1, 99, 2], [0, 3, 99]], 99)
    assert_equal(Events.from_counts(counts).counts, [[1, np.nan, 2], [0, 3, np.nan]])
    assert_equal(Events.from_counts(counts[0]).counts, [[1, np.nan, 2]])
    assert_equal(Events.from_frame({"t": [0, 1, 2], "n": counts[0]}, time="t", count="n").counts, [[1, np.nan, 2]])
    events = Events.from_times(counts, types=[list("axb"), list("abx")], end=5)
    assert_equal([events.times, events.type_names], [[[1, 2], [0, 3]], ("a", "b")])
    assert_equal(Events.from_times(np.ma.array(MARCH.to_numpy(), mask=[0, 0, 1, 1])).times, [[0, 1]])
    with pytest.raises(ValueError, match=r"2 lies outside.*position 2"):
        Events.from_times(counts[0], end=1.5)


def test_spike_trains():
    trains = {"v1": np.array([0.3, 0.1]), "mt": [0.2], "silent": []}
    events = Events.from_times(trains, end=1)
    assert_equal([events.times, events.types[0].tolist()], [[[0.1, 0.2, 0.3]], ["v1", "mt", "v1"]])
    assert events.type_names == ("v1", "mt", "silent")
    assert Events.from_times(trains, end=1, ids=list(trains)).n_events.tolist() == [2, 1, 0]
    trials = [[np.array([1.0, 3.0]), np.array([2.0])], [np.array([]), np.array([4.0])]]
    events = Events.from_times(trials, end=[5, 6])
    assert_equal([events.times, events.types], [[[1, 2, 3], [4]], [[0, 1, 0], [1]]])
    assert Events.from_times([dict(enumerate(trial)) for trial in trials], end=[5, 6]) == events
    with pytest.raises(ValueError, match="different numbers of types"):
        Events.from_times([trials[0], trials[1][:1]], end=6)


def test_lengths_as_text_are_in_the_unit_of_the_clock():
    events = Events.from_times(MARCH)
    assert events.bin("2") == events.bin(2) == events.bin("48h")
    assert Events.from_counts([1, 0], width="14").end[0] == 28
    model = ParametricHawkes.from_params(rate=1.0, branching_ratio=0.5, decay=1.0)
    as_text, as_number = (model.forecast(events, horizon, n_paths=20, random_state=0) for horizon in ("30", 30))
    assert as_text.to_frame().equals(as_number.to_frame())
    for text in ["1,000", "soon", ""]:
        with pytest.raises(ValueError, match="a number or a duration"):
            events.bin(text)


def test_errors_give_the_date_and_the_line():
    frame = pd.DataFrame({"t": ["2021-03-02", "2021-03-31 11:00", "2021-03-05"]}, pd.Index([2, 3, 7], name="line"))
    with pytest.raises(ValueError, match=r"2021-03-31 11:00:00 lies outside .*2021-03-01, 2021-03-31\].*\(line 3\)"):
        Events.from_frame(frame, time="t", start="2021-03-01", end="2021-03-31")
    with pytest.raises(ValueError, match="line 'b' by the table's index"):
        Events.from_frame(frame.set_axis(list("abc")), time="t", end="2021-03-31")
    with pytest.raises(ValueError, match="'today' at line 7"):
        Events.from_frame(frame.replace("2021-03-05", "today"), time="t")


@pytest.mark.parametrize(
    "build",
    [
        lambda: Events.from_times(set(range(5000))),
        lambda: Events.from_times(["x" * 5000]),
        lambda: Events.from_times(dict.fromkeys(range(5000), 1)),
        lambda: Events.from_times([[9]], end=1, ids=["x" * 5000]),
        lambda: Events.from_frame(pd.DataFrame(np.ones((1, 5000))), time="t"),
        lambda: Events.from_frame({"t": [1]}, time=list(range(5000))),
        lambda: Events.from_frame({"t": [1], "n": ["x" * 5000]}, time="t", count="n"),
        lambda: Events.from_times(range(900), types=range(900)).with_type_names(["a"]),
    ],
)
def test_errors_are_short(build):
    with pytest.raises(ValueError) as caught:
        build()
    assert len(str(caught.value)) < 400


def test_jitter_takes_a_random_state(monkeypatch):
    modern = np.random.default_rng

    def as_in_numpy_2_0(seed):
        assert not isinstance(seed, np.random.RandomState)
        return modern(seed)

    monkeypatch.setattr(np.random, "default_rng", as_in_numpy_2_0)
    diary = Events.from_counts([3, 1])
    assert diary.jitter(np.random.RandomState(0)) == diary.jitter(np.random.RandomState(0))


def test_a_long_table_of_counts_is_sent_to_from_frame():
    table = pd.DataFrame({"day": MARCH, "who": pd.array(list("aabb"), "string"), "n": 1})
    with pytest.raises(ValueError, match="'who' holds labels.*from_frame"):
        Events.from_counts(table)
    assert Events.from_frame(table, time="day", id="who", count="n").n_events.tolist() == [2, 2]
