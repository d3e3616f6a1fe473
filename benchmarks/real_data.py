"""Default fits to real data that are hard to sample. Each figure is the worst of three seeds."""

import warnings

import numpy as np
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from threadpoolctl import threadpool_limits
from unit import Figure, cost, report

from hawkes_est import Events, MMHPClassifier, MutuallyRegressiveHawkes, NPBHawkes, datasets

SEEDS = 0, 1, 2


def jobs():
    """The name, the model, the events and the target in Y of each job."""
    spikes = datasets.fetch_spikes()
    yield "NPB, Phuket", NPBHawkes(), datasets.fetch_phuket().events, 2000
    yield "NPB, Ogata's earthquakes", NPBHawkes(), datasets.fetch_ogata().events, 600
    for species in "vivax", "falciparum":
        days = np.floor(datasets.fetch_malaria(species=species).events.times[0])
        yield f"NPB, {species} malaria by day", NPBHawkes(), Events.from_times(days, resolution=1), 600
    all_shocks = Events.from_times(datasets.fetch_miyagi().frame["time"], end=18.68, resolution=0)
    yield "MMHP, Miyagi", MMHPClassifier(), all_shocks, 2000
    yield "MMHP with three states, emails", MMHPClassifier(3), datasets.fetch_emails().events, 2000
    yield "Regressive, spikes", MutuallyRegressiveHawkes(), spikes.events.before(spikes.split_time), 8000


def default_fit(model, events, seed):
    """The cost of the fit, and whether it converged."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        spent, _ = cost(lambda: clone(model).set_params(random_state=seed).fit(events))
    return spent, not any(issubclass(warning.category, ConvergenceWarning) for warning in caught)


def figures():
    try:
        listed = list(jobs())
    except datasets.MissingDataError as error:
        print(f"Left out: {error}")
        return
    for name, model, events, target in listed:
        default_fit(clone(model).set_params(n_chains=1, n_warmup=2, n_draws=2), events, 0)
        costs, converged = zip(*(default_fit(model, events, seed) for seed in SEEDS), strict=True)
        yield Figure(name, max(costs), "Y", target)
        yield Figure("  seeds that converged", sum(converged), f"of {len(SEEDS)}", len(SEEDS), higher=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        report(figures())
