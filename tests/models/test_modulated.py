"""The factor on the background of the three samplers that share it, against slow references and its own simulations."""

import numpy as np
import pandas as pd
import pytest
from joint import assert_keeps_prior, joint_z_scores
from reference import mmhp, regressive
from reference.disturbed import disturbed
from reference.mixed import stepped_wave
from scipy import integrate, stats

from hawkes_est import Events, MMHPClassifier, MutuallyRegressiveHawkes, NPBHawkes, load
from hawkes_est.inference.factors import FactorBlock, FactorState
from hawkes_est.inference.moves import new_walk
from hawkes_est.inference.priors import Gamma, LogNormal, Normal
from hawkes_est.models.mmhp.parameters import draw_prior
from hawkes_est.models.mmhp.priors import mmhp_priors
from hawkes_est.models.mmhp.sampler import MMHPSampler
from hawkes_est.models.npb.erlang_moves import ErlangState
from hawkes_est.models.npb.moves import ParametricKernelState
from hawkes_est.models.npb.sampler import NPBSampler, NPBState
from hawkes_est.models.regressive.conditional import RegressiveState
from hawkes_est.models.regressive.sampler import RegressiveSampler

pytestmark = [pytest.mark.heavy, pytest.mark.filterwarnings("ignore::UserWarning")]
PERIOD, CHANGE, END = 3.5, 1.7, 4.0
FORM = {"cycles": [PERIOD], "background_features": ["dose"]}
COEFS = {"cycle_coef": [0.8, -0.5], "background_coef": [0.6]}
TIMES, TYPES = np.array([0.5, 1.1, 1.3, 2.9, 3.4]), np.array([0, 1, 0, 0, 1])
EDGES = np.unique([*np.arange(0, END, PERIOD / 28), CHANGE, END, *TIMES])
KNOWN = {
    "npb": (NPBHawkes, {"rate": 0.7, "branching_ratio": 0.4, "decay": 2.0}),
    "two states": (MMHPClassifier, mmhp.two_states()),
    "three states": (MMHPClassifier, mmhp.THREE_STATES),
    "regressive": (MutuallyRegressiveHawkes, regressive.EXAMPLE),
}


def factor(time):
    return np.exp(stepped_wave(time, PERIOD, COEFS["cycle_coef"]) + 0.6 * (time >= CHANGE))


def dosed(events):
    return events.with_covariates(pd.DataFrame({"day": [0, CHANGE, 1e6], "dose": [0.0, 1.0, 1.0]}), time="day")


def known(name):
    estimator, params = KNOWN[name]
    return estimator.from_params(**params, **FORM, **COEFS)


def slow_log_likelihood(name):
    params, pieces, total = KNOWN[name][1], list(zip(EDGES[:-1], EDGES[1:], strict=True)), 0.0
    if "states" in name:
        p = np.array(params["start_proba"])
        for left, right in pieces:
            own = params | {"rates": factor((left + right) / 2) * np.array(params["rates"])}
            p = p @ mmhp.gap_matrix(own, TIMES[left >= TIMES], left, right)
            own["rates"] = factor(right) * np.array(params["rates"])
            p = p * mmhp.intensities(own, TIMES[right > TIMES], right) if right in TIMES else p
        return np.log(p.sum())

    def intensity(time, target):
        if name == "npb":
            return 0.7 * factor(time) + 0.8 * np.exp(-2 * (time - TIMES[time > TIMES])).sum()
        own = params | {"rates": factor(time) * np.array(params["rates"])}
        return regressive.intensity(own, TIMES, TYPES, time, target)

    for target in range(1 if name == "npb" else 2):
        total -= sum(integrate.quad(intensity, *piece, args=(target,))[0] for piece in pieces)
    return total + sum(map(np.log, map(intensity, TIMES, TYPES)))


@pytest.mark.parametrize("name", KNOWN)
def test_the_likelihood_matches_a_slow_one_and_adds_up_across_a_cut(name):
    events = dosed(Events.from_times(TIMES, types=TYPES if name == "regressive" else None, end=END))
    parts = Events.concat([events, events.before(1.2), events.after(1.2)])
    whole, first, second = known(name).score_samples(parts)
    np.testing.assert_allclose([whole, first + second], slow_log_likelihood(name), atol=1e-6)


