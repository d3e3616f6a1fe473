"""Rank studies of MutuallyRegressiveHawkes: two types, two trials and a few dozen events."""

import sys
from functools import partial
from pathlib import Path

from hawkes_est import MutuallyRegressiveHawkes

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from reference.regressive import draw_prior, small_priors  # noqa: E402

PAIRS = {"self": (0, 0), "cross": (0, 1)}


def quantities(params):
    values = {f"{name}[0]": params[name][..., 0] for name in ("rates", "bias")}
    for name in ("jumps", "decays", "weights", "effects"):
        values |= {f"{name}, {label}": params[name][..., *pair] for label, pair in PAIRS.items()}
    return values | {"history_decay": params["history_decay"]}


def study(coupling, rng):
    priors = small_priors()
    params, _ = draw_prior(priors, 2, coupling, rng)
    truth = MutuallyRegressiveHawkes.from_params(**params)
    events = truth.simulate(12, n_sequences=2, random_state=rng)
    plain = {"background": "constant", "pooling": "complete", "priors": priors}
    model = MutuallyRegressiveHawkes(coupling, **plain, n_chains=1, n_warmup=12, n_draws=78, random_state=rng)
    effects = truth.interactions()["effect"].to_numpy().reshape(2, 2)
    true = {name: float(value) for name, value in quantities(params | {"effects": effects}).items()}
    return true, quantities(model.fit(events).posterior_)


STUDIES = {coupling: partial(study, coupling) for coupling in ("hierarchical", "flat")}
