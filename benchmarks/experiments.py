"""What experiments add: blanks that are not blank by chance, and a stimulus in the gates."""

import numpy as np
import pandas as pd
from real_data import default_fit
from unit import Figure, cost, report

from hawkes_est import Events, MixedHawkesRegressor, MutuallyRegressiveHawkes, datasets


def skipped_days():
    """100 patients for 84 days. Every other one skips half of the days without seizures."""
    X, rng = pd.DataFrame({"drug": np.arange(100) % 2}), np.random.default_rng(0)
    truth = MixedHawkesRegressor.from_params(
        decay=0.7, background_intercept=np.log(0.1), background_variance=0.5, offspring_intercept=np.log(0.42)
    )
    counts = np.array(truth.simulate(X, 84, random_state=rng).bin(1).counts)
    counts[(counts == 0) & (rng.random(counts.shape) < 0.5 * X.to_numpy())] = np.nan
    return X, Events.from_counts(list(counts))


def per_effective_draw(X, y, ratio):
    fits = [
        cost(lambda k=k: MixedHawkesRegressor("all", None, missing_ratio=ratio, random_state=k).fit(X, y))
        for k in range(2)
    ]
    return sum(spent for spent, _ in fits) / sum(model.summary()["ess"].min() for _, model in fits)


def figures():
    X, y = skipped_days()
    MixedHawkesRegressor(missing_ratio=0.5, n_chains=1, n_warmup=2, n_draws=2).fit(X[:5], y[:5])
    plain = per_effective_draw(X, y, 1.0)
    for ratio in 0.2, 0.5, 2.0:
        slowing = per_effective_draw(X, y, ratio) / plain
        yield Figure(f"Mixed, per effective draw, missing_ratio={ratio:g} against 1", slowing, "times", 1.3)
    try:
        trials = datasets.fetch_odour_trials().events
    except datasets.MissingDataError as error:
        print(f"Left out: {error}")
        return
    default_fit(MutuallyRegressiveHawkes(n_chains=1, n_warmup=2, n_draws=2), trials[:2], 0)
    spent, converged = default_fit(MutuallyRegressiveHawkes(max_time=900), trials, 0)
    yield Figure("Regressive, odour trials", spent, "Y", 10_000)
    yield Figure("  converged", converged, "of 1", 1, higher=True)


if __name__ == "__main__":
    report(figures())
