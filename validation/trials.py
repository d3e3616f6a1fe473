"""Does the default's interval hold a drug's total rate ratio? Writes results/trials.json.

    python validation/trials.py [N_TRIALS]

Each trial has 200 patients for 84 days, with daily counts. They differ in their background and their clustering.
"""

import json
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from hawkes_est import MixedHawkesRegressor

# What the drug does to the background, and the branching ratio under it. On placebo that is 0.6.
CASES = {"neither": (1.0, 0.6), "background": (0.6, 0.6), "clustering": (1.0, 0.2), "both": (0.75, 0.45)}


def one_trial(background, ratio, seed):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame({"drug": np.arange(200) % 2, "age": rng.normal(40, 10, 200)})
    truth = MixedHawkesRegressor.from_params(
        decay=0.7,
        background_intercept=np.log(0.08),
        background_coef=[np.log(background), 0],
        background_variance=0.5,
        offspring_intercept=np.log(0.6 * 0.7),
        offspring_coef=[np.log(ratio / 0.6), 0],
        offspring_variance=0.03,
    )
    model = MixedHawkesRegressor(random_state=seed, progress=False).fit(
        X, truth.simulate(X, 84, random_state=rng).bin(1)
    )
    true, found = (each.rate_ratio(X, "drug", 84).loc["total"] for each in (truth, model))
    is_found = "offspring_coef[drug]" in model.summary().index
    return true["mean"], found["mean"], found["lower"] < true["mean"] < found["upper"], is_found


def main(n_trials=25):
    warnings.simplefilter("ignore")
    cases = {}
    for number, (name, effects) in enumerate(CASES.items()):
        means = np.mean([one_trial(*effects, 1000 * number + seed) for seed in range(int(n_trials))], axis=0)
        cases[name] = dict(
            zip(["truth", "estimate", "coverage", "on_clustering"], means.round(3).tolist(), strict=True)
        )
        print(name, cases[name], flush=True)
    results = {"n_trials": int(n_trials), "cases": cases}
    (Path(__file__).parent / "results" / "trials.json").write_text(json.dumps(results, indent=1) + "\n")
    if any(case["coverage"] < 0.85 for case in cases.values()):
        sys.exit("The total rate ratio is covered less than 85% of the time.")


if __name__ == "__main__":
    main(*sys.argv[1:])
