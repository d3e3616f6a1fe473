"""Speed and memory of ParametricHawkes on one thread, beside other Python libraries.

    python benchmarks/parametric.py [--no-peers]

The peers are installed on first use in an environment of their own: the folder named by HAWKES_EST_PEERS, or else one
in the user's cache. A peer that cannot be installed or run is reported and left out.
"""

import json
import os
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from threadpoolctl import threadpool_limits
from unit import Figure, cost, one_y, peak_megabytes, report

from hawkes_est import ParametricHawkes

STANDARD = ParametricHawkes.from_params(rate=0.5, branching_ratio=0.5, decay=1.0)
POWER = ParametricHawkes.from_params(kernel="power", rate=0.5, branching_ratio=0.5, shape=1.5, scale=1.0)
LINKS = 0.3 * np.eye(10) + 0.2 * np.roll(np.eye(10), 1, axis=1)
NETWORK = ParametricHawkes.from_params(rate=0.05, branching_ratio=LINKS, decay=1.0)

PEERS = {
    "hawkes-rs": "hawkes-rs==0.1.2",
    "intensify": "intensify[bayesian]==0.3.3",
    "HawkesPyLib": "HawkesPyLib==0.3.0",
}
PEER_JOBS = {
    "hawkes-rs": ["likelihood", "simulation", "fit", "types"],
    "intensify": ["fit", "types", "power", "bayes"],
    "HawkesPyLib": ["power"],
}
JOBS = {
    "likelihood": ("log-likelihood, 1e6 events", STANDARD, 1e6),
    "simulation": ("simulation, 1e6 events", STANDARD, 1e6),
    "fit": ("maximum likelihood with decay, 1e6 events", STANDARD, 1e6),
    "types": ("10 types, 1e5 events, decay fitted", NETWORK, 1e5),
    "power": ("its approximate power law, 5e4 events", POWER, 5e4),
    "bayes": ("Bayesian, 1e4 events, per effective draw", STANDARD, 1e4),
}


def sample(model, n_events):
    """About `n_events` events: every model here has one for each unit of time."""
    return model.simulate(n_events, random_state=0, max_events=2 * int(n_events))


def fit_cost(events, repeats=2, **arguments):
    ParametricHawkes(**arguments).fit(events.before(500))
    return cost(lambda: ParametricHawkes(**arguments).fit(events), repeats)


def exact_power_law(params, events):
    """The log-likelihood from the sum over all pairs of events."""
    times, end = events.times[0], events.end[0]
    rate, ratio, shape, scale = (params[name] for name in ("rate", "branching_ratio", "shape", "scale"))
    sums = np.array([np.sum((1 + (time - times[:i]) / scale) ** (-shape - 1)) for i, time in enumerate(times)])
    children = np.sum(1 - (1 + (end - times) / scale) ** -shape)
    return np.log(rate + ratio * shape / scale * sums).sum() - rate * end - ratio * children


def cost_per_draw(events):
    ParametricHawkes(method="mcmc", n_draws=10, random_state=0).fit(events.before(500)).summary()
    total, model = cost(lambda: ParametricHawkes(method="mcmc", random_state=0, progress=False).fit(events))
    return total / model.summary()["ess"].min()


def exponential_figures():
    events = sample(STANDARD, 1e6)
    yield Figure("Parametric: log-likelihood, 1e6 events", cost(lambda: STANDARD.score(events), 7)[0], "Y", 1)
    yield Figure("Parametric: simulation, 1e6 events", cost(lambda: sample(STANDARD, 1e6), 7)[0], "Y", 3)
    small, _ = fit_cost(events, 3)
    yield Figure("Parametric: maximum likelihood with decay, 1e6 events", small, "Y", 20)
    events = sample(STANDARD, 1e7)
    yield Figure("Parametric: the same fit, 1e7 against 1e6 events", fit_cost(events)[0] / small, "times", 13)
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder) / "times.npy", events.times[0])
        code = f"import numpy, hawkes_est; hawkes_est.ParametricHawkes().fit(times := numpy.load({str(path)!r}))"
        yield Figure("Parametric: memory of a fit, 1e7 events", peak_megabytes(code), "MB", 1000)
    small = cost_per_draw(sample(STANDARD, 1e4))
    yield Figure("Parametric: Bayesian, 1e4 events, per effective draw", small, "Y", 0.1)
    yield Figure(
        "Parametric: the same, 1e5 against 1e4 events", cost_per_draw(sample(STANDARD, 1e5)) / small, "times", 13
    )


