"""Saved files: what they carry, how they fail, and that old ones still load."""

import datetime
import enum
import io
import ipaddress
import json
import os
import pickle
import uuid
import zipfile
from decimal import Decimal
from fractions import Fraction
from pathlib import Path, PureWindowsPath
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_equal
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from tiny_fits import MAIN, bursts, fitted
from write_fixtures import FIXTURES, fixture_data

from hawkes_est import Events, ParametricHawkes, load, priors
from hawkes_est.storage import archive as storage
from hawkes_est.storage.names import SAVED_NAMES, saved_class, saved_name


@pytest.fixture
def model():
    return ParametricHawkes.from_params(rate=0.5, branching_ratio=0.5, decay=2.0)


@pytest.fixture
def path(model, tmp_path):
    model.save(tmp_path / "model.hawkes")
    return tmp_path / "model.hawkes"


def carried(value, model, path):
    model.kept_ = value
    model.save(path)
    return load(path).kept_


def rewrite(path, change, new_members=(), compression=zipfile.ZIP_STORED):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()} | dict(new_members)
    members["model.json"] = json.dumps(json.loads(members["model.json"]) | change)
    with zipfile.ZipFile(path, "w", compression) as archive:
        for name, content in members.items():
            archive.writestr(name, content)


@pytest.mark.parametrize(
    "value",
    [
        None,
        True,
        2**100,
        -0.0,
        np.nan,
        -np.inf,
        "é\ud800",
        np.float32(0.1),
        np.float64(2),
        np.bool_(True),
        np.str_("a"),
        (1, [2, ()]),
        range(1, 9, 2),
        {(0, "a"): 1, None: {"array": 0}},
        np.array(3),
        np.empty((0, 2), np.int32),
        np.array(["a", "bc"]),
        np.array([[1, "a"], [None, 2.5]], object),
        np.fromiter([(1, 2), (3, 4)], object),
        pd.Timestamp("2021-10-31 01:30:00.000000001+00:00").tz_convert("Europe/Berlin"),
        pd.Timestamp("2021-03-04T00:00+05:30"),
        datetime.date(2021, 3, 4),
        pd.Timedelta("12h"),
        pd.NA,
        pd.NaT,
        priors.Gamma(2.0, 0.5),
    ],
    ids=ascii,
)
def test_values_come_back_the_same(value, model, path):
    back = carried(value, model, path)
    assert type(back) is type(value) and repr(back) == repr(value)


def test_tables_come_back_the_same(model, path):
    dates = pd.date_range("2021-03-04", periods=2, tz="Europe/Berlin")
    columns = {"x": [0.5, np.nan], 7: ["a", None], "c": pd.Categorical(["v", "u"], ["v", "u"]), "t": dates}
    frame = pd.DataFrame(columns | {"n": pd.array([1, None], "Int64"), "o": [1, "a"]})
    frame.index = pd.MultiIndex.from_tuples([("a", 1), ("b", 2)], names=["id", None])
    back = carried([frame, frame[[]], frame["x"]], model, path)
    pd.testing.assert_frame_equal(back[0], frame)
    pd.testing.assert_frame_equal(back[1], frame[[]])
    pd.testing.assert_series_equal(back[2], frame["x"])


