"""One record, in any container and any order, gives the same events and the same result for each line."""

import io

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_equal

from hawkes_est import Events, ParametricHawkes, ReadError, read_events

MODEL = ParametricHawkes.from_params(rate=1.0, branching_ratio=0.5, decay=2.0)
START, LABELS = pd.Timestamp("2021-03-01"), ["007", "a,b", 'say "no"', "Zoë", "NA"]


def written(write):
    file = io.BytesIO()
    write(file)
    return io.BytesIO(file.getvalue())


CONTAINERS = {  # how to make it, how to read it, and the number of its first line
    "csv": (lambda frame: io.StringIO(frame.to_csv(index=False)), read_events, 2),
    "xlsx": (lambda frame: written(lambda file: frame.to_excel(file, index=False)), read_events, 2),
    "parquet": (lambda frame: written(frame.to_parquet), read_events, 1),
    "pandas": (lambda frame: frame, Events.from_frame, 0),
    "polars": (pl.from_pandas, Events.from_frame, 0),
    "arrow": (pa.table, Events.from_frame, 0),
}


@settings(max_examples=25, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 2**32), st.integers(2, 40), st.integers(1, 5), st.booleans())
def test_every_container_gives_the_same(seed, n_events, n_ids, is_dated):
    rng = np.random.default_rng(seed)
    seconds = 1 + rng.choice(864_000, n_events, replace=False)
    record = pd.DataFrame({"who": rng.choice(LABELS[:n_ids], n_events), "size": rng.integers(1, 99, n_events) / 8})
    record["who"] = record["who"].replace("007", LABELS[seed % 5])
    record["t"] = START + pd.to_timedelta(seconds, "s") if is_dated else seconds / 64_000
    window = {"start": "2021-03-01", "end": "2021-03-12"} if is_dated else {"start": 0.0, "end": 14}
    columns = {"time": "t", "id": "who", "marks": "size", "resolution": 0} | window
    expected = Events.from_frame(record, **columns)
    days = seconds / (86_400 if is_dated else 64_000)
    lags = np.where(record["who"].to_numpy()[:, None] == record["who"].to_numpy(), days[:, None] - days, 0)
    chances = 1 / (1 + np.sum(np.exp(-2 * lags.clip(0)) * (lags > 0), axis=1))
    for make, read, first in CONTAINERS.values():
        order = rng.permutation(n_events)
        events = read(make(record.iloc[order].reset_index(drop=True)), **columns)
        assert events == expected
        assert_allclose(MODEL.background_proba(events), chances[order][events.to_frame()["line"] - first])


def test_lines_survive_cutting_and_joining():
    frame = pd.DataFrame({"who": ["b", "a", "a", "c", "b"], "t": [4.5, 3.5, 1.5, None, 2.5], "m": [1, 2, 3, 0, 4]})
    events = Events.from_frame(frame.set_axis([10, 20, 30, 40, 50]), time="t", id="who", marks="m", end=6)
    assert events.to_frame()["line"].tolist() == [30, 20, 50, 10, pd.NA]
    cuts = [events[1], events.before(3), events.after(3), events.split(2), events.above(m=3), events.jitter()]
    for cut in *cuts, Events.concat([events[1], events[0]]):
        lines = cut.to_frame().dropna()
        assert_equal(lines["time"].to_numpy(), frame["t"].to_numpy()[lines["line"].to_numpy(int) // 10 - 1])
    assert "line" not in MODEL.simulate(9, history=events[0], random_state=0).to_frame()


ODD_LINES = ["", "  ", ",,", "who,t,note", "a,{time},x,", "a,{time}", "a, {time} "]


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_lines_keep_their_numbers_among_odd_ones(seed, ending):
    rng, text, numbers = np.random.default_rng(seed), "Title\nwho,t,note\n", []
    for time in np.arange(1, 60) + 0.25:
        line = rng.choice([*ODD_LINES, 'a,{time},"two\nlines"', *["a,{time},x"] * 5])
        numbers += [text.count("\n") + 1] * ("{time}" in line)
        text += line.format(time=time) + "\n"
    assert read_events(io.StringIO(text.replace("\n", ending)), time="t").to_frame()["line"].tolist() == numbers
    with pytest.raises(ReadError, match=f"'soon' in line {text.count(chr(10)) + 1},"):
        read_events(io.StringIO(text + "a,soon,x"), time="t")


def test_numbers_are_the_nearest_floats():
    rng = np.random.default_rng(0)
    values = np.unique(rng.uniform(1, 10, 5000) * 10.0 ** rng.integers(-8, 17, 5000))
    content = "t,size\n" + "".join(f"{line + 0.5},{value!r}\n" for line, value in enumerate(values.tolist()))
    assert_equal(read_events(io.StringIO(content), time="t", marks="size").marks["size"], values)
