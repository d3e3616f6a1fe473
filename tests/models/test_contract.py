"""What every estimator promises, tested on all of them alike."""

import copy
import json
import pickle
import zipfile

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_equal
from sklearn.base import clone, is_classifier, is_regressor
from sklearn.exceptions import NotFittedError
from sklearn.metrics import mean_poisson_deviance
from sklearn.model_selection import KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils import estimator_checks
from tiny_fits import CASES, END, MAIN, WITHOUT_CHAINS, Case, fitted, loopback_cluster

import hawkes_est
from hawkes_est import Events, Forecast, SimulationLimitError, evaluation, plots
from hawkes_est.inference import chains
from hawkes_est.process.kernels.families import KERNELS
from hawkes_est.storage.names import SAVED_NAMES

pytestmark = [pytest.mark.heavy, pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")]
every_case = pytest.mark.parametrize("name", CASES)
every_estimator = pytest.mark.parametrize("name", MAIN)
CHECKS_WITHOUT_DATA = [
    "check_estimator_cloneable",
    "check_estimator_repr",
    "check_estimator_tags_renamed",
    "check_valid_tag_types",
    "check_mixin_order",
    "check_no_attributes_set_in_init",
    "check_parameters_default_constructible",
    "check_do_not_raise_errors_in_init_or_set_params",
    "check_get_params_invariance",
    "check_set_params",
]


def answers(model, data):
    """What a model says about `data`, for comparing two models."""
    future = model.simulate(*data[:-1], END + 3, history=data[-1], random_state=1)
    return [model.score_samples(*data), model.background_proba(*data), model.summary().to_numpy(), future.times]


def saved_classes(data):
    if isinstance(data, dict):
        return ({data["record"][0]} if "record" in data else set()) | saved_classes(list(data.values()))
    return set().union(*map(saved_classes, data)) if isinstance(data, list) else set()


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "case",
    [*MAIN.values(), *WITHOUT_CHAINS.values(), Case("MixedHawkesRegressor", {"kernel": None})],
    ids=[*MAIN, *WITHOUT_CHAINS, "frailty"],
)
def test_every_estimator_has_every_verb_and_passes_the_checks(case, tmp_path):
    new, data = case.new(), case.data()
    *covariates, events = data
    for check in CHECKS_WITHOUT_DATA:
        getattr(estimator_checks, check)(type(new).__name__, clone(new))

    arguments, model = copy.deepcopy(new.get_params()), clone(new)
    joblib.dump(data, tmp_path / "data")
    read_only = joblib.load(tmp_path / "data", mmap_mode="r")
    first = answers(model.fit(*read_only), read_only)
    assert model.get_params() == arguments
    assert all(key.endswith("_") or key.startswith("_") for key in vars(model).keys() - arguments.keys())
    assert_equal(answers(model.fit(*data), data), first)
    assert_equal(answers(pickle.loads(pickle.dumps(model)), data), first)
    model.save(tmp_path / "model")
    assert hawkes_est.load(tmp_path / "model").score(*data) == model.score(*data)

    assert len(model.predict(data[0])) and len(model.summary()) and len(model.residuals(*data))
    assert len(model.simulate(*covariates, 5, random_state=0)) and len(model.forecast(*data, 2, n_paths=9).summary())
    pipe = make_pipeline(FunctionTransformer(), clone(new)).fit(*data)
    assert pipe.score(*data) == model.score(*data) and repr(evaluation.diagnose(pipe, *data))
    assert len(evaluation.forecast(pipe, *data, horizon=2, n_paths=9).summary()) == 3
    totals = evaluation.predictive_check(pipe, *data, n_replicates=60).summary().loc["all", "total"]
    assert totals["lower"] < totals["observed"] == events.n_events.mean() < totals["upper"]
    assert np.isfinite(evaluation.compare([pipe], *data, cv=3)["log_score"]).all()
    result = evaluation.backtest(pipe, events, 3, origins=2, X=next(iter(covariates), None), n_paths=20)
    assert result.table["error"].isna().all()
    blocks = events.split(2)
    folded = *(blocks.align(table) for table in covariates), blocks
    for scoring in None, evaluation.count_scorer(mean_poisson_deviance):
        assert cross_val_score(pipe, *folded, cv=evaluation.ForwardSplit(1), scoring=scoring, error_score="raise") < 0


@pytest.mark.parametrize("check", CHECKS_WITHOUT_DATA)
def test_the_transformer_passes_them_too(check):
    getattr(estimator_checks, check)("HawkesFeatures", hawkes_est.HawkesFeatures(hawkes_est.ParametricHawkes()))


def test_every_estimator_is_a_case():
    names = {name for name in hawkes_est.__all__ if hasattr(getattr(hawkes_est, name), "from_params")}
    assert names == {case.estimator for case in (MAIN | WITHOUT_CHAINS).values()}


