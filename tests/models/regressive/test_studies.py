"""What default settings find in data whose truth is known."""

import numpy as np
import pytest
from reference.regressive import RIVALS

from hawkes_est import Events, MutuallyRegressiveHawkes

pytestmark = [pytest.mark.heavy, pytest.mark.filterwarnings("error::sklearn.exceptions.ConvergenceWarning")]


@pytest.mark.slow
def test_the_synthetic_case_of_the_paper():
    """Fitted on ten times the paper's window of 20,000, and scored on twice as much again."""
    truth = MutuallyRegressiveHawkes.from_params(**RIVALS)
    events = truth.simulate(600_000, random_state=0)
    model, later = MutuallyRegressiveHawkes(random_state=0).fit(events.before(200_000)), events.after(200_000)
    table, loss = model.interactions(), (truth.score(later) - model.score(later)) / later.n_events.sum()
    print(table, f"{loss:.4f} nats per event below the truth", model.posterior_["bias"].shape, sep="\n")
    assert (table.p_excites[[0, 3]] > 0.95).all() and (table.p_inhibits[[1, 2]] > 0.95).all()
    assert abs(loss) < 0.02


@pytest.mark.slow
def test_independent_trains_are_rarely_called():
    rng, called = np.random.default_rng(0), []
    for _ in range(4):
        types = np.repeat(np.arange(5), rng.poisson([50, 100, 200, 300, 400]))
        events = Events.from_times(rng.uniform(0, 1000, len(types)), types=types, end=1000)
        table = MutuallyRegressiveHawkes(random_state=0).fit(events).interactions()
        called.extend(table[["p_excites", "p_inhibits"]].max(axis=1) > 0.95)
    print(f"{sum(called)} of {len(called)} pairs called")
    assert np.mean(called) <= 0.05


def test_trials_of_a_bursting_neuron_give_a_stable_model():
    """Each spike has two candidate offspring, so only the gate keeps the process from exploding."""
    truth = MutuallyRegressiveHawkes.from_params(rates=0.2, jumps=10, decays=5, bias=4, weights=-1, history_decay=0.3)
    trials = truth.simulate(60, n_sequences=10, random_state=0)
    model = MutuallyRegressiveHawkes(n_chains=2, n_draws=150, random_state=0).fit(trials)
    assert np.mean(model.posterior_["jumps"] / model.posterior_["decays"] > 1) > 0.95
    fitted, true = (each.simulate(2000, n_sequences=40, random_state=1).n_events for each in (model, truth))
    errors = fitted / true.mean() - 1
    assert errors.max() < 0.25
    assert np.mean(errors > -0.25) > 0.8  # these trials are 8% short of events, and 6% of a long run falls below
