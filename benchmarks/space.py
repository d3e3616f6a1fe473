"""SpaceTimeHawkes as the ETAS model with its defaults: on San Jacinto, and on large catalogues with heavy tails."""

import sys
import warnings
from pathlib import Path

import numpy as np
from unit import Figure, cost, peak_megabytes, report

from hawkes_est import Events, SpaceTimeHawkes, datasets

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from reference import spatial as reference  # noqa: E402


def catalogue(n):
    """About `n` events on faults, with Omori's exponent 1.2 in time and the power 1.5 in space."""
    rng = np.random.default_rng(0)
    times, points, sizes = reference.clusters(rng, reference.lines(rng), 1.14 * n, 0.6, 3000.0, 0.001, 0.1, True, 1.2)
    return Events.from_times(times, end=3000, locations=points, marks={"magnitude": sizes}, region=(0, 0, 100, 100))


def etas(events, kernel="omori"):
    return SpaceTimeHawkes(kernel, offspring_features=["magnitude"]).fit(events)


def figures():
    warnings.filterwarnings("ignore", "The data do not determine")
    costs = {}
    for n in 3300, 3300, 10_000, 100_000:
        events = catalogue(n)
        costs[n] = cost(lambda events=events: etas(events))[0]
    yield Figure("Space and time, ETAS, 3,300 simulated events", costs[3300], "Y", 300)
    yield Figure(f"Space and time, ETAS, {events.n_events[0]:,} events with heavy tails", costs[100_000], "Y", 5000)
    yield Figure("  against a tenth as many", costs[100_000] / costs[10_000], "times", 25)
    yield Figure("  peak memory", peak_megabytes("from space import *; etas(catalogue(100_000))"), "MB", 2000)
    try:
        events = datasets.fetch_san_jacinto().events.before("2016")
    except datasets.MissingDataError as error:
        print(f"Left out: {error}")
        return
    first, training = events.before(events.times[0][3300]), events.after("2009")
    etas(training, "multiscale")
    yield Figure("San Jacinto, ETAS, the first 3,300 events", cost(lambda: etas(first), 2)[0], "Y", 300)
    spent, model = cost(lambda: etas(training))
    yield Figure("San Jacinto, ETAS, 2009 to 2015", spent, "Y", 1500)
    yield Figure("  the multiscale kernel", cost(lambda: etas(training, "multiscale"))[0], "Y")
    yield Figure("  a week's forecast, 1,000 catalogues", cost(lambda: model.forecast(events, "7D"))[0], "Y")


if __name__ == "__main__":
    report(figures())
