"""A tracker against the whole record, and the next event against direct integration."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.integrate import cumulative_trapezoid
from tiny_fits import CASES, END, fitted

from hawkes_est import Events, GutenbergRichter, MMHPClassifier, ParametricHawkes

pytestmark = [pytest.mark.heavy, pytest.mark.filterwarnings("ignore::UserWarning")]
known = ParametricHawkes.from_params
BASE = {"rate": 1.0, "branching_ratio": 0.6}
PAIR = {"rate": [0.6, 0.4], "branching_ratio": [[0.2, 0.4], [0.1, 0.3]], "type_names": ["a", "b"]}
MARKED = {"offspring_features": "mag", "offspring_coef": [1.0], "reference": {"mag": 2.0}}
SWITCHING = {"rates": [0.5, 3], "jumps": [0, 2], "decays": [0, 4], "generator": [[-0.05, 0.05], [0.2, -0.2]]}
MODELS = {
    "exponential": lambda: known(**BASE, decay=2.0),
    "slow, with a delay": lambda: known(**BASE, decay=0.02, delay=3.0),
    "gamma": lambda: known(**BASE, kernel="gamma", scale=8.0, shape=5.0),
    "weibull": lambda: known(**BASE, kernel="weibull", scale=1.0, shape=0.3),
    "power": lambda: known(**BASE, kernel="power", scale=0.1, shape=0.2),
    "etas": lambda: known(
        rate=1.0, branching_ratio=0.3, kernel="omori", scale=0.01, exponent=1.1, max_lag=1e4, **MARKED
    ),
    "cycles": lambda: known(**BASE, decay=2.0, cycles=[7], cycle_coef=[0.5, 0.2]),
    "types": lambda: known(**PAIR, decay=[[1.0, 2.0], [3.0, 0.5]]),
    "types, power": lambda: known(**PAIR, kernel="power", scale=0.1, shape=0.5),
    "poisson": lambda: known(kernel=None, rate=2.0),
    "mmhp": lambda: MMHPClassifier.from_params(**SWITCHING),
    "mmhp, stepwise": lambda: MMHPClassifier.from_params(**SWITCHING, emission="stepwise"),
}
SIZES = {"mag": GutenbergRichter(1.0, 2.0, 6.0)}


def simulated(name, end):
    model = MODELS[name]()
    return model, model.simulate(end, random_state=0, **({"marks": SIZES} if name == "etas" else {}))


def followed(model, whole, since):
    """A tracker that takes the events after `since` in batches of every size, and is pickled on the way."""
    tracker, rest = model.track(whole.before(since)), whole.after(since)
    times, marks = rest.times[0], pd.DataFrame({name: whole.marks[name] for name in whole.mark_names})
    for own in np.split(np.arange(len(times)), np.unique(np.geomspace(1, len(times), 40).astype(int))):
        types = None if rest.types is None else rest.types[0][own]
        tracker.update(times[own], types, marks.iloc[own - len(times)] if whole.mark_names else None)
    return pickle.loads(pickle.dumps(tracker)).update(until=whole.end[0])


@pytest.mark.parametrize("name", MODELS)
def test_a_tracker_agrees_with_the_whole_record(name):
    model, whole = simulated(name, 6000)
    tracker, at = followed(model, whole, 100), 6000 + np.array([0, 0.1, 30, 3000])
    assert_allclose(tracker.intensity(at), model.intensity(whole, at), rtol=1e-6)
    options = {"n_paths": 400, "random_state": 0} | ({"marks": SIZES} if name == "etas" else {})
    own, full = tracker.forecast(5, **options), model.forecast(whole, 5, **options)
    assert len(own.history.flat.times) < 3000 < 6000 < tracker.n_events == whole.n_events[0]
    assert stats.ttest_ind(own.paths[0, :, -1], full.paths[0, :, -1]).pvalue > 0.001
    if name in ("exponential", "mmhp"):
        assert_array_equal(own.counts, full.counts)
    if name.startswith("mmhp"):
        later = Events.from_times(whole.times[0], end=6002)
        expected = [model.state_proba(whole, [6000])[0], model.state_proba(later, [6002])[0]]
        assert_allclose(tracker.state_proba([6000, 6002]), expected, rtol=1e-6)


@pytest.mark.parametrize("name", ["parametric", "parametric-mle", "mmhp", "mmhp-map", "mmhp-pooled"])
def test_so_does_that_of_a_fit(name):
    first = CASES[name].data()[0][0]
    times = np.append(first.times[0], END + np.random.default_rng(0).gamma(0.4, 2, 3000).cumsum())
    whole = Events.from_times(times, end=times[-1] + 1, ids=first.ids, unit="days", resolution=0)
    tracker, at = followed(fitted(name), whole, END), whole.end[0] + np.array([0, 2])
    assert_allclose(tracker.intensity(at), fitted(name).intensity(whole, at), rtol=1e-6)


@pytest.mark.parametrize("model", [ParametricHawkes(), MMHPClassifier(method="map", random_state=0)])
def test_a_row_keeps_its_level(model):
    rates = np.geomspace(0.1, 5, 30)
    rows = [
        known(rate=rate, branching_ratio=0.4, decay=9.0).simulate(60, random_state=k).times[0]
        for k, rate in enumerate(rates)
    ]
    assert "level_coef" in model.fit(Events.from_times(rows, end=60)).params_
    whole = known(rate=4.0, branching_ratio=0.4, decay=9.0).simulate(900, random_state=0)
    assert_allclose(followed(model, whole, 5).intensity([900]), model.intensity(whole, [900]), rtol=1e-6)


def test_ties_and_dates():
    model = known(**BASE, decay=2.0)
    history = Events.from_times(["2024-03-01 10:00:00.123"], start="2024-03-01", unit="hours", resolution=0)
    tracker = model.track(history).update("2024-03-01 11:00").update(pd.Timestamp("2024-03-01 11:00"))
    assert_allclose(tracker.intensity(["2024-03-01 11:00"]), 1 + 1.2 * np.exp(-2), rtol=1e-4)
    assert_allclose(tracker.intensity("2024-03-01 12:00"), 1 + 1.2 * (np.exp(-4) + 2 * np.exp(-2)), rtol=1e-4)


@pytest.mark.parametrize(
    ("name", "arguments", "words"),
    [
        ("types", {"times": 9.0, "types": "a"}, "cannot go back"),
        ("types", {"times": [12.0, 11.0], "types": "a"}, "11 comes after 12"),
        ("types", {"times": [12.0], "types": "a", "until": 11}, "until last"),
        ("types", {"times": [11.0, 12.0], "types": ["a", "c"]}, "holds 'c'"),
        ("types", {"times": [11.0, 12.0], "types": ["a"]}, "2 times but 1 types"),
        ("types", {"times": 11.0}, "Pass types"),
        ("power", {"times": 11.0, "types": "a"}, "no types"),
        ("mmhp", {"times": [11.0, np.nan]}, "finite"),
        ("etas", {"times": 11.0}, "uses the mark 'mag'"),
        ("etas", {"times": 11.0, "marks": {"mag": [3, 4]}}, "1 times but 2 values"),
    ],
)
def test_a_refused_update_leaves_the_tracker_as_it_was(name, arguments, words):
    model, history = simulated(name, 10)
    before = pickle.dumps(tracker := model.track(history))
    with pytest.raises(ValueError, match=words):
        tracker.update(**arguments)
    assert pickle.dumps(tracker) == before


def test_what_cannot_be_tracked():
    model = MODELS["exponential"]()
    with pytest.raises(ValueError, match="one row"):
        model.track(model.simulate(5, n_sequences=2))
    with pytest.raises(ValueError, match="jitter"):
        model.track(counts := Events.from_counts([1, 2]))
    with pytest.raises(ValueError, match="cannot go back"):
        model.track(counts.jitter(0)).intensity(1.0)


@pytest.mark.parametrize("name", [name for name in MODELS if "mmhp" not in name])
def test_the_next_event_agrees_with_direct_integration(name):
    model, events = simulated(name, 30)
    table, times = model.predict_next(events.after(4)), events.times[0]
    waits = np.append(0, np.geomspace(1e-12, 40, 6000))
    for line in table.iloc[[0, 7, -1]].itertuples():
        origin = max(times[times < line.time].max(initial=0), 4)
        rates = model.intensity(events.before(origin + 1e-13), origin + 1e-13 + waits).reshape(len(waits), -1)
        survival = np.exp(-cumulative_trapezoid(rates.sum(axis=1), waits, initial=0))
        assert line.wait == pytest.approx(line.time - origin)
        assert line.mean_wait == pytest.approx(np.trapezoid(survival, waits), rel=2e-3)
        assert line.median_wait == pytest.approx(np.interp(-0.5, -survival, waits), rel=2e-3)
        if events.type_names:
            assert line[-1] == pytest.approx(np.trapezoid(survival * rates[:, 1], waits), abs=1e-3)


def test_the_next_event_knows_nothing_of_the_later_ones():
    rows = [np.sort(np.random.default_rng(k).uniform(0, 50, 3 + k * k)) for k in range(15)]
    model = ParametricHawkes().fit(events := Events.from_times(rows, end=50))
    assert "level_coef" in model.params_
    early = model.predict_next(events[-1].before(20))
    pd.testing.assert_frame_equal(model.predict_next(events[-1])[: len(early)], early, rtol=1e-6)


def test_a_cascade_may_never_go_on():
    table = known(baseline=None, branching_ratio=0.5, decay=1.0).predict_next(
        Events.from_times([0.5, 0.6, 0.7], resolution=0)
    )
    assert np.isinf(table["mean_wait"]).all() and np.isinf(table["median_wait"]).tolist() == [True, True, False]
