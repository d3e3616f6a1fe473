"""Simulation-based calibration (Talts et al., 2018).

Draw parameters from the prior, data from the model, and a posterior from the sampler. If all three agree, the rank of
the truth among nearly independent posterior draws is uniform.

    python validation/ranks.py [--replicates 200] [model ...]

Each `ranks_<model>.py` here has `STUDIES`, a dict of functions. Each takes a generator and returns the true values, a
dict of numbers, and the posterior, a dict of arrays shaped (chain, draw) with the same keys.
"""

import argparse
import importlib
import json
import zlib
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from scipy import stats

HERE = Path(__file__).parent
N_DRAWS, N_BINS, FAMILY_LEVEL = 39, 10, 0.01


def _ranks(model, study, replicate):
    rng = np.random.default_rng([zlib.crc32(study.encode()), replicate])
    truth, posterior = importlib.import_module(f"ranks_{model}").STUDIES[study](rng)
    ranks = {}
    for name, value in truth.items():
        draws = np.ravel(posterior[name])
        draws = draws[np.linspace(0, len(draws) - 1, N_DRAWS).astype(int)]
        ranks[name] = int(np.sum(draws < value) + rng.integers(np.sum(draws == value) + 1))
    return ranks


def calibrate(model, n_replicates, n_jobs):
    """The histogram of ranks and its chi-squared p-value, for each quantity of each of the model's studies."""
    lines = []
    for study in importlib.import_module(f"ranks_{model}").STUDIES:
        ranks = Parallel(n_jobs)(delayed(_ranks)(model, study, replicate) for replicate in range(n_replicates))
        for name in ranks[0]:
            counts = np.bincount([rank[name] * N_BINS // (N_DRAWS + 1) for rank in ranks], minlength=N_BINS)
            p_value = float(stats.chisquare(counts).pvalue)
            lines.append({"model": model, "study": study, "quantity": name, "p": p_value, "counts": counts.tolist()})
            print(f"{model:<12}{study:<32}{name:<28}p = {p_value:.4f}  {counts}", flush=True)
    return lines


def main():
    parser = argparse.ArgumentParser(description="Rank tests of every sampler.")
    parser.add_argument("models", nargs="*", default=sorted(p.stem[6:] for p in HERE.glob("ranks_*.py")))
    parser.add_argument("--replicates", type=int, default=200)
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    (HERE / "results").mkdir(exist_ok=True)
    for model in options.models:
        lines = ",\n".join(map(json.dumps, calibrate(model, options.replicates, options.jobs)))
        (HERE / "results" / f"ranks_{model}.json").write_text(f"[\n{lines}\n]\n")
    p_values = [line["p"] for path in HERE.glob("results/ranks_*.json") for line in json.loads(path.read_text())]
    print(
        f"Smallest of {len(p_values)} p-values: {min(p_values):.2g}; the limit is {FAMILY_LEVEL / len(p_values):.2g}."
    )
    raise SystemExit(min(p_values) < FAMILY_LEVEL / len(p_values))


if __name__ == "__main__":
    main()
