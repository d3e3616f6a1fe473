"""pyCSEP reads a written forecast and runs its number test. It needs pycsep, which `make validate` installs apart."""

import sys
import tempfile
from pathlib import Path

import csep
import numpy as np
import pandas as pd
from csep.core import catalog_evaluations, catalogs, regions

from hawkes_est import SpaceTimeHawkes, datasets

ORIGIN = pd.Timestamp("2016-03-01")


def main():
    data = datasets.fetch_san_jacinto()
    history = data.events.before(ORIGIN)
    model = SpaceTimeHawkes("omori", offspring_features=["magnitude"], random_state=0).fit(history.after("2009"))
    corners = np.indices((12, 12)).reshape(2, -1).T / 10 + [-117.1, 32.9]
    region = regions.CartesianGrid2D.from_origins(corners, 0.1, magnitudes=np.arange(1, 8, 0.1))
    for horizon in "7D", "2h":  # in two hours, many catalogues are empty
        forecast = model.forecast(history, horizon, n_paths=500)
        came = data.frame[data.frame["time"].between(ORIGIN, ORIGIN + pd.Timedelta(horizon))]
        lines = [
            (str(own.Index), own.time.value // 10**6, own.latitude, own.longitude, 0, own.magnitude)
            for own in came.itertuples()
        ]
        with tempfile.TemporaryDirectory() as folder:
            forecast.to_csep(path := Path(folder) / "forecast.csv")
            loaded = csep.load_catalog_forecast(str(path), region=region)
            result = catalog_evaluations.number_test(
                loaded, catalogs.CSEPCatalog(data=lines, region=region), verbose=False
            )
        counts = forecast.paths[0, :, -1]
        print(f"{horizon}: {len(came)} events came; chances of as many and of as few: {np.round(result.quantile, 3)}")
        own = np.mean(counts >= len(came)), np.mean(counts <= len(came))
        if list(result.test_distribution) != counts.tolist() or not np.allclose(result.quantile, own):
            sys.exit("pyCSEP read other catalogues than were written.")


if __name__ == "__main__":
    main()
