"""Every kernel with every baseline against plain sums, and every derivative against differences."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference.parametric import BASELINES, KERNELS, KNOTS, PERIOD, Plain, PlainNetwork, end_to_end, in_unit
from scipy.integrate import quad

from hawkes_est import Events, ParametricHawkes
from hawkes_est.inference.binding import bind
from hawkes_est.inference.objective import Constraints, Objective
from hawkes_est.process.kernels.by_source import feature_mass, features
from hawkes_est.process.likelihood.network import target_derivatives
from hawkes_est.process.likelihood.times import process_derivatives
from hawkes_est.process.windows import windows_of

pytestmark = pytest.mark.filterwarnings("ignore::hawkes_est.TiedEventsWarning")
every_form = pytest.mark.parametrize(("kernel", "baseline"), [(k, b) for k in KERNELS for b in BASELINES])
NETWORK = {"rate": [0.5, 0.2, 0.3], "branching_ratio": [[0.3, 0.2, 0], [0, 0.1, 0.5], [0.2, 0, 0.2]]}
DECAYS = np.array([[1.0, 3, 2], [0.5, 9, 0.1], [4, 1, 0.7]])


def known(kernel, baseline, delay=0.0, **changes):
    params = KERNELS[kernel] | BASELINES[baseline] | changes
    return ParametricHawkes.from_params(
        kernel=kernel, baseline=baseline, delay=delay, period=PERIOD, knots=KNOTS, **params
    )


def awkward_rows(model):
    """A whole row, an empty one, one with a history, and one with a tie."""
    events = model.simulate(20, n_sequences=3, random_state=1)
    tied = np.append(events.times[2], events.times[2][3])
    types = None if events.types is None else [[], np.append(events.types[2], 0)]
    others = Events.from_times([[], tied], start=[2, 0], end=[5, 20], types=types)
    return Events.concat([events[0], others[0], events[1].after(8), others[1]])


def assert_matches_plain(model, kernel, baseline, delay):
    events = awkward_rows(model)
    plain = [Plain(kernel, baseline, model.params_, delay, row) for row in events.rows()]
    close = {"rtol": 1e-8, "atol": 1e-7}
    assert_allclose(model.score_samples(events), [row.log_likelihood() for row in plain], **close)
    assert_allclose(model.residuals(events), end_to_end(row.waits() for row in plain), **close)
    shares = [row.background(row.events) / row.intensity(row.events) for row in plain]
    assert_allclose(model.background_proba(events), np.concatenate(shares), **close)
    at = np.array([30.0, 2.5, *events.times[0][-3:], 19.9, 900.0])
    assert_allclose(model.intensity(events, at), [row.intensity(at) for row in plain], **close)


@every_form
@pytest.mark.parametrize("delay", [0.0, 0.6])
def test_agrees_with_plain_sums(kernel, baseline, delay):
    assert_matches_plain(known(kernel, baseline, delay), kernel, baseline, delay)


@pytest.mark.parametrize(
    ("kernel", "shape", "scale"),
    [
        ("gamma", 0.3, 2),
        ("gamma", 200, 0.01),
        ("weibull", 0.4, 0.5),
        ("weibull", 20, 1),
        ("power", 0.02, 1e-4),
        ("power", 500, 300),
        ("power", 1, 1e3),
    ],
)
def test_extreme_shapes_agree_with_plain_sums(kernel, shape, scale):
    assert_matches_plain(known(kernel, "constant", shape=shape, scale=scale), kernel, "constant", 0.0)


@pytest.mark.parametrize("kernel", KERNELS)
def test_the_integral_is_that_of_the_intensity(kernel):
    model, times = known(kernel, "seasonal_linear", 0.5), np.array([1.0, 1.2, 2.9])
    plain = Plain(kernel, "seasonal_linear", model.params_, 0.5, Events.from_times(times, end=6).row(0))
    area = quad(lambda time: plain.intensity(np.array([time]))[0], 0, 6, points=times + 0.5, limit=200)[0]
    expected = np.log(plain.intensity(times)).sum() - area
    assert model.score(Events.from_times(times, end=6)) == pytest.approx(expected, abs=1e-6)


def assert_matches_differences(objective, x):
    _, gradient, hessian = objective(x)
    ahead, behind = ([objective(x + sign * step) for step in 1e-6 * np.eye(len(x))] for sign in (1, -1))
    for entry, exact in enumerate([gradient, hessian]):
        differences = [(a[entry] - b[entry]) / 2e-6 for a, b in zip(ahead, behind, strict=True)]
        assert_allclose(exact, differences, rtol=2e-4, atol=1e-5)


@every_form
def test_derivatives_agree_with_differences(kernel, baseline):
    model = known(kernel, baseline, 0.3 * (baseline in ("linear", "piecewise")))
    events = awkward_rows(model)
    space = Objective(bind(model.form_, events), Constraints(penalty=2.0))
    x = space.point(np.linalg.solve(space.uncentring, np.hstack(list(model.params_.values()))))
    assert space.derivatives(x)[0] == pytest.approx(model.score_samples(events).sum() - 2 * model.spectral_radius_)
    assert_matches_differences(space.derivatives, x)


@pytest.mark.parametrize(("kernel", "changes", "n_entries"), [("exponential", {"decay": 9}, 3), ("weibull", {}, 6)])
@pytest.mark.parametrize("delay", [0.0, 2.0])
def test_derivatives_in_stretches_are_those_of_the_whole(kernel, changes, n_entries, delay):
    model = known(kernel, "linear", delay, **changes)
    process, windows = model.form_.plain_at(model.form_.vector(model.params_)), windows_of(awkward_rows(model).flat)
    whole, parts = (process_derivatives(process, windows, np.empty((n_entries, room))) for room in (len(windows.at), 7))
    for found, expected in zip(parts, whole, strict=True):
        assert_allclose(found, expected, rtol=1e-10)


@pytest.mark.parametrize("decay", [2.0, DECAYS])
@pytest.mark.parametrize("delay", [0.0, 0.6])
def test_types_agree_with_plain_sums(decay, delay):
    model = ParametricHawkes.from_params(**NETWORK, decay=decay, delay=delay)
    events = awkward_rows(model)
    plain = [PlainNetwork(*NETWORK.values(), decay, delay, row) for row in events.rows()]
    assert_allclose(model.score_samples(events), [row.log_likelihood() for row in plain], rtol=1e-11)
    assert_allclose(model.residuals(events), end_to_end(row.waits() for row in plain), atol=1e-11)
    shares = [row.rate[event[1]] / row.intensity(*event) for row in plain for event in row.events]
    assert_allclose(model.background_proba(events), shares, rtol=1e-11)
    expected = [[[row.intensity(time, target) for target in range(3)] for time in (9.0, 3.0)] for row in plain]
    assert_allclose(model.intensity(events, [9, 3]), expected, rtol=1e-11)


def test_typed_derivatives_agree_with_differences():
    windows = windows_of(awkward_rows(ParametricHawkes.from_params(**NETWORK, decay=DECAYS)).flat).of_type(2)

    def objective(x):
        decays = np.exp(x[4:])
        jets, mass = features(windows, decays, 0.2, 3, False), feature_mass(windows, decays, 0.2).sum(axis=0)
        return target_derivatives(jets, mass, x[:4])

    assert_matches_differences(objective, np.array([0.1, 0.4, 0.2, 0.3, 0.5, -1, 1]))


@every_form
def test_cutting_in_time_keeps_the_likelihood(kernel, baseline):
    model = known(kernel, baseline, 0.2)
    events = model.simulate(20, random_state=2)
    assert model.score_samples(events.split(4)).sum() == pytest.approx(model.score(events), abs=1e-7)


@pytest.mark.parametrize("unit", [0.1, 1 / 365.25, 86_400])
def test_a_lag_equal_to_the_delay_does_not_excite_in_any_unit(unit):
    days, params = np.arange(1.0, 60), {"rate": 0.5, "branching_ratio": 0.5, "decay": 2.0}
    expected = ParametricHawkes.from_params(**params, delay=3).score(days) - len(days) * np.log(unit)
    model = ParametricHawkes.from_params(**in_unit("exponential", params, unit), delay=3 * unit)
    assert model.score(unit * days) == pytest.approx(expected, abs=1e-9)


def test_an_event_without_intensity_is_impossible():
    model = ParametricHawkes.from_params(kernel=None, baseline="linear", rate=1, slope=-1)
    assert model.score([0.5, 2.0]) == -np.inf
    assert model.background_proba([0.5, 2.0]).tolist() == [1, 1]


def test_a_season_that_touches_zero_keeps_its_integral():
    model = ParametricHawkes.from_params(kernel=None, baseline="seasonal", period=2, rate=1, cosine=1, sine=0)
    assert model.score(Events.from_times([], end=2)) == pytest.approx(-2)
