"""Networks: the multiscale kernel on the trades, and the selection of edges among 500 types."""

import numpy as np
from unit import Figure, cost, peak_megabytes, report, two_cores

from hawkes_est import ParametricHawkes, datasets
from hawkes_est.process.moments import spectral_radius

RATE, RADIUS, SPLIT = 0.03, 0.7, 16_200


def sparse_network(n_types, n_events, n_sources=5, seed=0):
    """A model in which each target has some random sources, and about `n_events` of its events."""
    rng = np.random.default_rng(seed)
    ratio = np.zeros((n_types, n_types))
    for target in range(n_types):
        ratio[rng.choice(n_types, n_sources, replace=False), target] = rng.uniform(0.5, 1.5, n_sources)
    ratio *= RADIUS / spectral_radius(ratio)
    truth = ParametricHawkes.from_params(rate=RATE, branching_ratio=ratio, decay=1.0)
    end = n_events / np.linalg.solve(np.eye(n_types) - ratio.T, np.full(n_types, RATE)).sum()
    return truth, truth.simulate(end, random_state=seed, max_events=2 * n_events)


def selected(events, **arguments):
    return ParametricHawkes(edges="select", progress=False, **arguments).fit(events)


def f1_score(found, truth):
    found, true = np.asarray(found) > 0, truth.params_["branching_ratio"] > 0
    return 2 * np.sum(found & true) / (found.sum() + true.sum())


def trades():
    events = datasets.fetch_trades().events
    first, second = events.before(SPLIT), events.after(SPLIT)
    ParametricHawkes("multiscale").fit(events.before(300))
    spent, model = cost(lambda: ParametricHawkes("multiscale").fit(first), 2)
    yield Figure("multiscale fit, 30,091 trades in three symbols", spent, "Y", 50)
    yield Figure("  its held-out score", model.score(second) / second.n_events[0], "nats per event", 0.97, True)


def selection(truth, events):
    selected(sparse_network(40, 20_000)[1])
    for name, fixed, target in ("known", {"decay": 1.0}, 200), ("fitted", None, 600):
        spent, model = cost(lambda fixed=fixed: selected(events, fixed=fixed))
        yield Figure(f"edges='select', 500 types, 1e6 events, decay {name}", spent, "Y", target)
        yield Figure("  F1 of the edges", f1_score(model.params_["branching_ratio"], truth), "", 0.98, True)
        yield Figure("  error of the mean rate", 100 * abs(model.params_["rate"].mean() / RATE - 1), "%", 5)
        yield Figure("  error of the spectral radius", abs(model.spectral_radius_ - RADIUS), "", 0.02)
    yield Figure("  score", cost(lambda: model.score(events))[0], "Y")
    yield Figure("  simulate as many events", cost(lambda: model.simulate(events.end[0], random_state=0))[0], "Y")
    yield Figure("  summary", cost(model.summary)[0], "Y")
    code = "from networks import *; selected(sparse_network(500, 10**6)[1]).summary()"
    yield Figure("  peak memory, with the simulation", peak_megabytes(code), "MB", 1000)


def scaling(events):
    larger = sparse_network(500, 10**7)[1]
    small, large = (cost(lambda data=data: selected(data, fixed={"decay": 1.0}))[0] for data in (events, larger))
    yield Figure("edges='select': cost at ten times the events", large / small, "times", 12)
    speed_up = two_cores(lambda n_jobs: selected(larger, fixed={"decay": 1.0}, n_jobs=n_jobs))
    yield Figure("edges='select', 1e7 events: two cores against one", speed_up, "times", 1.6, higher=True)


def figures():
    yield from trades()
    truth, events = sparse_network(500, 10**6)
    yield from selection(truth, events)
    yield from scaling(events)


if __name__ == "__main__":
    report(figures())
