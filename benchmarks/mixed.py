"""MixedHawkesRegressor on the standard scenario: 400 diaries with half the days untracked. The worst of three seeds."""

import math

from unit import Figure, cost, peak_megabytes, report

from hawkes_est import MixedHawkesRegressor, datasets

FIT = """
from hawkes_est import MixedHawkesRegressor, datasets
MixedHawkesRegressor("all", "all", random_state=0).fit(*datasets.make_seizure_diaries(random_state=0)).summary()
"""


def short_run(n_subjects):
    data = datasets.make_seizure_diaries(n_subjects, random_state=0)
    model = MixedHawkesRegressor("all", "all", n_chains=1, n_warmup=20, n_draws=20, random_state=0)
    return cost(lambda: model.fit(*data))[0]


def figures():
    short_run(10)
    X, y = datasets.make_seizure_diaries(random_state=0)
    fits = [
        cost(lambda seed=seed: MixedHawkesRegressor("all", "all", random_state=seed).fit(X, y)) for seed in range(3)
    ]
    per_draw = max(total / model.summary()["ess"].min() for total, model in fits)
    yield Figure("standard scenario, per effective draw", per_draw, "Y", 5)
    yield Figure("standard scenario, whole default fit", max(total for total, _ in fits), "Y")
    yield Figure("standard scenario, peak memory of that fit", peak_megabytes(FIT), "MB", 500)
    fits[0][1].score(X[:2], y[:2])
    scorings = [cost(lambda model=model: model.score_samples(X, y, return_error=True)[1]) for _, model in fits]
    yield Figure("standard scenario, scoring all subjects", max(spent for spent, _ in scorings), "Y", 600)
    total_error = max(math.hypot(*errors) for _, errors in scorings)
    yield Figure("standard scenario, Monte Carlo error of their total score", total_error, "nats")
    yield Figure("sweeps, cost at ten times the subjects", short_run(4000) / short_run(400), "times")


if __name__ == "__main__":
    report(figures())