@every_estimator
def test_shared_arguments(name):
    defaults = {"n_chains": 4, "n_warmup": None, "n_draws": None, "target_ess": 400, "priors": "auto", "n_jobs": None}
    defaults |= {"random_state": None, "progress": "auto", "warm_start": False}
    model = type(CASES[name].new())()
    assert defaults.items() <= model.get_params().items()
    assert vars(model) == model.get_params(deep=False)


@every_estimator
def test_a_clone_is_unfitted_and_fits_alike(name):
    twin, data = clone(fitted(name)), CASES[name].data()
    *covariates, events = data
    for call in (
        lambda: twin.score(*data),
        lambda: twin.predict(data[0]),
        lambda: twin.residuals(*data),
        twin.summary,
        lambda: twin.simulate(*covariates, 5),
        lambda: twin.forecast(*data, 5),
        lambda: twin.intensity(*data, [1]),
        lambda: twin.background_proba(*data),
        twin.to_arviz,
    ):
        with pytest.raises(NotFittedError):
            call()
    assert twin.fit(*data) is twin
    assert_equal(twin.posterior_, fitted(name).posterior_)
    reseeded = clone(twin).set_params(random_state=1).fit(*data)
    assert reseeded.score(*data) != twin.score(*data)


@every_case
def test_pickle_and_save_keep_every_answer(name, tmp_path):
    model, data = fitted(name), CASES[name].data()
    model.save(tmp_path / "model")
    expected = answers(model, data)
    for twin in (pickle.loads(pickle.dumps(model)), hawkes_est.load(tmp_path / "model")):
        assert type(twin) is type(model) and vars(twin).keys() == vars(model).keys()
        assert twin.get_params() == model.get_params()
        assert_equal(answers(twin, data), expected)
    with zipfile.ZipFile(tmp_path / "model") as archive:
        unlisted = saved_classes(json.loads(archive.read("model.json"))) - SAVED_NAMES.keys()
    assert unlisted <= {f"kernel.{name}" for name in KERNELS}, "Give these classes lasting names in storage/names."


@every_case
def test_inputs_and_model_are_left_unchanged(name):
    data, model = CASES[name].data(), CASES[name].new()
    before, arguments = joblib.hash(data), copy.deepcopy(model.get_params())
    state = copy.deepcopy(model.fit(*data).params_)
    assert_equal(answers(model, data), answers(model, data))
    assert joblib.hash(data) == before and model.get_params() == arguments
    assert_equal(model.params_, state)


@every_case
def test_scores_and_predictions(name):
    model, data = fitted(name), CASES[name].data()
    events, scores, predicted = data[-1], model.score_samples(*data), model.predict(data[0])
    assert scores.shape == (3,) and np.isfinite(scores).all()
    assert model.score(*data) == pytest.approx(scores.mean())
    assert_allclose(model.score_samples(*(part[1:] for part in data)), scores[1:])
    if is_classifier(model):
        assert predicted.shape == (events.n_events.sum(),) and set(predicted) <= set(model.classes_)
    else:
        assert predicted.shape == ((3, 2) if events.type_names else (3,)) and (predicted > 0).all()


@every_case
def test_curves_and_residuals(name):
    model, data = fitted(name), CASES[name].data()
    events, rates, proba = data[-1], model.intensity(*data, [7.0, 3.0]), model.background_proba(*data)
    assert rates.shape == ((3, 2, 2) if events.type_names else (3, 2)) and (rates >= 0).all()
    assert proba.shape == (events.n_events.sum(),) and ((proba >= 0) & (proba <= 1 + 1e-12)).all()
    if not events.has_counts:
        assert model.residuals(*data).shape == proba.shape and (model.residuals(*data) >= 0).all()
        assert evaluation.residual_tests(model, *data)["n"].iloc[0] == len(proba)


