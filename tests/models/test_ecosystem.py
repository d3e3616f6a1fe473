"""The estimators under scikit-learn's and ArviZ's tools, and at sizes that they must refuse."""

import warnings

import numpy as np
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone, is_regressor
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV, KFold, TimeSeriesSplit, cross_val_predict
from sklearn.pipeline import make_pipeline
from tiny_fits import CASES, MAIN, bursts, fitted

from hawkes_est import Events, MixedHawkesRegressor, MMHPClassifier, ParametricHawkes, SimulationLimitError, evaluation

TIMES = np.sort(np.random.default_rng(0).uniform(0, 200, 200))
strict = pytest.mark.filterwarnings("error::UserWarning", "ignore::sklearn.exceptions.ConvergenceWarning")


@pytest.mark.parametrize("cv", [None, KFold(3, shuffle=True, random_state=0)])
def test_folds_of_bare_times_are_refused(cv):
    with pytest.raises(ValueError, match="split.*TimeSeriesSplit"):
        GridSearchCV(ParametricHawkes(), {"kernel": [None]}, cv=cv, error_score="raise").fit(TIMES)


def test_a_fold_of_bare_times_cut_by_hand_is_refused():
    with pytest.raises(ValueError, match="TimeSeriesSplit"):
        ParametricHawkes(kernel=None).fit(np.delete(TIMES, range(80, 120))).score(TIMES[80:120])


@strict
def test_honest_uses_of_bare_times_are_silent():
    model = ParametricHawkes(kernel=None)
    for X in TIMES, Events.from_times(TIMES).split(6):
        search = GridSearchCV(model, {"kernel": [None]}, cv=TimeSeriesSplit(5), return_train_score=True).fit(X)
        assert np.isfinite(search.best_score_)
    assert np.isfinite(model.fit(TIMES).score(TIMES[:50]) + model.score(TIMES + 0.1))


@pytest.mark.parametrize("method", ["predict", "predict_proba"])
def test_cross_val_predict_never_cuts_the_states_short(method):
    model, events = MMHPClassifier(method="map", random_state=0), bursts(4)
    for cv in 2, 4:
        with pytest.raises(ValueError, match="Loop over the folds"):
            cross_val_predict(model, events, cv=cv, method=method)
    states = [clone(model).fit(events[train]).predict(events[test]) for train, test in KFold(2).split(events)]
    assert sum(map(len, states)) == events.n_events.sum()


@pytest.mark.parametrize("name", MAIN)
def test_metadata_routing_changes_no_score(name):
    pipe, data = make_pipeline(fitted(name)), CASES[name].data()
    expected = pipe.score(*data)
    with sklearn.config_context(enable_metadata_routing=True):
        assert pipe.score(*data) == expected


def test_metadata_routing_changes_no_search():
    search = GridSearchCV(make_pipeline(ParametricHawkes()), {"parametrichawkes__kernel": [None, "exponential"]}, cv=3)
    expected = search.fit(bursts()).cv_results_["mean_test_score"]
    with sklearn.config_context(enable_metadata_routing=True):
        assert_array_equal(search.fit(bursts()).cv_results_["mean_test_score"], expected)


@pytest.mark.parametrize("name", ["parametric-mle", "mixed"])
def test_a_frozen_estimator_is_compared_as_it_is(name):
    model, data = fitted(name), CASES[name].data()
    table = evaluation.compare({"frozen": FrozenEstimator(model)}, *data)
    assert_allclose(table.loc["frozen", "log_score"], model.score(*data))


@pytest.mark.parametrize("name", ["parametric-typed", "parametric-typed-mle", "regressive"])
def test_fitted_parameters_make_a_model_of_the_same_types(name):
    model, (events,) = fitted(name), CASES[name].data()
    expected = model._log_likelihood(model.params_, model._bind(events))
    named = type(model).from_params(**model.params_, type_names=model.type_names_)
    for twin in named, type(model).from_params(**model.params_):
        assert_allclose(twin.score_samples(events), expected)
        assert twin.simulate(21, history=events, random_state=0).type_names == events.type_names
        assert twin.forecast(events, 1, n_paths=2).of_type("b").paths.shape == (3, 2, 51)
    with pytest.raises(ValueError, match="not among the known types"):
        named.score(bursts(types=["x", "y"]))


