"""The sampler, against the joint distribution, importance sampling and the emails' reference posterior."""

import numpy as np
import pytest
from joint import assert_keeps_prior, joint_z_scores
from scipy import stats

from hawkes_est import Events, MMHPClassifier, ParametricHawkes, datasets
from hawkes_est.data.rows import Row
from hawkes_est.inference.moves import Modes, StudentMixture
from hawkes_est.inference.priors import Beta, Gamma, LogNormal, Uniform
from hawkes_est.models.mmhp import sampler as module
from hawkes_est.models.mmhp.likelihood import as_params
from hawkes_est.models.mmhp.parameters import draw_entry, draw_prior, params_at
from hawkes_est.models.mmhp.prediction import history_rows, simulate_mmhp
from hawkes_est.models.mmhp.priors import mmhp_priors
from hawkes_est.models.modulated import Timed

pytestmark = pytest.mark.heavy
BLANK = Events.from_times([[]] * 4, end=[2.0, 0.3, 5.0, 1.0])
NO_HISTORY = history_rows(Timed(BLANK[0]))
PRIORS = {"top_rate": Gamma(6, 3), "decays": LogNormal(1, 0.4), "switching": Gamma(3, 6), "spread": Gamma(4, 8)}


def joint_scores(n_states, emission, overrides, groups, n_chains, modes=None):
    priors = mmhp_priors(PRIORS | overrides, BLANK, groups is not None)
    blank = module.MMHPSampler(BLANK, priors, n_states, emission, groups=groups)
    layout, owners = blank.data.layout, np.zeros(len(BLANK), int) if groups is None else groups
    rng, size, pooled = np.random.default_rng(1), 11 * n_chains, slice(n_states, n_states + blank.n_pooled)
    x = draw_prior(rng, priors, layout, np.ones(size * (owners.max() + 1))).reshape(size, -1, len(layout.lines))
    means, spreads = x[:, 0, pooled].copy(), draw_entry(rng, priors["spread"], size * blank.n_pooled).reshape(size, -1)
    x[..., pooled] = rng.normal(means[:, None], np.exp(spreads)[:, None], x[..., pooled].shape)
    supply = zip(x, np.stack([means, spreads], axis=-1).reshape(size, -1), strict=True)

    def transition(point, rng):
        params = params_at(layout, point[0])
        models = [as_params({name: params[name][group] for name in params}, emission == "stepwise") for group in owners]
        rows = [
            simulate_mmhp(rng, model, Row.blank(0, end), NO_HISTORY, 10**5)
            for model, end in zip(models, BLANK.end, strict=True)
        ]
        sampler = module.MMHPSampler(Events(rows), priors, n_states, emission, groups=groups)
        sampler.modes = modes
        return sampler.step(sampler.state_at(*point), rng, False)[:2]

    def statistics(point):
        x, population = point
        scores = (x[-1, pooled] - population[::2]) / np.exp(population[1::2])
        return {f"number {k}": value for k, value in enumerate(np.concatenate([x[0], x[-1], population, scores]))}

    return joint_z_scores(lambda rng: next(supply), transition, statistics, n_chains=n_chains, n_steps=10, seed=0)


@pytest.mark.parametrize(
    ("n_states", "emission", "overrides"),
    [(2, "hawkes", {}), (2, "stepwise", {"jumps": Uniform(0.1, 1)}), (3, "hawkes", {"start_concentration": 2})],
)
def test_complete_pooling_keeps_the_prior(n_states, emission, overrides):
    assert_keeps_prior(joint_scores(n_states, emission, overrides, None, 300))


@pytest.mark.parametrize(("n_states", "jumps_alone"), [(2, True), (3, False)])
def test_jumps_between_modes_keep_the_prior(monkeypatch, n_states, jumps_alone):
    """The mixture is lopsided, so that a wrong importance weight would pull the chains towards it."""
    priors = mmhp_priors(PRIORS, BLANK, False)
    layout = module.MMHPSampler(BLANK, priors, n_states, "hawkes").data.layout
    x = draw_prior(np.random.default_rng(0), priors, layout, np.ones(500))
    means, root = x.mean(axis=0) + np.outer([0.5, -0.2], x.std(axis=0)), np.diag(x.std(axis=0))
    modes = Modes(StudentMixture(np.array([0.8, 0.2]), means, np.array([0.8 * root, root])), True)
    if jumps_alone:
        monkeypatch.setattr(module, "_move_groups", lambda *_: None)
    assert_keeps_prior(joint_scores(n_states, "hawkes", {}, None, 300, modes))


