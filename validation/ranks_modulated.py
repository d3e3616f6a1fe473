"""Rank studies of the four samplers whose backgrounds have a factor, with a cycle and a covariate that changes."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import ranks_mixed
import ranks_mmhp
import ranks_npb
import ranks_regressive

from hawkes_est import Events, MixedHawkesRegressor, MMHPClassifier, MutuallyRegressiveHawkes, NPBHawkes
from hawkes_est.inference.priors import Gamma, Normal

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from reference import mixed, npb, regressive  # noqa: E402

END, PERIOD = 12.0, 3.5
FORM = {"cycles": [PERIOD], "background_features": ["dose"]}
PRIORS = {"cycle_coef": Normal(0, 0.5), "background_coef": Normal(0, 0.4)}
DOSE = pd.DataFrame({"day": [0, END / 2, END], "dose": [-1.0, 1.0, 1.0]})  # its mean is zero, from which fits count


def draw_coefs(rng):
    return {"cycle_coef": rng.normal(0, 0.5, 2), "background_coef": rng.normal(0, 0.4, 1)}


def coefficients(params):
    return {f"{name}[{k}]": params[name][..., k] for name in PRIORS for k in range(params[name].shape[-1])}


def ranked(model, params, quantities, rng):
    """The truth and the posterior of `model`, on two rows from a process with these `params` and a random factor."""
    coefs, blank = draw_coefs(rng), Events.from_times([[], []], end=0).with_covariates(DOSE, time="day")
    events = type(model).from_params(**params, **FORM, **coefs).simulate(END, history=blank, random_state=rng)
    settings = {"pooling": "complete", "n_chains": 1, "random_state": rng, "priors": model.priors | PRIORS}
    posterior = model.set_params(**FORM, **settings).fit(events).posterior_
    return quantities(params) | coefficients(coefs), quantities(posterior) | coefficients(posterior)


def nonparametric(rng):
    priors = {"branching_ratio": Gamma(8, 24)} | ranks_npb.BACKGROUNDS["erlang"] | ranks_npb.OFFSPRING["exponential"]
    names, drawn = ("branching_ratio", "decay", "background_scale"), npb.draw_params(priors, rng)
    params = {name: drawn[name] for name in (*names, "background_weights")}
    model = NPBHawkes("erlang", "exponential", priors=priors, n_warmup=20, n_draws=117)
    return ranked(model, params, lambda own: {name: own[name] for name in names}, rng)


def markov_modulated(rng):
    params = ranks_mmhp.draw_params(rng, rng.beta(3, 4, 1), rng.lognormal(1, 0.5, 1), relative=False)
    model = MMHPClassifier(priors=ranks_mmhp.PRIORS | {"switching": Gamma(2, 8)}, n_warmup=30, n_draws=156)
    return ranked(model, params, ranks_mmhp.quantities, rng)


def mutually_regressive(rng):
    def quantities(params):
        return ranks_regressive.quantities({"effects": params["jumps"]} | params)

    params, _ = regressive.draw_prior(priors := regressive.small_priors(), 2, "flat", rng)
    model = MutuallyRegressiveHawkes("flat", background="constant", priors=priors, n_warmup=8, n_draws=78)
    truth, posterior = ranked(model, params, quantities, rng)
    return {name: value for name, value in truth.items() if "effects" not in name}, posterior


def mixed_and_enrolled(rng, n=10):
    """Each subject also has an event at time zero, which is given."""
    truth = {name: prior.to_scipy().rvs(random_state=rng) for name, prior in ranks_mixed.PRIORS.items()}
    truth |= (coefs := draw_coefs(rng))
    peak = np.abs(np.concatenate(list(coefs.values()))).sum()

    def kept(times, _):
        dose = coefs["background_coef"] * np.sign(times - END / 2)
        return np.exp(mixed.stepped_wave(times, PERIOD, coefs["cycle_coef"]) + dose - peak)

    law = (
        truth["shape"],
        truth["decay"],
        np.exp(truth["background_intercept"] + peak),
        np.exp(truth["offspring_intercept"]),
    )
    variances = truth["background_variance"], truth["offspring_variance"]
    times, owners, _ = mixed.brute_force(rng, n, END, *law, variances, kept=kept, enrolled=True)
    y = Events.from_times([times[owners == owner] for owner in range(n)], end=END).with_covariates(DOSE, time="day")
    settings = {"n_chains": 1, "n_warmup": 40, "n_draws": 156, "random_state": rng}
    posterior = MixedHawkesRegressor(**FORM, priors=ranks_mixed.PRIORS | PRIORS, **settings).fit(None, y).posterior_
    return {name: value for name, value in truth.items() if name not in PRIORS} | coefficients(
        coefs
    ), posterior | coefficients(posterior)


STUDIES = {
    "NPBHawkes": nonparametric,
    "MMHPClassifier": markov_modulated,
    "MutuallyRegressiveHawkes": mutually_regressive,
    "MixedHawkesRegressor, enrolled": mixed_and_enrolled,
}
