"""SpaceTimeHawkes with its defaults: on backgrounds that mislead, on the globe, and on bad input."""

from contextlib import nullcontext

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from numpy.testing import assert_allclose
from reference import spatial as reference
from scipy import stats

import hawkes_est
from hawkes_est import Events, ParametricHawkes, SimulationLimitError, SpaceTimeHawkes, datasets, evaluation, plots
from hawkes_est.checks import collecting
from hawkes_est.models.spatial import likelihood

pytestmark = [pytest.mark.heavy, pytest.mark.filterwarnings("error::UserWarning")]
SQUARE = (0, 0, 100, 100)
KNOWN = {"rate": 2.0, "branching_ratio": 0.4, "decay": 0.5, "spatial_scale": 1.0, "spatial_exponent": 2.0}


def simulated(ratio=0.4, places=reference.hot_spots, n=1500, **options):
    rng = np.random.default_rng(0)
    return reference.clusters(rng, places(rng), n, ratio, **options)


def in_square(times, points, *_, **options):
    return Events.from_times(times, end=1000, locations=points, region=SQUARE, **options)


def ratio_of(events, **arguments):
    return SpaceTimeHawkes(random_state=0, **arguments).fit(events).params_["branching_ratio"]


@pytest.mark.parametrize("places", [reference.hot_spots, reference.lines])
@pytest.mark.parametrize("ratio", [0.0, 0.4])
def test_a_clustered_background_is_not_taken_for_triggering(places, ratio):
    events = in_square(*simulated(ratio, places))
    model = SpaceTimeHawkes(random_state=0).fit(events)
    estimate, _, lower, upper = model.summary().loc["branching_ratio"]
    assert abs(estimate - ratio) < 0.05 and lower <= ratio <= upper
    assert ("decay" in model.undetermined_) == (ratio == 0)
    with collecting(UserWarning):
        assert ratio_of(events, spatial_background="uniform") > ratio + 0.2


def test_on_gaussian_offsets_only_the_median_distance_is_determined():
    model = SpaceTimeHawkes(random_state=0).fit(in_square(*simulated(n=4000)))
    lower, upper = model.summary().loc["median_distance", ["lower", "upper"]]
    assert lower < np.sqrt(2 * np.log(2)) < upper < 1.2 * lower
    assert sorted(model.undetermined_) == ["spatial_exponent", "spatial_scale"]


def test_etas_is_found_again():
    times, points, sizes = simulated(0.5, n=4000, is_heavy=True, lag=0.01, scale=0.2, size_coef=1.0)
    model = SpaceTimeHawkes("power", offspring_features="m", reference={"m": 0}, random_state=0)
    table = model.fit(in_square(times, points, marks={"m": sizes})).summary(0.999)
    truth = {"scale": 0.01, "shape": 0.2, "spatial_scale": 0.2, "spatial_exponent": 1.5, "mean_offspring": 0.5}
    for name, value in (truth | {"offspring_coef[m]": 1.0, "spatial_coef[m]": 0.5}).items():
        assert table.loc[name, "lower"] < value < table.loc[name, "upper"], name


@pytest.mark.parametrize("ratio", [0.0, 0.4])
def test_repeated_addresses_and_rounded_times_change_little(ratio):
    times, points, _ = simulated(ratio)
    model = SpaceTimeHawkes().fit(in_square(np.floor(times), np.floor(points) + 0.5))
    assert model.params_["branching_ratio"] == pytest.approx(ratio_of(in_square(times, points)), abs=0.04)
    assert (
        "repeated places" in model.summary().columns.name and "spread over their cells" in model.summary().columns.name
    )


@pytest.mark.parametrize("width", [0.2, 0.01])
@pytest.mark.parametrize("ratio", [0.0, 0.4])
def test_nor_are_hot_spots_that_are_almost_points(ratio, width):
    def towns(rng):
        centres = rng.uniform(10, 90, (20, 2))
        return lambda n: rng.normal(rng.choice(centres, n), width)

    assert ratio_of(in_square(*simulated(ratio, towns))) == pytest.approx(ratio, abs=0.06)


def test_hot_spots_that_come_and_go_leave_the_ratio_open():
    rng = np.random.default_rng(0)
    centres = rng.uniform([0, 10, 10], [700, 90, 90], (20, 3))[rng.integers(20, size=1000)]
    with pytest.warns(hawkes_est.ConfoundingWarning, match="come and go"):
        model = SpaceTimeHawkes().fit(in_square(centres[:, 0] + 300 * rng.random(1000), rng.normal(centres[:, 1:])))
    assert model.summary().loc["branching_ratio", "lower"] == 0 and "branching_ratio" in model.undetermined_


def test_a_stray_coordinate_changes_little():
    times, points, _ = simulated()
    stray = Events.from_times(times, end=1000, locations=np.vstack([points[:-1], [[9000, 9000]]]))
    assert ratio_of(stray) == pytest.approx(ratio_of(in_square(times, points)), abs=0.03)


