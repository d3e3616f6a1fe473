"""Many types: likelihoods against a naive sum, the multiscale kernel, the selection of edges, and spreading."""

import warnings

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import composed as reference
from scipy import stats

import hawkes_est
from hawkes_est import ConfoundingWarning, Events, ParametricHawkes, ResolutionWarning, plots, priors
from hawkes_est.inference.errors import joint_maximum
from hawkes_est.inference.maximise import maximise
from hawkes_est.inference.objective import Constraints, Objective
from hawkes_est.process.likelihood.general import Likelihood

pytestmark = pytest.mark.filterwarnings("error")

KERNELS = {
    "exponential": {"decay": 1.5},
    "rayleigh": {"decay": 2.0},
    "power": {"scale": 0.8, "shape": 2.0},
    "gamma": {"scale": 0.4, "shape": 1.8},
    "weibull": {"scale": 0.7, "shape": 1.3},
    "omori": {"scale": 0.3, "exponent": 1.4},
}
DECAYS = [0.3, 2.0, 9.0]
CHAIN = np.array([[0.3, 0.5, 0], [0, 0, 0.5], [0, 0, 0]])


def ring(n_types, end, decay=1.5, rate=0.1):
    """Each type excites the next. The truth, and events."""
    ratio = 0.5 * np.roll(np.eye(n_types), 1, axis=1)
    truth = ParametricHawkes.from_params(rate=rate, branching_ratio=ratio, decay=decay)
    return ratio, truth.simulate(end, random_state=0)


def chain(end=3000):
    return ParametricHawkes.from_params(rate=0.2, branching_ratio=CHAIN, decay=1.5).simulate(end, random_state=0)


def rounded(events, width):
    return Events.from_times(events.times[0], types=events.types[0], end=events.end[0], resolution=width)


def assert_edges(model, ratio, n_false=1):
    found = model.params_["branching_ratio"] > 0
    assert found[ratio > 0].all()
    assert np.sum(found & (ratio == 0)) <= n_false


@pytest.mark.parametrize("n_types", [1, 3, 8])
@pytest.mark.parametrize("kernel", [*KERNELS, "multiscale"])
def test_the_likelihood_is_the_naive_sum(kernel, n_types):
    rng = np.random.default_rng(n_types)
    times, types = np.sort(rng.uniform(0, 90, 40)), np.arange(40) % n_types
    rate = rng.uniform(0.1, 0.5, n_types)
    if kernel == "multiscale":
        weights = rng.uniform(-0.05, 0.1, (3, n_types, n_types)).clip(0)
        params = {"decays": DECAYS, "kernel_weights": weights}
        lags = [reference.lag_functions("exponential", {"decay": decay}, 0.2, None) for decay in DECAYS]
    else:
        weights = rng.uniform(-0.1, 0.3, (1, n_types, n_types)).clip(0)
        params = KERNELS[kernel] | {"branching_ratio": weights[0]} | ({"max_lag": 99.0} if kernel == "omori" else {})
        lags = [reference.lag_functions(kernel, KERNELS[kernel], 0.2, 99.0)]
    expected = -rate.sum() * 70
    for time, code in zip(times[times > 20], types[times > 20], strict=True):
        earlier = times < time
        parts = (
            w[types[earlier], code] @ pdf(time - times[earlier]) for w, (pdf, _) in zip(weights, lags, strict=True)
        )
        expected += np.log(rate[code] + sum(parts))
    for w, (_, cdf) in zip(weights, lags, strict=True):
        expected -= w.sum(axis=1)[types] @ (cdf(90 - times) - cdf(np.maximum(20 - times, 0)))
    if n_types == 1:
        name = "kernel_weights" if kernel == "multiscale" else "branching_ratio"
        single = params | {name: params[name][..., 0, 0]}
        untyped = ParametricHawkes.from_params(kernel=kernel, rate=rate[0], delay=0.2, **single)
        assert_allclose(untyped.score(Events.from_times(times, end=90).after(20)), expected, atol=1e-5)
    model = ParametricHawkes.from_params(kernel=kernel, rate=rate, delay=0.2, **params)
    assert_allclose(model.score(Events.from_times(times, types=types, end=90).after(20)), expected, atol=1e-5)


def test_one_pass_agrees_with_the_recursion_for_each_pair():
    ratio, events = ring(4, 300)
    rows = events.split(3)
    shared, by_pair = (
        ParametricHawkes.from_params(rate=0.1, branching_ratio=ratio, decay=1.5 + shift * np.eye(4), delay=0.1)
        for shift in (0.0, 1.0)  # the diagonal has no weight
    )
    for verb in "score_samples", "residuals", "background_proba":
        assert_allclose(getattr(shared, verb)(rows), getattr(by_pair, verb)(rows), atol=1e-9)
    assert_allclose(shared.intensity(events, [5, 50.5]), by_pair.intensity(events, [5, 50.5]))


