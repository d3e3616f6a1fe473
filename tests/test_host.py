"""The package is a guest: it leaves the process as it was, and obeys its settings in every thread."""

import gc
import inspect
import multiprocessing
import signal
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import joblib
import numba
import numpy as np
import pytest
import sklearn
from tiny_fits import MAIN, WhereEstimator, WhereSampler, bursts, fitted

from hawkes_est import Events, ParametricHawkes, TiedEventsWarning, evaluation
from hawkes_est.checks import collecting, warn
from hawkes_est.compiled import worker
from hawkes_est.compiled.interrupts import CURRENT_STOP, Stop, Stopped, check_interrupt
from hawkes_est.compiled.jit import jit
from hawkes_est.inference.chains import parallel_map

pytestmark = pytest.mark.heavy
EVENTS = bursts()
FIT = """
import hawkes_est
print(round(hawkes_est.ParametricHawkes().fit([1.0, 1.2, 1.3, 5.0, 5.1, 9.0]).log_likelihood_))
"""


def output_of(program):
    return subprocess.check_output([sys.executable, "-c", program], text=True).split()


def test_the_users_own_numba_code_works_and_is_not_listened_to():
    program = """
import numba
from numba.core import event
from numba.experimental import jitclass
from hawkes_est import ParametricHawkes

@jitclass([("n", numba.int64)])
class Counter:
    def __init__(self, n):
        self.n = n

print(Counter(3).n, sum(map(len, event._registered.values())))
"""
    assert output_of(program) == ["3", "0"]


@pytest.mark.skipif(sys.platform != "linux", reason="reads the handler through the C library")
def test_a_handler_set_in_c_is_still_there():
    program = f"""
import ctypes, signal

def handler():
    action = (ctypes.c_void_p * 32)()
    ctypes.CDLL(None).sigaction(signal.SIGINT, None, action)
    return action[0]

signal.signal(signal.SIGINT, signal.default_int_handler)
pythons = handler()
import polars
before = handler()
{FIT}
print(before != pythons, handler() == before)
"""
    pytest.importorskip("polars")
    assert output_of(program)[1:] == ["True", "True"]


def test_compiling_touches_neither_the_collector_nor_a_handler(monkeypatch):
    touched = []
    for module, name in (gc, "disable"), (gc, "freeze"), (gc, "set_threshold"), (signal._signal, "signal"):
        monkeypatch.setattr(module, name, lambda *_, name=name: touched.append(name))
    assert jit(lambda x: x + 1)(1) == 2 and touched == []


def test_the_program_can_end_and_fit_while_it_does():
    before, after = output_of(f"import atexit\n{FIT}\natexit.register(lambda: exec({FIT!r}))")
    assert before == after


