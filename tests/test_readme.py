"""The README's code runs as it is printed, and its links lead somewhere."""

import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from reference import epidemic
from sklearn.exceptions import ConvergenceWarning

from hawkes_est import ParametricHawkes, SpaceTimeHawkes, datasets

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text(encoding="utf-8")
LINE_LIST, OUTBREAK, WEEKLY, CATALOGUE, MAP, TRIAL, LOG = re.findall(r"```python\n(.*?)```", README, re.DOTALL)
DAY_ONE = pd.Timestamp("2024-01-13")
pytestmark = pytest.mark.heavy


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(code):
    assert len(code.splitlines()) <= 10
    names = {}
    with warnings.catch_warnings():
        warnings.simplefilter("error", ConvergenceWarning)
        exec(code, names)
    return names["model"]


def assert_near(model, label, truth):
    line = model.summary().loc[label]
    assert abs(line["estimate"] - truth) < 3 * line["se"]


def test_the_first_example_recovers_its_truth():
    assert_near(run(LINE_LIST), "branching_ratio", 0.5)


@pytest.mark.parametrize("fetch", [datasets.fetch_sars, datasets.fetch_baltimore_influenza])
def test_the_first_example_claims_no_ratio_for_a_real_outbreak(fetch):
    frame = fetch().frame
    pd.DataFrame({"onset": DAY_ONE + pd.to_timedelta(frame["day"].repeat(frame["cases"]), "D")}).to_csv("cases.csv")
    with pytest.warns(UserWarning, match="EpidemicHawkes"):
        model = run(re.sub(r"datasets\.make.*", "", LINE_LIST))
    assert "branching_ratio" in model.undetermined_


def test_an_outbreak_with_dates_of_report():
    rng = np.random.default_rng(0)
    onsets = np.repeat(np.arange(50), epidemic.outbreak(rng, np.full(50, 1.4), 5, 2, seeds=40))
    days = pd.DataFrame({"onset": onsets, "reported": onsets + rng.poisson(3, len(onsets))}).query("reported < 50")
    days.apply(lambda own: DAY_ONE + pd.to_timedelta(own, "D")).to_csv("outbreak.csv")
    assert_near(run(OUTBREAK), "reproduction_number", 1.4)


def test_weekly_counts_with_a_covariate():
    rng, cases = np.random.default_rng(0), [20]
    humidity = rng.normal(60, 10, 260).round(1)
    for value in humidity:
        cases.append(rng.poisson(10 * np.exp(0.03 * (value - 60)) + 0.5 * cases[-1]))
    weeks = pd.date_range(DAY_ONE, periods=260, freq="7D")
    pd.DataFrame({"Week": weeks, "Cases": cases[1:], "humidity": humidity}).drop(100).to_csv("weekly.csv", index=False)
    assert_near(run(WEEKLY), "background_coef[humidity]", 0.03)


def test_a_catalogue_with_magnitudes():
    truth = ParametricHawkes.from_params(kernel="power", rate=0.5, branching_ratio=0.5, shape=0.5, scale=0.01)
    days = truth.simulate(700, random_state=0).times[0]
    times = (DAY_ONE + pd.to_timedelta(days, "D")).strftime("%Y-%m-%dT%H:%M:%S.%f").str[:-3] + "Z"
    sizes = (2.5 + np.random.default_rng(0).exponential(0.43, len(days))).round(1)
    table = pd.DataFrame({"time": times, "latitude": 35.7, "mag": sizes, "place": "5 km N of Ridgecrest, CA"})
    table[::-1].to_csv("query.csv", index=False)  # the newest comes first
    assert_near(run(CATALOGUE), "offspring_coef[mag]", 0.0)


def test_a_catalogue_with_places():
    known = {
        "rate": 0.5,
        "branching_ratio": 0.5,
        "shape": 0.5,
        "scale": 0.01,
        "spatial_scale": 1,
        "spatial_exponent": 2,
    }
    truth = SpaceTimeHawkes.from_params(kernel="power", region=(-118, 35, -117, 36), geographic=True, **known)
    table = truth.simulate(700, random_state=0).to_frame()
    table["time"] = (DAY_ONE + pd.to_timedelta(table["time"], "D")).dt.strftime("%Y-%m-%dT%H:%M:%S.%fZ")
    table["mag"] = (2.5 + np.random.default_rng(0).exponential(0.43, len(table))).round(1)
    table[::-1].round(4).to_csv("query.csv", index=False)
    assert_near(run(MAP), "median_distance", 1.0)


def test_a_trial_with_a_file_of_covariates():
    frame = datasets.make_seizure_diaries(
        12, max_days=90, background=(-2, 0, 0), background_variance=1, random_state=0
    )[1].to_frame()
    dates = (DAY_ONE + pd.to_timedelta(frame["time"], "D")).dt.strftime("%d/%m/%Y")
    pd.DataFrame({"patient": frame["id"], "date": dates, "seizures": frame["count"]}).to_csv("diary.csv", index=False)
    patients = pd.DataFrame({"patient": frame["id"].unique()[::-1], "arm": 6 * ["drug", "placebo"]})
    patients.to_csv("patients.csv", index=False)
    assert len(run(TRIAL).effects()) == 12


def test_a_log_with_types():
    truth = ParametricHawkes.from_params(
        rate=0.5, branching_ratio=[[0, 0.7], [0, 0]], decay=50.0, type_names=["a", "b"]
    )
    frame = truth.simulate(600, random_state=0).to_frame()
    times = (DAY_ONE + pd.to_timedelta(frame["time"], "D")).dt.round("s")
    pd.DataFrame({"Time": times, "Who": frame["type"]}).to_csv("log.csv", index=False)
    assert run(LOG).edges_[["source", "target"]].to_numpy().tolist() == [["a", "b"]]


def test_links_lead_to_files():
    targets = re.findall(r"\]\((?!https:)([^)#]+)\)", README)
    assert targets and [target for target in targets if not (ROOT / target).exists()] == []
