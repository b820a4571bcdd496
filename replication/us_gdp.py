"""The RMSEs of configs/us_gdp.yaml by period, which it also writes to results/replication/us_gdp.csv.

python replication/us_gdp.py RESULTS RESULTS_UNDER_FRED_CODES
"""

import sys

import pandas as pd
from common import FOLDER

import macroml

SCORES = FOLDER / "us_gdp.csv"
PERIODS = {
    "2002-2012": range(2002, 2013),
    "2013-2019": range(2013, 2020),
    "2002-2019": range(2002, 2020),
    "2013-2025": range(2013, 2026),
    "2013-2025 without 2020": [year for year in range(2013, 2026) if year != 2020],
}


def scores(forecasts):
    frames = []
    for period, years in PERIODS.items():
        rows = forecasts[forecasts["date"].dt.year.isin(years)]
        squares = (rows["forecast"] - rows["actual"]) ** 2
        by_race = squares.groupby([rows["model"], rows["as_of"]], sort=False)
        frames.append(pd.DataFrame({"period": period, "n": by_race.count(), "rmse": by_race.mean() ** 0.5}))
    return pd.concat(frames).reset_index()


def main(folder, under_fred_codes):
    forecasts = macroml.load(folder).export().astype({"model": str})
    in_levels = macroml.load(under_fred_codes).export(models="DFMs").astype({"model": str})
    in_levels = in_levels[in_levels["model"] == "DFMs"].assign(model="DFMs under FRED's codes")
    table = scores(pd.concat([forecasts, in_levels], ignore_index=True))
    table.to_csv(SCORES, index=False, float_format="%.4f")
    print(table.pivot(index="model", columns=["period", "as_of"], values="rmse").round(2).to_string())


if __name__ == "__main__":
    main(*sys.argv[1:])
