"""Forecasts scored against what came: scores, the hubs' table, folds in time, and backtests."""

import joblib
import numpy as np
import pandas as pd
import pytest
import scoringrules
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from tiny_fits import CASES, loopback_cluster

from hawkes_est import Events, HawkesFeatures, MixedHawkesRegressor, ParametricHawkes, datasets
from hawkes_est.evaluation import ForwardSplit, backtest, compare

pytestmark = pytest.mark.heavy
TRUTH = ParametricHawkes.from_params(rate=1.0, branching_ratio=0.5, decay=1.0)
PAIR = ParametricHawkes.from_params(
    rate=[1.0, 3.0], branching_ratio=[[0.3, 0.2], [0, 0.3]], decay=1.0, type_names=["a", "b"]
)
LEVELS = np.array([0.01, 0.025, *np.arange(5, 100, 5) / 100, 0.975, 0.99])
STEADY = ParametricHawkes(baseline="constant")


@pytest.mark.parametrize("cumulative", [True, False])
def test_the_scores_agree_with_scoringrules(cumulative):
    events = PAIR.simulate(30, n_sequences=2, random_state=0)
    forecast = PAIR.forecast(events.before(20), 10, width=2, n_paths=333, random_state=0)
    table = forecast.score(events[::-1], cumulative=cumulative)
    assert len(table) == 2 * 2 * 5
    for line in table.itertuples():
        own, step = forecast.of_type(line.type), int(line.lead / 2) - 1
        paths = (own.paths[..., 1:] if cumulative else own.bin_paths)[line.id, :, step].astype(float)
        times = events.times[line.id][events.types[line.id] == line.type]
        came = float(np.sum((times >= (20 if cumulative else line.time - 2)) & (times < line.time)))
        quantiles = np.quantile(paths, LEVELS, method="inverted_cdf")
        assert line.observed == came and np.mean(paths < came) <= line.pit <= np.mean(paths <= came)
        assert line.crps == pytest.approx(scoringrules.crps_ensemble(came, paths, estimator="nrg", backend="numpy"))
        for found, scale in (line.wis, np.asarray), (line.log_wis, np.log1p):
            assert found == pytest.approx(
                scoringrules.crps_quantile(scale(came), scale(quantiles), LEVELS, backend="numpy")
            )
    own = forecast.of_type("b").score(events.after(20), cumulative=cumulative)
    assert_allclose(own["wis"], table.loc[table["type"] == "b", "wis"])


def test_the_true_model_has_uniform_transforms():
    events = TRUTH.simulate(12, n_sequences=300, random_state=0)
    table = TRUTH.forecast(events.before(10), 2, width=2, n_paths=100, random_state=0).score(events)
    assert stats.kstest(table["pit"], "uniform").pvalue > 0.001


@pytest.mark.parametrize("name", ["mixed", "mmhp", "npb", "parametric", "regressive"])
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_every_forecast_of_counts_can_be_scored_bin_by_bin(name):
    *covariates, events = CASES[name].data()
    counts = events.bin(2)
    model = CASES[name].new().fit(*covariates, counts.before(14))
    table = model.forecast(*covariates, counts.before(14), 6, n_paths=20).score(counts, cumulative=False)
    assert_array_equal(table.groupby(["id", "lead"])["observed"].sum(), np.ravel(counts.after(14).counts))


def test_untracked_leads_are_left_out_with_a_word():
    diary = Events.from_counts([1, 0, 2, 3, np.nan, 5])
    forecast = TRUTH.forecast(diary.before(3), 4, n_paths=20)
    with pytest.warns(UserWarning, match="3 of 4 lines have untracked time"):
        assert forecast.score(diary)["observed"].tolist() == [3]
    with pytest.warns(UserWarning, match="2 of 4"):
        assert forecast.score(diary, cumulative=False)["lead"].tolist() == [1, 3]
    with pytest.raises(ValueError, match="cover the horizon"):
        forecast.score(diary.before(3))
    with pytest.raises(ValueError, match="observed has 2 rows"):
        forecast.score(Events.from_counts([[1], [2]], ids=["x", "y"]))


