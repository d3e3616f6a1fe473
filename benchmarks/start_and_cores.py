"""What a user waits for besides the sampling: importing, compiling, loading; and what a second core gives."""

import compileall
import os
import subprocess
import sys
import tempfile
from functools import partial

from unit import Figure, report, two_cores

import hawkes_est
from hawkes_est import MixedHawkesRegressor, datasets

NAMES = ["ParametricHawkes", "MixedHawkesRegressor", "NPBHawkes", "MMHPClassifier", "MutuallyRegressiveHawkes"]
TIMED = """
import time, numpy as np, pandas, numba, sklearn.base
times = np.random.default_rng(0).exponential(size=50).cumsum()
start = time.perf_counter()
{}
print(time.perf_counter() - start)
"""


def seconds(code, cache):
    """The wall time of `code` in a new process that has imported scikit-learn, pandas and numba."""
    command, environment = [sys.executable, "-c", TIMED.format(code)], os.environ | {"NUMBA_CACHE_DIR": cache}
    return float(subprocess.run(command, env=environment, check=True, capture_output=True, text=True).stdout)


def short_fit(data, n_jobs=1):
    MixedHawkesRegressor(n_warmup=40, n_draws=80, n_jobs=n_jobs, random_state=0).fit(*data)


def figures():
    compileall.compile_dir(hawkes_est.__path__[0], quiet=1)  # as pip does, unless the install is editable
    with tempfile.TemporaryDirectory() as cache:
        for what, code in (
            ("hawkes_est", "import hawkes_est"),
            ("all five estimators", f"from hawkes_est import {', '.join(NAMES)}"),
        ):
            yield Figure(f"importing {what}", min(seconds(code, cache) for _ in range(3)), "s", 0.5)
    for name in NAMES:
        data = "None, times" if name == "MixedHawkesRegressor" else "times"
        code = f"from hawkes_est import {name}; {name}(n_chains=1, n_warmup=2, n_draws=2).fit({data})"
        with tempfile.TemporaryDirectory() as cache:
            yield Figure(f"{name}: first fit, compiling", seconds(code, cache), "s", 30)
            yield Figure(f"{name}: first fit of a later process", min(seconds(code, cache) for _ in range(2)), "s", 2)
    short_fit(datasets.make_seizure_diaries(5, random_state=0))
    speed_up = two_cores(partial(short_fit, datasets.make_seizure_diaries(random_state=0)))
    yield Figure("four chains on the standard scenario, two cores against one", speed_up, "times", 1.7, higher=True)


if __name__ == "__main__":
    report(figures())
