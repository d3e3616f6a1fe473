"""Every tuned route against the general one, and the answers that must not depend on the route."""

import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_equal

from hawkes_est import Events, ParametricHawkes
from hawkes_est.inference.binding import bind, find_maximum, sampler_of
from hawkes_est.inference.chains import Settings, run_chains
from hawkes_est.inference.default_priors import parametric_priors
from hawkes_est.inference.errors import joint_maximum
from hawkes_est.inference.joint_sampler import JointSampler
from hawkes_est.inference.maximise import maximise
from hawkes_est.inference.objective import Constraints, Objective
from hawkes_est.inference.posterior import summarize
from hawkes_est.process.likelihood.general import Likelihood
from hawkes_est.process.likelihood.tuned import (
    PlainLikelihood,
    SingleLikelihood,
    SpreadLikelihood,
    StampLikelihood,
    TargetLikelihood,
)

pytestmark = [pytest.mark.heavy, pytest.mark.filterwarnings("ignore::UserWarning")]
P = ParametricHawkes
ONE = {"rate": 0.5, "branching_ratio": 0.5}
TWO = {"rate": [0.3, 0.2], "branching_ratio": [[0.3, 0.3], [0.15, 0.3]]}
SEVEN = {"rate": 0.15, "branching_ratio": 0.3 * np.eye(7) + 0.3 * np.eye(7, k=1)}
ROUTES = {  # the likelihood that `bind` gives, the truth, and the arguments of `simulate`
    "exponential": (SingleLikelihood, ONE | {"decay": 2.0}, {}),
    "delayed rayleigh": (SingleLikelihood, ONE | {"kernel": "rayleigh", "decay": 2.0, "delay": 0.3}, {}),
    "power": (SingleLikelihood, ONE | {"kernel": "power", "scale": 0.3, "shape": 1.2}, {}),
    "gamma": (SingleLikelihood, ONE | {"kernel": "gamma", "scale": 0.2, "shape": 3.0}, {}),
    "weibull": (
        SingleLikelihood,
        ONE | {"kernel": "weibull", "scale": 0.5, "shape": 2.0, "baseline": "weibull", "baseline_shape": 1.05},
        {},
    ),
    "clipped season": (
        SingleLikelihood,
        ONE | {"baseline": "seasonal", "period": 30, "cosine": 0.7, "sine": -0.4, "decay": 2.0},
        {},
    ),
    "poisson": (SingleLikelihood, {"kernel": None, "baseline": "linear", "rate": 0.5, "slope": 0.01}, {}),
    "stamps": (StampLikelihood, ONE | {"decay": 4.0}, {"end": 12_000, "resolution": 0.1}),
    "types": (PlainLikelihood, TWO | {"decay": 2.0, "delay": 0.1}, {}),
    "pair decays": (PlainLikelihood, TWO | {"decay": [[4.0, 1.0], [2.0, 3.0]]}, {"end": 1000}),
    "targets": (TargetLikelihood, SEVEN | {"kernel": "gamma", "scale": 0.2, "shape": 3.0}, {}),
    "targets with cycles": (TargetLikelihood, SEVEN | {"decay": 2.0, "cycles": [7], "cycle_coef": 0.3}, {}),
    "multiscale": (TargetLikelihood, {"kernel": "multiscale", "decays": [0.5, 5], "rate": 0.15}, {}),
}
ROUTES["multiscale"][1]["kernel_weights"] = [SEVEN["branching_ratio"] / 2] * 2
every_route = pytest.mark.parametrize("route", ROUTES)


def both(route):
    """The true model, and the tuned and the general likelihood of two rows from it, one with a history."""
    expected, truth, arguments = ROUTES[route]
    model = P.from_params(**truth)
    rows = model.simulate(**{"end": 200} | arguments, n_sequences=2, random_state=0)
    events = Events.concat([rows[0], rows[1].after(20)])
    tuned = bind(model.form_, events)
    assert type(tuned) is expected
    return model, tuned, Likelihood(model.form_, events)


@every_route
def test_values_and_gradients_are_the_general_ones(route):
    model, tuned, general = both(route)
    vector = model.form_.vector(model.params_) * 1.1
    wanted = Constraints().free(model.form_)
    assert_allclose(tuned.values(vector), general.values(vector), rtol=1e-8)
    found, expected = (each.derivatives(vector, wanted)[1][wanted] for each in (tuned, general))
    assert_allclose(found, expected, rtol=1e-6, atol=1e-6)
    assert_allclose(tuned.gradient(vector, wanted)[1][wanted], expected, rtol=1e-6, atol=1e-6)
    assert_equal(tuple(tuned.extent[:2]), tuple(general.extent[:2]))
    assert_allclose(np.hstack(tuned.extent[2:6]), np.hstack(general.extent[2:6]))


