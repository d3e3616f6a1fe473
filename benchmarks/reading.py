"""CPU time and peak memory of read_events on a million lines, against pandas.read_csv plus Events.from_frame.

pandas is told which columns to read and the format of the dates, while read_events finds the format out. Memory is
the growth of a process beyond its imports. A cost is the lesser of two repeats, and each figure is the worst of three
seeds. The growth of the time is measured from one million lines to ten.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

N_LINES = 1_000_000
SEEDS = range(3)


def stamps(rng, n, unit, years=1):
    ticks = np.timedelta64(365 * years, "D") // np.timedelta64(1, unit)
    return np.datetime64("2001-01-01", unit) + np.sort(rng.integers(0, ticks, n))


def picked(rng, n, texts):
    return np.array(list(texts), "S")[rng.integers(0, len(texts), n)]


def days(n_days, form):
    return np.array([day.strftime(form) for day in (np.datetime64("2001-01-01") + np.arange(n_days)).tolist()], "S")


def numbers(rng, n):
    return {"time": np.array(list(map(repr, rng.exponential(size=n).cumsum().tolist())), "S")}


def iso_with_ids(rng, n):
    return {"id": picked(rng, n, [f"user{number}" for number in range(100)]), "time": stamps(rng, n, "s").astype("S19")}


def utc_with_notes(rng, n):
    return {
        "time": stamps(rng, n, "ms").astype("S23") + b"Z",
        "type": picked(rng, n, ['"buy"', '"sell"', '"cancel, late"']),
        "size": picked(rng, n, [f"{number / 100}" for number in range(1, 1000)]),
        "note": picked(rng, n, ['""', '"checked, and sent on"', '"marked ""urgent"" by the desk"']),
    }


def offsets(rng, n):
    return {"time": stamps(rng, n, "s").astype("S19") + picked(rng, n, ["+01:00", "+02:00"])}


def day_first_diary(rng, n):
    ids = np.repeat(np.arange(n // 5000).astype("S3"), 5000)
    return {"id": ids, "time": np.resize(days(5000, "%d.%m.%Y"), n), "n": picked(rng, n, "0123")}


def us_dates(rng, n):
    return {"time": days(7000, "%m/%d/%Y")[np.sort(rng.integers(0, 7000, n))]}


FORMS = {  # the columns, the arguments of both readers, and those of pandas.to_datetime
    "numbers": (numbers, {}, None),
    "ISO stamps and ids": (iso_with_ids, {"id": "id"}, {"format": "ISO8601"}),
    "fractions, Z, types, marks and notes": (utc_with_notes, {"type": "type", "marks": "size"}, {"format": "ISO8601"}),
    "offsets": (offsets, {}, {"format": "ISO8601", "utc": True}),
    "a day-first diary": (day_first_diary, {"id": "id", "count": "n"}, {"format": "%d.%m.%Y"}),
    "US dates": (us_dates, {}, {"format": "%m/%d/%Y"}),
}


def write(path, columns):
    parts = []
    for cells in columns.values():
        parts += [cells.view(np.uint8).reshape(len(cells), -1), np.full((len(cells), 1), ord(","), np.uint8)]
    letters = np.hstack(parts)
    letters[:, -1] = ord("\n")
    Path(path).write_bytes(",".join(columns).encode() + b"\n" + letters[letters > 0].tobytes())


def with_pandas(path, arguments, dates):
    import pandas as pd

    from hawkes_est import Events

    frame = pd.read_csv(path, usecols=["time", *arguments.values()])
    if dates:
        frame["time"] = pd.to_datetime(frame["time"], **dates)
    return Events.from_frame(frame, time="time", **arguments)


def with_read_events(path, arguments, dates):
    from hawkes_est import read_events

    return read_events(path, time="time", **arguments)


def kilobytes(name):
    return int(Path("/proc/self/status").read_text().partition(f"{name}:")[2].split()[0])


def measured(reader, path, *arguments):
    """The CPU seconds and the megabytes that `reader` takes in a new process, once it has read a few lines."""
    source, sink = os.pipe()
    if child := os.fork():
        os.close(sink)
        os.waitpid(child, 0)
        with open(source) as pipe:
            return json.load(pipe)
    try:
        reader(f"{path}.head", *arguments)
        before = kilobytes("VmRSS")
        start = time.process_time()
        reader(path, *arguments)
        os.write(sink, json.dumps([time.process_time() - start, (kilobytes("VmHWM") - before) / 1000]).encode())
    finally:
        os._exit(0)


def serve():
    """Measure the readers on each file that standard input names."""
    import hawkes_est.io.reading  # noqa: F401

    warnings.simplefilter("ignore")
    for line in sys.stdin:
        job = json.loads(line)
        costs = [[measured(reader, *job) for reader in (with_read_events, with_pandas)] for _ in range(2)]
        print(json.dumps(np.min(costs, axis=0).tolist()), flush=True)


def measurements(form, seeds, n_lines=N_LINES):
    """An array by seed, by reader (read_events, pandas) and by cost (seconds, megabytes)."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen([sys.executable, __file__, "serve"], **pipes) as worker,
    ):
        path, (make, arguments, dates), runs = f"{folder}/events.csv", FORMS[form], []
        for seed in seeds:
            columns = make(np.random.default_rng(seed), n_lines)
            write(path, columns)
            write(f"{path}.head", {column: cells[:5000].copy() for column, cells in columns.items()})
            print(json.dumps([path, arguments, dates]), file=worker.stdin)
            runs.append(json.loads(worker.stdout.readline()))
    return np.array(runs)


def figures():
    from unit import Figure

    for name in FORMS:
        runs = measurements(name, SEEDS)
        seconds, memory = (runs[:, 0] / runs[:, 1]).max(axis=0)
        yield Figure(f"Reading: {name}, time against pandas", seconds, "times", 7)
        yield Figure(f"Reading: {name}, memory against pandas", memory, "times", 3)
        if name == "ISO stamps and ids":
            seconds, memory = measurements(name, [0], 10 * N_LINES)[0, 0] / runs[0, 0]
            yield Figure(f"Reading: {name}, time for ten times the lines", seconds, "times", 13)
            yield Figure(f"Reading: {name}, memory for ten times the lines", memory, "times", 13)


if __name__ == "__main__":
    if sys.argv[1:]:
        serve()
    else:
        from unit import report

        report(figures())
