"""The estimator as a user meets it: awkward data, bad arguments, and the shared verbs."""

import numpy as np
import pandas as pd
import pytest
from reference.regressive import EXAMPLE
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV

import hawkes_est
from hawkes_est import Events, MutuallyRegressiveHawkes, ParametricHawkes, datasets, limits, plots
from hawkes_est.inference.priors import Gamma, LogNormal, Normal

known = MutuallyRegressiveHawkes.from_params
NAMES = ["$x^$", "<b>"]


def quick(**arguments):
    return MutuallyRegressiveHawkes(**{"n_chains": 2, "n_warmup": 2, "n_draws": 4, "random_state": 0} | arguments)


@pytest.fixture(scope="module")
def events():
    return known(**EXAMPLE | {"rates": [0.6, 1.5]}, type_names=NAMES).simulate(10, n_sequences=2, random_state=0)


@pytest.fixture(scope="module")
def model(events):
    return quick().fit(events)


def test_string_labels_reach_every_table(model):
    table = model.interactions()
    assert list(zip(table.source, table.target, strict=True)) == [(a, b) for a in NAMES for b in NAMES]
    effects = model.posterior_["effects"][:, :, 0, 1]
    assert table.effect[1] == pytest.approx(effects.mean()) and table.p_inhibits[1] == np.mean(effects < -0.01)
    assert model.interactions(margin=100)[["p_excites", "p_inhibits"]].to_numpy().max() == 0
    assert {"effects[$x^$, <b>]", "baseline[<b>]", "history_decay"} < set(model.summary().index)


def test_the_verbs(model, events):
    n = events.n_events.sum()
    assert model.residuals(events).shape == model.background_proba(events).shape == (n,)
    assert model.intensity(events, [1, 2, 3]).shape == (2, 3, 2)
    assert model.forecast(events, 2, n_paths=10).of_type("<b>").mean.shape == (2, 51)
    assert model.simulate(5, random_state=0).type_names == tuple(NAMES)
    assert np.isfinite(known(**model.params_, type_names=NAMES).score(events))


def test_predict_of_a_poisson_process():
    poisson = known(rates=[2, 4], jumps=0, decays=1, bias=0, weights=0, history_decay=1)
    np.testing.assert_allclose(poisson.predict(Events.from_times([], end=2)), [[2, 4]], atol=4 * np.sqrt(4 / 1000))


def test_types_are_matched_by_name_when_scoring(model, events):
    assert model.score(events.with_type_names(NAMES[::-1])) == model.score(events)
    with pytest.raises(ValueError, match=r"\['new'\] are not among the known types"):
        model.score(Events.from_times([1, 2], types=["<b>", "new"]))


def test_types_with_one_event_or_none():
    events = Events.from_times([1, 2, 2.5, 4, 7], types=list("aabaa"), end=8).with_type_names(["a", "b", "none"])
    model = quick(n_draws=30).fit(events)
    assert np.isfinite(model.summary().to_numpy()).all()
    assert np.isfinite(model.score(Events.from_times([1.0], types=["none"], end=2)))
    assert model.interactions().query("source != 'a'")[["p_excites", "p_inhibits"]].to_numpy().max() < 0.95


@pytest.mark.parametrize("times", [[], [2.0], [1.0, 1.2, 4.0]])
def test_events_without_types(times):
    events = Events.from_times(times, end=5)
    model = quick().fit(events)
    assert model.intensity(events, [1, 2]).shape == (2,) and len(model.interactions()) == 1
    assert known(**model.params_).simulate(1, random_state=0).type_names is None


@pytest.mark.parametrize("factor", [1e-6, 1e9])
def test_the_unit_of_time_does_not_matter(model, events, factor):
    rescaled = Events.from_times([factor * t for t in events.times], types=events.types, end=factor * events.end)
    effects = quick().fit(rescaled.with_type_names(NAMES)).posterior_["effects"]
    np.testing.assert_allclose(effects, model.posterior_["effects"], atol=1e-6)


def test_a_saved_fit_goes_on_as_one_longer_run(events, tmp_path):
    quick(warm_start=True, n_jobs=2).fit(events).save(tmp_path / "model")
    extended = hawkes_est.load(tmp_path / "model").fit(events)
    np.testing.assert_array_equal(extended.posterior_["weights"], quick(n_draws=8).fit(events).posterior_["weights"])


def test_resolved_priors_can_be_given_back(model, events):
    again = quick(priors=model.priors_).fit(events)
    np.testing.assert_array_equal(again.posterior_["jumps"], model.posterior_["jumps"])


