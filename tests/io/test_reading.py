"""Every ordinary form of a file gives the Events of its clean twin, as a diary and as an event log."""

import codecs
import csv
import datetime
import gzip
import io
import sys
from contextlib import nullcontext
from typing import NamedTuple

import numpy as np
import openpyxl
import pandas as pd
import pytest

from hawkes_est import Events, ReadError, read_events

pytestmark = pytest.mark.filterwarnings("error", "ignore:No end was given")


class Sample(NamedTuple):
    """A table of Python values, the arguments that read it, and its Events built without the reader."""

    header: list
    lines: list
    columns: dict
    events: Events

    def read(self, folder, content, name="events.csv", **options):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_events(folder / name, **self.columns | options)

    def text(self, sep=",", date="%Y-%m-%d", clock=" %H:%M:%S", quoting=csv.QUOTE_MINIMAL, lines=None):
        def cell(value):
            if isinstance(value, datetime.datetime):
                return value.strftime(date + clock * ("count" not in self.columns))
            return "" if value is None else value

        out = io.StringIO()
        writer = csv.writer(out, delimiter=sep, lineterminator="\n", quoting=quoting)
        writer.writerows([self.header, *([cell(value) for value in line] for line in lines or self.lines)])
        return out.getvalue()

    def workbook(self, edit=lambda book: None):
        book, out = openpyxl.Workbook(), io.BytesIO()
        for line in [self.header, *self.lines]:
            book.active.append(line)
        edit(book)
        book.save(out)
        return out.getvalue()


def march(day, hour=0, minute=0):
    return datetime.datetime(2021, 3, day, hour, minute)


DIARY = Sample(
    ["id", "day", "seizures", "note"],
    [
        ["007", march(11), 2, "café; late, again"],
        ["007", march(12), None, None],
        ["007", march(14), 0, None],
        ["NA", march(12), 1, None],
        ["NA", march(13), 12, "€"],
    ],
    {"time": "day", "id": "id", "count": "seizures"},
    Events.from_counts(
        [[2, np.nan, np.nan, 0], [1, 12]],
        ids=["007", "NA"],
        edges=[pd.date_range("2021-03-11", periods=5), pd.date_range("2021-03-12", periods=3)],
    ),
)
LOG = Sample(
    ["id", "day", "kind", "note"],
    [
        ["007", march(11, 0, 30), "call", "café; late, again"],
        ["007", march(14, 12, 5), "01", None],
        ["NA", march(12, 18), "call", None],
        ["NA", march(13, 9, 45), "call", "€"],
    ],
    {"time": "day", "id": "id", "type": "kind"},
    Events.from_times(
        [[march(11, 0, 30), march(14, 12, 5)], [march(12, 18), march(13, 9, 45)]],
        types=[["call", "01"], ["call", "call"]],
        start="first_event",
        ids=["007", "NA"],
    ),
)


@pytest.fixture(params=[DIARY, LOG], ids=["diary", "log"])
def sample(request):
    return request.param


def with_header(text, change):
    header, body = text.split("\n", 1)
    return f"{change(header)}\n{body}"


