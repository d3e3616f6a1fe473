"""The composed model's residuals and origins, on data from simulators that share no code with it."""

import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from hawkes_est import Events, ParametricHawkes, evaluation, plots

RATES, RATIO = np.array([0.6, 0.3]), np.array([[0.3, 0.45], [0.35, 0.15]])


def queue(n_types, dispersion=0.0, scale=1.0, n_bins=1500):
    """A model whose children stay in their parent's bin, its counts, and the number of immigrants."""
    rng, rates, ratio = np.random.default_rng(0), scale * RATES[:n_types], RATIO[:n_types, :n_types]
    factors = rng.gamma(1 / dispersion, dispersion, (n_bins, n_types)) if dispersion else np.ones((n_bins, n_types))
    counts = born = rng.poisson(rates * factors)
    n_immigrants = born.sum()
    while born.any():
        born = rng.poisson(born @ ratio)
        counts = counts + born
    params = {"rate": rates, "branching_ratio": ratio} if n_types > 1 else {"rate": rates[0], "branching_ratio": 0.3}
    params |= {"dispersion": dispersion} if dispersion else {}
    return ParametricHawkes.from_params(decay=1e12, random_state=0, **params), counts, n_immigrants


def as_counts(counts):
    return (
        Events.from_counts(pd.DataFrame(counts), as_types=True)
        if counts.shape[1] > 1
        else Events.from_counts(counts[:, 0])
    )


def as_rounded(counts):
    times, types = (np.repeat(index.ravel(), counts.ravel()) for index in np.indices(counts.shape))
    return Events.from_times(times, types=types if counts.shape[1] > 1 else None, end=len(counts), resolution=1)


@pytest.mark.parametrize(("n_types", "dispersion"), list(itertools.product([1, 2], [0.0, 0.8])))
@pytest.mark.parametrize(("observe", "scale"), [(as_counts, 1), (as_counts, 1e9), (as_rounded, 1), (as_rounded, 10)])
def test_the_true_model_has_unit_exponential_residuals(n_types, dispersion, observe, scale):
    model, counts, n_immigrants = queue(n_types, dispersion, scale, 400 if observe is as_counts else 1500)
    events = observe(counts)
    residuals = model.residuals(events)
    assert len(residuals) == (counts.size if observe is as_counts else counts.sum())
    assert abs(residuals.mean() - 1) < 4 / np.sqrt(len(residuals))
    assert evaluation.residual_tests(model, events)["p_value"].min() > 1e-3
    drawn = evaluation.cluster_sizes(model, events, n_draws=50).loc["n_immigrants", "mean"]
    assert abs(drawn - n_immigrants) < 4 * np.sqrt(counts.sum())
    table = evaluation.binned_residuals(model, events)
    assert table["observed"].sum() == counts.sum() and 0.6 < np.sqrt(np.mean(table["pearson"] ** 2)) < 1.5


@pytest.mark.parametrize("observe", [as_counts, as_rounded])
def test_a_poisson_model_with_the_right_mean_is_rejected(observe):
    _, counts, _ = queue(1, 0.8, 10)
    poisson = ParametricHawkes.from_params(kernel=None, rate=counts.mean(), random_state=0)
    assert stats.kstest(poisson.residuals(observe(counts)), "expon").pvalue < 1e-6


@pytest.mark.parametrize("typed", [False, True])
def test_a_mark_without_effect_gives_the_plain_answers(typed):
    params = {"rate": RATES, "branching_ratio": RATIO} if typed else {"rate": 0.6, "branching_ratio": 0.4}
    plain = ParametricHawkes.from_params(decay=2.0, **params)
    marked = ParametricHawkes.from_params(decay=2.0, offspring_features=["size"], offspring_coef=[0.0], **params)
    rng = np.random.default_rng(0)
    times = [rng.uniform(0, 20, n) for n in (15, 0, 9)]
    types = [rng.integers(2, size=len(own)) for own in times] if typed else None
    events = Events.from_times(times, types=types, marks={"size": times}, end=20).after(3)
    assert_allclose(marked.residuals(events), plain.residuals(events), atol=1e-10)
    assert_allclose(marked.background_proba(events), plain.background_proba(events))
    for check in evaluation.residual_tests, evaluation.binned_residuals:
        pd.testing.assert_frame_equal(check(marked, events), check(plain, events), check_dtype=False)


def test_huge_counts_are_not_listed_one_by_one():
    model, counts, _ = queue(1, scale=1e9, n_bins=20)
    with pytest.raises(ValueError, match="cluster_sizes"):
        model.background_proba(as_counts(counts))
    bars = plots.plot_origins(model, as_counts(counts)).patches
    assert_allclose(sum(bar.get_height() for bar in bars), counts.sum())


def test_residuals_after_sampling_keep_their_randomisation():
    counts = np.random.default_rng(0).poisson(0.3, 600).astype(float)
    counts[::7] = np.nan
    events = Events.from_counts(counts)
    model = ParametricHawkes(kernel=None, method="mcmc", n_chains=2, random_state=0).fit(events)
    residuals = model.residuals(events)
    assert len(residuals) == np.isfinite(counts).sum() and stats.kstest(residuals, "expon").pvalue > 1e-3
    assert_allclose(model.residuals(events), residuals)
