import contextlib

import numba
import numpy as np
import pytest
from joint import assert_keeps_prior, joint_z_scores
from reference import mixed as reference

from hawkes_est import Events
from hawkes_est.inference.moves import new_walk
from hawkes_est.inference.priors import Gamma, InverseGamma, LogNormal, Normal
from hawkes_est.models.mixed.modulation import Schedule, empty_modulations, fill_modulations, step_design
from hawkes_est.models.mixed.moves import MixedModel, MixedParams, intensities_of, move_branching_ratio, step_coefs
from hawkes_est.models.mixed.path import EXACT, UNTRACKED, CompletePath, excitation_of, hazards_of
from hawkes_est.models.mixed.priors import make_regression
from hawkes_est.models.mixed.records import SubjectRecords
from hawkes_est.models.mixed.sampler import MixedState, sweeps

# Three subjects: counts with gaps; exact times with gaps; two wide bins.
ENDS, X = np.array([5.0, 4.0, 3.0]), np.array([[0.0], [3.0], [1.0]])
EDGES = [np.arange(6.0), None, np.array([0, 2.0, 3.0])]
GAPS = [[(1.0, 2.0), (3.0, 4.0)], [(0.0, 1.0), (2.0, 3.0)], []]
SHARED = {
    "shape": Gamma(8, 9),
    "decay": LogNormal(-0.2, 0.3),
    "background_variance": InverseGamma(4, 2),
    "offspring_variance": InverseGamma(6, 0.6),
    "coef_per_sd": Normal(0, 0.25),
}
# With wider priors on the ratio and the decay, one draw in a few thousand explodes into millions of events.
ON_LEVELS = {"background_count": LogNormal(0.8, 0.4), "branching_ratio": LogNormal(-0.9, 0.25)}
ON_INTERCEPTS = {
    "background_intercept": Normal(-0.4, 0.4),
    "offspring_intercept": Gamma(6, 16),
    "background_coef": Gamma(30, 30),
    "offspring_coef": Normal(0, 0.1),
}

# A dose that changes inside a bin, a gap and a tracked stretch; and a cycle, in which the subjects' phases differ.
DOSE_TIMES, PHASES, PERIOD = np.array([2.5, 1.5, 0.7]), np.array([0.0, 0.5, 1.25]), 3.5


def columns_at(times, owners):
    waves = [reference.stepped_wave(times + PHASES[owners], PERIOD, coefs) for coefs in np.eye(2)]
    return np.column_stack([3 + 2.0 * (times >= DOSE_TIMES[owners]), *waves])


def changing_steps():
    schedules = []
    for owner in range(3):
        starts = np.union1d(np.arange(0, ENDS[owner], PERIOD / 28), DOSE_TIMES[owner])
        schedules.append(Schedule(starts, columns_at(starts + 1e-9, owner), np.zeros(3)))
    return step_design(schedules, ENDS)


def skipped_bins(times, owners, ratios, rng):
    """A bin is untracked with a chance of 0.2, times its subject's ratio if it has events."""
    gaps = []
    for owner, edges in enumerate(EDGES):
        if edges is None:
            gaps.append(GAPS[owner])
            continue
        chances = 0.2 * np.where(np.histogram(times[owners == owner], edges)[0], ratios[owner], 1)
        gaps.append([tuple(edges[k : k + 2]) for k in np.flatnonzero(rng.random(len(chances)) < chances)])
    return gaps


def complete_data(times, owners, gaps=GAPS, ratios=(1, 1, 1)):
    """The records and the true path that the simulated events make."""
    order = np.lexsort((times, owners))
    times, owners, cells, bins = times[order], owners[order], [], {}
    for time, owner in zip(times, owners, strict=True):
        if any(left < time < right for left, right in gaps[owner]):
            cells.append(UNTRACKED)
        elif EDGES[owner] is None:
            cells.append(EXACT)
        else:
            k = np.searchsorted(EDGES[owner], time)
            cells.append(bins.setdefault((owner, *EDGES[owner][k - 1 : k + 1]), len(bins)))
    spans = np.array([key[1:] for key in bins], float).reshape(-1, 2)
    sizes, hidden = [len(own) for own in gaps], np.array(sum(gaps, []))
    limits, log_ratios = np.full(len(hidden), 5000), np.repeat(np.log(ratios), sizes)
    records = SubjectRecords(ENDS, hidden, np.cumsum([0, *sizes]), limits, spans, log_ratios)
    return records, CompletePath(times, np.array(cells, np.int64), np.searchsorted(owners, np.arange(4)))


