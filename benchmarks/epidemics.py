"""EpidemicHawkes on one series, on 140 districts beside hhh4, and on thousands of regions.

hhh4 is timed if `Rscript` is on the PATH and has the package surveillance.
"""

import shutil
import subprocess

import numpy as np
from scipy import sparse
from unit import Figure, cost, one_y, peak_megabytes, report

from hawkes_est import EpidemicHawkes, datasets

HHH4 = """
suppressMessages(library(surveillance)); data(fluBYBW); neighbourhood(fluBYBW) <- nbOrder(neighbourhood(fluBYBW), Inf)
season <- function(f) addSeason2formula(f, period = 52)
control <- list(
  end = list(f = season(~1), offset = population(fluBYBW)), ar = list(f = season(~1)),
  ne = list(f = season(~1 + log(pop)), weights = W_powerlaw(maxlag = max(neighbourhood(fluBYBW)))),
  family = "NegBin1", subset = 2:312, data = list(pop = population(fluBYBW)))
cat(min(replicate(3, sum(system.time(hhh4(fluBYBW, control))[1:2]))))
"""


def lattice(n_regions):
    """A model of regions on a lattice 50 wide, and 260 weeks of its counts."""
    given = {"generation_time": [0, 0.7, 0.3], "cycles": [52], "population": np.resize([1, 2, 5], n_regions)}
    given["neighbours"] = sparse.diags_array([1.0] * 4, offsets=[-50, -1, 1, 50], shape=(n_regions, n_regions))
    known = {"rate": 0.3 * n_regions, "branching_ratio": 0.5, "neighbour_ratio": 0.25, "dispersion": 0.1}
    known |= {"neighbour_power": 2.0, "population_power": 0.7, "cycle_coef": [[0.5, 0], [0.2, 0], [0, 0.2]]}
    truth = EpidemicHawkes.from_params(**given, **known, type_names=range(n_regions))
    return EpidemicHawkes(**given), truth.simulate(260, random_state=0)


def districts():
    data = datasets.fetch_influenza_districts()
    model = EpidemicHawkes([0, 0.7, 0.2, 0.1], cycles=[52], neighbours=data.neighbours, population=data.population)
    yield Figure(
        "Epidemic, 140 districts over 312 weeks", cost(lambda: model.fit(data.events.before(312)), 3)[0], "Y", 40
    )
    if (
        shutil.which("Rscript")
        and (run := subprocess.run(["Rscript", "-e", HHH4], capture_output=True)).returncode == 0
    ):
        yield Figure("  hhh4, with a power law and seasons", float(run.stdout) / one_y(), "Y")


def figures():
    costs = []
    for model, events in map(lattice, [300, 300, 3000]):
        costs.append(cost(lambda model=model, events=events: model.fit(events))[0])
    yield Figure("Epidemic, 3,000 regions over 260 weeks", costs[2], "Y")
    yield Figure("  against 300 regions", costs[2] / costs[1], "times", 13)
    code = "from epidemics import lattice; model, events = lattice(3000); model.fit(events)"
    yield Figure("  peak memory", peak_megabytes(code), "MB", 1000)
    try:
        sars, model = datasets.fetch_sars().events, EpidemicHawkes({"mean": 8.4, "sd": 3.8})
        yield Figure("Epidemic, one series of 107 days", cost(lambda: model.fit(sars), 5)[0], "Y", 5)
        yield from districts()
    except datasets.MissingDataError as error:
        print(f"Left out: {error}")


if __name__ == "__main__":
    report(figures())