LABELS = {
    "cut": list(pd.cut([1.0, 9.0], 2)),
    "whole intervals": list(pd.interval_range(0, 2, closed="left")),
    "dated intervals": list(pd.interval_range(pd.Timestamp("2021-03-04", tz="Asia/Tokyo"), periods=2)),
    "uuids": [uuid.UUID(int=1), uuid.UUID(int=2**127)],
    "months": list(pd.period_range("2021-03", periods=2, freq="M")),
    "weeks": list(pd.period_range("2021-03-04", periods=2, freq="W-WED")),
    "fiscal quarters": list(pd.period_range("2021Q1", periods=2, freq="Q-MAR")),
    "decimals": [Decimal("0.10"), Decimal("1E+30")],
    "fractions": [Fraction(1, 3), Fraction(2, 3)],
    "complex": [1j, 2 + 1j],
    "times": [datetime.time(9, 15), datetime.time(23, 0, 1, 5)],
    "zoned times": [datetime.time(9, tzinfo=datetime.UTC), datetime.time(10, tzinfo=datetime.UTC)],
    "times in a named zone": [datetime.time(hour, tzinfo=ZoneInfo("Asia/Tokyo")) for hour in (1, 2)],
    "bytes": [b"a", b"\xff\x00b"],
    "pairs": [frozenset({1, 2}), frozenset({1, 3})],
    "paths": [Path("a/b.csv"), Path("c.csv")],
    "Windows paths": [PureWindowsPath("C:/a"), PureWindowsPath("C:/b")],
    "addresses": [ipaddress.ip_address("192.0.2.1"), ipaddress.ip_address("192.0.2.2")],
    "interfaces": [ipaddress.ip_interface("192.0.2.1/24"), ipaddress.ip_interface("192.0.2.2/24")],
    "networks": [ipaddress.ip_network("2001:db8::/48"), ipaddress.ip_network("2001:db8:1::/48")],
    "text enum": list(enum.StrEnum("Arm", ["drug", "placebo"])),
    "integer enum": list(enum.IntEnum("Dose", ["low", "high"])),
}


@pytest.mark.parametrize("labels", LABELS.values(), ids=LABELS)
def test_any_label_serves_as_id_type_or_column_name(labels, model, path):
    events = Events.from_times([[1.0, 2.0], [3.0]], end=4, types=[labels, labels[:1]], ids=labels)
    frame = pd.DataFrame(np.eye(2), labels, labels)
    back = carried([labels, events, frame, pd.Series(labels, dtype="category")], model, path)
    assert back[0] == labels and set(back[0]) == set(labels) and back[1] == events
    assert back[2].index.tolist() == back[2].columns.tolist() == back[3].tolist() == labels


def test_a_fit_to_cut_types_and_uuid_ids_is_saved(path):
    times = bursts(1).times[0]
    sizes = pd.cut(np.random.default_rng(0).random(len(times)), [0, 0.5, 1])
    frame = pd.DataFrame({"t": times, "size": sizes, "id": uuid.UUID(int=7)})
    events = Events.from_frame(frame, time="t", type="size", id="id")
    model = ParametricHawkes().fit(events)
    model.save(path)
    assert load(path).type_names_ == model.type_names_ and load(path).score(events) == model.score(events)
    pd.testing.assert_frame_equal(load(path).summary(), model.summary())


def test_columns_whose_type_has_no_usable_name_keep_their_items(model, path):
    arrow = pytest.importorskip("pyarrow")
    doses = pd.Index([Decimal("0.5"), Decimal("1.5")], dtype=pd.ArrowDtype(arrow.decimal128(3, 1)))
    back = carried([doses, doses.to_series()], model, path)
    assert back[0].tolist() == back[1].tolist() == doses.tolist()


def test_a_zone_from_dateutil_keeps_its_summer_time(model, path):
    try:
        dates = pd.date_range("2021-03-27", periods=3, tz="dateutil/Europe/Berlin")
    except AttributeError:
        pytest.skip("this pandas cannot read the zones of this dateutil")
    back = carried(dates, model, path)
    assert back.tolist() == dates.tolist() and (back[0] + pd.Timedelta("48h")).hour == 1


def test_events_come_back_the_same(model, path):
    dated = Events.from_times(pd.date_range("2021-03-04", periods=3, tz="Asia/Tokyo"), types=[1, "a", 1], ids=[(1, 2)])
    events = [dated.after(1), Events.from_counts([1, np.nan]), model.simulate(9, random_state=0)]
    back = carried(events, model, path)
    assert back == events and not back[0].flat.times.flags.writeable
    assert_equal(back[2].parents, events[2].parents)


def test_generators_go_on_where_they_were(model, path):
    sources = [np.random.default_rng(1), np.random.Generator(np.random.Philox(2)), np.random.RandomState(3)]
    for source in sources:
        source.standard_normal()
    sources[0].spawn(1)
    back = carried(sources, model, path)
    assert [source.standard_normal() for source in back] == [source.standard_normal() for source in sources]
    assert back[0].spawn(1)[0].random() == sources[0].spawn(1)[0].random()


def test_an_array_kept_twice_is_stored_once(model, path):
    first, second = carried([np.arange(3.0)] * 2, model, path)
    assert first is second


