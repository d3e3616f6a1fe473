"""The second simulation study of Kanaster et al."""

import numpy as np
import pytest
from sklearn.model_selection import cross_val_score

from hawkes_est import MixedHawkesRegressor, datasets

TABLE_6 = {"both": 0.535, "background": 0.671, "offspring": 0.658, None: 0.851}


def model(random_effects, seed, **options):
    return MixedHawkesRegressor(
        "all", "all", random_effects=random_effects, priors="paper", n_chains=1, random_state=seed, **options
    )


@pytest.mark.slow
@pytest.mark.parametrize("random_effects", TABLE_6)
def test_branching_ratios_match_table_6(random_effects):
    fits = (
        model(random_effects, seed, n_warmup=60, n_draws=100).fit(*datasets.make_seizure_diaries(random_state=seed))
        for seed in range(10)
    )
    ratio = np.mean([np.median(fit.posterior_["branching_ratio"]) for fit in fits])
    print(f"{random_effects}: {ratio:.3f}")
    assert ratio == pytest.approx(TABLE_6[random_effects], abs=0.08)


@pytest.mark.slow
def test_cross_validation_ranks_both_first():
    scores = dict.fromkeys(TABLE_6, 0.0)
    for seed in range(10):
        X, y = datasets.make_seizure_diaries(random_state=seed)
        for name in scores:
            scores[name] += (
                cross_val_score(model(name, seed, n_warmup=50, n_draws=50, n_particles=24), X, y, cv=2).mean() / 10
            )
    print(scores)
    assert max(scores, key=scores.get) == "both"
