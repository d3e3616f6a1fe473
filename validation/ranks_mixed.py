"""Rank studies of MixedHawkesRegressor, on diaries with untracked days and on wide bins."""

import sys
from functools import partial
from pathlib import Path

import numpy as np

from hawkes_est import MixedHawkesRegressor
from hawkes_est.inference.priors import Gamma, InverseGamma, LogNormal, Normal

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from reference import mixed as reference  # noqa: E402

PRIORS = {
    "shape": Gamma(30, 33),
    "decay": LogNormal(-0.5, 0.3),
    "background_intercept": Normal(-0.7, 0.4),
    "background_coef": Normal(0, 0.4),
    "offspring_intercept": Normal(-1.8, 0.3),
    "background_variance": InverseGamma(4, 2),
    "offspring_variance": InverseGamma(8, 0.5),
}


def replicate(width, untracked, rng, n=10, end=12):
    truth, X = {name: prior.to_scipy().rvs(random_state=rng) for name, prior in PRIORS.items()}, np.arange(n) % 2
    scales = np.exp(truth["background_intercept"] + truth["background_coef"] * X)
    law = truth["shape"], truth["decay"], scales, np.exp(truth["offspring_intercept"])
    times, owners, effects = reference.brute_force(
        rng, n, end, *law, (truth["background_variance"], truth["offspring_variance"])
    )
    edges = np.arange(0, end + 1, width)
    y = reference.as_diaries(times, owners, n, edges, rng.random((n, len(edges) - 1)) >= untracked)
    model = MixedHawkesRegressor(priors=PRIORS, n_chains=1, n_warmup=40, n_draws=156, random_state=rng).fit(
        X[:, None], y
    )
    truth |= {"background_effect": effects[0][0], "offspring_effect": effects[1][0]}
    return truth, {name: draws if draws.ndim == 2 else draws[..., 0] for name, draws in model.posterior_.items()}


STUDIES = {"daily counts, 40% untracked": partial(replicate, 1, 0.4), "three wide bins": partial(replicate, 4, 0.0)}
