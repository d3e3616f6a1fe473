"""Each subject gets their own covariates, however the table is ordered, labelled and coded."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.compose import make_column_transformer
from sklearn.model_selection import KFold, ShuffleSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from hawkes_est import Events, MixedHawkesRegressor, ParametricHawkes, datasets, evaluation, load
from hawkes_est.models.mixed.covariates import match_subjects

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore::sklearn.exceptions.ConvergenceWarning")

N = 12
NAMES = [f"P{number}" for number in range(1, N + 1)]
DOSE = np.arange(N) / 10


def quick(**options):
    return MixedHawkesRegressor(n_chains=1, n_warmup=3, n_draws=8, n_particles=4, random_state=0, **options)


def trial(ids=NAMES):
    """Events sorted by id, and the doses in that order."""
    rng = np.random.default_rng(0)
    log = pd.DataFrame(
        [(id, time) for k, id in enumerate(ids) for time in rng.uniform(0, 9, k + 1)], columns=["id", "t"]
    )
    y = Events.from_frame(log, time="t", id="id", end=10)
    return y, pd.DataFrame({"dose": [DOSE[ids.index(id)] for id in y.ids.tolist()]})


NUMBERS = [int(number) for number in np.random.default_rng(1).permutation(N) + 1]
TUPLES = [(name, 1) for name in NAMES]
TABLES = {
    "index": (NAMES, pd.DataFrame({"dose": DOSE}, NAMES)),
    "column": (NAMES, pd.DataFrame({"who": NAMES, "dose": DOSE})),
    "categorical column": (NAMES, pd.DataFrame({"dose": DOSE, "who": pd.Categorical(NAMES)})),
    "numbers in the index": (NUMBERS, pd.DataFrame({"dose": DOSE}, NUMBERS)),
    "numbers in a column": (NUMBERS, pd.DataFrame({"patient_id": NUMBERS, "dose": DOSE})),
    "padded numbers": (NUMBERS, pd.DataFrame({"who": [f"{number:03}" for number in NUMBERS], "dose": DOSE})),
    "large numbers": ([100 + k for k in NUMBERS], pd.DataFrame({"mouse": np.add(NUMBERS, 100), "dose": DOSE})),
    "tuples": (TUPLES, pd.DataFrame({"dose": DOSE}, pd.MultiIndex.from_tuples(TUPLES))),
}


@pytest.mark.parametrize("ids, X", TABLES.values(), ids=TABLES)
def test_every_verb_matches_by_id(ids, X):
    y, ordered = trial(ids)
    model, right = quick().fit(X, y), quick().fit(ordered, y)
    assert_array_equal(model.posterior_["background_coef"], right.posterior_["background_coef"])
    assert_array_equal(model.score_samples(X, y), right.score_samples(ordered, y))
    assert_array_equal(model.forecast(X, y, n_paths=5).counts, right.forecast(ordered, y, n_paths=5).counts)
    assert model.simulate(X, 12, history=y, random_state=0) == right.simulate(ordered, 12, history=y, random_state=0)
    assert_array_equal(model.predict(X[["dose"]]), right.predict(X[["dose"]]))
    with pytest.warns(UserWarning, match="follow the rows of history"):
        assert_array_equal(model.predict(X, y), right.predict(ordered, y))
    assert model.effects().index.tolist() == y.ids.tolist()
    assert model.to_arviz().posterior.sizes["subject"] == N


def test_pipelines_and_evaluation_match_by_id():
    (y, ordered), X = trial(), TABLES["column"][1]
    pipe, right = (
        make_pipeline(make_column_transformer((StandardScaler(), ["dose"])), quick()).fit(table, y)
        for table in (X, ordered)
    )
    assert_allclose(pipe.score(X, y), right.score(ordered, y))
    assert_allclose(evaluation.compare([pipe], X, y, cv=2), evaluation.compare([pipe], ordered, y, cv=2))
    check = evaluation.predictive_check(pipe, X, y, groups=X["dose"], n_replicates=5)
    assert_array_equal(check.groups, ordered["dose"])


@pytest.mark.parametrize("table", ["index", "column", "numbers in a column", "numbers in the index"])
def test_folds_that_disagree_warn_and_aligned_ones_do_not(table):
    ids, X = TABLES[table]
    y, ordered = trial(ids)
    with pytest.warns(UserWarning) as caught:  # mismatched subjects may score wildly, which is said too
        cross_val_score(quick(), X, y, cv=2)
    assert any("y.align(X" in str(warning.message) for warning in caught)
    assert {warning.filename for warning in caught} == {__file__}
    aligned = y.align(X, id=X.columns[0] if "column" in table else None)
    assert_array_equal(cross_val_score(quick(), aligned, y, cv=2), cross_val_score(quick(), ordered, y, cv=2))


def test_row_numbers_settle_nothing():
    y = Events.from_times([[1.0]] * N, end=2)
    X = pd.DataFrame({"dose": DOSE}).iloc[::-1]
    with pytest.warns(UserWarning, match="matched by position"):
        assert match_subjects(X, y).X is X
    assert not match_subjects(X.set_axis(y.ids).rename_axis("id"), y).moved


def test_one_line_serves_all_blocks_of_a_subject_but_no_subject_is_dropped():
    (y, ordered), X = trial(), TABLES["index"][1]
    assert_array_equal(match_subjects(X, y.split(2)).X["dose"], np.tile(ordered["dose"], 2))
    with pytest.raises(ValueError, match="needs an empty row"):
        quick().fit(X, y[1:])


@pytest.mark.parametrize(
    "load_data",
    [
        lambda: datasets.load_epilepsy_trial(return_X_y=True),
        lambda: datasets.load_cgd(return_X_y=True),
        lambda: datasets.make_seizure_diaries(20, max_days=30, random_state=0),
        lambda: trial(NUMBERS)[::-1],
        lambda: (pd.DataFrame({"id": np.arange(N) + 1}), Events.from_times([[1.0]] * N, end=2)),
    ],
)
def test_sound_data_and_their_folds_are_left_alone(load_data):
    X, y = load_data()
    folds = [rows for cv in (KFold(3), ShuffleSplit(5, random_state=0)) for fold in cv.split(X) for rows in fold]
    for rows in [np.arange(len(y)), *folds]:
        assert not match_subjects(X.iloc[rows], y[rows]).moved


@pytest.mark.parametrize(
    "levels, dtype", [([1, 2, 7], "category"), (["a", "b", "c"], object), (["a", "b", "c"], "string")]
)
def test_a_coefficient_for_each_level(levels, dtype, tmp_path):
    y, codes = trial()[0], np.arange(N) % 3
    X = pd.DataFrame({"arm": pd.Series([levels[code] for code in codes], dtype=dtype)})
    indicators = np.eye(3)[codes, 1:]
    quick().fit(X, y).save(tmp_path / "model.hawkes")
    model, right = load(tmp_path / "model.hawkes"), quick().fit(indicators, y)
    assert_array_equal(model.posterior_["background_coef"], right.posterior_["background_coef"])
    assert f"background_coef[arm={levels[2]}]" in model.summary().index
    assert_allclose(model.predict(pd.DataFrame({"arm": levels[2:]})), right.predict([[0, 1]]))
    twin = MixedHawkesRegressor.from_params(**model.params_, horizon=1)
    assert_allclose(twin.predict(X.astype("category")), twin.predict(indicators))
    with pytest.raises(ValueError, match="the level 'z' in row 0"):
        model.predict(pd.DataFrame({"arm": ["z"]}))


@pytest.mark.parametrize(
    "values, message",
    [
        ([*map(str, range(N - 1)), "n/a"], "mixes numbers with text"),
        (list("abcdefghijkl"), "another text in every row"),
    ],
)
def test_text_that_is_no_category_is_refused(values, message):
    with pytest.raises(ValueError, match=message):
        quick().fit(pd.DataFrame({"note": values}), trial()[0])


def test_no_covariates_under_cross_validation():
    y = trial()[0]
    scores = cross_val_score(quick(), np.empty((N, 0)), y, cv=2, error_score="raise")
    assert scores[1] == quick().fit(None, y[: N // 2]).score(None, y[N // 2 :])


@pytest.mark.heavy
def test_a_dated_log_that_begins_with_an_event_gives_the_fit_of_its_true_window():
    events = ParametricHawkes.from_params(rate=0.5, branching_ratio=0.5, decay=2.0).simulate(300, random_state=0)
    log = Events.from_times(pd.Timestamp("2021-03-01") + pd.to_timedelta(events.times[0], unit="D"))
    model, right = (MixedHawkesRegressor(n_draws=300, random_state=0).fit(None, y) for y in (log, events))
    table, expected = (fit.summary().loc[["shape", "decay"]] for fit in (model, right))
    assert (abs(table["mean"] - expected["mean"]) < expected["sd"] / 2).all()
    assert np.isfinite(model.score(None, log)) and np.isfinite(model.forecast(None, log, 5).mean).all()
    assert len(model.residuals(None, log)) == len(model.background_proba(None, log)) == log.n_events[0]
    assert_allclose(*(model.log_likelihoods(None, y, None).sum() for y in (log, log.split(3))))


def test_many_records_that_begin_with_an_event_are_given_it():
    y = Events.from_times([[0.0, 1.0]] * 3, end=5)
    model = quick().fit(None, y)
    parts = [model.log_likelihoods(None, own, None) for own in (y, y.before(2), y.after(2))]
    assert len(model.residuals(None, y)) == 3
    assert_allclose(parts[0], parts[1] + parts[2])
