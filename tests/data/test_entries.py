"""Events that enrol their subject are history."""

import numpy as np
import pandas as pd
import pytest
from reference import mixed as reference
from scipy import stats

from hawkes_est import Events, MixedHawkesRegressor, read_events

DATES = pd.to_datetime(["2021-03-01", "2021-03-09", "2021-03-04", "2021-03-04", "2021-03-20", "2021-03-06"])
LOG = pd.DataFrame({"id": list("aabbbc"), "date": DATES})
COLUMNS = {"time": "date", "id": "id", "end": "2021-04-01"}


def test_a_dated_log_of_several_ids_begins_at_each_first_event(tmp_path):
    events = Events.from_frame(LOG, **COLUMNS)
    assert events.flat.since.tolist() == [0, 3, 5] and events.start.tolist() == [1, 4, 6]
    assert events.n_events.tolist() == [1, 1, 0] and list(map(len, events.history)) == [1, 2, 1]
    LOG.to_csv(tmp_path / "log.csv", index=False)
    assert read_events(tmp_path / "log.csv", **COLUMNS) == events
    assert read_events(tmp_path / "log.csv", start="first_event", **COLUMNS) == events


def test_a_start_or_an_id_without_events_keeps_the_common_start():
    assert Events.from_frame(LOG, start="2021-03-01", **COLUMNS).n_events.tolist() == [2, 3, 1]
    with_quiet = pd.concat([LOG, pd.DataFrame({"id": ["d"], "date": [pd.NaT]})], ignore_index=True)
    assert Events.from_frame(with_quiet, **COLUMNS).start.tolist() == [0] * 4
    with pytest.raises(ValueError, match="has no event to start at"):
        Events.from_frame(with_quiet, start="first_event", **COLUMNS)


def test_numbers_start_at_zero_unless_asked():
    rows = [[5.5, 2.25], [7.75]]
    assert Events.from_times(rows, end=9).start.tolist() == [0, 0]
    events = Events.from_times(rows, start="first_event", end=9)
    assert events.start.tolist() == [2.25, 7.75] and events.n_events.tolist() == [1, 0]


def test_an_event_in_the_first_cell_is_history_only_beyond_chance():
    rng = np.random.default_rng(0)
    for rate, start in (0.05, 1), (2.0, 0):
        rows = [np.append(0, rng.integers(50, size=rng.poisson(50 * rate))) for _ in range(30)]
        assert (Events.from_times(rows, end=50, resolution=1).start == start).all()


@pytest.mark.heavy
@pytest.mark.parametrize("gaps", [None, [(4.0, 4.0 + 1e-9)]], ids=["recursion", "particles"])
def test_the_mixed_likelihood_is_given_the_first_event(gaps):
    times, law = np.array([0.0, 0.4, 2.2, 2.5]), {"shape": 0.8, "decay": 1.5}
    known = {
        "background_intercept": -0.5,
        "offspring_intercept": -0.4,
        "offspring_variance": 0.5,
        "n_particles": 20_000,
    }
    model = MixedHawkesRegressor.from_params(**law, **known, random_state=0)
    jumps = np.exp(-0.4) * stats.gamma(2, scale=0.5).ppf((np.arange(4000) + 0.5) / 4000)
    times[0] = 1e-12  # the reference scores this event too, as an immigrant
    logs = reference.log_likelihood(times, 5.0, 0.8, 1.5, np.exp(-0.5), jumps) - np.log(
        np.exp(-0.5) * 0.8 * 1e-12**-0.2
    )
    y = Events.from_times(2 + times.round(3), start="first_event", end=7, gaps=gaps)
    assert model.score(None, y) == pytest.approx(np.log(np.mean(np.exp(logs))), abs=0.01)