@pytest.mark.parametrize("name", [*MAIN, "mmhp-pooled"])
def test_arviz_gets_each_rows_likelihood_under_each_draw(name):
    model, data = fitted(name), CASES[name].data()
    values = model.to_arviz(*data).log_likelihood["events"]
    assert values.shape == (2, 12, 3)
    assert_allclose(np.log(np.exp(values).mean(["chain", "draw"])), model.score_samples(*data))
    thinned = model.to_arviz(*data, n_draws=6)
    assert thinned.posterior.sizes["draw"] == 6
    assert_allclose(thinned.log_likelihood["events"], values[:, ::2])
    blocks = model.to_arviz(*(part[:1] for part in data)).log_likelihood["events"]
    assert blocks.sizes["row"] == 20
    assert_allclose(blocks.sum("row"), values[..., 0], rtol=1e-5)


def test_draws_that_each_need_a_filter_are_thinned():
    case = CASES["mixed-diaries"]
    tree = case.new(n_draws=200, n_particles=4).fit(*case.data()).to_arviz(*case.data())
    assert tree.posterior.sizes["draw"] == tree.log_likelihood.sizes["draw"] == 100
    assert np.isfinite(tree.log_likelihood["events"]).all()


def test_arviz_ranks_models_by_loo():
    from arviz_stats import compare

    events = bursts(12)
    models = {
        str(kernel): ParametricHawkes(kernel, method="mcmc", n_draws=100, random_state=0)
        for kernel in (None, "exponential")
    }
    assert (
        compare({name: model.fit(events).to_arviz(events) for name, model in models.items()}).index[0] == "exponential"
    )


def test_mixture_weights_stay_out_of_the_posterior_group():
    model = fitted("npb")
    tree = model.to_arviz()
    assert sum(values[0, 0].size for values in tree.posterior.data_vars.values()) <= 20
    assert {*tree.posterior.data_vars, *tree.mixtures.data_vars, "log_likelihood"} == set(model.posterior_)


def test_the_pareto_threshold_follows_the_number_of_draws():
    X, y = CASES["mixed"].data()
    model = CASES["mixed"].new(n_draws=50).fit(X, y)
    with pytest.warns(UserWarning, match="Pareto k above 0.50"):
        assert evaluation.information_criteria(model, X, y, n_draws=100).attrs["good_k"] == 0.5


@strict
@pytest.mark.parametrize("ids", [None, [0, 5, 9]])
def test_a_new_row_without_an_id_is_a_new_subject(ids):
    events, new = bursts(ids=ids), bursts(1, seed=1)
    model = CASES["mmhp-pooled"].new().fit(events)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "An id that was not in the training data")
        assert model.score(new) == model.score(bursts(1, ids=["stranger"], seed=1))
    for own in events[0], events[0].after(10), events[0].before(15):
        assert model.score(own) == model.for_id(0).score(own)


def test_renumbered_subjects_are_remarked():
    with pytest.warns(UserWarning, match="count as new subjects"):
        CASES["mmhp-pooled"].new().fit(bursts()).score(bursts(seed=1))


@pytest.mark.parametrize("name", [*MAIN, "mmhp-pooled"])
def test_huge_numbers_of_paths_and_sequences_are_refused(name):
    model, data = fitted(name), CASES[name].data()
    with pytest.raises(ValueError, match="Lower n_paths"):
        model.forecast(*data, 1, n_paths=10**9)
    covariates = data[:1] if is_regressor(model) else ()
    for history in None, data[-1]:
        with pytest.raises(ValueError, match="Lower n_sequences"):
            model.simulate(*covariates, 21, n_sequences=10**9, history=history)


@pytest.mark.parametrize("shape, horizon", [(1, 1e9), (0.7, 1e9), (1, 1e300)])
def test_an_endless_mixed_forecast_is_refused(shape, horizon):
    model = MixedHawkesRegressor.from_params(decay=2, background_intercept=0, offspring_intercept=0, shape=shape)
    with pytest.raises(SimulationLimitError, match="Shorten the horizon"):
        model.forecast(None, horizon=horizon)


def test_a_forecast_of_too_many_long_paths_is_refused():
    with pytest.raises(SimulationLimitError, match="Shorten the horizon"):
        ParametricHawkes.from_params(kernel=None, rate=1.0).forecast(None, 1e5, n_paths=10**5)
