"""On sound data of 50 relaxation times, at most 5% of default fits may leave the ratio undetermined.

Nor may their intervals be over a tenth wider, in the median, than those of a constant background.
"""

import json
import sys
import warnings
from itertools import product
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

from hawkes_est import ParametricHawkes

KERNELS = {"exponential": {"decay": 0.5}, "gamma": {"shape": 4.0, "scale": 0.5}}  # mean lags of two cells


def replicate(kernel, ratio, rate, is_counted, seed):
    """Whether the ratio is undetermined, and the relative width of its interval."""
    truth = ParametricHawkes.from_params(kernel=kernel, rate=rate, branching_ratio=ratio, **KERNELS[kernel])
    events = truth.simulate(round(100 / (1 - ratio)), random_state=seed)
    events = events.bin(1) if is_counted else events
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fits = [ParametricHawkes(kernel, baseline).fit(events) for baseline in ("auto", "constant")]
    default, plain = (np.ptp(fit._fitted(fit, events).ratio[1:]) for fit in fits)
    return "branching_ratio" in fits[0].undetermined_, default / plain


if __name__ == "__main__":
    results = {}
    for ratio in 0.0, 0.4, 0.8:
        cases = enumerate(product(KERNELS, [ratio], [0.5, 3.0], [False, True], range(10)))
        is_open, widths = np.transpose(Parallel(-1)(delayed(replicate)(*case[:4], seed) for seed, case in cases))
        results[f"ratio {ratio}"] = {"undetermined": is_open.mean(), "relative width": np.nanmedian(widths)}
    print(results)
    (Path(__file__).parent / "results" / "sound_data.json").write_text(json.dumps(results, indent=2) + "\n")
    sys.exit(int(any(share > 0.05 or width > 1.1 for share, width in map(dict.values, results.values()))))
