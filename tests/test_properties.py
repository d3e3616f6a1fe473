"""Laws that hold for any events and any file. The examples are derived from each test's name, so runs repeat."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_equal

from hawkes_est import Events, ParametricHawkes, ReadError, read_events

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
seeded = settings(
    max_examples=40, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
END = 100.0
moments = st.floats(0, END) | st.integers(0, int(END)).map(float)  # whole numbers make ties, also with cuts
labels = st.text("ab07é$<,;\"' ", min_size=1, max_size=4).map(lambda text: f"s{text}x")


@st.composite
def logs(draw, typed=False):
    rows = draw(st.lists(st.lists(moments, max_size=12), min_size=1, max_size=4).filter(any))
    ids = sorted(draw(st.sets(labels, min_size=len(rows), max_size=len(rows))))
    types = [[draw(st.sampled_from("uv")) for _ in row] for row in rows] if typed else None
    return Events.from_times(rows, end=END, ids=ids, types=types)


@st.composite
def diaries(draw):
    rows = draw(st.lists(st.lists(st.none() | st.integers(0, 5), min_size=1, max_size=9), min_size=1, max_size=3))
    return Events.from_counts(rows, ids=sorted(draw(st.sets(labels, min_size=len(rows), max_size=len(rows)))))


tables = logs() | logs(typed=True) | diaries()


def columns_of(frame):
    return {name: name for name in ("time", "id", "type", "count", "start", "end") if name in frame}


@seeded
@given(tables, st.randoms(use_true_random=False))
def test_tables_round_trip_in_any_order(events, random):
    frame = events.to_frame()
    shuffled = frame.iloc[random.sample(range(len(frame)), len(frame))]
    assert Events.from_frame(shuffled, **columns_of(frame)) == events
    assert pickle.loads(pickle.dumps(events)) == events


@seeded
@given(tables, st.sampled_from([(",", "."), (";", ","), ("\t", ".")]), st.sampled_from(["utf-8-sig", "utf-16"]))
def test_files_round_trip(events, marks, encoding):
    frame = events.to_frame().iloc[::-1]
    content = frame.to_csv(sep=marks[0], decimal=marks[1]).encode(encoding)
    assert read_events(io.BytesIO(content), **columns_of(frame)) == events


@seeded
@given(st.lists(st.integers(0, 2 * 10**9), min_size=1, max_size=8), st.sampled_from([None, "America/New_York"]))
def test_dates_round_trip(seconds, zone):
    dates = pd.to_datetime(sorted(seconds), unit="s", utc=True).tz_convert(zone)
    events = Events.from_times(dates)
    assert events.to_frame()["time"].tolist() == dates.tolist()
    assert read_events(io.StringIO(events.to_frame().to_csv()), time="time") == events


@seeded
@given(diaries(), st.integers(0, 99))
def test_jitter_then_bin_round_trips(events, seed):
    assert events.jitter(seed).bin(1) == events


@seeded
@given(tables, st.integers(1, 7))
def test_cutting_keeps_every_event_and_all_tracked_time(events, n_blocks):
    blocks = events.split(n_blocks)
    rows = [events.ids.tolist().index(id) for id in blocks.ids]
    assert_equal(np.bincount(rows, blocks.n_events, len(events)), events.n_events)
    assert_allclose(np.bincount(rows, blocks.exposure, len(events)), events.exposure)


MODELS = [
    {"rate": 0.2, "branching_ratio": 0.6, "decay": 0.3},
    {"rate": 0.2, "branching_ratio": 0.6, "kernel": "gamma", "shape": 2.0, "scale": 3.0, "delay": 1.0},
]


@seeded
@given(logs(), moments, st.integers(1, 5), st.sampled_from(MODELS))
def test_cutting_preserves_the_log_likelihood(events, cut, n_blocks, params):
    score = ParametricHawkes.from_params(**params).score_samples
    assert_allclose(score(events.before(cut)) + score(events.after(cut)), score(events), atol=1e-8)
    assert_allclose(score(events.split(n_blocks)).reshape(n_blocks, -1).sum(axis=0), score(events), atol=1e-8)


@seeded
@given(logs(), st.randoms(use_true_random=False))
def test_scores_follow_their_rows(events, random):
    score, order = ParametricHawkes.from_params(**MODELS[0]).score_samples, list(range(len(events)))
    random.shuffle(order)
    assert_allclose(score(events[order]), score(events)[order])


CELLS = st.text('0123456789-/.,:+ TZe"', max_size=12) | st.sampled_from(
    [
        "",
        "0",
        "1",
        "2",
        "3,5",
        "1e400",
        "-4",
        "1" * 19,
        "9" * 30,
        "NA",
        "a",
        "2021-03-04",
        "2021-03-05 10:00+01:00",
        "0001-01-01",
        "9999-12-31T23:59:59.999999999",
        "2021-10-31 02:30",
        "13/03/2021",
        "4 Mar 21",
        "1:02:03",
        "٣",
    ]
)
OPTIONS = st.fixed_dictionaries(
    {},
    optional={"id": st.just("id"), "count": st.just("n"), "end": st.just("n"), "timezone": st.just("Europe/Berlin")},
)


def succeeds_or_raises_read_error(content, **options):
    try:
        events = read_events(io.BytesIO(content), time="t", **options)
    except ReadError as error:
        assert str(error).startswith("Cannot read the file. ")
        return None
    assert np.isfinite(events.flat.times).all() and (events.start <= events.end).all()
    return events


@settings(seeded, max_examples=400)
@given(st.lists(st.lists(CELLS, max_size=3), max_size=3), OPTIONS)
def test_reader_on_any_cells(lines, options):
    content = "\n".join(["t;id;n", *map(";".join, lines)])
    events = succeeds_or_raises_read_error(content.encode(), **options)
    if events is not None and not options and '"' not in content:
        assert events.n_events[0] == sum(bool("".join(line).strip()) for line in lines)


@settings(seeded, max_examples=150)
@given(st.sampled_from(["csv", "utf-16", "xlsx", "parquet"]), st.floats(0, 1), st.binary(max_size=6), st.booleans())
def test_reader_on_damaged_files(kind, where, noise, cut):
    frame, file = pd.DataFrame({"t": pd.to_datetime(["2021-03-04", "2021-03-06"]), "id": ["é", "b"]}), io.BytesIO()
    if kind in ("xlsx", "parquet"):
        (frame.to_excel if kind == "xlsx" else frame.to_parquet)(file)
    content = file.getvalue() or frame.to_csv().encode("utf-8" if kind == "csv" else kind)
    at = int(where * len(content))
    succeeds_or_raises_read_error(content[:at] + noise + (b"" if cut else content[at + len(noise) :]), id="id")
