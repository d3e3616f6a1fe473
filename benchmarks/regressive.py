"""MutuallyRegressiveHawkes on the training half of the cat's spikes: one sweep, its growth, and a whole default fit."""

import json
import tempfile
from pathlib import Path

import numpy as np
from unit import Figure, cost, peak_megabytes, report

from hawkes_est import Events, MutuallyRegressiveHawkes, datasets
from hawkes_est.models.regressive.priors import default_regressive_priors
from hawkes_est.models.regressive.sampler import RegressiveSampler


def halves():
    spikes = datasets.fetch_spikes()
    return spikes.events.before(spikes.split_time), spikes.events.after(spikes.split_time)


def repeated(events, n):
    """One row that holds `events` `n` times over."""
    times = events.times[0] + events.end[0] * np.arange(n)[:, None]
    return Events.from_times(times.ravel(), types=np.tile(events.types[0], n), end=n * events.end[0])


def sweep_costs(events):
    """The cost of a sweep over `events`, and over ten times as many, from one warmed-up state."""
    rng, priors = np.random.default_rng(0), default_regressive_priors(events)
    small, large = (RegressiveSampler(data, priors, "hierarchical") for data in (events, repeated(events, 10)))
    state = small.start(rng)
    for _ in range(100):
        small.sweep(state, rng, True)

    def per_sweep(sampler, n):
        return cost(lambda: [sampler.sweep(state, rng, False) for _ in range(n)], 3)[0] / n

    return per_sweep(small, 30), per_sweep(large, 3)


def whole_fit(path):
    """Fit with the defaults, score the second half, and write the results to `path`."""
    first, second = halves()
    MutuallyRegressiveHawkes(n_chains=1, n_warmup=1, n_draws=1).fit(first)
    spent, model = cost(lambda: MutuallyRegressiveHawkes(random_state=0).fit(first))
    table, score = model.summary(), model.score(second) / second.n_events.sum()
    results = {"cost": spent, "ess": table.ess.min(), "r_hat": table.r_hat.max(), "score": score}
    Path(path).write_text(json.dumps(results | {"draws": model.posterior_["bias"].shape[1]}))


def figures():
    small, large = sweep_costs(halves()[0])
    yield Figure("Regressive: a sweep over 3,978 spikes of 25 neurons", small, "Y", 1.5)
    yield Figure("Regressive: growth of a sweep at ten times the spikes", large / small, "times", 12)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "fit.json"
        megabytes = peak_megabytes(f"import regressive; regressive.whole_fit({str(path)!r})")
        fit = json.loads(path.read_text())
    yield Figure("Regressive: a whole default fit to the spikes", fit["cost"], "Y", 25_000)
    yield Figure("Regressive: its peak memory", megabytes, "MB", 1000)
    yield Figure("Regressive: its draws per chain", fit["draws"], "draws")
    yield Figure("Regressive: its smallest effective sample size", fit["ess"], "draws")
    yield Figure("Regressive: its largest R-hat", fit["r_hat"], "")
    yield Figure("Regressive: its score on the second half", fit["score"], "nats per spike", -5.295, higher=True)


if __name__ == "__main__":
    report(figures())
