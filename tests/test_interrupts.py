"""A signal from another process ends every long call with its handler's exception, and the estimator is as it was."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from tiny_fits import MAIN

pytestmark = [pytest.mark.heavy, pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")]

CHILD = """
import pickle, signal, sys, threading, warnings
from tiny_fits import *

def time_out(number, frame):
    raise TimeoutError

signal.signal(signal.SIGINT, signal.default_int_handler)  # a parent in the background may have it ignored
signal.signal(signal.SIGALRM, time_out)
warnings.simplefilter("ignore")
{setup}
for line in sys.stdin:
    before = pickle.dumps(vars(model))
    try:
        print("running", flush=True)
        while True:
            exec(line)
    except {expected}:
        for thread in threading.enumerate():
            if thread.name == "hawkes_est" and thread.is_alive():
                thread.join()  # the work has ended, and not only the wait for it
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
        print("unchanged" if pickle.dumps(vars(model)) == before else "changed", flush=True)
"""
FITTED = """
model, data = fitted({name!r}), CASES[{name!r}].data()
model.set_params(n_draws=10**6)
model.score(*data), model.forecast(*data, 5), model.simulate(*data[:-1], 50)
"""
CALLS = ["model.fit(*data)", "model.score(*data)", "model.forecast(*data, 5)", "model.simulate(*data[:-1], 50)"]


def interrupt(setup, calls, delays, name="SIGINT"):
    """Run each of the `calls` over and over in a child, and send it a signal after each of the `delays`."""
    variables = os.environ | {"PYTHONPATH": os.pathsep.join([str(Path(__file__).parent), *sys.path])}
    expected = {"SIGINT": "KeyboardInterrupt", "SIGALRM": "TimeoutError"}[name]
    command = [sys.executable, "-c", CHILD.format(setup=setup, expected=expected)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=variables) as child:
        try:
            for call in calls:
                for delay in delays:
                    print(call, file=child.stdin, flush=True)
                    assert child.stdout.readline() == "running\n"
                    time.sleep(delay)
                    child.send_signal(signal.Signals[name])
                    signal.alarm(60)  # no test of speed: without it, a lost signal would hang the test for ever
                    assert child.stdout.readline() == "unchanged\n", f"{call} ended with {child.wait()}"
                    signal.alarm(0)
        finally:
            signal.alarm(0)
            child.kill()


@pytest.fixture(autouse=True)
def _fail_at_the_alarm():
    usual = signal.signal(signal.SIGALRM, lambda *_: pytest.fail("The call went on after the signal."))
    yield
    signal.signal(signal.SIGALRM, usual)


@pytest.mark.parametrize("name", MAIN)
def test_many_signals_during_each_call(name):
    interrupt(FITTED.format(name=name), CALLS, np.random.default_rng(0).uniform(0.01, 0.06, 25))


def test_a_timeout_raises_its_own_exception():
    delays = np.random.default_rng(0).uniform(0.01, 0.06, 50)
    interrupt(FITTED.format(name="npb"), CALLS[:1], delays, "SIGALRM")


def test_signals_while_compiling():
    setup = """
from hawkes_est.compiled.jit import jit
model = hawkes_est.ParametricHawkes()
def compile_anew():
    inner = jit(lambda rng: np.sort(rng.random(3)))
    assert jit(lambda rng: inner(rng).sum())(np.random.default_rng(0)) > 0
"""
    interrupt(setup, ["compile_anew()"], np.random.default_rng(0).uniform(0.01, 0.5, 8), "SIGALRM")


def test_one_compiled_call_that_would_take_hours():
    setup = """
model = hawkes_est.ParametricHawkes.from_params(rate=1000.0, branching_ratio=0.5, decay=1e-3)
model.simulate(0.01, method="thinning")
"""
    interrupt(setup, ["model.simulate(1000, method='thinning')"], [1.0])
