"""Forecasts hold their draws to the likelihood, and survive paths that run away."""

import numpy as np
import pytest
from scipy import integrate

from hawkes_est import (
    Events,
    GutenbergRichter,
    NPBHawkes,
    ParametricHawkes,
    SimulationLimitError,
)
from hawkes_est.evaluation.comparison import pointwise_scores
from hawkes_est.inference import draws
from hawkes_est.inference.binding import bind
from hawkes_est.inference.objective import Constraints, Objective

pytestmark = [pytest.mark.heavy, pytest.mark.filterwarnings("ignore::UserWarning")]
RARE = ParametricHawkes.from_params(rate=[0.5, 0.03], branching_ratio=[[0.3, 0.3], [0, 0.3]], decay=0.5)


@pytest.mark.parametrize("arguments, seed", [({"cycles": [7]}, 9), ({"baseline": "weibull"}, 3)])
def test_a_rare_type_does_not_explode(arguments, seed):
    events = RARE.simulate(168, random_state=seed).bin(1)
    model = ParametricHawkes(**arguments, random_state=0).fit(events)
    assert model.forecast(events, 14).mean[0, -1] == pytest.approx(RARE.forecast(events, 14).mean[0, -1], rel=0.4)
    assert ("cycle_coef" in model.undetermined_) == ("cycles" in arguments)


def test_nothing_jumps_as_the_ratio_passes_one():
    uppers = []
    for last in 4, 5:
        events = Events.from_counts([5] * 29 + [last]).after(20)
        model = ParametricHawkes("gamma", fixed={"shape": 7, "scale": 8 / 7, "rate": 1e-9}, random_state=0).fit(events)
        uppers.append(model.forecast(events, 56).quantiles(0.975)[0, -1])
    assert 550 < uppers[0] < uppers[1] < 1.3 * uppers[0]


def test_the_short_chain_agrees_with_quadrature(monkeypatch):
    """Its prior for the ratio is a unit exponential, which reaches past one."""
    monkeypatch.setattr(draws, "_N_KEPT", 4000)
    events, fixed = Events.from_times([1.0, 1.2, 1.3, 4.0, 4.1], end=5), {"rate": 0.3, "decay": 2.0}
    model = ParametricHawkes(fixed=fixed).fit(events)
    ratios = draws.short_chain(Objective(bind(model.form_, events), Constraints(fixed)), model.params_)[:, 1]
    grid = np.linspace(0, 6, 200)
    density = np.exp([ParametricHawkes.from_params(branching_ratio=own, **fixed).score(events) - own for own in grid])
    assert ratios.mean() == pytest.approx(integrate.simpson(grid * density) / integrate.simpson(density), abs=0.04)


@pytest.mark.parametrize("options", [{}, {"marks": {"mag": GutenbergRichter(1, 2)}}])
def test_runaway_paths_are_stopped_and_counted(options):
    """A single event's family dies out with the chance that solves q = exp(ratio * (q - 1))."""
    model = ParametricHawkes.from_params(baseline=None, branching_ratio=1.2, decay=1.0, random_state=0)
    with pytest.warns(UserWarning, match="ran away"):
        forecast = model.forecast([0.0], 200, n_paths=300, **options)
    assert forecast.runaway_share[0] == pytest.approx(1 - 0.686, abs=0.08)
    assert forecast.paths[forecast.stopped, -1].min() >= 10_000 > 10 > forecast.quantiles(0.5)[0, -1]
    assert "runaway_share" in forecast.summary() and "at least" in repr(forecast)
    assert "forecast median" in forecast.plot().get_legend_handles_labels()[1]
    with pytest.raises(SimulationLimitError):
        model.forecast([0.0], 200, max_events=10_000, **options)


def test_every_route_survives_an_explosion():
    exploding, times = ParametricHawkes.from_params(rate=1, branching_ratio=2.0, decay=1.0), [1.0, 2.0]
    forecasts = [
        exploding.forecast(times, 100, n_paths=20),
        exploding.forecast(Events.from_counts([1, 2]), 100, n_paths=20),
        NPBHawkes.from_params(rate=1, branching_ratio=2.0, decay=1.0).forecast(times, 100, n_paths=20),
    ]
    for forecast in forecasts:
        assert forecast.runaway_share[0] == 1 and (np.diff(forecast.paths) >= 0).all()


def test_predict_warns_of_a_supercritical_fit():
    events = ParametricHawkes.from_params(rate=1, branching_ratio=1.5, decay=1).simulate(10, random_state=0)
    model = ParametricHawkes(fixed={"decay": 1}).fit(events)
    with pytest.warns(UserWarning, match="supercritical"):
        model.predict(events)


def test_a_failed_smoothing_is_unreliable():
    rng = np.random.default_rng(0)
    for values in rng.normal(0, 1000, (200, 3)), -1.0 * (rng.random((200, 3)) < 0.5):
        scores = pointwise_scores(values, np.zeros(3))
        assert np.isfinite(scores["LOO"]).all() and (scores["k"] > 0.7).all()