def test_a_fit_needs_no_thread_where_none_can_be_had(monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    model = fitted("parametric-mle")
    expected = model.score(EVENTS)
    for thread in threading.enumerate():
        if thread.name == "hawkes_est":
            thread.join()
    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert model.score(EVENTS) == expected


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_gets_a_worker_of_its_own():
    model = fitted("parametric-mle")
    expected = model.score(EVENTS)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(model.score, [EVENTS]).get(120) == expected


@pytest.fixture
def handovers(monkeypatch):
    calls, outcome = [], worker._Call.outcome
    monkeypatch.setattr(worker._Call, "outcome", lambda call: calls.append(None) or outcome(call))
    return calls


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", MAIN)
def test_each_public_call_is_handed_over_once(name, handovers):
    model, data = fitted(name), MAIN[name].data()
    calls = [
        lambda: MAIN[name].new().fit(*data),
        lambda: model.score(*data),
        lambda: model.forecast(*data, 5),
        lambda: model.simulate(*data[:-1], 5),
        lambda: model.to_arviz(*data),
        lambda: evaluation.residual_tests(model, *data),
    ]
    for call in calls:
        handovers.clear()
        call()
        assert len(handovers) == 1, inspect.getsource(call)


@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")
def test_compiled_code_that_no_public_call_wraps_is_handed_over_too(handovers):
    assert jit(lambda x: x + 1)(1) == 2 and len(handovers) == 1


def test_settings_reach_the_worker_and_do_not_stay_there(monkeypatch):
    seen = []

    def prepare(*_):
        seen.append((np.geterr()["under"], joblib.effective_n_jobs(None), sklearn.get_config()["working_memory"]))

    monkeypatch.setattr(WhereSampler, "prepare", prepare)
    with np.errstate(under="raise"), joblib.parallel_config(n_jobs=2), sklearn.config_context(working_memory=7):
        WhereEstimator(n_draws=1).fit(EVENTS)
    WhereEstimator(n_draws=1).fit(EVENTS)
    assert seen == [("raise", 2, 7), ("ignore", 1, sklearn.get_config()["working_memory"])]


@jit
def spin(cells):
    """Count in the first cell until the second is set."""
    while not cells[1]:
        cells[0] += 1
        check_interrupt()
        np.sort(cells)  # so that the cells are read on each turn


def test_a_stop_ends_all_threads_of_its_call_and_no_others():
    stop, cells = Stop(), np.zeros((3, 2), np.int64)
    with ThreadPoolExecutor(2) as pool:
        try:
            stopped = pool.submit(stop.watch, lambda: parallel_map(spin, zip(cells[:2]), 2))
            other = pool.submit(spin, cells[2])
            while not (cells[:, 0].all() or stopped.done() or other.done()):
                threading.Event().wait(0.01)
            stop.set()
            assert isinstance(stopped.exception(120), Stopped) and not other.done()
        finally:
            cells[:, 1] = 1
    assert other.exception() is None


def test_a_fit_that_was_stopped_after_its_last_safe_point_changes_nothing(monkeypatch):
    monkeypatch.setattr(WhereEstimator, "_fit", lambda *_: CURRENT_STOP.get().set())
    model = WhereEstimator()
    with pytest.raises(Stopped), ThreadPoolExecutor(1) as pool:
        pool.submit(Stop().watch, lambda: model.fit(EVENTS)).result()
    assert not hasattr(model, "clock_")


def test_a_warning_from_the_worker_names_the_users_line_and_obeys_the_filters():
    model, tied = ParametricHawkes(), np.append(EVENTS.times[0], EVENTS.times[0][0])
    with pytest.warns(TiedEventsWarning) as caught:
        line = model.fit(tied) and inspect.currentframe().f_lineno
    assert {(warning.filename, warning.lineno) for warning in caught} == {(__file__, line)}
    with warnings.catch_warnings(action="error"), pytest.raises(TiedEventsWarning):
        model.fit(tied)


def test_without_frames_a_warning_is_still_given(monkeypatch):
    monkeypatch.setattr(inspect, "currentframe", lambda: None)
    with pytest.warns(TiedEventsWarning):
        ParametricHawkes().fit(np.append(EVENTS.times[0], EVENTS.times[0][0]))


def test_collecting_silences_no_other_thread():
    with collecting(Warning) as found, pytest.warns(UserWarning, match="Mine"):
        thread = threading.Thread(target=warn, args=["Mine"])
        thread.start()
        thread.join()
        parallel_map(warn, [["Ours"]] * 2, 2)
    assert list(map(str, found)) == ["Ours"] * 2


def test_diagnoses_in_two_threads_lose_no_later_warning(monkeypatch):
    events = Events.from_times(np.random.default_rng(0).uniform(0, 60, 60), end=60)
    model = ParametricHawkes().fit(events)
    evaluation.diagnose(model, events)
    ours, enter = [], warnings.catch_warnings.__enter__

    def noting(self):
        if (module := sys._getframe(1).f_globals["__name__"]).startswith("hawkes_est."):
            ours.append(module)
        return enter(self)

    monkeypatch.setattr(warnings.catch_warnings, "__enter__", noting)
    with warnings.catch_warnings(record=True, action="always") as caught:
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(evaluation.diagnose, [model] * 2, [events] * 2))
        warnings.warn("Later.", stacklevel=1)
    assert ours == [] and [str(warning.message) for warning in caught] == ["Later."]
