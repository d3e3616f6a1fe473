"""Does NPBHawkes tell a rising background from triggering?

    python validation/npb_trend.py [--replicates 20]

The background rises from 0.3 to 1.7 over 300 units of time, and lags have a mean of 0.5. The median posterior mean of
the branching ratio must be at most 0.25 without triggering, and within 0.12 of a true 0.4.
"""

import argparse
import json
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from triggering import with_children

from hawkes_est import Events, NPBHawkes

END = 300
LARGEST_ERROR = {0.0: 0.25, 0.4: 0.12}


def replicate(ratio, index, priors="auto"):
    rng = np.random.default_rng([round(10 * ratio), index])
    times = rng.uniform(0, END, rng.poisson(1.7 * END))
    immigrants = times[rng.uniform(0, 1.7, len(times)) < 0.3 + 1.4 * times / END]
    times = with_children(rng, immigrants, ratio, lambda rng, n: rng.exponential(0.5, n), END)
    model = NPBHawkes(priors=priors, n_chains=2, n_draws=150, random_state=index)
    return model.fit(Events.from_times(np.sort(times), end=END)).posterior_["branching_ratio"].mean()


def main():
    parser = argparse.ArgumentParser(description="The branching ratio of NPBHawkes under a trend.")
    parser.add_argument("--replicates", type=int, default=20)
    parser.add_argument("--jobs", type=int, default=-1)
    options, lines = parser.parse_args(), []
    for ratio in LARGEST_ERROR:
        means = Parallel(options.jobs)(delayed(replicate)(ratio, index) for index in range(options.replicates))
        median, most = np.round([np.median(means), np.max(means)], 3).tolist()
        lines.append({"ratio": ratio, "median": median, "largest": most, "replicates": options.replicates})
        print(lines[-1])
    text = ",\n".join(map(json.dumps, lines))
    (Path(__file__).parent / "results" / "npb_trend.json").write_text(f"[\n{text}\n]\n")
    raise SystemExit(any(abs(line["median"] - line["ratio"]) > LARGEST_ERROR[line["ratio"]] for line in lines))


if __name__ == "__main__":
    main()