def other_figures():
    small, _ = fit_cost(sample(NETWORK, 1e5))
    yield Figure("Parametric: 10 types, 1e5 events, shared decay fitted", small, "Y", 40)
    yield Figure("Parametric: the same, 1e6 against 1e5 events", fit_cost(sample(NETWORK, 1e6))[0] / small, "times", 13)
    small, model = fit_cost(events := sample(POWER, 5e4), kernel="power")
    yield Figure("Parametric: power law, 5e4 events", small, "Y", 40)
    error = abs(model.log_likelihood_ - exact_power_law(model.params_, events))
    yield Figure("Parametric: its distance from the exact likelihood", error, "nats", 0.01)
    large, _ = fit_cost(sample(POWER, 5e5), 1, kernel="power")
    yield Figure("Parametric: the same fit, 5e5 against 5e4 events", large / small, "times", 13)
    misfit, _ = fit_cost(sample(STANDARD, 5e4), kernel="power")
    yield Figure("Parametric: power law, 5e4 events with exponential lags", misfit, "Y", 40)


def run_quietly(command, timeout):
    """The last line of output of `command`, on one thread. If it fails, a RuntimeError with the reason."""
    limits = dict.fromkeys(["OMP_NUM_THREADS", "RAYON_NUM_THREADS", "NUMBA_NUM_THREADS"], "1")
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=timeout, env=os.environ | limits)
    except (OSError, subprocess.TimeoutExpired) as error:
        raise RuntimeError(str(error)) from error
    last = (done.stderr if done.returncode else done.stdout).strip().rpartition("\n")[2]
    if done.returncode:
        raise RuntimeError(last)
    return last


def installed_peer(peer):
    """The Python of the peers' environment, with `peer` in it."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    folder = Path(os.environ.get("HAWKES_EST_PEERS") or cache / "hawkes_est" / "peers")
    if not (python := folder / "bin" / "python").exists():
        run_quietly([sys.executable, "-m", "venv", folder], 300)
    run_quietly([python, "-m", "pip", "install", "--quiet", PEERS[peer]], 1200)
    return python


def peer_job(python, peer, job):
    what, model, n_events = JOBS[job]
    events, script = sample(model, n_events), Path(__file__).with_name("parametric_peers.py")
    with tempfile.TemporaryDirectory() as folder:
        np.savez(
            path := Path(folder) / "events.npz", times=events.flat.times, types=events.flat.types, end=events.end[0]
        )
        result = json.loads(run_quietly([python, script, peer, job, path], 300))
    yield Figure(f"Peer {peer}: {what}", result["seconds"] / one_y(), "Y")
    if "log_likelihood" in result:
        shortfall = ParametricHawkes(model.kernel).fit(events).log_likelihood_ - result["log_likelihood"]
        yield Figure(f"Peer {peer}: its log-likelihood there, below ours", shortfall, "nats")


def peer_figures():
    for peer, jobs in PEER_JOBS.items():
        try:
            python = installed_peer(peer)
        except RuntimeError as error:
            print(f"Peer {peer} could not be installed, and is left out: {error}", flush=True)
            continue
        for job in jobs:
            try:
                yield from peer_job(python, peer, job)
            except RuntimeError as error:
                print(f"Peer {peer} failed at '{JOBS[job][0]}', which is left out: {error}", flush=True)


def small_typed_figures():
    """Few types and few events, with kernels that have no recursion."""
    ring = 0.3 * np.eye(4) + 0.25 * np.roll(np.eye(4), 1, axis=1)
    truth = ParametricHawkes.from_params(kernel="gamma", rate=0.2, branching_ratio=ring, scale=0.5, shape=3.0)
    events, model = truth.simulate(1125, random_state=0), ParametricHawkes("gamma", method="mcmc", random_state=0)
    clone(model).set_params(n_warmup=2, n_draws=2).fit(events)
    total, table = cost(lambda: model.fit(events).summary())
    yield Figure("Parametric: Bayesian, gamma kernel, 4 types, 2,000 events", total, "Y", 3000)
    yield Figure("  its least effective sample size", table["ess"].min(), "draws", 400, higher=True)

    truth = ParametricHawkes.from_params(rate=0.2, branching_ratio=0.3 * np.eye(3) + 0.2 * np.eye(3, k=1), decay=0.5)
    days = [truth.simulate(250, width=1, random_state=seed) for seed in range(6)]
    models = [ParametricHawkes("power").fit(counts) for counts in days]
    first, again = ([cost(model.summary)[0] for model in models][1:] for _ in range(2))
    yield Figure("Parametric: intervals, power law, 3 types, 260 events by day; worst of 5", max(first), "Y", 100)
    yield Figure("  when asked for again", max(again), "Y", 1)


def figures(peers=True):
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # the small fits that compile have few events
        yield from exponential_figures()
        yield from other_figures()
        yield from small_typed_figures()
        yield from peer_figures() if peers else ()


if __name__ == "__main__":
    report(figures("--no-peers" not in sys.argv))
