"""Do false edges stay within the stated rate? Writes results/edges.json.

    python validation/edges.py [N_REPLICATES]

Among independent types every edge is false, so the false discovery rate is the share of fits that have any. The rate
is set to 10%, so that a few hundred fits can show an excess.
"""

import json
import sys
import warnings
from pathlib import Path

import numpy as np

from hawkes_est import Events, ParametricHawkes

RATE, N_TYPES, DAYS = 0.1, 10, 50


def independent(rng, sizes, swing=0.0):
    """Poisson types with about these `sizes`, and a daily cycle of the log amplitude `swing`."""
    types = np.repeat(np.arange(N_TYPES), rng.poisson(np.broadcast_to(sizes, N_TYPES)))
    times = rng.integers(DAYS, size=len(types)) + rng.vonmises(0, swing, len(types)) / (2 * np.pi) % 1
    return Events.from_times(times, types=types, end=DAYS), np.zeros((N_TYPES, N_TYPES))


def ring(rng):
    ratio = 0.4 * np.roll(np.eye(N_TYPES), 1, axis=1)
    truth = ParametricHawkes.from_params(rate=3.0, branching_ratio=ratio, decay=20.0)
    return truth.simulate(DAYS, random_state=rng), ratio


KNOWN = {"fixed": {"decay": 20.0}}
CASES = {
    "independent, decay known": (lambda rng: independent(rng, 300), KNOWN),
    "independent, decay fitted": (lambda rng: independent(rng, 300), {}),
    "independent, 3 to 300 events a type": (lambda rng: independent(rng, np.geomspace(3, 300, N_TYPES)), KNOWN),
    "independent, 5 events a type": (lambda rng: independent(rng, 5), KNOWN),
    "independent, multiscale": (lambda rng: independent(rng, 300), {"kernel": "multiscale"}),
    "a shared daily cycle": (lambda rng: independent(rng, 300, swing=1.0), {"cycles": {1: 1}, **KNOWN}),
    "a ring of true edges": (ring, {}),
}


def study(simulate, arguments, n_replicates):
    shares = []
    for seed in range(n_replicates):
        events, ratio = simulate(np.random.default_rng(seed))
        model = ParametricHawkes(
            baseline="constant", edges="select", false_discovery_rate=RATE, progress=False, **arguments
        ).fit(events)
        names = list(model.type_names_)
        found = model.params_["branching_ratio"] > 0
        shares.append(np.sum(found & (ratio[np.ix_(names, names)] == 0)) / max(found.sum(), 1))
    error = np.std(shares) / np.sqrt(n_replicates)
    return {"false_discovery_rate": round(float(np.mean(shares)), 4), "standard_error": round(float(error), 4)}


def main(n_replicates=400):
    warnings.simplefilter("ignore")
    cases = {}
    for name, (simulate, arguments) in CASES.items():
        cases[name] = study(simulate, arguments, int(n_replicates))
        print(name, cases[name], flush=True)
    results = {"stated_rate": RATE, "n_replicates": int(n_replicates), "cases": cases}
    (Path(__file__).parent / "results" / "edges.json").write_text(json.dumps(results, indent=1) + "\n")
    if any(case["false_discovery_rate"] - 2 * case["standard_error"] > RATE for case in cases.values()):
        sys.exit("False edges exceed the stated rate.")


if __name__ == "__main__":
    main(*sys.argv[1:])
