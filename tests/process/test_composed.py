"""One test over the combinations: any background, any excitation, any way of observing, against the slow reference."""

import itertools
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from reference import composed as reference
from scipy.special import gammaln

from hawkes_est import Events, ParametricHawkes
from hawkes_est.inference.objective import Constraints, Objective
from hawkes_est.process.likelihood.general import Likelihood

END, SWITCH, KNOT = 10.0, 4.3, 6.5
KERNELS = {
    "exponential": {"decay": 0.9},
    "rayleigh": {"decay": 0.7},
    "power": {"scale": 0.8, "shape": 1.3},
    "gamma": {"scale": 0.9, "shape": 1.8},
    "weibull": {"scale": 1.2, "shape": 0.8},
    "omori": {"scale": 0.3, "exponent": 0.9},
}
BASELINES = {  # parameters, the function of time, and its corners
    "constant": ({"rate": 0.7}, lambda t: 0.7 + 0 * t),
    "linear": ({"rate": 0.4, "slope": 0.06}, lambda t: 0.4 + 0.06 * t),
    "seasonal": ({"rate": 0.7, "cosine": 0.3, "sine": 0.0}, lambda t: 0.7 + 0.3 * np.cos(2 * np.pi * t / 365.25)),
    "weibull": ({"rate": 0.6, "baseline_shape": 1.3}, lambda t: 0.6 * 1.3 * (0.6 * t) ** 0.3),
    "piecewise": ({"rate": [0.9, 0.4]}, lambda t: np.where(t < KNOT, 0.9, 0.4)),
}
OBSERVED = ["exact", "rounded", "counts", "untracked", "unequal"]
COMBINATIONS = list(itertools.product(KERNELS, OBSERVED, [1, 2]))


def dose(t):
    return np.where(t < SWITCH, 0.5, 2.0)


def case(kernel, observed, n_types):
    """A model, its events and the reference's log-likelihood. The remaining options are drawn at random."""
    rng = np.random.default_rng(COMBINATIONS.index((kernel, observed, n_types)))
    baseline = str(rng.choice(list(BASELINES)))
    has_cycle, has_dose, has_offspring, has_history = rng.random(4) < 0.5
    delay, start = float(rng.choice([0.0, 0.4, 2.0])), 3.0 if has_history else 0.0
    dispersion = 0.4 if observed != "exact" and rng.random() < 0.5 else 0.0
    has_marks = has_offspring and observed in ("exact", "rounded")
    ratio = rng.uniform(0.1, 0.45, (n_types, n_types))
    cycle = rng.normal(0, 0.3, (n_types, 2)) * has_cycle
    slope, gain = rng.normal(0, 0.3, n_types) * has_dose, 0.2 * has_offspring

    def background(n, t):
        waves = cycle[n, 0] * np.cos(2 * np.pi * t / 7) + cycle[n, 1] * np.sin(2 * np.pi * t / 7)
        return BASELINES[baseline][1](t) * np.exp(waves + slope[n] * dose(t))

    def by_type(values):
        return values if n_types > 1 else np.asarray(values)[0]

    params = {name: by_type([value] * n_types) for name, value in BASELINES[baseline][0].items()} | KERNELS[kernel]
    params |= {"branching_ratio": ratio if n_types > 1 else ratio[0, 0], "knots": [KNOT], "delay": delay}
    if kernel == "omori":
        params["max_lag"] = 20.0
    if dispersion:
        params["dispersion"] = dispersion
    if has_cycle:
        params |= {"cycles": [7], "cycle_coef": by_type(cycle)}
    if has_dose:
        params |= {"background_features": ["dose"], "background_coef": by_type(slope[:, None])}
    if has_offspring:
        params |= {"offspring_features": ["size" if has_marks else "dose"], "offspring_coef": [gain]}
    model = ParametricHawkes.from_params(kernel=kernel, baseline=baseline, **params)

    times, types, sizes = np.sort(rng.uniform(0, END, 14)), np.arange(14) % n_types, rng.normal(0, 1, 14)
    pdf, cdf = reference.lag_functions(kernel, KERNELS[kernel], delay, 20.0)
    breaks, labels = [SWITCH, KNOT], types if n_types > 1 else None
    edges = np.array([0, 0.5, 2, 3, 3.2, 5, 7.5, 8, END]) if observed == "unequal" else np.arange(END + 1)
    counts = np.column_stack([np.histogram(times[types == n], edges)[0] for n in range(n_types)]).astype(float)
    if observed == "untracked":
        counts[[1, 4, 5]] = np.nan

    def weights(k):
        if not has_marks:
            return np.full(n_types, np.exp(gain * dose((edges[k] + edges[k + 1]) / 2)))
        inside = [(np.floor(times) == k) & (types == n) for n in range(n_types)]
        return np.array([np.exp(gain * sizes[own]).sum() / max(own.sum(), 1) for own in inside])

    if observed == "exact":
        factors = np.exp(gain * sizes)
        expected = reference.exact_log_likelihood(
            times, types, factors, start, END, background, ratio, pdf, cdf, breaks
        )
    else:
        arguments = edges, counts, weights, start, background, ratio, cdf, delay, breaks, dispersion
        expected = reference.count_log_likelihood(*arguments)
    if observed in ("exact", "rounded"):
        resolution = int(observed == "rounded")
        events = Events.from_times(times, types=labels, end=END, marks={"size": sizes}, resolution=resolution)
        expected += resolution * gammaln(counts[int(start) :] + 1).sum()
    elif n_types > 1:
        events = Events.from_counts(pd.DataFrame(counts), edges=edges, as_types=True)
    else:
        events = Events.from_counts(counts[:, 0], edges=edges)
    events = events.with_covariates(pd.DataFrame({"from": [0, SWITCH], "dose": [0.5, 2.0]}), time="from")
    return model, events.after(start), expected