@pytest.mark.parametrize("priors", ["paper", "paper_synthetic"])
def test_the_papers_priors_sample_the_history_scale(model, priors):
    events = Events.from_times([10, 30, 35, 200, 420], types=[0, 0, 0, 1, 1], end=500)
    assert quick(priors=priors).fit(events).posterior_["history_scale"].std() > 0
    assert (model.posterior_["history_scale"] == 1).all()


def test_a_search_over_the_coupling(events):
    search = GridSearchCV(quick(n_chains=1), {"coupling": ["flat", "hierarchical"]}, cv=2).fit(events)
    scores = search.cv_results_["mean_test_score"]
    assert np.isfinite(scores).all() and scores[0] != scores[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"coupling": "tight"}, "coupling must be one of"),
        ({"priors": {"weights": Normal(0, 1)}}, "this model's priors are"),
        ({"priors": {"rates": LogNormal(0, 1)}}, "must be a Gamma"),
        ({"priors": {"strength": [Gamma(1, 1)] * 3}}, "one for each of 2 types"),
        ({"priors": {"bias": Gamma(1, 1)}}, "must be a Normal"),
        ({"priors": {"decays": Normal(1, 1)}}, "on positive numbers"),
        ({"priors": {"history_scale": 0}}, "history_scale"),
        ({"priors": {"steepness": -1}}, "steepness"),
        ({"priors": {"strength_is": "area"}}, "strength_is"),
    ],
)
def test_bad_arguments(events, arguments, message):
    with pytest.raises(ValueError, match=message):
        quick(**arguments).fit(events)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"jumps": [[1, -1], [0, 0]]}, "jumps must be finite and at least 0"),
        ({"decays": 0}, "decays must be finite and more than 0"),
        ({"weights": [1, 2]}, r"weights has the shape \(2,\)"),
        ({"decay": 1}, r"does not know \['decay'\]"),
        ({"type_names": ["a", "a"]}, "2 different names"),
    ],
)
def test_bad_known_parameters(changes, message):
    with pytest.raises(ValueError, match=message):
        known(**EXAMPLE | changes)


def test_labelled_parameters_name_the_types():
    rates, jumps = pd.Series(EXAMPLE["rates"], NAMES), pd.DataFrame(EXAMPLE["jumps"], NAMES, NAMES)
    labelled = known(**EXAMPLE | {"rates": rates, "jumps": jumps.iloc[::-1]})
    assert labelled.type_names_ == tuple(NAMES) and labelled.params_["jumps"].tolist() == EXAMPLE["jumps"]


def test_refusals(model, events, monkeypatch):
    with pytest.raises(ValueError, match="cannot use events with gaps"):
        quick().fit(Events.from_counts([1, np.nan, 2]))
    with pytest.raises(ValueError, match="cannot use events with gaps"):
        quick().fit(Events.from_times([1, 4], gaps=[(2, 3)]))
    with pytest.raises(ValueError, match="no length"):
        quick().fit(Events.from_times([0.0]))
    with pytest.raises(ValueError, match="MAX_EVENTS"):
        quick(n_draws=None).fit(Events.from_times(np.arange(500.0), types=np.arange(500)))
    with pytest.raises(NotFittedError):
        quick().interactions()
    for margin in (-1, [0.1, 0.2]):
        with pytest.raises(ValueError, match="margin"):
            model.interactions(margin)
    monkeypatch.setattr(limits, "MAX_EVENTS", 1000)
    with pytest.raises(ValueError, match="latent events"):
        quick(priors={"rates": Gamma(1e9, 1)}).fit(events)


def test_the_interaction_plot(model):
    ax = plots.plot_interactions(model, level=0.6)
    ax.figure.canvas.draw()
    table = model.interactions()
    np.testing.assert_allclose(ax.images[0].get_array().ravel(), table.effect)
    assert [len(marks.get_offsets()) for marks in ax.collections] == [
        np.sum(table[name] > 0.6) for name in ("p_excites", "p_inhibits")
    ]
    with pytest.raises(ValueError, match="level"):
        plots.plot_interactions(model, level=95)
    with pytest.raises(ValueError, match="plot_excitation"):
        plots.plot_interactions(ParametricHawkes.from_params(rate=1, branching_ratio=0.5, decay=1))


def test_the_spikes():
    spikes = datasets.fetch_spikes()
    first, second = spikes.events.before(spikes.split_time), spikes.events.after(spikes.split_time)
    assert (first.n_events[0], second.n_events[0], len(spikes.frame)) == (3978, 3977, 7955)
    assert first.end[0] == pytest.approx(18643.44) and spikes.events.type_names == tuple(range(25))
