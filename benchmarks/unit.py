"""The speed unit Y, and the measurements that all benchmarks share.

1 Y is the CPU time of a plain compiled exponential-Hawkes log-likelihood over a million events. It is measured beside
every job, so a figure is a ratio that carries over to other machines.
"""

import math
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np

_TIMES = np.random.default_rng(0).exponential(size=1_000_000).cumsum()


class Figure(NamedTuple):
    """One measurement. It should be at most `target`, or at least that if `higher` is better."""

    name: str
    value: float
    unit: str
    target: float | None = None
    higher: bool = False

    @property
    def met(self):
        return self.target is None or (self.value >= self.target if self.higher else self.value <= self.target)


@numba.njit
def _plain_log_likelihood(times, rate, ratio, decay):
    total, excitation = math.log(rate), 0.0
    for i in range(1, len(times)):
        excitation = (excitation + 1.0) * math.exp(-decay * (times[i] - times[i - 1]))
        total += math.log(rate + ratio * decay * excitation)
    return total - rate * times[-1] - ratio * (len(times) - 1 - excitation)


def cpu_seconds(job, repeats=1):
    """The least CPU time of `repeats` calls of `job`, and its last result."""
    best = math.inf
    for _ in range(repeats):
        start = time.process_time()
        result = job()
        best = min(best, time.process_time() - start)
    return best, result


def one_y():
    """Y, in seconds, as of now."""
    return cpu_seconds(lambda: _plain_log_likelihood(_TIMES, 0.5, 0.5, 1.0), 9)[0]


def cost(job, repeats=1):
    """The cost of `job` in Y, and its result. Call the job once beforehand, on small data, to compile it."""
    before = one_y()
    seconds, result = cpu_seconds(job, repeats)
    return seconds / min(before, one_y()), result


def two_cores(job):
    """How many times faster `job(2)` is than `job(1)` by the wall clock: the least of three timings of each."""

    def wall_time(n_jobs):
        start = time.perf_counter()
        job(n_jobs)
        return time.perf_counter() - start

    pairs = [(wall_time(1), wall_time(2)) for _ in range(3)]  # in turns, since a machine's speed drifts
    one, two = map(min, zip(*pairs, strict=True))
    return one / two


def peak_megabytes(code):
    """The peak resident memory of a new Python process that runs `code` in this folder, imports included."""
    report = "\nprint(next(line.split()[1] for line in open('/proc/self/status') if line.startswith('VmHWM')))"
    command = [sys.executable, "-c", code + report]
    output = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, cwd=Path(__file__).parent).stdout
    return int(output.split()[-1]) * 1024 / 1e6


def show(figure):
    """Print a figure beside its target."""
    bound = "at least" if figure.higher else "at most"
    verdict = "" if figure.target is None else f"  ({bound} {figure.target:g}: {'met' if figure.met else 'MISSED'})"
    print(f"{figure.name:<78}{figure.value:>10.4g} {figure.unit}{verdict}", flush=True)


def report(figures):
    """Print each figure as it arrives."""
    for figure in figures:
        show(figure)