FORMS = {
    "clean": lambda s: s.text(),
    "byte-order mark": lambda s: s.text().encode("utf-8-sig"),
    "UTF-16": lambda s: s.text("\t").encode("utf-16"),
    "UTF-16, big-endian": lambda s: codecs.BOM_UTF16_BE + s.text().encode("utf-16-be"),
    "UTF-32": lambda s: s.text().encode("utf-32"),
    "Windows code page": lambda s: s.text().encode("cp1252"),
    "a stray byte in UTF-8": lambda s: s.text().encode().replace("é".encode(), b"\xe9"),
    "NUL padding": lambda s: s.text().replace("NA,", "NA\0\0,"),
    "full-width digits": lambda s: s.text(date="２０２１-%m-%d"),
    "gzip": lambda s: gzip.compress(s.text().encode()),
    "semicolons": lambda s: s.text(";"),
    "tabs": lambda s: s.text("\t"),
    "bars": lambda s: s.text("|"),
    "declared separator": lambda s: "sep=~\n" + s.text("~"),
    "all quoted": lambda s: s.text(quoting=csv.QUOTE_ALL),
    "padded quotes": lambda s: s.text(quoting=csv.QUOTE_ALL).replace('","', '" , "'),
    "padded cells": lambda s: s.text("\t").replace("\t", " \t "),
    "title": lambda s: 'Ward 3; "day" unit, March\nExported,2021-04-01\n\n' + s.text(),
    "empty rows": lambda s: "\n" + s.text().replace("\n", "\n\n,,,\n  \n"),
    "header in capitals": lambda s: with_header(s.text(), str.upper),
    "spaces in the header": lambda s: with_header(s.text(), lambda header: header.replace(",", "\u00a0, ")),
    "repeated header": lambda s: s.text(lines=s.lines[:2]) + "\ufeff" + s.text(lines=s.lines[2:]),
    "code fence": lambda s: f"```csv\n{s.text()}```\n",
    "CRLF": lambda s: s.text().replace("\n", "\r\n"),
    "CR": lambda s: s.text().replace("\n", "\r"),
    "mixed line ends": lambda s: s.text().replace("\n", "\r\r\n", 1).rstrip() + "\x1a",
    "short rows": lambda s: s.text().replace(",\n", "\n").replace(",\n", "\n"),
    "trailing separators": lambda s: with_header(s.text().replace("\n", ",,\n"), lambda header: header[:-2]),
    "a note on two lines": lambda s: s.text().replace("; late", "\nlate"),
    "reversed rows": lambda s: s.text(lines=s.lines[::-1]),
    "ISO with T": lambda s: s.text(clock="T%H:%M:%S.000"),
    "compact ISO": lambda s: s.text(date="%Y%m%d", clock="T%H%M%S"),
    "year first": lambda s: s.text(date="%Y/%m/%d"),
    "day first": lambda s: s.text(date="%d/%m/%Y"),
    "day first with dots": lambda s: s.text(";", date="%d.%m.%y", clock=" %H:%M"),
    "month first": lambda s: s.text(date="%m/%d/%Y", clock=" %I:%M %p"),
    "named month": lambda s: s.text(date="%d-Mar-%y"),
    "named month first": lambda s: s.text(date="March %dth, %Y"),
    "German month": lambda s: s.text(date="%d. März %Y"),
    "SAS date": lambda s: s.text(date="%dMAR%Y"),
    "Excel": lambda s: s.workbook(),
    "Excel with a title": lambda s: s.workbook(lambda b: (b.active.insert_rows(1, 2), b.active.cell(1, 1, "Ward"))),
    "Excel with a cover sheet": lambda s: s.workbook(lambda book: book.create_sheet("About", 0).append(["Ward 3"])),
    "Parquet": lambda s: pd.DataFrame(s.lines, columns=s.header).to_parquet(),
    "Parquet with an index": lambda s: pd.DataFrame(s.lines, columns=s.header).set_index("day").to_parquet(),
    "Parquet of text": lambda s: pd.read_csv(io.StringIO(s.text()), dtype=str, keep_default_na=False).to_parquet(),
}


@pytest.mark.parametrize("form", FORMS)
def test_form_gives_the_clean_twin(sample, form, tmp_path):
    assert sample.read(tmp_path, FORMS[form](sample)) == sample.events


def test_excel_serial_numbers(sample, tmp_path):
    epoch, day = datetime.datetime(1899, 12, 30), datetime.timedelta(1)
    serials = sample._replace(lines=[[line[0], (line[1] - epoch) / day, *line[2:]] for line in sample.lines])
    for content in (serials.text(), serials.workbook()):
        assert sample.read(tmp_path, content, date_format="excel") == sample.events
    with pytest.raises(ReadError, match="ambiguous.*date_format='excel'"):
        sample.read(tmp_path, serials.text().replace("day", "Date"), time="date")


