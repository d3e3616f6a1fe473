"""Does each estimator, with its defaults, tell triggering from every disturbance of the background?

    python validation/disturbances.py [estimator ...]

Each disturbance comes without triggering and with a ratio of 0.4. Maximum likelihood gets 100 data sets of about 600
events a cell. Chains get 10 of about 300, and short runs. A model without one ratio reports the share of events that it
calls triggered. An interval holds a ratio of zero if it begins at 0.02 or below.

An outbreak has no background and no one ratio. Its interval must hold one, the mean over a wave that comes and goes.

In every cell, 85% of the 95% intervals must hold the truth; for chains, 85% over all cells. In each cell that an
estimator models, the median must be within 0.1. On steady data, at most a tenth of the fits may find anything, and at
most a twentieth may leave the ratio undetermined.
"""

import argparse
import json
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import hawkes_est
from hawkes_est.inference.estimates import spanned
from hawkes_est.inference.posterior import shortest_interval

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from reference.disturbed import COUNTED, DISTURBANCES, OUTBREAKS, disturbed  # noqa: E402

RESULTS = Path(__file__).parent / "results" / "disturbances.json"
RATIOS = (0.0, 0.4)
CHANGES = ["episode", "dip", "steps", "random walk"]
NOT_MODELLED = {
    "ParametricHawkes": [],
    "NPBHawkes": ["late start"],
    "MutuallyRegressiveHawkes": ["late start"],
    "MMHPClassifier": ["trend", *CHANGES, "late start"],
    "MixedHawkesRegressor": [*CHANGES, "late start"],
}


def holds(lower, upper, truth):
    return lower <= truth <= upper if truth else lower <= 0.02


def fitted_ratio(model, events, rng):
    """The posterior median and interval of the ratio, or else of the share of `events` that were triggered.

    As in a summary, the interval spans any other explanations.
    """
    if "branching_ratio" in model.posterior_:
        draws = model.posterior_["branching_ratio"]
    else:
        draws = np.array([np.mean(rng.random(len(own)) > own) for own in model._background_draws(events, 200)])
    return [np.median(draws), *spanned(shortest_interval(draws), [each.ratio for each in model._questions])]


def estimate(estimator, name, ratio, rng):
    """The fitted model, and its ratio with the ends of an interval."""
    if estimator == "ParametricHawkes":
        model = hawkes_est.ParametricHawkes().fit(disturbed(name, ratio, 600, rng))
        return model, model.summary().loc["branching_ratio", ["estimate", "lower", "upper"]].fillna(0.0).tolist()
    model = getattr(hawkes_est, estimator)(n_chains=1, n_draws=200, random_state=rng)
    if estimator == "MixedHawkesRegressor":
        model.fit(None, events := disturbed(name, ratio, 300, rng, n_rows=5))
    else:
        model.fit(events := disturbed(name, ratio, 300, rng))
    return model, fitted_ratio(model, events, rng)


def replicate(estimator, name, ratio, index):
    rng = np.random.default_rng([DISTURBANCES.index(name), int(ratio > 0), index])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model, (middle, lower, upper) = estimate(estimator, name, ratio, rng)
    terms = model.form_.terms if estimator == "ParametricHawkes" else model.form_
    is_open = any(not np.isnan(each.ratio[0]) for each in model._questions)
    line = {"estimate": middle, "covers": holds(lower, upper, ratio), "found": bool(terms), "undetermined": is_open}
    return {"disturbance": name, "ratio": ratio} | line


def table_of(estimator, names, n_jobs):
    n = 100 if estimator == "ParametricHawkes" else 10
    cells = [(name, ratio) for name in names for ratio in ([1.0] if name in OUTBREAKS else RATIOS)]
    cases = [(estimator, *cell, index) for cell in cells for index in range(n)]
    fits = pd.DataFrame(Parallel(n_jobs)(delayed(replicate)(*case) for case in cases))
    columns = {"median": ("estimate", "median"), "coverage": ("covers", "mean"), "found": ("found", "mean")}
    columns["undetermined"] = "undetermined", "mean"
    table = fits.groupby(["disturbance", "ratio"], sort=False).agg(**columns).round(3).reset_index()
    modelled = ~table["disturbance"].isin([*NOT_MODELLED[estimator], *COUNTED, *OUTBREAKS])
    return table.assign(estimator=estimator, modelled=modelled, replicates=n)


def failures(table):
    for estimator, cells in table.groupby("estimator"):
        coverage = cells["coverage"].min() if estimator == "ParametricHawkes" else cells["coverage"].mean()
        found, is_open = cells.loc[cells["disturbance"] == "steady", ["found", "undetermined"]].mean()
        error = (cells["median"] - cells["ratio"])[cells["modelled"]].abs().max()
        if error > 0.1 or coverage < 0.85 or found > 0.1 or is_open > 0.05:
            yield (
                f"{estimator}: largest error {error:.2f}, coverage {coverage:.0%}; in steady data {found:.0%} found "
                f"something and {is_open:.0%} were undetermined"
            )


def main():
    parser = argparse.ArgumentParser(description="Every estimator against every disturbance.")
    parser.add_argument("estimators", nargs="*", default=list(NOT_MODELLED))
    parser.add_argument("--only", nargs="*", default=DISTURBANCES, help="disturbances; the other lines are kept")
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    for estimator in options.estimators:
        new = table_of(estimator, options.only, options.jobs)
        print(new.to_string(index=False), flush=True)
        table = pd.concat([pd.read_json(RESULTS, precise_float=True), new]) if RESULTS.exists() else new
        table = table.drop_duplicates(["estimator", "disturbance", "ratio"], keep="last")
        lines = ",\n".join(map(json.dumps, table.to_dict("records")))
        RESULTS.write_text(f"[\n{lines}\n]\n")
    raise SystemExit("\n".join(failures(table)) or 0)


if __name__ == "__main__":
    main()
