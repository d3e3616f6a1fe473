"""Marks, covariates and counts by type: how they get in, and that nothing loses them."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from hawkes_est import Events, read_events
from hawkes_est.data.clock import Clock
from hawkes_est.data.rows import as_history, history_of
from hawkes_est.plots import plot_events
from hawkes_est.storage.encoding import decode, encode

LOG = pd.DataFrame(
    {
        "who": ["b", "a", "b", "a", "c"],
        "day": [5.0, 2.0, 1.0, 7.0, None],
        "kind": ["x", "y", "y", "x", None],
        "size": [50.0, 20.0, 10.0, 70.0, None],
        "arm": ["drug", "none", "drug", "none", "drug"],
    }
)
DOSES = {"day": [0, 4, 20], "dose": [0, 5, 9]}
REPORTS = pd.DataFrame({"day": [0, 0, 1, 3, 3], "virus": ["flu", "rsv", "rsv", "flu", "rsv"], "n": [2, 1, 4, 0, 6]})
TABLE = [[2, 1], [0, 4], [np.nan, np.nan], [0, 6]]
OPTIONS = {"time": "day", "id": "who", "type": "kind", "end": 8, "marks": "size", "covariates": "arm", "unit": "days"}


def marked():
    return Events.from_frame(LOG, resolution=1, **OPTIONS).with_covariates(DOSES, time="day")


def counted():
    return Events.from_frame(REPORTS, time="day", type="virus", count="n", unit="days").with_covariates(
        DOSES, time="day"
    )


def saved(events):
    arrays = {}
    data = encode(events, arrays)
    return decode(data, [array for _, array in arrays.values()])


ROUND_TRIPS = {
    "index": lambda events: events[:],
    "concat": lambda events: Events.concat(list(events)),
    "rows": lambda events: events.with_rows(events.rows()),
    "pickle": lambda events: pickle.loads(pickle.dumps(events)),
    "save": saved,
    "clock": lambda events: events.on_clock(Clock(None, "hours")).on_clock(events.clock),
    "types": lambda events: events.with_type_names(["new", *events.type_names[::-1]]).with_type_names(
        events.type_names
    ),
    "split": lambda events: events.split(1),
}


@pytest.mark.parametrize("name", ROUND_TRIPS)
@pytest.mark.parametrize("build", [marked, counted])
def test_everything_survives(build, name):
    assert ROUND_TRIPS[name](build()) == build()


def test_equality_sees_each_part():
    events = marked()
    assert events != events.with_rows(events.rows(), resolution=0)
    assert events != events.with_covariates({"dose": [1]})
    assert events != events.with_rows([row._replace(marks={"size": row.times}) for row in events.rows()])
    assert counted() != counted().with_rows(
        [row._replace(type_counts=row.type_counts[:, ::-1]) for row in counted().rows()]
    )


def test_cuts_keep_marks_with_their_events_and_all_steps():
    events = marked()
    for part in (events.before(4), events.after(4), events.split(3), events[::-1]):
        assert_array_equal(part.marks["size"], 10 * part.flat.times)
        assert part.covariate_steps("dose", 0)[0].tolist() == [0, 4, 20] and part.resolution == 1
        assert part.covariate_levels("arm") == ("drug", "none") and part.covariate_levels("dose") is None
    row = events.after(4).row(0)
    assert (history_of(row).marks["size"].tolist(), as_history(row).marks["size"].tolist()) == ([20], [20, 70])
    assert_array_equal(counted().before(2).type_counts[0], TABLE[:2])
    assert_array_equal(counted().after(1).type_counts[0], TABLE[1:])


def test_tables_go_out_and_in():
    events = Events.from_frame(LOG, **OPTIONS)
    again = OPTIONS | {"time": "time", "id": "id", "type": "type", "end": "end"}
    assert Events.from_frame(events.to_frame(), **again) == events
    assert read_events(io.StringIO(LOG.to_csv(sep=";", decimal=",", index=False)), **OPTIONS) == events
    table = counted().to_frame()
    assert table["dose"].tolist() == [0] * 8
    assert_array_equal(Events.from_frame(table, time="time", type="type", count="count").type_counts[0], TABLE)


def test_marks_are_laid_out_as_times_are():
    rows = Events.from_times([[3, 1], [], [2]], end=4, marks={"m": [[30, 10], [], [20]]})
    trains = Events.from_times({"a": [3, 1], "b": [2]}, marks={"m": {"b": [20], "a": [30, 10]}})
    trials = Events.from_times([{"a": [3, 1]}, {"b": [2]}], end=4, marks={"m": [{"a": [30, 10]}, {"b": [20]}]})
    masked = Events.from_times(np.ma.array([3, 9, 1], mask=[0, 1, 0]), marks=pd.DataFrame({"m": [30, None, 10]}))
    for events in (rows, trains, trials, masked):
        assert_array_equal(events.marks["m"], 10 * events.flat.times)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Events.from_times([1, 2], marks={"m": [1, np.inf]}), "infinite in row 0, at position 1"),
        (lambda: Events.from_times([1, 2], marks={"m": [1]}), "2 times but 1"),
        (lambda: Events.from_times([1, 2], marks=[1, 2]), "need names"),
        (lambda: Events.from_times([1, 2], marks={"parents": [1, 2]}), "Rename"),
        (lambda: Events.from_frame(LOG[:4], time="day", marks="arm"), "'drug' in line 0"),
        (lambda: read_events(io.StringIO("t,m\n1,4\n2,inf\n"), time="t", marks="m"), "line 3"),
        (lambda: read_events(io.StringIO("t,x\n1,4\n2,5\n3,<1\n"), time="t", covariates="x"), "line 4"),
        (lambda: marked().with_covariates({"day": [1], "x": [1]}, time="day"), "begin at 1"),
        (lambda: marked().with_covariates({"x": [1, 2]}), "two values at once"),
        (lambda: marked().with_covariates({"x": [np.nan]}), "missing"),
        (lambda: marked().with_covariates({"size": [1]}), "both a mark"),
        (lambda: marked().with_covariates({"who": ["a"], "x": [1]}, id="who"), r"\['b', 'c'\]"),
        (lambda: marked().covariate_steps("age", 0), "with_covariates"),
        (lambda: Events.from_frame(REPORTS.iloc[[0, 0]], time="day", type="virus", count="n"), "'flu' is repeated"),
        (lambda: Events.from_counts([1, 2], as_types=True), "one table"),
        (lambda: counted().with_type_names(["flu"]), "rsv"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_covariates_from_a_tables_own_lines():
    spells = {"id": [1, 1], "from": [0, 5], "to": [5, 9], "ill": [1, 0], "dose": [2, 3]}
    events = Events.from_intervals(spells, id="id", start="from", stop="to", event="ill", covariates="dose")
    assert_array_equal(events.covariate_steps("dose", 0), [[0, 5], [2, 3]])
    diary = {"day": ["2021-03-02", "2021-02-11"], "n": [1, 2], "wet": [True, False]}
    events = Events.from_frame(diary, time="day", count="n", width="month", covariates="wet")
    assert_array_equal(events.covariate_steps("wet", 0), [[0, 28], [0, 1]])
    weather = pd.DataFrame({"heat": [3.0, 4.0]}, pd.to_datetime(["2021-01-31", "2021-04-05"]))
    assert_array_equal(events.with_covariates(weather).covariate_steps("heat", 0), [[-1, 63], [3, 4]])


def test_concat_says_what_it_leaves_out():
    with pytest.warns(UserWarning, match=r"\['m'\]"):
        assert not Events.concat([Events.from_times([1], marks={"m": [1]}), Events.from_times([2])]).mark_names


def test_counts_by_type_from_every_source():
    assert_array_equal(counted().type_counts[0], TABLE)
    assert_array_equal(counted().counts[0], [3, 4, np.nan, 6])
    dated = pd.DataFrame(TABLE, pd.date_range("2021-03-01", periods=4), ["flu", "rsv"])
    for table in (TABLE, np.array(TABLE), dated, dated.dropna(), dated.reset_index(drop=True), dated.to_dict("list")):
        assert_array_equal(Events.from_counts(table, as_types=True).type_counts[0], TABLE)
    assert counted().jitter(0).bin(1) == counted()
    assert marked().bin(4).type_counts[0].tolist() == [[0, 1], [1, 0]]
    with pytest.warns(UserWarning, match="5 events lie in bins"):
        assert Events.from_counts([[5, np.nan], [1, 1]], as_types=True).n_events[0] == 2


def test_large_counts_take_no_memory():
    assert Events.from_counts([10**9, 10**12]).bin(2).n_events[0] == 10**9 + 10**12


def test_split_at_gaps():
    events = Events.from_times([1, 2, 5, 8], end=9, gaps=[(2, 5), (6, 7)], ids=["shop"], marks={"m": [1, 2, 5, 8]})
    hours = events.split_at_gaps()
    assert [times.tolist() for times in hours.times] == [[1, 2], [5], [8]] and not hours.has_gaps
    assert (hours.start.tolist(), hours.end.tolist(), hours.ids.tolist()) == ([0, 5, 7], [2, 6, 9], ["shop"] * 3)
    assert hours.history[2].tolist() == [1, 2, 5] and (hours.marks["m"] == hours.flat.times).all()
    assert [table.tolist() for table in counted().split_at_gaps().type_counts] == [TABLE[:2], TABLE[3:]]


def test_old_pickles_have_none_of_the_new_parts():
    events = Events.from_times([1.0, 2.5])
    old = Events.__new__(Events)
    old.__setstate__({name: vars(events)[name] for name in ("flat", "marks", "ids", "clock", "type_names")})
    assert old == events and (old.resolution, old.covariate_names, old.row(0).type_counts) == (0, (), None)


def test_plots_show_marks_as_sizes_and_a_line_per_type():
    import matplotlib.pyplot as plt

    ax = plot_events(Events.from_times([1.0, 2.0, 3.0], marks={"m": [5, 9, 7]}))
    assert np.argsort(ax.collections[1].get_sizes()).tolist() == [0, 2, 1]
    assert plot_events(counted()).collections[-1].get_array().tolist() == [2, 1, 4, 6]
    plt.close("all")
