"""NPBHawkes: the cost of an effective draw, of a default fit, and of a sweep as the data grow."""

import copy
import tracemalloc
import warnings

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from unit import Figure, cost, report

from hawkes_est import NPBHawkes, datasets
from hawkes_est.models.npb.priors import npb_priors
from hawkes_est.models.npb.sampler import NPBSampler

EXAMPLES = ["two_waves", "delayed", "bimodal", "exponential", "wave_bimodal", "two_waves_bimodal", "power", "stretched"]
FAMILIES = [("erlang", "erlang")] + [("constant", name) for name in ("dirichlet", "geometric", "exponential", "power")]


def converged_fit(events, *families, **options):
    """The cost of a whole fit, which is infinite if it does not converge, and the model."""
    NPBHawkes(*families, n_chains=1, n_warmup=1, n_draws=10, **options).fit(events).summary()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ConvergenceWarning)
        spent, model = cost(lambda: NPBHawkes(*families, random_state=0, **options).fit(events))
    return np.inf if any(warning.category is ConvergenceWarning for warning in caught) else spent, model


def earthquakes():
    try:
        events = datasets.fetch_ogata().events
    except datasets.MissingDataError as error:
        print(f"Skipping the earthquakes: {error}")
        return
    spent, model = converged_fit(events, "constant", "dirichlet", priors="paper")
    ess = model.summary().loc["branching_ratio", "ess"]
    yield Figure("NPB, earthquakes, Dirichlet: per effective draw of the branching ratio", spent / ess, "Y", 2.5)
    yield Figure("NPB, earthquakes, Dirichlet: whole fit", spent, "Y")


def examples():
    for name in EXAMPLES:
        events = datasets.make_npb_example(name, random_state=0).events
        yield Figure(f"NPB, default fit of the example {name!r}", converged_fit(events)[0], "Y", 2500)


def sweep(background, offspring, n_events):
    """The cost of a sweep soon after the start, and the most memory that one allocates, in megabytes."""
    flat = NPBHawkes.from_params(rate=0.5, branching_ratio=0.5, decay=4.0).simulate(n_events, random_state=0).flat
    sampler = NPBSampler(flat, npb_priors("auto", flat, background, offspring, n_events), origin=0.0)
    rng, n_sweeps = np.random.default_rng(0), max(30_000 // n_events, 2)
    state = sampler.step(sampler.start(rng), rng, True)
    tracemalloc.start()
    sampler.step(state, rng, True)
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()

    def same_sweeps():
        own_state, own_rng = copy.deepcopy((state, rng))
        return [sampler.step(own_state, own_rng, True) for _ in range(n_sweeps)]

    return cost(same_sweeps, 3)[0] / n_sweeps, peak


def growth():
    """Linear growth is a factor of 10 for each tenfold, and quadratic growth 100. Twice linear is allowed."""
    for background, offspring in FAMILIES:
        small, middle, large = (np.array(sweep(background, offspring, n)) for n in (1_000, 10_000, 100_000))
        for index, (what, unit) in enumerate([("time", "Y"), ("memory", "MB")]):
            name = f"NPB, {background} + {offspring}: a sweep's {what}"
            yield Figure(f"{name}, 1e5 events", large[index], unit)
            yield Figure(f"{name}, 1e4 over 1e3 events", middle[index] / small[index], "times", 20)
            yield Figure(f"{name}, 1e5 over 1e4 events", large[index] / middle[index], "times", 20)


def figures():
    yield from earthquakes()
    yield from examples()
    yield from growth()


if __name__ == "__main__":
    report(figures())
