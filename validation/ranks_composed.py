"""Rank studies of ParametricHawkes on counts and on marked events. No code of the package simulates the data."""

import numpy as np

from hawkes_est import Events, ParametricHawkes
from hawkes_est.inference.priors import Beta, Gamma, LogNormal, Normal

PLAIN = {"rate": Gamma(4, 4), "branching_ratio": Beta(2, 3), "decay": LogNormal(0, 0.7)}
MARKED = PLAIN | {"branching_ratio": Beta(2, 4), "offspring_coef": Normal(0.5, 0.3)}


def _truth(priors, rng):
    return {name: float(prior.to_scipy().rvs(random_state=rng)) for name, prior in priors.items()}


def _posterior(events, priors, rng, **form):
    model = ParametricHawkes(
        **{"baseline": "constant"} | form, method="mcmc", priors=priors, n_chains=1, n_warmup=60, n_draws=120
    )
    return model.set_params(random_state=rng).fit(events).posterior_


def counts(rng):
    """Forty bins of the count model itself: each count is the total of a Poisson branching process."""
    truth = _truth(PLAIN, rng)
    rate, ratio, decay = truth.values()
    fade = np.exp(-decay)
    passed, waiting, totals = (1 - fade) / decay, 0.0, []
    for _ in range(40):
        born = total = rng.poisson(rate + waiting)
        while born := rng.poisson(born * ratio * (1 - passed)):
            total += born
        totals.append(total)
        waiting = fade * waiting + total * ratio * passed * (1 - fade)
    return truth, _posterior(Events.from_counts(totals), PLAIN, rng)


def marks(rng):
    """Exact times, generation by generation, with marks that are uniform from -1 to 1."""
    truth, end = _truth(MARKED, rng), 30.0
    rate, ratio, decay, coef = truth.values()
    times, generations = rng.uniform(0, end, rng.poisson(rate * end)), [np.empty((0, 2))]
    while len(times):
        sizes = rng.uniform(-1, 1, len(times))
        generations.append(np.column_stack([times, sizes]))
        parents = np.repeat(times, rng.poisson(ratio * np.exp(coef * sizes)))
        times = parents + rng.exponential(1 / decay, len(parents))
        times = times[times < end]
    lines = np.vstack(generations)
    times, sizes = lines[np.argsort(lines[:, 0])].T
    events = Events.from_times(times, end=end, marks={"size": sizes})
    return truth, _posterior(events, MARKED, rng, offspring_features=["size"], reference={"size": 0.0})


STUDIES = {"counts": counts, "marks": marks}
