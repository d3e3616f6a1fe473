"""Rank studies of MMHPClassifier. The truth is drawn here from the priors as they are documented."""

from functools import partial

import numpy as np
from scipy.special import expit, logit

from hawkes_est import Events, MMHPClassifier
from hawkes_est.inference.priors import Beta, Gamma, LogNormal

PRIORS = {
    "top_rate": Gamma(4, 2),
    "rate_ratio": Beta(2, 3),
    "branching_ratio": Beta(3, 4),
    "decays": LogNormal(1, 0.5),
    "spread": Gamma(4, 8),
}


def draw_params(rng, branching, decays, relative):
    n = len(decays) + 1
    rates = rng.gamma(4, 1 / 2) * np.cumprod([1, *rng.beta(2, 3, n - 1)])[::-1]
    generator = rng.beta(0.5, 0.5, (n, n)) * rates[:, None] if relative else rng.gamma(2, 1 / 8, (n, n))
    return {
        "rates": rates,
        "jumps": np.append(0, branching * decays),
        "decays": np.append(0, decays),
        "start_proba": rng.dirichlet(np.ones(n)),
        "generator": generator - np.diag(generator.sum(axis=1)),
    }


def quantities(params):
    """The free numbers of `params`, whose arrays may have axes in front."""
    numbers = {f"{name}[-1]": params[name][..., -1] for name in ("rates", "jumps", "decays", "start_proba")}
    numbers |= {"rates[0]": params["rates"][..., 0], "generator[0, 1]": params["generator"][..., 0, 1]}
    return numbers | {"generator[-1, 0]": params["generator"][..., -1, 0]}


def complete(rng, n_states, emission, end, log_sd=0.5, n_warmup=60):
    params = draw_params(rng, rng.beta(3, 4, n_states - 1), rng.lognormal(1, log_sd, n_states - 1), relative=False)
    params["jumps"] *= emission != "poisson"
    events = MMHPClassifier.from_params(**params, emission=emission).simulate(end, n_sequences=2, random_state=rng)
    settings = {"n_chains": 1, "n_warmup": n_warmup, "n_draws": 160, "random_state": rng}
    priors = PRIORS | {"switching": Gamma(2, 8), "decays": LogNormal(1, log_sd)}
    model = MMHPClassifier(n_states, emission=emission, pooling="complete", priors=priors, **settings)
    fixed = ("jumps[-1]", "decays[-1]") if emission == "poisson" else ()
    truth = {name: value for name, value in quantities(params).items() if name not in fixed}
    return truth, quantities(model.fit(events).posterior_)


def partial_pooling(rng):
    means, sds = np.array([logit(rng.beta(3, 4)), rng.normal(1, 0.5)]), rng.gamma(4, 1 / 8, 2)
    members = [draw_params(rng, expit(x[:1]), np.exp(x[1:]), relative=True) for x in rng.normal(means, sds, (4, 2))]
    ends = [8.0, 3.0, 1.0, 0.2]
    times = [
        MMHPClassifier.from_params(**params).simulate(end, n_sequences=2, random_state=rng).times
        for params, end in zip(members, ends, strict=True)
    ]
    events = Events.from_times(sum(times, []), end=np.repeat(ends, 2), ids=np.repeat(range(4), 2))
    model = MMHPClassifier(pooling="partial", priors=PRIORS, n_chains=1, n_warmup=80, n_draws=160, random_state=rng)
    truth, posterior = quantities(members[0]), quantities(model.fit(events).for_id(0).posterior_)
    for name, values in (("population_mean", means), ("population_sd", sds)):
        truth |= {f"{name}[{k}]": values[k] for k in range(2)}
        posterior |= {f"{name}[{k}]": model.posterior_[name][..., k] for k in range(2)}
    return truth, posterior


STUDIES = {
    "two states": partial(complete, n_states=2, emission="hawkes", end=20),
    "Poisson emissions": partial(complete, n_states=2, emission="poisson", end=20),
    "stepwise emissions": partial(complete, n_states=2, emission="stepwise", end=20),
    "three states": partial(complete, n_states=3, emission="hawkes", end=5),
    # Decays that may lie far apart give many of these posteriors several modes, which the sampler then jumps between.
    "three states, several modes": partial(complete, n_states=3, emission="hawkes", end=10, log_sd=2.0, n_warmup=200),
    "partial pooling": partial_pooling,
}
