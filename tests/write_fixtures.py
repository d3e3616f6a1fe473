"""Record what this release saves and offers: `python tests/write_fixtures.py`.

It saves a small fit of each kind with its scores and its estimates, in a folder for the format; those of format 1
are in tests/fixtures itself. The files stand for those that users keep, so one that exists is never written again:
mend the code and not the files.
"""

import functools
import json
from pathlib import Path

import pandas as pd
from tiny_fits import CASES, WITHOUT_CHAINS, Case, with_places

from hawkes_est import Events, load, read_events
from hawkes_est.storage.migrations import FORMAT_VERSION

FIXTURES = Path(__file__).parent / "fixtures"
DATED = {"parametric-dated": "parametric", "parametric-dated-mle": "parametric-mle"}
COMPOSED = {
    "cycles": {"cycles": {5: 2}},
    "cycles-mcmc": {"cycles": [5], "method": "mcmc"},
    "etas": {"kernel": "omori", "offspring_features": ["mag"]},
    "etas-mcmc": {"kernel": "omori", "offspring_features": ["mag"], "method": "mcmc"},
    "dispersion": {"dispersion": True, "background_features": ["dose"]},
    "dispersion-mcmc": {"kernel": "gamma", "dispersion": True, "method": "mcmc"},
    "multiscale": {"kernel": "multiscale"},
    "multiscale-mcmc": {"kernel": "multiscale", "decays": [0.5, 5], "method": "mcmc"},
    "typed-multiscale": {"kernel": "multiscale", "decays": [0.5, 5]},
    "typed-multiscale-mcmc": {"kernel": "multiscale", "decays": [0.5, 5], "method": "mcmc"},
    "typed-gamma-mcmc": {"kernel": "gamma", "method": "mcmc"},
    "typed-select": {"edges": "select", "false_discovery_rate": 0.2},
    "typed-pairs": {"shared_decay": False},
    "typed-pairs-counts": {"shared_decay": False},
    "typed-counts": {},
    "typed-counts-mcmc": {"method": "mcmc"},
    "typed-four-counts-mcmc": {"method": "mcmc"},
    "auto": {"kernel": "power", "baseline": "auto"},
    "smooth-branching": {"kernel": "rayleigh", "branching": "smooth"},
    "cascade": {"kernel": "weibull", "baseline": None},
}
MODULATED = {f"{name}-modulated": name for name in ("mixed", "mmhp", "npb", "regressive")}
NAMES = [*CASES, *DATED, *MODULATED, *(f"composed-{name}" for name in COMPOSED)]
ALL_CASES = CASES | WITHOUT_CHAINS


def with_dose(events):
    return events.with_covariates(pd.DataFrame({"day": [0, 8], "dose": [1.0, 2.0]}), time="day")


def composed_data(name):
    """The events of the file, with the types, marks, covariate or bins that `name` asks for."""
    frame = pd.read_csv(FIXTURES / "events.csv")
    frame["mag"] = 4 + (frame["time"] * 7 % 2).round(1)
    if "four" in name:
        frame["type"] += (frame.index % 2).astype(str)
    columns = {"type": "type" if "typed" in name else None, "marks": ["mag"] if "etas" in name else None}
    events = Events.from_frame(frame, time="time", id="id", end="end", unit="days", **columns)
    if "dispersion" in name or "counts" in name:
        events = events.bin(0.25)
    return with_dose(events)


def new_model(name):
    if name.startswith("composed-"):
        return Case("ParametricHawkes", COMPOSED[name.removeprefix("composed-")]).new()
    if name in MODULATED:
        return new_model(MODULATED[name]).set_params(cycles=[5], background_features=["dose"])
    return ALL_CASES[DATED.get(name, name)].new()


def fixture_data(name):
    """The arguments of `fit`, with events from the file, since NumPy's random streams may change."""
    if name.startswith("composed-"):
        return (composed_data(name),)
    if name in MODULATED:
        *features, events = fixture_data(MODULATED[name])
        return (*features, with_dose(events))
    case = ALL_CASES[DATED.get(name, name)]
    columns = {"time": "time", "id": "id", "end": "end", "type": "type" if case.kind == "typed" else None}
    events = read_events(FIXTURES / "events.csv", unit="days", **columns)
    if name in DATED:
        start = pd.Timestamp("2021-03-20", tz="Europe/Berlin")
        dates = (start + pd.to_timedelta(events.times[0], "D")).round("s")
        events = Events.from_times(dates, start=start, end="2021-04-10")
    if case.kind == "diaries":
        events = Events.from_counts([[None, *row[1:]] for row in events.bin(2).counts], width=2, ids=events.ids)
    return (*case.data()[:-1], with_places(events) if case.kind == "located" else events)


@functools.cache
def fresh_fit(name):
    """The fit that the file `name` holds, made anew. Tests share it, so they must not change it."""
    return new_model(name).fit(*fixture_data(name))


def results(model, name):
    """The scores and the estimates that a saved model must keep. Its intervals may be mended."""
    summary = model.summary().iloc[:, :1].to_dict("split")
    return {"scores": model.score_samples(*fixture_data(name)).tolist(), "summary": summary}


if __name__ == "__main__":
    (folder := FIXTURES / f"format-{FORMAT_VERSION}").mkdir(exist_ok=True)
    for name in [*NAMES, *WITHOUT_CHAINS]:
        if not (path := folder / f"{name}.hawkes").exists():
            fresh_fit(name).save(path)
            path.with_suffix(".json").write_text(json.dumps(results(load(path), name)) + "\n")