@pytest.mark.parametrize(
    "arguments",
    [
        {"kernel": "gamma"},
        {"kernel": "multiscale", "decays": DECAYS},
        {"cycles": [24], "background_features": ["dose"]},
        {"baseline": "linear", "fixed": {"slope": [0, 1e-5, 2e-5]}},
        {"baseline": "weibull"},
    ],
    ids=str,
)
def test_selection_ends_at_the_joint_estimate_for_its_edges(arguments):
    events = chain(1500).with_covariates(pd.DataFrame({"from": [0, 700], "dose": [3.0, 4.0]}), time="from")
    model = ParametricHawkes(edges="select", **arguments).fit(events)
    assert_edges(model, CHAIN, 0)
    fixed = model.form_.checked(model.fixed or {}, "fixed")
    objective = Objective(Likelihood(model.form_, events), Constraints(fixed, CHAIN > 0))
    joint = joint_maximum(objective, objective.observed(maximise(objective)))
    for name, value in joint.params.items():
        errors = np.nan_to_num(joint.errors[name])
        assert np.all(np.abs(model.params_[name] - value) <= 0.02 * errors + 1e-9)
        assert_allclose(np.nan_to_num(model.standard_errors_[name]), errors, rtol=0.005)


def test_a_hub_rare_types_and_unequal_rates():
    n = 60
    ratio, rate = np.zeros((n, n)), np.geomspace(0.02, 0.2, n)
    ratio[10:, 0] = 0.3
    rate[1:4] = 2e-3, 0.0, 0.0  # a rare type, its only offspring, and one that never occurs
    ratio[1, 2] = 0.9
    events = ParametricHawkes.from_params(rate=rate, branching_ratio=ratio, decay=20.0).simulate(5000, random_state=0)
    model = ParametricHawkes(edges="select").fit(events)
    assert_edges(model, ratio, 2)
    assert abs(model.params_["decay"] - 20) < 3 * model.standard_errors_["decay"]
    assert abs(model.params_["rate"][0] - rate[0]) < 3 * model.standard_errors_["rate"][0]


@pytest.mark.parametrize("swing", [0.0, 0.9])
def test_independent_types_get_no_edges(swing):
    rng = np.random.default_rng(0)
    times = rng.uniform(0, 100, 12_000)
    times = times[rng.random(len(times)) < (1 + swing * np.cos(2 * np.pi * times)) / 2]
    events = Events.from_times(times, types=rng.integers(15, size=len(times)), end=100)
    model = ParametricHawkes(edges="select", cycles={1: 4} if swing else None).fit(events)
    assert model.edges_.empty and model.spectral_radius_ == 0
    if swing:
        with pytest.warns(ConfoundingWarning):
            assert len(ParametricHawkes(edges="select", baseline="constant").fit(events).edges_) > 10
        assert ParametricHawkes(edges="select").fit(events).edges_.empty


def test_selection_on_counts():
    assert_edges(ParametricHawkes(edges="select").fit(chain().bin(0.5)), CHAIN, 0)


def test_the_table_of_edges_survives_saving_and_any_workers(tmp_path):
    ratio, events = ring(12, 1500)
    mask = np.ones((12, 12), bool)
    mask[0, 1] = False
    model = ParametricHawkes(edges="select", mask=mask).fit(events)
    assert_array_equal(model.params_["branching_ratio"][:, 2:] > 0, ratio[:, 2:] > 0)
    assert model.params_["branching_ratio"][0, 1] == 0
    assert model.edges_.columns.tolist() == ["source", "target", "estimate", "se", "lower", "upper"]
    assert_allclose(model.aic_, 2 * (13 + len(model.edges_)) - 2 * model.score(events))
    model.save(tmp_path / "model.hawkes")
    pd.testing.assert_frame_equal(hawkes_est.load(tmp_path / "model.hawkes").edges_, model.edges_)
    threaded = ParametricHawkes(edges="select", mask=mask, n_jobs=3).fit(events)
    pd.testing.assert_frame_equal(threaded.summary(), model.summary(), check_exact=True)


@pytest.mark.slow
def test_dask_gives_the_same_edges():
    distributed = pytest.importorskip("distributed")
    events = ring(12, 1500)[1]
    with distributed.Client(processes=False, n_workers=2, dashboard_address=None), joblib.parallel_config("dask"):
        remote = ParametricHawkes(edges="select", n_jobs=2).fit(events)
    assert_array_equal(remote.edges_, ParametricHawkes(edges="select").fit(events).edges_)


