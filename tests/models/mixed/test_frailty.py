"""The mixed model without a kernel, the effects of any subjects, and what scikit-learn asks of a regressor."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.feature_selection import RFE, SelectFromModel
from sklearn.metrics import mean_poisson_deviance
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from hawkes_est import Events, MixedHawkesRegressor, evaluation
from hawkes_est.priors import Gamma, Normal

pytestmark = [pytest.mark.heavy, pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")]
QUICK = {"baseline": "constant", "cycles": None, "n_chains": 2, "n_warmup": 30, "n_draws": 60, "random_state": 0}
FRAILTY = {"kernel": None, "background_intercept": -1.0, "background_variance": 0.8}
CLUSTERED = {"background_intercept": -1.5, "background_variance": 0.8, "decay": 2.0, "offspring_intercept": 0.0}


def test_the_likelihood_is_negative_binomial():
    counts = np.array([[0, 3, np.nan, 1], [7, 0, 2, 30], [0, 0, 0, 0]])
    model, x = MixedHawkesRegressor.from_params(**FRAILTY, background_coef=[0.5]), np.array([[0.0], [2.0], [1.0]])
    scores, errors = model.score_samples(x, Events.from_counts(counts, width=2), return_error=True)
    for score, own, rate in zip(scores, counts, np.exp(-1 + 0.5 * x[:, 0]), strict=True):
        own = own[~np.isnan(own)]
        total = stats.nbinom.logpmf(own.sum(), 1 / 0.8, 1 / (1 + 0.8 * rate * 2 * len(own)))
        assert score == pytest.approx(total + stats.multinomial.logpmf(own, own.sum(), [1 / len(own)] * len(own)))
    assert not errors.any()


@pytest.mark.parametrize("recording", ["times", "counts with gaps"])
def test_the_chains_find_the_posterior_on_a_grid(recording):
    y = MixedHawkesRegressor.from_params(**FRAILTY).simulate(None, 10, n_sequences=25, random_state=0)
    if recording != "times":
        y = Events.from_counts([np.where([0, 1, 0, 0, 0], np.nan, own) for own in y.bin(2).counts], width=2)
    priors = {"background_intercept": Normal(0, 2), "background_variance": Gamma(2, 2)}
    model = MixedHawkesRegressor(kernel=None, priors=priors, **QUICK | {"n_draws": 1500}).fit(None, y)
    level, variance = np.meshgrid(np.linspace(-3, 1, 300), np.linspace(0.005, 5, 300))
    chance = 1 / (1 + variance * np.exp(level) * y.exposure[0])
    logs = stats.nbinom.logpmf(y.n_events[:, None, None], 1 / variance, chance).sum(axis=0)
    weights = np.exp(logs + stats.norm.logpdf(level, 0, 2) + stats.gamma.logpdf(variance, 2, scale=0.5))
    assert list(model.summary().index) == list(priors)
    for line, grid in zip(model.summary().itertuples(), (level, variance), strict=True):
        mean = np.average(grid, weights=weights)
        assert abs(line.mean - mean) < 4 * line.sd / np.sqrt(line.ess)
        assert line.sd == pytest.approx(np.sqrt(np.average((grid - mean) ** 2, weights=weights)), rel=0.1)


def test_effects_and_predictions_have_their_closed_forms():
    model, y = (
        MixedHawkesRegressor.from_params(**FRAILTY, horizon=3),
        Events.from_counts([[0, 0], [5, 1]], ids=["p", "q"]),
    )
    shape, rate = 1 / 0.8 + y.n_events, 1 / 0.8 + 2 * np.exp(-1)
    effects = model.effects(None, y, level=0.8)
    assert list(effects.index) == ["p", "q"]
    assert_allclose(effects["background"], shape / rate)
    assert_allclose(effects["background_upper"], stats.gamma.ppf(0.9, shape) / rate, rtol=0.08)
    assert_allclose(model.predict(None, y), 3 * np.exp(-1) * shape / rate)


def test_the_effects_of_a_record_agree_with_those_of_the_fit():
    y = MixedHawkesRegressor.from_params(**CLUSTERED, offspring_variance=0.1).simulate(
        None, 40, n_sequences=40, random_state=0
    )
    model = MixedHawkesRegressor(**QUICK | {"n_draws": 400}).fit(None, y)
    anew, fitted = model.effects(None, y), model.effects()
    assert list(anew) == list(fitted) and model.effects(0.5).equals(model.effects(level=0.5))
    assert_allclose(anew[["background", "offspring"]], fitted[["background", "offspring"]], rtol=0.15, atol=0.03)
    with pytest.raises(ValueError, match="Pass y too"):
        model.effects(np.empty((40, 0)))


def searched(seed):
    truth = MixedHawkesRegressor.from_params(**(CLUSTERED if seed % 2 else FRAILTY))
    y = truth.simulate(None, 30, n_sequences=60, random_state=seed)
    search = GridSearchCV(MixedHawkesRegressor(**QUICK), {"kernel": [None, "exponential"]}, cv=3, refit=False)
    return search.fit(np.empty((60, 0)), y).best_params_["kernel"] == truth.kernel


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_search_tells_frailty_from_clustering():
    assert sum(map(searched, range(10))) >= 9


@pytest.fixture(scope="module")
def cohort():
    X = pd.DataFrame(np.random.default_rng(0).normal(size=(120, 3)), columns=["a", "b", "c"])
    return X, MixedHawkesRegressor.from_params(**FRAILTY, background_coef=[0, -0.9, 0]).simulate(X, 20, random_state=0)


def test_features_are_selected_by_their_coefficients(cohort):
    model = MixedHawkesRegressor(kernel=None, **QUICK)
    assert not hasattr(model, "coef_")
    for selector in RFE(model, n_features_to_select=1), SelectFromModel(model):
        assert selector.fit(*cohort).get_feature_names_out().tolist() == ["b"]


def test_coefficients_follow_the_columns(cohort):
    X, y = cohort[0].assign(site=list("xyz") * 40), cohort[1]
    model = MixedHawkesRegressor(["site", "b"], "c", **QUICK).fit(X, y)
    *sites, b = model.params_["background_coef"]
    assert_allclose(model.coef_, [[0, b, 0, max(sites, key=abs)], [0, 0, model.params_["offspring_coef"][0], 0]])


def test_a_pipeline_forecasts_and_says_what_it_cannot_do(cohort):
    X, y = cohort
    pipe = make_pipeline(StandardScaler(), MixedHawkesRegressor(kernel=None, **QUICK)).fit(X, y)
    for history in y, None:
        direct = pipe[-1].forecast(pipe[0].transform(X), history, 5, n_paths=20)
        assert_allclose(evaluation.forecast(pipe, X, history, 5, n_paths=20).counts, direct.counts)
    with pytest.raises(ValueError, match=r"pipe\[-1\].score_samples"):
        pipe.score_samples(X)


def test_folds_in_time_with_covariates_and_a_scorer_of_counts(cohort):
    X, y = cohort
    y = y.before(np.linspace(6, 20, len(y)))
    blocks, scorer = y.split(3), evaluation.count_scorer(mean_poisson_deviance)
    scores = [
        cross_val_score(
            model, blocks.align(X), blocks, cv=evaluation.ForwardSplit(2), scoring=scorer, error_score="raise"
        )
        for model in (MixedHawkesRegressor(kernel=None, random_effects=own, **QUICK) for own in ("both", None))
    ]
    assert (scores[1] < scores[0]).all() and (scores[0] < 0).all()


def test_the_expected_count_of_a_window_is_that_of_simulations():
    model = MixedHawkesRegressor.from_params(**CLUSTERED, shape=0.8)
    y = Events.from_counts([4, 0, 9, 1, np.nan, 2, 0]).after(3)
    paths = model.forecast(None, y.before(3), 4, n_paths=40_000, width=1).bin_paths[0][:, [0, 2, 3]].sum(axis=1)
    expected = evaluation.count_scorer(lambda observed, expected: expected[0], greater_is_better=True)(model, None, y)
    assert expected == pytest.approx(paths.mean(), rel=0.05)
