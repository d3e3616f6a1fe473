"""Arguments, errors, dates, and the estimator among scikit-learn's tools."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit, cross_val_score

import hawkes_est
from hawkes_est import Events, ParametricHawkes, priors

STANDARD = ParametricHawkes.from_params(rate=0.5, branching_ratio=0.6, decay=5.0)
TIMES = np.array([0.7, 1.0, 1.15, 3.9, 4.4, 4.5, 4.95, 7.2, 7.3, 7.35])
TYPED = Events.from_times(TIMES, types=list("abbaabbbab"), end=9)
QUICK = {"method": "mcmc", "n_chains": 1, "n_warmup": 3, "n_draws": 8, "random_state": 0}


@pytest.mark.parametrize(
    ("arguments", "data", "message"),
    [
        ({"kernel": "exp"}, TIMES, "kernel must be one of"),
        ({"baseline": "flat"}, TIMES, "baseline must be one of"),
        ({"method": "em"}, TIMES, "method must be one of"),
        ({"delay": -1}, TIMES, "delay must be finite and at least 0"),
        ({"delay": "soon"}, TIMES, "delay must be a number or a duration"),
        ({"delay": [1, 2]}, TIMES, "delay must be a number or a duration"),
        ({"period": 0}, TIMES, "period must be finite and more than 0"),
        ({"baseline": "seasonal", "period": 1e-9}, TIMES, "Give period in the unit"),
        ({"baseline": "piecewise", "knots": 2.5}, TIMES, "knots, unless it is a list"),
        ({"baseline": "piecewise", "knots": [3, 2]}, TIMES, "increasing times"),
        ({"baseline": "weibull"}, [0.0, 1.0], "time since zero"),
        ({"fixed": {"shape": 1}}, TIMES, "fixed has 'shape', but this model's parameters are"),
        ({"fixed": {"rate": np.nan}}, TIMES, "rate must be finite"),
        ({"fixed": {"rate": [1, 2]}}, TIMES, "rate must be one number"),
        ({"fixed": ["decay"]}, TIMES, "fixed must be a dict"),
        ({"fixed": {"rate": 0}}, TIMES, "zero intensity"),
        ({"fixed": {"rate": 0}}, TYPED, "zero intensity"),
        ({"fixed": {"rate": 0}, **QUICK}, TIMES, "zero intensity"),
        ({"fixed": {"decay": np.ones((2, 2))}}, TYPED, "set shared_decay=False"),
        ({"kernel": None, "fixed": {"branching_ratio": 0.5}}, TIMES, "no excitation"),
        ({"mask": np.eye(2)}, TIMES, "these events have no types"),
        ({"mask": np.eye(3)}, TYPED, "mask must be a 2 by 2"),
        ({"mask": pd.DataFrame(np.eye(2))}, TYPED, "no entry for the types"),
        ({"mask": np.eye(2), "fixed": {"branching_ratio": 0.1}}, TYPED, "mask forbids"),
        ({"l1_penalty": -1}, TYPED, "l1_penalty must be"),
        ({"l1_penalty": [1, 2]}, TYPED, "l1_penalty must be"),
        ({"l1_penalty": 1, **QUICK}, TYPED, "belongs to method='mle'"),
        ({"priors": {"decay": priors.Gamma(1, 1)}}, TIMES, "belong to method='mcmc'"),
        ({"priors": {"scale": priors.Gamma(1, 1)}, **QUICK}, TIMES, "priors has the key 'scale'"),
        ({"priors": {"rate": priors.Uniform(-2, -1)}, **QUICK}, TIMES, "rate cannot be negative"),
        ({"kernel": None, "fixed": {"rate": 1}, **QUICK}, TIMES, "nothing to sample"),
        ({}, Events.from_times([], end=5), "hold no events"),
        ({}, [0.0], "no length"),
        ({}, Events.from_times([1, 5], gaps=[(2, 3)]), "split_at_gaps"),
    ],
)
def test_bad_input_names_its_cause(arguments, data, message):
    model = ParametricHawkes(**arguments)
    with pytest.raises(ValueError, match=message):
        model.fit(data)
    with pytest.raises(NotFittedError):
        model.summary()


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"rate": 1, "decay": 1}, r"needs \['branching_ratio'\]"),
        ({"rate": 1, "branching_ratio": -0.1, "decay": 1}, "branching_ratio must be finite and at least 0"),
        ({"rate": 1, "branching_ratio": 0.1, "beta": 1}, "from_params has 'beta'"),
        ({"rate": [1, 1, 1], "branching_ratio": np.eye(2), "decay": 1}, r"rate must be one number or have the shape"),
        ({"rate": 1, "kernel": None, "type_names": ["a", "a"]}, "different labels"),
        ({"rate": [1, 2], "kernel": None, "baseline": "piecewise"}, "knots must list the times"),
    ],
)
def test_bad_known_parameters_name_their_cause(params, message):
    with pytest.raises(ValueError, match=message):
        ParametricHawkes.from_params(**params)


def test_verbs_refuse_what_the_model_lacks():
    with pytest.raises(ValueError, match="no event has children"):
        ParametricHawkes(None).fit(TIMES).offspring_density([1])
    with pytest.raises(ValueError, match="a rate for each type"):
        ParametricHawkes(None).fit(TYPED).background_intensity([1])
    with pytest.raises(ValueError, match="level must lie"):
        STANDARD.summary(95)
    with pytest.raises(ValueError, match="method must be one of"):
        STANDARD.simulate(1, method="ogata")


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("arguments", "data"),
    [
        ({}, TIMES),
        ({"kernel": "gamma", "baseline": "seasonal", "period": 3}, TIMES),
        ({"baseline": "piecewise", "knots": [4]}, TIMES),
        ({"kernel": None}, TYPED),
        ({"shared_decay": False}, TYPED),
        (QUICK, TIMES),
        (QUICK, TYPED),
    ],
)
def test_a_fit_survives_its_parameters_and_a_file(arguments, data, tmp_path):
    model = ParametricHawkes(**arguments).fit(data)
    twin = ParametricHawkes.from_params(**arguments, **model.params_, type_names=model.type_names_)
    assert twin.score(data) == model.log_likelihood_ and not twin.summary()["se"].any()
    model.save(tmp_path / "model")
    loaded = hawkes_est.load(tmp_path / "model")
    assert loaded.summary().equals(model.summary()) and loaded.score(data) == model.score(data)
    if model.type_names_ is None:
        band = loaded.offspring_density([0.1, 0.3])
        assert band.equals(model.offspring_density([0.1, 0.3])) and (band["lower"] < band["upper"]).all()


def test_labelled_parameters_name_the_types():
    ratio = pd.DataFrame([[0, 0.5], [0, 0]], ["x", "y"], ["x", "y"])
    model = ParametricHawkes.from_params(rate=pd.Series({"y": 0.0, "x": 1.0}), branching_ratio=ratio, decay=1)
    assert model.summary()["estimate"][["rate[x]", "branching_ratio[x, y]"]].tolist() == [1, 0.5]
    assert model.spectral_radius_ == 0 and set(model.simulate(30, random_state=0).types[0]) == {"x", "y"}


def test_dates_and_durations():
    days, origin = STANDARD.simulate(40, random_state=0).times[0], pd.Timestamp("2020-01-01")
    dated = Events.from_times(origin + pd.to_timedelta(days, "D"), start=origin)
    model = ParametricHawkes(baseline="piecewise", knots=["2020-01-21"], delay="30min").fit(dated)
    plain = ParametricHawkes(baseline="piecewise", knots=[20], delay=1 / 48).fit(days)
    assert_allclose(model.summary(), plain.summary(), rtol=1e-4)
    curve = model.background_intensity(pd.to_datetime(["2020-01-02", "2020-02-01"]))
    assert curve.index[0] == pd.Timestamp("2020-01-02") and np.array_equal(curve["mean"], model.params_["rate"])
    assert model.offspring_density(pd.to_timedelta(["12h"])).equals(model.offspring_density([0.5]))


def test_a_fit_ignores_later_changes_of_its_arguments():
    model = ParametricHawkes().fit(TIMES)
    assert model.set_params(kernel="power", delay=3).score(TIMES) == model.log_likelihood_


@pytest.mark.heavy
def test_searches_and_cross_validation():
    events = STANDARD.simulate(600, random_state=0)
    grid = {"kernel": [None, "exponential"], "delay": [0, 1]}
    search = GridSearchCV(ParametricHawkes(fixed={"rate": 0.5}), grid, cv=TimeSeriesSplit(3)).fit(events.split(4))
    assert search.best_params_ == {"kernel": "exponential", "delay": 0}
    times, (train, test) = events.times[0], next(TimeSeriesSplit(2).split(events.times[0]))
    expected = (
        ParametricHawkes()
        .fit(times[train])
        .score(Events.from_times(times[: test[-1] + 1]).after(times[train[-1]] + 1e-12))
    )
    assert cross_val_score(ParametricHawkes(), times, cv=TimeSeriesSplit(2))[0] == pytest.approx(expected)
