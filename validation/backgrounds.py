"""Does baseline="auto" tell triggering from a changing background?

    python validation/backgrounds.py [--replicates 200]

Five backgrounds over 500 units of time, each scaled to give about 500 events, with branching ratios of 0, 0.2 and 0.5
and lags of mean 0.5. The weekly cycle is on offer in every case. Each median estimate must be within 0.05 of the truth.
"""

import argparse
import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from hawkes_est import Events, ParametricHawkes

END = 500.0
BACKGROUNDS = {
    "constant": np.ones_like,
    "trend": lambda t: 0.3 + 1.4 * t / END,
    "weekly": lambda t: 1 + 0.8 * np.sin(2 * np.pi * t / 7),
    "change point": lambda t: np.where(t < 200, 0.5, 1.35),
    "bump": lambda t: 0.5 + 2 * np.exp(-(((t - 250) / 60) ** 2)),
}
RATIOS = (0.0, 0.2, 0.5)


def simulate(background, ratio, rng):
    """Immigrants by thinning, and then one generation of children after another."""
    proposed = rng.uniform(0, END, rng.poisson(2.5 * END))
    generations = [proposed[2.5 * rng.random(len(proposed)) < (1 - ratio) * background(proposed)]]
    while len(generations[-1]):
        parents = np.repeat(generations[-1], rng.poisson(ratio, len(generations[-1])))
        generations.append(parents + rng.exponential(0.5, len(parents)))
    times = np.sort(np.concatenate(generations))
    return Events.from_times(times[times < END], end=END)


def replicate(name, ratio, index):
    rng = np.random.default_rng([list(BACKGROUNDS).index(name), RATIOS.index(ratio), index])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = ParametricHawkes(baseline="auto", cycles=[7]).fit(simulate(BACKGROUNDS[name], ratio, rng))
    return {
        "background": name,
        "ratio": ratio,
        "estimate": model.params_["branching_ratio"],
        "smooth": "smooth" in model.background_,
        "cycle": "cycle" in model.background_,
        "warned": bool(caught),
    }


def main():
    parser = argparse.ArgumentParser(description="The branching ratio under an automatic background.")
    parser.add_argument("--replicates", type=int, default=200)
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    cases = [(name, ratio, index) for name in BACKGROUNDS for ratio in RATIOS for index in range(options.replicates)]
    fits = pd.DataFrame(Parallel(options.jobs)(delayed(replicate)(*case) for case in cases))
    table = fits.groupby(["background", "ratio"], sort=False).agg(
        median=("estimate", "median"),
        upper_decile=("estimate", lambda estimates: estimates.quantile(0.9)),
        smooth=("smooth", "mean"),
        cycle=("cycle", "mean"),
        warned=("warned", "mean"),
    )
    table = table.round(4).reset_index().assign(replicates=options.replicates)
    lines = ",\n".join(map(json.dumps, table.to_dict("records")))
    (Path(__file__).parent / "results" / "backgrounds.json").write_text(f"[\n{lines}\n]\n")
    print(table.to_string(index=False))
    raise SystemExit(bool(((table["median"] - table["ratio"]).abs() > 0.05).any()))


if __name__ == "__main__":
    main()
