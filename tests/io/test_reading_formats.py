"""Every argument means the same in every kind of file, and no layout is misread."""

import bz2
import csv
import datetime
import gzip
import io
import json
import lzma
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlwt
from numpy.testing import assert_allclose, assert_equal
from openpyxl.utils.datetime import MAC_EPOCH

from hawkes_est import ReadError, limits, read_events

pytestmark = pytest.mark.filterwarnings("error")


def as_csv(rows):
    out = io.StringIO()
    csv.writer(out).writerows(rows)
    return out.getvalue().encode()


def zipped(members):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return out.getvalue()


def as_xlsx(rows, from_1904=False):
    book, out = openpyxl.Workbook(), io.BytesIO()
    if from_1904:
        book.epoch = MAC_EPOCH
    for row in rows:
        book.active.append(row)
    book.save(out)
    return out.getvalue()


def as_xls(rows, from_1904=False):
    book, out = xlwt.Workbook(), io.BytesIO()
    book.dates_1904 = from_1904
    sheet = book.add_sheet("Sheet")
    for line, row in enumerate(rows):
        for column, cell in enumerate(row):
            shown = "YYYY-MM-DD hh:mm" if isinstance(cell, datetime.datetime) else "General"
            sheet.write(line, column, cell, xlwt.easyxf(num_format_str=shown))
    book.save(out)
    return out.getvalue()


def as_ods(rows):
    out = io.BytesIO()
    pd.DataFrame(rows, dtype=object).to_excel(out, engine="odf", header=False, index=False)
    return out.getvalue()


def records(rows):
    return [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]


WRITERS = {
    "csv": as_csv,
    "zip": lambda rows: zipped({"data/events.csv": as_csv(rows), "__MACOSX/._events.csv": b"\0"}),
    "bz2": lambda rows: bz2.compress(as_csv(rows)),
    "xz": lambda rows: lzma.compress(as_csv(rows)),
    "jsonl": lambda rows: "\n".join(json.dumps(record, default=str) for record in records(rows)).encode(),
    "json": lambda rows: json.dumps(records(rows), default=str, indent=1).encode(),
    "xlsx": as_xlsx,
    "xls": as_xls,
    "ods": as_ods,
    "parquet": lambda rows: pd.DataFrame(records(rows)).to_parquet(),
}
SPREADSHEETS = ["xlsx", "xls", "ods"]


def read(content, **options):
    return read_events(io.BytesIO(content.encode() if isinstance(content, str) else content), **options)


def column(kind, cells, **options):
    return read(WRITERS[kind]([["t", "n"], *([cell, 1] for cell in cells)]), time="t", **options)


def moments(events):
    return events.to_frame()["time"].tolist()


def at(*texts):
    return [pd.Timestamp(text).to_pydatetime() for text in texts]


