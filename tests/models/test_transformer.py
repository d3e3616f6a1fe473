"""Events as features for the next step of a pipeline."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from tiny_fits import CASES, END

from hawkes_est import Events, HawkesFeatures, MixedHawkesRegressor, ParametricHawkes

pytestmark = [pytest.mark.heavy, pytest.mark.filterwarnings("ignore::UserWarning")]


@pytest.fixture(scope="module")
def two_classes():
    steady = ParametricHawkes.from_params(kernel=None, rate=1.0).simulate(100, n_sequences=50, random_state=0)
    bursty = ParametricHawkes.from_params(rate=0.4, branching_ratio=0.6, decay=2.0)
    parts = [*steady.times, *bursty.simulate(100, n_sequences=50, random_state=1).times]
    return Events.from_times(parts, end=100), np.repeat([0, 1], 50)


@pytest.mark.parametrize("per_class", [False, True])
@pytest.mark.parametrize(
    "model", [ParametricHawkes(), CASES["mixed"].new(n_warmup=40, n_draws=40)], ids=["parametric", "mixed"]
)
def test_equal_counts_with_other_dynamics_are_told_apart(two_classes, model, per_class):
    events, labels = two_classes
    classifier = make_pipeline(StandardScaler(), LogisticRegression())
    assert cross_val_score(classifier, events.n_events[:, None], labels, cv=3).mean() < 0.7
    pipe = make_pipeline(HawkesFeatures(model, per_class=per_class), classifier)
    assert cross_val_score(pipe, events, labels, cv=3, error_score="raise").mean() >= 0.9


@pytest.mark.parametrize(
    "name", ["mixed", "mixed-diaries", "mmhp", "mmhp-pooled", "npb", "parametric-typed", "regressive"]
)
def test_a_row_has_the_same_features_wherever_it_stands(name):
    events = CASES[name].data()[-1]
    features = HawkesFeatures(CASES[name].new(), horizon=2).set_output(transform="pandas")
    table = features.fit_transform(events)
    assert list(table) == list(features.get_feature_names_out()) and np.isfinite(table.to_numpy()).all()
    assert ("background_effect" in table, "p_active" in table) == (name.startswith("mixed"), name.startswith("mmhp"))
    strangers = events.with_rows(events[[2, 0]].rows(), ["new", "b"])
    assert_allclose(features.transform(strangers), table.iloc[[2, 0]], rtol=1e-9)


@pytest.mark.parametrize("name", ["mixed", "mmhp", "npb", "parametric-mle"])
def test_the_features_are_what_the_model_says(name):
    events = CASES[name].data()[-1]
    features = HawkesFeatures(CASES[name].new(), horizon=3).set_output(transform="pandas")
    table, model = features.fit_transform(events), features.estimator_
    data = (None, events) if isinstance(model, MixedHawkesRegressor) else (events,)
    assert_allclose(table["intensity"], model.intensity(*data, [END])[:, 0], rtol=0.06)
    assert_allclose(table["expected_count"], model.forecast(*data, 3, n_paths=4000).mean[:, -1], rtol=0.15)
    assert_allclose(table["score_per_event"], model.score_samples(*data) / events.n_events)
    chances = np.split(model.background_proba(*data), events.n_events.cumsum()[:-1])
    assert_allclose(table["triggered_share"], [1 - own.mean() for own in chances], atol=0.04)


def test_other_columns_join_the_features(two_classes):
    events, labels = two_classes
    table = pd.DataFrame({"age": np.arange(100.0)}, index=np.arange(100) + 500).assign(events=list(events))
    for column in "events", ["events"]:
        join = make_column_transformer((HawkesFeatures(ParametricHawkes()), column), remainder="passthrough")
        found = join.set_output(transform="pandas").fit_transform(table)
        assert found.shape == (100, 5) and found.index.equals(table.index) and not found.isna().any(axis=None)


def test_rows_without_events_and_bad_arguments(two_classes):
    events, labels = two_classes
    features = HawkesFeatures(ParametricHawkes(baseline="constant")).fit(events)
    rate = features.estimator_.params_["rate"]
    assert_allclose(features.transform(Events.from_times([[]], end=4))[0, [0, 2, 3]], [rate, 0, -4 * rate])
    with pytest.raises(ValueError, match="class label for each of the 100 rows"):
        HawkesFeatures(ParametricHawkes(), per_class=True).fit(events, labels[:5])
    with pytest.raises(ValueError, match="horizon must be positive"):
        HawkesFeatures(ParametricHawkes(), horizon=0).fit(events)
