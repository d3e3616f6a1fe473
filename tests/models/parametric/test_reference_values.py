"""Values known from hand calculation, or from the published fit to the malaria cases."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hawkes_est import Events, ParametricHawkes, TiedEventsWarning, datasets

SMALL = ParametricHawkes.from_params(rate=0.5, branching_ratio=0.5, decay=2)


@pytest.mark.heavy
def test_malaria_optimum_from_default_settings():
    data = datasets.fetch_malaria()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        model = ParametricHawkes(kernel="rayleigh", baseline="seasonal_linear", delay=15).fit(data.events)
    known = {"branching_ratio": 0.19576, "decay": 0.037738, "rate": 0.119723, "slope": -2.4586e-5}
    known |= {"cosine": -0.052384, "sine": -0.019513}
    assert model.log_likelihood_ == pytest.approx(-662.71408, abs=1e-5)
    assert model.params_ == pytest.approx(known, rel=5e-5)
    assert (model.aic_, model.bic_) == pytest.approx((2 * 662.71408 + 12, 2 * 662.71408 + 6 * np.log(220)))


def test_malaria_data():
    data = datasets.fetch_malaria()
    assert (data.events.start[0], data.events.end[0], data.events.unit) == (0, 1818, "days")
    assert data.frame.shape == (220, 1) and "Bhutan" in data.DESCR


def test_poisson_log_likelihood():
    events = Events.from_times([1, 2, 4], end=5)
    assert ParametricHawkes.from_params(kernel=None, rate=0.5).score(events) == pytest.approx(-4.5794, abs=5e-5)
    assert ParametricHawkes(None, fixed={"rate": 0.5}).fit(events).log_likelihood_ == pytest.approx(-4.5794, abs=5e-5)


def test_residuals_and_background_probabilities():
    assert_allclose(SMALL.residuals([1, 2]), [0.5, 0.9323], atol=5e-5)
    assert_allclose(SMALL.background_proba([1, 2]), [1, 0.7870], atol=5e-5)


def test_tied_events_see_the_same_intensity_and_warn_once():
    with pytest.warns(TiedEventsWarning) as caught:
        score = SMALL.score([1, 1, 2])
    assert len(caught) == 1
    assert score == pytest.approx(np.log(0.5 * 0.5 * (0.5 + 2 * np.exp(-2))) - 1 - (1 - np.exp(-2)))
    with pytest.warns(TiedEventsWarning):
        events = Events.from_times([1, 1, 2])
    assert_allclose(SMALL.intensity(events, [1, 1]), 0.5)
    assert_allclose(SMALL.background_proba(events)[:2], 1)
    assert SMALL.residuals(events)[1] == 0


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("shared_decay", [True, False])
def test_five_typed_events_give_a_finite_fit(shared_decay):
    events = Events.from_times([0, 3, 3.01, 8, 9], types=[1, 1, 0, 1, 0])
    model = ParametricHawkes(shared_decay=shared_decay).fit(events)
    assert all(np.isfinite(value).all() for value in model.params_.values())
    assert ParametricHawkes(None).fit(events).log_likelihood_ < model.log_likelihood_ < np.inf


def test_a_negative_fixed_decay_is_named():
    with pytest.raises(ValueError, match="decay"):
        ParametricHawkes(fixed={"decay": -2}).fit([1.0, 2.0, 4.0])
