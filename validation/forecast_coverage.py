"""How often the 95% forecast bands of NPBHawkes, MMHPClassifier and MutuallyRegressiveHawkes hold the true count.

    python validation/forecast_coverage.py [--replicates 100]

Each model is fitted to about 100 events and forecasts three times as far ahead, so the parameters' error matters. A
fit's coverage is the share of 40 true continuations of its record that end within its band.
"""

import argparse
import json
import warnings
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from sklearn.base import clone

from hawkes_est import MMHPClassifier, MutuallyRegressiveHawkes, NPBHawkes, SimulationLimitError

END, HORIZON = 100, 300
CHAIN = {"n_chains": 1, "n_warmup": 60, "n_draws": 150}
LINEAR = NPBHawkes.from_params(rate=0.5, branching_ratio=0.5, decay=1.0)
SWITCHING = MMHPClassifier.from_params(
    rates=[0.3, 1.5], jumps=[0, 2], decays=[0, 4], generator=[[-0.05, 0.05], [0.15, -0.15]]
)
GATED = MutuallyRegressiveHawkes.from_params(
    rates=[1.0, 0.2], jumps=[[0, 2], [0, 0]], decays=4.0, bias=2.0, weights=[[0, 0], [-8, 0]], history_decay=3.0
)
CASES = {
    "NPBHawkes": (LINEAR, NPBHawkes(**CHAIN)),
    "MMHPClassifier": (SWITCHING, MMHPClassifier(n_chains=1, n_draws=150)),
    "MMHPClassifier, map": (SWITCHING, MMHPClassifier(method="map")),
    "MutuallyRegressiveHawkes": (GATED, MutuallyRegressiveHawkes(**CHAIN)),
}


def replicate(name, index):
    """One fit's coverage, or NaN if its forecast explodes and is refused."""
    truth, model = CASES[name]
    rng = np.random.default_rng(index)
    events = truth.simulate(END, random_state=rng)
    futures = truth.simulate(END + HORIZON, history=events, n_sequences=40, random_state=rng).n_events
    with warnings.catch_warnings(action="ignore"):
        model = clone(model).set_params(random_state=index).fit(events)
        try:
            band = model.forecast(events, HORIZON, n_paths=150, max_events=10**6).summary().iloc[0]
        except SimulationLimitError:
            return np.nan
    return np.mean((band["lower"] <= futures) & (futures <= band["upper"]))


def main():
    parser = argparse.ArgumentParser(description="Coverage of 95% forecast bands.")
    parser.add_argument("--replicates", type=int, default=100)
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    lines = []
    for name in CASES:
        shares = np.array(Parallel(options.jobs)(delayed(replicate)(name, i) for i in range(options.replicates)))
        kept = shares[~np.isnan(shares)]
        line = {"model": name, "data_sets": len(shares), "refused": len(shares) - len(kept)}
        line |= {"coverage": round(kept.mean(), 3), "se": round(kept.std(ddof=1) / np.sqrt(len(kept)), 3)}
        lines.append(json.dumps(line))
        print(lines[-1], flush=True)
    (Path(__file__).parent / "results" / "forecast_coverage.json").write_text("[\n" + ",\n".join(lines) + "\n]\n")


if __name__ == "__main__":
    main()
