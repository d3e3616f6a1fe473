"""Is it triggering? The size and power of `excitation_test`, and how often `ConfoundingWarning` is right.

    python validation/triggering.py [--replicates 200] [--only size power silent false fit]

Each data set has about 500 events. Children follow their parents after a mean lag of 0.5. The events are simulated
here, by thinning and by generations, with no code of the package.
"""

import argparse
import json
import warnings
from pathlib import Path

import numpy as np

from hawkes_est import ConfoundingWarning, Events, ParametricHawkes, evaluation
from hawkes_est.evaluation.residuals import fit_test
from hawkes_est.models.fitted import with_data

BACKGROUNDS = {
    "constant": lambda t: np.ones(len(t)),
    "trend": lambda t: 0.3 + 1.4 * t / 500,
    "weekly cycle": lambda t: 1 + 0.8 * np.sin(2 * np.pi * t / 7),
    "change point": lambda t: np.where(t < 200, 0.5, 1.35),
    "bump": lambda t: 0.5 + 2 * np.exp(-(((t - 250) / 60) ** 2)),
}
NULLS = [*BACKGROUNDS, "unequal subjects"]
# Constant backgrounds: the ratio, the lags, the number of rows and their length.
TRUE_MODELS = {
    "ratio 0.2": (0.2, lambda rng, n: rng.exponential(0.5, n), 1, 500),
    "ratio 0.5": (0.5, lambda rng, n: rng.exponential(0.5, n), 1, 500),
    "ratio 0.9": (0.9, lambda rng, n: rng.exponential(0.5, n), 1, 500),
    "ratio 0.5, mean lag 10": (0.5, lambda rng, n: rng.exponential(10, n), 1, 500),
    "ratio 0.9, mean lag 5": (0.9, lambda rng, n: rng.exponential(5, n), 1, 500),
    "ratio 0.8, power tail 0.5": (0.8, lambda rng, n: 0.5 * rng.pareto(0.5, n), 1, 500),
    "ratio 0.7, delayed": (0.7, lambda rng, n: rng.gamma(16, 0.4, n), 1, 500),
    "ratio 0.5, 60 events": (0.5, lambda rng, n: rng.exponential(0.5, n), 1, 60),
    "ratio 0.8, 20,000 events": (0.8, lambda rng, n: rng.exponential(2, n), 1, 20_000),
    "ratio 0.6, 50 subjects": (0.6, lambda rng, n: rng.exponential(0.5, n), 50, 10),
}


def with_children(rng, parents, ratio, lags, end):
    generations = [parents]
    while len(parents):
        parents = np.repeat(parents, rng.poisson(ratio, len(parents)))
        parents = parents + lags(rng, len(parents))
        parents = parents[parents < end]
        generations.append(parents)
    return np.concatenate(generations)


def simulate(rng, name, ratio):
    """Events on the background `name`, scaled so that triggering adds no events."""
    if name == "unequal subjects":
        end = 10
        immigrants = [rng.uniform(0, end, rng.poisson(end * (1 - ratio) * level)) for level in rng.gamma(2, 0.5, 50)]
    else:
        end = 500
        times = rng.uniform(0, end, rng.poisson(3 * end * (1 - ratio)))
        immigrants = [times[rng.uniform(0, 3, len(times)) < BACKGROUNDS[name](times)]]
    rows = [with_children(rng, own, ratio, lambda rng, n: rng.exponential(0.5, n), end) for own in immigrants]
    return Events.from_times(rows, start=0.0, end=end)


def simulate_true(rng, name):
    ratio, lags, n_rows, end = TRUE_MODELS[name]
    immigrants = [rng.uniform(0, end, rng.poisson(end * (1 - ratio))) for _ in range(n_rows)]
    return Events.from_times([with_children(rng, own, ratio, lags, end) for own in immigrants], start=0.0, end=end)


def fit(events):
    """The fit with a constant background, and the categories of its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return ParametricHawkes(baseline="constant").fit(events), {warning.category for warning in caught}


def rejects(rng, name, ratio):
    return evaluation.excitation_test(simulate(rng, name, ratio), cycles=[7], random_state=rng).p_value <= 0.05


def claims_silently(rng, name):
    model, categories = fit(simulate(rng, name, 0))
    return model.summary().loc["branching_ratio", "lower"] > 0 and ConfoundingWarning not in categories


def warns(rng, name):
    return ConfoundingWarning in fit(simulate_true(rng, name))[1]


def misfits(rng, name):
    events = simulate_true(rng, name)
    return fit_test(with_data(fit(events)[0], events), rng).p_value <= 0.05


def figures():
    """The name, the trial, its arguments and the allowed range of each figure."""
    yield from ((f"size: {name}", rejects, (name, 0), (0, 0.1)) for name in NULLS)
    yield from ((f"power: {name}", rejects, (name, 0.2), (0.9, 1)) for name in BACKGROUNDS)
    yield "power: unequal subjects", rejects, ("unequal subjects", 0.2), (0, 1)
    yield from ((f"silent false claims: {name}", claims_silently, (name,), (0, 0.1)) for name in NULLS)
    yield from ((f"false warnings: {name}", warns, (name,), (0, 0.05)) for name in TRUE_MODELS)
    for name in "ratio 0.2", "ratio 0.5", "ratio 0.9", "ratio 0.5, 60 events", "ratio 0.6, 50 subjects":
        yield f"fit rejected: {name}", misfits, (name,), (0.015, 0.1)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=200)
    parser.add_argument("--only", nargs="+", default=[""], help="the beginnings of the names of the figures to measure")
    options = parser.parse_args()
    path = Path(__file__).parent / "results" / "triggering.json"
    results = {}
    for name, trial, arguments, (least, most) in figures():
        if name.startswith(tuple(options.only)):
            rng = np.random.default_rng(list(name.encode()))
            share = float(np.mean([trial(rng, *arguments) for _ in range(options.replicates)]))
            results[name] = {"share": share, "replicates": options.replicates, "met": least <= share <= most}
            print(name, results[name], flush=True)
            earlier = json.loads(path.read_text()) if path.exists() else {}
            path.write_text(json.dumps(earlier | results, indent=1) + "\n")
    missed = [name for name, result in results.items() if not result["met"]]
    raise SystemExit(f"Targets missed: {missed}" if missed else 0)


if __name__ == "__main__":
    main()
