"""The search finds the maximum, in any unit of time, and its standard errors are right."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from reference.parametric import BASELINES, KERNELS, KNOTS, PERIOD, PlainNetwork, in_unit
from scipy import optimize, stats
from sklearn.exceptions import ConvergenceWarning

from hawkes_est import Events, ParametricHawkes

STANDARD = ParametricHawkes.from_params(rate=0.5, branching_ratio=0.5, decay=1.0)
NETWORK = ParametricHawkes.from_params(
    rate=[0.5, 0.2, 0.3], branching_ratio=[[0.3, 0.4, 0], [0, 0, 0.5], [0, 0, 0.2]], decay=3.0, type_names=list("abc")
)


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def random_model(seed):
    """Any kernel and baseline, or a network; a unit from 1e-6 to 1e9; a branching ratio from 0 to 0.95."""
    rng = np.random.default_rng(seed)
    unit, ratio = log_uniform(rng, 1e-6, 1e9), float(np.clip(rng.uniform(-0.1, 1.05), 0, 0.95))
    end, lag, height = 20.0, log_uniform(rng, 1e-4, 1), log_uniform(rng, 3, 40) * (1.05 - ratio)
    form = {"delay": unit * lag * rng.choice([0, 0, 2]), "period": unit * PERIOD, "knots": unit * np.array(KNOTS)}
    if seed % 6 == 5:
        n, form["shared_decay"] = rng.integers(2, 5), bool(rng.integers(2))
        links = rng.random((n, n)) * ((rng.random((n, n)) < 0.5) | np.eye(n, dtype=bool))
        decay = 1 / lag * (1 if form["shared_decay"] else np.exp(rng.normal(size=(n, n))))
        params = {"rate": height * rng.dirichlet(np.full(n, 3)), "decay": decay}
        return (
            form,
            in_unit(None, params | {"branching_ratio": ratio * links / max(abs(np.linalg.eigvals(links)))}, unit),
            unit * end,
        )
    form |= {"kernel": list(KERNELS)[seed % 6], "baseline": list(BASELINES)[seed // 6 % 7]}
    params = {
        name: value * (1 if name == "baseline_shape" else height) for name, value in BASELINES[form["baseline"]].items()
    }
    lags = {
        "decay": lag ** (-2 if form["kernel"] == "rayleigh" else -1),
        "scale": lag,
        "shape": log_uniform(rng, 0.5, 5),
    }
    params |= {name: lags.get(name, ratio) for name in KERNELS[form["kernel"]]}
    return form, in_unit(form["kernel"], params, unit), unit * end


def margin_over_truth(seed):
    form, params, end = random_model(seed)
    truth = ParametricHawkes.from_params(**form, **params)
    events = truth.simulate(end, n_sequences=1 + (seed % 5 == 0), random_state=seed)
    if not events.n_events.sum():
        return 0.0
    model = ParametricHawkes(**form).fit(events)
    assert all(np.isfinite(value).all() for value in model.params_.values()), seed
    return model.log_likelihood_ - truth.score_samples(events).sum()


@pytest.mark.heavy
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("first", range(0, 210, 42))
def test_the_fit_is_never_below_the_truth(first):
    margins = {seed: margin_over_truth(seed) for seed in range(first, first + 42)}
    assert not {seed: margin for seed, margin in margins.items() if not margin >= 0}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("kernel", "baseline"),
    [
        ("exponential", "quadratic"),
        ("rayleigh", "seasonal"),
        (None, "weibull"),
        pytest.param("power", "constant", marks=pytest.mark.heavy),
        pytest.param("gamma", "piecewise", marks=pytest.mark.heavy),
        pytest.param("weibull", "weibull", marks=pytest.mark.heavy),
    ],
)
def test_the_unit_of_time_does_not_matter(kernel, baseline):
    form = {"kernel": kernel, "baseline": baseline}
    truth = ParametricHawkes.from_params(**form, period=PERIOD, knots=KNOTS, **KERNELS[kernel] | BASELINES[baseline])
    times = truth.simulate(20, n_sequences=2, random_state=0).times
    fits = {
        unit: ParametricHawkes(**form, period=unit * PERIOD).fit(
            Events.from_times([unit * t for t in times], end=20 * unit)
        )
        for unit in (1, 1e-6, 1e9)
    }
    for unit, fit in fits.items():
        for found, expected in (fit.params_, fits[1].params_), (fit.standard_errors_, fits[1].standard_errors_):
            assert_allclose(
                np.hstack([*in_unit(kernel, found, 1 / unit).values()]), np.hstack([*expected.values()]), rtol=1e-3
            )


@pytest.mark.filterwarnings("ignore::hawkes_est.TiedEventsWarning")
@pytest.mark.parametrize("dtype", [np.int64, np.int32, np.uint32, np.float32])
def test_integer_times_give_the_same_fit(dtype):
    times = np.round(100 * STANDARD.simulate(80, random_state=0).times[0])
    assert ParametricHawkes().fit(times.astype(dtype)).params_ == ParametricHawkes().fit(times).params_


@pytest.mark.heavy
def test_a_trend_far_from_time_zero():
    truth = ParametricHawkes.from_params(baseline="linear", rate=2e-3, slope=1e-8, branching_ratio=0.4, decay=0.1)
    times = truth.simulate(2e5, random_state=0).times[0]
    near, far = (
        ParametricHawkes(baseline="quadratic").fit(Events.from_times(times + shift, start=shift, end=shift + 2e5))
        for shift in (0, 1.7e9)
    )
    assert far.log_likelihood_ == pytest.approx(near.log_likelihood_, abs=1e-3)
    assert_allclose(far.summary().iloc[2:], near.summary().iloc[2:], rtol=1e-4)
    assert_allclose(far.background_intensity([1.7e9 + 5e4]), near.background_intensity([5e4]), rtol=1e-4)


@pytest.mark.heavy
@pytest.mark.parametrize("rows", [1, 500])
@pytest.mark.parametrize(
    "truth", [STANDARD, NETWORK, ParametricHawkes.from_params(rate=1, branching_ratio=0.03, decay=1)]
)
def test_large_data_are_searched_from_pilots(truth, rows):
    events = truth.simulate(300_000 / rows, n_sequences=rows, random_state=0)
    assert 0 <= ParametricHawkes().fit(events).log_likelihood_ - truth.score_samples(events).sum() < 20


@pytest.mark.heavy
def test_the_higher_of_two_distant_hills_is_found():
    slow = (
        ParametricHawkes.from_params(rate=0.2, branching_ratio=0.8, decay=0.3).simulate(1500, random_state=0).times[0]
    )
    for n_echoes in 10, 60:
        times = np.sort(np.append(slow, slow[:: len(slow) // n_echoes] + 1e-5))
        profile = [
            ParametricHawkes(fixed={"decay": decay}, baseline="constant").fit(times).log_likelihood_
            for decay in (0.3, 1e5)
        ]
        assert (profile[1] > profile[0]) == (n_echoes == 60)
        assert ParametricHawkes(baseline="constant").fit(times).log_likelihood_ >= max(profile)


@pytest.mark.heavy
def test_intervals_and_bands_cover():
    covered = []
    for events in STANDARD.simulate(1500, n_sequences=150, random_state=0):
        model = ParametricHawkes(baseline="constant").fit(events)
        table = model.summary(0.8)
        covered.append((table["lower"] < [0.5, 0.5, 1]) & ([0.5, 0.5, 1] < table["upper"]))
    assert all(stats.binomtest(count, 150, 0.8).pvalue > 0.001 for count in np.sum(covered, axis=0))
    band, (rate, decay) = model.background_intensity([7.0], 0.8), (table.loc[name] for name in ("rate", "decay"))
    assert_allclose(band.iloc[0], rate[["estimate", "lower", "upper"]], atol=0.2 * rate["se"])
    band = model.offspring_density([1e-9], 0.8)
    assert_allclose(band.iloc[0], decay[["estimate", "lower", "upper"]], atol=0.2 * decay["se"])


@pytest.mark.heavy
@pytest.mark.parametrize("shared_decay", [True, False])
def test_typed_optimum_and_errors_agree_with_a_general_optimiser(shared_decay):
    events, mask = NETWORK.simulate(70, random_state=0), NETWORK.params_["branching_ratio"] > 0
    model = ParametricHawkes(mask=mask, shared_decay=shared_decay).fit(events)

    def loss(x):
        ratio, decay = np.zeros((3, 3)), np.ones((3, 3))
        ratio[mask], decay[mask] = x[3:7], x[7:]
        return -PlainNetwork(x[:3], ratio, decay, 0, events.row(0)).log_likelihood()

    x, errors = (
        np.hstack(
            [found["rate"], found["branching_ratio"][mask], found["decay"] if shared_decay else found["decay"][mask]]
        )
        for found in (model.params_, model.standard_errors_)
    )
    assert not model.params_["branching_ratio"][~mask].any() and model.aic_ == pytest.approx(2 * len(x) + 2 * loss(x))
    assert optimize.minimize(loss, x, bounds=[(1e-9, None)] * len(x)).fun > loss(x) - 1e-6
    steps = np.diag(1e-4 * x)
    bends = [[loss(x + a + b) - loss(x + a - b) - loss(x - a + b) + loss(x - a - b) for a in steps] for b in steps]
    assert_allclose(errors, 2e-4 * x * np.sqrt(np.diag(np.linalg.inv(bends))), rtol=2e-3)


@pytest.mark.heavy
def test_the_penalty_finds_the_links_and_meets_its_conditions():
    events = NETWORK.simulate(2000, random_state=0)
    model = ParametricHawkes(l1_penalty=200).fit(events)
    ratio = model.params_["branching_ratio"]
    assert np.array_equal(ratio > 0, NETWORK.params_["branching_ratio"] > 0)
    assert model.aic_ == pytest.approx(2 * (3 + 4 + 1) - 2 * model.score(events))
    nudged = [model.params_ | {"branching_ratio": ratio + step.reshape(3, 3)} for step in 1e-7 * np.eye(9)]
    scores = [ParametricHawkes.from_params(**params, type_names=list("abc")).score(events) for params in nudged]
    slopes = (np.reshape(scores, (3, 3)) - model.log_likelihood_) / 1e-7
    assert_allclose(slopes[ratio > 0], 200, atol=0.05)
    assert (slopes[ratio == 0] < 200).all()
    assert ParametricHawkes(l1_penalty=1e9).fit(events.times[0]).params_["branching_ratio"] == 0


def test_a_labelled_mask_is_read_by_its_labels():
    mask = pd.DataFrame(False, list("cba"), list("bca"))
    mask.loc["a", "b"] = True
    ratio = ParametricHawkes(mask=mask).fit(NETWORK.simulate(30, random_state=0)).params_["branching_ratio"]
    assert np.argwhere(ratio).tolist() == [[0, 1]]


def test_one_type_is_the_model_without_types():
    times = STANDARD.simulate(60, random_state=0).times[0]
    typed = Events.from_times(times, types=["a"] * len(times))
    assert_allclose(
        ParametricHawkes().fit(typed).summary(), ParametricHawkes().fit(times).summary(), rtol=1e-3, atol=1e-4
    )
    assert ParametricHawkes("rayleigh").fit(typed).params_ == ParametricHawkes("rayleigh").fit(times).params_


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("form", "fixed"),
    [
        ({}, {"decay": 3.0}),
        ({}, {"branching_ratio": 0.3}),
        ({}, {"rate": 0.1}),
        ({"kernel": "weibull"}, {"shape": 1.5, "scale": 1.0}),
        ({"baseline": "linear"}, {"slope": -0.3}),
        ({"baseline": "weibull"}, {"baseline_shape": 0.7}),
        ({"baseline": "seasonal_linear", "period": 9}, {"sine": 0.0}),
        ({"kernel": "power"}, {"scale": 0.2}),
    ],
)
def test_fixed_parameters_are_held_and_the_rest_are_best(form, fixed):
    events = STANDARD.simulate(40, random_state=1)
    model = ParametricHawkes(**{"baseline": "constant"} | form, fixed=fixed).fit(events)
    assert model.params_ == model.params_ | fixed and all(model.standard_errors_[name] == 0 for name in fixed)
    assert model.aic_ == pytest.approx(2 * (len(model.params_) - len(fixed) - model.log_likelihood_))
    for name in set(model.params_) - set(fixed):
        for factor in 0.99, 1.01:
            nudged = ParametricHawkes.from_params(**form, **model.params_ | {name: factor * model.params_[name]})
            assert nudged.score(events) <= model.log_likelihood_ + 1e-9


@pytest.mark.parametrize("name", ["rate", "branching_ratio", "decay"])
@pytest.mark.parametrize("shared_decay", [True, False])
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_fixed_parameters_with_types(name, shared_decay):
    events = NETWORK.simulate(15, random_state=0)
    model = ParametricHawkes(fixed={name: NETWORK.params_[name]}, shared_decay=shared_decay).fit(events)
    assert np.all(model.params_[name] == NETWORK.params_[name]) and not np.any(model.standard_errors_[name])
    assert model.log_likelihood_ > NETWORK.score(events)


def test_regular_events_have_no_excitation():
    table = ParametricHawkes().fit(Events.from_times(np.arange(50) + 0.2, end=50)).summary()
    assert_allclose(table["estimate"].iloc[:2], [1, 0], atol=1e-6)
    assert table["se"].isna().tolist() == [False, True, True]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("times", [[1.0], [0.0, 1.0], [2.0, 2.0, 2.0]])
@pytest.mark.parametrize("kernel", KERNELS)
def test_the_smallest_data_give_a_finite_fit(kernel, times):
    assert np.isfinite(ParametricHawkes(kernel).fit(times).log_likelihood_)


def test_growth_and_undetermined_parameters_are_reported():
    growing = ParametricHawkes.from_params(rate=5, branching_ratio=1.5, decay=1).simulate(5, random_state=1)
    with pytest.warns(UserWarning, match="not stable"):
        assert ParametricHawkes(baseline="constant").fit(growing).spectral_radius_ > 1
    pairs = np.sort(np.add.outer(np.cumsum(np.random.default_rng(0).exponential(30, 8)), [0, 1]).ravel())
    with pytest.warns(ConvergenceWarning, match="flat in shape"):
        ParametricHawkes("weibull", baseline="constant").fit(pairs)