def test_an_id_that_lost_its_zeros_in_some_cells_draws_a_warning(sample, tmp_path):
    with pytest.warns(UserWarning, match="kept apart.*'007', '7'"):
        sample.read(tmp_path, sample.workbook(lambda book: book.active.cell(2, 1, 7)))


def test_excel_error_is_not_an_empty_cell(tmp_path):
    with pytest.raises(ReadError, match="'#DIV/0!' in line 2"):
        DIARY.read(tmp_path, DIARY.workbook(lambda book: book.active.cell(2, 3, "#DIV/0!")))


def test_two_fitting_sheets_need_a_choice(sample, tmp_path):
    content = sample.workbook(lambda book: book.create_sheet("April").append(sample.header))
    with pytest.raises(ReadError, match="April.*Pass sheet"):
        sample.read(tmp_path, content)
    assert sample.read(tmp_path, content, sheet=0) == sample.read(tmp_path, content, sheet="Sheet") == sample.events
    with pytest.raises(ReadError, match="no sheet 'May'"):
        sample.read(tmp_path, content, sheet="May")


def test_uncalculated_formula_is_not_an_empty_cell(sample, tmp_path):
    with pytest.raises(ReadError, match="Line 2 has a formula"):
        sample.read(tmp_path, sample.workbook(lambda book: book.active.cell(2, 3, "=1+1")))


def test_ambiguous_dates_name_the_argument(sample, tmp_path):
    early = [[line[0], line[1] - datetime.timedelta(7), *line[2:]] for line in sample.lines]
    content = sample.text(date="%d/%m/%Y", lines=early)
    with pytest.raises(ReadError, match="'04/03/2021.* in line 2, which is ambiguous.*dayfirst=True"):
        sample.read(tmp_path, content)
    assert sample.read(tmp_path, content, dayfirst=True) == sample.read(tmp_path, sample.text(lines=early))
    swapped = sample.text(date="%m/%d/%Y", lines=early)
    assert sample.read(tmp_path, swapped, dayfirst=False).origin.date() == datetime.date(2021, 3, 4)


def test_two_digit_year_that_may_come_first(sample, tmp_path):
    content = sample.text(date="%y-%m-%d", clock=" %H:%M")
    with pytest.raises(ReadError, match="year may come first.*date_format"):
        sample.read(tmp_path, content)
    date_format = "%y-%m-%d" if sample is DIARY else "%y-%m-%d %H:%M"
    assert sample.read(tmp_path, content, date_format=date_format) == sample.events


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["José", "Zoë"]),
        ("cp1251", ["Александр", "Екатерина"]),
        ("cp932", ["あーく", "やまだたろう"]),
        ("utf-16-le", ["Ann", "Bo"]),
    ],
)
def test_text_that_does_not_state_its_encoding_gets_a_message(sample, tmp_path, encoding, names):
    lines = [[names[line[0] == "NA"], *line[1:3]] for line in sample.lines]
    content = sample.text(lines=lines).encode(encoding)
    with pytest.raises((UserWarning, ReadError), match="Pass (its )?encoding"):
        sample.read(tmp_path, content)
    assert sample.read(tmp_path, content, encoding=encoding).ids.tolist() == names


