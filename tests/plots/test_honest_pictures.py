"""Pictures show what the numbers say."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose

from hawkes_est import Events, MMHPClassifier, NPBHawkes, ParametricHawkes, plots

KNOWN = {"rate": 0.5, "branching_ratio": 0.5, "decay": 2.0}


@pytest.fixture(autouse=True)
def closed():
    yield
    plt.close("all")


@pytest.mark.parametrize(("horizon", "width"), [(28, 7), (30, 7), (4, 1)])
def test_the_past_and_the_forecast_share_their_bins(horizon, width):
    events = Events.from_counts(np.where(np.arange(200) == 190, np.nan, 10))
    model = ParametricHawkes.from_params(rate=10.0, branching_ratio=0.0, decay=1.0)
    past, ahead = model.forecast(events, horizon, width=width, random_state=0).plot(cumulative=False).lines
    assert np.isnan(past.get_ydata()).sum() == 1
    assert_allclose(np.nanmean(past.get_ydata()), 10 * width)
    assert_allclose(ahead.get_ydata(), 10 * width, rtol=0.05)


def test_a_curve_says_what_it_is():
    known = ParametricHawkes.from_params(**KNOWN)
    model = ParametricHawkes().fit(known.simulate(300, random_state=0))
    curves = {
        ("estimate", "density per unit time"): model.offspring_density([0.5, 1], 0.9),
        ("estimate", "immigrants per unit time"): model.background_intensity([0.5, 1], 0.9),
        ("estimate", "children per event"): model.branching_ratio_at([0.5, 1], 0.9),
    }
    for (name, axis), curve in curves.items():
        ax = plots.plot_curve(curve)
        assert ax.get_legend_handles_labels()[1] == [name, "90% interval"] and ax.get_ylabel() == axis
    assert plots.plot_curve(NPBHawkes.from_params(**KNOWN).offspring_density([1, 2])).lines[0].get_label() == "model"


def test_each_type_has_its_lane_in_a_trial():
    events = Events.from_times([[1.0, 2.0], [1.5, 2.5]], types=[["a", "b"]] * 2, end=3)
    lanes = [own.get_segments() for own in plots.plot_events(events).collections if own.get_label() in "ab"]
    spans = np.array([[segment[:, 1] for segment in lane] for lane in lanes])
    assert (spans[0].max(axis=1) < spans[1].min(axis=1)).all()
    assert (np.abs(spans - np.array([0, 1])[:, None]) < 0.5).all()


def test_a_lack_of_short_gaps_shows_in_the_qq_plot(rng):
    times = np.cumsum(0.03 + rng.exponential(0.97, 50_000))
    ax = plots.plot_qq(ParametricHawkes(None).fit(times), times)
    ax.figure.canvas.draw()
    x, y = ax.lines[-1].get_data()
    drawn, ideal = (ax.transData.transform(np.c_[x, own])[:, 1] for own in (y, x))
    assert np.max(drawn - ideal) > 0.25 * ax.bbox.height


@pytest.mark.parametrize("effect", [0.1, 0.9, 2.5, 5])
def test_a_forest_of_ratios_has_a_tick_below_one(effect, rng):
    days = np.arange(400)
    events = Events.from_counts(rng.poisson(np.exp(effect * (days % 2))))
    events = events.with_covariates({"t": days, "x": days % 2}, time="t")
    ax = plots.plot_forest(ParametricHawkes(None, "constant", background_features="all").fit(events))
    ax.figure.canvas.draw()
    assert ax.get_xlim()[0] <= min(ax.get_xticks()) < 1 < max(ax.get_xticks())


def test_the_states_of_several_windows():
    model = MMHPClassifier.from_params(rates=[0.1, 3], generator=[[-0.1, 0.1], [0.3, -0.3]], emission="poisson")
    events = model.simulate(120, random_state=0).split(4)
    ax = plots.plot_states(model, events)
    ticks = {own.get_label(): np.array(own.get_segments()) for own in ax.collections}
    assert len(ticks["active events"]) == model.predict(events).sum()
    assert ticks["active events"][..., 0].max() <= 30
    assert_allclose(sum(bar.get_width() for bar in ax.patches), 120)
