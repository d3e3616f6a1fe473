"""The renewal model against slow references, on awkward data, and with wrong arguments."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from reference import epidemic as reference
from scipy import sparse, stats
from scipy.special import logsumexp

from hawkes_est import EpidemicHawkes, Events, HawkesFeatures, ParametricHawkes, evaluation, load, plots

pytestmark = [pytest.mark.heavy, pytest.mark.filterwarnings("error")]
LAG, LAGS = {"mean": 5, "sd": 2}, [0.5, 0.3, 0.2]
RATIOS = np.where(np.arange(84) < 42, 1.7, 0.7)
COUNTS = reference.outbreak(np.random.default_rng(0), RATIOS, 5, 2, seeds=40)
NOISE = {"linear_dispersion": 0.4, "dispersion": 0.05}


def fit(events, generation_time=LAG, **arguments):
    return EpidemicHawkes(generation_time, random_state=0, **arguments).fit(events)


def error_of(model, truth=RATIOS):
    return np.abs(np.log(model.reproduction_number()["mean"] / truth))[15:].median()


def test_the_likelihood_of_regions_is_that_of_the_reference():
    counts, names = np.random.default_rng(0).poisson(4, (12, 3)), list("abc")
    distances = pd.DataFrame([[0, 1, 4], [1, 0, 2], [4, 2, 0]], names, names)
    sizes, effects = np.array([1, 2, 5]) / 8, np.array([[1.2, 0.7, 1.0], [0.5, 1.0, 2.0]])
    model = EpidemicHawkes.from_params(
        generation_time=[0, *LAGS],
        neighbours=distances,
        population=dict(zip(names, 800 * sizes, strict=True)),
        type_names=names,
        rate=3.0,
        branching_ratio=0.5,
        neighbour_ratio=0.3,
        neighbour_power=1.5,
        population_power=0.8,
        cycles=[6],
        cycle_coef=[[0.3, 0], [0, -0.2], [0.1, 0.1]],
        background_effect=effects[0],
        neighbour_effect=effects[1],
        **NOISE,
    )
    shares = distances.where(distances > 0).to_numpy() ** -1.5
    shares, expected = np.nan_to_num(shares / np.nansum(shares, axis=1, keepdims=True)), 0.0
    for t in range(3, 12):
        cos, sin = np.cos(np.pi * (t + 0.5) / 3), np.sin(np.pi * (t + 0.5) / 3)
        spread = 0.3 * (3 * sizes) ** 0.8 * effects[1] * np.exp(0.1 * (cos + sin))
        means = reference.means(
            counts, LAGS, t, 3 * sizes * effects[0] * np.exp(0.3 * cos), 0.5 * np.exp(-0.2 * sin), spread, shares
        )
        expected += reference.log_density(counts[t], means, *NOISE.values()).sum()
    assert_allclose(
        model.score(Events.from_counts(pd.DataFrame(counts, columns=names), as_types=True).after(3)), expected
    )


def weighted_paths(counts, step_sd, memory, background, noise, delays=(1.0,), n=400_000):
    """Paths of log R from its prior, and the log probability of each count from the fourth on."""
    rng, total, kept = np.random.default_rng(0), step_sd**2 * memory / 2, np.exp(-1 / 1.7 / memory)
    paths = [rng.normal(0, np.sqrt(total + 0.5), n)]
    for _ in range(len(counts) + len(delays) - 2):
        paths.append(rng.normal(kept * paths[-1], np.sqrt(total * (1 - kept**2))))
    seen = [
        sum(chance * paths[t + len(delays) - 1 - lag] for lag, chance in enumerate(delays)) for t in range(len(counts))
    ]
    means = [reference.means(counts, LAGS, t, background, np.exp(seen[t])) for t in range(3, len(counts))]
    logs = [reference.log_density(count, own, *noise) for count, own in zip(counts[3:], means, strict=True)]
    return np.array(paths[len(delays) - 1 :]), np.sum(logs, axis=0)


@pytest.mark.parametrize("delays", [(1.0,), (0.2, 0.5, 0.3)])
def test_a_score_integrates_over_the_path(delays):
    counts = np.array([0, 0, 0, 2, 1, 4, 3, 9, 6, 5])
    known = {"rate": 0.8, "step_sd": 0.3, "memory": 5.0, "incubation": delays}
    model = EpidemicHawkes.from_params(generation_time=[0, *LAGS], **known, **NOISE)
    logs, events = weighted_paths(counts, 0.3, 5.0, 0.8, NOISE.values(), delays)[1], Events.from_counts(counts)
    assert_allclose(model.score(events.after(3)), logsumexp(logs) - np.log(len(logs)), atol=0.05)
    assert_allclose(model.score_samples(events.split(5)).sum(), model.score(events))


@pytest.mark.parametrize(
    "counts", [[0, 0, 0, 1, 2, 1, 4, 6, 5, 9, 7, 4, 5, 2, 1, 1], [0, 0, 0, 3, 1, 0, 2, 0, 1, 3, 5, 4]]
)
def test_the_approximation_is_near_a_long_chain(counts):
    """All parameters are sampled, by many Metropolis chains that step together. Log R is written in its noise."""
    rng, counts, n = np.random.default_rng(0), np.array(counts), 300
    medians, sds = np.log([0.1, 0.5, 0.02, 0.22, 7.0]), np.array([1.5, 1.5, 1.5, 0.3, 0.4])

    def paths_and_logs(z):
        background, linear, quadratic, step_sd, memory = np.exp(medians[:, None] + sds[:, None] * z[:5])
        total, kept = step_sd**2 * memory / 2, np.exp(-1 / 1.7 / memory)
        paths = [np.sqrt(total + 0.5) * z[5]]
        for noise in z[6:]:
            paths.append(kept * paths[-1] + np.sqrt(total * (1 - kept**2)) * noise)
        padded = np.pad(counts, (3, 0))
        means = [reference.means(padded, LAGS, t + 3, background, np.exp(paths[t])) for t in range(1, len(counts))]
        return np.array(paths), reference.log_density(counts[1:, None], np.array(means), linear, quadratic).sum(axis=0)

    z, kept = rng.normal(size=(5 + len(counts), n)), []
    paths, logs = paths_and_logs(z)
    for step in range(1500):
        proposal = np.sqrt(1 - 0.4**2) * z + 0.4 * rng.normal(size=z.shape)
        new_paths, new_logs = paths_and_logs(proposal)
        taken = np.log(rng.random(n)) < new_logs - logs
        z, paths, logs = (
            np.where(taken, proposal, z),
            np.where(taken, new_paths, paths),
            np.where(taken, new_logs, logs),
        )
        kept += [paths] * (step > 300 and step % 20 == 0)
    chain, table = np.hstack(kept), fit(Events.from_counts(counts), [0, *LAGS], k=np.inf).reproduction_number()
    ends = np.quantile(chain, [0.025, 0.975], axis=1)
    assert np.abs((np.log(table[["lower", "upper"]].T) - ends) / chain.std(axis=1)).to_numpy().max() < 0.6


def test_a_constant_r_agrees_with_the_parametric_model():
    known = {"shape": 9.0, "scale": 0.6}
    truth = ParametricHawkes.from_params(kernel="gamma", rate=3.0, branching_ratio=0.6, **known)
    events, lag = truth.simulate(1500, random_state=0).bin(1), stats.gamma(9, scale=0.6)
    twin = EpidemicHawkes.from_params(generation_time=lag, rate=3.0, reproduction_number=0.6)
    assert_allclose(twin.score(events.after(100)), truth.score(events.after(100)), atol=0.3)
    later = events.after(100)  # an epidemic's first bins are taken as given, so both get the same history
    other = ParametricHawkes("gamma", "constant", fixed=known).fit(later).summary()
    own = fit(later, lag, reproduction="constant", k=np.inf).summary().loc[["rate", "branching_ratio"]]
    assert_allclose(own["estimate"], other["estimate"][own.index], rtol=0.03)
    assert_allclose(own["se"], other["se"][own.index], rtol=0.15)
    free = fit(events, None, reproduction="constant").params_
    assert abs(free["shape"] * free["scale"] - 5.4) < 0.6 and abs(free["reproduction_number"] - 0.6) < 0.08


@pytest.mark.parametrize("ratio", [0.8, 1.3, 2.0])
def test_a_generation_may_be_shorter_than_a_bin(ratio):
    growth = ((ratio ** (1 / 4)) - 1) / 0.75  # of a gamma lag with the shape 4
    counts = np.round(1e4 * np.exp(7 * growth * np.arange(8)))
    with warnings.catch_warnings(action="ignore"):  # counts that only rise look like running totals
        events = Events.from_counts(counts, width=7)
    model = fit(events, {"mean": 3, "sd": 1.5})
    assert_allclose(model.reproduction_number()["mean"][3:], ratio, rtol=0.04)


def test_recording_does_not_change_r():
    rng, days = np.random.default_rng(1), pd.date_range("2020-03-02", periods=84)
    weekdays = rng.binomial(COUNTS, np.resize([1, 1, 1, 1, 1, 0.4, 0.3], 84))
    closed = pd.Series(COUNTS, days).groupby(days + pd.offsets.BDay(0)).sum().reindex(days, fill_value=0)
    holes = np.where((np.arange(84) // 6 == 4) | (np.arange(84) < 2), np.nan, COUNTS)
    model = fit(Events.from_counts(pd.Series(weekdays, days)))
    assert error_of(model) < 0.05 and "weekdays" in model.background_ and model.weekday_factors_.argmin() == 6
    assert (
        error_of(fit(Events.from_counts(closed))) < 0.06 and error_of(fit(Events.from_counts(holes)), RATIOS[2:]) < 0.05
    )
    pooled = fit(Events.from_counts(closed).bin("open")).reproduction_number()["mean"]
    assert_allclose([pooled["2020-03-20":"2020-04-05"].median(), pooled["2020-04-20":].median()], [1.7, 0.7], rtol=0.06)
    log = fit(Events.from_times(days.repeat(COUNTS), end=days[-1] + pd.Timedelta("1D")))
    assert_allclose(log.reproduction_number(), fit(Events.from_counts(COUNTS)).reproduction_number())


def test_an_intervention_is_dated_by_infection():
    counts = reference.outbreak(np.random.default_rng(0), RATIOS, 5, 2, incubation=(5, 2), seeds=40)
    events = Events.from_counts(counts).with_covariates({"day": [0, 42], "closed": [0, 1]}, time="day")
    tables = [fit(events, **own).reproduction_number() for own in ({}, {"incubation": LAG})]
    assert [table.columns.name[-5:] for table in tables] == ["onset", "ction"]
    assert_allclose([table["mean"][20:].lt(1).idxmax() for table in tables], [47, 42], atol=1.5)
    line = fit(events, incubation=LAG, features="closed").summary().loc["feature_coef[own, closed]"]
    assert line["lower"] < np.log(0.7 / 1.7) < line["upper"] < -0.3


def test_the_case_reproduction_number_looks_ahead():
    model = fit(Events.from_counts(COUNTS), [0, 0, 0, 0.25, 0.25, 0.5])
    now, case = (model.reproduction_number(kind)["mean"].to_numpy() for kind in ("instantaneous", "case"))
    assert_allclose(case[20:70], 0.25 * now[23:73] + 0.25 * now[24:74] + 0.5 * now[25:75], rtol=0.03)


def test_several_generation_times_widen_the_band(tmp_path):
    one, several = (fit(Events.from_counts(COUNTS), own) for own in (LAG, [{"mean": m, "sd": 2} for m in (3, 5, 7)]))
    widths = [np.diff(model.reproduction_number()[["lower", "upper"]].iloc[35]) for model in (one, several)]
    assert widths[1] > 1.5 * widths[0]
    several.save(tmp_path / "model")
    pd.testing.assert_frame_equal(load(tmp_path / "model").reproduction_number(), several.reproduction_number())


def test_imported_cases_infect_but_were_not_infected():
    rng, local = np.random.default_rng(0), np.zeros(300, int)
    abroad = rng.poisson(np.where(np.arange(300) % 100 < 30, 20, 2))
    for t in range(3, 300):
        local[t] = rng.poisson(reference.means(local + abroad, LAGS, t, 0, 0.4))
    events = Events.from_counts(pd.DataFrame({"abroad": abroad, "local": local}), as_types=True)
    for reproduction in "constant", "smooth":
        model = fit(events, [0, *LAGS], imported="abroad", reproduction=reproduction)
        assert abs(model.reproduction_number()["mean"].median() - 0.4) < 0.05


def test_regions_are_recovered_from_any_table_of_neighbours():
    names, known = (
        [f"r{k}" for k in range(30)],
        {"branching_ratio": 0.5, "neighbour_ratio": 0.3, "neighbour_power": 1.5},
    )
    matrix = np.eye(30, k=1) + np.eye(30, k=-1)
    truth = EpidemicHawkes.from_params(
        generation_time=[0, *LAGS], neighbours=matrix, type_names=names, rate=15, **known, **NOISE
    )
    events = truth.simulate(400, random_state=0)
    tables = (
        pd.DataFrame(matrix, names, names).iloc[::-1],
        sparse.csr_array(matrix),
        {a: [b] for a, b in zip(names, names[1:], strict=False)},
    )
    first, *others = (fit(events, [0, *LAGS], neighbours=own, reproduction="constant").summary() for own in tables)
    for name, value in (known | NOISE | {"reproduction_number": 0.8}).items():
        assert abs(first["estimate"][name] - value) < 3.5 * first["se"][name]
    assert all(np.allclose(own["estimate"], first["estimate"], rtol=0.01) for own in others)


def test_missing_reports_are_allowed_for():
    rng = np.random.default_rng(0)
    onsets = np.repeat(np.arange(84.0), COUNTS)
    known = Events.from_times(onsets, reported=onsets + rng.poisson(4, len(onsets)), resolution=1).as_of(38)
    for model in fit(known), fit(known, reporting_delay=stats.poisson(4)):
        table = model.nowcast(known)
        assert (table["reported"][:20] == table["upper"][:20]).all() and table["reported"].iloc[-1] < 0.1 * COUNTS[37]
        assert (table["lower"] <= COUNTS[:38]).all() and (COUNTS[:38] <= table["upper"]).mean() > 0.9
        assert_allclose(table["median"][-7:].sum(), COUNTS[31:38].sum(), rtol=0.25)
        assert_allclose(model.params_["reproduction_number"], 1.7, rtol=0.3)
        future = model.forecast(known, 4).summary().iloc[0]
        assert future["lower"] < COUNTS[38:42].sum() < future["upper"]
    assert plots.plot_nowcast(model).get_legend() and plots.plot_reproduction_number(model, "case").get_legend()


def test_the_checks_pass_a_sound_fit():
    events = Events.from_counts(COUNTS)
    model = fit(events)
    assert stats.kstest(model.residuals(events), "expon").pvalue > 0.001
    assert (
        "warning" not in evaluation.diagnose(model, events).findings["verdict"][["convergence", "background"]].tolist()
    )
    assert_allclose(evaluation.binned_residuals(model, events, width=7)["expected"].sum(), COUNTS.sum(), rtol=0.1)
    assert len(HawkesFeatures(model).fit_transform(events.split(2))) == 2
    assert plots.plot_intensity(model, events).get_legend()


@pytest.mark.parametrize(
    "counts", [np.zeros(30), [0, 0, 0, 500, 0, 0, 0, 0], [3, 4], np.full(40, 10**9), [0] * 50 + [1]]
)
def test_extreme_counts_give_a_sound_fit(counts):
    events = Events.from_counts(counts)
    model = fit(events)
    table = model.reproduction_number()
    assert np.isfinite(table).all(axis=None) and np.isfinite(model.score(events))
    assert np.sum(counts) or (table["lower"].max() < 0.6 and model.forecast(events, 7).summary()["median"].iloc[0] == 0)


@pytest.mark.parametrize(
    "arguments, words",
    [
        ({"generation_time": None}, "generation_time is needed"),
        ({"generation_time": [0, 0.5, 0.2]}, "sum to 0.7"),
        ({"generation_time": 5}, "must be {'mean'"),
        ({"generation_time": stats.gamma}, "frozen"),
        ({"generation_time": stats.norm(3, 2)}, "not negative"),
        ({"generation_time": {"mean": 0.01, "sd": 0.01}}, "cannot show R"),
        ({"neighbours": {"a": ["c"]}}, r"regions \['b'\] are absent from neighbours"),
        ({"population": {"a": 1, "b": 0}}, "positive number for each"),
        ({"imported": "c"}, "imported must be one of two types"),
        ({"k": -1}, "k must be"),
    ],
)
def test_a_wrong_argument_is_named(arguments, words):
    events = Events.from_counts(pd.DataFrame({"a": [1, 2, 3], "b": [0, 1, 0]}), as_types=True)
    with pytest.raises(ValueError, match=words):
        fit(events, **arguments)