@every_route
def test_optima_and_standard_errors_are_the_general_ones(route):
    model, tuned, general = both(route)
    found, objective = find_maximum(tuned, Constraints()), Objective(general, Constraints())
    expected = joint_maximum(objective, objective.observed(maximise(objective)))
    assert found.params.keys() == expected.params.keys()
    for name, errors in expected.errors.items():
        assert np.all(np.abs(found.params[name] - expected.params[name]) <= 0.01 * np.nan_to_num(errors) + 1e-9)
        assert_allclose(found.errors[name], errors, rtol=2e-3)
    scales = np.sqrt(np.outer(*[np.diag(expected.covariance)] * 2)) + 1e-300
    assert_allclose(found.covariance / scales, expected.covariance / scales, atol=5e-3)


@pytest.mark.parametrize("route", [name for name, (kind, *_) in ROUTES.items() if issubclass(kind, PlainLikelihood)])
def test_intensities_residuals_and_origins_are_the_general_ones(route):
    model, tuned, general = both(route)
    vector, edges = model.form_.vector(model.params_), [np.array([0, 50.0, 200]), np.array([20, 21.0, 90, 200])]
    edges = [np.append(own[:-1], end) for own, end in zip(edges, tuned.events.end, strict=True)]

    def answers(likelihood):
        row = type(likelihood)(likelihood.form, likelihood.events[1])
        yield from (*likelihood.rescaled(vector, None), *likelihood.origins(vector))
        yield from (likelihood.binned_moments(vector, edges), row.intensity(vector, np.array([3.0, 77, 210])))

    for found, expected in zip(answers(tuned), answers(general), strict=True):
        assert_allclose(found, expected, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("truth", [{"decay": 2.0}, {"kernel": "gamma", "scale": 0.2, "shape": 3.0}], ids=str)
def test_both_samplers_have_one_posterior(truth):
    model = P.from_params(rate=[0.3, 0.2, 0.2], branching_ratio=0.3 * np.eye(3) + 0.3 * np.eye(3, k=1), **truth)
    likelihood = bind(model.form_, model.simulate(100, random_state=0))
    priors = parametric_priors(likelihood)
    tables = []
    for sampler in sampler_of(likelihood, Constraints(), priors), JointSampler(likelihood, Constraints(), priors, None):
        draws = run_chains(sampler, Settings(n_chains=2, n_draws=600, random_state=0)).draws
        tables.append(summarize(draws, list(draws), {}))
    errors = np.sqrt(sum(table["sd"] ** 2 / table["ess"] for table in tables))
    assert (abs(tables[0]["mean"] - tables[1]["mean"]) < 4 * errors).all() and tables[1]["ess"].min() > 100


def test_spread_events_score_as_they_were_fitted():
    events = P.from_params(rate=[0.05] * 13, branching_ratio=np.eye(13) * 0.5, decay=0.5).simulate(
        168, random_state=0, resolution=1
    )
    model = P().fit(events)
    assert np.isfinite(model.log_likelihood_) and model.score(events) == pytest.approx(model.log_likelihood_)
    assert isinstance(bind(model.form_, events), SpreadLikelihood) and "spread" in model.summary().columns.name


def test_a_fit_to_several_spreadings_counts_each_event_once():
    truth = P.from_params(rate=0.2, branching_ratio=np.eye(13) * 0.5, decay=0.5)
    exact = truth.simulate(300, random_state=0)
    fits = [P().fit(events) for events in (exact, exact.bin(0.01))]
    for name in "rate", "decay":
        assert_allclose(*(fit.standard_errors_[name] for fit in fits), rtol=0.1)


@pytest.mark.parametrize("n_types", [2, 9])
def test_a_fit_does_not_depend_on_the_id_of_a_row(n_types):
    ratio = [[0.3, 0.1], [0.05, 0.3]] if n_types == 2 else 0.3 * np.eye(n_types)
    truth = P.from_params(rate=np.resize([0.5, 0.3], n_types), branching_ratio=ratio, decay=0.5)
    events = truth.simulate(168, random_state=1, resolution=1)
    north, east = (P(shared_decay=False).fit(events.with_rows(events.rows(), [name])) for name in ("north", "east"))
    assert_equal(north.params_, east.params_)


def test_both_methods_give_counts_one_likelihood():
    counts = P.from_params(rate=0.5, branching_ratio=0.4 * np.eye(4), decay=1.0).simulate(100, width=1, random_state=0)
    for model in P(), P(method="mcmc", n_chains=1, n_warmup=5, n_draws=5, random_state=0):
        model.fit(counts)
        assert model.log_likelihood_ == pytest.approx(P.from_params(**model.params_).score(counts))
        assert type(bind(model.form_, counts)) is Likelihood


def test_limits_count_the_weights_that_are_free():
    mask = abs(np.subtract.outer(np.arange(17), np.arange(17))) <= 2
    counts = P.from_params(rate=1.0, branching_ratio=0.1 * mask, decay=0.5).simulate(60, width=1, random_state=0)
    model = P(mask=mask, dispersion=True).fit(counts)
    assert mask.sum() == 79 and not model.params_["branching_ratio"][~mask].any()
    assert model.score(counts) == pytest.approx(model.log_likelihood_)
    with pytest.raises(ValueError, match="144 free weights.* has 289"):
        P(dispersion=True).fit(counts)


def test_triggering_is_found_that_pays_only_with_its_shape():
    counts = Events.from_counts(np.random.default_rng(0).poisson(30 * np.exp(np.sin(np.arange(120) / 6))))
    kernel = {"shape": 2.7, "scale": 5.65}
    free, held = (P("gamma", branching="smooth", fixed=kernel | more).fit(counts) for more in ({}, {"rate": 15}))
    assert free.log_likelihood_ > held.log_likelihood_ - 1e-3 > -700


NESTED = [  # arguments, and what makes a special case of them
    ({"kernel": "gamma"}, {"kernel": "exponential"}),
    ({"kernel": "weibull"}, {"kernel": "rayleigh"}),
    ({"kernel": "gamma"}, {"fixed": {"shape": 6.0}}),
    ({"kernel": "power"}, {"fixed": {"shape": 0.7}}),
    ({}, {"kernel": None}),
    ({}, {"fixed": {"decay": 0.07}}),
    ({}, {"fixed": {"branching_ratio": 0.3}}),
    ({}, {"fixed": {"rate": 0.4}}),
    ({"baseline": "linear"}, {"baseline": "constant"}),
    ({"baseline": "piecewise"}, {"baseline": "constant"}),
    ({"cycles": [7]}, {"cycles": None}),
    ({"offspring_features": ["dose"]}, {"offspring_features": None}),
    ({"background_features": ["dose"]}, {"background_features": None}),
    ({"dispersion": True}, {"dispersion": False}),
    ({"shared_decay": False}, {"shared_decay": True}),
    ({}, {"mask": np.eye(2)}),
]
DATA = list(itertools.product(["clusters", "noise", "wave"], ["times", "counts"], [1, 2]))


def awkward_data(source, kind, n_types, seed=0):
    rng = np.random.default_rng(seed)
    if source == "clusters":
        times = P.from_params(kernel="gamma", **ONE, scale=0.6, shape=3.0).simulate(150, random_state=seed).times[0]
    else:
        times = np.sort(rng.uniform(0, 150, 300))
        times = times[rng.random(300) < (0.5 if source == "noise" else 0.5 + 0.45 * np.sin(times / 8))]
    events = Events.from_times(times, end=150, types=rng.integers(2, size=len(times)) if n_types > 1 else None)
    doses = {"from": np.arange(0, 150, 10), "dose": rng.normal(size=15)}
    return (events.bin(1) if kind == "counts" else events).with_covariates(pd.DataFrame(doses), time="from")


def shortfalls(events, kind, n_types):
    """The fits that are worse than one nested in them, by how much."""
    found = {}
    for arguments, special in NESTED:
        needs_types = "mask" in special or "shared_decay" in special
        if (needs_types and n_types == 1) or ("dispersion" in special and kind == "times"):
            continue
        free, nested = (
            P(**{"baseline": "constant"} | own).fit(events).log_likelihood_ for own in (arguments, arguments | special)
        )
        if free < nested - 0.01:
            found[str(arguments | special)] = nested - free
    return found


@pytest.mark.parametrize(("source", "kind", "n_types"), DATA)
def test_a_fit_is_never_worse_than_one_nested_in_it(source, kind, n_types):
    assert shortfalls(awkward_data(source, kind, n_types), kind, n_types) == {}