def test_partial_pooling_keeps_the_prior():
    overrides = {"switching": None, "switching_ratio": Beta(2, 2)}
    assert_keeps_prior(joint_scores(2, "hawkes", overrides, np.array([2, 0, 2, 1]), 500))


def test_the_priors_of_section_4_3_agree_with_importance_sampling():
    rng, n = np.random.default_rng(0), 6000
    events = Events.from_times([[1.0, 1.3, 1.5, 5.5], []], end=[6, 2])
    active = rng.lognormal(0, 1, n)
    quiet = stats.truncnorm.rvs(-2.5, (active - 0.25) / 0.1, 0.25, 0.1, random_state=rng)  # the longest silence is 4
    (wake, rest), (jump, decay) = rng.beta(0.5, 0.5, (2, n)) * [quiet, active], rng.exponential(size=(2, n))
    draws = np.column_stack([quiet, active, jump, decay, wake, rest, rng.random(n)])
    weights = np.exp(
        [
            MMHPClassifier.from_params(
                rates=[a, b], jumps=[0, c], decays=[0, d], generator=[[-e, e], [f, -f]], start_proba=[g, 1 - g]
            )
            .score_samples(events)
            .sum()
            for a, b, c, d, e, f, g in draws
        ]
    )
    weights /= weights.sum()
    expected = weights @ draws
    table = MMHPClassifier(priors="paper_slow", n_draws=2000, random_state=0).fit(events).summary()
    table = table.loc[
        ["rates[0]", "rates[1]", "jumps[1]", "decays[1]", "generator[0, 1]", "generator[1, 0]", "start_proba[0]"]
    ]
    errors = np.sqrt(weights**2 @ (draws - expected) ** 2 + table["sd"] ** 2 / table["ess"])
    assert (np.abs(table["mean"] - expected) < 4 * errors).all()


def test_the_emails_have_their_reference_posterior():
    """The reference has two or three digits; its own Monte Carlo error is taken to be that of 1,000 draws."""
    model = MMHPClassifier(priors="paper", target_ess=1500, random_state=0).fit(datasets.fetch_emails().events)
    table = model.summary().loc[["rates[0]", "jumps[1]", "decays[1]", "generator[0, 1]", "generator[1, 0]"]]
    means, sds = np.array([0.376, 8.5, 0.50, 0.59, 30]), np.array([0.078, 2.9, 0.23, 0.39, 18])
    errors = sds * np.sqrt(1 / table["ess"] + 1 / 1000)
    assert (np.abs(table["mean"] - means) < 3 * errors).all()
    assert (np.abs(table["sd"] - sds) < 4 * errors).all()


def test_ids_with_many_events_find_their_own_decays():
    generator, decays = [[-0.02, 0.02], [0.05, -0.05]], np.array([2.0, 6.0, 18.0])
    truths = [
        MMHPClassifier.from_params(rates=[0.1, 1], jumps=[0, d / 2], decays=[0, d], generator=generator) for d in decays
    ]
    events = Events.from_times(
        [truth.simulate(700, random_state=k).times[0] for k, truth in enumerate(truths)], end=700
    )
    assert events.n_events.min() > module._MANY_EVENTS
    model = MMHPClassifier(pooling="partial", n_chains=2, n_warmup=170, n_draws=150, random_state=0).fit(events)
    draws = np.log(model.posterior_["decays"][..., 1])
    assert (np.abs(draws.mean(axis=(0, 1)) - np.log(decays)) < 3.5 * draws.std(axis=(0, 1))).all()
    assert draws.std(axis=(0, 1)).max() < 0.4


@pytest.mark.heavy
@pytest.mark.filterwarnings("error::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("seed", range(3))
def test_chains_converge_on_events_that_never_switch(seed):
    """The quiet state is then barely identified, and the posterior has long arms."""
    events = ParametricHawkes.from_params(rate=0.4, branching_ratio=0.5, decay=3.0).simulate(250, random_state=seed)
    assert MMHPClassifier(random_state=seed).fit(events).summary()["ess"].min() >= 400
