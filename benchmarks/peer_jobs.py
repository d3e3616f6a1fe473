"""One job of one other library, from arrays to the answer. peers.py runs it in the peers' own environment.

    python peer_jobs.py PEER JOB DATA.npz

The last line of output holds the job's CPU seconds and what it found, with matrices as [source, target]. A job first
runs on a few events, so that compiling is not counted. Where a penalty has to be tuned, each value is timed alone.
"""

import json
import sys
import time
import warnings

import numpy as np
from scipy.optimize import minimize_scalar


def by_type(times, types, n_types=0):
    return np.split(
        times[np.argsort(types.astype(np.uint16), kind="stable")], np.cumsum(np.bincount(types, minlength=n_types))[:-1]
    )


def hawkes_rs(job, times, types, end):
    from hawkes import univariate

    standard = univariate.Parameters(0.5, 0.5, 1.0)
    if job == "likelihood":
        return {"log_likelihood": -univariate.negative_log_likelihood(standard, times, end)}
    if job == "simulation":
        univariate.simulate(standard, end, 0)
        return {}
    return {"log_likelihood": -univariate.fit(times, end).negative_log_likelihood}


def intensify(job, times, types, end):
    from intensify import ApproxPowerLawKernel, BayesianInference, ExponentialKernel, Hawkes, MultivariateHawkes

    if job == "bayes":
        result = BayesianInference().fit(Hawkes(0.3, ExponentialKernel(0.3, 1.5)), times, end)
        return {"ess": float(min(result.effective_sample_size_.values()))}
    if job == "types":
        n_types = types.max() + 1
        kernels = [[ExponentialKernel(0.03, 1.5) for _ in range(n_types)] for _ in range(n_types)]
        result = MultivariateHawkes(n_types, 0.05, kernels).fit(by_type(times, types), T=end)
    else:
        kernel = ExponentialKernel(0.3, 1.5) if job == "fit" else ApproxPowerLawKernel(0.3, 1.0, 0.1)
        result = Hawkes(0.3, kernel).fit(times, T=end)
    return {"log_likelihood": float(result.log_likelihood)}


def hawkespylib(job, times, types, end):
    from HawkesPyLib.inference import ApproxPowerlawHawkesProcessInference

    fit = ApproxPowerlawHawkesProcessInference("powlaw", m=5.0, M=5, rng=np.random.default_rng(0))
    fit.estimate(times, end)
    return {"log_likelihood": float(fit.logL)}


def tick(job, times, types, end, penalty=None):
    """Least squares. `HawkesExpKern` has the same model as `HawkesSumExpKern`, but is thirty times slower."""
    from tick.hawkes import HawkesSumExpKern

    trains, fits = by_type(times, types), []
    if job == "edges":
        fit = HawkesSumExpKern(np.ones(1), penalty="l1", C=1 / penalty, step=10.0).fit(trains, end)
        return {"ratios": fit.adjacency[:, :, 0].T.tolist()}
    if job == "trades":
        decays = np.geomspace(1e-2, 1e4, 7)
        fit = HawkesSumExpKern(decays, penalty="none", max_iter=100_000, tol=1e-10).fit(trains, end)
        weights = fit.adjacency.transpose(2, 1, 0).tolist()
        return {"params": {"decays": decays.tolist(), "rate": fit.baseline.tolist(), "kernel_weights": weights}}

    def loss(log_decay):
        fit = HawkesSumExpKern(np.exp([log_decay]), penalty="none", max_iter=1000, tol=1e-8).fit(trains, end)
        fits.append((-fit.score(), float(np.exp(log_decay)), fit))
        return fits[-1][0]

    minimize_scalar(loss, bounds=np.log([0.01, 100]), method="bounded", options={"xatol": 0.02})
    _, decay, fit = min(fits, key=lambda each: each[0])
    rate, ratios = np.squeeze(fit.baseline).tolist(), np.squeeze(fit.adjacency[:, :, 0].T).tolist()
    return {"params": {"rate": rate, "branching_ratio": ratios, "decay": decay}}


def sparklen(job, times, types, end, penalty=None):
    """The parts of `LearnerHawkesExp`, without its search over the penalty, on twenty shorter paths."""
    from sparklen.hawkes.model import ModelHawkesExpLeastSquares
    from sparklen.optim.optimizer import AGD
    from sparklen.prox import ProxL1

    model, prox, n_types = ModelHawkesExpLeastSquares(1.0), ProxL1(), int(types.max()) + 1
    n_pieces = len(times) // 10_000 + 1  # its cost grows with the square of a path's events
    pieces, length = (times * (n_pieces / end)).astype(int).clip(max=n_pieces - 1), end / n_pieces
    trains = by_type(times - pieces * length, pieces * n_types + types, n_pieces * n_types)
    model.set_data([trains[first : first + n_types] for first in range(0, len(trains), n_types)], length)
    prox.set_application_range(1, n_types + 1)
    prox.set_pen_const(penalty)
    optimizer = AGD("backtracking", 100, 1e-5, False, False, 5, 5)
    optimizer.set_model(model)
    optimizer.set_prox(prox)
    optimizer.optimize(np.full((n_types, n_types + 1), 0.01))
    return {"ratios": optimizer.minimizer[:, 1:].T.tolist()}


PEERS = {"hawkes-rs": hawkes_rs, "intensify": intensify, "HawkesPyLib": hawkespylib, "tick": tick, "Sparklen": sparklen}
PENALTIES = {"tick": np.geomspace(5e-4, 2e-3, 5), "Sparklen": [5e-3, 1e-2, 2e-2]}


def timed(run, *arguments):
    start = time.process_time()
    result = run(*arguments)
    return {"seconds": time.process_time() - start, **result}


def main(peer, job, path):
    times, types, end = (np.load(path)[name] for name in ("times", "types", "end"))
    warnings.simplefilter("ignore")
    if job == "edges":
        results = [timed(PEERS[peer], job, times, types, float(end), penalty) for penalty in PENALTIES[peer]]
    else:
        PEERS[peer](job, times[:500], types[:500], float(times[500]))
        n_repeats = 5 if job in ("likelihood", "simulation") else 1
        results = [timed(PEERS[peer], job, times, types, float(end)) for _ in range(n_repeats)]
    print(json.dumps(results))


if __name__ == "__main__":
    main(*sys.argv[1:])
