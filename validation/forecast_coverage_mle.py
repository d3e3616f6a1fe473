"""How often 95% forecast bands hold the truth after maximum likelihood. The argument is the number of replicates."""

import json
import sys
import warnings
from pathlib import Path

import numpy as np

from hawkes_est import Events, Forecast, ParametricHawkes


def covers(forecast: Forecast, counts: np.ndarray) -> np.ndarray:
    lower, upper = forecast.quantiles([0.025, 0.975])[..., -1]
    return (lower <= counts) & (counts <= upper)


def long_horizon(seed: int) -> list[bool]:
    """300 ahead of 100, with and without the parameters' error."""
    events = ParametricHawkes.from_params(rate=0.5, branching_ratio=0.5, decay=1.0).simulate(400, random_state=seed)
    past = events.before(100)
    model = ParametricHawkes(baseline="constant", random_state=seed).fit(past)
    forecasts = [model.forecast(past, 300, n_paths=200, parameter_error=each) for each in (True, False)]
    return [covers(forecast, events.after(100).n_events)[0] for forecast in forecasts]


def final_size(seed: int) -> bool:
    """The rest of a cascade that began with 200 events, from its first two mean lags."""
    truth = ParametricHawkes.from_params(baseline=None, branching_ratio=0.7, decay=1.0)
    events = truth.simulate(200, history=Events.from_times(np.linspace(0, 0.01, 200)), random_state=seed)
    model = ParametricHawkes(baseline=None, random_state=seed).fit(events.before(2))
    return covers(model.forecast(events.before(2), np.inf, n_paths=100), events.after(2).n_events)[0]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    n = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    with_error, without = np.mean([long_horizon(seed) for seed in range(n)], axis=0)
    results = {"replicates": n, "with_parameter_error": with_error, "estimates_alone": without}
    results["final_size"] = {"replicates": n // 4, "coverage": np.mean([final_size(seed) for seed in range(n // 4)])}
    print(results)
    (Path(__file__).parent / "results" / "forecast_coverage_mle.json").write_text(json.dumps(results, indent=2) + "\n")
    sys.exit(int(with_error < 0.88 or results["final_size"]["coverage"] < 0.9))
