"""The cost of choosing a background, and of profile-likelihood intervals.

python benchmarks/selection.py
"""

import numpy as np
from threadpoolctl import threadpool_limits
from unit import Figure, cost, report

from hawkes_est import Events, ParametricHawkes


def rising(n_events):
    """About `n_events` events, one for each unit of time, with a rising background and a branching ratio of 0.5."""
    rng = np.random.default_rng(0)
    proposed = rng.random(n_events)
    generations = [n_events * proposed[2 * rng.random(n_events) < 0.3 + 1.4 * proposed]]
    while len(generations[-1]):
        parents = np.repeat(generations[-1], rng.poisson(0.5, len(generations[-1])))
        generations.append(parents + rng.exponential(0.5, len(parents)))
    times = np.sort(np.concatenate(generations))
    return Events.from_times(times[times < n_events], end=n_events)


def figures():
    small, large = rising(500), rising(1_000_000)
    model = ParametricHawkes(baseline="auto", cycles=[7])
    model.fit(small).summary()
    yield Figure("automatic background, 500 events", cost(lambda: model.fit(small), 3)[0], "Y", 30)
    yield Figure("its profile-likelihood intervals", min(cost(model.fit(small).summary)[0] for _ in range(3)), "Y")
    yield Figure("automatic background, 1e6 events", cost(lambda: model.fit(large))[0], "Y", 500)


if __name__ == "__main__":
    with threadpool_limits(1):
        report(figures())
