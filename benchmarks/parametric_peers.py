"""One job of one other library, which parametric.py runs in the peers' own environment.

    python parametric_peers.py PEER JOB DATA.npz

The last line of output holds the job's CPU seconds and, for a fit, its log-likelihood. Each job first runs on a few
events, so that compiling is not counted.
"""

import json
import sys
import time
import warnings

import numpy as np


def by_type(times, types):
    return [times[types == code] for code in range(types.max() + 1)]


def hawkes_rs(job, times, types, end):
    from hawkes import multivariate, univariate

    standard = univariate.Parameters(0.5, 0.5, 1.0)
    if job == "likelihood":
        univariate.negative_log_likelihood(standard, times, end)
    elif job == "simulation":
        univariate.simulate(standard, end, 0)
    else:
        fit = univariate.fit(times, end) if job == "fit" else multivariate.fit(by_type(times, types), end)
        return {"log_likelihood": -fit.negative_log_likelihood}
    return {}


def intensify(job, times, types, end):
    from intensify import ApproxPowerLawKernel, BayesianInference, ExponentialKernel, Hawkes, MultivariateHawkes

    if job == "bayes":
        result = BayesianInference().fit(Hawkes(0.3, ExponentialKernel(0.3, 1.5)), times, end)
        return {"per": min(result.effective_sample_size_.values())}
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


def main(peer, job, path):
    run = {"hawkes-rs": hawkes_rs, "intensify": intensify, "HawkesPyLib": hawkespylib}[peer]
    times, types, end = (np.load(path)[name] for name in ("times", "types", "end"))
    warnings.simplefilter("ignore")
    run(job, times[:500], types[:500], float(times[500]))
    seconds = []
    for _ in range(5 if job in ("likelihood", "simulation") else 1):
        start = time.process_time()
        result = run(job, times, types, float(end))
        seconds.append(time.process_time() - start)
    print(json.dumps({"seconds": min(seconds) / result.pop("per", 1), **result}))


if __name__ == "__main__":
    main(*sys.argv[1:])
