"""Tables are read as they were meant, or the reader asks."""

import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_equal
from odf import opendocument, table, text
from pyarrow import parquet

from hawkes_est import Events, ParametricHawkes, ReadError, read_events

pytestmark = pytest.mark.filterwarnings("error")


def read(content, **options):
    content = content.to_csv(index=False) if isinstance(content, pd.DataFrame) else content
    return read_events(io.StringIO(content) if isinstance(content, str) else io.BytesIO(content), **options)


@pytest.fixture(params=[read, Events.from_frame], ids=["file", "frame"])
def build(request):
    return request.param


def counts_of(rate, n_bins):
    truth = ParametricHawkes.from_params(rate=rate, branching_ratio=0.6, decay=0.3)
    return truth.simulate(n_bins, random_state=0).bin(1).counts[0].astype(int)


@pytest.mark.parametrize(("step", "width"), [("W-MON", "7D"), ("2W-SUN", "14D"), ("MS", "month"), ("QS", "quarter")])
def test_counts_go_by_the_weeks_or_months_of_their_dates(build, step, width):
    frame = pd.DataFrame({"t": pd.date_range("2020-01-01", periods=200, freq=step), "n": counts_of(6, 200)})
    for own in frame, frame.drop([3, 50, 51]):
        assert build(own, time="t", count="n") == build(own, time="t", count="n", width=width)
    assert not build(frame, time="t", count="n").has_gaps


@pytest.mark.parametrize("days", [np.arange(0, 90, 3), np.r_[0:70:7, 71:140:7], np.cumsum([30, 31] * 6)])
def test_any_other_even_spacing_is_asked_about(build, days):
    for times in days, pd.Timestamp("2020-01-15") + pd.to_timedelta(days, "D"):
        frame = pd.DataFrame({"t": times, "n": 9})
        with pytest.raises(ValueError, match="apart. Pass width"):
            build(frame, time="t", count="n")
        assert build(frame, time="t", count="n", width=1).exposure[0] == len(days)


def test_a_line_list_by_month_has_whole_months():
    rng = np.random.default_rng(0)
    months = pd.period_range("2010-01", periods=120, freq="M")
    counts = rng.poisson(0.3 * months.days_in_month)
    log = pd.DataFrame({"t": months.repeat(counts), "size": 1.0}).sample(frac=1, random_state=0)
    expected = Events.from_counts(pd.Series(counts, months))
    assert read(log, time="t") == Events.from_frame(log, time="t") == expected
    assert Events.from_times(log["t"].dt.to_timestamp()) == expected
    assert read("t\n2010-01\n2010-03\n", time="t").counts[0].tolist() == [1, 0, 1]
    with pytest.raises(ReadError, match="whole months.*resolution='1D'"):
        read(log, time="t", marks="size")
    assert read(log, time="t", marks="size", resolution="1D").resolution == 1


def test_omitted_zeros_are_asked_about(build):
    whole = pd.DataFrame({"t": pd.date_range("2020-01-01", periods=400), "n": np.r_[1, counts_of(0.4, 398), 1]})
    filled = whole[whole["n"] > 0]
    with pytest.raises(ValueError, match="absent='zero'.*absent='untracked'"):
        build(filled, time="t", count="n")
    assert build(filled, time="t", count="n", absent="zero") == build(whole, time="t", count="n")
    assert build(filled, time="t", count="n", absent="untracked").exposure[0] == len(filled)
    with pytest.raises(ValueError, match="absent='zero'"):
        Events.from_counts(filled.set_index("t")["n"])
    assert Events.from_counts(filled.set_index("t")["n"], absent="zero").exposure[0] == 400


def test_absent_days_stay_untracked_where_zeros_are_written_or_unlikely(build):
    kept = np.r_[True, np.random.default_rng(0).random(398) < 0.6, True]
    for rate in 0.4, 8:
        frame = pd.DataFrame({"t": pd.date_range("2020-01-01", periods=400), "n": counts_of(rate, 400)})[kept]
        assert build(frame, time="t", count="n").exposure[0] == kept.sum()


def test_an_empty_cell_is_untracked_even_if_absent_days_are_zero():
    assert_equal(read("t,n\n0,1\n1,\n3,2\n", time="t", count="n", absent="zero").counts[0], [1, np.nan, 0, 2])


