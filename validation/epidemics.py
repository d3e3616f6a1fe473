"""EpidemicHawkes with its defaults, on simulated and real outbreaks. Writes results/epidemics.json.

    python validation/epidemics.py [N_OUTBREAKS]

The real data are left out if they cannot be fetched.
"""

import json
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from hawkes_est import EpidemicHawkes, Events, Forecast, datasets, evaluation

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from reference import epidemic as reference  # noqa: E402

DAYS = np.arange(112)
SMOOTH = np.exp(0.1 + 0.55 * np.cos(DAYS / 15))
IN_STEPS = np.select([DAYS < 35, DAYS < 56, DAYS < 84], [2.0, 0.5, 2.0], 0.5)
CASES = {
    "smooth": {"ratios": SMOOTH},
    "in steps": {"ratios": IN_STEPS},
    "k = 0.1": {"ratios": SMOOTH, "k": 0.1},
    "k = 0.1, in steps": {"ratios": IN_STEPS, "k": 0.1},
    "begun midway": {"ratios": IN_STEPS, "begin": 25},
    "weekly bins": {"ratios": np.exp(0.05 + 0.35 * np.cos(DAYS / 15)), "width": 7, "lag": (3, 1.5)},
    "weekly bins, in steps": {"ratios": IN_STEPS, "width": 7},
    "incubation": {"ratios": SMOOTH, "incubation": (5, 2.5)},
    "incubation, in steps": {"ratios": IN_STEPS, "incubation": (5, 2.5)},
}


def one_outbreak(rng, ratios, lag=(5, 2), k=np.inf, incubation=None, begin=0, width=1):
    """By bin: whether the band holds R, and the error of its logarithm; and the count."""
    while (counts := reference.outbreak(rng, ratios, *lag, k, incubation, seeds=30)).sum() < 300:
        pass
    counts, truth = (
        counts[begin:].reshape(-1, width).sum(axis=1),
        np.log(ratios[begin:]).reshape(-1, width).mean(axis=1),
    )
    delays = {"generation_time": lag} | ({"incubation": incubation} if incubation else {})
    model = EpidemicHawkes(**{name: {"mean": mean, "sd": sd} for name, (mean, sd) in delays.items()}, random_state=0)
    mean, lower, upper = np.log(
        model.fit(Events.from_counts(counts, width=width)).reproduction_number().to_numpy().T[:3]
    )
    return (lower < truth) & (truth < upper), np.abs(mean - truth), counts


def simulated(n_outbreaks):
    for number, (name, case) in enumerate(CASES.items()):
        runs = [one_outbreak(np.random.default_rng([number, seed]), **case) for seed in range(n_outbreaks)]
        held, errors, counts = np.concatenate(runs, axis=1)
        yield name, {"coverage": held.mean(), "error in the hundreds": errors[counts >= 100].mean()}


def cori(events, mean, sd, origins, horizon):
    """The scores of the seven-day estimate of R, carried on with Poisson counts."""
    lags = np.diff(stats.gamma.cdf(np.append(0, np.arange(40) + 0.5), (mean / sd) ** 2, scale=sd**2 / mean))
    lags[:2], rng, scores = [0, lags[:2].sum()], np.random.default_rng(0), []
    for origin in origins:
        counts = np.zeros((1, 2000, 2, 1), int)
        counts[0, :, 1, 0] = reference.cori_paths(rng, events.counts[0][:origin], lags, horizon, 2000)
        scores.append(Forecast(events.before(origin), np.array([0.0, horizon]), counts).score(events))
    return pd.concat(scores)[["wis", "log_wis"]].mean().add_prefix("Cori's ").to_dict()


def backtests():
    for name, fetch, mean, sd, origins, horizon in [
        ("Baltimore", datasets.fetch_baltimore_influenza, 2.6, 1.5, range(14, 83), 7),
        ("SARS", datasets.fetch_sars, 8.4, 3.8, range(28, 89), 14),
    ]:
        events, model = fetch().events, EpidemicHawkes({"mean": mean, "sd": sd})
        table = evaluation.backtest({"model": model}, events, horizon, origins=list(origins), progress=False).summary()
        yield (
            name,
            table.loc["model", ["wis", "log_wis", "coverage"]].to_dict() | cori(events, mean, sd, origins, horizon),
        )


def nowcasts():
    """With each day's reports from 28 May to 14 June. The cases came from food, so any short lag would do."""
    events, errors, held = datasets.fetch_hus_reports().events, [], []
    final = pd.Series(events.bin(1).counts[0])
    for day in pd.date_range("2011-05-29", "2011-06-15"):
        known = events.as_of(day)
        table = EpidemicHawkes({"mean": 5, "sd": 3}, random_state=0).fit(known).nowcast(known)
        week, truth = table[-7:], final[: len(table)].to_numpy()[-7:]
        errors.append(abs(np.log((week["median"].sum() + 1) / (truth.sum() + 1))))
        held.append((week["lower"] <= truth) & (truth <= week["upper"]))
    yield "nowcasts of 2011", {"error": np.mean(errors), "coverage": np.mean(held)}


def districts():
    data = datasets.fetch_influenza_districts()
    given = {"cycles": [52], "neighbours": data.neighbours, "population": data.population}
    for name, model in {
        "districts": EpidemicHawkes([0, 0.7, 0.2, 0.1], **given),
        "districts, lag of half a week": EpidemicHawkes({"mean": 0.5, "sd": 0.25}, **given),
        "districts, constant R and fitted lag": EpidemicHawkes(reproduction="constant", **given),
    }.items():
        yield name, {"held out": -model.fit(data.events.before(312)).score(data.events.after(312)) / (104 * 140)}


def shortfalls(results):
    most = {"error in the hundreds": 0.1, "error": 0.5, "held out": 0.542}
    for name, own in results.items():
        limits = most | {"log_wis": 0.30 if name == "Baltimore" else 0.36, "wis": own.get("Cori's wis")}
        yield from (f"{name}: {key}" for key in limits if key in own and own[key] > limits[key])
        if own.get("coverage", 1) < (0.8 if "nowcast" in name else 0.85):
            yield f"{name}: coverage"


def main(n_outbreaks=100):
    warnings.simplefilter("ignore")
    results = {}
    for study in simulated(int(n_outbreaks)), backtests(), nowcasts(), districts():
        try:
            for name, figures in study:
                results[name] = {key: round(float(value), 4) for key, value in figures.items()}
                print(name, results[name], flush=True)
        except datasets.MissingDataError as error:
            print(f"Left out: {error}")
    text = json.dumps({"n_outbreaks": int(n_outbreaks), "studies": results}, indent=1)
    (Path(__file__).parent / "results" / "epidemics.json").write_text(text + "\n")
    if missed := list(shortfalls(results)):
        sys.exit(f"Missed: {missed}")


if __name__ == "__main__":
    main(*sys.argv[1:])
