"""Plots can be read: no text overlaps other text or leaves the figure, and the axes show what matters."""

from itertools import combinations
from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from hawkes_est import Events, MutuallyRegressiveHawkes, ParametricHawkes, plots

pytestmark = pytest.mark.filterwarnings("error:constrained_layout")


def names(n, stem="medial prefrontal cortex, unit"):
    return [f"{stem} {number}" for number in range(n)]


def shown_ticks(axis):
    low, high = sorted(axis.get_view_interval())
    labels = zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=True)
    minor = zip(axis.get_minorticklocs(), axis.get_minorticklabels(), strict=False)
    return [label for at, label in [*labels, *minor] if low <= at <= high and label.get_text()]


def assert_readable(ax, smallest=0.9):
    figure = ax.figure
    figure.canvas.draw()
    texts = []
    for own in figure.axes:
        texts += [*own.texts, own.title, *(own.get_legend().get_texts() if own.get_legend() else [])]
        if own.axison:
            texts += [*shown_ticks(own.xaxis), *shown_ticks(own.yaxis), own.xaxis.label, own.yaxis.label]
    boxes = [(text.get_text(), text.get_window_extent()) for text in texts if text.get_text()]
    assert [(a, b) for (a, one), (b, other) in combinations(boxes, 2) if one.overlaps(other)] == []
    page = figure.bbox.padded(1)
    assert [text for text, box in boxes if not (page.contains(*box.min) and page.contains(*box.max))] == []
    assert min(ax.get_window_extent().size) > smallest * figure.dpi


def with_summary(lower, upper, label="background_rate_ratio[{}]"):
    index = [label.format(name) for name in names(4, "treatment with the higher dose")]
    middle = 1.0 if lower == 0 else np.sqrt(abs(lower)) * np.sqrt(upper)
    table = pd.DataFrame({"mean": middle, "lower": lower, "upper": upper}, index)
    return SimpleNamespace(summary=lambda level: table)


def forest(model, monkeypatch, **options):
    monkeypatch.setattr("hawkes_est.plots.posterior.final_step", lambda model: (model, None))
    return plots.plot_forest(model, **options)


@pytest.mark.parametrize(
    "labels", [names(2), names(4), names(4, "neuron"), names(8, "n"), names(25), names(3, "W" * 80)]
)
def test_interactions_show_every_name(labels):
    n = len(labels)
    model = MutuallyRegressiveHawkes.from_params(
        rates=np.ones(n), jumps=np.eye(n), decays=4, bias=2, weights=-np.eye(n, k=1), history_decay=1, type_names=labels
    )
    ax = plots.plot_interactions(model)
    assert_readable(ax, smallest=2.4)
    for axis in (ax.xaxis, ax.yaxis):
        assert [label.get_text() for label in shown_ticks(axis)] == labels


@pytest.mark.parametrize("n", [3, 8, 30, 200])
@pytest.mark.parametrize("size", [None, (5, 5)])
def test_matrices(n, size):
    ax = plt.subplots(figsize=size, layout="constrained")[1] if size else None
    values = np.random.default_rng(0).normal(0, 1 if size else 1e6, (n, n))
    ax = plots.plot_matrix(values, names(n, "unit"), label="weight", signed=True, ax=ax)
    assert_readable(ax)
    assert size is None or tuple(ax.figure.get_size_inches()) == size


@pytest.mark.parametrize("plot", [plots.plot_win_loss, plots.plot_network])
@pytest.mark.parametrize("n", [2, 5, 12, 31])
def test_dominance(plot, n):
    wins = np.random.default_rng(0).poisson(3, (n, n)) * (1 - np.eye(n, dtype=int))
    assert_readable(plot(pd.DataFrame(wins, names(n), names(n))))


@pytest.mark.parametrize("width", [None, 7])
@pytest.mark.parametrize(
    "bounds", [(0.2, 4), (0.1, 2.5), (0.5, 1.3), (0.9, 1.1), (0.9999, 1.0002), (1e-4, 1e3), (1e-40, 1e50), (0, np.inf)]
)
def test_the_ticks_of_ratios(bounds, width, monkeypatch):
    ax = plt.subplots(figsize=(width, 2), layout="constrained")[1] if width else None
    ax = forest(with_summary(*bounds), monkeypatch, ax=ax)
    assert_readable(ax)
    ticks = [label.get_text() for label in shown_ticks(ax.xaxis)]
    assert "1" in ticks and len(set(ticks)) == len(ticks) >= 2
    assert all(np.isfinite(line).all() and len(line) == 2 for line in ax.collections[0].get_segments())


def test_the_ticks_of_long_numbers(monkeypatch):
    ax = forest(with_summary(-8e-4, 9e-4, "coef[{}]"), monkeypatch)
    assert_readable(ax)
    assert ax.get_xlim()[0] < -8e-4 and ax.get_xlim()[1] > 9e-4


@pytest.mark.parametrize("n", [4, 10])
def test_long_names_of_types_rows_and_groups(n):
    labels = names(n)
    model = ParametricHawkes.from_params(rate=np.ones(n), branching_ratio=np.eye(n) / 2, decay=1.0, type_names=labels)
    events = model.simulate(30, random_state=0)
    rows = Events.from_times([[1.0, 2.0]] * n, end=3, types=[[label] * 2 for label in labels], ids=labels)
    assert_readable(plots.plot_excitation(model))
    assert_readable(plots.plot_intensity(model, events))
    assert_readable(plots.plot_residuals(model, events))
    assert_readable(plots.plot_events(events))
    assert_readable(plots.plot_events(rows))
    assert_readable(plots.plot_hazard(rows, groups=labels))


@pytest.mark.parametrize("step", ["1s", "20min", "1D", "30D"])
def test_dates_on_narrow_axes(step):
    ax = plt.subplots(figsize=(2.5, 2), layout="constrained")[1]
    assert_readable(plots.plot_events(pd.date_range("2021-03-04", periods=12, freq=step), ax=ax))
    assert len(shown_ticks(ax.xaxis)) >= 2


@pytest.mark.heavy
def test_a_power_law_gets_log_axes_within_the_record():
    truth = ParametricHawkes.from_params(kernel="power", rate=0.1, branching_ratio=0.8, scale=0.01, shape=0.12)
    ax = plots.plot_kernel(ParametricHawkes(kernel="power").fit(truth.simulate(1800, random_state=0)))
    assert ax.get_xscale() == ax.get_yscale() == "log"
    assert ax.get_xlim()[0] < 0.01 and 100 < ax.get_xlim()[1] < 1800.001
    assert_readable(ax)


def test_given_waits_choose_the_axes():
    model = ParametricHawkes.from_params(kernel="power", rate=1, branching_ratio=0.5, scale=0.01, shape=0.2)
    assert plots.plot_kernel(model, at=np.linspace(0.1, 9)).get_xscale() == "linear"
    assert plots.plot_kernel(model, at=np.geomspace(0.01, 9)).get_xscale() == "log"


def test_tall_peaks_leave_the_background_visible():
    model = ParametricHawkes.from_params(kernel="power", rate=0.01, branching_ratio=0.5, scale=1e-4, shape=0.2)
    ax = plots.plot_intensity(model, Events.from_times([10.0, 50.0], end=100))
    assert_readable(ax)
    zero, background = ax.transData.transform([(0, 0), (0, 0.01)])[:, 1]
    assert background - zero > 10
