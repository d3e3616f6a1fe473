"""The dominance tools, the errors of trajectories, and the social data."""

from itertools import combinations, permutations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from hawkes_est import Events, datasets, evaluation, plots
from hawkes_est.plots.dominance import plot_network


def faults(wins, order):
    distances = [
        j - i for i, j in combinations(range(len(order)), 2) if wins[order[j], order[i]] > wins[order[i], order[j]]
    ]
    return len(distances), sum(distances)


def test_cohort_16_has_its_reference_values():
    mice = datasets.fetch_mice(16)
    wins = evaluation.win_loss_matrix(mice.events)
    assert wins.shape == (12, 12) and wins.to_numpy().sum() == 929 and wins.loc[8, 2] == 125
    assert evaluation.directional_consistency(wins) == pytest.approx(0.9010, abs=5e-5)
    assert evaluation.triangle_transitivity(wins) == pytest.approx(0.9216, abs=5e-5)
    by_day = mice.frame[mice.frame["left_out"] == ""].groupby("day").size()
    assert_array_equal(pd.Series(mice.events.n_events).groupby(mice.covariates["day"]).sum()[by_day.index], by_day)


@pytest.mark.filterwarnings("ignore::hawkes_est.TiedEventsWarning")
@pytest.mark.parametrize(
    ("cohort", "reason", "n_events"), [(18, "unknown mouse", 1050), (38, "outside its window", 774)]
)
def test_faulty_lines_are_reported(cohort, reason, n_events):
    with pytest.warns(UserWarning, match=reason):
        assert datasets.fetch_mice(cohort).events.n_events.sum() == n_events


@pytest.mark.parametrize("seed", range(8))
def test_the_ranking_is_the_best_of_all_orders(seed):
    wins = np.random.default_rng(seed).poisson(1.5, (6, 6))
    ranking = evaluation.isi_ranking(wins)
    assert ranking[1:] == faults(wins, ranking.order) == min(faults(wins, order) for order in permutations(range(6)))


def test_a_large_group_is_ranked_at_least_as_well_as_by_its_true_order():
    rng = np.random.default_rng(0)
    wins, shuffle = rng.poisson(3 * np.triu(np.ones((22, 22))) + 0.8), rng.permutation(22)
    ranking = evaluation.isi_ranking(pd.DataFrame(wins).iloc[shuffle, shuffle])
    assert ranking[1:] == faults(wins, ranking.order) <= faults(wins, range(22))


def test_transitivity_counts_triangles():
    rng = np.random.default_rng(0)
    arrows = np.triu(rng.integers(-1, 2, (9, 9)), 1)
    wins = (arrows > 0) + (arrows < 0).T * 3
    triangles = [wins[np.ix_(three, three)] > 0 for three in combinations(range(9), 3)]
    transitive = [triangle.sum(axis=1).max() == 2 for triangle in triangles if triangle.sum() == 3]
    assert evaluation.triangle_transitivity(wins) == pytest.approx(4 * (np.mean(transitive) - 0.75))


def test_planted_clusters_are_found():
    planted = np.arange(12) % 3
    clusters = evaluation.cluster_network(np.random.default_rng(0).poisson(0.2 + 3 * (planted[:, None] == planted)))
    assert_array_equal(clusters.labels, planted)


def test_no_fights_have_no_measures():
    none = np.zeros((3, 3))
    assert np.isnan([evaluation.directional_consistency(none), evaluation.triangle_transitivity(none)]).all()
    assert evaluation.isi_ranking(none) == ([0, 1, 2], 0, 0) and evaluation.cluster_network(none).labels.nunique() == 3


def test_weights_names_and_plots():
    fights = Events.from_times(
        [[1, 2], [3], [4], [1]], end=5, ids=[("$x^$", "b"), ("b", "c"), ("c", "$x^$"), ("$x^$", "b")]
    )
    wins = evaluation.win_loss_matrix(fights, [0.5, 0.25, 1, 0.5, 1])
    assert_allclose(wins, [[0, 1.75, 0], [0, 0, 1], [0.5, 0, 0]])
    ax = plots.plot_win_loss(wins, ["$x^$", "b", "c"])
    assert_array_equal(ax.collections[0].get_offsets(), [[0, 2]])
    for drawn in (ax, plot_network(wins)):
        drawn.figure.canvas.draw()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: datasets.fetch_mice(3), "cohort"),
        (lambda: evaluation.win_loss_matrix(Events.from_times([1])), "winner, loser"),
        (lambda: evaluation.win_loss_matrix(Events.from_times([1], ids=[(1, 2)]), [1, 0]), "each of 1 events"),
        (lambda: evaluation.isi_ranking(np.ones((2, 3))), "square"),
        (lambda: evaluation.isi_ranking([[0, -1], [1, 0]]), "at least 0"),
        (lambda: evaluation.isi_ranking(pd.DataFrame(np.eye(2), ["a", "b"], ["b", "a"])), "same order"),
        (lambda: plots.plot_win_loss(np.ones((2, 2)), [0, 0]), "once"),
        (lambda: evaluation.shortest_probability_interval([1, np.nan]), "finite"),
        (lambda: evaluation.shortest_probability_interval([1, 2], 95), "level"),
        (lambda: evaluation.integrated_absolute_error([0, 1], [0, 1]), "DataFrame"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_the_integrated_error_sums_over_rows_and_counts_dates_in_days():
    truth = pd.DataFrame({"start": [0, 4], "end": [4, 10], "state": [0, 1]})
    estimate = pd.DataFrame({"row": [0, 1, 1], "start": [0, 0, 7], "end": [10, 7, 10], "state": [0, 1, 0]})
    assert evaluation.integrated_absolute_error(truth, estimate) == 6 + 4 + 3
    dated = [
        table.assign(**{k: pd.to_datetime(table[k], unit="D") for k in ("start", "end")}) for table in (truth, estimate)
    ]
    assert evaluation.integrated_absolute_error(*dated) == 13
    with pytest.raises(ValueError, match="same rows"):
        evaluation.integrated_absolute_error(estimate, truth)
    with pytest.raises(ValueError, match="begin where"):
        evaluation.integrated_absolute_error(truth[::-1], truth)


def test_the_shortest_interval_of_a_gamma_has_equal_density_at_its_ends():
    law = stats.gamma(3)
    lower, upper = evaluation.shortest_probability_interval(law.ppf(np.arange(0.5, 4000) / 4000), 0.9)
    assert law.cdf(upper) - law.cdf(lower) == pytest.approx(0.9, abs=0.002)
    assert law.pdf(lower) == pytest.approx(law.pdf(upper), rel=0.05)
