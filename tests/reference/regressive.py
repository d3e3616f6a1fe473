"""Slow, direct versions of the gated Hawkes process and its prior. They share no code with the library."""

import numpy as np
from scipy import integrate
from scipy.special import expit

from hawkes_est.inference.priors import Gamma, Normal

EXAMPLE = {
    "rates": [0.6, 0.4],
    "jumps": [[0.5, 0.1], [0.2, 0.7]],
    "decays": [[2, 1], [1.5, 3]],
    "bias": [1, 0.5],
    "weights": [[0, -2], [-1.5, 0.3]],
    "history_scale": 1.2,
    "history_decay": 0.8,
}
# The synthetic case of Apostolopoulou et al. (2019): two types that excite themselves and silence each other.
RIVALS = {
    "rates": [0.0046, 0.0088],
    "jumps": [[0.0162, 0.0043], [0.0022, 0.0157]],
    "decays": [[0.176, 0.154], [0.137, 0.049]],
    "bias": [10, 10],
    "weights": [[0, -100], [-100, 0]],
    "history_scale": 9.95,
    "history_decay": 0.0312,
}


def envelope(params, times, types, t, target):
    lags, sources = t - times[times < t], types[times < t]
    jumps, decays = (np.asarray(params[name])[sources, target] for name in ("jumps", "decays"))
    return params["rates"][target] + np.sum(jumps * np.exp(-decays * lags))


def intensity(params, times, types, t, target):
    lags, sources = t - times[times < t], types[times < t]
    history = params["history_scale"] * np.exp(-np.resize(params["history_decay"], target + 1)[target] * lags)
    bias = params["bias"][target] + (params["shift"](t)[target] if "shift" in params else 0.0)
    gate = expit(bias + np.sum(np.asarray(params["weights"])[sources, target] * history))
    return envelope(params, times, types, t, target) * gate


def integral(params, times, types, low, high, target):
    """Adaptive quadrature, on pieces that shrink towards each event so that no sharp feature is missed."""
    cuts = np.append(times, params.get("changes", ()))
    edges = np.unique([low, high, *cuts[(cuts > low) & (cuts < high)]])
    total = 0.0
    for left, right in zip(edges[:-1], edges[1:], strict=True):
        points = left + (right - left) * np.geomspace(1e-7, 0.7, 14)
        total += integrate.quad(
            lambda t: intensity(params, times, types, t, target),
            left,
            right,
            points=points,
            limit=200,
            epsabs=1e-11,
            epsrel=1e-10,
        )[0]
    return total


def log_likelihood(params, row):
    scored = zip(row.times[row.n_history :], row.types[row.n_history :], strict=True)
    logs = sum(np.log(intensity(params, row.times, row.types, t, target)) for t, target in scored)
    targets = range(len(params["rates"]))
    return logs - sum(integral(params, row.times, row.types, row.start, row.end, target) for target in targets)


def draw_prior(priors, n, coupling, rng):
    """Parameters from the paper's equations 8 to 11 and the null threshold, with the pairs' strengths."""

    def gamma(prior, shape=None):
        return rng.gamma(prior.shape, 1 / prior.rate, shape) if hasattr(prior, "shape") else prior

    own = np.eye(n, dtype=bool)
    strengths = np.where(own, gamma(priors["self_strength"], (n, n)), gamma(priors["strength"], (n, n)))
    coupled = (~own | priors["couple_self"]) & (coupling == "hierarchical")
    for_mean, for_precision = (
        coupled * expit(priors["steepness"] * (strengths - threshold))
        for threshold in (priors["threshold"], priors["precision_threshold"] or priors["threshold"])
    )
    tau = rng.gamma(priors["precision_gain"] * for_precision + priors["precision_shape"], 1 / priors["precision_rate"])
    centre = coupled * -1 / (priors["mean_gain"] * for_mean + priors["mean_offset"])
    mu = rng.normal(centre, (priors["mean_precision"] * tau) ** -0.5)
    weights = rng.normal(mu, tau**-0.5)
    weights = np.where(strengths < priors["null_threshold"], rng.normal(0, 1e-3, (n, n)), weights)
    decays = gamma(priors["decays"], (n, n))
    params = {
        "rates": gamma(priors["rates"], n),
        "jumps": strengths * (1 if priors["strength_is"] == "jumps" else decays),
        "decays": decays,
        "bias": rng.normal(priors["bias"].mean, priors["bias"].sd, n),
        "weights": weights,
        "history_scale": gamma(priors["history_scale"]),
        "history_decay": gamma(priors["history_decay"]),
    }
    return params, strengths


def small_priors(**changes):
    """Priors under which a window of a few time units has a few events, and a pair is of either kind."""

    return {
        "rates": Gamma(3, 3),
        "strength_is": "branching_ratio",
        "strength": Gamma(0.8, 5),
        "self_strength": Gamma(2, 10),
        "decays": Gamma(3, 1.5),
        "history_decay": Gamma(4, 3),
        "history_scale": 1.0,
        "bias": Normal(1, 1),
        "null_threshold": 0.0,
        "threshold": 0.1,
        "steepness": 1e5,
        "precision_threshold": None,
        "precision_shape": 1.5,
        "precision_gain": 100.0,
        "precision_rate": 2.0,
        "mean_offset": 0.5,
        "mean_gain": 100.0,
        "mean_precision": 1.0,
        "couple_self": False,
    } | changes