def test_lags_within_a_cell_leave_the_lag_open_but_not_the_ratio():
    times, points, _ = simulated(lag=0.01)
    with pytest.warns(hawkes_est.ResolutionWarning, match="own cell"):
        model = SpaceTimeHawkes().fit(in_square(np.floor(times), points))
    assert "decay" in model.undetermined_ and model.params_["branching_ratio"] == pytest.approx(0.4, abs=0.05)


def test_a_trend_is_not_taken_for_triggering():
    times, points, _ = simulated(0.0)
    model = SpaceTimeHawkes().fit(in_square(1000 * (times / 1000) ** 0.4, points))
    assert model.params_["branching_ratio"] < 0.06 and not model.background_.startswith("constant")


def on_globe(longitude, latitude, names=("lon", "lat")):
    times, points, sizes = simulated()
    projection = pyproj.Proj(proj="aeqd", lon_0=longitude, lat_0=latitude, units="km")
    lon, lat = projection(*(points - 50).T, inverse=True)
    dates = pd.Timestamp("2020-01-01", tz="Asia/Tokyo") + pd.to_timedelta(times, "D")
    frame = pd.DataFrame({"time": dates, "lon": lon, "lat": lat, "mag": 1 + sizes})
    return Events.from_frame(frame, time="time", location=names, marks=["mag"], unit="days")


@pytest.mark.parametrize("place", [(180, 0, ("lat", "lon")), (-179.9, 65), (20, -85)])
def test_the_date_line_and_high_latitudes_change_nothing(place):
    usual, model = (SpaceTimeHawkes().fit(events) for events in (on_globe(0, 0), on_globe(*place)))
    for name in "branching_ratio", "decay", "median_distance":
        assert model.params_[name] == pytest.approx(usual.params_[name], rel=0.02)
    new = model.simulate(100, random_state=0)
    assert model.plan_.area.holds(new.locations[0]).all() and np.abs(new.locations[0][:, 0]).max() <= 180


def test_simulations_have_the_intensity_of_the_model():
    """After a history, with marks, a heavy tail and a cycle: the count's mean is that of the compensator."""
    given = {"kernel": "omori", "max_lag": 10, "scale": 0.05, "exponent": 1.1, "cycles": [7], "cycle_coef": [0.8, 0]}
    given |= {"offspring_features": "m", "offspring_coef": 1.0, "spatial_coef": 0.5, "spatial_exponent": 0.9}
    model = SpaceTimeHawkes.from_params(rate=1, branching_ratio=0.4, spatial_scale=0.1, region=(0, 0, 3, 2), **given)
    past = Events.from_times([4.9], end=5, locations=[[0.1, 0.1]], marks={"m": [3.5]}, region=(0, 0, 3, 2))
    new = model.simulate(15, history=past, n_sequences=400, marks=stats.expon(scale=0.4), random_state=0)
    assert stats.kstest(model.residuals(new), "expon").pvalue > 0.01
    chances, parents = model.background_proba(new), np.concatenate(new.parents)
    assert abs(np.sum(chances - (parents < 0))) < 3 * np.sqrt(np.sum(chances * (1 - chances)))
    assert all((own < np.arange(len(own)) + 1).all() for own in new.parents) and (parents == 0).any()
    scores = [
        type(model)
        .from_params(**model.get_params() | model.params_ | {"spatial_scale": scale}, region=(0, 0, 3, 2))
        .score(new)
        for scale in (0.08, 0.1, 0.125)
    ]
    assert np.argmax(scores) == 1


def test_events_outside_the_region_are_parents_and_are_not_counted():
    times, points, _ = simulated()
    region = (0, 0, np.quantile(points[:, 0], 0.6), 100)
    events = Events.from_times(times, end=1000, locations=points, region=region)
    n_inside, model = np.sum((points[:, 0] <= region[2]) & (times > 900)), SpaceTimeHawkes(random_state=0)
    model.fit(events.before(900))
    assert model.forecast(events.before(900), 100).score(events)["observed"].iloc[-1] == n_inside
    assert len(model.residuals(events.after(900))) == n_inside < len(model.background_proba(events.after(900)))
    table = evaluation.backtest(model, events, 100, origins=[900]).table
    assert table["observed"].iloc[0] == n_inside and table["lower"].iloc[0] < n_inside < table["upper"].iloc[0]


def test_a_forecast_for_pycsep(tmp_path):
    events = on_globe(180, 0)
    forecast = SpaceTimeHawkes(random_state=0).fit(events).forecast(events, "6h", n_paths=50)
    forecast.to_csep(tmp_path / "forecast.csv")
    header, *lines = (tmp_path / "forecast.csv").read_text().splitlines()
    table, counts = pd.read_csv(tmp_path / "forecast.csv"), forecast.paths[0, :, -1]
    assert header == "lon,lat,mag,time_string,depth,catalog_id,event_id"
    assert table["catalog_id"].is_monotonic_increasing and f",,,,,{np.argmin(counts)}," in lines
    assert table.groupby("catalog_id")["lon"].count().tolist() == counts.tolist()
    times = pd.to_datetime(table["time_string"].dropna(), format="%Y-%m-%dT%H:%M:%S.%f", utc=True)
    assert abs(times.to_numpy() - forecast.catalogues()["time"].to_numpy()).max() < pd.Timedelta("1ms")
    assert 0 < forecast.proba_above(1.5)[0, -1] < 1 and "180" in [
        own.get_text().strip("\N{MINUS SIGN}") for own in forecast.plot_map().get_xticklabels()
    ]


