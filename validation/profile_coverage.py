"""How often does the 95% interval of a maximum-likelihood fit hold the true branching ratio, where that is hard?

    python validation/profile_coverage.py [--replicates 1000]

The decay is 2 and there is one event per unit of time. A missing interval counts as a miss. The normal interval is
shown for comparison. The last case has no triggering, so its share says how seldom an interval claims some.
"""

import argparse
import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from hawkes_est import ParametricHawkes

CASES = [(0.05, 500), (0.2, 500), (0.5, 60), (0.0, 500)]
LEAST_SHARE = 0.9


def replicate(ratio, n_events, index):
    truth = ParametricHawkes.from_params(rate=1 - ratio, branching_ratio=ratio, decay=2.0)
    events = truth.simulate(n_events, random_state=np.random.default_rng([round(100 * ratio), index]))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        line = ParametricHawkes(baseline="constant").fit(events).summary().loc["branching_ratio"]
    is_exact = line["estimate"] == ratio
    return {
        "ratio": ratio,
        "events": n_events,
        "covered": is_exact or line["lower"] <= ratio <= line["upper"],
        "normal_covered": is_exact or abs(line["estimate"] - ratio) <= 1.96 * line["se"],
        "missing": np.isnan(line["upper"]),
    }


def main():
    parser = argparse.ArgumentParser(description="Coverage of the profile-likelihood intervals.")
    parser.add_argument("--replicates", type=int, default=1000)
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    jobs = [delayed(replicate)(*case, index) for case in CASES for index in range(options.replicates)]
    table = pd.DataFrame(Parallel(options.jobs)(jobs)).groupby(["ratio", "events"], sort=False).mean()
    table = table.round(4).reset_index().assign(replicates=options.replicates)
    lines = ",\n".join(map(json.dumps, table.to_dict("records")))
    (Path(__file__).parent / "results" / "profile_coverage.json").write_text(f"[\n{lines}\n]\n")
    print(table.to_string(index=False))
    raise SystemExit(bool((table["covered"] < LEAST_SHARE).any()))


if __name__ == "__main__":
    main()
