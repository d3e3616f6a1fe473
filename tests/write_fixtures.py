"""Record what this release saves and offers: `python tests/write_fixtures.py`.

It saves a small fit of each kind with its scores and its summary, in a folder for the format; those of format 1
are in tests/fixtures itself. The files stand for those that users keep, so one that exists is never written again:
mend the code and not the files.
"""

import json
from pathlib import Path

import pandas as pd
from tiny_fits import CASES

from hawkes_est import Events, load, read_events
from hawkes_est.storage.migrations import FORMAT_VERSION

FIXTURES = Path(__file__).parent / "fixtures"
DATED = {"parametric-dated": "parametric", "parametric-dated-mle": "parametric-mle"}
NAMES = [*CASES, *DATED]


def fixture_data(name):
    """The arguments of `fit`, with events from the file, since NumPy's random streams may change."""
    case = CASES[DATED.get(name, name)]
    columns = {"time": "time", "id": "id", "end": "end", "type": "type" if case.kind == "typed" else None}
    events = read_events(FIXTURES / "events.csv", unit="days", **columns)
    if name in DATED:
        start = pd.Timestamp("2021-03-20", tz="Europe/Berlin")
        dates = (start + pd.to_timedelta(events.times[0], "D")).round("s")
        events = Events.from_times(dates, start=start, end="2021-04-10")
    if case.kind == "diaries":
        events = Events.from_counts([[None, *row[1:]] for row in events.bin(2).counts], width=2, ids=events.ids)
    return (*case.data()[:-1], events)


def results(model, name):
    """The scores and the summary that a saved model must keep."""
    summary = model.summary().to_dict("split")
    return {"scores": model.score_samples(*fixture_data(name)).tolist(), "summary": summary}


if __name__ == "__main__":
    (folder := FIXTURES / f"format-{FORMAT_VERSION}").mkdir(exist_ok=True)
    for name in NAMES:
        if not (path := folder / f"{name}.hawkes").exists():
            CASES[DATED.get(name, name)].new().fit(*fixture_data(name)).save(path)
            path.with_suffix(".json").write_text(json.dumps(results(load(path), name)) + "\n")
