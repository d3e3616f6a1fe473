"""NPBHawkes as a user meets it: every pair of families, awkward data, wrong arguments, measures and plots."""

import numpy as np
import pandas as pd
import pytest
from reference.npb import naive_log_likelihood
from scipy import stats

import hawkes_est
from hawkes_est import Events, NPBHawkes, datasets, evaluation, plots, priors
from hawkes_est.inference.priors import Lomax

OFFSPRING = ["erlang", "dirichlet", "geometric", "exponential", "power"]
PAIRS = [(background, offspring) for background in ("erlang", "constant") for offspring in OFFSPRING]
TIMES = np.array([0.5, 1.0, 1.1, 4.0, 4.3, 4.35, 8.0, 9.5])
ROWS = Events.from_times([TIMES, [], TIMES[:3]], end=10).after([0, 0, 1.05])
KNOWN = {"rate": 0.5, "branching_ratio": 0.5, "decay": 2.0}


def tiny(background="constant", offspring="exponential", **options):
    sizes = {"background_components": 5} if background == "erlang" else {}
    sizes |= {"offspring_components": 5} if offspring in OFFSPRING[:3] else {}
    defaults = {"n_chains": 1, "n_warmup": 1, "n_draws": 3, "random_state": 0, "priors": sizes}
    return NPBHawkes(background, offspring, **defaults | options)


@pytest.mark.parametrize(("background", "offspring"), PAIRS)
def test_every_pair_fits_rows_with_history_and_without_events(background, offspring, tmp_path):
    model = tiny(background, offspring).fit(ROWS)
    last = {name: values[0, -1] for name, values in model.posterior_.items()}
    assert last["log_likelihood"] == pytest.approx(
        sum(naive_log_likelihood(last, row) for row in ROWS.rows()), abs=1e-4
    )
    assert {"branching_ratio", "n_immigrants"} <= set(model.summary().index)
    assert ("rate" in model.posterior_) == (background == "constant")
    assert np.isfinite(NPBHawkes.from_params(offspring=offspring, **model.params_).score(ROWS))
    model.save(tmp_path / "model")
    extended = hawkes_est.load(tmp_path / "model").set_params(warm_start=True, n_draws=1).fit(ROWS)
    whole = tiny(background, offspring, n_draws=4).fit(ROWS)
    np.testing.assert_array_equal(extended.posterior_["branching_ratio"], whole.posterior_["branching_ratio"])


@pytest.mark.heavy
@pytest.mark.parametrize("offspring", OFFSPRING)
def test_seconds_and_years_give_the_same_branching_ratio(offspring):
    years = NPBHawkes.from_params(**KNOWN).simulate(300, random_state=0).times[0]
    model, found = NPBHawkes(offspring=offspring, n_chains=1, n_warmup=50, n_draws=150, random_state=0), []
    for unit in (1.0, 365.25 * 86_400):
        found.append(model.fit(Events.from_times(years * unit, end=300 * unit)).summary().loc["branching_ratio"])
    error = np.sqrt(sum(line["sd"] ** 2 / line["ess"] for line in found))  # rounding may part the two random streams
    assert abs(found[0]["mean"] - found[1]["mean"]) < 4 * error < 0.15


