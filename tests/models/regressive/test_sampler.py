"""The sampler keeps the joint distribution of parameters and data."""

import numpy as np
import pytest
from joint import assert_keeps_prior, joint_z_scores
from reference.regressive import EXAMPLE, draw_prior, envelope, intensity, small_priors
from scipy.special import logit

from hawkes_est import Events, TiedEventsWarning
from hawkes_est.data.rows import Row
from hawkes_est.inference.priors import Gamma, Normal
from hawkes_est.limits import SimulationLimitError
from hawkes_est.models.modulated import timed
from hawkes_est.models.regressive import likelihood
from hawkes_est.models.regressive.conditional import RegressiveState, envelope_of
from hawkes_est.models.regressive.likelihood import gated_process
from hawkes_est.models.regressive.prediction import simulate_gated
from hawkes_est.models.regressive.sampler import RegressiveSampler
from hawkes_est.models.regressive.stimuli import Response, factor_and_shifts
from hawkes_est.process.terms import Feature, Features

WINDOWS = [Row.blank(0.0, 4.0), Row(0.0, 1.0, 3.0, np.array([0.4, 0.8, 0.8]), np.array([1, 0, 1], np.int32), 3)]
WITH_NO_EFFECT = {"strength": Gamma(0.1, 1.5), "self_strength": Gamma(0.1, 2), "null_threshold": 0.001}
AS_IN_THE_PAPER = {
    "strength_is": "jumps",
    "history_scale": Gamma(4, 4),
    "couple_self": True,
    "steepness": 20.0,
    "precision_threshold": 0.25,
    "precision_gain": 10.0,
}
CASES = {
    "flat": ("flat", small_priors()),
    "hierarchical": ("hierarchical", small_priors()),
    "pairs without effect": ("hierarchical", small_priors(**WITH_NO_EFFECT)),
    "soft hierarchy on jumps": ("hierarchical", small_priors(**AS_IN_THE_PAPER)),
}


def as_state(params, strengths):
    arrays = [np.array(params[name], float) for name in ("rates", "decays", "bias", "weights")]
    history = np.array([params["history_scale"], params["history_decay"]])
    weight_steps = np.array([[1.0, 0.3], [2.0, 0.7]])  # so that weights are carried far, less far, or not at all
    steps = np.ones((2, 2)), weight_steps, np.full((2, 3), 0.7), np.full(3, 0.5)
    return RegressiveState(arrays[0], strengths, *arrays[1:], history, *steps, np.zeros(1))


def statistics(state):
    values = {
        "rate": np.log(state.rates),
        "strength": np.sqrt(state.strengths),
        "no effect": 1.0 * (np.abs(state.weights) < 0.01),
        "decay": np.log(state.decays),
        "bias": state.bias,
        "weight": np.arcsinh(state.weights),
        "history_decay": np.log(state.history[1]),
        "scaled weight": np.arcsinh(state.history[0] * np.abs(state.weights)).mean(),
        "coupling": np.sqrt(state.strengths) * np.tanh(np.abs(state.weights)),
        "ridge": np.log(state.rates) * state.bias,
        "carry": np.log(state.history[1]) * np.arcsinh(np.abs(state.weights)).mean(),
    }
    each = {f"{name}{list(at)}": value for name, array in values.items() for at, value in np.ndenumerate(array)}
    return each | {f"mean {name}": array.mean() for name, array in values.items() if np.ndim(array)}


def z_scores(coupling, priors, n_chains, visits=None):
    template = RegressiveSampler(Events(WINDOWS, type_names=(0, 1)), priors, coupling)

    def transition(state, rng):
        try:
            rows = [simulate_gated(template.process(state), window, rng, 10**4) for window in WINDOWS]
        except SimulationLimitError:  # 1 in 2,500 draws of the widest prior; to stay put on given data keeps it too
            return state
        sampler = RegressiveSampler(Events(rows, type_names=(0, 1)), priors, coupling)
        sampler.visits = sampler.visits if visits is None else np.array(visits)
        for _ in range(2):
            sampler.sweep(state, rng, False)
        return state

    def start(rng):
        return as_state(*draw_prior(priors, 2, coupling, rng))

    return joint_z_scores(start, transition, statistics, n_chains=n_chains, n_steps=10, seed=0)


@pytest.mark.heavy
@pytest.mark.parametrize("case", CASES)
def test_the_joint_distribution_is_kept(case):
    scores = z_scores(*CASES[case], n_chains=400)
    print(f"largest of {len(scores)} z-scores: {max(map(abs, scores.values())):.2f}")
    assert_keeps_prior(scores)


