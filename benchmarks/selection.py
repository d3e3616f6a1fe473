"""The cost of choosing a background, of asking what the data leave open, and of profile-likelihood intervals.

python benchmarks/selection.py
"""

import os
import warnings
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning
from threadpoolctl import threadpool_limits
from unit import Figure, cost, report

from hawkes_est import (
    Events,
    GutenbergRichter,
    MixedHawkesRegressor,
    MMHPClassifier,
    MutuallyRegressiveHawkes,
    NPBHawkes,
    ParametricHawkes,
)
from hawkes_est.checks import collecting

STEADY = ParametricHawkes.from_params(rate=0.5, branching_ratio=0.5, decay=2.0)
CATALOGUES = {
    "Switzerland": ("catalog_sed.csv", "time", "magnitude"),
    "Ridgecrest": ("sample_comcat_catalog.csv", "time_string", "M"),
}
PLAIN = {
    MixedHawkesRegressor: {"cycles": None},
    NPBHawkes: {"cycles": None, "pooling": "complete"},
    MMHPClassifier: {"cycles": None, "pooling": "complete"},
    MutuallyRegressiveHawkes: {"cycles": None, "pooling": "complete", "background": "constant"},
}


def rising(n_events):
    """About `n_events` events, one for each unit of time, with a rising background and a branching ratio of 0.5."""
    rng = np.random.default_rng(0)
    proposed = rng.random(n_events)
    generations = [n_events * proposed[2 * rng.random(n_events) < 0.3 + 1.4 * proposed]]
    while len(generations[-1]):
        parents = np.repeat(generations[-1], rng.poisson(0.5, len(generations[-1])))
        generations.append(parents + rng.exponential(0.5, len(parents)))
    times = np.sort(np.concatenate(generations))
    return Events.from_times(times[times < n_events], end=n_events)


def office_hours():
    """A Poisson process, nearly all from nine to five, for thirty days."""
    rng = np.random.default_rng(0)
    days = np.sort(rng.uniform(0, 30, 900))
    days = days[(abs(days % 1 - 13 / 24) < 4 / 24) | (rng.random(900) < 0.03)]
    return Events.from_times(pd.Timestamp("2024-01-01") + pd.to_timedelta(days, "D"))


def extra_cost(events):
    default, plain = (cost(partial(ParametricHawkes(baseline=own).fit, events), 3)[0] for own in ("auto", "constant"))
    return default - plain


def asking_cost(events, **arguments):
    """The cost of a default fit with its questions, and without them."""
    fit = partial(ParametricHawkes(**arguments).fit, events)
    with collecting(Warning):
        asking = cost(fit, 3)[0]
        with patch("hawkes_est.models.base.open_questions", return_value=()):
            return asking, cost(fit, 3)[0]


def asking_figures():
    rng, delayed = np.random.default_rng(0), ParametricHawkes.from_params(rate=200, branching_ratio=0.5, decay=0.3)
    small = {
        "500 rising events": rising(500),
        "an outbreak": Events.from_counts(rng.poisson(60 * np.exp(-(np.linspace(-2.5, 2.5, 100) ** 2)))),
        "overdispersed counts": Events.from_counts(rng.poisson(20 * rng.gamma(2, 0.5, 400))),
        "counts with a backlog": Events.from_counts(rng.poisson(20, 400) + 1000 * (np.arange(400) == 200)),
    }
    for name, events in small.items():
        yield Figure(f"open questions, added cost: {name}", np.subtract(*asking_cost(events)), "Y", 30)
    large = {
        "1e5 steady events": STEADY.simulate(100_000, random_state=0),
        "1e5 rising events": rising(100_000),
        "400,000 events in 1,000 bins": delayed.simulate(1000, width=1, random_state=0),
    }
    for name, events in large.items():
        yield Figure(f"open questions, with over without: {name}", np.divide(*asking_cost(events)), "times", 1.5)


def earthquake_lines(catalogue):
    """The README's: the law of the sizes, the cut, ETAS, its summary and a week's forecast."""
    sizes = GutenbergRichter.fit(catalogue.marks["mag"], maximum=8)
    quakes = catalogue.above(mag=sizes.minimum)
    model = ParametricHawkes("omori", offspring_features=["mag"], random_state=0).fit(quakes)
    return model.summary(), model.forecast(quakes, horizon="7D", marks={"mag": sizes}).proba_above(5.0)


def earthquake_figures():
    folder = Path(os.environ.get("HAWKES_EST_DATA", "."))
    for name, (file, time, size) in CATALOGUES.items():
        if (folder / file).exists():
            with collecting(Warning):
                catalogue = Events.from_frame(
                    pd.read_csv(folder / file, parse_dates=[time], date_format="ISO8601").rename(columns={size: "mag"}),
                    time=time,
                    marks=["mag"],
                )
                spent = cost(partial(earthquake_lines, catalogue), 3)[0]
            yield Figure(f"from a catalogue to a forecast: {name}", spent, "Y", 300)


def steady_cost(estimator, arguments):
    """That of a whole fit to 300 steady events, in ten rows."""
    events = STEADY.simulate(30, n_sequences=10, random_state=0)
    data = (None, events) if estimator is MixedHawkesRegressor else (events,)
    estimator(n_chains=1, n_warmup=2, n_draws=2, **arguments).fit(*data)
    return cost(partial(estimator(random_state=0, **arguments).fit, *data))[0]


def figures():
    small, large = rising(500), rising(1_000_000)
    model = ParametricHawkes()
    model.fit(small).summary()
    yield Figure("automatic background, 500 events", cost(lambda: model.fit(small), 3)[0], "Y", 30)
    yield Figure("its profile-likelihood intervals", min(cost(model.fit(small).summary)[0] for _ in range(3)), "Y")
    yield Figure("automatic background, 1e6 events", cost(lambda: model.fit(large))[0], "Y", 500)
    for n_events, most in (500, 10), (20_000, 10), (1_000_000, 3):
        extra = np.median([extra_cost(STEADY.simulate(n_events, random_state=seed)) for seed in range(5)])
        yield Figure(f"the default less baseline='constant', {n_events:,} steady events", extra, "Y", most)
    yield from asking_figures()
    yield from earthquake_figures()
    for estimator in NPBHawkes, MMHPClassifier:
        estimator(n_chains=1, n_warmup=2, n_draws=2).fit(office_hours())
        with warnings.catch_warnings():
            warnings.simplefilter("error", ConvergenceWarning)
            spent = cost(partial(estimator(random_state=0).fit, office_hours()))[0]
        yield Figure(f"{estimator.__name__}: converged on office hours", spent, "Y", 1500)
    for estimator, plain in PLAIN.items():
        ratio = steady_cost(estimator, {}) / steady_cost(estimator, plain)
        yield Figure(f"{estimator.__name__} on steady data, default over plain", ratio, "times", 1.5)


if __name__ == "__main__":
    with threadpool_limits(1):
        report(figures())