@pytest.mark.heavy
@pytest.mark.filterwarnings("error::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("offspring", OFFSPRING)
@pytest.mark.parametrize("times", [[[7.0, 25.0, 48.0, 60.0, 91.0], []], [[]]], ids=["five events", "no events"])
def test_little_data_converges_near_the_prior(offspring, times):
    model = NPBHawkes(offspring=offspring, n_chains=2, target_ess=150, random_state=0)
    ratio = model.fit(Events.from_times(times, end=100)).summary().loc["branching_ratio"]
    if times == [[]]:
        assert abs(ratio["mean"] - 0.28) < 4 * 0.335 / ratio["ess"] ** 0.5
    assert ratio["lower"] < 0.15 and ratio["upper"] > 0.5  # the prior's shortest interval is 0.01 to 1.19


@pytest.mark.heavy
def test_the_exponential_posterior_is_that_of_quadrature():
    events = Events.from_times(TIMES, end=10)
    model = NPBHawkes(
        "constant", "exponential", n_draws=1500, random_state=0, priors={"decay": priors.Gamma(2, 1)}
    ).fit(events)
    levels = (np.arange(60) + 0.5) / 60
    names = ("rate", "branching_ratio", "decay")
    rate, ratio, decay = grid = np.meshgrid(
        *(model.priors_[name].to_scipy().ppf(levels) for name in names), sparse=True
    )
    weights = np.exp(-10 * rate - ratio * sum(-np.expm1(-decay * (10 - t)) for t in TIMES))
    for t in TIMES:
        weights = weights * (rate + ratio * sum(decay * np.exp(-decay * (t - s)) for s in TIMES[TIMES < t]))
    for name, values in zip(names, grid, strict=True):
        line = model.summary().loc[name]
        assert abs(line["mean"] - (weights * values).sum() / weights.sum()) < 4 * line["sd"] / line["ess"] ** 0.5


def test_dates_give_dated_curves_and_take_durations():
    dates = pd.Timestamp("2020-03-01") + pd.to_timedelta(TIMES, "D")
    model = tiny("erlang", "dirichlet", offspring_window="48h").fit(Events.from_times(dates))
    plain = tiny("erlang", "dirichlet", offspring_window=2.0).fit(Events.from_times(TIMES - TIMES[0]))
    assert model.priors_["width_shape"].rate == pytest.approx(plain.priors_["width_shape"].rate)
    curve = model.background_intensity(dates)
    assert (abs(curve.index - dates) < pd.Timedelta("1ms")).all() and (curve["lower"] <= curve["upper"]).all()
    ax = plots.plot_curve(curve)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("date", "immigrants per day")
    assert (
        plots.plot_curve(model.aggregate_offspring_density(pd.to_timedelta(["1h", "2D"]))).get_xlabel() == "lag (days)"
    )


def test_lags_are_lengths_of_time_and_never_dates():
    dates = pd.Timestamp("2020-03-01") + pd.to_timedelta(TIMES, "D")
    model = tiny().fit(Events.from_times(dates))
    pd.testing.assert_frame_equal(model.cumulative_excitation(["12h", "2D"]), model.cumulative_excitation([0.5, 2]))
    assert model.second_order_intensity(dates[3], "12h").index.tolist() == [0.5]
    for curve in model.offspring_density, lambda lags: model.second_order_intensity(dates[3], lags):
        with pytest.raises(ValueError, match="lengths of time.*not dates"):
            curve(dates)


def test_a_single_named_type_has_its_column():
    events = Events.from_times(TIMES, end=10, types=["shock"] * len(TIMES))
    model = tiny().fit(events)
    assert (model.predict(events).shape, model.intensity(events, [1, 2, 3]).shape) == ((1, 1), (3, 1))


def test_the_background_starts_with_the_data():
    shifted = tiny("erlang").fit(Events.from_times(TIMES + 1024, start=1024, end=1034))
    plain = tiny("erlang").fit(Events.from_times(TIMES, end=10))
    np.testing.assert_allclose(shifted.first_order_intensity([1030]), plain.first_order_intensity([6]), rtol=1e-6)
    with pytest.raises(ValueError, match="must not come before 1024"):
        shifted.first_order_intensity([6])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"background": "linear"}, "background must be one of"),
        ({"offspring": "uniform"}, "offspring must be one of"),
        ({"offspring_window": -1}, "offspring_window must be positive"),
        ({"priors": {"decay": priors.Gamma(1, 1)}}, "this model's priors are"),
        ({"priors": {"branching_ratio": priors.Beta(1, 1)}}, "must be a Gamma"),
        ({"priors": {"offspring_scale": priors.Normal(1, 1)}}, "positive number"),
        ({"priors": {"offspring_components": 1000}}, "at most 250"),
        ({"priors": {"background_components": 2.5}}, "integer of at least 3"),
        ({"priors": {"background_scale": priors.Uniform(1e-5, 1e-4)}}, "reaching the last events"),
    ],
)
def test_wrong_arguments_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        NPBHawkes(**options).fit(ROWS)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda _: NPBHawkes().fit(Events.from_counts([1, np.nan, 2])), "cannot use events with gaps"),
        (lambda _: NPBHawkes().fit(Events.from_times([0.0])), "no length"),
        (lambda _: NPBHawkes().offspring_density([1.0]), "not fitted"),
        (lambda _: NPBHawkes.from_params(rate=1, decay=1), "branching_ratio"),
        (lambda _: NPBHawkes.from_params(**KNOWN, offspring="power"), "needs .'shape', 'scale'"),
        (lambda _: NPBHawkes.from_params(**KNOWN | {"decay": -1}), "decay must be finite and more than 0"),
        (lambda _: NPBHawkes.from_params(**KNOWN | {"decay": [1, 2]}), "decay must be one number"),
        (lambda _: NPBHawkes.from_params(**KNOWN, background_span=[3, 1]), "background_span"),
        (
            lambda _: NPBHawkes.from_params(rate=1, branching_ratio=1, offspring_weights=[2], offspring_scale=1),
            "sum to 1",
        ),
        (lambda model: model.offspring_density([np.nan]), "at must be finite"),
        (lambda model: model.offspring_density([1], level=95), "between 0 and 1"),
        (lambda model: model.aggregate_offspring_density([1]), "no training data"),
        (lambda model: model.second_order_intensity([1, 2], [1]), "one time"),
        (lambda model: evaluation.misclassification(model, ROWS), "Pass is_immigrant"),
        (lambda model: evaluation.misclassification(model, ROWS, [True]), "each of the 9 events"),
        (lambda model: evaluation.total_variation(model, ROWS), "no truth"),
        (lambda model: plots.plot_curve(model.residuals(ROWS)), "table of mean, lower and upper"),
        (lambda _: datasets.make_npb_example("trimodal"), "name must be one of"),
    ],
)
def test_wrong_calls_are_explained(call, message):
    with pytest.raises(ValueError, match=message):
        call(NPBHawkes.from_params(**KNOWN))


