"""One page for any estimator. The calibration of its test of fit is in validation/triggering.py."""

import numpy as np
import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from hawkes_est import (
    Events,
    MixedHawkesRegressor,
    MMHPClassifier,
    MutuallyRegressiveHawkes,
    NPBHawkes,
    ParametricHawkes,
)
from hawkes_est.evaluation import diagnose
from hawkes_est.models.fitted import with_data

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
TRUTH = ParametricHawkes.from_params(rate=0.5, branching_ratio=0.5, decay=2.0)
SHORT = {"n_chains": 2, "n_warmup": 50, "n_draws": 30, "random_state": 0}
CHECKS = ["convergence", "resolution", "stability", "background", "fit", "triggering"]


@pytest.mark.heavy
@pytest.mark.parametrize(
    "model",
    [
        ParametricHawkes(method="mcmc", **SHORT),
        NPBHawkes(**SHORT),
        MMHPClassifier(**SHORT),
        MMHPClassifier(method="map", random_state=0),
        MutuallyRegressiveHawkes(**SHORT),
        make_pipeline(StandardScaler(), MixedHawkesRegressor(**SHORT)),
    ],
    ids=lambda model: type(model).__name__,
)
def test_every_estimator_gets_its_page(model):
    data = [TRUTH.simulate(100, n_sequences=3, random_state=0)]
    if hasattr(model, "steps"):
        data.insert(0, np.array([[0.0], [1.0], [3.0]]))
    report = diagnose(model.fit(*data), *data)
    assert report.findings.index.tolist() == CHECKS
    assert report.findings.loc["triggering", "verdict"] == "ok"
    assert report.findings.loc["fit", "figure"] > 0.001
    assert report.findings.loc["convergence", "verdict"] == ("ok" if hasattr(model, "mode_") else "warning")
    assert report.sensitivity["branching_ratio"].iloc[1:].between(0.3, 0.7).all()
    assert [ax.get_title("left") for ax in report.plot().axes] == ["Data", "Background", "Kernel", "Residuals"]


def test_a_sound_fit_has_no_warning_and_a_bar_on_request(capsys):
    events = TRUTH.simulate(500, random_state=0)
    report = diagnose(ParametricHawkes().fit(events), events, progress=True)
    assert set(report.findings["verdict"]) == {"ok"}
    assert "no check found a problem" in str(report)
    assert "4/4" in capsys.readouterr().err


def test_a_weekly_rhythm_loses_its_triggering():
    rhythm = ParametricHawkes.from_params(kernel=None, baseline="seasonal", period=7, rate=1.0, cosine=0.0, sine=0.9)
    events = rhythm.simulate(1000, random_state=0)
    report = diagnose(ParametricHawkes(baseline="constant").fit(events), events)
    assert report.findings.loc[["background", "triggering"], "verdict"].tolist() == ["warning"] * 2
    given, with_cycle = report.sensitivity.iloc[:2].itertuples()
    assert given.lower > with_cycle.branching_ratio


def test_a_wrong_kernel_is_seen_with_and_without_types():
    delayed = {"rate": [0.2, 0.2], "branching_ratio": [[0.6, 0.1], [0.1, 0.6]], "decay": 9.0, "delay": 0.5}
    typed = ParametricHawkes.from_params(**delayed).simulate(400, random_state=0)
    for events in typed, Events.from_times(typed.times[0]):
        assert diagnose(ParametricHawkes().fit(events), events).findings.loc["fit", "figure"] < 0.01


def test_overdispersed_counts_are_not_reported_as_triggering():
    events = Events.from_counts(np.random.default_rng(0).negative_binomial(1, 0.2, 200))
    verdicts = diagnose(model := ParametricHawkes().fit(events), events).findings["verdict"]
    assert verdicts["resolution"] == "warning" and model.summary().loc["branching_ratio", "lower"] == 0


def test_what_cannot_be_checked_says_so():
    report = diagnose(TRUTH, Events.from_times([1.0], end=5))
    assert report.findings.loc[["convergence", "fit", "triggering"], "verdict"].tolist() == ["not checked"] * 3
    assert len(report.plot().axes) == 4
    with pytest.raises(ValueError, match="no events"):
        diagnose(TRUTH, Events.from_times([], end=5))


def test_names_stay_text():
    name = "<script>$x$"
    events = Events.from_times(TRUTH.simulate(200, random_state=0).times, end=200, unit=name)
    events = events.with_covariates(pd.DataFrame({"t": [0, 90], name: [0.0, 1.0]}), time="t")
    page = diagnose(ParametricHawkes().fit(events), events)._repr_html_()
    assert "<script>" not in page
    assert page.count("&lt;script&gt;$x$") >= 2


def test_a_spline_leaves_nothing_undetermined():
    events = TRUTH.simulate(300, random_state=0)
    report = diagnose(ParametricHawkes(baseline="smooth").fit(events), events)
    assert report.findings.loc["convergence", "verdict"] == "ok"


@pytest.mark.heavy
def test_a_mode_says_that_it_spread_and_what_it_leaves_open():
    counts = TRUTH.simulate(200, random_state=0).bin(0.25)
    model = MMHPClassifier(method="map", random_state=0).fit(counts)
    assert model.summary().columns.name == "background: constant; events spread over their cells"
    model.covariance_ = model.covariance_ * np.nan
    assert model.summary()["se"].isna().all()
    assert diagnose(model, counts).findings.loc["convergence", "figure"] == len(model.summary())
    assert np.isfinite(model.forecast(counts, 5, n_paths=20).mean).all()


@pytest.mark.parametrize(("n_types", "is_refitted"), [(3, False), (8, True)])
def test_only_a_network_with_few_events_for_its_size_is_refitted(n_types, is_refitted):
    truth = ParametricHawkes.from_params(rate=[0.25] * n_types, branching_ratio=np.eye(n_types) / 2, decay=2.0)
    events = truth.simulate(180, random_state=0)
    assert (with_data(ParametricHawkes().fit(events), events).covariance is None) == is_refitted