@every_estimator
def test_binned_residuals_integrate_the_intensity(name):
    model, data = fitted(name), tuple(part[:1] for part in CASES[name].data())
    edges = np.union1d(np.linspace(0, END, 401), data[-1].times[0])
    middles = (edges[1:] + edges[:-1]) / 2
    mass = np.diff(edges) * model.intensity(*data, middles).reshape(len(middles), -1).sum(axis=1)
    table = evaluation.binned_residuals(model, *data, width=5)
    assert_allclose(table.groupby("start")["expected"].sum(), np.bincount((middles // 5).astype(int), mass), rtol=0.02)


@every_case
def test_simulating_and_forecasting(name):
    model, data = fitted(name), CASES[name].data()
    *covariates, events = data
    new = model.simulate(*covariates, 10, n_sequences=2, random_state=0)
    assert isinstance(new, Events) and len(new) == (6 if is_regressor(model) else 2)
    assert new == model.simulate(*covariates, 10, n_sequences=2, random_state=0)
    assert new.type_names == events.type_names and (new.end == 10).all() and new.n_events.sum() > 0
    assert [len(truth) for truth in new.states or new.parents] == new.n_events.tolist()
    future = model.simulate(*covariates, END + 5, history=events, random_state=0)
    assert (future.start == END).all() and (future.end == END + 5).all()
    forecast = model.forecast(*data, 5, n_paths=50)
    assert isinstance(forecast, Forecast) and len(forecast.summary()) == 3
    assert (forecast.mean[:, 0] == 0).all() and (np.diff(forecast.mean) >= 0).all() and forecast.mean[:, -1].all()
    with pytest.raises(SimulationLimitError, match="max_events"):
        model.simulate(*covariates, 1e4, max_events=20, random_state=0)


@every_estimator
def test_a_huge_simulation_is_refused(name):
    with pytest.raises(SimulationLimitError):
        fitted(name).simulate(*CASES[name].data()[:-1], 1e13, max_events=10_000, random_state=0)


@every_estimator
def test_reports(name):
    model, data = fitted(name), CASES[name].data()
    summary = model.summary()
    assert list(summary) == ["mean", "sd", "lower", "upper", "ess", "r_hat", "median"]
    assert summary.index.is_unique and (summary["lower"] <= summary["upper"]).all()
    assert all(draws.shape[:2] == (2, 12) for draws in model.posterior_.values())
    exported = {name for group in model.to_arviz().children.values() for name in group.data_vars}
    assert {name.removeprefix("total_") for name in exported} == set(model.posterior_) and model.priors_
    for plot in (plots.plot_intensity, plots.plot_origins, plots.plot_qq, plots.plot_autocorrelation):
        ax = plot(model, *data)
        assert ax.get_xlabel() and ax.get_ylabel() and ax.get_legend()


@every_case
def test_known_parameters_make_a_model_that_can_be_saved(name, tmp_path):
    model, data = fitted(name), CASES[name].data()
    labels = {"type_names": model.type_names_} if model.type_names_ else {}
    labels |= {"ids": model.ids_} if name == "mmhp-pooled" else {}
    labels |= {"knots": model.knots_} if name == "parametric-piecewise" else {}
    known = type(model).from_params(**CASES[name].arguments, **model.params_, **labels)
    data = (*map(np.asarray, data[:-1]), data[-1])
    known.save(tmp_path / "model")
    assert np.isfinite(known.score(*data)) and hawkes_est.load(tmp_path / "model").score(*data) == known.score(*data)


@every_estimator
def test_cross_validation(name):
    scores = cross_val_score(CASES[name].new(), *CASES[name].data(), cv=KFold(3), error_score="raise")
    assert np.isfinite(scores).all()


@pytest.mark.parametrize("name", [name for name in MAIN if name not in ("mixed", "regressive")])
def test_bare_times_and_unusable_events(name):
    events = CASES[name].data()[0][0]
    times = events.times[0]
    assert fitted(name).score(pd.Series(times)) == fitted(name).score(Events.from_times(times))
    with pytest.raises(ValueError, match="MixedHawkesRegressor"):
        CASES[name].new().fit(Events.from_times([1.0, 5.0], gaps=[(2, 3)]))


@pytest.mark.parametrize("name", [name for name in CASES if not name.endswith(("mle", "map"))])
def test_warm_start_extends_the_chains_also_after_loading(name, tmp_path):
    case, data = CASES[name], CASES[name].data()
    sampled = {"method": "mcmc"} if case.estimator == "ParametricHawkes" else {}
    model, whole = case.new(n_draws=5, warm_start=True, **sampled).fit(*data), case.new(**sampled).fit(*data)
    model.save(tmp_path / "model")
    for twin in (model, hawkes_est.load(tmp_path / "model")):
        assert_equal(twin.set_params(n_draws=7).fit(*data).posterior_, whole.posterior_)
    with pytest.raises(ValueError, match="warm_start=False"):
        model.fit(*data[:-1], data[-1].before(10))


@every_estimator
@pytest.mark.parametrize("warm_start", [False, True])
def test_an_interrupted_fit_changes_nothing(name, warm_start, monkeypatch):
    model, data, advance = (
        copy.deepcopy(fitted(name)).set_params(warm_start=warm_start),
        CASES[name].data(),
        chains._run_slice,
    )
    fresh, before = CASES[name].new(), pickle.dumps(model)

    def interrupted(*args):
        advance(*args)
        raise KeyboardInterrupt

    monkeypatch.setattr(chains, "_run_slice", interrupted)
    for estimator in (model, fresh):
        with pytest.raises(KeyboardInterrupt):
            estimator.fit(*data[:-1], data[-1] if warm_start else data[-1].before(10))
    assert pickle.dumps(model) == before and vars(fresh) == vars(CASES[name].new())


@every_estimator
def test_draws_do_not_depend_on_jobs(name):
    assert_equal(CASES[name].new(n_jobs=2).fit(*CASES[name].data()).posterior_, fitted(name).posterior_)


@pytest.fixture(scope="module")
def client():
    with loopback_cluster() as client:
        yield client


@every_estimator
def test_draws_are_the_same_on_dask(name, client):
    expected = fitted(name).posterior_
    with joblib.parallel_config(backend="dask", n_jobs=2):
        assert_equal(CASES[name].new().fit(*CASES[name].data()).posterior_, expected)
