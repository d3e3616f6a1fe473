"""Users' ids, types and column names stay text, in HTML and in plots."""

import io

import matplotlib.text
import pytest
from tiny_fits import CASES, bursts

from hawkes_est import plots, read_events

NAMES = ("<b>bold</b>", "$x^$", "_under")
EVENTS = bursts(types=list(NAMES), ids=list(NAMES))


def shown(axes):
    """The texts of a figure as they appear. Drawing fails if one is taken for mathematics."""
    figure = (axes.flat[0] if hasattr(axes, "flat") else axes).figure
    figure.canvas.draw()
    return " ".join(text.get_text().replace(r"\$", "$") for text in figure.findobj(matplotlib.text.Text))


def assert_escaped(html):
    assert "&lt;b&gt;bold" in html and "<b>bold" not in html


def test_html_of_events():
    html = EVENTS._repr_html_()
    assert_escaped(html)
    assert "$x^$" in html and "mathjax_ignore" in html and "tex2jax_ignore" in html
    assert_escaped(EVENTS.from_times([1.0], unit=NAMES[0])._repr_html_())


def test_names_from_a_file_are_kept_as_written():
    assert read_events(io.StringIO(EVENTS.to_frame().to_csv()), time="time", id="id").ids.tolist() == sorted(NAMES)


@pytest.mark.parametrize(
    "draw",
    [
        EVENTS.plot,
        EVENTS[0].plot,
        lambda: plots.plot_matrix([[0] * 3] * 3, NAMES, label=NAMES[1], axis_names=NAMES[:2]),
    ],
    ids=["rows", "types", "matrix"],
)
def test_plots_of_data(draw):
    text = shown(draw())
    assert all(name in text for name in NAMES)


def test_unit_in_an_axis_label():
    assert NAMES[1] in shown(EVENTS.from_times([1.0], unit=NAMES[1]).plot())


@pytest.mark.heavy
@pytest.mark.parametrize("name", ["mixed", "parametric-typed", "regressive"])
def test_fitted_models(name):
    data = CASES[name].data(NAMES)
    model = CASES[name].new().fit(*data)
    forecast = model.forecast(*data, 2, n_paths=10)
    assert_escaped(model.summary()._repr_html_())
    assert_escaped(forecast._repr_html_())
    assert "<b>bold" not in model._repr_html_()
    label = next(label for label in model.summary().index if NAMES[1] in label)
    drawn = [forecast.plot(row=1), plots.plot_forest(model), plots.plot_trace(model, label)]
    if name != "mixed":
        matrix = plots.plot_interactions if name == "regressive" else plots.plot_excitation
        drawn += [matrix(model), plots.plot_intensity(model, *data), plots.plot_residuals(model, *data, width=10)]
    assert all(NAMES[1] in shown(axes) for axes in drawn)
