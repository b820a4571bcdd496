"""The simulated tables of each guide, by file name, laid out as a user's own files might be."""

import numpy as np
import pandas as pd

from macroml.starter.examples.economy import INFLATION_TARGET, Noise, monthly_economy, quarterly_gdp, quarterly_means

Tables = dict[str, pd.DataFrame]

_FIRST_VINTAGE = pd.Period("1999Q4")  # the last quarter in it
_REVISION_LAGS = (0, 1, 4)  # quarters from a figure's first release to each of its releases
_ERROR_LEFT = (1.0, 0.6, 0.0)  # the share of its first error that each of those releases still has
_VAT_RATES = {"1985-01": 15.0, "1993-04": 17.0, "2001-07": 16.0, "2008-01": 19.0, "2020-04": 20.0}  # from each month on
_VAT_PASS_THROUGH = 0.006  # of one point, to the log of prices
_ENERGY_WEIGHT = 0.1
_OIL_IN_ENERGY = 0.27  # the elasticity of energy's relative price


def own_data() -> Tables:
    """Prices in one file and the labour market in another."""
    economy = monthly_economy()
    return {"prices.csv": economy[["CPI", "OIL"]].reset_index(), "jobs.csv": economy[["UNRATE"]].reset_index()}


def _inflation_forecasts(economy: pd.DataFrame, noise: Noise) -> pd.DataFrame:
    """Three records of forecasts. Staff sees more of what is coming than Survey does, and Survey runs too high."""
    inflation = 100 * quarterly_means(economy["CPI"]).pct_change(4)
    actual = inflation["2005":]
    records = []
    for horizon, deviation in {1: 0.15, 4: 0.35}.items():
        last_known = inflation.shift(horizon)["2005":]
        weight = 0.85**horizon
        simple = weight * last_known + (1 - weight) * INFLATION_TARGET
        surprise = actual - simple
        forecasts = {
            "NoChange": last_known,
            "Staff": simple + 0.4 * surprise + noise.white(deviation, len(actual)),
            "Survey": simple + 0.2 * surprise + noise.white(deviation, len(actual)) + 0.1 * horizon,
        }
        for model, forecast in forecasts.items():
            columns = {"target": "CPI", "model": model, "horizon": horizon, "forecast": forecast, "actual": actual}
            records.append(pd.DataFrame(columns).round(2).reset_index())
    return pd.concat(records).sort_values(["date", "horizon"], kind="stable")


def _unemployment_survey(economy: pd.DataFrame, noise: Noise) -> pd.DataFrame:
    """A monthly survey, whose panel knows last month's rate and senses a part of the change since."""
    rate = economy["UNRATE"]
    last_known = rate.shift(1)
    trend = rate.diff(6).shift(1) / 6
    survey = {}
    for horizon, name in {1: "NOW", 2: "NEXT"}.items():
        simple = last_known + horizon * trend
        surprise = rate.shift(1 - horizon).ffill() - simple
        survey[name] = simple + 0.35 * surprise + noise.white(0.04 * horizon)
    return pd.DataFrame(survey)["2005":].round(2).reset_index()


def score() -> Tables:
    """A record of inflation forecasts with their outcomes, and a survey of unemployment with the data."""
    economy = monthly_economy()
    noise = Noise(2)
    return {
        "forecasts.csv": _inflation_forecasts(economy, noise),
        "survey.csv": _unemployment_survey(economy, noise),
        "jobs.csv": economy[["UNRATE"]].reset_index(),
    }


def nowcast() -> Tables:
    """GDP and four monthly indicators, as they stood at the end of August 2019."""
    economy = monthly_economy()
    gdp = quarterly_gdp(economy)
    gdp.index = gdp.index.asfreq("M", how="end")
    today = pd.Period("2019-08")
    table = economy.assign(GDP=gdp).loc[:today]
    delays = {"GDP": 1, "PMI": 0, "IP": 1, "UNRATE": 1, "SALES": 2}
    published = {name: table.loc[: today - delay, name] for name, delay in delays.items()}
    return {"indicators.csv": pd.DataFrame(published).reset_index()}


