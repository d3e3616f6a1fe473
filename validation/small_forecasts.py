"""Are forecasts from small records sane, under every baseline?

    python validation/small_forecasts.py [baseline ...]

Each baseline gets 200 data sets of 168 daily counts: 50 each with and without a weekly cycle in the model, and with and
without a second, rare type. The truth is steady. No forecast of 14 days may raise or have a median over five times the
truth's, and the 95% bands must hold 88% of the counts that came.
"""

import json
import sys
import warnings
from itertools import product
from pathlib import Path

import pandas as pd
from joblib import Parallel, delayed

from hawkes_est import ParametricHawkes

RESULTS = Path(__file__).parent / "results" / "small_forecasts.json"
BASELINES = "auto constant linear quadratic seasonal seasonal_linear weibull piecewise smooth".split()
TRUTHS = [
    ParametricHawkes.from_params(rate=0.3, branching_ratio=0.4, decay=0.5),
    ParametricHawkes.from_params(rate=[0.5, 0.03], branching_ratio=[[0.3, 0.3], [0, 0.3]], decay=0.5),
]


def replicate(baseline, truth, cycles, seed):
    events = truth.simulate(182, random_state=seed).bin(1)
    past, came = events.before(168), events.after(168).n_events[0]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = ParametricHawkes(baseline=baseline, cycles=cycles, random_state=seed).fit(past)
        lower, median, upper = model.forecast(past, 14, n_paths=400).quantiles()[:, 0, -1]
    true_median = truth.forecast(past, 14, random_state=0).quantiles(0.5)[0, -1]
    return {"covers": lower <= came <= upper, "excess": median / true_median}


if __name__ == "__main__":
    results = json.loads(RESULTS.read_text()) if RESULTS.exists() else {}
    cases = [
        (*case, 50 * index + seed) for index, case in enumerate(product(TRUTHS, [None, [7]])) for seed in range(50)
    ]
    for baseline in sys.argv[1:] or BASELINES:
        fits = pd.DataFrame(Parallel(-1)(delayed(replicate)(baseline, *case) for case in cases))
        results[baseline] = {"coverage": fits["covers"].mean(), "largest median over the truth's": fits["excess"].max()}
        print(baseline, results[baseline], flush=True)
        RESULTS.write_text(json.dumps(results, indent=2) + "\n")
    sys.exit(int(any(coverage < 0.88 or excess > 5 for coverage, excess in map(dict.values, results.values()))))
