"""A kernel that the package has never heard of, in one class."""

from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from hawkes_est import Events, ParametricHawkes, load
from hawkes_est.process.kernels.families import KERNELS, GammaKernel, Kernel
from hawkes_est.process.kernels.formulas import formula_of

pytestmark = pytest.mark.heavy
TRUTH = {"rate": 0.4, "branching_ratio": 0.6, "scale": 3.0, "shape": 0.4}


@pytest.fixture(autouse=True)
def lognormal():
    @dataclass(frozen=True)
    class LogNormal(Kernel):
        name = "lognormal"
        scale: float = 1.0
        shape: float = 1.0

        def curves(self, lags):
            z = np.log(np.maximum(lags, 1e-300) / self.scale) / self.shape
            return np.exp(-z * (z / 2 + self.shape)) / (self.shape * self.scale * np.sqrt(2 * np.pi)), special.ndtr(z)

        def draw(self, rng, size):
            return rng.lognormal(np.log(self.scale), self.shape, size)

    yield
    del KERNELS["lognormal"]


def test_its_likelihood_is_the_plain_sum():
    times, lag = np.array([1.0, 2.5, 3.1, 6.0, 19.0]), stats.lognorm(0.4, loc=0.2, scale=3.0)
    expected = (
        np.log(0.4 + 0.6 * lag.pdf(times[:, None] - times).sum(axis=1)).sum() - 8 - 0.6 * lag.cdf(20 - times).sum()
    )
    model = ParametricHawkes.from_params(kernel="lognormal", delay=0.2, **TRUTH)
    assert model.score(Events.from_times(times, end=20)) == pytest.approx(expected, abs=1e-7)
    assert model.mean_lag_ == pytest.approx(lag.mean())


def test_a_spline_serves_counts_as_a_formula_does():
    @dataclass(frozen=True)
    class Tabulated(GammaKernel):
        name, formula, lags = "lognormal", None, Kernel.lags

    counts = ParametricHawkes.from_params(kernel="gamma", **TRUTH | {"shape": 2.0}).simulate(
        300, width=1, random_state=0
    )
    by_spline, by_formula = (ParametricHawkes(kernel).fit(counts) for kernel in ("lognormal", "gamma"))
    assert_allclose(by_spline.summary(), by_formula.summary(), rtol=2e-3)


@pytest.mark.parametrize("recording", [{}, {"width": 1}], ids=["times", "counts"])
def test_it_is_fitted_sampled_simulated_forecast_and_saved(recording, tmp_path):
    truth = ParametricHawkes.from_params(kernel="lognormal", **TRUTH)
    events = truth.simulate(800, random_state=0, **recording)
    model = ParametricHawkes("lognormal", random_state=0, baseline="constant").fit(events)
    table = model.summary()
    assert (abs(table["estimate"] - list(TRUTH.values())) < 3 * table["se"]).all()

    posterior = ParametricHawkes(
        "lognormal", method="mcmc", n_chains=2, n_draws=200, random_state=0, baseline="constant"
    ).fit(events)
    medians = [np.median(posterior.posterior_[name]) for name in table.index]
    assert (abs(medians - table["estimate"]) < 0.6 * table["se"]).all()

    expected = model.predict(events.after(780))[0]
    futures = model.simulate(800, history=events.before(780), n_sequences=300, random_state=0)
    assert futures.has_counts == bool(recording)
    for totals in futures.n_events, model.forecast(events.before(780), 20, parameter_error=False).paths[0, :, -1]:
        assert abs(totals.mean() - expected) < 4 * totals.std() / np.sqrt(len(totals))

    model.save(tmp_path / "model.hawkes")
    assert load(tmp_path / "model.hawkes").score(events) == model.score(events)


def test_it_serves_types():
    truth = ParametricHawkes.from_params(kernel="lognormal", **TRUTH | {"branching_ratio": [[0, 0.8], [0, 0]]})
    model = ParametricHawkes("lognormal", edges="select").fit(truth.simulate(2000, random_state=0))
    assert model.edges_[["source", "target"]].to_numpy().tolist() == [[0, 1]]
    assert abs(model.params_["scale"] - 3) < 3 * model.standard_errors_["scale"]


def test_a_formula_that_compiled_code_lacks_is_refused():
    with pytest.raises(ValueError, match="knows no family"):
        formula_of(7, 1.0)