def _releases(final: pd.Series, first_errors: np.ndarray) -> pd.DataFrame:
    """A row for each release of each figure. A quarter is first published on the 28th of the month after it."""
    rows = []
    for (date, value), error in zip(final.items(), first_errors, strict=True):
        by_vintage = {}  # of the releases up to the first vintage, this keeps the last
        for lag, share in zip(_REVISION_LAGS, _ERROR_LEFT, strict=True):
            by_vintage[max(date + lag, _FIRST_VINTAGE)] = round(value * (1 + share * error / 100), 1)
        for quarter, figure in by_vintage.items():
            if quarter <= final.index[-1]:
                day = f"{quarter.asfreq('M', how='end') + 1}-28"
                rows.append({"date": date, "vintage": day, "series": final.name, "value": figure})
    return pd.DataFrame(rows)


def real_time() -> Tables:
    """Vintages of GDP and of new orders, and the newest alone. Orders lead GDP, but their first release is poor."""
    noise = Noise(3)
    gdp = quarterly_gdp(monthly_economy())
    next_growth = 100 * np.log(gdp).diff().shift(-1).ffill()
    orders_growth = 3 * next_growth - 1.1 + noise.white(1.4, len(gdp))
    orders = (50 * np.exp(orders_growth.cumsum() / 100)).rename("ORDERS")
    releases = [
        _releases(gdp, noise.persistent([0.7], 0.12, len(gdp))),
        _releases(orders, noise.white(1.5, len(gdp))),
    ]
    vintages = pd.concat(releases).sort_values(["series", "date"], kind="stable")
    today = vintages.pivot_table("value", index="date", columns="series", aggfunc="last")
    return {"vintages.csv": vintages, "today.csv": today.reset_index()}


def _prices_by_part(economy: pd.DataFrame, vat: pd.Series) -> pd.DataFrame:
    """Consumer prices with the tax in them, split into energy, which follows oil, and the rest."""
    prices = np.log(economy["CPI"]) + _VAT_PASS_THROUGH * (vat[economy.index] - vat["2015-01"])
    oil = np.log(economy["OIL"]).ewm(com=1).mean()
    relative_price = _OIL_IN_ENERGY * (oil - oil["2015"].mean())
    energy = prices + relative_price
    core = (prices - _ENERGY_WEIGHT * energy) / (1 - _ENERGY_WEIGHT)
    return np.exp(pd.DataFrame({"CPI": prices, "CORE": core, "ENERGY": energy})).round(2)


def publish() -> Tables:
    """The data of two rounds, and what the desk knows besides. The second revises an unemployment rate."""
    economy = monthly_economy()
    months = pd.period_range(economy.index[0], "2021-12", name="date")
    vat = pd.Series(_VAT_RATES.values(), pd.PeriodIndex(_VAT_RATES, freq="M"), name="VAT").reindex(months).ffill()
    december = _prices_by_part(economy, vat).join(economy[["OIL", "UNRATE", "RATE"]])
    november = december[:-1].copy()
    november.loc["2019-11", "UNRATE"] = round(november.loc["2019-11", "UNRATE"] + 0.1, 1)
    market = {"date": ["2020-03", "2020-06", "2020-09", "2020-12"], "RATE": [3.6, 3.75, 3.9, 4.0]}
    entry = {"target": "CPI", "date": "2020-07", "until": "2021-06", "plus": -0.2, "reason": "Bus fares are cut"}
    return {
        "november.csv": november.reset_index(),
        "december.csv": december.reset_index(),
        "vat.csv": vat.reset_index(),
        "market.csv": pd.DataFrame(market),
        "judgement.csv": pd.DataFrame([entry]),
    }
