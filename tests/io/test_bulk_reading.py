"""Reading in bulk gives the events, warnings and errors of reading line by line."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_equal

from hawkes_est import ReadError, read_events
from hawkes_est.io import decoding, delimited, packed
from hawkes_est.io.numerals import parse_numbers

START = pd.Timestamp("2021-03-01")
TIMES = {
    "floats": repr,
    "exponents": lambda day: f"{day / 7:.6e}",
    "integers": lambda day: str(int(day * 1e3)),
    "days": lambda day: f"{START + pd.Timedelta(days=day):%d.%m.%Y}",
    "month names": lambda day: f"{START + pd.Timedelta(days=day):%d %b %Y %I:%M %p}".replace("Mar", "März"),
    "stamps": lambda day: f"{START + pd.Timedelta(days=day):%Y-%m-%dT%H:%M:%S.%f}".rstrip("0") + "1Z",
    "offsets": lambda day: f"{START + pd.Timedelta(days=day):%Y-%m-%d %H:%M}+0{int(day) % 3}:00",
}
IDS = ["a", "007", '"b"', " a", "Zoë", '"c{sep}d"', '"e ""f"""']
NOTES = ["x", "", '"y{sep}z"', '"two\nlines"', "long " * 20]
ODD_LINES = ["", "  ", "{sep}{sep}", "id{sep}t{sep}note", "# a remark", "a{sep}{time} ", "a{sep} {time}{sep}x{sep}"]
FAULTS = [
    "a{sep}soon{sep}x",
    "a{sep}NA{sep}x",
    'a{sep}{time}{sep}5" of rain',
    'a{sep}{time}{sep}"',
    "a{sep}{time}{sep}x{sep}y",
]


def random_file(rng, write_time):
    sep = rng.choice([",", ";", "\t"])
    lines = ["Title", sep.join(["id", "t", "note"])]
    for day in np.sort(rng.uniform(0, 40, 40)).tolist():
        time = write_time(day)
        usual = sep.join([rng.choice(IDS), rng.choice([time, f'"{time}"']), rng.choice(NOTES)])
        line = rng.choice([usual, rng.choice(ODD_LINES), rng.choice(FAULTS)], p=[0.89, 0.1, 0.01])
        lines.append(line.format(sep=sep, time=time))
    return "\n".join(lines).replace("\n", rng.choice(["\n", "\r\n"])).encode()


def outcome(content):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            events = read_events(io.BytesIO(content), time="t", id="id")
        except ReadError as error:
            return str(error)
    return list(events.ids), list(events.times), events.resolution, sorted(str(each.message) for each in caught)


@pytest.mark.parametrize("block_bytes", [200, 2**19])
@pytest.mark.parametrize("form", TIMES)
def test_bulk_reading_agrees_with_reading_by_line(monkeypatch, form, block_bytes):
    rng = np.random.default_rng(0)
    files = [random_file(rng, TIMES[form]) for _ in range(20)]
    monkeypatch.setattr(decoding, "_BLOCK_BYTES", block_bytes)
    monkeypatch.setattr(packed, "_CHUNK", 7)
    tables, in_bulk = [], delimited._in_bulk
    monkeypatch.setattr(delimited, "_in_bulk", lambda *args: tables.append(in_bulk(*args)) or tables[-1])
    outcomes = list(map(outcome, files))
    assert sum(table is not None for table in tables) >= 10
    assert sum(not isinstance(each, str) for each in outcomes) >= 10
    monkeypatch.setattr(delimited, "_in_bulk", lambda *_: None)
    assert_equal(outcomes, list(map(outcome, files)))


def test_numbers_are_the_nearest_floats():
    rng = np.random.default_rng(0)
    values = np.unique(rng.uniform(1, 10, 20_000) * 10.0 ** rng.integers(-8, 17, 20_000))
    texts = [*map(repr, values.tolist()), "9007199254740993.0", "0.30000000000000004441", "123456789012345678901.5"]
    table = delimited.text_cells(decoding.Text("t\n" + "\n".join(texts)), delimited.Wanted(["t"]))[0]
    assert packed.is_packed(table["t"])
    assert parse_numbers(table["t"], ".").tolist() == list(map(float, texts))