def test_the_table_of_a_hub():
    weeks = pd.DataFrame({"week": pd.date_range("2023-10-01", periods=14, freq="7D"), "06": 30, "US": 300})
    lines = weeks.melt("week", var_name="place")
    events = Events.from_frame(lines, time="week", id="place", count="value", width="7D")
    forecast = ParametricHawkes.from_params(kernel=None, rate=4.0).forecast(events, "28D", random_state=0)
    table = forecast.to_hub("wk inc flu hosp", ["06", "US"], "2024-01-13")
    assert (
        list(table) == "reference_date target horizon target_end_date location output_type output_type_id value".split()
    )
    assert table.iloc[0].tolist()[:7] == ["2024-01-13", "wk inc flu hosp", 0, "2024-01-13", "06", "quantile", 0.01]
    assert table.iloc[-1].tolist()[2:5] == [3, "2024-02-03", "US"] and "0.15," in table.to_csv()
    assert_array_equal(table["value"], forecast.quantiles(LEVELS, cumulative=False).transpose(1, 2, 0).ravel())
    with pytest.raises(ValueError, match="location has 1 names"):
        forecast.to_hub("cases", "US", "2024-01-13")
    with pytest.raises(ValueError, match="whole number of bins"):
        TRUTH.forecast(events[0], "10D").to_hub("cases", "US", "2024-01-13")
    with pytest.raises(ValueError, match="has dates"):
        TRUTH.forecast([1.5], 2).to_hub("cases", "US", "2024-01-13")


@pytest.mark.parametrize("recording", ["times", "rounded", "counts", "shifted bins"])
def test_no_training_block_ends_after_a_test_block_begins(recording):
    rng = np.random.default_rng(0)
    starts = rng.integers(0, 60, 30) * (1 if recording != "counts" else 2)
    ends = starts + 2 * rng.integers(5, 40, 30)
    times = [rng.uniform(start, end, 9) for start, end in zip(starts, ends, strict=True)]
    times = list(map(np.floor, times)) if recording == "rounded" else times
    events = Events.from_times(times, start=starts, end=ends, resolution=int(recording == "rounded"))
    events = events if recording in ("times", "rounded") else events.bin(2)
    blocks = events.split(7)
    assert_array_equal(np.bincount(blocks.ids, blocks.n_events), events.n_events)
    assert_allclose(np.bincount(blocks.ids, blocks.exposure), events.exposure)
    folds = list(ForwardSplit(6).split(np.empty((len(blocks), 0)), blocks))
    assert all(len(train) and blocks.end[train].max() <= blocks.start[test].min() for train, test in folds)
    assert_array_equal(np.concatenate([test for _, test in folds]), np.arange(folds[0][1][0], len(blocks)))
    assert np.isfinite(compare([ParametricHawkes(None, "constant")], blocks)["log_score"]).all()


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_what_comes_after_an_origin_changes_nothing_at_it():
    rng, tables = np.random.default_rng(0), []
    times, sizes = TRUTH.simulate(200, random_state=0).times[0], rng.exponential(size=1000)
    for later in times[times >= 120], rng.uniform(120, 200, 500):
        own = np.append(times[times < 120], later)
        events = Events.from_times(own, end=200, marks={"size": sizes[: len(own)] + (own >= 120) * len(later)})
        models = {"smooth": ParametricHawkes(baseline="smooth"), "marks": ParametricHawkes(offspring_features="size")}
        table = backtest(models, events, 5, origins=[115, 120], n_paths=100).table
        tables.append(
            table.assign(
                **{
                    name: table[name].where(table["origin"] == 115)
                    for name in ("observed", "crps", "wis", "log_wis", "pit")
                }
            )
        )
    pd.testing.assert_frame_equal(*tables)
    assert tables[0]["median"].notna().all()


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_subjects_who_enter_later_reach_no_scaler():
    starts = np.array([0, 0, 5, 5, 10, 35])
    events = Events.from_times(
        [start + np.linspace(0.3, 4.1, 5) for start in starts], start=starts, end=[40, 22, 31, 40, 40, 40]
    )
    pipe = make_pipeline(StandardScaler(), CASES["mixed"].new(kernel=None))
    tables = [backtest(pipe, events, 4, origins=[30], X=np.array([[0, 1, 2, 3, 4, last]]).T).table for last in (5, 900)]
    pd.testing.assert_frame_equal(*tables)
    own = tables[0][tables[0]["model"] != "naive"]
    assert own["row"].tolist() == [0, 2, 3, 4] and own["error"].notna().tolist() == [False, True, False, False]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("width", [None, 1])
