"""Does the band of branching="smooth" hold a falling reproduction number?

    python validation/outbreaks.py [--replicates 200]

Over 120 days, with one imported case every other day and gamma lags of mean 5, the ratio falls from 1.5 to 0.7: along a
line, within some three weeks, or at once. Cases are dated by the day. The 95% band must hold the truth on 85% of the
days with cases, on average.
"""

import argparse
import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.special import expit

from hawkes_est import Events, ParametricHawkes

END = 120
FALLS = {
    "line": lambda t: 1.5 - 0.8 * t / END,
    "gradual": lambda t: 1.5 - 0.8 * expit((t - 50) / 5),
    "sudden": lambda t: np.where(t < 50, 1.5, 0.7),
}
LEAST_SHARE = 0.85


def replicate(name, index):
    rng, ratio = np.random.default_rng([list(FALLS).index(name), index]), FALLS[name]
    generations = [rng.uniform(0, END, rng.poisson(END / 2))]
    while len(generations[-1]):
        parents = np.repeat(generations[-1], rng.poisson(ratio(generations[-1])))
        times = parents + rng.gamma(4, 1.25, len(parents))
        generations.append(times[times < END])
    counts = np.bincount(np.concatenate(generations).astype(int), minlength=END)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = ParametricHawkes("gamma", "constant", branching="smooth").fit(Events.from_counts(counts))
    days = np.flatnonzero(counts) + 0.5
    band = model.branching_ratio_at(days)
    covered = (band["lower"] <= ratio(days)) & (ratio(days) <= band["upper"])
    width = (band["upper"] - band["lower"]).median()
    return {"fall": name, "covered": covered.mean(), "width": width, "lag": model.mean_lag_, "warned": bool(caught)}


def main():
    parser = argparse.ArgumentParser(description="Coverage of the band of a changing branching ratio.")
    parser.add_argument("--replicates", type=int, default=200)
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    jobs = [delayed(replicate)(name, index) for name in FALLS for index in range(options.replicates)]
    table = pd.DataFrame(Parallel(options.jobs)(jobs)).groupby("fall", sort=False).mean()
    table = table.round(4).reset_index().assign(replicates=options.replicates)
    lines = ",\n".join(map(json.dumps, table.to_dict("records")))
    (Path(__file__).parent / "results" / "outbreaks.json").write_text(f"[\n{lines}\n]\n")
    print(table.to_string(index=False))
    raise SystemExit(bool((table["covered"] < LEAST_SHARE).any()))


if __name__ == "__main__":
    main()