def z_scores(priors, effects, has_shape, n_chains, sweeps=sweeps, steps=None, ratios=None):
    n_waves = 0 if steps is None else 2
    parts = [
        make_regression("background", X, priors, effects[0], has_shape, steps, n_waves),
        make_regression("offspring", X, priors, effects[1], False),
    ]
    model, standard = MixedModel(*parts, priors["decay"].code, ENDS, -np.log(4.0)), (X[:, 0] - X.mean()) / X.std()
    pools = {
        name: iter(prior.to_scipy().rvs(40 * n_chains, np.random.default_rng(k)))
        for k, (name, prior) in enumerate(priors.items())
    }

    def draw(name):
        value = next(pools[name])
        return value if isinstance(priors[name], Normal) else np.log(value)

    def draw_prior(rng):
        log_shape, log_decay, vectors, logs = draw("shape") * has_shape, draw("decay"), [], []
        offsets = -np.exp(log_shape) * np.log(4.0), log_decay
        for name, level, on, offset in zip(("background", "offspring"), ON_LEVELS, effects, offsets, strict=True):
            if level in priors:
                vector = [draw(level), draw("coef_per_sd")]
            else:
                coef = draw(f"{name}_coef")
                vector = [draw(f"{name}_intercept") + coef * X.mean() - offset, coef * X.std()]
            if name == "background" and steps is not None:
                vector += [draw("coef_per_sd"), draw("cycle_coef"), draw("cycle_coef")]
            variance = np.exp(draw(f"{name}_variance"))
            vectors.append(
                np.array(vector + [np.log(variance)] * on + [log_shape] * (has_shape and name == "background"))
            )
            logs.append(np.log(rng.gamma(1 / variance, variance, 3)) * on)
        point = MixedParams(*vectors, *logs, np.array([log_decay]))
        return point, simulate(point, rng)[1]

    def simulate(point, rng):
        shape, decay = np.exp(point.background[-1]) if has_shape else 1.0, np.exp(point.log_decay[0])
        scale = np.exp(point.background[0] + point.background[1] * standard + point.background_effects) / 4**shape
        jump = np.exp(point.offspring[0] + point.offspring[1] * standard + point.offspring_effects) * decay
        if ratios is not None:
            events = reference.brute_force(rng, 3, ENDS, shape, decay, scale, jump)[:2]
            return complete_data(*events, skipped_bins(*events, ratios, rng), ratios)
        if steps is None:
            return complete_data(*reference.brute_force(rng, 3, ENDS, shape, decay, scale, jump)[:2])
        coefs = point.background[2:5]
        log_peak = 2 * abs(coefs[0]) + np.hypot(*coefs[1:])

        def kept(times, owners):
            columns = (columns_at(times, owners) - parts[0].centers[2:]) / parts[0].spreads[2:]
            return np.exp(columns @ coefs - log_peak)

        law = shape, decay, scale * np.exp(log_peak), jump
        return complete_data(*reference.brute_force(rng, 3, ENDS, *law, kept=kept)[:2])

    def transition(state, rng):
        point = state[0]
        records, path = simulate(point, rng)
        walks = [new_walk(x, 0.25, learn=False) for x in point[:2]]
        chain = MixedState(point, path, *walks, np.full((2, 2), 0.6))
        return point, sweeps(rng, records, model, chain, 5, False, empty_modulations(parts[0].steps))

    def statistics(state):
        point, path = state
        values = {f"{name}[{k}]": x for name, vector in point._asdict().items() for k, x in enumerate(vector)}
        counted, hidden = path.times[path.cells >= 0], path.times[path.cells == UNTRACKED]
        values |= {"hidden": np.log1p(len(hidden)), "close pairs": np.log1p(np.sum(np.abs(np.diff(path.times)) < 0.15))}
        values |= {"late": np.tanh(np.sum(counted % 1 - 0.5)), "early": np.log1p(np.sum(counted < 0.2))}
        values["hidden by ratio"] = np.tanh(point.offspring[0] + 0.9) * np.tanh(len(hidden) - 3)
        if steps is not None:
            columns = columns_at(path.times, np.repeat(np.arange(3), np.diff(path.offsets))) - [4, 0, 0]
            for kind, chosen in ("counted", path.cells >= 0), ("hidden", path.cells == UNTRACKED):
                agreement = np.tanh(columns[chosen].sum(axis=0) * point.background[2:5] / 2)
                values |= {f"{kind} by column {k}": value for k, value in enumerate(agreement)}
        fixed = [f"{name}_effects" for name, on in zip(("background", "offspring"), effects, strict=True) if not on]
        return {name: value for name, value in values.items() if not name.startswith(tuple(fixed))}

    return joint_z_scores(draw_prior, transition, statistics, n_chains=n_chains, n_steps=15, seed=0)


