import warnings

import numpy as np
import pandas as pd
import pytest
from sklearn.compose import make_column_transformer
from sklearn.exceptions import ConvergenceWarning
from sklearn.inspection import permutation_importance
from sklearn.model_selection import GridSearchCV, KFold, cross_val_predict, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from hawkes_est import Events, MixedHawkesRegressor, SimulationLimitError, datasets, evaluation, plots
from hawkes_est.inference.priors import Uniform

QUICK = {"n_chains": 1, "n_warmup": 3, "n_draws": 8, "n_particles": 4, "random_state": 0}
WEIBULL = {"decay": 1, "background_intercept": 0, "offspring_intercept": 0, "shape": 2}
X = pd.DataFrame({"dose": [1000.0, 4000, 2500], "site": ["a", "b", "a"]})
Y = Events.concat(
    [
        Events.from_counts([[2, np.nan, 0, 3, np.nan], [0, 0, 0]], ids=["p", "q"]),
        Events.from_times([0.5, 0.6, 3.5], end=4, gaps=[(1, 2)], ids=["r"]),
    ]
)


def quick(**options):
    return MixedHawkesRegressor(**{"background_features": ["dose"], **QUICK, **options})


@pytest.mark.parametrize(
    "options",
    [
        {"offspring_features": [0]},
        {"random_effects": None, "baseline": "constant", "priors": "paper"},
        {"random_effects": "offspring", "priors": {"shape": Uniform(2, 3), "background_coef": Uniform(0, 1e-4)}},
    ],
)
def test_every_verb_on_a_mix_of_counts_gaps_and_times(options):
    model = quick(**options).fit(X, Y)
    assert "background_coef[dose]" in model.summary().index and np.isfinite(model.summary()["mean"]).all()
    assert (
        np.isfinite(model.score_samples(X, Y)).all()
        and (model.predict(X, Y) > 0).all()
        and model.predict(X).shape == (3,)
    )
    assert model.forecast(X, Y, 2, n_paths=5).mean.shape == (3, 3)
    assert model.simulate(X, 6, history=Y, n_sequences=2, random_state=0).ids.tolist() == list("ppqqrr")
    assert model.intensity(X, Y, [0.2, 2.5]).shape == (3, 2) and len(model.residuals(X[2:], Y[2])) == 3
    assert len(model.background_proba(X, Y)) == 8 and len(model.effects()) == 3
    twin = MixedHawkesRegressor.from_params(
        **model.params_, background_features=["dose"], offspring_features=model.offspring_features
    )
    assert twin.params_["decay"] == model.params_["decay"] and np.isfinite(twin.score(X, Y))


def test_criteria_checks_and_plots():
    model = quick(n_draws=30).fit(X, Y)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*sway the posterior")
        table = evaluation.information_criteria(model, X, Y, n_draws=30)
    assert table.index.tolist() == ["DIC", "WAIC", "LOO", "LPML"] and np.isfinite(table.to_numpy()).all()
    check = evaluation.predictive_check(model, X, Y, groups=X["site"], n_replicates=10)
    assert check.summary().loc[("a", "total"), "observed"] == 4
    for ax in (
        plots.plot_predictive_check(check),
        plots.plot_trajectory(check, 2),
        plots.plot_hazard(Y, groups=X["site"]),
        plots.plot_trace(model),
        plots.plot_forest(model),
        Y.plot(),
        model.forecast(X, Y, n_paths=5).plot(),
    ):
        ax.figure.canvas.draw()
        assert ax.get_xlabel() and ax.get_ylabel()