def test_the_default_selects_where_the_plain_fit_is_biased():
    ratio, events = ring(40, 1000)
    with pytest.warns(UserWarning, match="edges='select'"):
        plain = ParametricHawkes(fixed={"decay": 1.5}, edges="all").fit(events)
    with warnings.catch_warnings(action="error"):
        chosen = ParametricHawkes(fixed={"decay": 1.5}).fit(events)
    assert_edges(chosen, ratio)
    assert chosen.aic_ == ParametricHawkes(fixed={"decay": 1.5}, edges="select").fit(events).aic_
    assert not hasattr(ParametricHawkes().fit(ring(4, 300)[1]), "edges_")
    assert plain.params_["rate"].mean() < 0.08
    assert_allclose(chosen.params_["rate"].mean(), 0.1, atol=0.006)
    ParametricHawkes(fixed={"decay": 1.5}, mask=ratio > 0).fit(events)


def test_children_of_many_types_follow_the_matrix():
    ratio = np.zeros((40, 40))
    ratio[[0, 0, 5, 39], [0, 39, 7, 1]] = 0.1, 0.4, 0.8, 0.3
    events = ParametricHawkes.from_params(rate=1.0, branching_ratio=ratio, decay=50.0).simulate(1000, random_state=0)
    types, parents = events.types[0], events.parents[0]
    children = np.zeros((40, 40))
    np.add.at(children, (types[parents[parents >= 0]], types[parents >= 0]), 1)
    expected = ratio * np.bincount(types)[:, None]
    assert np.all(np.abs(children - expected) <= 4 * np.sqrt(expected))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"edges": "select", "method": "mcmc"}, "method='mcmc'"),
        ({"edges": "select", "l1_penalty": 1}, "l1_penalty"),
        ({"edges": "select", "false_discovery_rate": 5}, "between 0 and 1"),
        ({"edges": "some"}, "edges"),
        ({"decays": [1, 2]}, "kernel='multiscale'"),
        ({"kernel": "multiscale", "decays": [1, 1]}, "different rates"),
        ({"kernel": "gamma", "method": "mcmc"}, "400 free weights, and this model has 900"),
        ({"kernel": "multiscale", "method": "mcmc"}, "method='mle'"),
        ({"baseline": None}, "at most 20"),
        ({"baseline": "smooth"}, "baseline=.auto."),
    ],
    ids=str,
)
def test_refusals(arguments, message):
    with pytest.raises(ValueError, match=message):
        ParametricHawkes(**arguments).fit(ring(30, 100)[1])


def test_rounded_times_with_a_decay_for_each_pair():
    events = chain()
    model = ParametricHawkes(shared_decay=False, mask=CHAIN > 0).fit(rounded(events, 0.05))
    for name, truth in ("branching_ratio", CHAIN), ("decay", 1.5):
        assert np.all((np.abs(model.params_[name] - truth) < 3 * model.standard_errors_[name])[CHAIN > 0])
    with pytest.warns(ResolutionWarning):
        ParametricHawkes(shared_decay=False, mask=CHAIN > 0, fixed={"decay": 1.5}).fit(rounded(events, 3))


@pytest.mark.parametrize("counted", [False, True])
def test_many_types_in_cells_are_spread(counted):
    ratio, exact = ring(30, 1000)
    events = exact.bin(0.05) if counted else rounded(exact, 0.05)
    model = ParametricHawkes(edges="select").fit(events)
    assert_edges(model, ratio)
    assert_allclose(model.score_samples(events.split(2)).sum(), model.score(events))
    assert_allclose(model.log_likelihood_, model.score(events), rtol=2e-3)
    assert stats.kstest(model.residuals(events), "expon").pvalue > 0.001
    assert len(model.background_proba(events)) == exact.n_events[0]
    assert model.predict(events.after(900)).shape == (1, 30)
    assert model.forecast(events, 5, n_paths=10).history == events


@pytest.mark.parametrize("edges", ["auto", "select"])
def test_edges_that_spreading_can_make_are_undetermined(edges):
    ratio, exact = ring(15, 2000)
    with pytest.warns(ResolutionWarning, match="before their parents"):
        model = ParametricHawkes(edges=edges).fit(rounded(exact, 0.5))
    lower = model.summary().filter(like="branching_ratio[", axis=0)["lower"].fillna(0).to_numpy().reshape(15, 15)
    assert (lower[ratio > 0] > 0).all() and (lower[ratio == 0] > 0).mean() < 0.03
    assert "branching_ratio" in model.undetermined_
    assert edges == "auto" or (model.edges_["lower"] > 0).sum() == (lower > 0).sum()


