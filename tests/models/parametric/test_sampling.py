"""The samplers against exact posteriors, which come from weighting prior draws by the plain likelihood."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference.parametric import PERIOD, PlainNetwork, in_unit, log_likelihood_of_draws
from scipy import stats

from hawkes_est import Events, ParametricHawkes, priors
from hawkes_est.inference.joint_sampler import JointSampler
from hawkes_est.inference.posterior import ess_and_r_hat

TIMES = np.array([0.7, 1.0, 1.15, 3.9, 4.4, 4.5, 4.95, 7.2, 7.3, 7.35])
TYPED = Events.from_times(TIMES, types=[0, 1, 1, 0, 0, 1, 1, 1, 0, 1], end=9)
STANDARD = ParametricHawkes.from_params(rate=0.5, branching_ratio=0.5, decay=1.0)
N_PRIOR = 100_000


def largest_z(model, draws, log_likelihoods):
    """The largest z-score of the chains' mass below the exact posterior's quartiles."""
    weights = np.exp(log_likelihoods - log_likelihoods.max())
    weights, scores = weights / weights.sum(), []
    for name in model.reported_:
        for index in np.ndindex(draws[name].shape[1:]):
            prior, chains = draws[name][(..., *index)], model.posterior_[name][(..., *index)]
            for level in (0.25, 0.5, 0.75) if np.ptp(prior) else ():
                cut = np.quantile(prior, level, weights=weights, method="inverted_cdf")
                variance = (
                    level * (1 - level) / ess_and_r_hat(chains <= cut)[0] + weights**2 @ ((prior <= cut) - level) ** 2
                )
                scores.append((np.mean(chains <= cut) - level) / np.sqrt(variance))
    return np.abs(scores).max()


def prior_draws(model):
    rng = np.random.default_rng(0)
    shapes = {name: (N_PRIOR, *np.shape(value)) for name, value in model.params_.items()}
    draws = {name: model.priors_[name].to_scipy().rvs(shapes[name], rng) for name in model.reported_}
    return {name: draws.get(name, np.broadcast_to(value, shapes[name])) for name, value in model.params_.items()}


def untyped_z(kernel, baseline, delay=0.0, **arguments):
    model = ParametricHawkes(kernel, baseline, delay=delay, period=PERIOD, method="mcmc", n_draws=700, random_state=0)
    draws = prior_draws(model.set_params(**arguments).fit(Events.from_times(TIMES, end=9)))
    return largest_z(model, draws, log_likelihood_of_draws(kernel, baseline, draws, delay, TIMES, 9))


LIMIT = stats.norm.isf(0.001 / 2 / 200)  # for about 200 quartiles in all
UNTYPED = {
    "exponential": ("exponential", "constant", {}),
    "delayed and seasonal": ("rayleigh", "seasonal", {"delay": 0.1}),
    "centred trend": ("power", "linear", {}),
    "bounded priors": (
        "gamma",
        "linear",
        {"priors": {"slope": priors.Uniform(-0.2, 0), "shape": priors.Uniform(1, 3)}},
    ),
    "held": (
        "weibull",
        "weibull",
        {"fixed": {"baseline_shape": 1.2}, "priors": {"branching_ratio": priors.Gamma(1, 1)}},
    ),
    "one parameter": ("exponential", "constant", {"fixed": {"decay": 3.0, "branching_ratio": 0.2}}),
}


@pytest.mark.heavy
@pytest.mark.parametrize("case", UNTYPED)
def test_the_posterior_is_exact(case):
    kernel, baseline, arguments = UNTYPED[case]
    assert untyped_z(kernel, baseline, **arguments) < LIMIT


@pytest.mark.heavy
def test_a_missing_hastings_correction_is_caught(monkeypatch):
    monkeypatch.setattr(JointSampler, "_log_proposal", lambda self, y: 0.0)
    assert untyped_z("exponential", "constant", **UNTYPED["one parameter"][2]) > LIMIT


def typed_z(wrong=None, **arguments):
    model = ParametricHawkes(method="mcmc", n_draws=1500, random_state=0, **arguments).fit(TYPED)
    model.priors_ |= wrong or {}
    draws = prior_draws(model)
    draws["branching_ratio"] = draws["branching_ratio"] * arguments.get("mask", 1)
    decay = draws["decay"][:, None, None] if model.shared_decay else draws["decay"]
    plain = PlainNetwork(draws["rate"], draws["branching_ratio"], decay, model.delay, TYPED.row(0))
    return largest_z(model, draws, plain.log_likelihood())


@pytest.mark.heavy
@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"shared_decay": False, "delay": 0.07},
        {"fixed": {"rate": [0.3, 0.2]}, "mask": np.array([[0, 1], [1, 1]])},
        {"priors": {"rate": priors.Uniform(0.2, 0.6), "branching_ratio": priors.Beta(2, 3)}},
    ],
)
def test_the_typed_posterior_is_exact(arguments):
    assert typed_z(**arguments) < LIMIT


@pytest.mark.heavy
def test_a_wrong_power_of_the_typed_rates_is_caught():
    assert typed_z({"rate": priors.Gamma(3, 4)}, priors={"rate": priors.Gamma(2, 4)}) > LIMIT


@pytest.mark.heavy
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("typed", [False, True])
def test_default_chains_converge_to_the_normal_limit(typed):
    network = ParametricHawkes.from_params(rate=[0.3, 0.2], branching_ratio=[[0.3, 0.2], [0.15, 0.3]], decay=2)
    events = (network if typed else STANDARD).simulate(3000, random_state=0)
    posterior, wald = (ParametricHawkes(method=way, random_state=0).fit(events).summary() for way in ("mcmc", "mle"))
    assert posterior["ess"].min() >= 400 and posterior.index.equals(wald.index)
    assert (abs(posterior["mean"] - wald["estimate"]) < 0.3 * wald["se"]).all()
    assert_allclose(posterior["sd"], wald["se"], rtol=0.15)


@pytest.mark.parametrize(
    "form", [{}, {"kernel": "rayleigh", "baseline": "quadratic"}, {"kernel": None, "baseline": "weibull"}]
)
def test_the_same_seed_gives_the_same_draws_in_any_unit(form):
    fits = [ParametricHawkes(**form, method="mcmc", n_chains=1, n_warmup=5, n_draws=10, random_state=0) for _ in "ab"]
    days, seconds = (model.fit(unit * TIMES).params_ for model, unit in zip(fits, (1, 86_400), strict=True))
    assert in_unit(fits[0].kernel, days, 86_400) == pytest.approx(seconds, rel=1e-3)


@pytest.mark.parametrize("arguments", [{}, {"shared_decay": False}, {"kernel": None}, {"baseline": "piecewise"}])
def test_chains_extend_and_do_not_depend_on_jobs(arguments):
    events = TIMES if "baseline" in arguments else TYPED
    model = ParametricHawkes(**arguments, method="mcmc", n_chains=2, n_warmup=4, random_state=0)
    whole = model.set_params(n_draws=10, n_jobs=2).fit(events).posterior_
    model.set_params(n_draws=5, n_jobs=1).fit(events).set_params(warm_start=True).fit(events)
    assert all(np.array_equal(model.posterior_[name], draws) for name, draws in whole.items())
    assert np.isfinite(model.score(events)) and len(model.residuals(events)) == 10 and model.predict(events).sum() > 0


@pytest.mark.heavy
@pytest.mark.parametrize("typed", [False, True])
def test_no_events_give_the_exact_rate_posterior(typed):
    events = TYPED.before(0.5) if typed else Events.from_times([], end=0.5)
    model = ParametricHawkes(method="mcmc", priors={"rate": priors.Gamma(3, 1)}, random_state=0).fit(events)
    line = model.summary().iloc[0]
    assert abs(line["mean"] - 2) < 4 * line["sd"] / np.sqrt(line["ess"])


@pytest.mark.heavy
def test_a_rate_that_may_vanish_does_not_bias_the_ratios():
    rng = np.random.default_rng(0)
    first = np.sort(rng.uniform(0, 190, 60))
    second = np.sort(first[:40] + rng.exponential(1, 40))
    arguments = {"mask": [[0, 1], [0, 0]], "fixed": {"decay": 1.0}, "priors": {"rate": priors.Gamma(1e-3, 1e-3)}}
    model = ParametricHawkes(**arguments, method="mcmc", n_draws=500, random_state=0)
    ratios = model.fit(Events.from_times({"a": first, "b": second}, end=250)).posterior_["branching_ratio"][..., 0, 1]
    exact = stats.gamma(0.5 + 40, scale=1 / (2 + 60))  # with no rate left, all of the second type are children
    assert abs(ratios.mean() - exact.mean()) < 4 * exact.std() / np.sqrt(ess_and_r_hat(ratios)[0]) + 0.01
