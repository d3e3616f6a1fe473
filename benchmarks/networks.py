"""Networks: the multiscale kernel on the trades, and the selection of edges among 500 types.

To measure tick beside them, name the Python of an environment that has it:

    python -m venv /some/where && /some/where/bin/pip install tick numpydoc six
    TICK_PYTHON=/some/where/bin/python python networks.py
"""

import json
import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from unit import Figure, cost, one_y, peak_megabytes, report, two_cores

from hawkes_est import ParametricHawkes, datasets
from hawkes_est.process.moments import spectral_radius

RATE, RADIUS, SPLIT = 0.03, 0.7, 16_200


def sparse_network(n_types, n_events):
    """A model in which each target has five random sources, and about `n_events` of its events."""
    rng = np.random.default_rng(0)
    ratio = np.zeros((n_types, n_types))
    for target in range(n_types):
        ratio[rng.choice(n_types, 5, replace=False), target] = rng.uniform(0.5, 1.5, 5)
    ratio *= RADIUS / spectral_radius(ratio)
    truth = ParametricHawkes.from_params(rate=RATE, branching_ratio=ratio, decay=1.0)
    end = n_events * (1 - RADIUS) / (RATE * n_types)
    return truth, truth.simulate(end, random_state=0, max_events=2 * n_events)


def selected(events, **arguments):
    return ParametricHawkes(edges="select", progress=False, **arguments).fit(events)


def f1_score(found, truth):
    true = truth.params_["branching_ratio"] > 0
    return 2 * np.sum((found > 0) & true) / (np.sum(found > 0) + true.sum())


def by_tick(job, events):
    """The cost in Y of one job of networks_peer.py, and the arrays that it fitted."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "events.npz"
        np.savez(path, times=events.flat.times, types=events.flat.types, end=events.end[0])
        command = [os.environ["TICK_PYTHON"], Path(__file__).with_name("networks_peer.py"), job, path]
        output = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    result = json.loads(output.splitlines()[-1])
    return result.pop("seconds") / one_y(), {name: np.array(value) for name, value in result.items()}


def trades():
    events = datasets.fetch_trades().events
    first, second = events.before(SPLIT), events.after(SPLIT)
    ParametricHawkes("multiscale").fit(events.before(300))
    spent, model = cost(lambda: ParametricHawkes("multiscale").fit(first), 2)
    yield Figure("multiscale fit, 30,091 trades in three symbols", spent, "Y", 50)
    yield Figure("  its held-out score", model.score(second) / second.n_events[0], "nats per event", 0.97, True)
    if "TICK_PYTHON" in os.environ:
        spent, params = by_tick("multiscale", first)
        theirs = ParametricHawkes.from_params(kernel="multiscale", **params)
        yield Figure("tick, HawkesSumExpKern with seven decays", spent, "Y")
        yield Figure("  its held-out score", theirs.score(second) / second.n_events[0], "nats per event")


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


def sparse_by_tick(truth, events):
    spent, params = by_tick("sparse", events)
    yield Figure("tick, least squares with L1, 500 types, decay known", spent, "Y")
    scores = [f1_score(params["ratios"] > least, truth) for least in np.linspace(0, 0.1, 21)]
    yield Figure("  F1 of the edges", scores[0], "")
    yield Figure("  F1 at the best threshold, chosen by knowing the truth", max(scores), "")


def figures():
    yield from trades()
    truth, events = sparse_network(500, 10**6)
    yield from selection(truth, events)
    yield from scaling(events)
    if "TICK_PYTHON" in os.environ:
        yield from sparse_by_tick(truth, events)


if __name__ == "__main__":
    report(figures())
