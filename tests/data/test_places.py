"""Locations and regions: what keeps them, who carries them along, and what is refused."""

import json
import pickle
import sys

import numpy as np
import pandas as pd
import pytest
import shapely
from numpy.testing import assert_equal
from tiny_fits import CASES, MAIN, WITHOUT_CHAINS, bursts, with_places

from hawkes_est import Events, read_events

FRAME = pd.DataFrame({"time": [3.5, 1.25, 2.1], "Longitude": [10.0, 11.5, 12.0], "Latitude": [50.0, 52.0, 51.5]})
COLUMNS = ("Longitude", "Latitude")


def located(frame=FRAME, **options):
    return Events.from_frame(frame, time="time", **{"location": COLUMNS} | options)


def test_names_tell_the_order_and_the_globe():
    assert located() == located(location=COLUMNS[::-1]) and located().region.is_geographic
    assert not located(geographic=False).region.is_geographic and "bounding box" in repr(located())
    assert located().locations[0].tolist() == [[11.5, 52.0], [12.0, 51.5], [10.0, 50.0]]


def test_locations_survive_every_operation(tmp_path):
    events = with_places(bursts())
    for twin in events[:], Events.concat(list(events)), pickle.loads(pickle.dumps(events)):
        assert twin == events and twin.region == events.region
    assert_equal(np.vstack(events[0].split(3).locations), events.locations[0])
    assert_equal(np.vstack(events[0].before(9).locations + events[0].after(9).locations), events.locations[0])
    events.to_frame().to_csv(tmp_path / "events.csv", index=False)
    back = read_events(tmp_path / "events.csv", time="time", id="id", end="end", location=("x", "y"))
    assert_equal(back.locations, events.locations)


def test_a_region_from_a_file_that_is_cut_at_the_date_line(tmp_path):
    halves = shapely.box(170, 0, 180, 10), shapely.box(-180, 0, -175, 10)
    features = [{"type": "Feature", "properties": {}, "geometry": half.__geo_interface__} for half in halves]
    (tmp_path / "region.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    frame = FRAME.assign(Longitude=[179.0, -179.0, 171.0], Latitude=[1.0, 2.0, 3.0])
    for region in tmp_path / "region.geojson", (170, 0, -175, 10):
        assert located(frame, region=region).region.geometry.bounds == (170, 0, 185, 10)


@pytest.mark.heavy
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["mixed", "mmhp", "npb", "parametric", "epidemic"])
def test_other_estimators_carry_them_along(name):
    case = (MAIN | CASES | WITHOUT_CHAINS)[name]
    *covariates, events = case.data()
    plain, model = (case.new().fit(*covariates, own) for own in (events, with_places(events)))
    assert model.score(*covariates, with_places(events)) == plain.score(*covariates, events)
    assert len(model.forecast(*covariates, with_places(events), 2, n_paths=9).summary()) == 3
    assert len(model.simulate(*covariates, 22, history=with_places(events), random_state=0).to_frame())


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"Latitude": [50, None, 51]}, {}, "missing or not a number"),
        ({"Latitude": [50, 95, 51]}, {}, "is 95, beyond 90"),
        ({"Longitude": [33, 34, 35], "Latitude": [-116, -117, -115]}, {}, "swapped"),
        ({}, {"region": (49, 9, 53, 13)}, "swapped"),
        ({}, {"region": shapely.Polygon([(9, 49), (13, 53), (13, 49), (9, 53)])}, "Self-intersection"),
        ({"Longitude": 10.0, "Latitude": 50.0}, {}, "one point"),
        ({}, {"region": (9, 50, 13, 50)}, "no area"),
        ({}, {"region": shapely.LineString([(9, 49), (13, 53)])}, "no area"),
        ({}, {"location": "Longitude"}, "two columns"),
        ({}, {"location": None, "region": (0, 0, 1, 1)}, "coordinates"),
    ],
)
def test_bad_places(changes, options, message):
    with pytest.raises(ValueError, match=message):
        located(FRAME.assign(**changes), **options)


def test_without_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "shapely", None)
    with pytest.raises(ImportError, match="space extra"):
        located()
