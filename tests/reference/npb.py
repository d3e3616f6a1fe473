"""The nonparametric model written the slow way, from SciPy's distributions. It shares no code with the package."""

import numpy as np
from scipy import stats


def _erlang(weights, scale, function):
    shapes = np.arange(1, len(weights) + 1)
    return lambda x: getattr(stats.gamma, function)(np.asarray(x)[..., None], shapes, scale=scale) @ weights


def background_curve(params, function):
    """The background's intensity ("pdf") or its integral from zero ("cdf")."""
    if "rate" in params:
        return lambda t: params["rate"] * (np.ones_like(t) if function == "pdf" else t)
    return _erlang(params["background_weights"], params["background_scale"], function)


def offspring_curve(params, function):
    """The offspring density ("pdf") or its distribution function ("cdf")."""
    if "decay" in params:
        return getattr(stats.expon(scale=1 / params["decay"]), function)
    if "shape" in params:
        return getattr(stats.lomax(params["shape"], scale=params["scale"]), function)
    if "offspring_scale" in params:
        erlang = _erlang(params["offspring_weights"], params["offspring_scale"], function)
        shares = np.asarray(params.get("ladder_weights", []))
        rungs = getattr(stats.expon(scale=params.get("ladder_lags", [])), function)
        return lambda x: (1 - shares.sum()) * erlang(x) + rungs(np.asarray(x)[..., None]) @ shares
    uniforms = getattr(stats.uniform(0, params["offspring_widths"]), function)
    return lambda x: uniforms(np.asarray(x)[..., None]) @ params["offspring_weights"]


def naive_sum(params, times, at, function):
    """The intensity ("pdf") or its integral from zero ("cdf") at `at`, over all pairs."""
    at = np.asarray(at, float)
    lags = at[:, None] - times
    pairs = np.where(lags > 0, offspring_curve(params, function)(np.abs(lags)), 0.0)
    return background_curve(params, function)(at) + params["branching_ratio"] * pairs.sum(axis=1)


def naive_log_likelihood(params, row):
    low, high = naive_sum(params, row.times, [row.start, row.end], "cdf")
    return np.log(naive_sum(params, row.times, row.times[row.n_history :], "pdf")).sum() - (high - low)


def _draw_one(prior, rng):
    if type(prior).__name__ == "Lomax":
        return prior.scale * rng.pareto(prior.shape)
    return rng.beta(prior.a, prior.b) if hasattr(prior, "a") else rng.gamma(prior.shape) / prior.rate


def draw_params(priors, rng):
    """One draw from gamma, beta and Lomax `priors`, named as in `posterior_`."""
    fixed = ("components", "ladder")
    params = {name: _draw_one(prior, rng) for name, prior in priors.items() if not name.endswith(fixed)}
    if "background_scale" in params:
        precision = params["background_precision"]
        shape = precision * params["background_scale"] / params["background_spacing"]
        params["background_weights"] = rng.gamma(shape, size=priors["background_components"]) / precision
    size = priors.get("offspring_components", 0)
    if "offspring_scale" in params:
        beyond = np.append(np.exp(-np.arange(size) * params["offspring_scale"] / params["offspring_reach"]), 0)
        lags = np.array(priors.get("offspring_ladder", ()))
        shape = priors["branching_ratio"].shape / (2 if len(lags) else 1)
        params["offspring_weights"] = rng.dirichlet(-shape * np.diff(beyond) + 1e-12)
        if len(lags):
            shares = rng.dirichlet([shape / len(lags)] * len(lags) + [shape])
            params |= {"ladder_weights": shares[:-1], "ladder_lags": lags}
    if "width_shape" in params:
        geometric = "weight_ratio" in params
        sticks = np.full(size, 1 - params["weight_ratio"]) if geometric else rng.beta(1, params["concentration"], size)
        params["offspring_weights"] = np.append(sticks[:-1], 1) * np.append(1, np.cumprod(1 - sticks[:-1]))
        params["offspring_widths"] = params["width_scale"] / (rng.gamma(params["width_shape"], size=size) + 1e-150)
    return params


def _lag(params, rng):
    if "decay" in params:
        return rng.exponential(1 / params["decay"])
    if "shape" in params:
        return params["scale"] * rng.pareto(params["shape"])
    if "ladder_lags" in params and rng.random() < (on_ladder := params["ladder_weights"].sum()):
        return rng.exponential(rng.choice(params["ladder_lags"], p=params["ladder_weights"] / on_ladder))
    component = np.searchsorted(np.cumsum(params["offspring_weights"])[:-1], rng.random())
    if "offspring_scale" in params:
        return rng.gamma(component + 1, params["offspring_scale"])
    return rng.uniform(0, params["offspring_widths"][component])


def simulate(params, history, start, end, rng):
    """The sorted events between `start` and `end`, one at a time, and how many of them are immigrants."""
    if "rate" in params:
        arrivals = rng.uniform(start, end, rng.poisson(params["rate"] * (end - start)))
    else:
        counts = rng.poisson(params["background_weights"])
        arrivals = rng.gamma(np.repeat(np.arange(len(counts)) + 1, counts), params["background_scale"])
    immigrants = [time for time in arrivals if start < time < end]
    events = [*history, *immigrants]
    for parent in events:
        children = (parent + _lag(params, rng) for _ in range(rng.poisson(params["branching_ratio"])))
        events.extend(time for time in children if start < time < end)
        assert len(events) < 20_000, "The process explodes."
    return np.sort(events[len(history) :]), len(immigrants)
