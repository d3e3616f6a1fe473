"""Speed and memory of ParametricHawkes on counts and on rounded times, on one thread."""

import tempfile
import warnings
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits
from unit import Figure, cost, peak_megabytes, report

from hawkes_est import Events, ParametricHawkes, ResolutionWarning, datasets


def fit_cost(events, repeats=3, **arguments):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ResolutionWarning)  # the weekly counts do not show their lag
        ParametricHawkes(**arguments).fit(events)
        return cost(lambda: ParametricHawkes(**arguments).fit(events), repeats)[0]


def bins(n_bins, rate):
    """Counts with half of their mean from the bin before."""
    rng, counts = np.random.default_rng(0), [2 * rate]
    for _ in range(n_bins):
        counts.append(rng.poisson(rate + 0.5 * counts[-1]))
    return Events.from_counts(counts).after(1)


def stamps(n_events):
    """A hundred events a second, stamped to the millisecond. About one in fourteen ties with the one before."""
    model = ParametricHawkes.from_params(rate=50, branching_ratio=0.5, decay=100)
    times = model.simulate(n_events / 100, random_state=0, max_events=2 * int(n_events)).times[0]
    return np.floor(1000 * times) / 1000


def figures():
    for rate in 5, 5_000_000:
        yield Figure(f"Counts: 2,000 bins of about {2 * rate:,}", fit_cost(bins(2000, rate), 7), "Y", 2)
    growth = fit_cost(bins(200_000, 5)) / fit_cost(bins(20_000, 5))
    yield Figure("Counts: 200,000 against 20,000 bins", growth, "times", 13)

    times = stamps(1e6)
    small = fit_cost(Events.from_times(times))
    yield Figure("Rounded times: 1e6 millisecond stamps with ties", small, "Y", 20)
    growth = fit_cost(Events.from_times(stamps(1e7)), 1) / small
    yield Figure("Rounded times: 1e7 against 1e6 stamps", growth, "times", 13)
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder) / "times.npy", times)
        code = f"import numpy, hawkes_est; hawkes_est.ParametricHawkes().fit(numpy.load({str(path)!r}))"
        yield Figure("Rounded times: memory for 1e6 stamps", peak_megabytes(code), "MB", 500)

    try:
        weekly = datasets.fetch_campylobacter().events.after(1)
    except OSError as error:
        print(f"Left out: {error}")
        return
    whole = fit_cost(weekly, 7, cycles=[52], background_features="all", dispersion=True)
    yield Figure("Counts: campylobacter, with a cycle, four covariates and dispersion", whole, "Y", 4)


if __name__ == "__main__":
    with threadpool_limits(1):
        report(figures())