DAYS = at("2021-02-27", "2021-02-28", "2021-03-01")
UTC = at("2021-03-04 12:00Z", "2021-03-04 18:00Z")
TWICE = at("2021-10-31 02:45", "2021-10-31 02:15")
CASES = {
    "stored dates": (DAYS, {}, DAYS),
    "stored dates and a format": (DAYS, {"date_format": "%Y-%m-%d %H:%M:%S"}, DAYS),
    "eight digits": ([20210227, 20210228, 20210301], {}, DAYS),
    "eight digits and a format": ([20210227, 20210228, 20210301], {"date_format": "%Y%m%d"}, DAYS),
    "six digits": ([210227, 210228, 210301], {"date_format": "%y%m%d"}, DAYS),
    "a lost zero": ([270221, 280221, 10321], {"date_format": "%d%m%y"}, DAYS),
    "number": ([20210227, 20210228], {"date_format": "number", "start": 20210000}, [20210227, 20210228]),
    "excel": ([44254, 44255, 44256], {"date_format": "excel"}, DAYS),
    "excel 1904": ([42792, 42793, 42794], {"date_format": "excel 1904"}, DAYS),
    "epoch s": ([1614859200, 1614880800], {"date_format": "epoch s"}, UTC),
    "epoch ms": ([1614859200000, 1614880800000], {"date_format": "epoch ms"}, UTC),
    "decimal comma": (["1,234", "3,456"], {"decimal": ","}, [1.234, 3.456]),
    "decimal point": (["1,234", "3,456"], {"decimal": "."}, [1234, 3456]),
    "day first": (["03/04/2021"], {"dayfirst": True}, at("2021-04-03")),
    "month first": (["03/04/2021"], {"dayfirst": False}, at("2021-03-04")),
    "first_year": (["5/22/60", "5/22/61"], {"first_year": 1930}, at("1960-05-22", "1961-05-22")),
    "first_year and a format": ([600522], {"first_year": 1930, "date_format": "%y%m%d"}, at("1960-05-22")),
    "timezone": (at("2021-03-04 13:00", "2021-03-04 19:00"), {"timezone": "Europe/Berlin"}, UTC),
    "repeated_hour": (
        TWICE,
        {"timezone": "Europe/Berlin", "repeated_hour": "in order"},
        at("2021-10-31 00:45Z", "2021-10-31 01:15Z"),
    ),
    "past_midnight": (["23:30", "00:15"], {"past_midnight": True, "unit": "h"}, [23.5, 24.25]),
    "out of order": (["23:30", "00:15"], {"past_midnight": False, "unit": "h"}, [0.25, 23.5]),
    "m:ss": (["01:30", "45:10"], {"date_format": "m:ss", "unit": "s"}, [90, 2710]),
}
DOUBTS = {
    "six digits": ([210227, 210228, 210301], {}, "'210227' in line.*date_format='%y%m%d'"),
    "year-weeks": ([202052, 202053, 202101], {}, "date_format='%G%V'"),
    "day-first digits": ([27022021, 28022021, 1032021], {}, "date_format='%d%m%Y'"),
    "century": (["5/22/60"], {}, "'5/22/60' in line.*1960 or 2060.*first_year"),
    "century and a format": (["5/22/60"], {"date_format": "%m/%d/%y"}, "first_year"),
    "today": (["2021-03-01", "2021-03-02", "today"], {}, "'today' in line"),
    "today and a format": (["2021-03-01", "today"], {"date_format": "%Y-%m-%d"}, "'today' in line"),
    "midnight": (["23:30", "00:15"], {}, "'00:15:00' in line.*past_midnight"),
    "midnight and a format": (["23.30h", "00.15h"], {"date_format": "%H.%Mh"}, "past_midnight"),
    "minutes or hours": (["01:30", "45:10"], {}, "date_format='m:ss'"),
    "epoch and a dated start": ([1614859200, 1614880800], {"start": "2021-03-01"}, "date_format='epoch s'"),
    "the wrong epoch": ([1614859200000], {"date_format": "epoch s"}, "'epoch ms'"),
    "numbers and a format": ([1.5, 2.5], {"date_format": "%Y-%m-%d"}, "does not match"),
    "dates as numbers": (DAYS, {"date_format": "number"}, "not a number"),
    "a blank date": ([DAYS[0], None, DAYS[2]], {}, "empty in line.*skip_undated=True"),
}


@pytest.fixture(params=WRITERS)
def kind(request):
    return request.param


@pytest.mark.parametrize("case", CASES)
def test_argument_works_in_every_kind_of_file(kind, case):
    cells, options, expected = CASES[case]
    assert (pd.Index(moments(column(kind, cells, **options))) == pd.Index(expected)).all()


@pytest.mark.parametrize("case", DOUBTS)
def test_doubt_is_named_in_every_kind_of_file(kind, case):
    cells, options, message = DOUBTS[case]
    with pytest.raises(ReadError, match=message):
        column(kind, cells, **options)


@pytest.mark.parametrize(
    ("cells", "options"),
    [
        ([20210227, 20210228, 20210301], {}),
        ([202052, 202053, 202101], {"date_format": "%G%V"}),
        ([202110, 202111, 202112], {"date_format": "%Y%U"}),
        ([202011, 202012, 202101], {"date_format": "%Y%m"}),
        (["2020-W52", "2020-W53", "2021-W01"], {}),
        (["2021-01", "2021-02", "2021-03"], {}),
        ([210227, 210228, 210229], {"date_format": "number"}),
    ],
)
def test_diary_has_a_bin_for_each_period(kind, cells, options):
    assert column(kind, cells, count="n", **options).counts[0].tolist() == [1, 1, 1]


def test_undated_lines_are_counted(kind):
    with pytest.warns(UserWarning, match="Skipped 2 of 4 lines"):
        assert moments(column(kind, [DAYS[0], None, None, DAYS[2]], skip_undated=True)) == DAYS[::2]


def test_checks_of_the_table_name_the_line(kind):
    first = 1 if kind in ("json", "jsonl", "parquet") else 2
    days = list(pd.date_range("2021-03-01", periods=30).to_pydatetime())
    with pytest.warns(UserWarning, match=f"2201-03-04.*line {first + 30}"):
        column(kind, [*days, datetime.datetime(2201, 3, 4)])
    with pytest.raises(ReadError, match=f"2021-03-30.*line {first + 29}|line {first + 29}.*2021-03-30"):
        column(kind, days, end="2021-03-29 12:00")


