"""Auto's RMSE over that of an AR which leaves out 2020.

    python benchmarks/accuracy.py [main] [short] [annual] [vintages] [--held-back]

Without `--held-back` it runs the development half of the targets (`panels.py`). Auto has every default but yearly
refits. The AR has the same, and March to August 2020 excluded. A task is one target at one horizon, and what is
forecast is the mean of its growth, change or level over the horizon. No forecast that spans March to December 2020
is scored.
"""

import sys
import tempfile

import panels
from common import DATA, show

# isort: split
import numpy as np
import pandas as pd

import macroml

HELD_BACK = "--held-back" in sys.argv
HORIZONS = {"M": [1, 3, 12, 24], "Q": [1, 2, 4, 8], "Y": [1, 2]}  # the last is two years
PER_YEAR = {"M": 12, "Q": 4, "Y": 1}
WINDOWS = {"Auto": {}, "AR": {"exclude": ["2020-03", "2020-08"]}}
UNSCORED = ("2020-03", "2020-12")
VINTAGES = "realtime/fred-md_changes.parquet"
REAL_TIME = panels.Panel(panels.FRED_MD, 1980, 2002, most_targets=15)
HEADER = ["", "targets", "tasks", "geometric mean", "90th percentile", "worst", "wins, %"]


def backtest(model, panel, codes, freq, horizons, *, frame=None, data_keys=None):
    """The model's forecasts and their actuals, by target, horizon and origin."""
    first_origin = pd.Period(str(panel.test_start), freq) - 1
    spec = {
        "data": data_keys or {},
        "targets": {name: {"transform": code, "aggregate": "mean"} for name, code in codes.items()},
        "horizons": horizons,
        "models": [model],
        "window": {"first_origin": str(first_origin), "refit_every": PER_YEAR[freq]} | WINDOWS[model],
    }
    if freq != "M":
        spec["lags"] = max(PER_YEAR[freq], 2)
    with tempfile.TemporaryDirectory() as out:
        fitted = macroml.run(spec, data=frame, out=out, jobs=1).fitted
    return fitted.astype({"target": str}).set_index(["target", "horizon", "origin"])


def ratios(auto, ar, freq):
    """By target and horizon, the ratio of the RMSEs over the forecasts that both made."""
    errors = pd.DataFrame({"auto": auto["forecast"] - ar["actual"], "ar": ar["forecast"] - ar["actual"]}).dropna()
    origins = errors.index.get_level_values("origin")
    dates = origins + errors.index.get_level_values("horizon").to_numpy()
    first, last = (pd.Period(month, freq) for month in UNSCORED)
    scored = errors[(dates < first) | (origins > last)]
    squares = (scored**2).groupby(["target", "horizon"]).sum()
    return np.sqrt(squares["auto"] / squares["ar"])


def measured(panel, *, two_years=False):
    """The ratios of one panel, by reach, target and horizon."""
    frame = panels.data(panel, held_back=HELD_BACK)
    codes = panels.targets(panel, held_back=HELD_BACK)
    freq = frame.index.freqstr[0]
    horizons = HORIZONS[freq] if two_years else HORIZONS[freq][:-1]
    auto, ar = (backtest(model, panel, codes, freq, horizons, frame=frame) for model in WINDOWS)
    table = ratios(auto, ar, freq).rename("ratio").reset_index()
    return table.assign(within_a_year=table["horizon"] <= PER_YEAR[freq])


def summary(label, table):
    ratio = table["ratio"]
    target_count = len(table.drop_duplicates(["panel", "target"]))
    figures = [np.exp(np.log(ratio).mean()), ratio.quantile(0.9), ratio.max()]
    return [label, target_count, len(ratio), *(f"{figure:.3f}" for figure in figures), round(100 * (ratio < 1).mean())]


def report(title, table):
    rows = [summary(name, part) for name, part in table.groupby("panel", sort=False)]
    show(title, HEADER, [*rows, summary("All", table)])
    worst = table.nlargest(3, "ratio")
    print("\nThe worst:", "; ".join(f"{row.target} at {row.horizon}, {row.ratio:.2f}" for row in worst.itertuples()))


def of_panels(designs, *, two_years=False):
    return pd.concat([measured(panel, two_years=two_years).assign(panel=name) for name, panel in designs.items()])


def main():
    table = of_panels(panels.MAIN, two_years=True)
    report("Up to a year ahead", table[table["within_a_year"]])
    report("Two years ahead", table[~table["within_a_year"]])


def short():
    report("Samples of six to twelve years", of_panels(panels.SHORT))


def annual():
    report("Annual data, one and two years ahead", of_panels(panels.ANNUAL, two_years=True))


def vintages():
    """The targets have a new figure in every vintage but one at most. The actuals are first releases."""
    changes = pd.read_parquet(DATA / VINTAGES).dropna(subset="value")
    releases = changes.groupby("series")["vintage"].nunique()
    regular = releases.index[releases >= releases.max() - 1]
    in_half = panels.targets(REAL_TIME._replace(most_targets=None), held_back=HELD_BACK)
    names = [name for name in in_half if name in regular][: REAL_TIME.most_targets]
    codes = {name: in_half[name] for name in names}
    keys = {"vintages": str(DATA / VINTAGES)}
    auto, ar = (backtest(model, REAL_TIME, codes, "M", HORIZONS["M"][:-1], data_keys=keys) for model in WINDOWS)
    table = ratios(auto, ar, "M").rename("ratio").reset_index()
    report("Vintages", table.assign(panel="FRED-MD in real time"))


if __name__ == "__main__":
    every_part = [main, short, annual, vintages]
    for part in [part for part in every_part if part.__name__ in sys.argv] or every_part:
        part()