def test_edges_too_weak_to_select_leave_the_rates_undetermined():
    ratio = sum(0.06 * np.roll(np.eye(25), step, axis=1) for step in range(8))
    events = ParametricHawkes.from_params(rate=0.1, branching_ratio=ratio, decay=1).simulate(1000, random_state=0)
    with pytest.warns(UserWarning, match="too weak to place"):
        model = ParametricHawkes().fit(events)
    rates, ratios = (model.summary().filter(like=name, axis=0) for name in ("rate[", "branching_ratio["))
    assert "rate" in model.undetermined_ and rates["lower"].lt(0.1).mean() > 0.7
    assert (ratios["upper"] > ratio.ravel()).all()


def test_curves_of_a_pair_and_a_type():
    decay = [[1, 30], [1, 1]]
    truth = ParametricHawkes.from_params(rate=[0.2, 0.05], branching_ratio=[[0.5, 0.5], [0, 0]], decay=decay)
    events, lags = truth.simulate(8000, random_state=0), np.array([0.02, 0.05])
    for arguments in {"kernel": "multiscale", "decays": [0.2, 1, 5, 30]}, {"shared_decay": False}:
        model = ParametricHawkes(mask=[[1, 1], [0, 0]], **arguments).fit(events)
        for target, rate in enumerate(decay[0]):
            curve = model.offspring_density(lags, 0.999, pair=(0, target))
            density = rate * np.exp(-rate * lags)  # it may be the most that any weights give
            assert_allclose(np.clip(density, curve["lower"], curve["upper"]), density)
            assert (curve["upper"] > 1.02 * curve["lower"]).all()
        background = model.background_intensity([1.0], type=1).iloc[0]
        assert background["lower"] < background["mean"] == model.params_["rate"][1] < background["upper"]
        with pytest.raises(ValueError, match="pair="):
            model.offspring_density(lags)
    model = ParametricHawkes("multiscale").fit(events)
    assert_allclose(model.params_["branching_ratio"], model.params_["kernel_weights"].sum(axis=0))
    ax = plots.plot_kernel(model, pair=(0, 1))
    assert ax.get_xscale() == ax.get_yscale() == "log"


def test_the_multiscale_sampler_has_the_exact_posterior():
    """With gamma priors, the posterior is a mixture of gammas over the ways to give each event a cause."""
    times, decays, end = np.array([1.0, 1.2, 2.5]), np.array([0.5, 5.0]), 4.0
    known = {"rate": priors.Gamma(2, 4), "kernel_weights": priors.Gamma(1.5, 2)}
    shapes = np.array([2, 1.5, 1.5])
    rates = np.append(4 + end, 2 - np.expm1(-decays[:, None] * (end - times)).sum(axis=1))
    lines = [np.append(1, decays * np.exp(-decays[:, None] * (t - times[times < t])).sum(axis=1)) for t in times]
    chances, means = [], []
    for causes in np.ndindex(3, 3, 3):
        counts = np.bincount(causes, minlength=3)
        moments = [stats.gamma(a, scale=1 / b).moment(n) for a, b, n in zip(shapes, rates, counts, strict=True)]
        chances.append(np.prod([line[cause] for line, cause in zip(lines, causes, strict=True)]) * np.prod(moments))
        means.append((shapes + counts) / rates)
    model = ParametricHawkes("multiscale", decays=decays, method="mcmc", priors=known, n_draws=2500, random_state=0)
    table = model.fit(Events.from_times(times, end=end)).summary().iloc[:3]
    errors = table["mean"] - np.average(means, axis=0, weights=chances)
    assert (errors.abs() < 4 * table["sd"] / np.sqrt(table["ess"])).all()


def test_a_large_matrix_shows_every_edge():
    ratio = 0.5 * np.roll(np.eye(300), 1, axis=1)
    ax = plots.plot_excitation(ParametricHawkes.from_params(rate=0.1, branching_ratio=ratio, decay=1.0))
    assert_array_equal(ax.collections[0].get_offsets(), np.argwhere(ratio)[:, ::-1])


def test_a_type_that_is_never_seen_does_not_act_from_untracked_bins():
    rng = np.random.default_rng(0)
    seen = np.where(rng.random(80) < 0.2, np.nan, rng.negative_binomial(2, 0.5, 80))
    counts = Events.from_counts({"seen": seen, "unseen": 0 * seen}, as_types=True)
    with pytest.warns(UserWarning):
        assert not ParametricHawkes().fit(counts).params_["branching_ratio"][1].any()
