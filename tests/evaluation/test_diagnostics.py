"""Residual tests, binned residuals, model comparison and their plots."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, RepeatedKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from tiny_fits import CASES, bursts

from hawkes_est import Events, MixedHawkesRegressor, ParametricHawkes, plots
from hawkes_est.evaluation import binned_residuals, compare, residual_tests

POISSON = ParametricHawkes.from_params(kernel=None, rate=1.0)
HAWKES = ParametricHawkes.from_params(rate=0.5, branching_ratio=0.5, decay=20.0)
RIVALS = {"Poisson": ParametricHawkes(kernel=None), "Hawkes": ParametricHawkes()}


def test_both_tests_hold_their_level():
    rng = np.random.default_rng(0)
    p_values = np.array([residual_tests(rng.exponential(size=150))["p_value"] for _ in range(300)])
    for n_rejected in (p_values < 0.1).sum(axis=0):
        assert stats.binomtest(int(n_rejected), 300, 0.1).pvalue > 0.001


def test_sorted_gaps_fail_only_the_test_of_order():
    p_values = residual_tests(np.sort(np.random.default_rng(0).exponential(size=200)))["p_value"]
    assert p_values["Kolmogorov-Smirnov"] > 0.001 > p_values["Ljung-Box"]


def test_many_short_rows_do_not_reject_the_true_model():
    events = POISSON.simulate(2, n_sequences=500, random_state=0)
    assert stats.kstest(POISSON.residuals(events), "expon").pvalue > 0.001
    assert residual_tests(POISSON, events)["p_value"].min() > 0.001


def test_cutting_a_row_changes_no_test():
    events = HAWKES.simulate(100, random_state=0)
    assert_allclose(residual_tests(HAWKES, events.split(7)), residual_tests(HAWKES, events))


def test_types_are_rescaled_apart():
    model = ParametricHawkes.from_params(rate=[1, 0.2], branching_ratio=[[0.1, 0.6], [0, 0.2]], decay=5.0)
    events = model.simulate(50, n_sequences=8, random_state=0)
    assert residual_tests(model, events)["p_value"].min() > 0.001
    table = binned_residuals(model, events, width=25)
    assert len(table) == 8 * 2 * 2 and table["observed"].sum() == events.n_events.sum()
    assert abs(table["raw"].sum()) < 4 * np.sqrt(table["expected"].sum())


@pytest.mark.parametrize(
    ("params", "kernel"),
    [
        ({"decay": 1e6}, stats.expon(scale=1e-6)),
        ({"decay": 0.1}, stats.expon(scale=10)),
        ({"decay": 1e4, "delay": 4.0}, stats.expon(4, 1e-4)),
        ({"kernel": "power", "shape": 0.5, "scale": 1e-3}, stats.lomax(0.5, scale=1e-3)),
    ],
)
def test_expected_counts_are_exact(params, kernel):
    times, edges = np.array([1.0, 6.0, 7.0 - 1e-6, 13.9]), np.array([0, 7, 14, 20])
    model = ParametricHawkes.from_params(rate=0.3, branching_ratio=0.5, **params)
    table = binned_residuals(model, Events.from_times(times, end=20), width=7)
    expected = np.diff(0.3 * edges + 0.5 * kernel.cdf(edges[:, None] - times).sum(axis=1))
    assert_allclose(table["expected"], expected, rtol=1e-6)
    assert_allclose(table["pearson"], ([3, 1, 0] - expected) / np.sqrt(expected), rtol=1e-5)


def test_untracked_time_expects_nothing():
    model = MixedHawkesRegressor.from_params(decay=1.0, background_intercept=0.0, offspring_intercept=-30.0)
    table = binned_residuals(model, None, Events.from_times([1.0, 9.0], end=12, gaps=[(3, 8.5)]), width=4)
    assert_allclose(table["expected"], [3, 0, 3.5], atol=1e-6)
    assert table["pearson"].isna().tolist() == [False, True, False]


def test_bins_of_dated_events_are_dates():
    events = Events.from_times(["2021-03-01", "2021-03-04"], end="2021-03-05")
    table = binned_residuals(POISSON, events, width="48h")
    assert table["start"].tolist() == [pd.Timestamp("2021-03-01"), pd.Timestamp("2021-03-03")]
    for plot in (plots.plot_residuals, plots.plot_intensity, plots.plot_origins):
        assert plot(POISSON, events).get_xlabel() == "date"


def test_comparison_agrees_with_scikit_learn():
    events = bursts(6)
    table = compare(RIVALS, events, cv=KFold(6))
    poisson, hawkes = (cross_val_score(model, events, cv=KFold(6)) for model in RIVALS.values())
    assert table.index.tolist() == ["Hawkes", "Poisson"]
    assert_allclose(table.loc["Hawkes"], [hawkes.mean(), stats.sem(hawkes), 0, 0, hawkes.sum() / events.n_events.sum()])
    assert_allclose(table.loc["Poisson"].iloc[2:4], [np.mean(poisson - hawkes), stats.sem(poisson - hawkes)])


def test_a_single_row_is_predicted_from_its_past():
    events = Events.from_times([1.0, 2.0, 3.0, 5.0, 11.0], end=12)
    second, third = np.log(3 / 4) - 3, np.log(4 / 8) - 2  # Poisson scores of each third, at the rate until then
    assert_allclose(compare([RIVALS["Poisson"]], events, cv=2)["log_score"], (second + third) / 8, rtol=1e-6)
    assert_allclose(compare([RIVALS["Poisson"]], events.split(3))["log_score"], (second + third) / 2, rtol=1e-6)


def test_repeats_and_groups():
    events, model = bursts(4), [RIVALS["Poisson"]]
    once = compare(model, events, cv=KFold(4))
    assert_allclose(compare(model, events, cv=RepeatedKFold(n_splits=4, n_repeats=3)), once)
    assert_allclose(compare(model, events, cv=GroupKFold(4), groups=range(4)), once)


@pytest.mark.heavy
def test_pipelines_searches_and_both_kinds_of_estimator():
    X, y = CASES["mixed"].data()
    pipeline = make_pipeline(StandardScaler(), CASES["mixed"].new())
    table = compare({"mixed": pipeline, "plain": ParametricHawkes()}, X, y)
    assert_allclose(table.loc["mixed", "log_score"], cross_val_score(pipeline, X, y, cv=3).mean())
    assert_allclose(table.loc["plain", "log_score"], cross_val_score(ParametricHawkes(), y, cv=3).mean())
    search = GridSearchCV(pipeline, {}, cv=3).fit(X, y)
    scaler, model = search.best_estimator_
    assert_allclose(residual_tests(search, X, y), residual_tests(model, scaler.transform(X), y))
    with pytest.raises(ValueError, match="Pass y"):
        residual_tests(model, y)
    with pytest.raises(ValueError, match="exact times"):
        binned_residuals(search, X, y.bin(2))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: residual_tests([1.0]), "at least two"),
        (lambda: residual_tests([1.0, np.nan]), "NaN"),
        (lambda: binned_residuals(POISSON, [1.0], width=1e-9), "MAX_BINS"),
        (lambda: compare([], bursts()), "models must be"),
        (lambda: compare(RIVALS, np.ones((2, 1)), bursts()), "X has 2 rows"),
        (lambda: compare(RIVALS, bursts(), groups=[0, 0, 1]), "GroupKFold"),
        (lambda: plots.plot_residuals(POISSON, [1.0], kind="deviance"), "kind"),
        (lambda: plots.plot_intensity(POISSON, [1.0], start=2), "start must come before end"),
        (lambda: plots.plot_intensity(POISSON, [1.0], types=["a"]), "not among"),
        (lambda: plots.plot_excitation(ParametricHawkes()), "no fitted branching_ratio"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("decay", [1e-7, 1.0, 1e6])
def test_the_kernel_is_drawn_at_its_own_scale(decay):
    model = ParametricHawkes.from_params(rate=1.0, branching_ratio=0.5, decay=decay)
    waits, density = plots.plot_kernel(model).lines[0].get_data()
    assert 3 < waits[-1] * decay < 5
    assert_allclose(density, decay * np.exp(-decay * waits))


def test_plots_draw_on_the_given_axes():
    import matplotlib.pyplot as plt

    events = HAWKES.simulate(40, random_state=0)
    for name in ("qq", "autocorrelation", "residuals", "intensity", "origins"):
        ax = plt.subplots()[1]
        assert getattr(plots, f"plot_{name}")(HAWKES, events, ax=ax) is ax and ax.has_data() and ax.get_legend()


def test_warnings_name_the_users_file():
    with pytest.warns(UserWarning, match="tied") as tied:
        events = Events.from_times([1.0, 2.0, 2.0, 5.0], end=6)
    with pytest.warns(UserWarning, match="history that no other row covers") as deep:
        MixedHawkesRegressor(n_chains=1, n_warmup=1, n_draws=2).fit(None, events.after(3))
    assert {warning.filename for warning in [*tied, *deep]} == {__file__}


def test_compare_trains_on_the_first_of_two_overlapping_stretches():
    events = ParametricHawkes.from_params(kernel=None, rate=2.0).simulate(100, random_state=0)
    first, second = events.before(60), events.after(50)
    model = ParametricHawkes(kernel=None, baseline="constant")
    table = compare([model], Events.concat([first, second]))
    assert_allclose(table.iloc[0, 0], model.fit(first).score_samples(second)[0])
