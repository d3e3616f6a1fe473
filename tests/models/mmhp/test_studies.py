"""The simulation study of section 4.1 of Wu, Ward, Curley and Zheng, and their mice. Run with -s to see the figures."""

import numpy as np
import pytest
from reference.mmhp import two_states
from scipy import stats

from hawkes_est import MMHPClassifier, datasets, evaluation

pytestmark = [pytest.mark.slow, pytest.mark.heavy]
TRUTH = MMHPClassifier.from_params(**two_states(0.3, 1.0, 1.2, 2.0, 0.1, 0.1))
MEAN_RATE = 1.3


@pytest.mark.parametrize("n_events", [50, 100, 200, 500])
def test_the_path_is_found_better_than_by_mmpp_and_mmhpsd_and_is_calibrated(n_events):
    rng, end = np.random.default_rng(n_events), n_events / MEAN_RATE
    errors, sizes, proba, states = [], [], [], []
    for _ in range(40):
        path = TRUTH.simulate_segments(end, random_state=rng)
        events = TRUTH.simulate_along(path, random_state=rng)
        settings = {"n_chains": 1, "n_draws": 100, "random_state": rng}
        models = [MMHPClassifier(emission=name, **settings).fit(events) for name in ("hawkes", "poisson", "stepwise")]
        errors.append([evaluation.integrated_absolute_error(path, model.segments(events)) / end for model in models])
        sizes.append(events.n_events[0])
        proba.append(models[0].predict_proba(events)[:, 1])
        states.append(events.states[0])
    errors = np.array(errors)
    print(f"\n{np.mean(sizes):.0f} events: share of time wrong {errors.mean(axis=0).round(3)}", end=", ")
    print(f"standard errors of the differences {stats.sem(errors[:, 1:] - errors[:, :1]).round(3)}")
    scores = []
    for low, high in [(0, 0.2), (0.2, 0.5), (0.5, 0.8), (0.8, 1.01)]:
        within = [(low <= own) & (own < high) for own in proba]
        excess = np.array([(z - p)[chosen].sum() for z, p, chosen in zip(states, proba, within, strict=True)])
        scores.append(excess.mean() / stats.sem(excess))  # the data sets are independent, their events are not
        print(
            f"  from {low}: observed less predicted {excess.sum() / sum(map(np.sum, within)):+.3f}, z {scores[-1]:.1f}"
        )
    assert errors.mean(axis=0).argmin() == 0
    assert np.abs(scores).max() < stats.t.isf(0.01 / 2 / 16, len(errors) - 1)


@pytest.mark.filterwarnings("error::sklearn.exceptions.ConvergenceWarning")
def test_active_fights_are_more_consistent_in_cohort_16():
    fights = datasets.fetch_mice(16).events
    model = MMHPClassifier(pooling="partial", random_state=0).fit(fights)
    states, table = model.predict(fights), model.summary()
    quiet, active = (
        evaluation.directional_consistency(evaluation.win_loss_matrix(fights, states == k)) for k in (0, 1)
    )
    print(f"\n{states.sum()} active fights, consistency {active:.3f} against {quiet:.3f}")
    print(f"least ESS {table['ess'].min():.0f}, largest R-hat {table['r_hat'].max():.4f}")
    assert table["r_hat"].max() <= 1.01 and table["ess"].min() >= 400
    assert active > quiet
