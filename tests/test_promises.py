"""The two promises: programs written for a release keep working, and the files that it saved keep opening."""

import json

import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_equal
from public_api import RECORDS, arguments, fitted_attributes, resolve
from write_fixtures import FIXTURES, NAMES, fixture_data, fresh_fit

from hawkes_est import load

RELEASES = [json.loads(path.read_text()) for path in sorted(RECORDS.glob("public_api*.json"))]
WITHDRAWN = {"priors.log_prior", "priors.log_prior_of_log", "priors.resolve_priors"}  # internals, as of 0.2.0
NOW_AUTO = {
    "ParametricHawkes": "baseline edges",
    "MixedHawkesRegressor": "cycles offspring_features",
    "MMHPClassifier": "pooling",
    "NPBHawkes": "background",
}  # as of 0.2.0
every_saved_file = pytest.mark.parametrize(
    "path", sorted(FIXTURES.rglob("*.hawkes")), ids=lambda path: f"{path.parent.name}-{path.stem}"
)


def breaks(released, now):
    """The ways in which a call that suited the `released` arguments could fail, or mean something else, `now`."""
    found, current = [], {name: (position, kind, default) for position, (name, kind, default) in enumerate(now)}
    for position, (name, kind, default) in enumerate(released):
        if kind.startswith("VAR_"):
            found += [f"no {kind}"] if kind not in [entry[1] for entry in now] else []
        elif name not in current:
            found.append(f"{name} is gone")
        elif kind != "KEYWORD_ONLY" and current[name][:2] != (position, kind):
            found.append(f"{name} has moved")
        elif default is not None and current[name][2] != default:
            found.append(f"{name} has another default")
    known = [entry[0] for entry in released]
    required = [name for name, kind, default in now if default is None and not kind.startswith("VAR_")]
    return found + [f"{name} is now required" for name in required if name not in known]


def test_the_comparison_sees_each_kind_of_break():
    released = arguments(lambda a, b=1, *, c=2: None)
    assert breaks(released, arguments(lambda a=0, b=1, d=3, *, e=4, c=2: None)) == []
    assert breaks(released, arguments(lambda b, a, *, d: None)) == [
        "a has moved",
        "b has moved",
        "c is gone",
        "d is now required",
    ]
    assert breaks(released, arguments(lambda a, b=1, *, c=3: None)) == ["c has another default"]


@pytest.mark.parametrize("release", RELEASES)
def test_released_names_take_their_released_arguments(release):
    names = {path: old for path, old in release["names"].items() if path not in WITHDRAWN}
    found = {path: resolve(path) for path in names}
    broken = {path: breaks(old, arguments(found[path])) for path, old in names.items() if old is not None}
    allowed = {path: [f"{name} has another default" for name in names.split()] for path, names in NOW_AUTO.items()}
    allowed["MixedHawkesRegressor.effects"] = ["level has moved"]  # a number in the first place is still the level
    assert {path: ways for path, ways in broken.items() if not set(ways) <= set(allowed.get(path, ()))} == {}


@pytest.mark.parametrize("path", sorted(WITHDRAWN))
def test_withdrawn_names_are_gone(path):
    with pytest.raises(AttributeError):
        resolve(path)


@pytest.mark.heavy
@pytest.mark.parametrize("case", NAMES)
def test_released_fitted_attributes_remain(case):
    released = {name for release in RELEASES for name in release["fitted"].get(case, ())}
    assert released and released <= set(fitted_attributes(case))


@pytest.mark.heavy
@pytest.mark.parametrize("case", [name for name in NAMES if name.startswith("composed-") and "mcmc" not in name])
def test_a_new_fit_finds_the_recorded_estimates(case):
    folder = "format-3" if case == "composed-typed-pairs-counts" else "format-2"  # 0.1.0 spread these counts
    model, expected = fresh_fit(case), json.loads((FIXTURES / folder / f"{case}.json").read_text())
    assert_allclose(model.score_samples(*fixture_data(case)), expected["scores"], atol=0.01)
    assert_allclose(model.summary()[["estimate"]], expected["summary"]["data"], rtol=0.01, atol=1e-4)


@pytest.mark.heavy
@every_saved_file
def test_a_saved_file_keeps_its_scores_and_summary(path):
    model, expected = load(path), json.loads(path.with_suffix(".json").read_text())
    assert_allclose(model.score_samples(*fixture_data(path.stem)), expected["scores"], rtol=1e-6)
    summary = pd.DataFrame(**expected["summary"])
    pd.testing.assert_frame_equal(model.summary()[summary.columns], summary, check_names=False, check_dtype=False)


@pytest.mark.heavy
@every_saved_file
def test_a_saved_fit_goes_on(path):
    model = load(path)
    earlier, estimates = dict(getattr(model, "posterior_", {})), model.params_
    further = {"warm_start": True, "n_draws": 3} if "n_draws" in model.get_params() else {}
    model.set_params(**further).fit(*fixture_data(path.stem))
    assert model.params_.keys() >= estimates.keys()
    for parameter, draws in earlier.items():
        assert model.posterior_[parameter].shape[1] == 15
        assert_equal(model.posterior_[parameter][:, :12], draws)
