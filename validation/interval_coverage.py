"""The coverage study of Kanaster et al.: how often does each 95% interval hold the truth?

    python validation/interval_coverage.py [--replicates 100]

100 subjects, phi = 5, xi = 50, the paper's priors, and 25%, 50% or 75% of days untracked. Their prior has the
background variance's mode at a sixth of the truth. So the last case is run again, on the same data, with that mode
moved to the truth. An interval may fall short only if it recovers there.
"""

import argparse
import json
from pathlib import Path

import pandas as pd
from joblib import Parallel, delayed

from hawkes_est import MixedHawkesRegressor, datasets
from hawkes_est.inference.priors import InverseGamma

TRUTH = {
    "shape": 0.9,
    "decay": 0.6,
    "background_intercept": -3.5,
    "background_coef[x1]": -0.5,
    "background_coef[x2]": 1.0,
    "offspring_intercept": -1.1,
    "offspring_coef[x1]": -0.1,
    "offspring_coef[x2]": 0.1,
    "background_variance": 1 / 5,
    "offspring_variance": 1 / 50,
}
PRIORS = {"paper": "paper", "moved": {"base": "paper", "background_variance": InverseGamma(2, 0.6)}}
CASES = [(0.25, "paper"), (0.5, "paper"), (0.75, "paper"), (0.75, "moved")]
LEAST_SHARE = 0.88


def replicate(untracked, priors, index):
    seed = [round(100 * untracked), index]
    data = datasets.make_seizure_diaries(
        100, untracked=untracked, background_variance=1 / 5, offspring_variance=1 / 50, random_state=seed
    )
    options = {"n_chains": 1, "n_warmup": 40, "n_draws": 400, "random_state": index}
    model = MixedHawkesRegressor("all", "all", priors=PRIORS[priors], **options)
    table, truth = model.fit(*data).summary().loc[list(TRUTH)], pd.Series(TRUTH)
    return table[["mean", "ess"]].assign(
        covered=truth.between(table["lower"], table["upper"]), truth=truth, untracked=untracked, priors=priors
    )


def main():
    parser = argparse.ArgumentParser(description="Coverage of the mixed model's intervals.")
    parser.add_argument("--replicates", type=int, default=100)
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    jobs = [delayed(replicate)(*case, index) for case in CASES for index in range(options.replicates)]
    table = pd.concat(Parallel(options.jobs, verbose=1)(jobs)).rename_axis("parameter")
    table = table.groupby(["untracked", "priors", "parameter"], sort=False).mean().round(4).reset_index()
    lines = ",\n".join(map(json.dumps, table.assign(replicates=options.replicates).to_dict("records")))
    (Path(__file__).parent / "results" / "interval_coverage.json").write_text(f"[\n{lines}\n]\n")
    print(table.to_string(index=False))
    judged = table.drop_duplicates(["untracked", "parameter"], keep="last")
    raise SystemExit(bool((judged["covered"] < LEAST_SHARE).any()))


if __name__ == "__main__":
    main()