@pytest.mark.heavy
@pytest.mark.parametrize(
    "priors, effects, has_shape",
    [
        (ON_LEVELS, (True, True), True),
        (ON_INTERCEPTS, (True, True), True),
        (ON_LEVELS, (False, False), False),
        (ON_INTERCEPTS, (False, True), True),
    ],
)
def test_the_sampler_keeps_the_joint_distribution(priors, effects, has_shape):
    assert_keeps_prior(z_scores(SHARED | priors, effects, has_shape, n_chains=800))


@pytest.mark.heavy
def test_the_sampler_keeps_it_with_a_changing_covariate_and_a_cycle():
    priors = SHARED | ON_LEVELS | {"cycle_coef": Normal(0, 0.7)}
    assert_keeps_prior(z_scores(priors, (True, True), True, n_chains=300, steps=changing_steps()))


@pytest.mark.heavy
@pytest.mark.parametrize("is_planted", [False, True])
def test_the_sampler_keeps_it_when_blanks_depend_on_events(is_planted):
    """The planted bug takes the square root of each ratio."""

    def halved(rng, records, *args):
        return sweeps(rng, records._replace(gap_log_ratios=records.gap_log_ratios / 2), *args)

    moves = halved if is_planted else sweeps
    scores = z_scores(SHARED | ON_LEVELS, (True, True), True, n_chains=800, sweeps=moves, ratios=(4.5, 1, 2.5))
    with pytest.raises(AssertionError) if is_planted else contextlib.nullcontext():
        assert_keeps_prior(scores)


@numba.njit
def share_moves(rng, records, model, state, n, tuning, scratch):
    rates = intensities_of(model, state.params)
    fill_modulations(
        model.background.steps, step_coefs(model.background, state.params.background), rates.shape, scratch
    )
    hazards, excitation = (
        hazards_of(state.path, rates.shape, scratch),
        excitation_of(state.path, model.end, rates.decay),
    )
    for _ in range(10 * n):
        move_branching_ratio(rng, model, state.params, state.path, hazards, excitation, state.steps[1], tuning)
    return state.path


@pytest.mark.heavy
def test_the_move_of_the_share_keeps_it_on_its_own():
    """In a whole sweep the effects are redrawn, which would hide an error in how this move carries them."""
    priors = SHARED | ON_LEVELS | dict.fromkeys(["background_variance", "offspring_variance"], InverseGamma(6, 0.2))
    assert_keeps_prior(z_scores(priors, (True, True), True, n_chains=800, sweeps=share_moves))


@pytest.mark.slow
def test_the_move_of_the_share_keeps_it_with_steps():
    priors = SHARED | ON_LEVELS | {"cycle_coef": Normal(0, 0.7)}
    assert_keeps_prior(z_scores(priors, (False, True), True, n_chains=400, sweeps=share_moves, steps=changing_steps()))


@pytest.mark.heavy
def test_a_fit_agrees_with_the_posterior_from_the_particle_filter():
    """The sampler and the filter share no step: weighting prior draws by the filter must give the fit's posterior."""
    from hawkes_est import MixedHawkesRegressor
    from hawkes_est.models.mixed.likelihood import log_likelihoods

    priors, rng, n = (
        SHARED | {name: ON_INTERCEPTS[name] for name in list(ON_INTERCEPTS)[:2]},
        np.random.default_rng(0),
        20_000,
    )
    events = Events.from_counts([[4, np.nan, 6, 0, np.nan, 0, 3], [0, 0, np.nan, 0, 1, np.nan]], width=1.5)
    draws = {name: prior.to_scipy().rvs(n, rng) for name, prior in priors.items() if name != "coef_per_sd"}
    subject_params = np.column_stack(
        [
            draws["shape"],
            draws["decay"],
            np.exp(draws["background_intercept"]),
            draws["offspring_intercept"],
            draws["background_variance"],
            draws["offspring_variance"],
        ]
    )
    draws["offspring_intercept"] = np.log(draws["offspring_intercept"])
    weights = np.exp(sum(log_likelihoods(subject_params, row, 32, 0) for row in events.rows()))
    weights /= weights.sum()
    table = MixedHawkesRegressor(priors=priors, n_draws=2000, random_state=0).fit(None, events).summary()
    for name, values in draws.items():
        error = table.loc[name, "sd"] * np.sqrt(1 / table.loc[name, "ess"] + np.sum(weights**2))
        assert table.loc[name, "mean"] == pytest.approx(weights @ values, abs=4 * error), name
