"""Rounded times as counts in their cells."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from hawkes_est import Events, MixedHawkesRegressor, ResolutionWarning, datasets, evaluation, limits

QUICK = {"n_chains": 1, "n_warmup": 3, "n_draws": 8, "n_particles": 4, "random_state": 0}
TRUTH = MixedHawkesRegressor.from_params(
    shape=0.8, decay=1.5, background_intercept=-0.5, offspring_intercept=-0.3, background_variance=0.3, random_state=0
)


def rounded(resolution, n=3, end=20):
    times = TRUTH.simulate(None, end, n_sequences=n, random_state=0).times
    return Events.from_times(times, end=end, resolution=resolution)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_they_are_their_counts():
    events = rounded(0.5)
    counts = events.bin(0.5)
    offsets = [np.sum(special.gammaln(own + 1) - own * np.log(0.5)) for own in counts.counts]
    np.testing.assert_allclose(TRUTH.score_samples(None, events), TRUTH.score_samples(None, counts) + offsets)
    np.testing.assert_allclose(TRUTH.log_likelihoods(None, events), TRUTH.log_likelihoods(None, counts) + offsets)
    at = np.arange(0.2, 22, 0.9)
    np.testing.assert_allclose(TRUTH.intensity(None, events, at), TRUTH.intensity(None, counts, at))
    np.testing.assert_array_equal(TRUTH.forecast(None, events, 3).counts, TRUTH.forecast(None, counts, 3).counts)
    fits = [MixedHawkesRegressor(**QUICK).fit(None, y).posterior_["decay"] for y in (events, counts)]
    np.testing.assert_array_equal(*fits)


def test_the_score_on_a_fine_grid_is_that_of_exact_times():
    scores, errors = TRUTH.score_samples(None, rounded(1e-8).after(5), return_error=True)
    assert (np.abs(scores - TRUTH.score_samples(None, rounded(0).after(5))) < 4 * errors).all()


@pytest.mark.heavy
def test_a_fine_grid_gives_the_fit_of_exact_times():
    model = MixedHawkesRegressor(n_chains=1, n_draws=300, random_state=0)
    exact, fine = (model.fit(None, rounded(resolution, 10)).summary() for resolution in (0, 1e-8))
    for name in ("decay", "branching_ratio", "shape"):
        error = exact.loc[name, "sd"] * np.sqrt(1 / exact.loc[name, "ess"] + 1 / fine.loc[name, "ess"])
        assert fine.loc[name, "mean"] == pytest.approx(exact.loc[name, "mean"], abs=4 * error)


@pytest.mark.heavy
def test_residuals_are_unit_exponential_and_show_a_misfit():
    events = rounded(1, n=8, end=600)
    assert stats.kstest(TRUTH.residuals(None, events), "expon").pvalue > 0.001
    poisson = MixedHawkesRegressor.from_params(**TRUTH.params_ | {"offspring_intercept": -30}, random_state=0)
    assert stats.kstest(poisson.residuals(None, events), "expon").pvalue < 1e-6


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_dated_log_keeps_one_value_for_each_event():
    dates = pd.to_datetime(["2024-01-01"] * 2 + ["2024-01-04", "2024-01-05", "2024-01-05", "2024-01-20"])
    events = Events.from_times(dates, gaps=[(pd.Timestamp("2024-01-05"), pd.Timestamp("2024-01-10"))])
    model = MixedHawkesRegressor(**QUICK).fit(None, events)
    chances = model.background_proba(None, events.after(2))
    assert len(chances) == len(model.residuals(None, events.after(2))) == 4 and chances[1] == chances[2]
    assert np.isfinite(model.score_samples(None, events.split(3))).all()
    assert model.simulate(None, 30, history=events, random_state=0).history[0].tolist() == [0, 0, 3, 4, 4, 19]
    assert evaluation.predictive_check(model, None, events, n_replicates=5).statistics[0, 0, 0] == 6


def test_counts_too_large_to_impute_name_the_way_out(monkeypatch):
    events = Events.from_counts([1000] * 500)
    for run in (lambda: MixedHawkesRegressor().fit(None, events), lambda: TRUTH.score(None, events)):
        with pytest.raises(ValueError, match="ParametricHawkes.*MAX_IMPUTED"):
            run()
    monkeypatch.setattr(limits, "MAX_IMPUTED", 10**6)
    assert len(TRUTH.simulate(None, 2, history=events.before(1), random_state=0)) == 1


@pytest.mark.heavy
def test_triggering_within_a_cell_is_remarked():
    model = MixedHawkesRegressor(n_chains=1, n_warmup=50, n_draws=100, random_state=0)
    with pytest.warns(ResolutionWarning, match="own cell"):
        model.fit(None, datasets.load_epilepsy_trial().events)
    with warnings.catch_warnings(action="error", category=ResolutionWarning):
        model.fit(None, rounded(0.25, n=10, end=50))
        model.fit(None, Events.from_counts(np.random.default_rng(0).poisson(2, (10, 50))))