every_combination = pytest.mark.parametrize(("kernel", "observed", "n_types"), COMBINATIONS)


@every_combination
def test_the_likelihood_agrees_with_the_reference(kernel, observed, n_types):
    model, events, expected = case(kernel, observed, n_types)
    assert_allclose(model.score(events), expected, atol=1e-5)


@every_combination
def test_scores_add_up_across_cuts(kernel, observed, n_types):
    model, events, _ = case(kernel, observed, n_types)
    parts = Events.concat([events.before(5), events.after(5).before(8), events.after(8)])
    assert_allclose(model.score_samples(parts).sum(), model.score(events), atol=1e-5 if model.cycles else 1e-9)


@every_combination
def test_the_gradient_agrees_with_differences(kernel, observed, n_types):
    model, events, _ = case(kernel, observed, n_types)
    events = Events.concat([events, events.before(8)])
    objective = Objective(Likelihood(model.form_, events), Constraints(), centre=False)
    x = objective.point(model.form_.vector(model.params_))
    steps = 1e-5 * np.eye(len(x))
    values = [[objective.log_likelihood(objective.vector(x + sign * step)) for step in steps] for sign in (1, -1)]
    assert_allclose(objective.derivatives(x)[1], np.subtract(*values) / 2e-5, rtol=1e-4, atol=1e-4)
    assert_allclose(objective.gradient(x)[1], objective.derivatives(x)[1], rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("dispersion", [{}, {"dispersion": 0.2}])
def test_the_chances_of_all_counts_sum_to_one(dispersion):
    single = ParametricHawkes.from_params(
        kernel="gamma", rate=0.3, branching_ratio=0.3, scale=0.5, shape=2, **dispersion
    )
    rows = np.array(list(itertools.product(range(16), repeat=3)))
    assert_allclose(np.exp(single.score_samples(Events.from_counts(list(rows)))).sum(), 1, atol=1e-6)
    typed = ParametricHawkes.from_params(
        rate=[0.6, 0.3], branching_ratio=[[0.2, 0.35], [0.1, 0.15]], decay=2.0, **dispersion
    )
    pairs = [Events.from_counts(pd.DataFrame([pair]), as_types=True) for pair in itertools.product(range(20), repeat=2)]
    assert_allclose(np.exp(typed.score_samples(Events.concat(pairs))).sum(), 1, atol=1e-6)


@pytest.mark.parametrize(("counts", "chance"), [([1, 1], 0.0767271), ([2, 3], 0.0100470)])
def test_known_chances_of_two_types_in_one_cell(counts, chance):
    model = ParametricHawkes.from_params(rate=[0.6, 0.3], branching_ratio=[[0.2, 0.35], [0.1, 0.15]], decay=1e9)
    assert_allclose(np.exp(model.score(Events.from_counts(pd.DataFrame([counts]), as_types=True))), chance, atol=1e-7)


@pytest.mark.parametrize("kernel", KERNELS)
def test_ever_finer_cells_give_the_score_of_exact_times(kernel):
    extra = {"max_lag": 20.0} if kernel == "omori" else {}
    model = ParametricHawkes.from_params(kernel=kernel, rate=0.5, branching_ratio=0.5, **KERNELS[kernel], **extra)
    times = np.random.default_rng(0).uniform(0, END, 12)
    scores = [model.score(Events.from_times(times, end=END, resolution=width)) for width in (0, 1e-3, 1e-7)]
    assert abs(scores[1] - scores[0]) < 3e-2 and abs(scores[2] - scores[0]) < 1e-5


def test_without_a_kernel_dispersion_is_the_negative_binomial():
    from scipy.stats import nbinom

    counts = np.array([0, 3, 1, 250, 10**6])
    with warnings.catch_warnings(action="ignore"):  # these look like running totals
        events = Events.from_counts(counts)
    model = ParametricHawkes.from_params(kernel=None, rate=4000.0, dispersion=2.5)
    assert_allclose(model.score(events), nbinom.logpmf(counts, 0.4, 1 / (1 + 2.5 * 4000)).sum(), rtol=1e-9)