@pytest.mark.parametrize("name", KNOWN)
def test_simulations_residuals_and_intensities_agree(name):
    model = known(name)
    events = model.simulate(1500, history=dosed(Events.from_times([], end=0)), random_state=0)
    assert stats.kstest(model.residuals(events), "expon").pvalue > 0.001
    at = np.arange(0.0005, 20, 0.001)
    start = events.before(20)
    integral = model.intensity(start, at).sum() * 0.001
    logs = np.log(model.intensity(start, start.times[0]))
    logs = logs[np.arange(len(logs)), start.flat.types] if name == "regressive" else logs
    assert model.score(start) == pytest.approx(logs.sum() - integral, abs=0.1)


@pytest.mark.parametrize("estimator", [NPBHawkes, MMHPClassifier, MutuallyRegressiveHawkes])
@pytest.mark.parametrize("disturbance", ["sharp cycle", "unequal rows"])
def test_what_was_found_is_saved_and_goes_on(estimator, disturbance, tmp_path):
    events = disturbed(disturbance, 0.0, 300, np.random.default_rng(0))
    model = estimator(n_chains=1, n_warmup=10, n_draws=10, random_state=0).fit(events)
    model.save(tmp_path / "model.hawkes")
    loaded = load(tmp_path / "model.hawkes")
    assert model.form_ and (loaded.form_, loaded.score(events)) == (model.form_, model.score(events))
    later = [own.set_params(warm_start=True).fit(events).params_[model.form_[0].name] for own in (model, loaded)]
    np.testing.assert_equal(*later)


