"""Whole jobs beside other Python libraries: from arrays to the answer on both sides, with the quality reached.

The peers are installed on first use in an environment of their own: the folder named by HAWKES_EST_PEERS, or else one
in the user's cache. Sparklen needs a C++ compiler. A peer that cannot be installed or run is reported and left out.
"""

import functools
import json
import os
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np
from networks import SPLIT, f1_score, sparse_network
from parametric import NETWORK, POWER, STANDARD, sample
from unit import Figure, cost, one_y, report

from hawkes_est import Events, ParametricHawkes, datasets

INSTALLS = {
    "hawkes-rs": [["hawkes-rs==0.1.2", "scipy"]],
    "intensify": [["intensify[bayesian]==0.3.3"]],
    "HawkesPyLib": [["HawkesPyLib==0.3.0"]],
    "tick": [["tick==0.8.0.2", "numpydoc", "six"]],
    "Sparklen": [["swig", "setuptools", "wheel", "scipy"], ["--no-build-isolation", "sparklen==1.0.0"]],
}


def run_quietly(command, timeout):
    """The last line of output of `command`, on one thread. If it fails, a RuntimeError with the reason."""
    variables = dict.fromkeys(["OMP_NUM_THREADS", "RAYON_NUM_THREADS", "NUMBA_NUM_THREADS"], "1")
    variables["PATH"] = f"{Path(command[0]).parent}{os.pathsep}{os.environ['PATH']}"
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=timeout, env=os.environ | variables)
    except (OSError, subprocess.TimeoutExpired) as error:
        raise RuntimeError(str(error)) from error
    last = (done.stderr if done.returncode else done.stdout).strip().rpartition("\n")[2]
    if done.returncode:
        raise RuntimeError(last)
    return last


@functools.cache
def installed(peer):
    """The Python of the peers' environment, with `peer` in it."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    folder = Path(os.environ.get("HAWKES_EST_PEERS") or cache / "hawkes_est" / "peers")
    if not (python := folder / "bin" / "python").exists():
        run_quietly([sys.executable, "-m", "venv", folder], 300)
    for arguments in INSTALLS[peer]:
        run_quietly([python, "-m", "pip", "install", "--quiet", *arguments], 1200)
    return python


def by_peer(peer, job, events):
    """What each run of the peer found, with its cost in Y."""
    with tempfile.TemporaryDirectory() as folder:
        np.savez(
            path := Path(folder) / "events.npz", times=events.flat.times, types=events.flat.types, end=events.end[0]
        )
        results = json.loads(
            run_quietly([installed(peer), Path(__file__).with_name("peer_jobs.py"), peer, job, path], 300)
        )
    return [result | {"cost": result["seconds"] / one_y()} for result in results]


class Comparison(NamedTuple):
    """`ours` takes an `Events` and answers as a peer does; None simulates. A higher `quality` is better."""

    title: str
    events: Events
    ours: Callable
    peers: list[str]
    quality: Callable | None = None
    unit: str = ""


def fitting(**arguments):
    def answer(events):
        model = ParametricHawkes(progress=False, random_state=0, **arguments).fit(events)
        if model.method == "mcmc":
            return {"ess": model.summary()["ess"].min()}
        return {"model": model, "log_likelihood": model.log_likelihood_, "ratios": model.params_["branching_ratio"]}

    return answer


def by_likelihood(title, truth, n_events, peers, ours=None):
    """A comparison by the log-likelihood reached, above that of the true parameters."""
    events = sample(truth, n_events)

    def quality(found):
        own = ParametricHawkes.from_params(**found["params"]).score(events) if "params" in found else None
        return found.get("log_likelihood", own) - truth.score(events)

    return Comparison(title, events, ours or fitting(kernel=truth.kernel), peers, quality, "nats above the truth")


def trades():
    events = datasets.fetch_trades().events
    first, second = events.before(SPLIT), events.after(SPLIT)
    second = Events(second.rows(), second.ids, second.clock, tuple(range(len(second.type_names))))

    def quality(found):
        model = found.get("model") or ParametricHawkes.from_params(kernel="multiscale", **found["params"])
        return model.score(second) / second.n_events[0]

    title = "30,091 trades in three symbols, on many time scales"
    return Comparison(title, first, fitting(kernel="multiscale"), ["tick"], quality, "held-out nats per event")


def comparisons():
    title = "One type, a million events, decay fitted"
    yield "fit", by_likelihood(title, STANDARD, 1e6, ["tick", "hawkes-rs", "intensify"])
    yield "types", by_likelihood("Ten types, 100,000 events, decay fitted", NETWORK, 1e5, ["tick", "intensify"])
    truth, events = sparse_network(100, 200_000, n_sources=3)
    title, ours = (
        "100 types, 200,000 events, edges selected, decay known",
        fitting(edges="select", fixed={"decay": 1.0}),
    )
    yield (
        "edges",
        Comparison(title, events, ours, ["tick", "Sparklen"], lambda found: f1_score(found["ratios"], truth), "F1"),
    )
    yield "trades", trades()
    yield "power", by_likelihood("A power law, 50,000 events, all fitted", POWER, 5e4, ["intensify", "HawkesPyLib"])
    title = "Bayesian, 10,000 events, decay fitted"
    yield (
        "bayes",
        Comparison(
            title, sample(STANDARD, 1e4), fitting(method="mcmc"), ["intensify"], itemgetter("ess"), "effective draws"
        ),
    )
    title, score = "The log-likelihood of a million times", lambda events: {"log_likelihood": STANDARD.score(events)}
    yield "likelihood", by_likelihood(title, STANDARD, 1e6, ["hawkes-rs"], score)
    yield "simulation", Comparison("Simulating a million events", sample(STANDARD, 1e6), None, ["hawkes-rs"])


def compared(job, comparison):
    title, events, ours, peers, quality, unit = comparison
    times, types = events.flat.times.copy(), events.flat.types.copy() if events.type_names else None

    def whole_job():
        if ours is None:
            return {"events": sample(STANDARD, 1e6)}
        return ours(
            Events.from_times(times, types=types, end=events.end[0], resolution=0 if job == "trades" else "auto")
        )

    whole_job()
    spent, found = cost(whole_job, 2)
    for name in "hawkes_est", *peers:
        try:
            results = [found | {"cost": spent}] if name == "hawkes_est" else by_peer(name, job, events)
        except RuntimeError as error:
            print(f"{name} failed at '{title}', and is left out: {error}", flush=True)
            continue
        best = max(results, key=lambda result: (quality(result) if quality else 0, -result["cost"]))
        yield Figure(f"{title}: {name}", best["cost"], "Y")
        if quality:
            yield Figure(f"{title}: {name}, quality", quality(best), unit)


def figures():
    with warnings.catch_warnings(action="ignore"):
        for job, comparison in comparisons():
            yield from compared(job, comparison)


if __name__ == "__main__":
    report(figures())
