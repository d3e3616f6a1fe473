"""Every speed and memory figure in one run, written to results.json. Run it on an otherwise idle machine.

python benchmarks/run.py [GROUP ...]

With groups named, the stored figures of the others are kept.
"""

import importlib
import json
import os
import platform
import sys
from importlib.metadata import version
from pathlib import Path

from threadpoolctl import threadpool_limits
from unit import one_y, show

RESULTS = Path(__file__).with_name("results.json")
GROUPS = [
    "whole_jobs",
    "peers",
    "parametric",
    "counts",
    "marks",
    "selection",
    "mixed",
    "mmhp",
    "regressive",
    "npb",
    "triggering",
    "pipelines",
    "networks",
    "real_data",
    "experiments",
    "epidemics",
    "space",
    "reading",
    "start_and_cores",
]


def machine():
    info = Path("/proc/cpuinfo")
    names = (
        [line.partition(": ")[2] for line in info.read_text().splitlines() if "model name" in line]
        if info.exists()
        else []
    )
    return {
        "processor": names[0] if names else platform.processor(),
        "cores": os.cpu_count(),
        "python": platform.python_version(),
        "numba": version("numba"),
        "milliseconds per Y": round(1000 * one_y(), 1),
    }


def write(lines):
    figures = ",\n".join(map(json.dumps, lines))
    RESULTS.write_text(f'{{"machine": {json.dumps(machine())},\n"figures": [\n{figures}\n]}}\n')


def main():
    groups = sys.argv[1:] or GROUPS
    lines = [line for line in json.loads(RESULTS.read_text())["figures"] if line["group"] not in groups]
    for group in groups:
        print(f"\n{group}")
        module = importlib.import_module(group)
        with threadpool_limits(1):
            for figure in module.figures():
                show(figure)
                value = float(f"{figure.value:.5g}")
                lines.append({"group": group, **figure._asdict(), "value": value, "met": bool(figure.met)})
                write(lines)  # an interrupted run keeps what it has measured
    missed = [line["name"] for line in lines if not line["met"]]
    raise SystemExit(f"Targets missed: {missed}" if missed else 0)


if __name__ == "__main__":
    main()