def test_cumulative_counts_draw_a_warning(kind):
    with pytest.warns(UserWarning, match="cumulative"):
        read(WRITERS[kind]([["t", "n"], *([day, day**2] for day in range(20))]), time="t", count="n")


def test_time_in_six_columns(kind):
    rows = [["year", "month", "day", "hour", "minute", "second"], [2021, 3, 4, 9, 5, 1.5], [2021, 3, 4, 10, 0, 0]]
    content = WRITERS[kind](rows)
    assert moments(read(content, time=rows[0], unit="s")) == at("2021-03-04 09:05:01.5", "2021-03-04 10:00")
    assert moments(read(content, time=(0, 1, 2, 3), unit="h")) == at("2021-03-04 09:00", "2021-03-04 10:00")


@pytest.mark.parametrize(
    "option",
    [
        {"timezone": "UTC"},
        {"dayfirst": True},
        {"first_year": 1930},
        {"repeated_hour": "later"},
        {"past_midnight": True},
    ],
    ids=str,
)
def test_argument_without_effect_draws_a_warning(kind, option):
    with pytest.warns(UserWarning, match=next(iter(option))):
        column(kind, [1.5, 2.5], **option)


@pytest.mark.parametrize(
    ("kind", "option"),
    [("csv", {"sheet": 1}), ("xlsx", {"sep": ";"}), ("jsonl", {"row_names": True}), ("parquet", {"encoding": "ascii"})],
)
def test_argument_for_another_kind_of_file_draws_a_warning(kind, option):
    with pytest.warns(UserWarning, match=f"{next(iter(option))}=.*does not apply"):
        column(kind, [1.5, 2.5], **option)


@pytest.mark.parametrize("kind", [*SPREADSHEETS, "jsonl"])
@pytest.mark.parametrize("options", [{}, {"decimal": ","}])
def test_stored_numbers_keep_their_value_beside_text(kind, options):
    assert moments(column(kind, [1.234, "2,5", 3.456], **options)) == [1.234, 2.5, 3.456]


@pytest.mark.parametrize("kind", SPREADSHEETS)
@pytest.mark.parametrize(("cell", "date_format"), [("28.02.2021", "%d.%m.%Y"), (44255, "excel"), (20210228, None)])
def test_stored_dates_keep_their_value_beside_others(kind, cell, date_format):
    assert moments(column(kind, [DAYS[0], cell, DAYS[2]], date_format=date_format)) == DAYS


@pytest.mark.parametrize("write", [as_xlsx, as_xls])
def test_workbook_that_counts_from_1904(write):
    content = write([["t"], [42792], [DAYS[1]], [42794]], from_1904=True)
    assert moments(read(content, time="t", date_format="excel")) == DAYS


def test_elapsed_time_in_a_workbook():
    cells = [datetime.time(9, 15), datetime.timedelta(hours=25, minutes=30)]
    assert_allclose(moments(column("xlsx", cells, unit="h")), [9.25, 25.5])


def test_periods_in_parquet():
    assert column("parquet", pd.period_range("2021-01", periods=3, freq="M"), count="n").exposure[0] == 90


@pytest.mark.parametrize(
    ("cell", "date_format", "expected"),
    [
        ("2021-W09", None, "2021-03-01"),
        ("2021-W09-4", None, "2021-03-04"),
        ("2021-03", None, "2021-03-01"),
        ("Mar 2021", None, "2021-03-01"),
        ("14MAR2021:09:15:00", None, "2021-03-14 09:15"),
        ("Mon, 1 Mar 2021 16:39:00 -0800 (PST)", None, "2021-03-02 00:39Z"),
        ("Mon Mar 01 16:39:00 -0800 2021", "%a %b %d %H:%M:%S %z %Y", "2021-03-02 00:39Z"),
        ("2021-03-01 16:39 Europe/Berlin", "%Y-%m-%d %H:%M %Z", "2021-03-01 15:39Z"),
        ("1611-03-04", None, "1611-03-04"),
        ("04|03|1611", "%d|%m|%Y", "1611-03-04"),
    ],
)
def test_spelling_of_a_date(cell, date_format, expected):
    assert column("csv", [cell], date_format=date_format).origin == pd.Timestamp(expected)