@pytest.mark.heavy
@pytest.mark.parametrize("case", ["hierarchical", "pairs without effect"])
def test_the_metropolis_moves_keep_it_on_their_own(monkeypatch, case):
    """On so few events the conjugate draws could hide an error in these moves. Here every pair leaps."""
    monkeypatch.setattr("hawkes_est.models.regressive.sampler.conjugate_updates", lambda *args: None)
    assert_keeps_prior(z_scores(*CASES[case], n_chains=400, visits=[[7.0, 1.7], [2.5, 2.0]]))


STIMULUS = {"time": [0, 1.2, 2.7], "light": [0.0, 1.0, 0.0]}
LAGGED = Features("feature_coef", (Feature("light", False), Feature("light", False, lag=0.5)), (1.0, 1.0))


def z_scores_with_stimuli(n_chains):
    """Two copies of a stimulus that overlap, and a decay for each target."""
    priors = small_priors(
        rates=Gamma(6, 2), feature_coef=[Normal(1.5, 1), Normal(0, 1)], feature_scale=[1.0, 0.7], bias=Normal(-0.5, 1)
    )
    blank = Events(WINDOWS, type_names=(0, 1)).with_covariates(STIMULUS, time="time")
    futures = [timed([LAGGED], row, row.start) for row in blank]

    def sampler_for(events):
        return RegressiveSampler(events, priors, "hierarchical", None, Response(LAGGED, events), False)

    template = sampler_for(blank)

    def start(rng):
        state = as_state(*draw_prior(priors, 2, "hierarchical", rng))
        history, coefs = np.append(state.history, rng.gamma(4, 1 / 3)), rng.normal([1.5, 0], [[1.0], [0.7]])
        return state._replace(history=history, history_steps=np.full(6, 0.5), coefs=coefs)

    def transition(state, rng):
        process, params = template.process(state), {"feature_coef": state.coefs}
        rows = [
            simulate_gated(process, own.events.row(0), rng, 10**4, *factor_and_shifts(own, params)) for own in futures
        ]
        sampler = sampler_for(blank.with_rows(rows))
        sampler.visits = np.full((2, 2), 2.0)  # so that every pair may swap its jump for a weight
        for _ in range(2):
            sampler.sweep(state, rng, False)
        return state

    def all_statistics(state):
        values = {f"coef{at}": value for at, value in np.ndenumerate(state.coefs)}
        values |= {f"coefs by bias {n}": np.tanh(state.coefs[n].sum() * state.bias[n]) for n in range(2)}
        decays = np.log(state.history[1:])
        return statistics(state) | values | {"second decay": decays[1], "both decays": decays.prod()}

    return joint_z_scores(start, transition, all_statistics, n_chains=n_chains, n_steps=10, seed=0)


@pytest.mark.heavy
@pytest.mark.parametrize("conjugate", [True, False])
def test_it_is_kept_with_stimuli_and_a_decay_for_each_target(monkeypatch, conjugate):
    if not conjugate:
        monkeypatch.setattr("hawkes_est.models.regressive.sampler.conjugate_updates", lambda *args: None)
    assert_keeps_prior(z_scores_with_stimuli(400))


@pytest.mark.heavy
def test_a_planted_bug_in_the_stimuli_is_seen(monkeypatch):
    """The latent events are drawn as if the stimuli were half as strong."""
    right = likelihood.add_shifts
    monkeypatch.setattr(likelihood, "add_shifts", lambda inputs, points, shifts: right(inputs, points, shifts / 2))
    with pytest.raises(AssertionError):
        assert_keeps_prior(z_scores_with_stimuli(150))


def test_the_sampler_sees_ties_and_history_as_the_likelihood_does():
    with pytest.warns(TiedEventsWarning):
        events = Events.from_times([0, 0, 1, 1, 1, 2.5, 3], types=[0, 1, 0, 0, 1, 1, 0], end=3)
    events = Events.concat([events, events.after(1)])
    sampler = RegressiveSampler(events, small_priors(strength_is="jumps"), "flat")
    state = as_state(EXAMPLE, gated_process(EXAMPLE).jumps)
    designs = np.split(sampler.design(state, sampler.seen), sampler.seen.offsets[1:2], axis=1)
    for target in (0, 1):
        values = envelope_of(sampler.timeline, sampler.trains, sampler.seen, state, 0.0, target).values
        inputs = np.append(state.weights[:, target], state.bias[target]) @ designs[target]
        at = np.concatenate([times[types == target] for times, types in zip(events.times, events.types, strict=True)])
        row = events.row(0)
        exact = np.array([[f(EXAMPLE, row.times, row.types, t, target) for t in at] for f in (envelope, intensity)])
        np.testing.assert_allclose(values, exact[0], rtol=1e-10)
        np.testing.assert_allclose(inputs, logit(exact[1] / exact[0]), atol=1e-9)
