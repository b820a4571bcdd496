"""The mean of five models and its bands, on three panels that no rule was chosen on. Name panels to run only those.

Each backtest is 15 years long and is scored from its fourth year. Forecasts that span the spring of 2020 are left out.
"""

import sys
import tempfile

import pandas as pd
from common import data_file, show

import macroml

GROWTH = {"transform": "log_diff", "scale": 100, "aggregate": "yoy"}
CHANGE = {"transform": "diff", "aggregate": "change"}
MODELS = ["AR", "FM", "AO", "Ridge", {"model": "RF", "trees": 50}]
YEARS = 15
UNSCORED_YEARS = 3
PANELS = {  # the data, the last year of the backtest, the targets that grow, and those that are rates
    "FRED-QD": (
        {"source": "fred-qd/2026-02-QD.csv", "start": "1975Q1"},
        2025,
        "GDPC1 PCECC96 FPIx EXPGSC1 GDPCTPI ULCNFB",
        "UNRATESTx GS5",
    ),
    "UK": (
        {"source": "own/raw_uk_md.csv", "start": "1998-01"},
        2022,
        "CPI_ALL IOP_PROD EMP RSI",
        "UNEMP_RATE BANK_RATE",
    ),
    "EA": (
        {"source": "own/EAdata.xlsx"},
        2025,
        "HICPOV_EA HICPSV_EA IPMN_EA M2_EACC",
        "UNETOT_EA LTIRT_EACC",
    ),
}


def spec_of(panel):
    data, last_year, growing, rates = PANELS[panel]
    per_year, freq = (4, "Q") if panel == "FRED-QD" else (12, "M")
    window = {
        "test_start": str(pd.Period(f"{last_year - YEARS + 1}-01", freq)),
        "test_end": str(pd.Period(f"{last_year}-12", freq)),
        "exclude": [str(pd.Period(month, freq)) for month in ("2020-03", "2020-08")],
        "excluded_lags": "fill",
        "refit_every": per_year,
        "retune_every": 5 * per_year,
    }
    return {
        "data": data | {"source": str(data_file(data["source"])), "missing": "impute", "clip": None},
        "targets": dict.fromkeys(growing.split(), GROWTH) | dict.fromkeys(rates.split(), CHANGE),
        "horizons": f"1-{per_year}",
        "deseasonalise": False,
        "features": ["F"],
        "tuning": "kfold",
        "splits": "exact",
        "models": MODELS,
        "window": window,
        "evaluation": {"benchmark": "AR", "combinations": ["best"]},
    }


def accuracy(results, start):
    """By target, the RMSE over the AR's, averaged over the horizons."""
    scores = results.table(headline=True, start=start)
    rmse = scores.pivot_table(index=["target", "horizon"], columns="model", values="rmse", observed=True)
    return rmse[["Headline", "Comb-best"]].div(rmse["AR"], axis=0).groupby("target", observed=True).mean()


def bands(results, start):
    """By target: the headline's 90% coverage a year ahead under each rule, and its CRPS over `scaled`'s."""
    by_rule = {}
    for rule in ("centred", "scaled"):
        table = results.analyse("calibration", headline=True, start=start, intervals=rule)
        by_rule[rule] = table[table["model"] == "Headline"].set_index(["target", "horizon"])
    year_ahead = by_rule["scaled"].index.get_level_values("horizon").max()
    columns = {rule: table["coverage_90"].xs(year_ahead, level="horizon") for rule, table in by_rule.items()}
    columns["CRPS"] = (by_rule["centred"]["crps"] / by_rule["scaled"]["crps"]).groupby("target", observed=True).mean()
    return pd.DataFrame(columns)


def measured(panel):
    spec = spec_of(panel)
    start = f"{PANELS[panel][1] - YEARS + 1 + UNSCORED_YEARS}"
    with tempfile.TemporaryDirectory() as out:
        results = macroml.run(spec, out=out, jobs=1)
        return accuracy(results, start).join(bands(results, start))


if __name__ == "__main__":
    table = pd.concat({panel: measured(panel) for panel in sys.argv[1:] or PANELS})
    header = ["headline / AR", "best / AR", "90% centred", "90% scaled", "CRPS / scaled's"]
    show("By target", ["target", *header], table.droplevel(0).itertuples())
    show("Means", ["panel", *header], [*table.groupby(level=0, sort=False).mean().itertuples(), ("all", *table.mean())])
    print(f"\nOf {len(table)} targets, the headline beats the AR on {(table['Headline'] < 1).sum()},", end=" ")
    print(f"and `best` on {(table['Headline'] < table['Comb-best']).sum()}.")
