"""Scores, curves, effects and simulations of a known model, against direct sums and quadrature."""

import numpy as np
import pytest
from reference import regressive as reference
from reference.regressive import EXAMPLE, RIVALS
from scipy import stats
from scipy.special import expit

from hawkes_est import (
    Events,
    MutuallyRegressiveHawkes,
    ParametricHawkes,
    SimulationLimitError,
    TiedEventsWarning,
    limits,
)

known = MutuallyRegressiveHawkes.from_params
EVENTS = Events.from_times([0.5, 1.1, 1.3, 2.9, 3.4], types=[0, 1, 0, 0, 1], end=4)


def test_the_reference_value():
    assert known(**EXAMPLE).score(EVENTS) == pytest.approx(-10.0222554, abs=1e-7)
    assert reference.log_likelihood(EXAMPLE, EVENTS.row(0)) == pytest.approx(-10.0222554, abs=1e-7)


def test_an_open_gate_gives_the_linear_model():
    linear = ParametricHawkes.from_params(
        rate=EXAMPLE["rates"], branching_ratio=np.divide(EXAMPLE["jumps"], EXAMPLE["decays"]), decay=EXAMPLE["decays"]
    )
    gated, events = known(**EXAMPLE | {"weights": 0, "bias": 40}), linear.simulate(100, random_state=0).split(3)
    for verb in ("score_samples", "residuals", "background_proba"):
        np.testing.assert_allclose(getattr(gated, verb)(events), getattr(linear, verb)(events), rtol=1e-8)


@pytest.mark.parametrize("seed", range(12))
def test_the_quadrature_keeps_its_stated_error(seed):
    """Decays span five powers of ten, and weights of either sign reach the thousands."""
    rng = np.random.default_rng(seed)
    params = {
        "rates": rng.uniform(0.1, 1, 2),
        "decays": 10 ** rng.uniform(-2, 3, (2, 2)),
        "bias": rng.normal(2, 6, 2),
        "weights": rng.choice([-1, 1], (2, 2)) * 10 ** rng.uniform(-1, 3.5, (2, 2)),
        "history_scale": 1.0,
        "history_decay": 10 ** rng.uniform(-0.5, 2),
    }
    params["jumps"] = params["decays"] * rng.random((2, 2))
    events = Events.from_times(np.sort(rng.uniform(0, 30, 4)), types=[0, 1, 1, 0], end=30)
    times, types = events.flat.times, events.flat.types
    starts = [0, 0, times[1], times[0]]
    exact = [reference.integral(params, times, types, *piece) for piece in zip(starts, times, types, strict=True)]
    envelope = known(**params | {"weights": 0, "bias": 40}).residuals(events)
    assert np.max(np.abs(known(**params).residuals(events) - exact) / envelope) < 1e-8


def test_ties_history_and_empty_rows():
    with pytest.warns(TiedEventsWarning):
        events = Events.from_times([[0, 1, 1, 1, 2.5, 3], []], types=[[1, 0, 0, 1, 1, 0], []], end=3)
    events = Events.concat([events, events.after(1), events.after(2)])
    exact = [reference.log_likelihood(EXAMPLE, row) for row in events.rows()]
    np.testing.assert_allclose(known(**EXAMPLE).score_samples(events), exact, atol=1e-8)
    assert known(**EXAMPLE).residuals(events[0])[2] == 0


def test_intensity_and_background():
    model, times, types, at = known(**EXAMPLE), EVENTS.flat.times, EVENTS.flat.types, [3.0, 0.0, 1.1, 9.0]
    exact = [[reference.intensity(EXAMPLE, times, types, t, target) for target in (0, 1)] for t in at]
    np.testing.assert_allclose(model.intensity(EVENTS, at), exact, rtol=1e-10)
    envelopes = [reference.envelope(EXAMPLE, times, types, *event) for event in zip(times, types, strict=True)]
    np.testing.assert_allclose(model.background_proba(EVENTS), np.take(EXAMPLE["rates"], types) / envelopes)


def test_an_impossible_event_scores_minus_infinity():
    assert known(**EXAMPLE | {"rates": [0, 1]}).score(EVENTS) == -np.inf


@pytest.mark.parametrize(("params", "end"), [(EXAMPLE, 60), (RIVALS, 2000)])
def test_an_effect_is_the_change_in_the_expected_count(params, end):
    for line in known(**params).interactions().itertuples():
        after = reference.integral(params, np.zeros(1), np.array([line.source]), 0, end, line.target)
        quiet = params["rates"][line.target] * expit(params["bias"][line.target]) * end
        assert line.effect == pytest.approx(after - quiet, rel=2e-3)
        assert (line.p_excites, line.p_inhibits) == (after - quiet > 0.01, after - quiet < -0.01)


@pytest.mark.heavy
@pytest.mark.parametrize(("params", "end"), [(EXAMPLE, 3e4), (RIVALS, 2e6)])
def test_simulated_residuals_and_parents(params, end):
    model = known(**params)
    events = model.simulate(end, random_state=0)
    assert stats.kstest(model.residuals(events), "expon").pvalue > 0.001
    chances, parents = model.background_proba(events), events.parents[0]
    assert abs(np.sum(parents < 0) - chances.sum()) < 4 * np.sqrt(np.sum(chances * (1 - chances)))
    assert (parents < np.arange(len(parents))).all()


@pytest.mark.heavy
def test_a_history_excites_and_inhibits_the_future():
    model, past, n = known(**EXAMPLE), EVENTS.before(1.4), 5000
    futures = model.simulate(2.4, history=past, n_sequences=n, random_state=0)
    quiet = np.exp(reference.log_likelihood(EXAMPLE, EVENTS.before(2.4).after(1.4).row(0)))
    assert stats.binomtest(int(np.sum(futures.n_events == 0)), n, quiet).pvalue > 0.001


def test_parents_have_the_type_that_excites():
    model = known(rates=[1, 0], jumps=[[0, 3], [0, 0]], decays=1, bias=1, weights=-0.1, history_decay=1)
    future = model.simulate(30, history=EVENTS, random_state=0)
    row, parents = future.row(0), future.parents[0]
    children = row.types[row.n_history :] == 1
    assert children.sum() > 10 and (parents[~children] == -1).all() and (parents[children] >= 0).all()
    assert (row.types[parents[children]] == 0).all()


def test_runaway_simulations_stop(monkeypatch):
    explosive = {"rates": 1, "jumps": 3, "decays": 1, "bias": 5, "weights": 0, "history_decay": 1}
    with pytest.raises(SimulationLimitError, match="500 events"):
        known(**explosive).simulate(100, random_state=0, max_events=500)
    monkeypatch.setattr(limits, "MAX_SIMULATED", 1000)
    with pytest.raises(SimulationLimitError, match="2,000 candidate"):
        known(**explosive | {"jumps": 1e12, "weights": -1e3}).simulate(100, random_state=0)