@pytest.mark.parametrize("name", ["±", "µg ™", "Zoë €"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_a_few_odd_letters_do_not_change_the_encoding(name, encoding):
    with pytest.warns(UserWarning, match="Pass encoding") if encoding == "cp1252" else nullcontext():
        assert read_events(io.BytesIO(f"id,t\n{name},0.66\n".encode(encoding)), time="t", id="id").ids[0] == name


def test_garbled_header_names_encoding(sample, tmp_path):
    content = sample.text(lines=[line[:3] for line in sample.lines]).replace("day", "Dzień").encode("cp1250")
    with pytest.raises(ReadError, match="encoding"):
        sample.read(tmp_path, content, time="dzień")
    assert sample.read(tmp_path, content, time="dzień", encoding="cp1250") == sample.events


FAULTS = {
    "a total": (lambda s: s.text() + "all,Total,15\n", "'Total' in line [67]"),
    "an impossible day": (lambda s: s.text().replace("03-14", "02-30"), "'2021-02-30.* in line [34]"),
    "both date orders": (lambda s: s.text(date="%d/%m/%Y").replace("13/03", "03/13"), "day first.*month first"),
    "no id": (lambda s: s.text().replace("007", "", 1), "'id' is empty in line 2"),
    "no time": (lambda s: s.text(lines=[["007", None, s.lines[0][2]], *s.lines]), "'day' is empty in line 2"),
    "a slipped cell": (lambda s: s.text().replace('"', ""), "Line 2 has 5 fields"),
    "an open quote": (lambda s: s.text().replace('again"', "again"), "Line 2 has a quotation mark"),
    "a misspelt column": (lambda s: s.text().replace("day", "days"), "no column 'day'.*Did you mean 'days'"),
    "a column twice": (lambda s: s.text().replace("note", "day"), "more than one column 'day'"),
    "only a header": (lambda s: ",".join(s.header), "no lines below"),
    "nothing": (lambda s: "", "empty"),
    "a picture": (lambda s: b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not text"),
    "an old workbook": (lambda s: b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", r"\.xls workbook"),
    "half a workbook": (lambda s: s.workbook()[:2000], "damaged"),
    "half a Parquet file": (lambda s: FORMS["Parquet"](s)[:900], "damaged"),
    "half a gzip file": (lambda s: FORMS["gzip"](s)[:40], "damaged"),
    "half a character": (lambda s: s.text().encode("utf-16")[:-1], "cut short"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_fault_is_named(sample, fault, tmp_path):
    content, message = FAULTS[fault]
    with pytest.raises(ReadError, match=f"events.csv.*{message}"):
        sample.read(tmp_path, content(sample))


@pytest.mark.parametrize(
    "option",
    [
        {"encoding": "klingon"},
        {"sep": ";;"},
        {"decimal": "x"},
        {"timezone": "Mars/Olympus"},
        {"dayfirst": "yes"},
        {"repeated_hour": "both"},
        {"time": -1},
        {"first_year": 30},
        {"date_format": "epoch"},
        {"date_format": "%d.%m"},
        {"date_format": "%d.%m.%Y"},
    ],
    ids=str,
)
def test_bad_argument_is_named(sample, option, tmp_path):
    with pytest.raises(ReadError, match=next(iter(option))):
        sample.read(tmp_path, sample.text(), **option)


def test_no_line_goes_unread_in_silence(sample, tmp_path):
    header, first, *rest = sample.text(lines=[[*line[:3], ""] for line in sample.lines]).splitlines()
    with pytest.warns(UserWarning, match="Line 1 looks like data"):
        sample.read(tmp_path, "\n".join([first, header, *rest]))
    with pytest.raises(ReadError, match="Line 2 has a quotation mark"):
        sample.read(tmp_path, "\n".join([header, first + '"', rest[0] + '"', *rest[1:]]))


def test_ids_that_differ_in_case_draw_a_warning(sample, tmp_path):
    with pytest.warns(UserWarning, match="letter case"):
        assert len(sample.read(tmp_path, sample.text().replace("NA", "na", 1))) == 3


def test_kinds_of_space_make_no_difference():
    content = "Time Stamp,ward\n1.5,a b\n2.5,a\u00a0b\n"
    assert read_events(io.StringIO(content), time="time_stamp", type="ward").type_names == ("a b",)


def test_integer_ids_sort_as_numbers(sample, tmp_path):
    for ending in ("", ".0"):
        content = sample.text().replace("007", "10" + ending).replace("NA", "2" + ending)
        assert sample.read(tmp_path, content).ids.tolist() == [2, 10]


def test_missing_extra_is_named(sample, tmp_path, monkeypatch):
    content = sample.workbook()
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(ImportError, match="io extra"):
        sample.read(tmp_path, content)
