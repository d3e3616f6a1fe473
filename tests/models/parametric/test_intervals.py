"""Profile-likelihood intervals, against a plain likelihood and a general optimiser."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from hawkes_est import Events, ParametricHawkes, load

TRUTH = ParametricHawkes.from_params(rate=0.5, branching_ratio=0.5, decay=2.0)
NAMES = ["rate", "branching_ratio", "decay"]


def naive_log_likelihood(times, end, rate, ratio, decay):
    lags = times[:, None] - times
    excitation = np.sum(decay * np.exp(-decay * np.abs(lags)) * (lags > 0), axis=1)
    return np.log(rate + ratio * excitation).sum() - rate * end + ratio * np.expm1(-decay * (end - times)).sum()


@pytest.mark.parametrize("level", [0.5, 0.95])
def test_the_ends_are_where_the_profile_has_dropped(level):
    events = TRUTH.simulate(120, random_state=0)
    model = ParametricHawkes().fit(events)
    table = model.summary(level)
    for index, name in enumerate(NAMES):
        for end in table.loc[name, ["lower", "upper"]]:

            def loss(logs, index=index, end=end):
                return -naive_log_likelihood(events.times[0], 120, *np.insert(np.exp(logs), index, end))

            best = optimize.minimize(loss, np.log(np.delete(table["estimate"].to_numpy(), index)))
            assert model.log_likelihood_ + best.fun == pytest.approx(stats.chi2.ppf(level, 1) / 2, abs=0.02)


@pytest.mark.parametrize("options", [{}, {"kernel": "gamma"}, {"cycles": [7]}, {"baseline": "linear"}])
@pytest.mark.parametrize("width", [None, 0.25])
def test_holding_the_ratio_at_an_end_loses_the_right_amount(options, width):
    events = TRUTH.simulate(200, random_state=1)
    events = events.bin(width) if width else events
    model = ParametricHawkes(**options).fit(events)
    for end in model.summary().loc["branching_ratio", ["lower", "upper"]]:
        held = ParametricHawkes(**options, fixed={"branching_ratio": end}).fit(events)
        assert model.log_likelihood_ - held.log_likelihood_ == pytest.approx(1.92, abs=0.03)


def test_without_evidence_of_triggering_the_kernel_has_no_interval():
    events = Events.from_times(np.random.default_rng(0).uniform(0, 300, 300), end=300)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        table = ParametricHawkes().fit(events).summary()
    assert table.loc["branching_ratio", "lower"] == 0
    assert table.loc["decay", ["lower", "upper"]].isna().all()


def test_what_is_held_or_masked_stays_so():
    truth = ParametricHawkes.from_params(rate=0.4, branching_ratio=[[0.4, 0.3], [0, 0.3]], decay=2.0)
    model = ParametricHawkes(mask=[[1, 1], [0, 1]], fixed={"decay": 2.0}).fit(truth.simulate(300, random_state=0))
    table = model.summary()
    assert table.loc["decay"].tolist() == [2, 0, 2, 2]
    assert table.loc["branching_ratio[1, 0]"].tolist() == [0, 0, 0, 0]
    line = table.loc["branching_ratio[0, 1]"]
    assert line["upper"] - line["estimate"] > line["estimate"] - line["lower"] > line["se"]


def test_a_saved_fit_of_several_rows_gives_any_level(tmp_path):
    model = ParametricHawkes().fit(TRUTH.simulate(30, n_sequences=4, random_state=0))
    model.save(tmp_path / "model.hawkes")
    pd.testing.assert_frame_equal(load(tmp_path / "model.hawkes").summary(0.77), model.summary(0.77))


def test_large_samples_keep_normal_intervals():
    line = ParametricHawkes().fit(TRUTH.simulate(20_000, random_state=0)).summary().loc["branching_ratio"]
    assert line["upper"] - line["estimate"] == pytest.approx(1.959964 * line["se"])
