"""Jobs that are too large are refused at once, and the message names what was asked for."""

import numpy as np
import pandas as pd
import pytest

from hawkes_est import Events, NPBHawkes, ParametricHawkes, SimulationLimitError

TIMES = Events.from_times(np.linspace(0.5, 5999.5, 6000) + 0.01 * np.sin(np.arange(6000)), end=6000)
STABLE = {"rate": 1.0, "branching_ratio": 0.5, "decay": 1.0}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"background_features": ["note"]}, "5,500 levels of 'note'"),
        ({"offspring_features": ["note"]}, "5,500 levels of 'note'"),
        ({"baseline": "piecewise", "knots": 5000}, "5,000 knots"),
        ({"baseline": "smooth", "knots": np.arange(5000.0)}, "5,000 knots"),
        ({"cycles": {7: 20_000}}, "40,000 sines and cosines in cycles"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_too_many_columns_are_refused_by_name(arguments, message):
    notes = pd.DataFrame({"from": np.arange(5500.0), "note": [f"note {number}" for number in range(5500)]})
    with pytest.raises(ValueError, match=message):
        ParametricHawkes(**arguments).fit(TIMES.with_covariates(notes, time="from"))


@pytest.mark.parametrize(
    ("estimator", "arguments"),
    [(ParametricHawkes, {}), (ParametricHawkes, {"cycles": [1e8], "cycle_coef": 0.1}), (NPBHawkes, {})],
)
def test_a_long_window_is_not_blamed_on_the_branching_ratio(estimator, arguments):
    with pytest.raises(SimulationLimitError, match=r"length 1e\+09") as caught:
        estimator.from_params(**STABLE, **arguments).simulate(1e9)
    assert "supercritical" not in str(caught.value)
    with pytest.raises(SimulationLimitError, match="supercritical .a branching ratio of 1.5"):
        estimator.from_params(**STABLE | {"branching_ratio": 1.5}, **arguments).simulate(100, max_events=1000)


def test_a_long_forecast_of_counts_names_its_horizon():
    with pytest.raises(ValueError, match=r"horizon of 1e\+06 has 1,000,000 bins, and 1,000 paths"):
        ParametricHawkes.from_params(**STABLE).forecast(Events.from_counts([1, 2]), 1e6)