@pytest.mark.parametrize("date_format", [None, "%Y-%m-%d %H:%M %z"])
def test_diary_day_with_an_offset_stays_as_written(date_format):
    cells = ["2021-07-01 00:00 +0200", "2021-07-02 00:00 +0100"]
    assert column("csv", cells, count="n", date_format=date_format) == column("csv", [20210701, 20210702], count="n")


def test_times_of_day():
    assert moments(column("csv", ["09:15", "1:30 PM"], unit="h", start="09:00", end="17:00")) == [9.25, 13.5]
    with pytest.raises(ReadError, match="line 3.*past_midnight"):
        column("csv", ["20:00", "09:00"])
    events = read("id,t\na,23:00\nb,22:00\na,01:00\nb,23:00", time="t", id="id", past_midnight=True, unit="h", end=30)
    assert_equal(events.times, [[23, 25], [22, 23]])


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("10.5,1\n12,2\n", {"time": 0, "type": 1}),
        ("\tid\tt\n1\ta\t10.5\n0\ta\t12\n", {"time": "t"}),
        ("a;10,5\nb;12\n", {"time": 1}),
        ("10.5 1\n12 2\n", {"time": 0}),
        ("10,5\n12,0\n", {"time": 0, "decimal": ","}),
        ("time,unit\n10.5,1\n12,2\n", {"time": 0}),
        ("# cell 3\n10.5\n12\n# end\n", {"time": 0}),
        ("# 3 cells\n1 10.5\n2 12\n", {"time": 1}),
        ("# time,unit\n10.5,1\n12,2\n", {"time": "time", "type": "unit"}),
        ("# unit time\n1 10.5\n2 12\n", {"time": "time"}),
        ("  unit   time\n     1   10.5\n     2 \t 12  \n", {"time": "time"}),
        ('"t" "note"\n"1" 10.5 ""\n"2" 12 ""\n', {"time": "t", "row_names": True}),
        ("t\tnote\n1\t10.5\t\n2\t12\t\n", {"time": "t", "row_names": True}),
        ('"t"\n"1" 10.5\n"2" 12\n', {"time": "t", "row_names": True}),
        ("t,note\n10.5,a,\n12,b,\n", {"time": "t"}),
        ("t,note\n10.5," + "x" * 200_000 + "\n12,\n", {"time": "t"}),
        ('t,note\n10.5,"' + "x\n" * 100_000 + '"\n12,\n', {"time": "t"}),
    ],
    ids=lambda value: repr(value)[:40],
)
def test_layout(text, options):
    assert moments(read(text, **options)) == [10.5, 12]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("10.5,1\n12,2\n", {"time": "time"}, "time=0"),
        ("10,5\n12,0\n", {"time": 0}, "Line 1.*decimal=',' or sep=','"),
        ("10.5,1\n", {"time": 0, "id": 2}, "no column 2"),
        ('"t"\t"note"\n"1"\t10.5\t\n"2"\t12\t\n', {"time": "t"}, "Line 2.*row_names=True"),
        ('"t"\n"1" 10.5\n"2" 12\n', {"time": "t"}, "Line 2.*row_names=True"),
        ("id t n\n1 2 3\n4 5\n", {"time": "t"}, "Line 3 has only 2"),
        ('{"t": 1}\n{"t": 2', {"time": "t"}, "Line 2 is not valid JSON"),
        ("d,m,y\n4,3,21\n", {"time": ("d", "m", "y")}, "date_format"),
        (zipped({"a.csv": "t\n1", "b.csv": "t\n2"}), {"time": "t"}, "a.csv.*b.csv"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_layout_without_one_reading(content, options, message):
    with pytest.raises(ReadError, match=message):
        read(content, **options)


def test_dates_without_a_header_keep_their_time_of_day():
    assert moments(read("2021-03-04 12:00Z\n2021-03-04 18:00Z\n", time=0)) == UTC


def test_total_below_the_data_draws_a_warning():
    with pytest.warns(UserWarning, match="Line 4 is labelled 'Total'"):
        read("id,t\na,1\na,2\nTotal,3\n", time="t", id="id", end=4)


def test_comment_amid_the_data_draws_a_warning():
    with pytest.warns(UserWarning, match="Line 3 is a comment"):
        read("# cell 3\n10.5\n# cell 4\n12\n", time=0)


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda content: zipped({"a.csv": content})])
@pytest.mark.parametrize("limit", ["MAX_LINES", "MAX_FILE_BYTES"])
def test_file_limits(monkeypatch, pack, limit):
    monkeypatch.setattr(limits, limit, 1000)
    with pytest.raises(ReadError, match=f"limits.{limit}"):
        read(pack(b"t\n" + b"1\n" * 2000), time="t")
