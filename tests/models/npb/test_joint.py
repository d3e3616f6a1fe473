"""Each sampler keeps the joint distribution of parameters and data, over two rows of which one has a history."""

import numpy as np
import pytest
from joint import assert_keeps_prior, joint_z_scores
from reference.npb import draw_params, simulate

from hawkes_est.data.rows import Row, pack
from hawkes_est.inference.moves import new_walk
from hawkes_est.inference.priors import Beta, Gamma, Lomax
from hawkes_est.models.npb import erlang_moves, uniform_moves
from hawkes_est.models.npb.erlang_moves import ErlangState, Plan
from hawkes_est.models.npb.moves import ParametricKernelState
from hawkes_est.models.npb.sampler import NPBSampler, NPBState
from hawkes_est.models.npb.uniform_moves import UniformState

WIDTHS = {"width_shape": Gamma(4, 4), "width_scale": Gamma(3, 3), "offspring_components": 6}
BACKGROUNDS = {
    "constant": {"rate": Gamma(3, 4)},
    "erlang": {
        "background_scale": Lomax(6, 6),
        "background_spacing": Gamma(6, 5),
        "background_precision": Gamma(3, 3),
        "background_components": 6,
    },
}
ERLANG = {"offspring_scale": Gamma(3, 4), "offspring_reach": Gamma(3, 1.5), "offspring_components": 6}
OFFSPRING = {
    "erlang": ERLANG,
    "ladder": ERLANG | {"offspring_ladder": (0.1, 0.5, 2.5)},
    "dirichlet": WIDTHS | {"concentration": Gamma(4, 2)},
    "geometric": WIDTHS | {"weight_ratio": Beta(4, 3)},
    "exponential": {"decay": Gamma(3, 3)},
    "power": {"shape": Gamma(3, 3), "scale": Gamma(3, 3)},
}
RATIO = Gamma(5, 18)  # almost never explosive
WINDOWS = [(np.empty(0), 0.0, 6.0), (np.array([0.5, 1.8]), 2.0, 5.0)]


def as_state(params):
    def numbers(*names):
        return [params[name] for name in names if name in params]

    if "rate" in params:
        background = np.array(numbers("rate"))
    else:
        hyper = numbers("background_scale", "background_spacing", "background_precision")
        background = ErlangState(np.maximum(params["background_weights"], 1e-100), np.array([*hyper, 0.0]))
    if "offspring_weights" not in params:
        position = np.log([1.0, *numbers("branching_ratio", "decay", "shape", "scale")])
        return NPBState(background, ParametricKernelState(position, new_walk(position, 0.4)))
    weights = np.maximum(params["branching_ratio"] * params["offspring_weights"], 1e-100)
    if "offspring_scale" in params:
        hyper = [*numbers("offspring_scale", "offspring_reach"), RATIO.rate, RATIO.shape]
        if "ladder_weights" in params:
            shares = params["ladder_weights"]
            weights = np.maximum(np.append(params["branching_ratio"] * shares, (1 - shares.sum()) * weights), 1e-100)
            hyper[-1] /= 2
        return NPBState(background, ErlangState(weights, np.array(hyper)))
    hyper = numbers("width_shape", "width_scale", "concentration", "weight_ratio")
    return NPBState(background, UniformState(weights, np.log(params["offspring_widths"]), np.array(hyper)))


def statistics(params):
    found = {name: np.log(value) for name, value in params.items() if np.ndim(value) == 0}
    if "background_weights" in params:
        weights = params["background_weights"]
        found |= {"first immigrants": np.log1p(weights[0]), "all immigrants": np.log1p(weights.sum())}
    if "offspring_weights" in params:
        weights = params["offspring_weights"]
        found |= {"first weight": weights[0], "second weight": weights[1], "last weight": weights[-1]}
        found |= {"unevenness": weights @ weights, "light weights": np.mean(weights < 0.01)}
    if "ladder_weights" in params:
        shares = params["ladder_weights"]
        found |= {"first rung": shares[0], "last rung": shares[-1], "all rungs": shares.sum()}
    if "offspring_widths" in params:
        short = 1 / (1 + params["offspring_widths"])
        found |= {"first width": short[0], "mean width": weights @ short}
    return found


