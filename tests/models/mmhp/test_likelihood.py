"""The likelihood and the decoders, against an ODE solver, quadrature and every path."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import mmhp as reference
from reference.mmhp import THREE_STATES, two_states
from scipy.integrate import quad
from scipy.linalg import expm

from hawkes_est import Events, MMHPClassifier, TiedEventsWarning, datasets

TIMES = np.array([0.4, 0.5, 0.55, 2.0, 2.1, 6.5, 6.9])
EVENTS = Events.from_times(TIMES, end=9)
METHODS = [(emission, likelihood) for emission in ("hawkes", "stepwise") for likelihood in ("exact", "variational")]
every_method = pytest.mark.parametrize(("emission", "likelihood"), METHODS)
every_size = pytest.mark.parametrize("params", [two_states(), THREE_STATES], ids=["two", "three"])


def known(params, emission="hawkes", likelihood="exact"):
    return MMHPClassifier.from_params(**params, emission=emission, likelihood=likelihood)


def flags(emission, likelihood):
    return {"stepwise": emission == "stepwise", "variational": likelihood == "variational"}


@pytest.mark.parametrize(
    ("numbers", "exact", "bound"),
    [((0.3, 1, 0.8, 2, 0.2, 0.4), -103.732647, -110.224254), ((0.3, 2, 5, 10, 0.3, 1), -97.216306, -116.184965)],
)
def test_the_emails_have_their_reference_likelihoods(numbers, exact, bound):
    emails = datasets.fetch_emails().events
    assert known(two_states(*numbers)).score(emails) == pytest.approx(exact, abs=1e-6)
    assert known(two_states(*numbers), likelihood="variational").score(emails) == pytest.approx(bound, abs=1e-6)


@every_size
@every_method
def test_the_likelihood_is_the_references_and_pieces_add_up(params, emission, likelihood):
    model = known(params, emission, likelihood)
    expected = reference.log_likelihood(params, TIMES, 9, **flags(emission, likelihood))
    assert model.score(EVENTS) == pytest.approx(expected, abs=1e-8)
    assert model.score_samples(EVENTS.split(30)).sum() == pytest.approx(expected, abs=1e-8)
    assert model.score(EVENTS.before(2.0)) + model.score(EVENTS.after(2.0)) == pytest.approx(expected, abs=1e-8)


@pytest.mark.heavy
@pytest.mark.parametrize("seed", range(40))
def test_two_states_hold_over_wide_ranges(seed):
    rng = np.random.default_rng(seed)
    rates, rest = np.sort(10 ** rng.uniform(-3, 1, 2)), 10 ** rng.uniform([-2, -2, -8, -8], [1, 2, 1.5, 1.5])
    params = two_states(*rates, *rest) | {"start_proba": [[1, 0], [0, 1], [0.3, 0.7]][seed % 3]}
    times = np.cumsum(10 ** rng.uniform(-7, 0.2, 7))
    expected = reference.log_likelihood(params, times, times[-1] + 1)
    assert known(params).score(Events.from_times(times, end=times[-1] + 1)) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("nudge", [0, 1e-9, 0.9e-4, 1.1e-4, -1e-3])
@pytest.mark.parametrize("multiple", [1, 2, 5])
def test_a_decay_that_divides_the_gap_between_eigenvalues(multiple, nudge):
    gap = np.ptp(np.linalg.eigvals([[-0.5, 0.2], [0.4, -1.4]]).real)
    params = two_states(decay=gap / (multiple + nudge))
    assert known(params).score(EVENTS) == pytest.approx(reference.log_likelihood(params, TIMES, 9), abs=1e-7)


@pytest.mark.parametrize("decay", [0.75, 0.75 + 1e-13, 0.75 - 1e-7])
@pytest.mark.parametrize("likelihood", ["exact", "variational"])
def test_a_decay_equal_to_the_sum_of_the_switching_rates(decay, likelihood):
    params = two_states(decay=decay, wake=0.25, rest=0.5)
    expected = reference.log_likelihood(params, TIMES, 9, variational=likelihood == "variational")
    assert known(params, likelihood=likelihood).score(EVENTS) == pytest.approx(expected, abs=1e-8)


@every_size
@pytest.mark.parametrize("likelihood", ["exact", "variational"])
def test_a_gap_of_a_million_decay_times(params, likelihood):
    """Once the excitation and the memory of the state are gone, a longer gap costs a known constant per unit time."""
    generator, rates, gap = np.array(params["generator"]), params["rates"], 1e6 / params["decays"][1]
    slope = np.linalg.eigvals(generator - np.diag(rates)).real.max()
    slope = -expm(1e3 * generator)[0] @ rates if likelihood == "variational" else slope
    short = reference.log_likelihood(params, [1, 1.2, 51.2], 52, variational=likelihood == "variational")
    model, events = known(params, likelihood=likelihood), Events.from_times([1, 1.2, 1.2 + gap], end=2 + gap)
    assert model.score(events) == pytest.approx(short + slope * (gap - 50), abs=1e-3)
    near = Events.from_times([1, 1.2, 51.2], end=52)
    assert_allclose(model.predict_proba(events), model.predict_proba(near), atol=1e-4)


@every_size
@every_method
def test_tied_events_do_not_excite_each_other(params, emission, likelihood):
    times = [0.0, 0.0, 1.0, 1.5, 1.5, 1.5, 3.0, 3.0]
    with pytest.warns(TiedEventsWarning):
        events = Events.from_times(times, end=3)
    model, method = known(params, emission, likelihood), flags(emission, likelihood)
    assert model.score(events) == pytest.approx(reference.log_likelihood(params, times, 3, **method), abs=1e-8)
    assert_allclose(model.predict_proba(events)[3], model.predict_proba(events)[5])
    assert_array_equal(model.residuals(events) == 0, np.diff(times, prepend=0) == 0)


@pytest.mark.heavy
def test_a_million_events():
    """Evenly spaced events soon add the same amount each, which the reference gives from forty of them."""
    params, times = two_states(wake=1.0, rest=2.0), 0.5 * np.arange(1, 1_000_001)
    before, after = (reference.log_likelihood(params, times[:n], times[n - 1]) for n in (39, 40))
    model, events = known(params), Events.from_times(times)
    assert model.score(events) == pytest.approx(after + (after - before) * (len(times) - 40), abs=1e-3)
    middle = model.predict_proba(Events.from_times(times[:80]))[40]
    assert_allclose(model.predict_proba(events)[500_000], middle, atol=1e-8)


@every_size
def test_poisson_emissions_and_empty_windows_are_matrix_exponentials(params):
    model = known({name: params[name] for name in ("rates", "generator", "start_proba")}, "poisson")
    steady = np.array(params["generator"]) - np.diag(params["rates"])
    one_event = params["start_proba"] @ expm(steady) * params["rates"] @ expm(30 * steady)
    expected = np.log([one_event.sum(), (params["start_proba"] @ expm(4 * steady)).sum(), 1])
    assert_allclose(model.score_samples(Events.from_times([[1], [], []], end=[31, 4, 0])), expected, atol=1e-10)


@every_size
@every_method
def test_viterbi_and_smoothing_agree_with_every_path(params, emission, likelihood):
    rows = [TIMES, np.array([1.0, 1.05, 1.1, 4.0, 4.6, 8.7]), np.array([8.0])]
    model, events = known(params, emission, likelihood), Events.from_times([rows[0], [], *rows[1:]], end=9)
    enumerated = [reference.every_path(params, times, 9, **flags(emission, likelihood)) for times in rows]
    best = np.concatenate([paths[weights.argmax()] for paths, weights in enumerated])
    marginals = [np.tensordot(weights, paths[..., None] == model.classes_, 1) for paths, weights in enumerated]
    assert len(set(best)) > 1
    assert_array_equal(model.predict(events), best)
    assert_allclose(model.predict_proba(events), np.concatenate(marginals), atol=1e-8)
    assert_array_equal(model.predict(EVENTS.after(1)), best[3:7])
    assert_allclose(model.predict_proba(EVENTS.after(1)), marginals[0][3:], atol=1e-8)


@every_size
@pytest.mark.parametrize("emission", ["hawkes", "stepwise"])
def test_between_events(params, emission):
    model, stepwise = known(params, emission), emission == "stepwise"
    matrices = reference.factors(params, TIMES, 9, stepwise)
    forward = params["start_proba"] @ np.linalg.multi_dot(
        [*matrices[:5], reference.gap_matrix(params, TIMES[:5], 2.1, 2.4, stepwise)]
    )
    onward = reference.gap_matrix(params, TIMES[:5], 2.4, 6.5, stepwise) * reference.intensities(
        params, TIMES[:5], 6.5, stepwise
    )
    both = forward * np.linalg.multi_dot([onward, *matrices[6:]]).sum(axis=1)
    assert_allclose(model.state_proba(EVENTS, [8, 2.4])[1], both / both.sum(), atol=1e-8)
    expected = forward @ reference.intensities(params, TIMES[:5], 2.4, stepwise) / forward.sum()
    assert_allclose(model.intensity(EVENTS, [8, 2.4])[1], expected, rtol=1e-8)
    shares = [params["rates"] / reference.intensities(params, TIMES[:k], t, stepwise) for k, t in enumerate(TIMES)]
    assert_allclose(model.background_proba(EVENTS), (model.predict_proba(EVENTS) * shares).sum(axis=1))


def test_residuals_integrate_the_intensity_and_give_the_likelihood():
    model, later = known(two_states()), EVENTS.after(1)
    edges = zip([1, *TIMES[3:-1]], TIMES[3:], strict=True)
    assert_allclose(model.residuals(later), [quad(lambda t: model.intensity(later, t)[0], *pair)[0] for pair in edges])
    expected = np.log(model.intensity(EVENTS, TIMES)).sum() - model.residuals(EVENTS).sum()
    assert model.score(Events.from_times(TIMES)) == pytest.approx(expected)


@pytest.mark.parametrize("params", [two_states(jump=1e9), THREE_STATES | {"jumps": [0, 1e9, 1]}])
def test_parameters_too_stiff_to_solve_get_an_error(params):
    for verb in (known(params).score, known(params).predict, known(params).residuals):
        with pytest.raises(ValueError, match="too stiff"):
            verb(EVENTS)
