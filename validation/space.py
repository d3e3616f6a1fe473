"""SpaceTimeHawkes with its defaults, on misleading backgrounds and on San Jacinto. Writes results/space.json.

    python validation/space.py [N_CATALOGUES]

The real data are left out if they cannot be fetched.
"""

import itertools
import json
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from hawkes_est import Events, SpaceTimeHawkes, datasets
from hawkes_est.models.spatial.likelihood import Located

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from reference import spatial as reference  # noqa: E402


def at_addresses(points, rng):
    """Each event at the nearest of 1,000 addresses, which lie where the events do."""
    addresses = rng.choice(points, 1000, replace=False)
    return addresses[np.argmin(np.linalg.norm(points[:, None] - addresses, axis=2), axis=1)]


def simulated(n_catalogues):
    cases = {"hot spots": reference.hot_spots, "lines": reference.lines, "hot spots, at addresses": reference.hot_spots}
    for (name, places), ratio in itertools.product(cases.items(), [0.0, 0.4]):
        lines = []
        for seed in range(n_catalogues):
            rng = np.random.default_rng([seed, 31])
            times, points, _ = reference.clusters(rng, places(rng), 2000, ratio)
            points = at_addresses(points, rng) if "addresses" in name else points
            events = Events.from_times(times, end=1000, locations=points, region=(0, 0, 100, 100))
            estimate, _, lower, upper = SpaceTimeHawkes(random_state=0).fit(events).summary().loc["branching_ratio"]
            lines.append([abs(estimate - ratio), lower <= ratio <= upper])
        yield f"{name}, ratio {ratio:g}", dict(zip(["error", "coverage"], np.mean(lines, axis=0), strict=True))


def sampling_error(model, events):
    """Of the score per event, against the sum over all pairs."""
    located, params = Located(model.plan_, events), model.params_
    backgrounds, sampled = located.intensities(params, located.scored)
    exact = located.triggered(params, located.scored, backgrounds, 0.0)
    return abs(np.mean(np.log((backgrounds + sampled) / (backgrounds + exact))))


def week_after(model, events, day):
    forecast = model.forecast(events.before(day), "7D", width="7D")
    return forecast.summary().assign(observed=forecast.score(events)["observed"].iloc[0])


def san_jacinto():
    events = datasets.fetch_san_jacinto().events
    test, origins = events.after("2016"), pd.date_range("2016", periods=104, freq="7D")
    for kernel in "omori", "multiscale":
        model = SpaceTimeHawkes(kernel, offspring_features=["magnitude"], random_state=0)
        model.fit(events.before("2016").after("2009"))
        weeks = pd.concat(week_after(model, events, day) for day in origins)
        figures = {
            "coverage": weeks["observed"].between(weeks["lower"], weeks["upper"]).mean(),
            "sampling error": sampling_error(model, test),
        }
        yield f"San Jacinto, {kernel}", dict(model.score_parts(test) / test.n_events[0]) | figures


def shortfalls(results):
    for name, own in results.items():
        least = {"temporal": 1.13, "spatial": -5.31} if "omori" in name else {"temporal": 1.15, "spatial": -5.28}
        yield from (f"{name}: {key}" for key, end in (least | {"coverage": 0.85}).items() if own.get(key, end) < end)
        yield from (
            f"{name}: {key}" for key, end in {"error": 0.05, "sampling error": 0.001}.items() if own.get(key, 0) > end
        )


def main(n_catalogues=100):
    warnings.simplefilter("ignore")
    results = {}
    for study in simulated(int(n_catalogues)), san_jacinto():
        try:
            for name, figures in study:
                results[name] = {key: round(float(value), 5) for key, value in figures.items()}
                print(name, results[name], flush=True)
        except datasets.MissingDataError as error:
            print(f"Left out: {error}")
    text = json.dumps({"n_catalogues": int(n_catalogues), "studies": results}, indent=1)
    (Path(__file__).parent / "results" / "space.json").write_text(text + "\n")
    if missed := list(shortfalls(results)):
        sys.exit(f"Missed: {missed}")


if __name__ == "__main__":
    main(*sys.argv[1:])
