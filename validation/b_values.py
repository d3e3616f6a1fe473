"""Do the b-values agree with those of `seismostats`?

    make build/peers/.peers
    build/peers/bin/python validation/b_values.py

It reads the Swiss and Ridgecrest catalogues from the folder `HAWKES_EST_DATA`. Both packages get the same cut.
"""

import json
import os
import sys
from pathlib import Path

import pandas as pd

from hawkes_est import GutenbergRichter

CATALOGUES = {
    "Switzerland": ("catalog_sed.csv", "time", "magnitude"),
    "Ridgecrest": ("sample_comcat_catalog.csv", "time_string", "M"),
}


def compared(path, time, column):
    from seismostats.analysis import BPositiveBValueEstimator, ClassicBValueEstimator

    sizes = pd.read_csv(path).sort_values(time)[column].to_numpy().round(2)
    plain, positive = (GutenbergRichter.fit(sizes, method=method) for method in ("plain", "positive"))
    classic = ClassicBValueEstimator()
    classic.calculate(sizes, mc=plain.minimum, delta_m=0.01)
    their_positive = BPositiveBValueEstimator().calculate(sizes, mc=sizes.min(), delta_m=0.01, dmc=0.1)
    pairs = {
        "b": (plain.b, classic.b_value),
        "b_se": (plain.b_se, classic.std),
        "b-positive": (positive.b, their_positive),
    }
    return {"cut": plain.minimum} | {name: [round(float(each), 4) for each in pair] for name, pair in pairs.items()}


if __name__ == "__main__":
    folder = Path(os.environ.get("HAWKES_EST_DATA", "."))
    results = {name: compared(folder / file, *columns) for name, (file, *columns) in CATALOGUES.items()}
    print(results)
    (Path(__file__).parent / "results" / "b_values.json").write_text(json.dumps(results, indent=2) + "\n")
    pairs = [pair for own in results.values() for name, pair in own.items() if name != "cut"]
    sys.exit(int(any(abs(ours - theirs) > 0.015 for ours, theirs in pairs)))
