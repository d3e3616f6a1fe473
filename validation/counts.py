"""Bias and coverage of the branching ratio when a Hawkes process is seen only as counts.

Usage: python validation/counts.py [n_replicates]
"""

import itertools
import json
import sys
import warnings
from pathlib import Path

import numpy as np

from hawkes_est import Events, ParametricHawkes

RATIO, N_BINS = 0.5, 2000


def study(width, untracked, n_replicates):
    """The figures for bins of `width` mean lags, of which the share `untracked` is hidden."""
    truth = ParametricHawkes.from_params(rate=1.0, branching_ratio=RATIO, decay=width)
    rng, lines = np.random.default_rng(0), []
    for _ in range(n_replicates):
        counts = truth.simulate(N_BINS, random_state=rng).bin(1).counts[0]
        model = ParametricHawkes(baseline="constant").fit(
            Events.from_counts(np.where(rng.random(N_BINS) < untracked, np.nan, counts))
        )
        lines.append(model.summary().loc["branching_ratio", ["estimate", "lower", "upper"]].to_numpy(float))
    estimates, lower, upper = np.transpose(lines)
    return {
        "width": width,
        "untracked": untracked,
        "n_replicates": n_replicates,
        "bias": estimates.mean() - RATIO,
        "bias_se": estimates.std(ddof=1) / np.sqrt(n_replicates),
        "coverage": np.mean((lower <= RATIO) & (RATIO <= upper)),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    n_replicates = int(sys.argv[1]) if len(sys.argv) > 1 else 400
    results = []
    for width, untracked in itertools.product([1 / 3, 1.0, 5.0], [0.0, 0.4]):
        results.append(study(width, untracked, n_replicates))
        print(results[-1], flush=True)
    (Path(__file__).parent / "results" / "counts.json").write_text(json.dumps(results, indent=1) + "\n")
    sys.exit(any(abs(line["bias"]) >= 0.03 or line["coverage"] < 0.88 for line in results))
