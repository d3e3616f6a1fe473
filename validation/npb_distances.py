"""The total variation distances of NPBHawkes on the examples of Kim and Kottas (2024), over several data sets.

    python validation/npb_distances.py [--replicates 10]

Their tables S5 and S6 give one data set for each example, and the distances vary a lot between data sets.
"""

import argparse
import json
from pathlib import Path

from joblib import Parallel, delayed

from hawkes_est import NPBHawkes, datasets, evaluation
from hawkes_est.inference.priors import Exponential, Gamma

PRIORS = {
    "default": "auto",
    "theirs": {
        "branching_ratio": Gamma(2, 4),
        "rate": Exponential(42.6),
        "width_shape": Exponential(0.2),
        "width_scale": Exponential(0.116),
    },
    "firm": {"branching_ratio": Gamma(2, 4), "width_shape": Gamma(8, 4)},
}
CASES = [
    *((name, "erlang", "default") for name in ("exponential", "wave_bimodal", "two_waves_bimodal")),
    *(("power", offspring, "default") for offspring in ("dirichlet", "geometric")),
    *(("stretched", offspring, priors) for offspring in ("dirichlet", "geometric") for priors in PRIORS),
]


def replicate(name, offspring, priors, index):
    example = datasets.make_npb_example(name, random_state=index)
    background = "erlang" if offspring == "erlang" else "constant"
    model = NPBHawkes(background, offspring, priors=PRIORS[priors], n_chains=2, n_draws=300, random_state=index)
    truth = {"background": example.background, "offspring": example.offspring}
    distances = evaluation.total_variation(model.fit(example.events), example.events, **truth)["mean"]
    found = distances.to_dict() | {"branching_ratio": model.posterior_["branching_ratio"].mean()}
    case = {"example": name, "family": offspring, "priors": priors, "data_set": index}
    return case | {measure: round(float(value), 4) for measure, value in found.items()}


def main():
    parser = argparse.ArgumentParser(description="Distances of NPBHawkes from the true curves.")
    parser.add_argument("--replicates", type=int, default=10)
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    jobs = [delayed(replicate)(*case, index) for case in CASES for index in range(options.replicates)]
    lines = ",\n".join(map(json.dumps, Parallel(options.jobs, verbose=1)(jobs)))
    (Path(__file__).parent / "results" / "npb_distances.json").write_text(f"[\n{lines}\n]\n")


if __name__ == "__main__":
    main()