def z_scores(background, offspring, n_chains=200, n_steps=7):
    priors = {"branching_ratio": RATIO} | BACKGROUNDS[background] | OFFSPRING[offspring]

    def transition(params, rng):
        rows = []
        for history, start, end in WINDOWS:
            times = np.append(history, simulate(params, history, start, end, rng)[0])
            rows.append(Row(0.0, start, end, times, np.zeros(len(times), np.int32), len(history)))
        sampler = NPBSampler(pack(rows), priors, origin=0.0)
        draw = sampler.draw(sampler.step(as_state(params), rng, False))
        return {name: draw[name] for name in params}

    return joint_z_scores(
        lambda rng: draw_params(priors, rng), transition, statistics, n_chains=n_chains, n_steps=n_steps, seed=0
    )


PAIRS = [("constant", name) for name in OFFSPRING] + [("erlang", name) for name in ("ladder", "dirichlet", "power")]


@pytest.mark.heavy
@pytest.mark.parametrize(("background", "offspring"), PAIRS)
def test_sweeps_keep_the_joint_distribution(background, offspring):
    assert_keeps_prior(z_scores(background, offspring))


@pytest.mark.heavy
@pytest.mark.parametrize(("offspring", "kind"), [("dirichlet", "sticks"), ("geometric", "ranks")])
def test_the_moves_without_parents_keep_it_on_their_own(offspring, kind, monkeypatch):
    """On so few events the conjugate draws would hide an error in these moves, which do the work on real data."""
    move_widths, move_weights, found = uniform_moves.move_widths, getattr(uniform_moves, f"move_{kind}"), {}

    def move_and_note_the_order(*args):
        result = move_weights(*args)
        found["order"] = result if kind == "ranks" else np.argsort(result, kind="stable")
        return result

    def only_reorder(rng, priors, state, counts, ratio):
        state.weights[:] = state.weights[found["order"]]

    monkeypatch.setattr(uniform_moves, "move_widths", lambda *args: [move_widths(*args) for _ in range(20)])
    monkeypatch.setattr(uniform_moves, f"move_{kind}", move_and_note_the_order)
    monkeypatch.setattr(uniform_moves, "draw_sticks" if kind == "sticks" else "draw_geometric_weights", only_reorder)
    assert_keeps_prior(z_scores("constant", offspring, n_chains=400, n_steps=12))


# The background, the plans of the excitation and the background, and the number of chains.
# Most moves of a pair draw from the prior, which dilutes an error in the rest.
ERLANG_MOVES = {
    "scale": ("erlang", Plan(scale=2), Plan(scale=2), 400),
    "pairs": ("constant", Plan(pairs=20), Plan(), 2000),
    "rungs": ("constant", Plan(rungs=1), Plan(), 1000),
    "singles": ("erlang", Plan(singles=1), Plan(), 400),
    "base_scale": ("erlang", Plan(base_scale=1), Plan(), 400),
    "precision": ("erlang", Plan(), Plan(precision=4), 400),
}


@pytest.mark.heavy
@pytest.mark.parametrize("name", ERLANG_MOVES)
def test_each_erlang_move_keeps_it_on_its_own(name, monkeypatch):
    background, excitation_plan, background_plan, n_chains = ERLANG_MOVES[name]
    monkeypatch.setattr(erlang_moves, "EXCITATION_PLAN", excitation_plan)
    monkeypatch.setattr(erlang_moves, "BACKGROUND_PLAN", background_plan)
    assert_keeps_prior(z_scores(background, "ladder", n_chains=n_chains, n_steps=12))