def test_the_bands_cover_data_from_the_model(width):
    records = (TRUTH.simulate(400, random_state=seed) for seed in range(5))
    results = [backtest(ParametricHawkes(), own.bin(width) if width else own, 8, n_paths=300) for own in records]
    assert np.mean([result.summary()["coverage"]["ParametricHawkes()"] for result in results]) >= 0.9


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("fetch", [datasets.fetch_campylobacter, datasets.fetch_meningococcus])
def test_real_series_are_forecast_better_than_by_the_baseline(fetch):
    model = ParametricHawkes(baseline="constant", cycles={52.18: 2}, dispersion=True)
    assert backtest(model, fetch().events, 4).summary()["skill"].min() < 0.9


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_table_is_the_same_on_any_workers():
    arguments = (
        {"default": ParametricHawkes(), "chains": CASES["parametric"].new()},
        PAIR.simulate(80, random_state=0),
        5,
    )
    expected = backtest(*arguments, origins=4, n_paths=50)
    with loopback_cluster(), joblib.parallel_config(backend="dask", n_jobs=2):
        found = backtest(*arguments, origins=4, n_paths=50)
    pd.testing.assert_frame_equal(found.table, expected.table)
    pd.testing.assert_frame_equal(found.warnings, expected.warnings)


def test_failures_are_lines_and_warnings_are_counted():
    events = Events.from_times(100 * np.random.default_rng(0).random(3000) ** 0.4, end=100)
    models = {"broken": ParametricHawkes(kernel="nonsense"), "flat": STEADY}
    with pytest.warns(UserWarning, match="3 fits or forecasts failed.*3 times from 'flat'") as found:
        result = backtest(models, events, 5, origins=3, n_paths=20)
    assert len(found) == 1 and result.table["error"].str.contains("kernel must be").sum() == 3
    assert result.summary().loc["broken", ["n_scored", "n_errors"]].tolist() == [0, 3]
    assert result.summary()["n_warnings"]["flat"] >= 3 and len(result.plot()) == 2


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_window_forgets_and_a_single_fit_never_learns():
    events = Events.from_counts(np.random.default_rng(0).poisson(np.repeat([5, 50], 50)))
    tables = [
        backtest({"flat": ParametricHawkes(None, "constant")}, events, 1, origins=[50, 99], **options).table
        for options in ({"window": 20}, {}, {"refit": False})
    ]
    assert_allclose([table.query("model == 'flat'")["median"].iloc[-1] for table in tables], [50, 27, 5], atol=2)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_months_and_dates():
    months = pd.DataFrame({"month": pd.date_range("2015-01-01", periods=60, freq="MS"), "n": np.arange(60) % 7 + 20})
    result = backtest(STEADY, Events.from_frame(months, time="month", count="n"), "91D", origins=5, n_paths=50)
    assert result.table["error"].isna().all() and (result.table["origin"].dt.day == 1).all()
    assert result.table["observed"].iloc[-1] == months["n"][-3:].sum() and len(result.plot()) == 2


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"origins": [-1.0]}, "inside the record"),
        ({"origins": [50, 120]}, r"inside the record.*\['120'\]"),
        ({"origins": [98]}, "passes the end of the record"),
        ({"origins": 0}, "at least 1"),
        ({"horizon": 60}, "over half of the record"),
        ({"X": np.ones((1, 1))}, "with_covariates"),
        ({"models": {"naive": STEADY}}, "that of the baseline"),
        ({"models": {"text": "ParametricHawkes"}}, "must hold estimators"),
        ({"models": MixedHawkesRegressor(), "X": np.ones((2, 1))}, "X has 2 rows"),
    ],
)
def test_bad_arguments_are_named(options, words):
    with pytest.raises(ValueError, match=words):
        backtest(**{"models": STEADY, "events": TRUTH.simulate(100, random_state=0), "horizon": 5} | options)


def test_a_search_needs_no_covariates():
    search = GridSearchCV(CASES["mixed"].new(), {"kernel": [None]}, cv=3)
    events = CASES["mixed"].data()[-1]
    assert backtest(search, events, 2, origins=[15], n_paths=20).table["error"].isna().all()
    assert HawkesFeatures(search).fit_transform(events).shape == (3, 6)
