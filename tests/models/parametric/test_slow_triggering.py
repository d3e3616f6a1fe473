"""Triggering over many days makes slow swings in the counts. An automatic background must not absorb them."""

import numpy as np
import pandas as pd
import pytest

from hawkes_est import Events, ParametricHawkes


def line_list(seed):
    """Two years of days with a weekly rhythm, and a mean wait of six days."""
    week = {"baseline": "seasonal", "period": 7, "rate": 1.0, "cosine": 0.0, "sine": 0.7}
    truth = ParametricHawkes.from_params(kernel="gamma", branching_ratio=0.5, shape=4.0, scale=1.5, **week)
    days = np.floor(truth.simulate(731, random_state=seed).times[0])
    return Events.from_times(pd.Timestamp("2023-01-01") + pd.to_timedelta(days, "D"))


@pytest.mark.heavy
def test_an_automatic_background_leaves_slow_triggering_to_the_kernel():
    lists = (line_list(seed) for seed in range(10))
    fits = [ParametricHawkes("gamma", baseline="auto").fit(events) for events in lists]
    ratios = [fit.params_["branching_ratio"] for fit in fits]
    assert abs(np.mean(ratios) - 0.5) < 0.1  # one estimate has a standard error of 0.08
    assert sum(fit.background_ == "constant + 7D cycle" for fit in fits) >= 8
