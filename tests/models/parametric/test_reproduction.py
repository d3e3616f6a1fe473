"""A branching ratio that changes in time."""

import warnings

import numpy as np
import pandas as pd
import pytest

from hawkes_est import ConfoundingWarning, Events, ParametricHawkes, datasets


def falling(t):
    return np.where(t < 40, 1.5, 0.6)


@pytest.fixture(scope="module")
def outbreak():
    rng = np.random.default_rng(0)
    generations = [rng.uniform(0, 100, 50)]
    while len(generations[-1]):
        parents = np.repeat(generations[-1], rng.poisson(falling(generations[-1])))
        generations.append(parents + rng.gamma(4, 1.25, len(parents)))
    return Events.from_counts(np.histogram(np.concatenate(generations), np.arange(101))[0])


def test_the_curve_falls_through_one_and_keeps_its_last_level(outbreak):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        model = ParametricHawkes("gamma", branching="smooth", fixed={"shape": 4, "scale": 1.25}).fit(outbreak)
    curve = model.branching_ratio_at([25, 60, 100, 500])
    assert curve["lower"].iloc[0] > 1 > curve["upper"].iloc[1]
    np.testing.assert_allclose(curve["mean"].iloc[2:], model.spectral_radius_)
    rebuilt = ParametricHawkes.from_params(
        kernel="gamma", branching="smooth", branching_knots=model.branching_knots_, **model.params_
    )
    assert rebuilt.score(outbreak) == pytest.approx(model.score(outbreak))
    np.testing.assert_allclose(rebuilt.branching_ratio_at([25, 60, 100, 500])["upper"], curve["mean"])


def test_a_lag_that_only_noise_favours_is_not_claimed():
    """Noisy copies of one smooth wave: each fit finds its own peak, so the intervals must share some lag."""
    mean = 1 + 60 * np.exp(-(((np.arange(100) - 50) / 18) ** 2))
    draws = np.random.default_rng(0).poisson(mean, (5, 100))
    fits = [ParametricHawkes("gamma", branching="smooth").fit(Events.from_counts(counts)) for counts in draws]
    lags = pd.DataFrame([fit.summary().loc["mean_lag"] for fit in fits])
    assert lags["lower"].max() < lags["upper"].min()


def test_a_growing_outbreak_warns(outbreak):
    with pytest.warns(UserWarning, match="branching ratio ends at 1"):
        ParametricHawkes("gamma", branching="smooth", fixed={"shape": 4, "scale": 1.25}).fit(outbreak.before(40))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("method", ["mle", "mcmc"])
def test_the_curve_follows_an_offspring_covariate(outbreak, method):
    events = outbreak.with_covariates(pd.DataFrame({"day": [0, 40], "closed": [0, 1]}), time="day")
    options = {"fixed": {"shape": 4, "scale": 1.25}, "n_draws": 200, "n_chains": 1, "random_state": 0}
    model = ParametricHawkes("gamma", offspring_features=["closed"], method=method, **options).fit(events)
    curve = model.branching_ratio_at([20, 70], level=0.99)
    assert (curve["lower"] < [1.5, 0.6]).all() and (curve["upper"] > [1.5, 0.6]).all()
    assert (curve["upper"] / curve["lower"] < 2).all()


def test_measles_has_its_serial_interval_only_with_a_delay():
    cases = datasets.fetch_hagelloch().events
    with pytest.warns(ConfoundingWarning, match="set delay"):
        ParametricHawkes("gamma", branching="smooth").fit(cases)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        model = ParametricHawkes("gamma", branching="smooth", delay=5).fit(cases)
    line = model.summary().loc["mean_lag"]
    assert 9 < line["lower"] < model.mean_lag_ < line["upper"] < 12
