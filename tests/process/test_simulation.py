"""The simulators against the likelihood, against each other, and against the expected counts."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference.parametric import BASELINES, KERNELS, KNOTS, PERIOD, lag_distribution
from scipy import stats

from hawkes_est import Events, ParametricHawkes, SimulationLimitError

LEVEL = 1e-4  # for each of about 150 tests of a distribution
METHODS = ["clusters", "thinning"]
NETWORK = {"rate": [0.5, 0.1], "branching_ratio": [[0.3, 0.5], [0.1, 0.2]], "decay": [[1.0, 4.0], [0.3, 2.0]]}


def known(kernel, baseline="constant", delay=0.0, height=1, **changes):
    levels = {name: value * (1 if name == "baseline_shape" else height) for name, value in BASELINES[baseline].items()}
    form = {"kernel": kernel, "baseline": baseline, "delay": delay, "period": PERIOD, "knots": KNOTS}
    return ParametricHawkes.from_params(**form, **KERNELS[kernel] | levels | changes)


MODELS = {
    "memoryless": known("exponential"),
    "many children": known("exponential", branching_ratio=3.0, decay=0.05),
    "delayed": known("exponential", "piecewise", 1.5),
    "rising": known("rayleigh", "seasonal_linear", 1.0),
    "power": known("power", "quadratic"),
    "gamma": known("gamma", "weibull", 0.3),
    "weibull": known("weibull", "linear"),
    "types": ParametricHawkes.from_params(**NETWORK),
    "delayed types": ParametricHawkes.from_params(**NETWORK, delay=1.0),
}


def history_for(model):
    return Events.from_times([0.5, 2.0, 2.6, 2.9], end=3, types=model.type_names_ and [0, 1, 0, 1])


@pytest.mark.heavy
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("baseline", BASELINES)
@pytest.mark.parametrize("kernel", KERNELS)
def test_residuals_are_unit_exponential(kernel, baseline, method):
    model = known(kernel, baseline, 0.4 * (baseline != "constant"), height=25)
    residuals = model.residuals(model.simulate(20, random_state=0, method=method))
    assert len(residuals) > 300 and stats.kstest(residuals, "expon").pvalue > LEVEL


@pytest.mark.heavy
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["memoryless", "types", "delayed types"])
def test_residuals_of_a_long_run_are_unit_exponential(name, method):
    residuals = MODELS[name].residuals(MODELS[name].simulate(30_000, random_state=0, method=method))
    assert stats.kstest(residuals, "expon").pvalue > LEVEL


@pytest.mark.heavy
@pytest.mark.parametrize("name", MODELS)
def test_clusters_and_thinning_agree_with_each_other_and_the_mean(name):
    model, history = MODELS[name], history_for(MODELS[name])
    both = [model.simulate(12, n_sequences=1500, history=history, random_state=0, method=way) for way in METHODS]
    assert stats.ks_2samp(*(events.n_events for events in both)).pvalue > LEVEL
    assert stats.ks_2samp(*([times[0] for times in events.times if len(times)] for events in both)).pvalue > LEVEL
    inherited = [[np.sum((parents >= 0) & (parents < 4)) for parents in events.parents] for events in both]
    assert stats.ttest_ind(*inherited).pvalue > LEVEL
    counts = np.concatenate([events.n_events for events in both])
    error = counts.std() * np.sqrt(
        1 / len(counts) + (name == "delayed types") / 1000
    )  # that one predicts by simulating
    assert abs(model.predict(both[0][0]).sum() - counts.mean()) < 4 * error


@pytest.mark.heavy
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kernel", ["exponential", "rayleigh", "gamma", "weibull"])
def test_parents_have_the_right_lags_and_numbers_of_children(kernel, method):
    delay = 0.0 if kernel == "exponential" else 0.7
    events = known(kernel, delay=delay).simulate(10_000, random_state=0, method=method)
    times, parents, ratio = events.times[0], events.parents[0], KERNELS[kernel]["branching_ratio"]
    lags = (times - times[parents])[parents >= 0] - delay
    assert stats.kstest(lags, lag_distribution(kernel, KERNELS[kernel]).cdf).pvalue > LEVEL
    sizes = np.bincount(np.minimum(np.bincount(parents[parents >= 0], minlength=len(times)), 4))
    chances = np.append(stats.poisson(ratio).pmf(range(4)), stats.poisson(ratio).sf(3))
    assert stats.chisquare(sizes, len(times) * chances).pvalue > LEVEL


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", MODELS)
def test_a_continuation_is_ordered_and_repeats(name, method):
    model, history = MODELS[name], history_for(MODELS[name])
    events = model.simulate(12, history=history, random_state=0, method=method)
    row = events.row(0)
    assert events == model.simulate(12, history=history, random_state=0, method=method)
    assert (row.start, row.end, row.n_history) == (3, 12, 4) and 3 < row.times[4] and (np.diff(row.times) > 0).all()
    assert (events.parents[0] < 4 + np.arange(events.n_events[0])).all()
    assert model.simulate(3, history=history, method=method).n_events[0] == 0
    assert model.predict(events).sum() > 0


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("delay", [0.0, 0.1])
@pytest.mark.parametrize("changes", [{"branching_ratio": 1.5}, {"branching_ratio": 9.0}, {"rate": 1e30}])
def test_an_explosion_stops_with_an_error(method, delay, changes):
    with pytest.raises(SimulationLimitError, match="limit of 250 events.*max_events"):
        known("exponential", delay=delay, **changes).simulate(1e3, max_events=250, random_state=0, method=method)


def test_the_limit_is_exact_and_does_not_change_the_draw():
    model = known("exponential", branching_ratio=1.2)
    events = model.simulate(14, random_state=0)
    assert model.simulate(14, random_state=0, max_events=events.n_events[0]) == events
    with pytest.raises(SimulationLimitError):
        model.simulate(14, random_state=0, max_events=events.n_events[0] - 1)


@pytest.mark.parametrize("model", [known("gamma", shape=0.5), known(None, "weibull", baseline_shape=0.5)])
def test_thinning_refuses_an_unbounded_intensity(model):
    with pytest.raises(ValueError, match="infinite at zero. Use method='clusters'"):
        model.simulate(5, method="thinning")


@pytest.mark.parametrize("method", METHODS)
def test_a_zero_rate_gives_no_events(method):
    assert known("exponential", rate=0).simulate(5, method=method).n_events[0] == 0


def test_expected_counts_reach_the_stationary_rates():
    window = Events.from_times([[]], end=1e7, types=[[]])
    stationary = np.linalg.solve(np.eye(2) - np.transpose(NETWORK["branching_ratio"]), NETWORK["rate"])
    assert_allclose(MODELS["types"].predict(window), [1e7 * stationary], rtol=1e-6)
    for kernel in "exponential", "rayleigh", "weibull":
        assert_allclose(known(kernel, delay=2).predict(Events.from_times([], end=1e7)), 1e7 * 0.9 / 0.5, rtol=1e-6)
        assert known(kernel, branching_ratio=2).predict(Events.from_times([], end=1e7))[0] == np.inf


@pytest.mark.parametrize("name", ["memoryless", "rising", "types"])
def test_a_forecast_has_the_expected_mean(name):
    model = MODELS[name]
    events = model.simulate(64, random_state=3)
    counts = model.forecast(events.before(60), 4, n_paths=300, random_state=0).paths[0, :, -1]
    assert abs(counts.mean() - model.predict(events.after(60)).sum()) < 4 * stats.sem(counts)
