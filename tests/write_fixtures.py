"""Save a small fit of each estimator in tests/fixtures, with its data and scores: `python tests/write_fixtures.py`.

The files stand for those that users keep. Once a release has written them, mend the code and not the files.
"""

import json
from pathlib import Path

from tiny_fits import MAIN

from hawkes_est import read_events

FIXTURES = Path(__file__).parent / "fixtures"


def fixture_data(case):
    """The arguments of `fit`, with events from the file, since NumPy's random streams may change."""
    columns = {"time": "time", "id": "id", "end": "end", "type": "type" if case.kind == "typed" else None}
    return (*case.data()[:-1], read_events(FIXTURES / "events.csv", unit="days", **columns))


if __name__ == "__main__":
    MAIN["regressive"].data()[0].to_frame().to_csv(FIXTURES / "events.csv", index=False)
    scores = {}
    for name, case in MAIN.items():
        model = case.new().fit(*fixture_data(case))
        model.save(FIXTURES / f"{name}.hawkes")
        scores[name] = model.score_samples(*fixture_data(case)).tolist()
    (FIXTURES / "scores.json").write_text(json.dumps(scores, indent=1) + "\n")