def test_the_paper_priors_are_those_of_its_earthquakes():
    found = (
        tiny("erlang", "dirichlet", priors={"base": "paper", "offspring_components": 3}, n_draws=1).fit(ROWS).priors_
    )
    assert found["background_scale"] == Lomax(2, 1800) and found["background_components"] == 120
    assert found["width_shape"] == priors.Exponential(0.0769) and found["concentration"] == priors.Gamma(4, 0.5)


def test_measures_have_the_moments_of_independent_coins():
    model = NPBHawkes.from_params(**KNOWN)
    events = model.simulate(100, n_sequences=2, random_state=0).after(20)
    chances, truth = model.background_proba(events), np.concatenate(events.parents) < 0
    sd, sizes = np.sqrt(np.sum(chances * (1 - chances))), evaluation.cluster_sizes(model, events)
    assert sizes["mean"].tolist() == pytest.approx([chances.sum(), (1 - chances).sum()], abs=4 * sd / 1000**0.5)
    assert sizes.loc["n_immigrants", "sd"] == pytest.approx(sd, rel=4 / 2000**0.5)
    errors = evaluation.misclassification(model, events)["mean"]
    assert errors.iloc[:2].tolist() == pytest.approx(
        [chances[~truth].sum(), (1 - chances)[truth].sum()], abs=4 * sd / 1000**0.5
    )
    top, bottom = plots.plot_declustering(model, events, labels=("$a$", "b")).lines
    assert top.get_label() == r"true \$a\$" and bottom.get_ydata().tolist() == chances[~truth].tolist()


def test_the_distance_to_observed_lags_is_kolmogorovs():
    example = datasets.make_npb_example("exponential", random_state=1)
    events = Events([example.events.row(0)._replace(end=6000.0)])  # so that every lag is watched in full
    times, parents = events.times[0], events.parents[0]
    model = NPBHawkes.from_params(rate=0.02, branching_ratio=0.8, decay=1.0)
    found = evaluation.total_variation(model, events, offspring=example.offspring)["mean"]
    exact = stats.kstest((times - times[parents])[parents >= 0], "expon").statistic
    assert found.tolist() == pytest.approx([0, exact], abs=1e-9)


def test_the_earthquakes_are_those_of_the_paper():
    quakes = datasets.fetch_ogata()
    assert (len(quakes.frame), quakes.events.n_events[0], quakes.is_main.sum()) == (483, 458, 258)
    assert quakes.events.end[0] == 35_000 and "Ogata (1988)" in quakes.DESCR