@pytest.mark.parametrize(
    "make, message",
    [
        (lambda: quick().fit(X.assign(dose=[1, np.nan, 2]), Y), "'dose' of X is NaN in row 1"),
        (
            lambda: quick(background_features=[1]).fit(np.array([[1, 2], [3, 4], [5, np.inf]]), Y),
            "'x1' of X is infinite in row 2",
        ),
        (lambda: quick().fit(X.assign(dose=pd.Timestamp(0)), Y), "'dose' of X is not numeric"),
        (lambda: quick(background_features=["age"]).fit(X, Y), "background_features has 'age'"),
        (lambda: quick().fit(X[:2], Y), "X has 2 rows but y has 3"),
        (lambda: quick().fit(Y, None), "fit.None, events"),
        (lambda: quick().fit(X, [1, -2, 0]), "row 1.*negative or fractional"),
        (lambda: Events.from_counts([[1, 2], [0, 0.5]]), "row 1.*negative or fractional"),
        (lambda: Events.from_times([[1], [7]], end=5), "row 1.*outside the window"),
        (lambda: Events.from_times([[1], [3]], end=5, gaps=[(2, 4)]), "row 1.*inside a gap"),
        (lambda: quick(random_effects="none").fit(X, Y), "random_effects must be one of"),
        (lambda: quick(horizon=-1).fit(X, Y), "horizon must be positive"),
        (
            lambda: MixedHawkesRegressor.from_params(**WEIBULL).score(None, [0.0, 1.0]),
            "row 0 has an event at the very start",
        ),
        (lambda: quick(background_features=None).fit(None, Events.from_counts([np.nan])), "no tracked time"),
        (lambda: quick().fit(X, Y).residuals(X, Y), "Residuals need exact times"),
        (lambda: quick().fit(X, Y).predict(None), "X is None"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_uncovered_history_is_remarked():
    with pytest.warns(UserWarning, match="uses the history as data"):
        quick().fit(X, Y.after(1))


def test_blocks_of_a_subject_give_the_fit_of_the_whole_record():
    model = quick(background_features=None)
    whole = model.fit(None, Y[2]).posterior_["decay"]
    np.testing.assert_array_equal(model.fit(None, Y[2].split(3)).posterior_["decay"], whole)


def test_plain_totals_mean_the_same_alone_and_together():
    model = quick(horizon=10).fit(X, [3, 8, 0])
    np.testing.assert_allclose(model.score_samples(X[1:2], [8]), model.score_samples(X, [3, 8, 0])[1])
    assert evaluation.predictive_check(model, X, [3, 8, 0], n_replicates=5).statistics[:, 0, 0].tolist() == [3, 8, 0]
    known = MixedHawkesRegressor.from_params(decay=1, background_intercept=0, offspring_intercept=0, horizon=10)
    assert known.score(X, [0, 0, 0]) == pytest.approx(-10)


def test_a_simulation_stops_at_its_limit():
    model = MixedHawkesRegressor.from_params(decay=1, background_intercept=3, offspring_intercept=0)
    for run in (
        lambda: model.simulate(None, 50, max_events=100),
        lambda: model.forecast(None, None, 50, max_events=100),
    ):
        with pytest.raises(SimulationLimitError):
            run()


@pytest.mark.heavy
def test_the_units_of_time_and_of_covariates_do_not_matter():
    X, y = datasets.make_seizure_diaries(
        40, max_days=100, background=(-2, -0.5, 1), background_variance=1, random_state=0
    )
    seconds = Events.from_counts(y.counts, width=86_400)
    first, second = (
        MixedHawkesRegressor(n_draws=150, random_state=0).fit(*data).summary()
        for data in ((X, y), (5000 * X + 3000, seconds))
    )
    for name, factor in (("branching_ratio", 1), ("shape", 1), ("decay", 86_400), ("background_coef[x2]", 5000)):
        error = first.loc[name, "sd"] * np.sqrt(2 / first.loc[name, "ess"])
        assert factor * second.loc[name, "mean"] == pytest.approx(first.loc[name, "mean"], abs=4 * error)


@pytest.mark.heavy
@pytest.mark.parametrize(
    "load",
    [lambda: datasets.fetch_ebola().events, lambda: datasets.load_cgd().events, lambda: Events.from_counts([0, 0, 0])],
    ids=["ebola", "cgd", "no events"],
)
def test_hard_cases_converge(load):
    events = load()
    with warnings.catch_warnings():
        warnings.simplefilter("error", ConvergenceWarning)
        model = MixedHawkesRegressor(random_state=0).fit(None, events)
    assert np.isfinite(model.score(None, events)) and np.isfinite(model.predict(None)).all()


@pytest.mark.heavy
def test_pipelines_searches_and_importances():
    X, y = datasets.load_epilepsy_trial(return_X_y=True)
    encode = make_column_transformer(
        (OneHotEncoder(drop="first"), ["treatment"]), (StandardScaler(), ["age", "baseline_count"])
    )
    pipe = make_pipeline(
        encode, MixedHawkesRegressor(n_chains=1, n_warmup=20, n_draws=20, n_particles=16, random_state=0)
    )
    folds = KFold(2, shuffle=True, random_state=0)
    search = GridSearchCV(pipe, {"mixedhawkesregressor__random_effects": ["both", None]}, cv=folds).fit(X, y)
    assert search.best_params_ == {"mixedhawkesregressor__random_effects": "both"}
    scores = cross_val_score(pipe, X, y, cv=folds, n_jobs=2)
    assert scores.mean() == pytest.approx(search.best_score_)
    predicted = cross_val_predict(pipe.set_params(mixedhawkesregressor__n_draws=150), X, y, cv=folds)
    assert pd.Series(predicted).corr(pd.Series(y.n_events), method="spearman") > 0.6
    importances = permutation_importance(search.best_estimator_, X, y, n_repeats=1, random_state=0).importances_mean
    assert X.columns[importances.argmax()] == "baseline_count"


NEED_ANOTHER_Y = {
    **dict.fromkeys(
        [
            "check_fit_check_is_fitted",
            "check_fit_idempotent",
            "check_n_features_in",
            "check_regressors_train",
            "check_n_features_in_after_fitting",
            "check_regressor_data_not_an_array",
            "check_regressors_no_decision_function",
        ],
        "its y is fractional, and counts are whole",
    ),
    **dict.fromkeys(
        ["check_methods_sample_order_invariance", "check_methods_subset_invariance"], "it calls score_samples without y"
    ),
}


def _whole(y):
    return None if y is None else np.round(np.asarray(y).real.astype(float))


class WithWholeCounts(MixedHawkesRegressor):
    """Gives those checks a y that the model can take, so that what they are about is checked after all."""

    def fit(self, X, y):
        return super().fit(X, _whole(y))

    def score_samples(self, X, y=None):
        return super().score_samples(X, Events.from_counts([[2]] * np.asarray(X).shape[0]) if y is None else _whole(y))


@pytest.mark.heavy
@pytest.mark.parametrize("kind, excused", [(MixedHawkesRegressor, NEED_ANOTHER_Y), (WithWholeCounts, {})])
def test_scikit_learn_estimator_checks(kind, excused):
    results = check_estimator(kind(**QUICK), on_fail=None, on_skip=None)
    failed = {result["check_name"]: result["exception"] for result in results if result["status"] == "failed"}
    assert len(results) > 40 and set(failed) <= set(excused), {k: v for k, v in failed.items() if k not in excused}
