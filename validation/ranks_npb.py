"""Rank studies for NPBHawkes: each offspring family and both backgrounds, on two rows of about ten events."""

import sys
from functools import partial
from pathlib import Path

import numpy as np

from hawkes_est import Events, NPBHawkes
from hawkes_est.inference.priors import Beta, Gamma

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from reference.npb import background_curve, draw_params, offspring_curve, simulate  # noqa: E402

END = 10.0
WIDTHS = {"width_shape": Gamma(4, 4), "width_scale": Gamma(3, 6), "offspring_components": 10}
BACKGROUNDS = {
    "constant": {"rate": Gamma(4, 5)},
    "erlang": {
        "background_scale": Gamma(6, 4),
        "background_spacing": Gamma(6, 5),
        "background_precision": Gamma(3, 3),
        "background_components": 10,
    },
}
ERLANG = {"offspring_scale": Gamma(3, 10), "offspring_reach": Gamma(3, 3), "offspring_components": 10}
OFFSPRING = {
    "erlang": ERLANG | {"offspring_ladder": ()},
    "ladder": ERLANG | {"offspring_ladder": (0.02, 0.1, 0.5, 2.5)},
    "dirichlet": WIDTHS | {"concentration": Gamma(4, 2)},
    "geometric": WIDTHS | {"weight_ratio": Beta(4, 3)},
    "exponential": {"decay": Gamma(3, 1.5)},
    "power": {"shape": Gamma(3, 3), "scale": Gamma(3, 6)},
}


def _study(background, offspring, rng):
    priors = {"branching_ratio": Gamma(8, 24)} | BACKGROUNDS[background] | OFFSPRING[offspring]
    params = draw_params(priors, rng)
    times, n_immigrants = zip(*(simulate(params, [], 0.0, END, rng) for _ in range(2)), strict=True)
    family = "erlang" if offspring == "ladder" else offspring
    model = NPBHawkes(
        background, family, pooling="complete", priors=priors, n_chains=1, n_warmup=12, n_draws=78, random_state=rng
    )
    model.fit(Events.from_times(list(times), end=END))
    truth = {name: value for name, value in params.items() if np.ndim(value) == 0} | {"n_immigrants": sum(n_immigrants)}
    posterior, processes, at = dict(model.posterior_), model.processes(39), np.array([0.5])
    truth["lags under 0.5"] = offspring_curve(params, "cdf")(at)[0]
    posterior["lags under 0.5"] = [process.offspring.curves(at)[1] for process in processes]
    if background == "erlang":
        truth["background at 5"] = background_curve(params, "pdf")(10 * at)[0]
        posterior["background at 5"] = [process.background.curves(10 * at)[0] for process in processes]
    return truth, posterior


STUDIES = {
    f"{background} + {offspring}": partial(_study, background, offspring)
    for background, offspring in [("erlang", "erlang"), *(("constant", name) for name in list(OFFSPRING)[1:])]
}