class Foreign(NamedTuple):
    value: int


@pytest.mark.parametrize("value", [len, Foreign(1), object()], ids=["function", "foreign tuple", "object"])
def test_what_needs_pickle_is_refused_by_name(value, model, path):
    with pytest.raises(ValueError, match="kept_ holds an object of type"):
        carried({"deep": [value]}, model, path)
    assert not hasattr(load(path), "kept_")


def test_only_fitted_estimators_are_saved(model, tmp_path):
    with pytest.raises(NotFittedError):
        ParametricHawkes().save(tmp_path / "model")
    with pytest.raises(ValueError, match="last step"):
        storage.save(make_pipeline(model), tmp_path / "model")
    with pytest.raises(FileNotFoundError, match="no folder"):
        model.save(tmp_path / "absent" / "model")
    with pytest.raises(IsADirectoryError, match="is a folder"):
        model.save(tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("failure", [OSError("No space left on device"), KeyboardInterrupt()], ids=repr)
def test_a_failed_save_keeps_the_old_file(failure, model, path, monkeypatch):
    def fail(descriptor):
        raise failure

    before = path.read_bytes()
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(type(failure)):
        carried(1, model, path)
    assert path.read_bytes() == before and list(path.parent.iterdir()) == [path]


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions and links")
def test_saving_again_keeps_permissions_and_links(model, path):
    path.chmod(0o600)
    (link := path.with_name("latest")).symlink_to(path)
    carried(1, model, link)
    assert link.is_symlink() and load(path).kept_ == 1 and path.stat().st_mode & 0o777 == 0o600


def test_a_file_cut_anywhere_is_refused(path):
    content = path.read_bytes()
    for size in range(0, len(content), 7):
        path.write_bytes(content[:size])
        with pytest.raises(storage.LoadError, match="truncated"):
            load(path)


def test_a_changed_byte_is_refused_or_harmless(model, path):
    expected, content, n_refused = carried(np.arange(9.0), model, path), path.read_bytes(), 0
    for at in range(0, len(content), 3):
        path.write_bytes(content[:at] + bytes([content[at] ^ 0x10]) + content[at + 1 :])
        try:
            back = load(path)
        except storage.LoadError:
            n_refused += 1
        else:
            assert_equal([back.kept_, back.params_], [expected, model.params_])
    assert n_refused > len(content) / 6


def test_foreign_files_are_refused(model, path):
    np.savez(path.with_suffix(".npz"), np.arange(3))
    files = {b"id,time\n": "not a model", pickle.dumps(model): "pickle", path.with_suffix(".npz").read_bytes(): "ZIP"}
    for content, message in files.items():
        path.write_bytes(content)
        with pytest.raises(storage.LoadError, match=message):
            load(path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 99, "written_by": "9.0"}, "newer file format 99, written by hawkes_est 9.0.*Upgrade"),
        ({"estimator": "FutureHawkes"}, "names 'FutureHawkes'"),
        ({"estimator": "storage.archive:Path"}, "no estimator or data class"),
        ({"estimator": "Clock"}, "holds no estimator"),
    ],
)
def test_files_of_other_releases_are_explained(change, message, path):
    rewrite(path, change)
    with pytest.raises(storage.LoadError, match=message):
        load(path)


@pytest.mark.parametrize(
    ("descr", "shape", "n_bytes"),
    [
        ("<f8", (10**12,), 8),
        ("<f8", (10**8,), 8),
        ("<f8", (2**32, 2**32), 0),
        ("<U500000000", (1000,), 8),
        ("|V0", (10**12,), 0),
        ("<f8", (10**12, 0), 0),
        ("<f8", (-1,), 8),
        ("<f8", (1,), 16),
    ],
)
def test_an_array_must_hold_what_it_claims(descr, shape, n_bytes, path):
    member = io.BytesIO()
    np.lib.format.write_array_header_1_0(member, {"descr": descr, "fortran_order": False, "shape": shape})
    rewrite(path, {}, {"arrays/0.npy": member.getvalue() + bytes(n_bytes)})
    with pytest.raises(storage.LoadError, match="claims the shape"):
        load(path)


VAST = {"range": [0, 10**15, 1]}


