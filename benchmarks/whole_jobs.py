"""Jobs as a user meets them, from arrays to the answer with default settings: the median of three data sets."""

import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
from networks import f1_score, selected, sparse_network
from parametric import STANDARD
from unit import Figure, cost, peak_megabytes, report

from hawkes_est import Events, MixedHawkesRegressor, MMHPClassifier, ParametricHawkes, datasets

SEEDS = range(3)


def one_type(seed):
    times = STANDARD.simulate(1e6, random_state=seed).times[0].copy()
    spent, model = cost(lambda: ParametricHawkes().fit(times), 4)
    return spent, model.log_likelihood_ - STANDARD.score(times)


def network(seed, n_types, n_events, **arguments):
    truth, events = sparse_network(n_types, n_events, 3, seed)
    times, types, end = events.flat.times.copy(), events.flat.types.copy(), events.end[0]
    spent, model = cost(
        lambda: selected(Events.from_times(times, types=types, end=end), **arguments), 4 if n_types < 500 else 1
    )
    return spent, f1_score(model.params_["branching_ratio"], truth)


def diaries(seed):
    """Each week is untracked with a chance of 0.3."""
    X, y = datasets.make_seizure_diaries(150, max_days=500, untracked=0.0, random_state=seed)
    hidden = np.repeat(np.random.default_rng(seed).random((150, 72)) < 0.3, 7, axis=1) & (np.arange(504) > 0)
    counts = [np.where(own[: len(days)], np.nan, days) for own, days in zip(hidden, y.counts, strict=True)]
    model = MixedHawkesRegressor(random_state=0).fit(X, Events.from_counts(counts, ids=y.ids))
    spent, (_, errors) = cost(
        lambda: model.score_samples(X, Events.from_counts(counts, ids=y.ids), return_error=True), 2
    )
    return spent, np.hypot.reduce(errors)


def one_state(seed):
    times = ParametricHawkes.from_params(kernel=None, rate=1.0).simulate(100, random_state=seed).times[0]
    MMHPClassifier(3, n_warmup=40, n_draws=2).fit(times)
    spent, model = cost(lambda: MMHPClassifier(3, random_state=seed).fit(times))
    return spent, model.summary()["ess"].min()


def row(title, job, target, quality, unit, least=None):
    costs, qualities = np.transpose([job(seed) for seed in SEEDS])
    yield Figure(title, np.median(costs), "Y", target)
    yield Figure(f"  {quality}", qualities.max() if least is None else qualities.min(), unit, least, least is not None)


def largest():
    events = sparse_network(1000, 10**7, 3)[1]
    with tempfile.TemporaryDirectory() as folder:
        np.savez(path := Path(folder) / "events.npz", times=events.flat.times, types=events.flat.types)
        code = f"from whole_jobs import *; selected(Events.from_times(**np.load({str(path)!r})))"
        yield Figure("1,000 types, ten million events, decay fitted: peak memory", peak_megabytes(code), "MB", 2000)
    seconds = {1: [], 2: []}
    for n_jobs in 1, 2, 1, 2:
        start = time.perf_counter()
        selected(events, n_jobs=n_jobs)
        seconds[n_jobs].append(time.perf_counter() - start)
    yield Figure("  two cores against one", min(seconds[1]) / min(seconds[2]), "times", 1.6, higher=True)


def figures():
    f1 = "the least F1 of the edges", "", 0.98
    with warnings.catch_warnings(action="ignore"):
        yield from row("One type, a million times, decay fitted", one_type, 6, "the least gain on the truth", "nats", 0)
        title = "100 types with 3 edges each, 200,000 events, edges selected, decay"
        yield from row(f"{title} known", lambda seed: network(seed, 100, 200_000, fixed={"decay": 1.0}), 8, *f1)
        yield from row(f"{title} fitted", lambda seed: network(seed, 100, 200_000), 20, *f1)
        title = "1,000 types, 5 million events, edges selected, decay fitted"
        yield from row(title, lambda seed: network(seed, 1000, 5 * 10**6), 1000, *f1)
        title = "Scoring 150 diaries of 500 days, with whole weeks untracked"
        yield from row(title, diaries, 90, "the largest Monte Carlo error of their total", "nats")
        title = "MMHPClassifier(3) on about 100 events that have one state"
        yield from row(title, one_state, 2000, "the least effective sample size", "draws", 400)
        yield from largest()


if __name__ == "__main__":
    report(figures())
