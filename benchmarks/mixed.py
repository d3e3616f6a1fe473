"""MixedHawkesRegressor on the standard scenario: 400 diaries with half the days untracked."""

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
    total, model = cost(lambda: MixedHawkesRegressor("all", "all", random_state=0).fit(X, y))
    yield Figure("standard scenario, per effective draw", total / model.summary()["ess"].min(), "Y", 20)
    yield Figure("standard scenario, whole default fit", total, "Y")
    yield Figure("standard scenario, peak memory of that fit", peak_megabytes(FIT), "MB", 500)
    model.score(X[:2], y[:2])
    yield Figure("standard scenario, scoring all subjects", cost(lambda: model.score(X, y))[0], "Y")
    yield Figure("sweeps, cost at ten times the subjects", short_run(4000) / short_run(400), "times")


if __name__ == "__main__":
    report(figures())