def test_a_factor_is_shared_under_partial_pooling_and_found_at_the_mode():
    events = disturbed("sharp cycle", 0.0, 300, np.random.default_rng(0), n_rows=4)
    pooled = MMHPClassifier(pooling="partial", n_chains=1, n_warmup=20, n_draws=20, random_state=0).fit(events[:3])
    for model in pooled, MMHPClassifier(method="map", random_state=0).fit(events):
        assert model.params_["cycle_coef"].min() < -2 and np.isfinite(model.score(events))
        night, day = model.intensity(events[3], [10.1, 10.5])
        assert day > 5 * night


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"pooling": "some"}, "pooling"),
        ({"background_features": ["rain"]}, "carry only"),
        ({"cycles": [2], "priors": {"cycle_coef": Gamma(1, 1)}}, "must be a Normal"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        NPBHawkes(**arguments).fit(dosed(Events.from_times(TIMES, end=END)))
    with pytest.raises(ValueError, match="needs cycle_coef"):
        NPBHawkes.from_params(**KNOWN["npb"][1], cycles=[2])


# ---------------------------------------------------------------- the joint distribution, with a cycle and a covariate
BLANK = dosed(Events.from_times([[], []], end=[0, 0]))
TERMS = known("npb").form_
COEF_PRIORS = {"cycle_coef": [Normal(0.3, 0.5)] * 2, "background_coef": [Normal(-0.2, 0.4)]}
ERLANG = {"background_scale": Gamma(6, 5), "background_spacing": Gamma(6, 5), "background_precision": Gamma(3, 3)}


class NPBChain:
    priors = {"branching_ratio": Gamma(5, 18), "decay": Gamma(3, 3)}

    def __init__(self, background):
        self.priors = self.priors | background

    def draw_prior(self, rng):
        own = {name: rng.gamma(prior.shape, 1 / prior.rate) for name, prior in self.priors.items() if name[-1] != "s"}
        position = np.log([1.0, own["branching_ratio"], own["decay"]])
        offspring = ParametricKernelState(position, new_walk(position, 0.4))
        if "rate" in own:
            return NPBState(np.array([own["rate"]]), offspring)
        scale, spacing, precision = (own[name] for name in ERLANG)
        weights = np.maximum(rng.gamma(precision * scale / spacing, 1 / precision, 5), 1e-100)
        return NPBState(ErlangState(weights, np.array([scale, spacing, precision, 0.0])), offspring)

    def sampler(self, events, block):
        return NPBSampler(events.flat, self.priors, 0.0, None, block)

    def model(self, draw, coefs):
        names = "rate", "background_weights", "background_scale", "branching_ratio", "decay"
        return NPBHawkes.from_params(**{name: draw[name] for name in names if name in draw}, **FORM, **coefs)


class MMHPChain:
    windows = Events.from_times([[], []], end=END)
    priors = mmhp_priors(
        {"top_rate": Gamma(6, 3), "decays": LogNormal(1, 0.4), "switching": Gamma(3, 6)}, windows, False
    )

    def __init__(self):
        self.blank, rng = self.sampler(self.windows, None), np.random.default_rng(1)
        self.supply = iter(draw_prior(rng, self.priors, self.blank.data.layout, np.ones(5000)))

    def draw_prior(self, rng):
        return self.blank.state_at(next(self.supply)[None], np.empty(0))

    def sampler(self, events, block):
        return MMHPSampler(events, self.priors, 2, "hawkes", block=block)

    def model(self, draw, coefs):
        return MMHPClassifier.from_params(**draw, **FORM, **coefs)


class RegressiveChain:
    priors = regressive.small_priors()

    def draw_prior(self, rng):
        params, strengths = regressive.draw_prior(self.priors, 1, "flat", rng)
        rates, *others = (np.array(params[name], float) for name in ("rates", "decays", "bias", "weights"))
        history = np.array([params["history_scale"], params["history_decay"]])
        steps = np.ones((1, 1)), np.ones((1, 1)), np.full((1, 3), 0.7), np.full(3, 0.5)
        return RegressiveState(rates, strengths, *others, history, *steps, np.zeros(1))

    def sampler(self, events, block):
        sampler = RegressiveSampler(events, self.priors, "flat", block)
        sampler.sweeps_per_draw = 2
        return sampler

    def model(self, draw, coefs):
        own = {name: value for name, value in draw.items() if name not in ("baseline", "effects")}
        return MutuallyRegressiveHawkes.from_params(**own, **FORM, **coefs)


CHAINS = {
    "npb, constant": lambda: NPBChain({"rate": Gamma(6, 4)}),
    "npb, erlang": lambda: NPBChain(ERLANG | {"background_components": 5}),
    "mmhp": MMHPChain,
    "regressive": RegressiveChain,
}


def joint_scores(chain):
    plain = chain.sampler(Events.from_times([[], []], end=END), None)

    def transition(point, rng):
        state, x = point
        model = chain.model(plain.draw(state), {"cycle_coef": x[:2], "background_coef": x[2:]})
        events = model.simulate(END, history=BLANK, random_state=rng)
        block = FactorBlock(TERMS, events, COEF_PRIORS)
        state = state._replace(factor=FactorState(x.copy(), new_walk(block.centre, block.covariance)))
        state = chain.sampler(events, block).step(state, rng, False)
        return state._replace(factor=None), state.factor.x

    def statistics(point):
        draw, x = plain.draw(point[0]), point[1]
        names = "rate", "rates", "background_weights", "branching_ratio", "decay", "decays", "jumps"
        found = {name: np.log(np.sum(draw[name]) + 0.01) for name in names if name in draw}
        level = next(iter(found.values()))
        return found | {f"coefficient {k}": value for k, value in enumerate(x)} | {"with the level": x[2] * level}

    def start(rng):
        return chain.draw_prior(rng), rng.normal([0.3, 0.3, -0.2], [0.5, 0.5, 0.4])

    return joint_z_scores(start, transition, statistics, n_chains=200, n_steps=8, seed=0)


@pytest.mark.parametrize("name", CHAINS)
def test_the_joint_distribution_is_kept(name):
    assert_keeps_prior(joint_scores(CHAINS[name]()))


@pytest.mark.slow
@pytest.mark.parametrize("name", CHAINS)
def test_a_sampler_that_ignores_the_factor_elsewhere_is_caught(name, monkeypatch):
    monkeypatch.setattr(FactorBlock, "factors", lambda block, x: np.ones(len(block.design.patterns)))
    with pytest.raises(AssertionError, match="standard errors"):
        assert_keeps_prior(joint_scores(CHAINS[name]()))
