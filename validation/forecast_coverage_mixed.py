"""How often do the mixed model's 95% forecast bands hold what then happens?

    python validation/forecast_coverage_mixed.py [--replicates 20]

Each replicate simulates 30 subjects for 90 days, fits the first 60, and forecasts the count of the last 30: for each
subject from their own record, and for 30 new subjects over their first 30 days.
"""

import argparse
import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from hawkes_est import Events, MixedHawkesRegressor

N_SUBJECTS, FITTED, AHEAD = 30, 60, 30
TRUTH = {
    "shape": 0.9,
    "decay": 0.6,
    "background_intercept": -1.0,
    "offspring_intercept": -1.3,
    "background_variance": 1.0,
    "offspring_variance": 0.05,
}
CASES = ["exact times", "daily counts, 40% untracked", "dates, a treatment and a weekly cycle"]
LEAST_SHARE = 0.88


def observed(case, past, rng):
    if case == CASES[1]:
        counts = np.array(past.bin(1).counts)
        return Events.from_counts(np.where(rng.random(counts.shape) < 0.4, np.nan, counts))
    return Events.from_times(past.times, end=FITTED, resolution=1 if case == CASES[2] else 0)


def replicate(case, index):
    rng = np.random.default_rng([CASES.index(case), index])
    changing = case == CASES[2]
    terms = {"cycle_coef": [0.5, -0.3], "background_coef": [-0.7]} if changing else {}
    cycles = [7] if changing else None

    def treated(events):
        doses = {"day": [0, 20, 75], "treated": [0, 1, 0]}
        return events.with_covariates(doses, time="day") if changing else events

    truth = MixedHawkesRegressor.from_params(**TRUTH, **terms, cycles=cycles)
    blank = treated(Events.from_times([[]] * N_SUBJECTS, end=0))
    whole = truth.simulate(None, FITTED + AHEAD, history=blank, random_state=rng)
    y = treated(observed(case, whole.before(FITTED), rng))
    model = MixedHawkesRegressor(cycles=cycles, n_chains=1, n_warmup=30, n_draws=64, random_state=index)
    with warnings.catch_warnings(action="ignore"):  # of the short chain
        model.fit(None, y)
    futures = {"own record": (y, whole.after(FITTED)), "new subjects": (blank[0] if changing else None, None)}
    for given, (history, later) in futures.items():
        counts = (later or truth.simulate(None, AHEAD, history=blank, random_state=rng)).n_events
        band = model.forecast(None, history, AHEAD, n_paths=400).summary()
        covered = (band["lower"].to_numpy() <= counts) & (counts <= band["upper"].to_numpy())
        yield {"data": case, "given": given, "covered": covered.mean()}


def main():
    parser = argparse.ArgumentParser(description="Coverage of the mixed model's forecasts.")
    parser.add_argument("--replicates", type=int, default=20)
    n = parser.parse_args().replicates
    table = pd.DataFrame([line for case in CASES for index in range(n) for line in replicate(case, index)])
    table = table.groupby(["data", "given"], sort=False)["covered"].agg(covered="mean", error="sem")
    table = table.round(4).reset_index().assign(replicates=n, forecasts=n * N_SUBJECTS)
    lines = ",\n".join(map(json.dumps, table.to_dict("records")))
    (Path(__file__).parent / "results" / "forecast_coverage_mixed.json").write_text(f"[\n{lines}\n]\n")
    print(table.to_string(index=False))
    raise SystemExit(bool((table["covered"] < LEAST_SHARE).any()))


if __name__ == "__main__":
    main()