def test_a_runaway_forecast_stops_and_a_huge_simulation_is_refused():
    model = SpaceTimeHawkes.from_params(region=SQUARE, **KNOWN | {"branching_ratio": 3.0})
    with pytest.warns(UserWarning, match="ran away"):
        assert model.forecast(model.simulate(0), 50, n_paths=20).runaway_share[0] == 1
    for end in 50, 1e13:
        with pytest.raises(SimulationLimitError, match="max_events"):
            model.simulate(end, max_events=10_000)


def test_populations_are_saved_and_fixed_parameters_stay(tmp_path):
    towns = pd.DataFrame({"geometry": [shapely.box(0, 0, 30, 100), shapely.box(30, 0, 100, 100)], "population": [9, 1]})
    events = SpaceTimeHawkes.from_params(region=SQUARE, spatial_background=towns, **KNOWN).simulate(500, random_state=0)
    model = SpaceTimeHawkes(spatial_background=towns, fixed={"decay": 0.5, "rate": 2}, random_state=0).fit(events)
    assert (model.params_["decay"], model.params_["rate"]) == (0.5, 2) and not model.undetermined_
    assert model.params_["branching_ratio"] == pytest.approx(0.4, abs=0.05)
    model.save(tmp_path / "model")
    assert hawkes_est.load(tmp_path / "model").score(events) == model.score(events)
    for kind in "declustered", "background", "residuals":
        assert plots.plot_map(model, events, kind).get_xlabel() == "x"


def test_a_long_fit_shows_progress_and_an_interrupted_one_changes_nothing(capsys, monkeypatch):
    events, model = in_square(*simulated()), SpaceTimeHawkes(progress=True)
    before = model.fit(events).params_
    assert "steps" in capsys.readouterr().err

    def interrupt(*args):
        raise KeyboardInterrupt

    monkeypatch.setattr(likelihood, "_separable_sums", interrupt)
    with pytest.raises(KeyboardInterrupt):
        model.fit(events.before(500))
    assert model.params_ is before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"spatial_kernel": "cauchy"}, "spatial_kernel"),
        ({"spatial_background": 3}, "pairs of a polygon"),
        ({"spatial_background": lambda x, y: x - 50}, "at least 0"),
        ({"spatial_background": lambda x, y: 1.0 * (x > 50)}, "cannot be immigrants"),
        ({"spatial_background": [(shapely.box(200, 0, 300, 1), 5)]}, "zero all over"),
        ({"max_distance": 0}, "max_distance"),
        ({"max_lag": 30}, "belongs to kernel='omori'"),
        ({"fixed": {"sigma": 1}}, "spatial_scale"),
        ({"offspring_features": ["depth"]}, "depth"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        SpaceTimeHawkes(**arguments).fit(in_square(*simulated(n=100)))


def test_unusable_events():
    times, points, _ = simulated(n=100)
    model = SpaceTimeHawkes.from_params(region=SQUARE, **KNOWN)
    for call, message in [
        (lambda: SpaceTimeHawkes().fit(times), "location="),
        (lambda: SpaceTimeHawkes().fit(in_square(times, 0 * points + 5)), "one point"),
        (lambda: SpaceTimeHawkes().fit(in_square(times, points[:, [0, 0]])), "one line"),
        (lambda: SpaceTimeHawkes().fit(in_square(times[:1], points[:1])), "fewer than three"),
        (lambda: model.score(Events.from_times(times, locations=points, region=(0, 0, 99, 99))), "another region"),
        (lambda: model.score(Events.from_times(times, locations=points + 90)), "outside the model's region"),
        (lambda: model.score(on_globe(0, 0)), "geographic"),
        (lambda: evaluation.compare([SpaceTimeHawkes(None), ParametricHawkes()], in_square(times, points)), "ranked"),
        (lambda: plots.plot_map(ParametricHawkes.from_params(kernel=None, rate=1), times), "has no places"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


@pytest.mark.parametrize(("kernel", "least"), [("omori", [1.13, -5.31]), ("multiscale", [1.15, -5.28])])
def test_san_jacinto(kernel, least):
    events = datasets.fetch_san_jacinto().events
    with pytest.warns(UserWarning, match="slow terms") if kernel == "multiscale" else nullcontext():
        model = SpaceTimeHawkes(kernel, offspring_features=["magnitude"]).fit(events.before("2016").after("2009"))
    assert (model.score_parts(events.after("2016")) / 4400 >= least).all()
    assert_allclose(model.log_likelihood_, model.score(events.before("2016").after("2009")), atol=15)
