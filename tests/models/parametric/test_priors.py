"""The default priors must leave the answer to the data, or say that they do not."""

import numpy as np
import pandas as pd
import pytest

from hawkes_est import Events, ParametricHawkes, priors

QUICK = {"method": "mcmc", "n_chains": 1, "n_draws": 200, "random_state": 0}
TINY = QUICK | {"n_warmup": 2, "n_draws": 4}


def largest_shift(events, **form):
    """How far the posterior means are from the estimates, in standard errors."""
    wald, posterior = (ParametricHawkes(None, **form, **way).fit(events).summary() for way in ({}, QUICK))
    return (abs(posterior["mean"] - wald["estimate"]) / wald["se"]).max()


def test_a_short_busy_piece_keeps_its_rate():
    times = np.append(np.linspace(0.01, 0.99, 50), np.linspace(2, 999, 150))
    assert largest_shift(Events.from_times(times, end=1000), baseline="piecewise", knots=[1]) < 1


@pytest.mark.heavy
def test_a_short_season_keeps_its_amplitude():
    truth = ParametricHawkes.from_params(kernel=None, baseline="seasonal", rate=-0.7, cosine=1, sine=0)
    assert largest_shift(truth.simulate(3652, random_state=0), baseline="seasonal") < 1


@pytest.mark.parametrize("baseline", ["seasonal_linear", "quadratic", "piecewise"])
@pytest.mark.parametrize("times", [[], [3.0], [3.0, 3.0001], [8.9, 9.0]])
def test_a_handful_of_events_gives_finite_draws(baseline, times):
    model = ParametricHawkes(None, baseline, period=4, knots=[2, 20], **TINY).fit(Events.from_times(times, end=9))
    assert all(np.isfinite(draws).all() for draws in model.posterior_.values())


def test_the_order_of_the_rows_does_not_matter():
    starts = 1000.0 * np.arange(4)
    events = Events.from_times([[1, 1.1], [1001], [2001], [3001]], start=starts, end=starts + 5)
    forward, backward = (ParametricHawkes(**TINY).fit(rows).priors_ for rows in (events, events[::-1]))
    assert forward == backward and forward["decay"].log_mean == pytest.approx(np.log(10))


@pytest.mark.heavy
@pytest.mark.filterwarnings("error:The data put")
def test_a_prior_that_holds_a_link_back_warns():
    truth = ParametricHawkes.from_params(rate=[0.005, 0.05], branching_ratio=[[0, 40], [0, 0]], decay=1)
    events, mask = truth.simulate(1000, random_state=0), [[0, 1], [0, 0]]
    with pytest.warns(UserWarning, match="branching_ratio far above its default prior"):
        ParametricHawkes(mask=mask, **QUICK).fit(events)
    wide = ParametricHawkes(mask=mask, priors={"branching_ratio": priors.Exponential(0.01)}, **QUICK).fit(events)
    assert wide.params_["branching_ratio"][0, 1] == pytest.approx(40, rel=0.25)


@pytest.mark.filterwarnings("error:period")
def test_the_default_period_warns_unless_dates_are_in_days():
    dates = pd.date_range("2020-01-01", periods=30, freq="25D")
    with pytest.warns(UserWarning, match="365.25 hours"):
        ParametricHawkes(None, "seasonal").fit(Events.from_times(dates, unit="h"))
    hours = ParametricHawkes(None, "seasonal", period="365.25D").fit(Events.from_times(dates, unit="h"))
    assert 24 * hours.params_["rate"] == pytest.approx(ParametricHawkes(None, "seasonal").fit(dates).params_["rate"])
