"""Tests never download: without a data file they skip, and say why."""

import doctest
import os

import matplotlib.pyplot as plt
import numpy as np
import pytest

from hawkes_est.datasets.fetching import MissingDataError

os.environ["HAWKES_EST_OFFLINE"] = "1"
plt.switch_backend("Agg")
collect_ignore = ["setup.py", "hawkes_est/_modidx.py"]


def _skipping_without_data():
    try:
        return (yield)
    except (MissingDataError, doctest.UnexpectedException, pytest.fail.Exception) as error:
        cause = error.exc_info[1] if isinstance(error, doctest.UnexpectedException) else error
        if isinstance(error, pytest.fail.Exception):  # `pytest.warns` fails on top of the error that left its block
            cause = error.__context__
        if isinstance(cause, MissingDataError) and not os.environ.get("HAWKES_EST_REQUIRE_DATA"):
            pytest.skip(str(cause))
        raise


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup():
    return (yield from _skipping_without_data())


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    return (yield from _skipping_without_data())


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.fixture
def rng():
    return np.random.default_rng(0)
