"""What the data leave open is said to be open, in every estimator, and sound data raise no question."""

import numpy as np
import pandas as pd
import pytest
from reference.disturbed import disturbed, outbreak

from hawkes_est import (
    ConfoundingWarning,
    Events,
    GutenbergRichter,
    MixedHawkesRegressor,
    MMHPClassifier,
    MutuallyRegressiveHawkes,
    NPBHawkes,
    ParametricHawkes,
    ResolutionWarning,
    TiedEventsWarning,
    datasets,
    evaluation,
    load,
    plots,
)

pytestmark = [pytest.mark.heavy, pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")]
SHORT = {"n_chains": 1, "n_draws": 200, "random_state": 0}
GENERATIONS = {"kernel": "gamma", "fixed": {"shape": 7, "scale": 8 / 7}}
SAMPLERS = [NPBHawkes, MMHPClassifier, MutuallyRegressiveHawkes, MixedHawkesRegressor]


@pytest.fixture
def two_waves(rng):
    return Events.from_counts(outbreak(np.repeat([2, 0.5, 2, 0.5], 30), rng))


def ends(model, name="branching_ratio"):
    return tuple(model.summary().loc[name, ["lower", "upper"]])


def sampled(estimator, events):
    return estimator(**SHORT).fit(*[None] * (estimator is MixedHawkesRegressor), events)


def test_waves_leave_the_ratio_and_the_lag_open_everywhere(two_waves, tmp_path):
    with pytest.warns(ConfoundingWarning, match="known generation time") as caught:
        model = ParametricHawkes("gamma").fit(two_waves)
    assert len(caught) == 1 and {"branching_ratio", "mean_lag"} <= set(model.undetermined_)
    assert ends(model) == ends(model, "mean_lag") == (0, np.inf)
    assert model.background_intensity([30])["lower"].item() == 0
    assert model.offspring_density([8])["upper"].item() == model.branching_ratio_at([15])["upper"].item() == np.inf
    assert np.isfinite(plots.plot_kernel(model).collections[0].get_paths()[0].vertices).all()
    assert evaluation.diagnose(model, two_waves).findings.loc["background", "verdict"] == "warning"

    model.save(tmp_path / "waves")
    again = load(tmp_path / "waves")
    assert again.undetermined_ == model.undetermined_
    np.testing.assert_array_equal(again.forecast(two_waves, 7).counts, model.forecast(two_waves, 7).counts)


def test_a_forecast_carries_the_doubt(rng):
    events = Events.from_counts(outbreak(np.repeat([2, 0.5], [40, 40]), rng))
    with pytest.warns(ConfoundingWarning):
        model = ParametricHawkes().fit(past := events.before(60))
    lower, _, upper = model.forecast(past, 20, random_state=0).quantiles()[:, 0, -1]
    assert lower <= events.after(60).n_events[0] <= upper


@pytest.mark.parametrize("fetch", [datasets.fetch_ebola, datasets.fetch_hagelloch])
def test_real_outbreaks_do_not_tell_their_lag(fetch):
    events = fetch().events
    with pytest.warns(ConfoundingWarning, match="known generation time"):
        assert "mean_lag" in ParametricHawkes("gamma").fit(events).undetermined_


def test_the_band_of_a_changing_ratio_spans_the_lags(two_waves):
    with pytest.warns(ConfoundingWarning, match="known generation time"):
        band = ParametricHawkes("gamma", branching="smooth").fit(two_waves).branching_ratio_at([15, 45, 75, 105])
    assert (band["lower"] < [2, 0.5, 2, 0.5]).all() and (band["upper"] > [2, 0.5, 2, 0.5]).all()
    assert ParametricHawkes(**GENERATIONS, branching="smooth").fit(two_waves).undetermined_ == []


def test_the_verdict_on_the_background_follows_the_table(rng):
    events = Events.from_counts(outbreak(np.repeat([2.5, 0.5], [50, 70]), rng))
    diagnosis = evaluation.diagnose(ParametricHawkes("gamma", "constant").fit(events), events)
    assert diagnosis.sensitivity["branching_ratio"].min() < 0.1
    assert diagnosis.findings.loc["background", "verdict"] == "warning"


@pytest.mark.parametrize("dispersion", [False, True])
def test_overdispersion_is_no_proof_of_triggering(rng, dispersion):
    with pytest.warns(ResolutionWarning, match="own cell"):
        model = ParametricHawkes(dispersion=dispersion).fit(
            Events.from_counts(rng.poisson(20 * rng.gamma(2, 0.5, 400)))
        )
    assert "branching_ratio" in model.undetermined_ and ends(model)[0] <= 0.02


def test_the_trial_cannot_show_triggering_within_its_bins():
    with pytest.warns(ResolutionWarning):
        model = MixedHawkesRegressor(**SHORT).fit(*datasets.load_epilepsy_trial(return_X_y=True))
    assert ends(model)[0] < 0.1 and "cluster_size" in model.undetermined_


def test_batches(rng):
    times = np.repeat(np.round(np.sort(rng.uniform(0, 4000, 4000)), 3), rng.geometric(0.5, 4000))
    events = Events.from_times(times, end=4000)
    with pytest.warns(ResolutionWarning):
        multiscale, exponential = (
            ParametricHawkes(own).fit(events.before(3000)) for own in ("multiscale", "exponential")
        )
    later = events.after(3000)
    assert ends(multiscale)[0] <= 0.02
    assert (multiscale.score(later) - exponential.score(later)) / later.n_events[0] > -0.002


@pytest.mark.parametrize("estimator", [MMHPClassifier, MixedHawkesRegressor])
def test_a_change_that_the_model_lacks_opens_its_ratio(rng, estimator):
    events = disturbed("trend" if estimator is MMHPClassifier else "episode", 0.0, 400, rng)
    with pytest.warns(ConfoundingWarning):
        model = sampled(estimator, events)
    assert model.summary().loc[model.undetermined_].filter(regex="jumps|branching", axis=0)["lower"].max() <= 0.02


@pytest.mark.parametrize("estimator", SAMPLERS)
def test_sound_data_raise_no_question(rng, estimator):
    assert sampled(estimator, disturbed("steady", 0.4, 300, rng)).undetermined_ == []


@pytest.mark.parametrize("width", [None, 1])
def test_sound_data_keep_their_interval(width):
    truth, widths, n_open = ParametricHawkes.from_params(rate=2, branching_ratio=0.6, decay=0.4), [], 0
    for seed in range(10):
        events = truth.simulate(600, width=width, random_state=seed)
        default, plain = (ParametricHawkes(baseline=own).fit(events) for own in ("auto", "constant"))
        widths.append(np.ptp(ends(default)) / np.ptp(ends(plain)))
        n_open += "branching_ratio" in default.undetermined_
    assert n_open <= 1 and np.median(widths) < 1.1


def test_a_skewed_posterior_has_its_median_in_the_summary_and_the_plot():
    model = MixedHawkesRegressor(**SHORT).fit(*datasets.load_cgd(return_X_y=True))
    table = model.summary()
    assert list(table)[-3:] == ["ess", "r_hat", "median"]
    assert table.loc["cluster_size", "median"] == np.median(model.posterior_["cluster_size"])
    assert plots.plot_forest(model, "cluster_size").lines[0].get_xdata()[0] == table.loc["cluster_size", "median"]


@pytest.fixture
def backlog():
    truth = ParametricHawkes.from_params(kernel="gamma", rate=20, branching_ratio=0.7, shape=7, scale=8 / 7)
    return Events.from_counts(truth.simulate(400, width=1, random_state=0).counts[0] + 1000 * (np.arange(400) == 200))


def test_a_backlog_is_named_and_spanned(backlog):
    with pytest.warns(UserWarning, match="count of 1,0.. at 200"):
        model = ParametricHawkes(**GENERATIONS).fit(backlog)
    assert ends(model)[0] < model.params_["branching_ratio"] < 0.6 < 0.7 < ends(model)[1]
    assert evaluation.diagnose(model, backlog).findings.loc["outliers", "verdict"] == "warning"


@pytest.mark.parametrize("estimator", SAMPLERS)
def test_every_estimator_names_a_wild_count(rng, estimator):
    counts = rng.poisson(2, 150) + 80 * (np.arange(150) == 70)
    with pytest.warns(UserWarning, match="count of 8. at 70"):
        assert sampled(estimator, Events.from_counts(counts)).undetermined_


@pytest.fixture(scope="module")
def shocks():
    known = {"rate": 1, "branching_ratio": 0.15, "decay": 5, "offspring_coef": [1.6], "reference": {"mag": 2}}
    truth = ParametricHawkes.from_params(offspring_features=["mag"], **known)
    events = truth.simulate(1000, marks=GutenbergRichter(1, 2, 6.5), random_state=0)
    return pd.DataFrame({"time": events.times[0], "mag": events.marks["mag"]})


def with_marks(table):
    return ParametricHawkes(offspring_features=["mag"]).fit(Events.from_frame(table, time="time", marks=["mag"]))


@pytest.mark.parametrize("code", [9.99, -999])
def test_a_code_among_the_marks_is_named_and_spanned(shocks, code):
    with pytest.warns(UserWarning, match=f"3 events whose 'mag' is {code}"):
        model = with_marks(shocks.assign(mag=shocks["mag"].mask(shocks.index.isin([100, 500, 900]), code)))
    lower, upper = ends(model, "offspring_coef[mag]")
    assert model.params_["offspring_coef"][0] < 1 and lower < 1.6 < upper


def test_an_empty_mark_is_kept(shocks):
    with pytest.warns(UserWarning, match="empty for 3 events"):
        model = with_marks(shocks.assign(mag=shocks["mag"].mask(shocks.index.isin([100, 500, 900]))))
    assert model.params_["offspring_coef"][0] == pytest.approx(1.6, abs=0.15) and model.undetermined_ == []
    assert np.isfinite(model.simulate(200, random_state=0).marks["mag"]).all()


def test_a_main_shock_is_kept():
    known = {"rate": 1, "branching_ratio": 0.15, "decay": 5, "offspring_coef": [1.4], "reference": {"mag": 2}}
    truth, sizes = ParametricHawkes.from_params(offspring_features=["mag"], **known), GutenbergRichter(1, 2, 4.5)
    before = truth.simulate(400, marks=sizes, random_state=0)
    main = Events.from_times(np.append(before.times[0], 400), marks={"mag": np.append(before.marks["mag"], 7.5)})
    events = truth.simulate(800, history=main, marks=sizes, random_state=1)
    model = with_marks(pd.DataFrame({"time": events.flat.times, "mag": events.marks["mag"]}))
    assert model.params_["offspring_coef"][0] == pytest.approx(1.4, abs=0.1) and model.undetermined_ == []


@pytest.mark.parametrize("seed", range(12))
def test_repeated_lines_are_no_grid(seed):
    times = (
        ParametricHawkes.from_params(rate=0.5, branching_ratio=0.5, decay=2).simulate(2500, random_state=seed).times[0]
    )
    with pytest.warns(TiedEventsWarning):
        assert Events.from_times(np.append(times[:2000], times[:100]).round(6)).resolution == 0


def test_cases_with_a_common_source_leave_the_ratio_and_the_lag_open():
    rng = np.random.default_rng(0)
    sources = rng.uniform(0, 600, 60)
    onsets = np.repeat(sources, rng.poisson(12, 60))
    counts = np.histogram(onsets + rng.normal(0, 0.7, len(onsets)), np.arange(601))[0]
    with pytest.warns(UserWarning, match="do not determine"):
        model = ParametricHawkes("gamma").fit(Events.from_counts(counts))
    assert "branching_ratio" in model.undetermined_ and model.summary().loc["branching_ratio", "lower"] < 0.02
