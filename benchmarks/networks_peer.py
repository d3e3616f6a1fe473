"""One job of tick, which networks.py runs in tick's own environment.

    python networks_peer.py JOB DATA.npz

The last line of output holds the CPU seconds of one fit, and what was fitted, with matrices as [source, target].
"""

import json
import sys
import time

import numpy as np
from parametric_peers import by_type
from tick.hawkes import HawkesSumExpKern


def multiscale(times, end):
    decays = np.geomspace(1e-2, 1e4, 7)
    start = time.process_time()
    fit = HawkesSumExpKern(decays, penalty="none", max_iter=100_000, tol=1e-10).fit(times, end)
    seconds = time.process_time() - start
    weights = fit.adjacency.transpose(2, 1, 0).tolist()
    return {"seconds": seconds, "decays": decays.tolist(), "rate": fit.baseline.tolist(), "kernel_weights": weights}


def sparse(times, end):
    """One fit of the default 100 steps. `HawkesExpKern` has the same model, but is thirty times slower."""
    start = time.process_time()
    fit = HawkesSumExpKern(np.ones(1), penalty="l1", C=30 * len(times)).fit(times, end)
    return {"seconds": time.process_time() - start, "ratios": fit.adjacency[:, :, 0].T.tolist()}


def main(job, path):
    times, types, end = (np.load(path)[name] for name in ("times", "types", "end"))
    print(json.dumps({"multiscale": multiscale, "sparse": sparse}[job](by_type(times, types), float(end))))


if __name__ == "__main__":
    main(*sys.argv[1:])
