"""Whether each key of docs/desk.md recovers a known effect. Name the parts to run, such as `known_events`."""

import tempfile

from common import DATA, parts, show

# isort: split
import numpy as np
import pandas as pd

import macroml

SEEDS = 10
MONTHS = pd.period_range("2000-01", "2019-12", freq="M", name="date")
UK_VAT = {"1998-01": 17.5, "2008-12": 15.0, "2010-01": 17.5, "2011-01": 20.0}  # the standard rate from each month on


def live(frame, **spec):
    """Today's forecasts from a DataFrame, with the backtest in a folder that is thrown away."""
    with tempfile.TemporaryDirectory() as folder:
        return macroml.forecast({"name": "desk"} | spec, data=frame, out=folder, jobs=1)


def simulated_events(seed):
    """Seasonal prices that Easter raises by 1% in its month, and each point of a tax by 0.6%. It rises in 2019-02."""
    random = np.random.default_rng(seed)
    easters = [(pd.Timestamp(year, 1, 1) + pd.offsets.Easter()).to_period("M") for year in MONTHS.year.unique()]
    changes = pd.Series(0.0, MONTHS)
    changes[random.choice(MONTHS[24:200], 4, replace=False)] = [2, -1, 1, 1.5]
    changes["2019-02"] = 2
    events = pd.DataFrame({"EASTER": MONTHS.isin(easters).astype(float), "TAX": 17 + changes.cumsum()})
    season = random.normal(0, 0.5, 12)[MONTHS.month - 1]
    underlying = np.cumsum(0.2 + random.normal(0, 0.15, len(MONTHS)))
    return events.assign(PRICES=100 * np.exp((underlying + season + events @ [1.0, 0.6]) / 100))


def recovered_effects():
    """The parts of `explain` for growth in the month of the tax rise and in that of Easter."""
    target = {"transform": "log_diff", "scale": 100, "aggregate": "point", "known_ahead": ["EASTER", "TAX"]}
    spec = {"name": "desk", "targets": {"PRICES": target}, "horizons": [2, 4], "models": ["AR"]}
    found = []
    for seed in range(SEEDS):
        frame = simulated_events(seed)
        frame.loc["2019-01":, "PRICES"] = np.nan
        with tempfile.TemporaryDirectory() as folder:
            table = macroml.explain(spec, data=frame, out=folder, jobs=1)
        contributions = table.groupby(["part", "horizon"])["contribution"].first()
        found.append([contributions["TAX", 2], contributions["EASTER", 4]])
    rows = zip(["A tax rise of 2", "Easter"], [1.2, 1.0], np.mean(found, axis=0), np.std(found, axis=0), strict=True)
    show(f"Known events in {SEEDS} simulations, in % of prices", ["event", "true", "mean found", "deviation"], rows)


def uk_vat():
    """The UK's CPI inflation of January 2011, as forecast a month before with and without the rate of VAT."""
    frame = macroml.read(DATA / "own" / "raw_uk_md.csv")
    rates = pd.Series(UK_VAT.values(), pd.PeriodIndex(UK_VAT, freq="M"))
    frame["VAT"] = rates.reindex(frame.index, method="ffill")
    actual = 100 * (frame.loc["2011-01", "CPI_ALL"] / frame.loc["2010-01", "CPI_ALL"] - 1)
    spec = {"data": {"end": "2010-12"}, "window": {"test_start": "2010-01"}}
    without = live(frame.drop(columns="VAT"), targets=["CPI_ALL"], **spec)
    with_vat = live(frame, targets={"CPI_ALL": {"known_ahead": "VAT"}}, **spec)
    rows = zip(without["model"], without["forecast"], with_vat["forecast"], strict=True)
    show(f"UK CPI in January 2011, % on a year earlier, which was {actual:.2f}", ["model", "without", "with VAT"], rows)


def known_events():
    recovered_effects()
    uk_vat()


if __name__ == "__main__":
    parts(known_events)
