"""MMHPClassifier: the cost of its likelihood, of an effective draw, and of decoding."""

import numpy as np
from scipy.integrate import solve_ivp
from unit import Figure, cost, peak_megabytes, report

from hawkes_est import Events, MMHPClassifier, datasets

GENERATOR = np.array([[-0.2, 0.2], [0.4, -0.4]])
CASES = {"mild": ([0.3, 1.0], 0.8, 2.0), "near critical": ([0.3, 2.0], 9.0, 10.0), "slow decay": ([0.3, 1.0], 0.1, 0.1)}


def known(case):
    rates, jump, decay = CASES[case]
    return MMHPClassifier.from_params(rates=rates, jumps=[0, jump], decays=[0, decay], generator=GENERATOR)


def first_events(model, n):
    """Exactly `n` simulated events."""
    rate = model.simulate(20_000, random_state=0).n_events[0] / 20_000
    return Events.from_times(model.simulate(1.5 * n / rate + 1000, random_state=0).times[0][:n])


def solved(case, times):
    """The log-likelihood by a general-purpose solver."""
    (rates, jump, decay), p, level, total = CASES[case], np.array([0.5, 0.5]), 0.0, 0.0

    def slope(t, p, level):
        return p @ GENERATOR - p * np.add(rates, [0, level * np.exp(-decay * t)])

    for gap in np.diff(times, prepend=0):
        p = solve_ivp(slope, (0, gap), p, "DOP853", args=(level,), rtol=1e-11, atol=1e-20).y[:, -1]
        level *= np.exp(-decay * gap)
        p = p * np.add(rates, [0, level])
        p, level, total = p / p.sum(), level + jump, total + np.log(p.sum())
    return total


def likelihood_figures(case):
    model = known(case)
    few, million = first_events(model, 500), first_events(model, 1_000_000)
    error = abs(model.score(few) - solved(case, few.times[0])) / 500
    yield Figure(f"MMHP log-likelihood, {case}: error", error, "nats per event", 1e-5)
    yield Figure(f"MMHP log-likelihood, {case}: 1e6 events", cost(lambda: model.score(million), 3)[0], "Y", 25)


def growth_figures():
    model = known("mild")
    small, large = first_events(model, 100_000), first_events(model, 1_000_000)
    for verb in (model.score, model.predict_proba, model.predict):
        verb(small)
        less, more = (cost(lambda verb=verb, events=events: verb(events), 3)[0] for events in (small, large))
        yield Figure(f"MMHP {verb.__name__}: 1e6 events", more, "Y")
        yield Figure(f"MMHP {verb.__name__}: cost of 1e6 events over 1e5", more / less, "times", 15)
    code = "import mmhp; model = mmhp.known('mild'); model.predict_proba(mmhp.first_events(model, 1_000_000))"
    yield Figure("MMHP predict_proba: 1e6 events, peak memory", peak_megabytes(code), "MB")


def per_effective_draw(events, seeds, **arguments):
    models = [MMHPClassifier(random_state=seed, progress=False, **arguments) for seed in seeds]
    MMHPClassifier(n_chains=1, n_warmup=1, n_draws=8, **arguments).fit(events).summary()
    spent, _ = cost(lambda: [model.fit(events) for model in models])
    return spent / sum(model.summary()["ess"].min() for model in models)


def figures():
    for case in CASES:
        yield from likelihood_figures(case)
    yield from growth_figures()
    emails = datasets.fetch_emails().events
    for priors in ("paper", "paper_slow", "auto"):
        value = per_effective_draw(emails, range(12), priors=priors)  # an ESS varies by a sixth from seed to seed
        yield Figure(f"MMHP on the emails, priors={priors!r}: per effective draw", value, "Y", 0.6)


if __name__ == "__main__":
    report(figures())