@pytest.mark.parametrize("role", ["type", "id"])
@pytest.mark.parametrize("name", ["Total", "Bavaria"])
def test_a_total_is_asked_about(build, role, name):
    wide = pd.DataFrame(np.random.default_rng(0).poisson(5, (30, 2)), columns=["a", "b"])
    wide[name] = wide.sum(axis=1)
    long = wide.rename_axis("t").reset_index().melt("t", var_name="kind", value_name="n")
    columns = {"time": "t", "count": "n", role: "kind"}
    with pytest.raises(ValueError, match=rf"'{name}' is the sum.*where={{'kind': \['a', 'b'\]}}"):
        build(long, **columns)
    assert build(long, **columns, where={"kind": ["a", "b"]}).n_events.sum() == wide[name].sum()
    assert build(long, **columns, where={"kind": list(wide)}).n_events.sum() == 2 * wide[name].sum()
    with pytest.raises(ValueError, match=f"'{name}' is the sum"):
        Events.from_counts(wide, as_types=True)


def test_week_53_shows_the_calendar():
    events = read("year,week,n\n2025,52,3\n2025,53,2\n2026,1,5", time=("year", "week"), count="n")
    assert (events.origin, events.counts[0].tolist(), events.end[0]) == (pd.Timestamp("2025-12-21"), [3, 2, 5], 21)
    events = read("year,week,n\n2025,52,3\n2026,1,5", time=("year", "week"), count="n")
    assert (events.origin, events.has_gaps) == (pd.Timestamp("2025-12-22"), False)
    assert read("t,n\n202553,3\n202601,5", time="t", count="n", date_format="%G%V").origin.day == 28
    with pytest.raises(ReadError, match="'2025 week 53' in line 2.*weeks"):
        read("year,week,n\n2025,53,2", time=("year", "week"), count="n", weeks="iso")


def test_the_reader_says_which_weeks_it_took():
    lines, columns = "".join(f"2026,{week},4\n" for week in range(1, 13)), {"time": (0, 1), "count": 2}
    with pytest.warns(UserWarning, match="ISO.*weeks='cdc'"):
        taken = read("year,week,n\n" + lines, time=("year", "week"), count="n")
    iso, cdc = (read(lines, **columns, weeks=weeks) for weeks in ("iso", "cdc"))
    assert taken == iso and (cdc.origin - iso.origin).days == 6 and cdc.exposure[0] == 84
    assert read("year,mmwr_wk,n\n" + lines, time=("year", "mmwr_wk"), count="n") == cdc
    with pytest.raises(ReadError, match="date_format.*weeks"):
        read("year,mark,n\n" + lines, time=("year", "mark"), count="n")


def test_the_parts_of_a_time_may_be_floats_and_carry_over():
    content = "y,mo,d,h,mi,s\n2017.0,4.0,22.0,4.0,42.0,58.06\n2017.0,4.0,22.0,23.0,60.0,1.0\n"
    times = read(content, time=("y", "mo", "d", "h", "mi", "s"), unit="s").to_frame()["time"]
    assert times.tolist() == [pd.Timestamp("2017-04-22 04:42:58.06"), pd.Timestamp("2017-04-23 00:00:01")]


def test_where_keeps_one_stratum(build):
    frame = pd.DataFrame(
        {"t": [1.5, None, 2.5, 3.5], "kind": ["quake", "blast", "quake", "quake"], "net": [1, 1, 2, 1]}
    )
    assert build(frame, time="t", where={"kind": "quake", "net": 1}).times[0].tolist() == [1.5, 3.5]
    assert build(frame, time="t", where={"kind": ["quake"], "net": ["2"]}).times[0].tolist() == [2.5]
    for where, message in [({"kind": "Quake"}, "'Quake'.*holds.*'quake'"), ({"kind": "blast", "net": 2}, "No line")]:
        with pytest.raises(ValueError, match=message):
            build(frame, time="t", where=where)


def test_an_interval_of_no_length_is_a_tied_event():
    spells = pd.DataFrame({"id": 1, "a": [5, 5, 0], "b": [9, 5, 5], "ill": [0, 1, 1], "dose": [2, 7, 1]})
    with pytest.warns(UserWarning, match="tied"):
        events = Events.from_intervals(spells, id="id", start="a", stop="b", event="ill", covariates="dose")
    assert_equal([events.times[0], events.exposure, events.covariate_steps("dose", 0)[1]], [[5, 5], [9], [1, 2]])


def test_arrow_keeps_the_order_of_categories_and_periods():
    kinds = pd.Categorical(["mild", "severe", "mild"], ["severe", "mild"], ordered=True)
    frame = pd.DataFrame({"t": pd.period_range("2021-01", periods=3, freq="M"), "kind": kinds, "n": [1, 2, 3]})
    events = Events.from_frame(pa.table(frame), time="t", type="kind", count="n")
    assert events == Events.from_frame(frame, time="t", type="kind", count="n")
    assert events.type_names == ("severe", "mild") and events.end[0] == 90


