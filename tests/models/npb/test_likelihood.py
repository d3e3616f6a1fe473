"""Every pair of families against sums over all pairs of events, and the moments against simulation."""

import numpy as np
import pytest
from reference.npb import background_curve, naive_log_likelihood, naive_sum, offspring_curve
from reference.parametric import end_to_end
from scipy import integrate, stats

from hawkes_est import Events, NPBHawkes, TiedEventsWarning

WEIGHTS = np.array([0.3, 0.0, 0.1, 0.4, 0.2])
BACKGROUNDS = {
    "constant": {"rate": 0.7},
    "erlang": {"background_weights": np.array([9.0, 0.0, 2.0, 14.0, 5.0, 8.0]), "background_scale": 5.0},
}
OFFSPRING = {
    "erlang": {"offspring_weights": WEIGHTS, "offspring_scale": 0.4},
    "ladder": {
        "offspring_weights": WEIGHTS,
        "offspring_scale": 0.4,
        "ladder_weights": np.array([0.2, 0.0, 0.4]),
        "ladder_lags": np.array([0.1, 1.0, 6.0]),
    },
    "uniform": {"offspring_weights": WEIGHTS, "offspring_widths": np.array([0.33, 5.0, 1e40, 2.1, 11.0])},
    "exponential": {"decay": 1.3},
    "power": {"shape": 0.6, "scale": 0.2},
}
PAIRS = [(background, offspring) for background in BACKGROUNDS for offspring in OFFSPRING]


def known(background, offspring):
    params = {"branching_ratio": 0.6} | BACKGROUNDS[background] | OFFSPRING[offspring]
    return params, NPBHawkes.from_params(**params)


@pytest.fixture(scope="module")
def events():
    """Rows with histories, ties, events on both ends of a window, and nothing at all."""
    rng = np.random.default_rng(0)
    rows = [[], rng.uniform(0, 30, 25), [0.0, 2.0, 2.0, 2.0, 2.5, 10.0, 10.0, 30.0], [], [1.0], [4.0, 29.0]]
    with pytest.warns(TiedEventsWarning):
        whole = Events.from_times(rows, end=30)
    return Events.concat([whole, whole.after(10)])


@pytest.mark.parametrize(("background", "offspring"), PAIRS)
def test_verbs_agree_with_naive_sums(events, background, offspring):
    params, model = known(background, offspring)
    close = {"rtol": 3e-6, "atol": 1e-5} if offspring == "power" else {"rtol": 1e-10, "atol": 1e-11}
    np.testing.assert_allclose(
        model.score_samples(events), [naive_log_likelihood(params, row) for row in events.rows()], **close
    )
    waits, chances = [], []
    for row, times in zip(events.rows(), events.times, strict=True):
        lengths = np.diff(naive_sum(params, row.times, np.r_[row.start, times, row.end], "cdf"))
        waits.append([(0, length, k < len(times)) for k, length in enumerate(lengths)])
        chances.extend(background_curve(params, "pdf")(times) / naive_sum(params, row.times, times, "pdf"))
    np.testing.assert_allclose(model.residuals(events), end_to_end(waits), **close)
    np.testing.assert_allclose(model.background_proba(events), chances, **close)
    at = np.array([35.0, 0.0, 2.0, 2.2, 17.0])
    np.testing.assert_allclose(
        model.intensity(events, at), [naive_sum(params, row.times, at, "pdf") for row in events.rows()], **close
    )


@pytest.mark.parametrize(("background", "offspring"), PAIRS)
def test_curves_are_the_families_own(background, offspring):
    (params, model), at = known(background, offspring), np.array([0.0, 0.2, 1.0, 7.0, 40.0])
    np.testing.assert_allclose(model.background_intensity(at)["mean"], background_curve(params, "pdf")(at))
    np.testing.assert_allclose(model.offspring_density(at)["mean"], offspring_curve(params, "pdf")(at))
    np.testing.assert_allclose(model.cumulative_excitation(at)["mean"], 0.6 * offspring_curve(params, "cdf")(at))
    assert model.offspring_density([-1.0])["mean"].iloc[0] == 0


