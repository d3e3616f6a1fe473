"""Pólya-Gamma draws against their exact moments, Laplace transform and distribution function."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal
from scipy import stats

from hawkes_est.inference.moves import _is_under_series, polya_gamma

MODERATE = [0.0, 1e-300, 0.01, 1.0, 3.1, -3.12, 4.0, -8.0, 30.0]  # the envelope changes at 3.11
N_DRAWS = 100_000


def draw(z):
    return polya_gamma(np.random.default_rng(0), np.full(N_DRAWS, z))


def assert_mean(values, expected):
    assert abs(values.mean() - expected) < 4 * stats.sem(values)


def gamma_rates(z, n_terms):
    """PG(1, z) is by definition the sum of exponential variables with these rates."""
    return 2 * np.pi**2 * (np.arange(n_terms) + 0.5) ** 2 + z**2 / 2


@pytest.mark.parametrize("z", MODERATE)
def test_the_first_three_cumulants(z):
    scales = 1 / gamma_rates(z, 1_000_000)
    centred = draw(z) - scales.sum()
    assert_mean(centred, 0)
    assert_mean(centred**2, np.sum(scales**2))
    assert_mean(centred**3, 2 * np.sum(scales**3))


@pytest.mark.parametrize("z", [*MODERATE, -300.0, 1e4, -1e9])
def test_the_laplace_transform(z):
    draws, half = draw(z), abs(z) / 2
    for s in np.array([0.2, 1, 5]) * max(4, 4 * half):
        root = np.sqrt(half**2 + s / 2)
        exact = np.exp(-s / 2 / (half + root)) * (1 + np.exp(-2 * half)) / (1 + np.exp(-2 * root))
        assert_mean(np.exp(-s * draws), exact)


@pytest.mark.parametrize("z", MODERATE[:-1])
def test_the_distribution_function(z):
    rates, n = gamma_rates(z, 60), np.arange(60)
    weights = np.cosh(z / 2) * (-1) ** n * 2 * np.pi * (2 * n + 1) / rates
    assert stats.kstest(draw(z), lambda x: 1 - np.exp(-np.outer(x, rates)) @ weights).pvalue > 1e-3


@pytest.mark.parametrize("x", [0.3, 0.5, 0.64, 0.65, 1.0, 2.0])
def test_the_series_is_summed_rightly(x):
    """It rejects too few proposals for the draws to show an error. Each form is checked against the other."""
    k = np.arange(50) + 0.5
    left = np.pi * k * (2 / (np.pi * x)) ** 1.5 * np.exp(-2 * k**2 / x)
    right = np.pi * k * np.exp(-(k**2) * np.pi**2 * x / 2)
    own, other = (left, right) if x <= 0.64 else (right, left)
    ratio = (other[::2].sum() - other[1::2].sum()) / own[0]
    assert _is_under_series(ratio - 1e-12, x) and not _is_under_series(ratio + 1e-12, x)


@pytest.mark.filterwarnings("ignore:overflow")  # without the JIT, NumPy reports the infinite rate
@pytest.mark.parametrize("z", [1e30, -1e160, 1e300, np.finfo(float).max])
def test_huge_arguments_give_the_mean(z):
    assert_allclose(polya_gamma(np.random.default_rng(0), np.full(100, z)), 0.5 / abs(z), rtol=1e-12)


def test_arguments_that_are_not_finite_return():
    rng = np.random.default_rng(0)
    assert_equal(polya_gamma(rng, np.array([np.nan, np.inf, -np.inf])), [np.nan, 0, 0])
    assert polya_gamma(rng, np.empty(0)).shape == (0,)
