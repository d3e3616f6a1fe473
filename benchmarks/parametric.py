"""Speed and memory of ParametricHawkes on one thread."""

import tempfile
import warnings
from pathlib import Path

import numpy as np
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from threadpoolctl import threadpool_limits
from unit import Figure, cost, peak_megabytes, report

from hawkes_est import ParametricHawkes

STANDARD = ParametricHawkes.from_params(rate=0.5, branching_ratio=0.5, decay=1.0)
POWER = ParametricHawkes.from_params(kernel="power", rate=0.5, branching_ratio=0.5, shape=1.5, scale=1.0)
LINKS = 0.3 * np.eye(10) + 0.2 * np.roll(np.eye(10), 1, axis=1)
NETWORK = ParametricHawkes.from_params(rate=0.05, branching_ratio=LINKS, decay=1.0)


def sample(model, n_events):
    """About `n_events` events: every model here has one for each unit of time."""
    return model.simulate(n_events, random_state=0, max_events=2 * int(n_events))


def fit_cost(events, repeats=2, **arguments):
    ParametricHawkes(**arguments).fit(events.before(500))
    return cost(lambda: ParametricHawkes(**arguments).fit(events), repeats)


def exact_power_law(params, events):
    """The log-likelihood from the sum over all pairs of events."""
    times, end = events.times[0], events.end[0]
    rate, ratio, shape, scale = (params[name] for name in ("rate", "branching_ratio", "shape", "scale"))
    sums = np.array([np.sum((1 + (time - times[:i]) / scale) ** (-shape - 1)) for i, time in enumerate(times)])
    children = np.sum(1 - (1 + (end - times) / scale) ** -shape)
    return np.log(rate + ratio * shape / scale * sums).sum() - rate * end - ratio * children


def cost_per_draw(events):
    ParametricHawkes(method="mcmc", n_draws=10, random_state=0).fit(events.before(500)).summary()
    total, model = cost(lambda: ParametricHawkes(method="mcmc", random_state=0, progress=False).fit(events))
    return total / model.summary()["ess"].min()


def exponential_figures():
    events = sample(STANDARD, 1e6)
    yield Figure("Parametric: log-likelihood, 1e6 events", cost(lambda: STANDARD.score(events), 7)[0], "Y", 1)
    yield Figure("Parametric: simulation, 1e6 events", cost(lambda: sample(STANDARD, 1e6), 7)[0], "Y", 3)
    small, _ = fit_cost(events, 3)
    yield Figure("Parametric: maximum likelihood with decay, 1e6 events", small, "Y", 20)
    events = sample(STANDARD, 1e7)
    yield Figure("Parametric: the same fit, 1e7 against 1e6 events", fit_cost(events)[0] / small, "times", 13)
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder) / "times.npy", events.times[0])
        code = f"import numpy, hawkes_est; hawkes_est.ParametricHawkes().fit(times := numpy.load({str(path)!r}))"
        yield Figure("Parametric: memory of a fit, 1e7 events", peak_megabytes(code), "MB", 1000)
    small = cost_per_draw(sample(STANDARD, 1e4))
    yield Figure("Parametric: Bayesian, 1e4 events, per effective draw", small, "Y", 0.1)
    yield Figure(
        "Parametric: the same, 1e5 against 1e4 events", cost_per_draw(sample(STANDARD, 1e5)) / small, "times", 13
    )


def other_figures():
    small, _ = fit_cost(sample(NETWORK, 1e5))
    yield Figure("Parametric: 10 types, 1e5 events, shared decay fitted", small, "Y", 40)
    yield Figure("Parametric: the same, 1e6 against 1e5 events", fit_cost(sample(NETWORK, 1e6))[0] / small, "times", 13)
    small, model = fit_cost(events := sample(POWER, 5e4), kernel="power")
    yield Figure("Parametric: power law, 5e4 events", small, "Y", 40)
    error = abs(model.log_likelihood_ - exact_power_law(model.params_, events))
    yield Figure("Parametric: its distance from the exact likelihood", error, "nats", 0.01)
    large, _ = fit_cost(sample(POWER, 5e5), 1, kernel="power")
    yield Figure("Parametric: the same fit, 5e5 against 5e4 events", large / small, "times", 13)
    misfit, _ = fit_cost(sample(STANDARD, 5e4), kernel="power")
    yield Figure("Parametric: power law, 5e4 events with exponential lags", misfit, "Y", 40)


def small_typed_figures():
    """Few types and few events, with kernels that have no recursion."""
    ring = 0.3 * np.eye(4) + 0.25 * np.roll(np.eye(4), 1, axis=1)
    truth = ParametricHawkes.from_params(kernel="gamma", rate=0.2, branching_ratio=ring, scale=0.5, shape=3.0)
    events, model = truth.simulate(1125, random_state=0), ParametricHawkes("gamma", method="mcmc", random_state=0)
    clone(model).set_params(n_warmup=2, n_draws=2).fit(events)
    total, table = cost(lambda: model.fit(events).summary())
    yield Figure("Parametric: Bayesian, gamma kernel, 4 types, 2,000 events", total, "Y", 3000)
    yield Figure("  its least effective sample size", table["ess"].min(), "draws", 400, higher=True)

    truth = ParametricHawkes.from_params(rate=0.2, branching_ratio=0.3 * np.eye(3) + 0.2 * np.eye(3, k=1), decay=0.5)
    days = [truth.simulate(250, width=1, random_state=seed) for seed in range(6)]
    models = [ParametricHawkes("power").fit(counts) for counts in days]
    first, again = ([cost(model.summary)[0] for model in models][1:] for _ in range(2))
    yield Figure("Parametric: intervals, power law, 3 types, 260 events by day; worst of 5", max(first), "Y", 100)
    yield Figure("  when asked for again", max(again), "Y", 1)


def figures():
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # the small fits that compile have few events
        yield from exponential_figures()
        yield from other_figures()
        yield from small_typed_figures()


if __name__ == "__main__":
    report(figures())
