"""The b-value, the magnitude of completeness, and forecasts whose rate and sizes share a cut."""

import numpy as np
import pytest
from scipy.special import expit

from hawkes_est import Events, GutenbergRichter, ParametricHawkes, evaluation

ROUNDED = GutenbergRichter(1.0, 4.5, width=0.1).rvs(5000, random_state=0)


def incomplete(rng, size):
    sizes = rng.exponential(1 / np.log(10), size)
    return sizes[rng.random(size) < expit(8 * (sizes - 1))]


@pytest.mark.parametrize("stray", [4.63, 3.0, -999, np.nan])
def test_one_stray_magnitude_changes_nothing(stray):
    fit = GutenbergRichter.fit(np.append(ROUNDED, stray))
    assert (round(fit.b, 2), fit.minimum, fit.width) == (1, 4.5, 0.1)


def test_an_incomplete_catalogue_is_cut():
    fit = GutenbergRichter.fit(incomplete(np.random.default_rng(0), 50_000))
    assert fit.b == pytest.approx(1, abs=0.05) and 1.1 < fit.minimum < 1.7


@pytest.mark.parametrize("method", ["plain", "positive"])
def test_the_standard_error_is_the_spread_of_the_estimates(method):
    samples = (GutenbergRichter(1.2, 2, width=0.1).rvs(500, seed) for seed in range(300))
    b, se = np.transpose([(fit.b, fit.b_se) for fit in (GutenbergRichter.fit(own, method=method) for own in samples)])
    assert b.mean() == pytest.approx(1.2, abs=0.02) and b.std() == pytest.approx(se.mean(), rel=0.2)


def test_positive_differences_survive_a_threshold_that_changes():
    sizes = np.random.default_rng(0).exponential(1 / np.log(10), 20_000) + np.linspace(1.5, 0, 20_000)
    assert GutenbergRichter.fit(sizes, minimum=0).b < 0.5
    assert GutenbergRichter.fit(sizes, method="positive").b == pytest.approx(1, abs=0.04)


@pytest.fixture
def catalogue():
    rng = np.random.default_rng(0)
    sizes = incomplete(rng, 20_000)
    return Events.from_times(np.sort(rng.uniform(0, 1000, len(sizes))), end=1000, marks={"mag": sizes})


@pytest.mark.parametrize("cut", [0.0, 1.4, 2.0])
@pytest.mark.parametrize("features", [None, ["mag"]])
def test_the_chance_of_a_large_shock_does_not_depend_on_the_cut(catalogue, cut, features):
    """There are 20 shocks a day from magnitude 0, and so 0.2 in ten days from magnitude 3."""
    sizes, events = GutenbergRichter.fit(catalogue.marks["mag"]), catalogue.above(mag=cut)
    model = ParametricHawkes(offspring_features=features, fixed={"decay": 5}, random_state=0).fit(events)
    forecast = model.forecast(events, 10, marks={"mag": sizes}, parameter_error=False)
    assert forecast.proba_above(3.0)[0, -1] == pytest.approx(-np.expm1(-0.2), abs=0.06)


def test_above_keeps_the_windows_and_names_its_marks(catalogue):
    later = catalogue.after(500).above({"mag": 2})
    assert later == catalogue.above(mag=2).after(500) and later.marks["mag"].min() >= 2
    with pytest.raises(ValueError, match=r"the marks \['mag'\]"):
        catalogue.above(size=2)


@pytest.mark.heavy
def test_diagnose_says_when_small_shocks_are_missing(catalogue):
    def finding(events):
        model = ParametricHawkes(baseline="constant").fit(events)
        return evaluation.diagnose(model, events).findings.loc["completeness", "finding"]

    assert "missing below 1." in finding(catalogue)
    complete = catalogue.above(mag=1.5)
    assert finding(complete).startswith("No small shocks")
    times = np.append(complete.times[0], 500 + np.linspace(0, 0.1, 60))
    sizes = np.append(complete.marks["mag"], GutenbergRichter(1, 2.5).rvs(60, random_state=0))
    assert "just after large ones" in finding(Events.from_times(times, end=1000, marks={"mag": sizes}))
