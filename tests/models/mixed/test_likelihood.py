import numpy as np
import pytest
from reference import mixed as reference
from scipy import special, stats

from hawkes_est import Events, MixedHawkesRegressor, ParametricHawkes, TiedEventsWarning

NAN = np.nan


def known(shape, decay, scale, jump, variances, **options):
    return MixedHawkesRegressor.from_params(
        shape=shape,
        decay=decay,
        background_intercept=np.log(scale),
        offspring_intercept=np.log(jump),
        background_variance=variances[0],
        offspring_variance=variances[1],
        random_state=0,
        **options,
    )


@pytest.mark.heavy
@pytest.mark.parametrize("variances", [(0, 0), (2.0, 0), (0, 0.5), (2.0, 0.3)])
@pytest.mark.parametrize("shape, decay, ratio", [(0.45, 0.6, 0.7), (1.4, 12.0, 0.3)])
def test_scores_of_tiny_diaries_match_brute_force(shape, decay, ratio, variances):
    n, edges, law = 400_000, np.array([0, 1, 2.5, 3, 4]), (shape, decay, 0.4, ratio * decay)
    variances = (variances[0], variances[1] / (8 if decay > 1 else 1))  # so that no subject explodes
    counts = reference.binned(*reference.brute_force(np.random.default_rng(0), n, 4, *law, variances)[:2], n, edges)
    diaries = np.array(
        [[0, 0, 0, 0], [1, NAN, 0, 2], [NAN, 2, NAN, 1], [3, 1, NAN, NAN], [0, NAN, 2, 0], [NAN, 4, 1, 0]]
    )
    hits = np.array([((counts == diary) | np.isnan(diary)).all(axis=1).sum() for diary in diaries])
    model = known(*law, variances, n_particles=2000)
    scores, errors = model.score_samples(None, Events.from_counts(diaries, edges=edges), return_error=True)
    assert hits.min() > 100 and errors.max() < 0.03
    assert (np.abs(scores - np.log(hits / n)) < 4 * np.sqrt(errors**2 + 1 / hits - 1 / n)).all()


@pytest.mark.heavy
def test_exact_times_around_a_gap_match_brute_force():
    n, law, variances = 2_000_000, (0.8, 1.0, 0.5, 0.6), (1.0, 0.3)
    edges = np.array([0, 0.4, 0.6, 1, 2, 2.1, 2.3, 3])
    counts = reference.binned(*reference.brute_force(np.random.default_rng(1), n, 3, *law, variances)[:2], n, edges)
    hits = (np.delete(counts, 3, axis=1) == [0, 1, 0, 0, 1, 0]).all(axis=1).sum()
    events = Events.from_times([0.5, 2.2], end=3, gaps=[(1, 2)])
    score = known(*law, variances, n_particles=2000).score(None, events)
    assert score == pytest.approx(np.log(hits / n / 0.2**2), abs=4 / np.sqrt(hits) + 0.01)


@pytest.mark.parametrize("variances", [(0, 0), (1.5, 0), (0, 0.4), (1.5, 0.4)])
def test_exact_times_match_quadrature_over_the_effects(variances):
    times, (shape, decay, scale, jump) = [0.3, 0.5, 0.5, 2.0, 2.1, 4.7], (0.7, 2.0, 0.6, 0.9)
    rules = [special.roots_genlaguerre(120, 1 / v - 1) if v else (np.ones(1), np.ones(1)) for v in variances]
    (first, second), (a, b) = (
        [nodes * (v or 1) for (nodes, _), v in zip(rules, variances, strict=True)],
        [w / w.sum() for _, w in rules],
    )
    expected = np.log(
        a @ np.exp(reference.log_likelihood(times, 5, shape, decay, scale * first[:, None], jump * second)) @ b
    )
    with pytest.warns(TiedEventsWarning):
        events = Events.from_times(times, end=5)
    model = known(shape, decay, scale, jump, variances)
    assert model.score(None, events) == pytest.approx(expected, abs=1e-7)
    assert model.score_samples(None, events.split(4)).sum() == pytest.approx(expected, abs=1e-7)


def test_without_effects_it_is_the_classical_model():
    classical = ParametricHawkes.from_params(rate=0.5, branching_ratio=0.4, decay=2.0)
    model, events = known(1.0, 2.0, 0.5, 0.8, (0, 0), horizon=30), classical.simulate(30, n_sequences=2, random_state=0)
    for verb in ("score_samples", "residuals", "background_proba"):
        np.testing.assert_allclose(
            getattr(model, verb)(None, events.after(5)), getattr(classical, verb)(events.after(5))
        )
    at = [29.0, 3.0, events.times[0][4], 31.0]
    np.testing.assert_allclose(model.intensity(None, events, at), classical.intensity(events, at))
    np.testing.assert_allclose(model.predict(None), classical.predict(events[0]), rtol=1e-3)


