"""The composed model against published optima, its peers' scores and awkward input."""

import numpy as np
import pytest

from hawkes_est import Events, ParametricHawkes, datasets, evaluation

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def fetched(name):
    return getattr(datasets, f"fetch_{name}")(download_if_missing=False)


def catalogue(name):
    if name != "ogata":
        return fetched(name).events
    frame = fetched(name).frame
    marks = {"magnitude": frame["magnitude"]}
    return Events.from_times(frame["Date"], end=35000, resolution=0, marks=marks)


@pytest.mark.parametrize(("stretch", "shift"), [(1, 0), (86400, 100)])
@pytest.mark.parametrize(
    ("name", "optimum"),
    [("miyagi", 1806.308801), ("phuket", 321.243575), ("japan", -17851.8122), ("ogata", -2184.657583)],
)
def test_etas_finds_the_optimum_in_any_unit_and_from_any_origin(name, optimum, stretch, shift):
    row = catalogue(name).row(0)
    marks = {"magnitude": row.marks["magnitude"] + shift}
    events = Events.from_times(stretch * row.times, end=stretch * row.end, marks=marks, resolution=0)
    events = events.after(stretch * row.start) if row.start else events
    model = ParametricHawkes("omori", offspring_features="magnitude", baseline="constant").fit(events)
    assert model.log_likelihood_ + events.n_events[0] * np.log(stretch) == pytest.approx(optimum, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "n_weeks", "features", "hhh4"), [("meningococcus", 52, None, 2.673), ("campylobacter", 104, "all", 6.434)]
)
def test_held_out_weeks_are_predicted_better_than_by_hhh4(name, n_weeks, features, hhh4):
    events = fetched(name).events
    cut = events.end[0] - n_weeks
    model = ParametricHawkes(cycles=[52], background_features=features, dispersion=True, baseline="constant")
    model.fit(events.before(cut).after(events.start[0] + 1))
    assert -model.score(events.after(cut)) / n_weeks < hhh4


@pytest.mark.parametrize(
    ("dispersion", "optimum", "coefs"),
    [(False, -834.1388, [1.0880, -1.7413, 1.2183]), (True, -466.8796, [0.1972, -1.8385, 1.6476])],
)
def test_without_a_kernel_the_seizure_diary_is_a_poisson_or_negative_binomial_regression(dispersion, optimum, coefs):
    model = ParametricHawkes(
        None, background_features=["treatment", "log_hours"], dispersion=dispersion, baseline="constant"
    )
    params = model.fit(fetched("seizure_diary").events).params_
    assert model.log_likelihood_ == pytest.approx(optimum, abs=1e-3)
    assert [np.log(params["rate"]), *params["background_coef"]] == pytest.approx(coefs, abs=1e-3)
    assert params.get("dispersion", 1.147) == pytest.approx(1.147, abs=1e-3)


@pytest.mark.parametrize(
    ("rate", "ratio", "decay", "untracked", "ratio_sd", "decay_sd"),
    [
        (5, 0.5, 1, 0, 0.028, 0.096),
        (0.2, 0.8, 2, 0, 0.02, 0.051),
        (1, 0.5, 5, 0, 0.011, 0.18),
        (5, 0.6, 0.6, 0.4, 0.019, 0.1),
    ],
)
def test_binned_processes_give_back_their_parameters(rate, ratio, decay, untracked, ratio_sd, decay_sd):
    """The standard deviations are those of a plain SciPy implementation, over a dozen data sets."""
    truth, rng = ParametricHawkes.from_params(rate=rate, branching_ratio=ratio, decay=decay), np.random.default_rng(0)
    n_bins, fits = 4000 if untracked else 2000, []
    for _ in range(12):
        counts = truth.simulate(n_bins, random_state=rng).bin(1).counts[0]
        counts = np.where(rng.random(n_bins) < untracked, np.nan, counts)
        params = ParametricHawkes().fit(Events.from_counts(counts)).params_
        fits.append([params["branching_ratio"], params["decay"] / decay])
    errors = np.sqrt(np.mean((np.array(fits) - [ratio, 1]) ** 2, axis=0))
    assert (errors < 2 * np.array([ratio_sd, decay_sd])).all()


def test_ebola_is_fitted_with_its_untracked_days():
    events = fetched("ebola").events
    model = ParametricHawkes("gamma", random_state=0, baseline="constant").fit(events)
    assert 0.5 < model.params_["branching_ratio"] < 1.3
    assert evaluation.residual_tests(model, events)["n"].iloc[0] == 192 - 53


def test_gamma_lags_survive_rounding_to_days():
    truth = ParametricHawkes.from_params(kernel="gamma", rate=0.2, branching_ratio=0.8, shape=4.0, scale=1.5)
    days = np.floor(truth.simulate(3000, random_state=0).times[0])
    params = ParametricHawkes("gamma").fit(days).params_
    assert params["shape"] * params["scale"] == pytest.approx(6, rel=0.15)


def test_a_kernel_far_shorter_than_the_resolution_keeps_its_ratio():
    truth = ParametricHawkes.from_params(rate=2.0, branching_ratio=0.6, decay=1000.0)
    times = np.floor(100 * truth.simulate(1000, random_state=0).times[0]) / 100
    assert ParametricHawkes().fit(times).params_["branching_ratio"] == pytest.approx(0.6, abs=0.04)


@pytest.mark.parametrize("rate", [0.3, 3.0])
def test_floored_poisson_times_are_a_good_fit(rate):
    days = np.repeat(np.arange(600), np.random.default_rng(0).poisson(rate, 600))
    model = ParametricHawkes(random_state=0).fit(days)
    assert model.params_["rate"] == pytest.approx(rate, rel=0.3)
    assert evaluation.residual_tests(model, days)["p_value"].min() > 0.01


AWKWARD = {
    "zeros": lambda: Events.from_counts(np.zeros(20)),
    "one bin": lambda: Events.from_counts([3]),
    "a billion": lambda: Events.from_counts([2, 0, 1e9, 3, 1]),
}


@pytest.mark.parametrize("dispersion", [False, True])
@pytest.mark.parametrize("method", ["mle", "mcmc"])
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_counts_are_fitted_or_refused_with_a_way_out(name, method, dispersion):
    model = ParametricHawkes(method=method, dispersion=dispersion, n_chains=1, n_warmup=10, n_draws=10, random_state=0)
    events = AWKWARD[name]()
    if name == "zeros" and method == "mle":
        with pytest.raises(ValueError, match="method='mcmc'"):
            model.fit(events)
        return
    assert np.isfinite(model.fit(events).log_likelihood_)
    assert (model.residuals(events) >= 0).all()


@pytest.mark.parametrize(("value", "message"), [(np.inf, "size"), (1e6, "overflows")])
def test_an_unusable_mark_is_named(value, message):
    model = ParametricHawkes.from_params(
        rate=1.0, branching_ratio=0.5, decay=1.0, offspring_features=["size"], offspring_coef=[1.0]
    )
    with pytest.raises(ValueError, match=message):
        model.score(Events.from_times([1.0, 2.0], marks={"size": [0.0, value]}))


def test_a_resolution_wider_than_the_window_is_refused():
    with pytest.raises(ValueError, match="wider than the window"):
        Events.from_times([1.0, 2.0], end=3, resolution=10)
