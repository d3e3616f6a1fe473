"""Rank studies of ParametricHawkes: its sampler without types, and its sampler with types under both kinds of decay."""

from functools import partial

import numpy as np

from hawkes_est import ParametricHawkes
from hawkes_est.inference.posterior import scalar_draws
from hawkes_est.inference.priors import Beta, Gamma, LogNormal, Normal

PLAIN = {"rate": Gamma(4, 4), "branching_ratio": Beta(2, 3), "decay": LogNormal(1, 0.7)}
POWER = {"rate": Gamma(4, 4), "branching_ratio": Beta(2, 3), "scale": LogNormal(-1, 0.7), "shape": LogNormal(0.3, 0.4)}
SEASONAL = PLAIN | {"rate": Normal(1, 0.2), "cosine": Normal(0, 0.7), "sine": Normal(0, 0.7)}
NETWORK = {"rate": Gamma(4, 8), "branching_ratio": Gamma(1, 6), "decay": LogNormal(1, 0.7)}


def study(priors, form, shapes, rng, n_draws=200):
    truth = {name: prior.to_scipy().rvs(shapes.get(name, ()), rng) for name, prior in priors.items()}
    events = ParametricHawkes.from_params(**form, **truth).simulate(30, random_state=rng)
    model = ParametricHawkes(
        **{"baseline": "constant"} | form, method="mcmc", priors=priors, n_chains=1, n_warmup=60, n_draws=n_draws
    )
    posterior = model.set_params(random_state=rng).fit(events).posterior_
    entries = scalar_draws({name: np.asarray(value)[None, None] for name, value in truth.items()}, truth, {})
    return {label: value.item() for label, value in entries.items()}, scalar_draws(posterior, truth, {})


TWO_TYPES = {"rate": (2,), "branching_ratio": (2, 2)}
STUDIES = {
    "exponential": partial(study, PLAIN, {}, {}),
    "power law": partial(study, POWER, {"kernel": "power"}, {}, n_draws=120),
    "delayed Rayleigh, seasonal": partial(
        study, SEASONAL, {"kernel": "rayleigh", "baseline": "seasonal", "period": 10, "delay": 0.5}, {}, n_draws=120
    ),
    "two types": partial(study, NETWORK, {}, TWO_TYPES, n_draws=400),
    "two types, decay per pair": partial(
        study, NETWORK, {"shared_decay": False}, TWO_TYPES | {"decay": (2, 2)}, n_draws=400
    ),
}
