"""Save a small fit of each estimator in tests/fixtures, with its scores: `python tests/write_fixtures.py`.

The files stand for those that users keep. Once a release has written them, mend the code and not the files.
"""

import json
from pathlib import Path

from tiny_fits import MAIN, fitted

if __name__ == "__main__":
    folder, scores = Path(__file__).parent / "fixtures", {}
    for name, case in MAIN.items():
        fitted(name).save(folder / f"{name}.hawkes")
        scores[name] = fitted(name).score_samples(*case.data()).tolist()
    (folder / "scores.json").write_text(json.dumps(scores, indent=1) + "\n")
