"""Tables of subjects are matched to rows by id."""

import numpy as np
import pandas as pd
import pytest

from hawkes_est import Events

pytestmark = pytest.mark.filterwarnings("error")
NAMES = [f"P{number}" for number in range(1, 13)]
SUBJECTS = pd.DataFrame({"who": NAMES, "dose": np.arange(1, 13), "arm": pd.Categorical(["b", "a"] * 6, ["b", "a"])})
EVENTS = Events.from_frame(pd.DataFrame({"who": NAMES, "t": 1.0}), time="t", id="who", end=4)


@pytest.mark.parametrize("events", [EVENTS, EVENTS.split(3), EVENTS[[5, 2]]])
def test_lines_follow_the_rows(events):
    for table in [events.align(SUBJECTS, id="who"), events.align(SUBJECTS.set_index("who"))]:
        assert table.index.tolist() == events.ids.tolist()
        assert table["dose"].tolist() == [int(name[1:]) for name in events.ids]
        assert table.dtypes.to_dict() == SUBJECTS.dtypes.drop("who").to_dict()


def test_tuple_ids():
    events = Events.from_times([[1], [2]], end=3, ids=[("b", 1), ("a", 2)])
    table = pd.DataFrame({"cage": ["a", "b"], "mouse": [2, 1], "x": [20, 10]})
    pairs = pd.DataFrame({"pair": [("a", 2), ("b", 1)], "x": [20, 10]})
    for result in [
        events.align(table, ["cage", "mouse"]),
        events.align(table.set_index(["cage", "mouse"])),
        events.align(pairs, "pair"),
    ]:
        assert (result.index.tolist(), result.to_dict("list")) == (events.ids.tolist(), {"x": [10, 20]})


@pytest.mark.parametrize(
    ("table", "id", "message"),
    [
        (SUBJECTS[1:], "who", r"\['P1'\] are missing"),
        (pd.concat([SUBJECTS, SUBJECTS[2:3]]), "who", r"\['P3'\] are repeated"),
        (SUBJECTS, None, "id='who'"),
        (SUBJECTS, "name", "no column 'name'"),
        (np.ones((12, 2)), None, "dict of columns"),
    ],
)
def test_refusals(table, id, message):
    with pytest.raises(ValueError, match=message):
        EVENTS.align(table, id)


def test_line_numbers_do_not_pass_for_ids():
    events = Events.from_times([[1], [2]], end=3, ids=[1, 2])
    table = pd.DataFrame({"who": [1, 2, 3], "x": [0.1, 0.2, 0.3]})
    with pytest.raises(ValueError, match="id='who'"):
        events.align(table)
    assert events.align(table, "who")["x"].tolist() == [0.1, 0.2]
    assert events.align(table.rename_axis("id"))["x"].tolist() == [0.2, 0.3]
    with pytest.raises(ValueError, match="astype"):
        events.align(table.astype({"who": str}), "who")