@pytest.mark.parametrize("scale", [1e-3, 0.05, 3.0, 1e4])
def test_the_longest_erlang_mixture_is_exact_at_any_scale(events, scale):
    weights = np.random.default_rng(0).dirichlet(np.ones(250))
    params = {"rate": 0.1, "branching_ratio": 0.9, "offspring_weights": weights, "offspring_scale": scale}
    found = NPBHawkes.from_params(**params).score(events[2])
    assert found == pytest.approx(naive_log_likelihood(params, events.row(2)), abs=1e-9)


@pytest.mark.heavy
@pytest.mark.parametrize("offspring", OFFSPRING)
def test_moments_agree_with_simulation(offspring):
    _, model = known("erlang", offspring)
    edges, n = np.array([0, 2, 8, 9, 9.5, 10.5, 14, 15]), 6000
    counts = np.array(
        [np.histogram(times, edges)[0] for times in model.simulate(15, n_sequences=n, random_state=0).times]
    )
    grid = np.linspace(0, 15, 601)
    areas = integrate.cumulative_trapezoid(model.first_order_intensity(grid)["mean"], grid, initial=0)
    assert (np.abs(np.diff(np.interp(edges, grid, areas)) - counts.mean(axis=0)) < 4 * stats.sem(counts)).all()
    assert model.predict(Events.from_times([], end=15))[0] == pytest.approx(areas[-1], rel=1e-3)
    centred, within = counts - counts.mean(axis=0), (np.arange(8) + 0.5) / 8
    for later in (4, 6):
        products = centred[:, 2] * centred[:, later]
        exact = np.mean([model.second_order_intensity(t, edges[later] + within - t)["mean"] for t in 8 + within])
        assert abs(products.mean() - exact) < 4 * stats.sem(products)


def test_covariance_is_the_closed_form_of_the_exponential_from_the_start():
    model, t, lags = NPBHawkes.from_params(rate=0.5, branching_ratio=0.6, decay=2.0), 1.5, np.array([0.0, 0.3, 4.0])
    mean, slow = lambda s: 0.5 * (1 - 0.6 * np.exp(-0.8 * s)) / 0.4, 0.8
    shared = integrate.quad(lambda u: mean(t - u) * 1.2**2 * np.exp(-2 * slow * u), 0, t)[0]
    exact = (1.2 * mean(t) + shared) * np.exp(-slow * lags)
    np.testing.assert_allclose(model.second_order_intensity(t, lags)["mean"], exact, rtol=1e-4)


def test_an_explosive_process_has_infinite_moments():
    model = NPBHawkes.from_params(rate=0.5, branching_ratio=1.5, decay=2.0)
    assert model.first_order_intensity([1.0, 1e5])["mean"].tolist() == [pytest.approx(1.5 * np.e - 1, rel=1e-4), np.inf]
    assert model.second_order_intensity(1e5, [1.0])["mean"].iloc[0] == np.inf


@pytest.mark.heavy
@pytest.mark.parametrize("offspring", OFFSPRING)
def test_predict_is_the_mean_forecast_after_a_burst(offspring):
    params = known("erlang", offspring)[0] | {"background_span": [1, 10], "background_spacing": 0.2}
    model, past = NPBHawkes.from_params(**params), Events.from_times(np.linspace(8, 9.9, 20), end=40)
    totals = model.forecast(past.before(10), 30, n_paths=2000, random_state=0).paths[0, :, -1]
    assert abs(model.predict(past.after(10))[0] - totals.mean()) < 4 * stats.sem(totals)


def test_the_background_takes_its_mean_rate_far_outside_its_span():
    params = known("erlang", "exponential")[0] | {"background_span": [5, 30], "background_spacing": 4.0}
    assert NPBHawkes.from_params(**params).background_intensity([0, 1e4])["mean"].tolist() == pytest.approx([0.25] * 2)


def test_the_aggregate_density_weights_lags_by_the_parents_that_could_show_them(events):
    (params, model), lags, times = known("constant", "power"), np.array([0.1, 5.0, 20.0, 31.0]), events.times[1]
    watched = (lags[:, None] < 30 - times).sum(axis=1)
    exact = offspring_curve(params, "pdf")(lags) * watched / offspring_curve(params, "cdf")(30 - times).sum()
    np.testing.assert_allclose(model.aggregate_offspring_density(lags, X=events[1])["mean"], exact)