@pytest.mark.parametrize(
    "change",
    [
        {"n_arrays": 10**15},
        {"fitted": {"kept_": {"tuple": VAST}}},
        {"fitted": {"kept_": {"objects": [{"tuple": [10**15]}, VAST]}}},
        {"fitted": {"kept_": {"column": [VAST, "Int64"]}}},
        {"fitted": {"kept_": {"seed": [{"dict": [["entropy", 1], ["pool_size", 10**15]]}]}}},
    ],
    ids=str,
)
def test_a_description_must_hold_what_it_claims(change, path):
    rewrite(path, change)
    with pytest.raises(storage.LoadError, match="damaged"):
        load(path)


def test_compression_without_a_bounded_ratio_is_refused(path):
    rewrite(path, {}, compression=zipfile.ZIP_BZIP2)
    with pytest.raises(storage.LoadError, match="not compressed as"):
        load(path)


def test_every_saved_name_leads_to_its_class():
    assert [saved_name(saved_class(name)) for name in SAVED_NAMES] == list(SAVED_NAMES)


def test_a_dated_model_keeps_its_clock(path):
    dates = pd.Timestamp("2021-03-20", tz="Europe/Berlin") + pd.to_timedelta(bursts(1).times[0], "D")
    model = ParametricHawkes().fit(dates[:10])
    model.save(path)
    assert load(path).score(dates[10:]) == model.score(dates[10:])


@pytest.mark.heavy
@pytest.mark.parametrize("name", MAIN)
def test_files_of_the_first_format_still_load(name):
    model, data = load(FIXTURES / f"{name}.hawkes"), fixture_data(name)
    expected = json.loads((FIXTURES / "scores.json").read_text())[name]
    assert_allclose(model.score_samples(*data), expected, rtol=1e-6)


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("name", "change"),
    [("mixed", {"cycles": [7]}), ("parametric", {"cycles": [7]}), ("format-2/composed-cycles-mcmc", {"cycles": None})],
)
def test_an_old_fit_saved_again_goes_on_but_not_as_another_model(name, change, path):
    load(FIXTURES / f"{name}.hawkes").set_params(warm_start=True, n_draws=3).save(path)
    data = fixture_data(name.removeprefix("format-2/"))
    load(path).fit(*data).save(path)
    assert {draws.shape[1] for draws in load(path).fit(*data).posterior_.values()} == {18}
    with pytest.raises(ValueError, match="arguments have changed"):
        load(path).set_params(**change).fit(*data)


@pytest.mark.heavy
def test_a_fit_goes_on_after_its_estimator_has_gained_an_argument(path, monkeypatch):
    model, data = fitted("npb"), MAIN["npb"].data()
    model.save(path)
    get_params = type(model).get_params
    monkeypatch.setattr(type(model), "gained", 1, raising=False)
    monkeypatch.setattr(type(model), "get_params", lambda self, deep: get_params(self) | {"gained": self.gained})
    loaded = load(path)
    loaded.warm_start = True
    assert loaded.fit(*data).posterior_["branching_ratio"].shape[1] == 2 * model.n_draws
    loaded.gained = 2
    with pytest.raises(ValueError, match="arguments have changed"):
        loaded.fit(*data)


def test_old_regressive_priors_have_no_pairs_without_effect():
    assert load(FIXTURES / "regressive.hawkes").priors_["null_threshold"] == 0


@pytest.mark.parametrize("folder", ["", "format-2"])
@pytest.mark.parametrize("name", ["parametric", "npb"])
def test_only_old_parametric_chains_lose_their_states(name, folder):
    chains = load(FIXTURES / folder / f"{name}.hawkes").run_.chains
    assert [chain.state is None for chain in chains] == [name == "parametric"] * 2


@pytest.mark.heavy
def test_the_model_part_stands_without_the_sampler_part(tmp_path):
    model, path = fitted("mmhp"), tmp_path / "model.hawkes"
    model.save(path)
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    assert b"record" not in members.pop("sampler.json")
    assert {"params_", "posterior_"} <= json.loads(members["model.json"])["fitted"].keys()
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    assert load(path).score(*MAIN["mmhp"].data()) == model.score(*MAIN["mmhp"].data())
