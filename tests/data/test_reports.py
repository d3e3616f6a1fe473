"""Times of report: how they are read, what was known, and what keeps them."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_equal

from hawkes_est import EpidemicHawkes, Events, MixedHawkesRegressor, ParametricHawkes, evaluation, load, read_events

RNG = np.random.default_rng(0)
DAYS = RNG.integers(60, size=900)
LINES = pd.DataFrame({"onset": DAYS, "report": DAYS + RNG.poisson(3, 900), "place": RNG.choice(["a", "b"], 900)})
LINES[["onset", "report"]] = LINES[["onset", "report"]].apply(pd.to_datetime, unit="D", origin="2020-03-01")
COUNTS = LINES.value_counts().rename("n").reset_index()
COLUMNS = {"time": "onset", "reported": "report", "type": "place"}
NOW = pd.Timestamp("2020-04-10")


def readings():
    log = Events.from_frame(LINES, **COLUMNS)
    yield log
    yield log.bin(1)
    yield Events.from_times(LINES["onset"], reported=LINES["report"], types=LINES["place"])
    yield Events.from_frame(COUNTS, **COLUMNS, count="n")
    yield read_events(io.StringIO(LINES.to_csv(index=False, date_format="%d/%m/%Y")), **COLUMNS)
    yield read_events(io.StringIO(COUNTS.to_csv(index=False, sep=";")), **COLUMNS, count="n")


@pytest.mark.parametrize("events", readings())
def test_every_reading_knows_the_same(events):
    assert events.has_reports and "times of report" in repr(events) and not events.mark_names
    assert events.clock.to_display(events.end)[0] == LINES["report"].max() + pd.Timedelta("1D")
    known, expected = events.as_of(NOW), LINES[LINES["report"] < NOW]
    assert known.end == [40] and known.as_of(30) == events.as_of(30)
    assert_equal(
        known.bin(1).type_counts[0],
        pd.crosstab(expected["onset"], expected["place"]).reindex(
            pd.date_range("2020-03-01", periods=40), fill_value=0
        ),
    )


@pytest.mark.parametrize("events", list(readings())[::3])
def test_reports_survive_every_change(events, tmp_path):
    frame, n_known = events.to_frame(), events.as_of(NOW).n_events.sum()
    count = {"count": "count"} if events.has_counts else {}
    EpidemicHawkes([0, 1]).fit(events).save(tmp_path / "model")
    for changed in (
        events[0],
        events.before(50),
        events.split(2),
        Events.concat([events.with_type_names(["b", "a"])]),
        events.on_clock(events.clock._replace(unit="hours")),
        Events.from_frame(frame, time="time", type="type", reported="reported", **count),
    ):
        assert changed.as_of(NOW).n_events.sum() == n_known
    assert load(tmp_path / "model").nowcast()["reported"].sum() == 900
    assert events.after(20).as_of(NOW).n_events.sum() == np.sum((DAYS >= 20) & (LINES["report"] < NOW))


@pytest.mark.parametrize("frame, count", [(LINES, None), (COUNTS, "n")])
@pytest.mark.parametrize("report, words", [("2020-01-01", "comes before its event"), (None, "report is empty")])
def test_a_wrong_report_is_named(frame, count, report, words):
    wrong = frame.assign(report=frame["report"].mask(frame.index == 7, pd.Timestamp(report)))
    with pytest.raises(ValueError, match=words):
        Events.from_frame(wrong, **COLUMNS, count=count)


def test_a_date_may_report_an_event_of_the_same_day():
    times = pd.to_datetime(["2020-03-01 14:07:13", "2020-03-02 09:30:41"])
    assert Events.from_times(times, reported=times.normalize()).as_of("2020-03-02").n_events == [1]


@pytest.mark.heavy
def test_other_estimators_leave_out_what_is_still_filling():
    known = Events.from_frame(LINES, time="onset", reported="report").as_of(NOW)
    with pytest.warns(UserWarning, match="still filling with reports, so it is left out"):
        model = ParametricHawkes(kernel=None).fit(known)
    assert model.background_ == "constant" and abs(model.params_["rate"] - 15) < 1.5
    with pytest.warns(UserWarning, match="counts as untracked"):
        assert abs(model.forecast(known, 5).summary()["mean"].iloc[0] - 75) < 10
    with pytest.warns(UserWarning, match="still filling"):
        MixedHawkesRegressor(kernel=None, n_chains=1, n_draws=5).fit(None, known).predict(None, known)


@pytest.mark.heavy
def test_a_backtest_uses_only_what_was_known():
    late = LINES.assign(report=LINES["report"].mask(LINES["report"] >= NOW, LINES["report"] + pd.Timedelta("9D")))
    first, second = (
        evaluation.backtest(EpidemicHawkes([0, 1]), Events.from_frame(own, **COLUMNS), 3, origins=[NOW]).table
        for own in (LINES, late)
    )
    pd.testing.assert_frame_equal(first, second)
