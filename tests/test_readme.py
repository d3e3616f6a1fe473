"""The README's code runs as it is printed, and its links lead somewhere."""

import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import ConvergenceWarning

from hawkes_est import ParametricHawkes, datasets

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text(encoding="utf-8")
FIRST, LOG, DIARY = re.findall(r"```python\n(.*?)```", README, re.DOTALL)
DAY_ONE = pd.Timestamp("2024-01-13")
pytestmark = pytest.mark.heavy


def run(code):
    assert len(code.splitlines()) <= 10
    names = {}
    with warnings.catch_warnings():
        warnings.simplefilter("error", ConvergenceWarning)
        exec(code, names)
    return names["model"]


def test_the_first_example_recovers_its_truth():
    line = run(FIRST).summary().loc["branching_ratio"]
    assert abs(line["estimate"] - 0.6) < 3 * line["se"]


@pytest.mark.parametrize("name", ["ParametricHawkes", "NPBHawkes", "MMHPClassifier", "MutuallyRegressiveHawkes"])
def test_an_event_log_to_a_checked_forecast(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    times = (
        ParametricHawkes.from_params(rate=0.3, branching_ratio=0.5, decay=2.0).simulate(200, random_state=0).times[0]
    )
    dates, who = (
        (DAY_ONE + pd.to_timedelta(times, "D")).round("s"),
        np.random.default_rng(0).choice(["a", "b"], len(times)),
    )
    pd.DataFrame({"Date": dates, "Who": who}).to_csv("log.csv", index=False)
    code = LOG.replace("ParametricHawkes", name)
    model = run(code.replace('time="date"', 'time="date", type="who"') if name.startswith("Mutually") else code)
    assert type(model).__name__ == name and model.clock_.dated


def test_a_diary_to_a_checked_forecast(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame = datasets.make_seizure_diaries(
        12, max_days=90, background=(-2, 0, 0), background_variance=1, random_state=0
    )[1].to_frame()
    dates = (DAY_ONE + pd.to_timedelta(frame["time"], "D")).dt.strftime("%d/%m/%Y")
    pd.DataFrame({"patient": frame["id"], "date": dates, "seizures": frame["count"]}).to_csv("diary.csv", index=False)
    assert len(run(DIARY).effects()) == 12


def test_links_lead_to_files():
    targets = re.findall(r"\]\(([^)#]+)\)", README)
    assert targets and [target for target in targets if not (ROOT / target).exists()] == []
