"""What it costs to ask whether there is triggering: the check after each fit, the test, and the whole diagnosis."""

from unit import Figure, cost, report

from hawkes_est import ParametricHawkes, evaluation
from hawkes_est.models.confounding import Claim, confounders


def figures():
    truth = ParametricHawkes.from_params(rate=0.5, branching_ratio=0.5, decay=2.0)
    small, large, huge = (truth.simulate(n, random_state=0) for n in (500, 100_000, 1_000_000))
    many = truth.simulate(100, n_sequences=10_000, random_state=0)
    checked = {"500 events": (small, 1), "a million events": (huge, 5), "10,000 rows": (many, 5)}
    for name, (events, target) in checked.items():
        spent = cost(lambda events=events: confounders(events, Claim(0.5)), 3)[0]
        yield Figure(f"The check of confounding, {name}", spent, "Y", target)
    evaluation.diagnose(ParametricHawkes(baseline="constant").fit(small), small)
    for name, events, target in ("500 events", small, 1500), ("100,000 events", large, 5000):
        model = ParametricHawkes(baseline="constant").fit(events)
        spent = cost(lambda events=events: evaluation.excitation_test(events, random_state=0))[0]
        yield Figure(f"excitation_test, {name}", spent, "Y")
        spent = cost(lambda model=model, events=events: evaluation.diagnose(model, events))[0]
        yield Figure(f"diagnose, {name}", spent, "Y", target)
    ratios = [[0.3, 0.1, 0.0], [0.05, 0.3, 0.1], [0.0, 0.1, 0.2]]
    typed = ParametricHawkes.from_params(rate=[0.2, 0.15, 0.1], branching_ratio=ratios, decay=0.5)
    delayed = ParametricHawkes.from_params(kernel="gamma", rate=1.0, branching_ratio=0.6, shape=3.0, scale=2.0)
    for name, model, events in (
        ("275 events of 3 types", ParametricHawkes(baseline="constant"), typed.simulate(365, random_state=0)),
        ("365 daily counts", ParametricHawkes("gamma", "auto"), delayed.simulate(365, random_state=0).bin(1)),
    ):
        evaluation.diagnose(model.fit(events), events)
        model.fit(events)  # a fit keeps the intervals that it has worked out
        spent = cost(lambda model=model, events=events: evaluation.diagnose(model, events))[0]
        yield Figure(f"diagnose, {name}", spent, "Y", 300)


if __name__ == "__main__":
    report(figures())
