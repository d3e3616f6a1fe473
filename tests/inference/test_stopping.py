"""A run that cannot converge stops early and says why. The clock here counts steps, so nothing is timed."""

import types
import warnings

import numba
import numpy as np
import pytest
from numba.extending import overload
from sklearn.exceptions import ConvergenceWarning

import hawkes_est
from hawkes_est.compiled import jit
from hawkes_est.inference import chains
from hawkes_est.inference.chains import Sampler, Settings, run_chains


class Counter(Sampler):
    """An autoregression about one of `centres`. A step takes a millisecond of its own clock."""

    def __init__(self, memory=0.5, centres=(0.0,)):
        self.memory, self.centres, self.n_steps, self.n_started = memory, centres, 0, 0

    def start(self, rng):
        self.n_started += 1
        return np.array([rng.normal(), self.centres[self.n_started % len(self.centres)], 0.0])

    def step(self, state, rng, tuning):
        self.n_steps += 1
        return np.array(
            [self.memory * state[0] + np.sqrt(1 - self.memory**2) * rng.normal(), state[1], state[2] + tuning]
        )

    def draw(self, state):
        return {"x": state[0] + state[1]}


@pytest.fixture
def clocked(monkeypatch):
    def make(**arguments):
        sampler = Counter(**arguments)
        monkeypatch.setattr(chains, "time", types.SimpleNamespace(perf_counter=lambda: sampler.n_steps / 1000))
        return sampler

    return make


def test_a_run_stops_at_max_time_and_goes_on_to_converge(clocked):
    sampler = clocked(memory=0.95)
    with pytest.warns(ConvergenceWarning, match="stopped at max_time=4"):
        run = run_chains(sampler, Settings(random_state=0, max_time=4))
    assert 4000 <= sampler.n_steps <= 4300
    with warnings.catch_warnings(action="error"):
        longer = run_chains(sampler, Settings(), run)
    np.testing.assert_array_equal(longer.draws["x"][:, : run.draws["x"].shape[1]], run.draws["x"])


def test_a_cut_warm_up_is_finished_and_its_draws_replaced(clocked):
    sampler = clocked()
    with pytest.warns(ConvergenceWarning, match="warm-up was cut short"):
        run = run_chains(sampler, Settings(random_state=0, max_time=0.5))
    assert 0 < run.warmup_left < sampler.n_warmup and run.draws["x"].shape[1] > 10
    resumed = run_chains(sampler, Settings(n_draws=7), run)
    assert resumed.draws["x"].shape == (4, 7) and resumed.warmup_left == 0
    assert [chain.state[2] for chain in resumed.chains] == [sampler.n_warmup] * 4


def test_chains_without_states_warm_up_afresh_and_keep_their_draws():
    sampler = Counter()
    run = run_chains(sampler, Settings(n_warmup=2, n_draws=5, random_state=0))
    lost = run._replace(chains=[chain._replace(state=None) for chain in run.chains])
    resumed = run_chains(sampler, Settings(n_draws=7), lost)
    assert resumed.draws["x"].shape == (4, 12) and resumed.warmup_left == 0
    np.testing.assert_array_equal(resumed.draws["x"][:, :5], run.draws["x"])
    assert [chain.state[2] for chain in resumed.chains] == [sampler.n_warmup] * 4
    assert run_chains(sampler, Settings(n_draws=7), lost._replace(warmup_left=1)).draws["x"].shape == (4, 7)


def test_a_fixed_length_that_is_cut_warns(clocked):
    with pytest.warns(ConvergenceWarning, match="shorter than planned.*max_time"):
        run_chains(clocked(memory=0.0), Settings(n_draws=10**6, random_state=0, max_time=8))


def test_time_to_spare_changes_no_draw(clocked):
    free, bounded = (run_chains(clocked(), Settings(random_state=0, max_time=limit)) for limit in (None, 30))
    np.testing.assert_array_equal(free.draws["x"], bounded.draws["x"])


@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")
@pytest.mark.parametrize("method", ["prepare", "start", "step"])
def test_compiling_does_not_count(method, clocked, monkeypatch):
    def slow_to_compile():
        pass

    @overload(slow_to_compile)
    def _():
        sampler.n_steps += 100_000
        return lambda: None

    settings = Settings(random_state=0, max_time=30)
    expected, sampler = run_chains(clocked(), settings), clocked()
    compiled, usual = jit.jit(lambda: slow_to_compile()), getattr(sampler, method)
    monkeypatch.setattr(jit, "time", chains.time)
    monkeypatch.setattr(sampler, method, lambda *args: compiled() or usual(*args))
    np.testing.assert_array_equal(run_chains(sampler, settings).draws["x"], expected.draws["x"])
    assert sampler.n_steps > 100_000


def test_compiling_in_another_process_does_not_count(clocked, monkeypatch):
    def after_compiling(*arguments):
        sampler.n_steps += 100_000 * (is_first := not sampler.n_steps)
        return run_slice(*arguments)._replace(seconds_compiling=100.0 * is_first)

    settings, run_slice = Settings(random_state=0, max_time=30), chains._run_slice
    expected, sampler = run_chains(clocked(), settings), clocked()
    monkeypatch.setattr(chains, "_run_slice", after_compiling)
    np.testing.assert_array_equal(run_chains(sampler, settings).draws["x"], expected.draws["x"])


def test_chains_in_different_modes_stop_early_and_are_named():
    sampler = Counter(centres=(0.0, 20.0))
    with pytest.warns(ConvergenceWarning, match=r"different modes: x is near .* in chains 1, 3 .* in chains 0, 2"):
        run = run_chains(sampler, Settings(random_state=0))
    assert run.draws["x"].shape[1] == sampler.max_draws / 10


def test_wandering_chains_stop_early():
    with pytest.warns(ConvergenceWarning, match="still wandering"):
        run = run_chains(Counter(memory=0.99999), Settings(random_state=0))
    assert run.draws["x"].shape[1] == 1000


@pytest.mark.parametrize("value", [0, -1, np.nan, "1min"])
def test_a_bad_max_time_is_refused(value):
    with pytest.raises(ValueError, match="max_time must be a positive number of seconds"):
        run_chains(Counter(), Settings(max_time=value))


@pytest.mark.parametrize(
    "name", ["ParametricHawkes", "MixedHawkesRegressor", "NPBHawkes", "MMHPClassifier", "MutuallyRegressiveHawkes"]
)
def test_every_estimator_stops_saves_and_goes_on(name, tmp_path):
    times = np.random.default_rng(0).exponential(size=40).cumsum()
    data = (None, times) if name == "MixedHawkesRegressor" else (times,)
    options = {"method": "mcmc"} if name == "ParametricHawkes" else {}
    model = getattr(hawkes_est, name)(n_chains=2, n_warmup=10, max_time=1e-9)
    with pytest.warns(ConvergenceWarning, match="max_time"):
        model.set_params(random_state=0, **options).fit(*data)
    assert np.isfinite(model.score(*data)) and len(model.summary())
    model.save(tmp_path / "model.hawkes")
    model = hawkes_est.load(tmp_path / "model.hawkes").set_params(warm_start=True, max_time=None, n_draws=5).fit(*data)
    assert next(iter(model.posterior_.values())).shape[:2] == (2, 5)
