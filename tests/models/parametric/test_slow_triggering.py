"""Triggering over many days makes slow swings in the counts. An automatic background must not absorb them."""

import numpy as np
import pytest

from hawkes_est import Events, ParametricHawkes, datasets


@pytest.mark.heavy
def test_an_automatic_background_leaves_slow_triggering_to_the_kernel():
    lists = (Events.from_frame(datasets.make_line_list(random_state=seed), time="onset") for seed in range(10))
    fits = [ParametricHawkes("gamma", baseline="auto").fit(events) for events in lists]
    ratios = [fit.params_["branching_ratio"] for fit in fits]
    assert abs(np.mean(ratios) - 0.5) < 0.1  # one estimate has a standard error of 0.08
    assert sum(fit.background_ == "constant + 7D cycle" for fit in fits) >= 8
