"""The likelihood in space and time, against published values, sums over all pairs, and the model in time alone."""

from functools import partial

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose
from reference import spatial as reference
from scipy import stats

from hawkes_est import Events, ParametricHawkes, SpaceTimeHawkes, datasets
from hawkes_est.models.spatial import likelihood
from hawkes_est.process.space.offsets import border_of

pytestmark = pytest.mark.heavy
BOX = np.array([5.0, 0.0, 100.0, 90.0])
OMORI_AREA = 0.3 * ((1 + 50 / 0.3) ** 0.1 - 1) / 0.1
KERNELS = {
    "exponential": ({"decay": 0.4}, stats.expon(scale=2.5)),
    "gamma": ({"scale": 0.8, "shape": 3.0}, stats.gamma(3.0, scale=0.8)),
    "weibull": ({"scale": 2.0, "shape": 0.7}, stats.weibull_min(0.7, scale=2.0)),
    "rayleigh": ({"decay": 0.25}, stats.rayleigh(scale=2.0)),
    "power": ({"scale": 0.5, "shape": 0.6}, stats.lomax(0.6, scale=0.5)),
    "omori": ({"scale": 0.3, "exponent": 0.9, "max_lag": 50}, None),
}
BACKGROUNDS = {
    "uniform": ("uniform", lambda x: np.full(len(x), 1 / (95 * 90))),
    "function": (lambda x, y: x, lambda x: x / (90 * (100**2 - 5**2) / 2)),
    "population": (
        [(shapely.box(0, 0, 40, 100), 400), (shapely.box(40, 0, 100, 100), 1800)],
        lambda x: np.where(x < 40, 1, 3) / (90 * (35 + 3 * 60)),
    ),
}


def catalogue(n, seed=0, **options):
    """With history, and with parents outside the region."""
    rng = np.random.default_rng(seed)
    places = partial(rng.uniform, 0, 100)
    times, points, sizes = reference.clusters(rng, lambda k: places((k, 2)), n, 0.5, 200.0, size_coef=1.0, **options)
    events = Events.from_times(times, end=200, locations=points, marks={"size": sizes}, region=tuple(BOX))
    return events.after(40), times, points, sizes


def curves(kernel):
    if (law := KERNELS[kernel][1]) is not None:
        return law.pdf, law.cdf
    return lambda t: (1 + t / 0.3) ** -0.9 / OMORI_AREA, lambda t: 0.3 * ((1 + t / 0.3) ** 0.1 - 1) / 0.1 / OMORI_AREA


def known(kernel, exponent, **more):
    spatial = {"spatial_kernel": "gaussian"} if exponent is None else {"spatial_exponent": exponent}
    marked = {"offspring_features": ["size"], "offspring_coef": 0.8, "spatial_coef": 0.5}
    given = {"rate": 0.2, "branching_ratio": 0.3, "spatial_scale": 1.5, "max_distance": 60, "region": tuple(BOX)}
    return SpaceTimeHawkes.from_params(kernel=kernel, **KERNELS[kernel][0] | spatial | marked | given | more)


@pytest.mark.parametrize("background", BACKGROUNDS)
@pytest.mark.parametrize("exponent", [None, 0.8, 1.0, 2.5])
@pytest.mark.parametrize("kernel", KERNELS)
def test_every_combination_agrees_with_a_naive_sum(kernel, exponent, background):
    (events, times, points, sizes), (given, density) = catalogue(60), BACKGROUNDS[background]
    assert not events.region.holds(points).all()
    part = *curves(kernel), 0.3 * np.exp(0.8 * sizes), 1.5 * np.exp(0.5 * sizes), exponent
    expected = reference.log_likelihood(times, points, (40, 200), BOX, 0.2 * density(points[:, 0]), 32, [part], 60)
    assert known(kernel, exponent, spatial_background=given).score(events) == pytest.approx(expected, abs=1e-3)


