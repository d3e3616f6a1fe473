"""Do the default priors let the data speak?

    python validation/fixed_truths.py [mixed] [others]

A rank test draws its truth from the prior, so it cannot see a prior that is wrong for the data that people have. Here
the truths are fixed, across that range, with five data sets for each combination and one short chain for each fit.
Pooled by each level of each factor, 85% of the 95% intervals must hold the truth. One holds zero if it begins at 0.02
or below. Subjects' ratios have a variance of 0.1 about 0.3, and none about 0.7, where some would explode. A model
without one ratio must hold the share of these very events that was triggered.
"""

import itertools
import json
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from disturbances import fitted_ratio, holds
from joblib import Parallel, delayed
from reference.disturbed import DAYS, with_offspring
from reference.mixed import brute_force

import hawkes_est

RESULTS = Path(__file__).parent / "results"
N_SUBJECTS = {0.5: 200, 2: 100, 50: 30}
SHORT = {"n_chains": 1, "n_draws": 300}


def mixed(variance, ratio, events, rng):
    n, variances = N_SUBJECTS[events], (variance, 0.1 * (ratio == 0.3))
    times, owners, _ = brute_force(rng, n, 100.0, 1.0, 1.0, (1 - ratio) * events / 100, ratio, variances)
    y = hawkes_est.Events.from_times([times[owners == owner] for owner in range(n)], end=100)
    table = hawkes_est.MixedHawkesRegressor(**SHORT, random_state=rng).fit(None, y).summary()
    truths = {"background_variance": variance, "branching_ratio": ratio}
    truths |= {"offspring_variance": variances[1]} if ratio else {}
    return {name: holds(*table.loc[name, ["lower", "upper"]], truth) for name, truth in truths.items()}


def others(estimator, ratio, events, rng):
    own = {"method": "mcmc"} if estimator == "ParametricHawkes" else {}
    immigrants = rng.uniform(0, DAYS, rng.poisson((1 - ratio) * events))
    data = hawkes_est.Events.from_times(with_offspring(rng, immigrants, ratio, DAYS), end=DAYS)
    model = getattr(hawkes_est, estimator)(**SHORT, **own, random_state=rng).fit(data)
    truth = ratio if "branching_ratio" in model.posterior_ else 1 - len(immigrants) / data.n_events[0]
    return {estimator: holds(*fitted_ratio(model, data, rng)[1:], truth)}


STUDIES = {
    mixed: {"variance": (0.1, 1, 3), "ratio": (0, 0.3, 0.7), "events": (0.5, 2, 50)},
    others: {
        "estimator": ("ParametricHawkes", "NPBHawkes", "MMHPClassifier", "MutuallyRegressiveHawkes"),
        "ratio": (0, 0.3, 0.7),
        "events": (30, 300),
    },
}


def replicate(study, levels, seed):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = study(**levels, rng=np.random.default_rng(seed))
    return [levels | {"quantity": name, "covers": bool(covers)} for name, covers in found.items()]


def main():
    least = 1.0
    for study, factors in STUDIES.items():
        if sys.argv[1:] and study.__name__ not in sys.argv[1:]:
            continue
        cases = [dict(zip(factors, levels, strict=True)) for levels in itertools.product(*factors.values())] * 5
        fits = pd.DataFrame(sum(Parallel(-1)(delayed(replicate)(study, own, k) for k, own in enumerate(cases)), []))
        lines = [
            {"quantity": name, "factor": factor, "level": level, "coverage": round(own.mean(), 3), "fits": len(own)}
            for factor in [name for name in factors if name != "estimator"]
            for (name, level), own in fits.astype({factor: object}).groupby(["quantity", factor])["covers"]
        ]
        print(pd.DataFrame(lines).to_string(index=False), flush=True)
        text = ",\n".join(json.dumps(line, default=float) for line in lines)
        (RESULTS / f"fixed_truths_{study.__name__}.json").write_text(f"[\n{text}\n]\n")
        least = min(least, *(line["coverage"] for line in lines))
    raise SystemExit(least < 0.85)


if __name__ == "__main__":
    main()
