"""Rate ratios, features that act on clustering, and blanks that are not blank by chance."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_equal
from reference import mixed as reference
from scipy import stats

from hawkes_est import Events, MixedHawkesRegressor, ParametricHawkes, evaluation, load

QUICK = {"n_chains": 2, "n_warmup": 50, "n_draws": 100, "random_state": 0}
TINY = {"n_chains": 1, "n_warmup": 5, "n_draws": 10, "random_state": 0}


def trial(ratio=0.6, skipped=0.0, n=120):
    """A drug that may shorten the clusters, and whose arm may skip some of its empty days."""
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"drug": np.arange(n) % 2, "age": rng.normal(40, 10, n)})
    truth = MixedHawkesRegressor.from_params(
        decay=0.7,
        background_intercept=np.log(0.15),
        background_variance=0.2,
        offspring_intercept=np.log(0.42),
        offspring_coef=[np.log(ratio / 0.6), 0],
    )
    counts = np.array(truth.simulate(X, 84, random_state=rng).bin(1).counts)
    counts[(counts == 0) & (rng.random(counts.shape) < skipped * X[["drug"]].to_numpy())] = np.nan
    return X, Events.from_counts(list(counts)), truth


def holds(line, value):
    return line["lower"] < value < line["upper"]


@pytest.mark.heavy
def test_a_drug_that_shortens_clusters_is_found_by_default(tmp_path):
    X, y, truth = trial(ratio=0.2)
    model = MixedHawkesRegressor(**QUICK).fit(X, y)
    table = model.rate_ratio(X, "drug", 84)
    assert "offspring_coef[drug]" in model.summary().index and "offspring_coef[age]" not in model.summary().index
    assert holds(table.loc["total"], truth.rate_ratio(X, "drug", 84)["mean"]["total"]) and table["upper"]["total"] < 0.8
    assert_allclose(table["mean"]["background"] * table["mean"]["clustering"], table["mean"]["total"])
    assert model.coef_.shape == (2,)
    model.save(tmp_path / "trial.hawkes")
    again = load(tmp_path / "trial.hawkes")
    pd.testing.assert_frame_equal(again.rate_ratio(X, "drug", 84), table)
    assert again.set_params(warm_start=True, n_draws=2).fit(X, y).posterior_["offspring_coef"].shape == (2, 102, 1)


@pytest.mark.heavy
def test_a_useless_drug_leaves_the_draws_as_they_were():
    X, y, _ = trial(n=60)
    auto, plain = (MixedHawkesRegressor("all", own, **TINY).fit(X, y) for own in ("auto", None))
    assert_equal(auto.posterior_, plain.posterior_)


def test_the_ratio_is_that_of_simulated_counts():
    known = {"shape": 0.8, "decay": 0.3, "background_intercept": 0.0, "offspring_intercept": np.log(0.2)}
    model = MixedHawkesRegressor.from_params(**known, background_coef=[0.3, 0.5], offspring_coef=[-0.7, -0.4])
    X = pd.DataFrame({"dose": [0.0, 3.0], "sex": [0.0, 1.0]})
    low, high = (model.simulate(X.assign(dose=dose), 10, n_sequences=4000, random_state=0).n_events for dose in (1, 2))
    assert_allclose(model.rate_ratio(X, "dose", 10, values=(1, 2))["mean"]["total"], high.sum() / low.sum(), rtol=0.03)


def test_levels_and_covariates_in_time_have_ratios():
    X, y, _ = trial(n=12)
    X = X.assign(arm=list("abc") * 4, site=1.0)
    y = y.with_covariates({"day": [0, 40], "winter": [0, 1]}, time="day")
    model = MixedHawkesRegressor("all", None, **TINY).fit(X, y)
    coefs = dict(
        zip(model.coords_["background_coef"]["background_feature"], model.params_["background_coef"], strict=True)
    )
    for feature, values, log_ratio in [
        ("winter", None, coefs["winter"]),
        ("arm=c", None, coefs["arm=c"]),
        ("arm", ("b", "c"), coefs["arm=c"] - coefs["arm=b"]),
        (0, None, coefs["drug"]),
    ]:
        assert_allclose(np.log(model.rate_ratio(X, feature, values=values, y=y)["mean"]["total"]), log_ratio, atol=1e-6)
    for feature, words in {"arm": "Choose two", "site": "never varies", "height": "features are"}.items():
        with pytest.raises(ValueError, match=words):
            model.rate_ratio(X, feature, y=y)


def test_the_ratios_zero_and_one_are_zeros_and_the_paper():
    X, y, _ = trial(skipped=0.5, n=8)
    zeros = Events.from_counts([np.nan_to_num(counts) for counts in y.counts])
    for ratio, events in (0, zeros), (1, y):
        given, plain = MixedHawkesRegressor(missing_ratio=ratio, **TINY).fit(X, y), MixedHawkesRegressor(**TINY)
        assert_equal(given.posterior_, plain.fit(X, events).posterior_)
        assert_equal(given.score_samples(X, y), plain.score_samples(X, events))
        assert_equal(given.predict(X, y), plain.predict(X, events))


@pytest.mark.heavy
def test_skipped_days_leave_the_effect_open_until_the_ratio_is_given():
    X, y, _ = trial(skipped=0.5, n=80)
    with pytest.warns(UserWarning, match="blank bins depends on drug"):
        default = MixedHawkesRegressor("all", None, **QUICK).fit(X, y)
    assert (
        "background_rate_ratio[drug]" in default.undetermined_ and "background_coef[age]" not in default.undetermined_
    )
    result = evaluation.missing_sensitivity(default, X, y, [0, 1e-3, 0.5, 2])
    lines = result.table.query("feature == 'drug'").set_index("missing_ratio")
    assert holds(lines.loc[0], 1) and lines["lower"][2] > 1
    assert_allclose(lines["mean"][1e-3], lines["mean"][0], rtol=0.05)
    spanned = default.rate_ratio(X, "drug").loc["total"]
    assert_allclose(spanned[["lower", "upper"]], [lines["lower"][0.5], lines["upper"][2]], rtol=0.1)
    assert result.tipping_points["feature"].tolist() == ["drug"] and "drug: no clear effect below" in repr(result)


@pytest.mark.parametrize("ratio", [0.2, 3.0])
@pytest.mark.parametrize("rounded", [False, True])
def test_a_score_weighs_each_blank_bin_that_hides_events(ratio, rounded):
    rng, n = np.random.default_rng(0), 200_000
    times, owners = reference.brute_force(rng, n, np.full(n, 5.0), 1.0, 1.0, np.full(n, 0.5), np.full(n, 0.5))[:2]
    counts = np.zeros((n, 5))
    np.add.at(counts, (owners, times.astype(int)), 1)
    weights = (counts[:, 0] == 1) * (counts[:, 3] == 0) * ratio ** np.sum(counts[:, [1, 2, 4]] > 0, axis=1)
    known = {"decay": 1.0, "background_intercept": np.log(0.5), "offspring_intercept": np.log(0.5)}
    model = MixedHawkesRegressor.from_params(**known, missing_ratio=ratio, n_particles=2000)
    y = Events.from_counts([[1, np.nan, np.nan, 0, np.nan]])
    if rounded:
        y = Events.from_times([[0.0]], end=5, gaps=[[(1, 3), (4, 5)]], resolution=1)
    assert_allclose(model.score(None, y), np.log(weights.mean()), atol=4 * stats.sem(weights) / weights.mean() + 0.02)


def test_without_a_kernel_the_blanks_count_too():
    model = MixedHawkesRegressor.from_params(kernel=None, background_intercept=0.0, missing_ratio=0.3, n_particles=4000)
    expected = -1 + 2 * np.log(np.exp(-1) + 0.3 * -np.expm1(-1))
    assert_allclose(model.score(None, Events.from_counts([[1, np.nan, np.nan]])), expected, atol=0.02)


@pytest.mark.parametrize(
    "ratio, words",
    [
        (-0.5, "missing_ratio must be finite and at least 0"),
        (pd.Series({"a": 0.5}), "lacks 1 of the subjects, such as 'b'"),
        (pd.Series({"a": 0.5, "b": -1}), r"missing_ratio\['b'\] must be"),
        ([0.5, 0.5], "one number, or a Series"),
    ],
)
def test_a_wrong_ratio_is_refused(ratio, words):
    with pytest.raises(ValueError, match=words):
        MixedHawkesRegressor(missing_ratio=ratio).fit(None, Events.from_counts([[1, np.nan], [0, 2]], ids=["a", "b"]))


def test_what_has_no_blank_bins_is_refused():
    exact = Events.from_times([[0.53, 4.17], [2.29]], end=5, gaps=[[(1, 2)], []])
    for ratio in 0, 0.5:
        with pytest.raises(ValueError, match=r"no bins for missing_ratio.*y.bin"):
            MixedHawkesRegressor(missing_ratio=ratio).fit(None, exact)
    MixedHawkesRegressor(missing_ratio=0.5, **TINY).fit(None, exact.bin(1))
    with pytest.raises(ValueError, match="has no missing_ratio"):
        evaluation.missing_sensitivity(ParametricHawkes(), None, exact.bin(1))
