"""Predictions and features for many subjects, the overhead of a backtest, and trackers on short and long streams."""

import warnings

import numpy as np
from sklearn.base import clone
from unit import Figure, cost, report

from hawkes_est import HawkesFeatures, MixedHawkesRegressor, MMHPClassifier, ParametricHawkes, datasets, evaluation

STREAMS = {
    "exponential": ParametricHawkes.from_params(rate=1.0, branching_ratio=0.5, decay=2.0),
    "power law": ParametricHawkes.from_params(kernel="power", rate=1.0, branching_ratio=0.5, scale=0.1, shape=0.5),
    "hidden states": MMHPClassifier.from_params(
        rates=[0.5, 3], jumps=[0, 2], decays=[0, 4], generator=[[-0.05, 0.05], [0.2, -0.2]]
    ),
}


def customers():
    try:
        events = datasets.fetch_cdnow().events.before("1997-10-01")
    except datasets.MissingDataError:
        return
    model = MixedHawkesRegressor(horizon="273D", n_warmup=30, n_draws=64, random_state=0)
    features = HawkesFeatures(model, horizon="273D").fit(events)
    features.estimator_.predict(None, events[:5])
    yield Figure("CDNOW's customers, predict", cost(lambda: features.estimator_.predict(None, events), 2)[0], "Y", 400)
    yield Figure("CDNOW's customers, transform", cost(lambda: features.transform(events), 2)[0], "Y", 400)


def backtest_overhead(model, events, horizon):
    origins = evaluation.backtest(model, events, horizon).table["origin"].unique()

    def by_hand():
        for past in map(events.before, origins):
            clone(model).fit(past).forecast(past, horizon, width=horizon)

    return cost(lambda: evaluation.backtest(model, events, horizon).summary())[0] / cost(by_hand)[0]


def event_cost(model, times, n_before, n_timed=2000):
    """The cost of taking an event and asking for the intensity after it."""
    tracker = model.track().update(times[:n_before])
    return cost(lambda: [tracker.update(time).intensity(time) for time in times[n_before:][:n_timed]])[0] / n_timed


def figures():
    yield from customers()
    events, model = STREAMS["exponential"].simulate(500, random_state=0), ParametricHawkes(random_state=0)
    with warnings.catch_warnings(action="ignore"):
        for name, own in ("times", events), ("counts", events.bin(1)):
            overhead = backtest_overhead(model, own, 5)
            yield Figure(f"20-origin backtest of {name}, over its fits and forecasts", overhead, "times", 1.3)
    times = np.random.default_rng(0).gamma(0.5, 1.0, 1_002_000).cumsum()
    for name, model in STREAMS.items():
        event_cost(model, times, 1000, 300)
        early, late = (event_cost(model, times, n) for n in (1000, 1_000_000))
        yield Figure(f"Tracker, {name}: an event and an intensity, after a million", late, "Y")
        yield Figure(f"Tracker, {name}: the same over that after a thousand", late / early, "times", 1.3)


if __name__ == "__main__":
    report(figures())