@pytest.mark.filterwarnings("ignore:The data do not determine")
def test_a_multiscale_fit_on_a_smooth_background_agrees_too():
    events, times, points, sizes = catalogue(150)
    model = SpaceTimeHawkes("multiscale", offspring_features="size", baseline="constant").fit(events.before(120))
    plan, params, parts = model.plan_, model.params_, []
    marks = np.exp(np.outer([0, 1, 2], params["offspring_coef"] * (sizes - plan.features.features[0].centre)))
    for k, g in np.argwhere(params["kernel_weights"].any(axis=2)):
        law, scales = stats.expon(scale=1 / plan.decays[k]), np.full(len(times), plan.distances[g])
        parts.append((law.pdf, law.cdf, params["kernel_weights"][k, g] @ marks, scales, None))
    background = params["rate"] * model.background_density(points)
    window = (120, 200), BOX, background, 80 * params["rate"]
    expected = reference.log_likelihood(times, points, *window, parts, plan.max_distance)
    assert model.score(events.after(120)) == pytest.approx(expected, abs=2e-3)
    grid = BOX[:2] + (np.indices((380, 360)).reshape(2, -1).T + 0.5) / 4
    assert model.background_density(grid).sum() / 16 == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("exponent", [None, 1.3])
@pytest.mark.parametrize("kernel", KERNELS)
def test_the_slopes_are_those_of_the_value(kernel, exponent):
    model = known(kernel, exponent)
    located, params, plan = likelihood.Located(model.plan_, catalogue(60)[0]), model.params_, model.plan_
    backgrounds = located.intensities(params, located.scored)[0]
    (sums,) = located.separable(params, located.pairs(located.scored, backgrounds, located.guide(params), 0.0))
    slopes = (1 / (backgrounds + sums[:, 0])) @ sums - located.separable_cost(params)
    steps = 0.01 * np.eye(len(slopes) + 1)[1:]
    ahead, behind = (
        [located.values(params | plan.named(plan.vector(params) + s))[0] for s in k * steps] for k in (1, -1)
    )
    assert_allclose(slopes, np.subtract(ahead, behind) / 0.02, rtol=2e-3, atol=0.01)


def test_a_border_with_a_hole_and_an_island():
    country = shapely.box(0, 0, 10, 8) - shapely.box(2, 2, 5, 4) | shapely.box(12, 0, 13, 3)
    points = np.array([[1.0, 1.0], [3.0, 3.0], [12.5, 1.0], [5.0, 4.0], [-30.0, 2.0]])
    for point, mass in zip(points, border_of(country, points).masses(np.full(5, 0.4), 0.9)[0], strict=True):
        parts = [reference.box_mass(point, box, 0.4, 0.9) for box in ([0, 0, 10, 8], [2, 2, 5, 4], [12, 0, 13, 3])]
        assert mass * np.pi * 0.4**2 == pytest.approx(0.4**1.8 * (parts[0] - parts[1] + parts[2]), rel=2e-3)


@pytest.mark.parametrize("kernel", KERNELS)
def test_without_space_it_is_the_parametric_model(kernel):
    events = catalogue(200)[0]
    wide = Events(events.rows(), region=known(kernel, None, region=(-900, -900, 900, 900)).plan_.area)
    shared = {"rate": 0.2, "branching_ratio": 0.3, "offspring_coef": [0.8], "offspring_features": ["size"]}
    temporal = ParametricHawkes.from_params(kernel=kernel, **shared | KERNELS[kernel][0])
    model, at = known(kernel, None, region=(-900, -900, 900, 900)), [45.0, 120.5, 230.0]
    assert model.score_parts(wide)["temporal"] == pytest.approx(temporal.score(wide), abs=1e-3)
    assert model.score_parts(wide).sum() == pytest.approx(model.score(wide))
    assert_allclose(model.intensity(wide, at), temporal.intensity(wide, at), rtol=1e-5)
    assert_allclose(model.residuals(wide), temporal.residuals(wide), rtol=1e-4)


@pytest.mark.parametrize(("kernel", "exponent"), [("omori", 0.9), ("gamma", None), ("power", 1.5)])
def test_a_sample_of_the_pairs_keeps_the_score(kernel, exponent, monkeypatch):
    events, model = catalogue(4000, is_heavy=True, lag=0.01, scale=0.1)[0], known(kernel, exponent)
    exact = model.score(events)
    monkeypatch.setattr(likelihood, "_MOST_EXACT", 0)
    assert 0 < abs(model.score(events) - exact) < 0.001 * events.n_events[0]


def test_scores_add_up_across_cuts_and_rows():
    events, model = catalogue(300)[0], known("power", 1.5)
    assert model.score_samples(events.split(3)).sum() == pytest.approx(model.score(events), abs=1e-3)


def test_the_meningococcal_cases_without_triggering():
    """The value is that of the R package surveillance."""
    model = SpaceTimeHawkes(None, spatial_background="uniform", baseline="constant")
    assert model.fit(datasets.fetch_meningococcal_cases().events).log_likelihood_ == pytest.approx(-9652.4827, abs=1e-3)