def test_foreign_columns_keep_their_zone_and_unused_ones_may_hold_anything():
    times = pd.Series(pd.date_range("2021-03-27 23:17", periods=4, freq="101min", tz="Europe/Berlin"), name="t")
    expected = Events.from_times(times)
    for column in pl.from_pandas(times), pa.array(times), pa.chunked_array([pa.array(times)]):
        assert Events.from_times(column) == expected and str(Events.from_times(column).origin.tz) == "Europe/Berlin"
    wide = pl.DataFrame([pl.from_pandas(times), pl.Series("huge", [2**100] * 4, pl.Int128)])
    clocks = pa.table({"t": times, "clock": pa.array([1, 2, 3, 4], pa.time64("ns"))})
    for frame in wide, wide.lazy(), clocks, clocks.to_batches()[0]:
        assert Events.from_frame(frame, time="t") == expected
    with pytest.raises(ValueError, match=r"no column 'time'.*\['t', 'huge'\]"):
        Events.from_frame(wide, time="time")


def test_old_stamps_in_parquet():
    file, stamps = io.BytesIO(), np.array(["1107-02-12T03:00", "1107-03-01T04:10"], "M8[us]")
    parquet.write_table(pa.table({"t": stamps}), file, use_deprecated_int96_timestamps=True)
    assert read(file.getvalue(), time="t").origin == pd.Timestamp(stamps[0])


def test_a_duration_of_over_a_day_in_ods():
    book, sheet, file = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Sheet"), io.BytesIO()
    for value in None, "PT09H15M00S", "PT25H30M01S":
        cell = table.TableCell(valuetype="time", timevalue=value) if value else table.TableCell(valuetype="string")
        cell.addElement(text.P(text=value or "t"))
        sheet.addElement(row := table.TableRow())
        row.addElement(cell)
    book.spreadsheet.addElement(sheet)
    book.write(file)
    assert_allclose(read(file.getvalue(), time="t", unit="s").times[0], [33_300, 91_801])


def workbook(number_format):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for cell in "t", 44200, 44201:
        book.active.append([cell])
        book.active.cell(book.active.max_row, 1).number_format = "mm-dd-yy"
    book.save(file)
    with zipfile.ZipFile(file) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    return parts | {"xl/styles.xml": parts["xl/styles.xml"].replace(b'numFmtId="14"', b'numFmtId="%d"' % number_format)}


STRICT = {
    b"schemas.openxmlformats.org/spreadsheetml/2006/main": b"purl.oclc.org/ooxml/spreadsheetml/main",
    b"schemas.openxmlformats.org/officeDocument/2006/rel": b"purl.oclc.org/ooxml/officeDocument/rel",
}


@pytest.mark.parametrize(("number_format", "names"), [(31, {}), (14, STRICT)], ids=["date format 31", "strict"])
def test_rarer_workbooks(number_format, names):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, part in workbook(number_format).items():
            for usual, strict in names.items():
                part = part.replace(usual, strict)
            archive.writestr(name, part)
    assert read(file.getvalue(), time="t").origin == pd.Timestamp("2021-01-04")


def test_refusals_name_the_cause():
    weekly = "week,cases\n44200,3\n44207,5"
    with pytest.raises(ReadError, match="date_format='excel'"):
        read(weekly, time="week", count="cases", width="7D")
    with pytest.raises(ReadError, match="after time zero.*date_format='excel'"):
        read("onset\n44200\n44201\n44203", time="onset")
    assert read(weekly, time="week", count="cases", width="7D", date_format="excel").exposure[0] == 14
    with pytest.raises(ReadError, match="QuakeML.*CSV"):
        read('<?xml version="1.0"?>\n<q:quakeml xmlns:q="http://quakeml.org/xmlns/quakeml/1.2"/>', time="time")


def test_spellings_of_a_horizon():
    events = Events.from_times(pd.to_datetime(["2021-03-01 10:00", "2021-03-02 11:30"]))
    model = ParametricHawkes.from_params(rate=1.0, branching_ratio=0.2, decay=1.0)
    ends = [model.forecast(events, horizon, n_paths=5).leads[-1] for horizon in ("7d", "1w", "2H", "1ms")]
    assert_allclose(ends, [7, 7, 1 / 12, 1 / 86_400_000], rtol=1e-6)
    with pytest.raises(ValueError, match="'1MS' is ambiguous"):
        model.forecast(events, "1MS")
