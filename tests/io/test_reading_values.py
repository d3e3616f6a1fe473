"""Numbers, time zones and the rules of diaries, as the reader sees them."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_equal

from hawkes_est import ReadError, read_events

pytestmark = pytest.mark.filterwarnings("error")


def log(*times, sep=",", **options):
    return read_events(io.StringIO(f"t{sep}note\n" + "\n".join(times)), time="t", **options)


def diary(*lines, sep=",", **options):
    return read_events(io.StringIO(f"t{sep}n\n" + "\n".join(lines)), time="t", count="n", **options)


@pytest.mark.parametrize(
    ("cells", "sep", "expected"),
    [
        (["1,5", "2,25"], ";", [1.5, 2.25]),
        (["1,125", "2,250"], ";", [1.125, 2.25]),
        (["1.125", "2.250"], ",", [1.125, 2.25]),
        (["1.5", "2.250"], ";", [1.5, 2.25]),
        (["0,5", "1.234"], "\t", [0.5, 1234]),
        (["7", '"1,234.5"'], ",", [7, 1234.5]),
        (["7", "1\u202f234,5"], ";", [7, 1234.5]),
        (["1,5E-1", "2"], ";", [0.15, 2]),
        (["0.1", "0.30000000000000004"], ",", [0.1, 0.1 + 0.2]),
        (["12345678", "23456789"], ",", [12345678, 23456789]),
    ],
)
def test_numbers(cells, sep, expected):
    assert log(*cells, sep=sep).times[0].tolist() == expected


def test_decimal_commas_in_a_diary():
    events = diary("0,5;2,0", "1;", "2;1", sep=";", width=0.5)
    assert_equal(events.counts[0], [2, np.nan, np.nan, 1])
    assert (events.start[0], events.end[0]) == (0.5, 2.5)


def test_a_single_column_keeps_its_decimal_commas():
    assert read_events(io.StringIO("t\n1,5\n2,25\n"), time="t").times[0].tolist() == [1.5, 2.25]


def test_marks_that_may_be_thousands():
    with pytest.raises(ReadError, match="'1.234' in line 3.*decimal="):
        log("900", "1.234", sep=";")
    assert log("900", "1.234", sep=";", decimal=",").times[0].tolist() == [900, 1234]
    with pytest.raises(ReadError, match="'1.000' in line 3.*decimal="):
        diary("1,900", "2,1.000")
    with pytest.raises(ReadError, match="line 3.*one decimal mark"):
        log("1,5", "2.5", sep=";")


@pytest.mark.parametrize("parquet", [False, True])
def test_epoch_nanoseconds_keep_their_resolution(parquet):
    base = 1_700_000_000_000_000_001
    stamps, ends = pd.array([base + 1, base + 3, None], "Int64"), pd.array([base + 8, None, base + 9], "Int64")
    frame = pd.DataFrame({"id": [1, 1, 2], "t": stamps, "until": ends})
    file = io.BytesIO(frame.to_parquet() if parquet else frame.to_csv().encode())
    events = read_events(file, time="t", id="id", start=base, end="until", unit="ns")
    assert_equal([events.times, events.end], [[[1, 3], []], [8, 9]])
    assert_equal(diary(f"{base},4", f"{base + 2},5").counts[0], [4, np.nan, 5])


def test_epoch_seconds_keep_microseconds_and_need_a_start():
    with pytest.raises(ValueError, match="start="):
        log("1700000000.000001", "1700000000.000004")
    events = log("1700000000.000001", "1700000000.000004", start=1_700_000_000)
    assert_allclose(np.diff(events.times[0]), 3e-6, atol=2.4e-7)
    assert_equal(diary("1700000000,1", "1700000120,2", width=60).counts[0], [1, np.nan, 2])


def test_dates_keep_nanoseconds():
    assert log("2021-03-04 00:00:00.000000001", "2021-03-04 00:00:00.000000004", unit="ns").times[0].tolist() == [0, 3]


@pytest.mark.parametrize(
    ("cells", "options", "hours"),
    [
        (["2021-03-28T01:30+01:00", "2021-03-28T03:30+02:00"], {}, 1),
        (["2021-03-28 00:30:00Z", "2021-03-28 07:00:00 +0530"], {}, 1),
        (["2021-03-28 01:30", "2021-03-28 03:30"], {"timezone": "Europe/Berlin"}, 1),
        (["2021-03-28 01:30", "2021-03-28 03:30"], {"timezone": "+01:00"}, 2),
        (["2021-03-28 01:30", "2021-03-28 01:30 UTC"], {"timezone": "Europe/Berlin"}, 1),
        (["2021-10-31 02:30 CEST", "2021-10-31 02:30 CET"], {"timezone": "Europe/Berlin"}, 1),
        (["2021-10-31 01:30", "2021-10-31 02:30"], {"timezone": "Europe/Berlin", "repeated_hour": "earlier"}, 1),
        (["2021-10-31 01:30", "2021-10-31 02:30"], {"timezone": "Europe/Berlin", "repeated_hour": "later"}, 2),
        (["2021-10-31 02:45", "2021-10-31 02:15"], {"timezone": "Europe/Berlin", "repeated_hour": "in order"}, 0.5),
        (["28|03|2021 01:30+0100", "28|03|2021 03:30+0200"], {"date_format": "%d|%m|%Y %H:%M%z"}, 1),
    ],
)
def test_waits_across_clock_changes(cells, options, hours):
    assert log(*cells, unit="h", **options).times[0].tolist() == [0, hours]


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        (["2021-03-28 02:30"], {"timezone": "Europe/Berlin"}, "line 2.*skipped"),
        (["2021-10-31 02:30"], {"timezone": "Europe/Berlin"}, "line 2.*ambiguous.*repeated_hour"),
        (["2021-10-31 02:30"], {"timezone": "Europe/Berlin", "repeated_hour": "in order"}, "does not show"),
        (["2021-03-01 02:30Z", "2021-03-02 02:30"], {}, "line 3.*Pass timezone"),
        (["2021-03-01 02:30 IST"], {}, "IST.*Pass timezone"),
        (["2021-03-01 02:30 EST"], {"timezone": "Europe/Berlin"}, "EST.*did not use"),
        (["20210301", "20210302", "20210303", "20211304"], {}, "'20211304' in line 5"),
        (["1:00:00", "1:00:05", "soon"], {}, "'soon' in line 4"),
        (["12"], {"date_format": "excel"}, "not an Excel date"),
    ],
)
def test_times_without_one_reading(cells, options, message):
    with pytest.raises(ReadError, match=message):
        log(*cells, **options)


@pytest.mark.parametrize(
    ("days", "options"),
    [
        (["2021-03-27T00:00+01:00", "2021-03-28T00:00+01:00", "2021-03-29T00:00+02:00"], {}),
        (["2021-03-26T23:00Z", "2021-03-27T23:00Z", "2021-03-28T22:00Z"], {"timezone": "Europe/Berlin"}),
        (["2021-03-27 21:15", "2021-03-28 02:30", "2021-03-29 08:00"], {"timezone": "Europe/Berlin"}),
        (["20210327", "20210328", "20210329"], {}),
    ],
)
def test_diary_days_survive_a_clock_change(days, options):
    twin = diary("2021-03-27,0", "2021-03-28,1", "2021-03-29,2")
    assert diary(*(f"{day},{count}" for count, day in enumerate(days)), **options) == twin


def test_hourly_diary_has_no_hole_at_a_clock_change():
    events = diary("2021-03-28 01:00,1", "2021-03-28 03:00,2", width="1h", timezone="Europe/Berlin")
    assert events.counts[0].tolist() == [1, 2]


def test_dates_and_times_in_two_columns():
    text = "Date,Time\n13/03/2021,6:00 PM\n14/03/2021,06:00"
    assert read_events(io.StringIO(text), time=("date", "time")).times[0].tolist() == [0, 0.5]
    with pytest.raises(ReadError, match="Line 4 has only one"):
        read_events(io.StringIO(text + "\n15/03/2021,"), time=("date", "time"))


def test_elapsed_times():
    assert log("0:00:01.5", "25:00:00", unit="s").times[0].tolist() == [1.5, 90_000]


def test_window_columns_share_the_order_of_day_and_month():
    file = io.StringIO("id,t,From,To\na,03/04/2021,01/04/2021,20/04/2021\nb,,02/04/2021,05/04/2021")
    events = read_events(file, time="t", id="id", start="from", end="to")
    assert_equal([events.times, events.start, events.end], [[[2], []], [0, 1], [19, 4]])
    assert log("2021-03-04", start="2021-03-01", end="2021-03-09").end[0] == 8


@pytest.mark.parametrize("empty", ["", " ", "NA", "n/a", "NULL", "-", "#N/A"])
def test_empty_cell_and_absent_day_are_untracked(empty):
    events = diary("2021-03-01,0", f"2021-03-02,{empty}", "2021-03-04,3")
    assert_equal(events.counts[0], [0, np.nan, np.nan, 3])
    assert events.exposure[0] == 2


@pytest.mark.parametrize("count", ["-1", "1.5", "many", "2+", "inf"])
def test_bad_count_names_its_line(count):
    with pytest.raises(ReadError, match="'n' holds .* in line 3"):
        diary("2021-03-01,0", f"2021-03-02,{count}")


def test_repeated_day_is_named():
    with pytest.raises(ReadError, match="2021-03-13 is repeated"):
        diary("13/03/2021 08:00,1", "14/03/2021,0", "13/03/2021 20:00,2")


@pytest.mark.parametrize("typo", ["2012-03-03", "2201-03-03", "0221-03-03"])
def test_mistyped_year_is_remarked(typo):
    with pytest.warns(UserWarning, match=f"{typo.lstrip('0')}.*mistyped year"):
        diary("2021-03-01,0", "2021-03-02,1", f"{typo},1")


def test_mistyped_year_in_fine_bins_is_refused():
    with pytest.raises(ReadError, match="limit.*9021-03-01"):
        diary("2021-03-01 00:00,0", "9021-03-01 00:01,1", width="1min")