@pytest.mark.heavy
def test_a_subject_with_800_seizures_has_a_steady_score():
    rng, law = np.random.default_rng(2), (0.9, 0.6, 0.6, 0.5)
    times, owners, _ = reference.brute_force(rng, 1, 1096, *law)
    events = reference.as_diaries(times, owners, 1, np.arange(1097), np.repeat(rng.random(274) < 0.55, 4))
    assert events.n_events[0] > 800
    runs = [known(0.9, 0.6, 0.05, 0.33, (5, 0.2)).log_likelihoods(None, events, 1, seed)[0, 0] for seed in range(20)]
    score, error = known(0.9, 0.6, 0.05, 0.33, (5, 0.2)).score_samples(None, events, return_error=True)
    assert np.std(runs) < 1.5 and error[0] < 0.4
    assert score[0] == pytest.approx(np.mean(runs) + np.var(runs) / 2, abs=1.2)


@pytest.mark.heavy
def test_cutting_a_diary_preserves_its_score_and_rows_do_not_interact():
    model, events = (
        known(0.9, 0.6, 0.3, 0.3, (2, 0.2), n_particles=1000),
        Events.from_counts([[2, NAN, 0, 5, NAN, 1], [0, 1]]),
    )
    whole, error = model.score_samples(None, events, return_error=True)
    parts, errors = model.score_samples(None, events[0].split(3), return_error=True)
    assert parts.sum() == pytest.approx(whole[0], abs=4 * np.sqrt(error[0] ** 2 + np.sum(errors**2)))
    assert model.score_samples(None, events[::-1]).tolist() == whole[::-1].tolist()


@pytest.mark.heavy
def test_residuals_with_effects_and_gaps_are_unit_exponential():
    model = known(0.8, 2.0, 0.7, 0.7, (0.3, 0.05), n_particles=32)
    rows = [
        times[(times < 20) | (times > 30)] for times in model.simulate(None, 400, n_sequences=30, random_state=0).times
    ]
    residuals = model.residuals(None, Events.from_times(rows, end=400, gaps=[(20, 30)]))
    assert stats.kstest(residuals, "expon").pvalue > 0.001


@pytest.mark.heavy
def test_predictions_from_a_diary_match_brute_force():
    n, law, variances = 400_000, (0.8, 1.0, 0.4, 0.3), (2.0, 0.02)
    times, owners, _ = reference.brute_force(np.random.default_rng(3), n, 6, *law, variances)
    counts = reference.binned(times, owners, n, np.array([0, 1, 2, 3, 4, 6]))
    later = counts[(counts[:, 0] == 0) & (counts[:, 2] == 2), 4]
    model, history = known(*law, variances, horizon=2, n_particles=1000), Events.from_counts([0, NAN, 2, NAN])
    assert model.predict(None)[0] == pytest.approx(counts[:, :2].sum(axis=1).mean(), abs=0.015)
    assert model.predict(None, history)[0] == pytest.approx(later.mean(), abs=0.12)
    paths = model.forecast(None, history, n_paths=20_000).paths[0, :, -1]
    simulated = model.simulate(None, 6, history=history, n_sequences=4000, random_state=0).n_events
    for draws in (paths, simulated):
        assert stats.mannwhitneyu(draws, later).pvalue > 0.001
    inside = counts[(counts[:, 0] == 0) & (counts[:, 2] == 2), 3].mean()
    assert model.intensity(None, history, np.arange(3.05, 4, 0.1)).mean() == pytest.approx(inside, abs=0.06)


@pytest.mark.heavy
def test_background_proba_of_counts_matches_the_true_labels():
    model = known(0.8, 1.0, 0.4, 0.5, (2.0, 0.05))
    events = model.simulate(None, 20, n_sequences=400, random_state=0)
    chances, labels = model.background_proba(None, events.bin(1)), np.concatenate(events.parents) < 0
    for chosen in (chances < 0.3, (chances >= 0.3) & (chances < 0.7), chances >= 0.7):
        assert labels[chosen].mean() == pytest.approx(chances[chosen].mean(), abs=2 / np.sqrt(chosen.sum()))


@pytest.mark.heavy
@pytest.mark.parametrize("n_tracked_first", [0, 1])
def test_a_long_early_gap_does_not_mislead_the_filter(n_tracked_first):
    counts = np.random.default_rng(0).poisson(3, 100)
    events = Events.from_counts(np.insert(counts.astype(float), n_tracked_first, [NAN] * 300))
    model, total = known(1.0, 1.0, 0.05, 1e-9, (5, 0), horizon=10), counts.sum()
    exact = stats.nbinom.logpmf(total, 0.2, 0.2 / 5.2) + stats.multinomial.logpmf(counts, total, np.full(100, 0.01))
    assert model.score(None, events) == pytest.approx(exact, abs=0.3)
    assert model.score_samples(None, events.split(2)).sum() == pytest.approx(exact, abs=0.3)
    assert model.predict(None, events)[0] == pytest.approx(0.5 * (0.2 + total) / 5.2, rel=0.02)


@pytest.mark.heavy
def test_a_quiet_subject_under_a_busy_model_has_a_finite_score():
    events = Events.from_counts([2] * 10 + [NAN] * 30 + [2] * 10)
    score = known(1.0, 1.0, 110, 1e-9, (0, 0), n_particles=4).score(None, events)
    assert score == pytest.approx(20 * stats.poisson.logpmf(2, 110))
