"""Outcomes for a file of forecasts, from data or from vintages."""

import numpy as np
import pandas as pd
import pytest
from support import cli, cli_csv, refusal

import macroml

QUARTERS = pd.period_range("2000Q1", "2009Q4", freq="Q")
FIRST_VINTAGE = 8  # how many quarters the oldest vintage has


def levels(seed=0, new_base=1.3):
    """By date and vintage. Each vintage comes in the quarter after its last date, and the base changes half way."""
    random = np.random.default_rng(seed)
    truth = 100 * np.exp(np.cumsum(random.normal(0.005, 0.005, len(QUARTERS))))
    vintages = {}
    for count in range(FIRST_VINTAGE, len(QUARTERS) + 1):
        base = new_base if count > 24 else 1
        day = (QUARTERS[count - 1].asfreq("M") + 2).start_time
        vintages[day] = pd.Series(base * truth[:count] + random.normal(0, 0.1, count), QUARTERS[:count])
    return pd.DataFrame(vintages)


def write_vintages(table):
    long = table.rename_axis(index="date", columns="vintage").stack().dropna().rename("GDP")
    long.to_csv("vintages.csv")
    return "vintages.csv"


def release(table, number):
    """Each date's value in the vintage of this number among those that have it, counted from 1."""
    return table.apply(lambda row: row.dropna().reset_index(drop=True).get(number - 1), axis=1).astype(float)


def write_nowcasts(values, dates=QUARTERS[FIRST_VINTAGE:], **columns):
    pd.DataFrame({"date": dates, "horizon": 0, "forecast": values} | columns).to_csv("desk.csv", index=False)
    return "desk.csv"


@pytest.mark.parametrize("number", [None, 1, 3, "latest"])
def test_the_outcome_is_the_release_that_is_asked_for(number):
    table = levels(new_base=1)
    taken = macroml.load(write_nowcasts(110), actuals=write_vintages(table), release=number).forecasts
    expected = table.iloc[:, -1] if number == "latest" else release(table, number or 1)
    np.testing.assert_allclose(taken["actual"], expected[taken["date"]])


def test_plain_data_fills_only_the_outcomes_that_are_lacking():
    data = pd.DataFrame({"CPI": 1.0, "Output": np.arange(40.0)}, QUARTERS)
    path = write_nowcasts(1, QUARTERS[:3], target="GDP", actual=[np.nan, 7, np.nan])
    taken = macroml.load(path, actuals=data, rename={"Output": "GDP"}).forecasts
    assert list(taken["actual"]) == [0, 7, 2]


@pytest.mark.parametrize(("growth", "periods", "power"), [(1, 1, 1), (4, 4, 1), ("annualised", 1, 4)])
@pytest.mark.parametrize("in_levels", [True, False])
def test_growth_is_taken_within_a_vintage(growth, periods, power, in_levels):
    """A forecast's level is compared with the vintage of its own quarter, which is the one before its first release."""
    table = levels()
    dates = QUARTERS[FIRST_VINTAGE:]
    rates = np.random.default_rng(1).uniform(0, 3, len(dates))
    known = np.array([table.iloc[FIRST_VINTAGE + at - periods, at] for at in range(len(dates))])
    path = write_nowcasts(known * (1 + rates / 100) ** (1 / power) if in_levels else rates)
    taken = macroml.load(path, actuals=write_vintages(table), growth=growth).forecasts
    np.testing.assert_allclose(taken["forecast"], rates)
    np.testing.assert_allclose(taken["actual"], release(100 * ((table / table.shift(periods)) ** power - 1), 1)[dates])


EXACT = pd.Series(100 * 1.005 ** np.arange(len(QUARTERS)), QUARTERS)
REBASING = pd.Period("2006Q1")  # the first vintage on the new base


def scale_in(quarter):
    return 1.25 if quarter >= REBASING else 1.0


def write_rebased_vintages():
    """A vintage in the middle of each quarter, with the figures up to the quarter before."""
    vintages = {str(quarter): scale_in(quarter) * EXACT[: quarter - 1] for quarter in QUARTERS[FIRST_VINTAGE:]}
    return write_vintages(pd.DataFrame(vintages))


def exact_forecasts(model, scale_of_origin):
    rows = []
    for origin in QUARTERS[FIRST_VINTAGE:-8]:
        for horizon in (0, 4):
            rows.append((model, origin, horizon, scale_of_origin(origin) * EXACT[origin + horizon]))
    return pd.DataFrame(rows, columns=["model", "origin", "horizon", "forecast"])


@pytest.mark.parametrize("release", [None, 2, "latest"])
@pytest.mark.parametrize("growth", [None, 1])
def test_exact_forecasts_have_no_error_whichever_base_they_are_on(release, growth):
    forecasters = [
        exact_forecasts("Timely", scale_in),
        exact_forecasts("Closes early", lambda origin: scale_in(origin - 1)),
        exact_forecasts("Reads the next vintage", lambda origin: scale_in(origin + 1)),
        exact_forecasts("Converted afterwards", lambda origin: 1.25),
    ]

    results = macroml.load(pd.concat(forecasters), actuals=write_rebased_vintages(), release=release, growth=growth)

    scored = results.forecasts.query("horizon == 0" if growth else "horizon >= 0")
    assert scored["actual"].notna().all()
    np.testing.assert_allclose(scored["forecast"], scored["actual"])


def test_a_bias_stays_an_error_and_the_forecasts_stay_as_written():
    high = exact_forecasts("High", lambda origin: 1.02 * scale_in(origin))

    scored = macroml.load(high, actuals=write_rebased_vintages()).forecasts

    np.testing.assert_allclose(scored["forecast"], 1.02 * scored["actual"])
    np.testing.assert_allclose(sorted(scored["forecast"]), sorted(high["forecast"]))


@pytest.mark.parametrize("growth", [[], ["--growth", "1"]])
def test_forecasts_on_two_bases_are_not_scored_on_data_that_has_one(growth):
    exact_forecasts("Timely", scale_in).to_csv("desk.csv", index=False)
    (1.25 * EXACT).rename_axis("date").rename("GDP").to_csv("gdp.csv")

    message = refusal("table", "desk.csv", "--actuals", "gdp.csv", *growth)

    assert "change their base in 2006Q1" in message


def test_what_would_mislead_gets_a_note():
    notes = cli("table", write_nowcasts(2, QUARTERS), "--actuals", write_vintages(levels())).stderr
    assert "the base of GDP changes between vintages" in notes
    assert "may be in other units" in notes
    assert "7 outcomes of GDP are older than its first vintage" in notes


def test_bands_learn_only_from_outcomes_that_were_out():
    table = levels(new_base=1)
    path = write_nowcasts(110)
    usual = macroml.load(path, actuals=write_vintages(table), release="latest").export(quantiles=True)
    table.loc[:, table.columns > "2007-06-30"] += 20
    altered = macroml.load(path, actuals=write_vintages(table), release="latest").export(quantiles=True)
    known = usual["origin"] <= "2007Q2"
    assert usual["q95"][known].notna().any()
    np.testing.assert_array_equal(altered["q95"][known], usual["q95"][known])
    assert (altered["q95"][~known] != usual["q95"][~known]).all()


@pytest.mark.parametrize(
    ("columns", "options", "words"),
    [
        ({}, ["--release", "0"], "--release"),
        ({}, ["--growth", "0"], "not a number of periods"),
        ({}, ["--growth", "yearly"], "the word annualised"),
        ({"q05": 100, "q95": 120}, ["--growth", "1"], "cannot convert"),
        ({"target": ["A", "B"] * 16}, [], "--rename GDP=A"),
        ({"date": pd.period_range("2003-01", periods=32, freq="M")}, [], "monthly, and those of GDP in --actuals"),
    ],
)
def test_what_does_not_fit_is_refused(columns, options, words):
    assert words in refusal("table", write_nowcasts(110, **columns), "--actuals", write_vintages(levels()), *options)


def test_the_bank_of_englands_files_are_scored_as_they_come(fred):
    forecasts, outturns = (fred / f"realtime/fer_{name}.parquet" for name in ("forecasts", "outturns"))
    names = {"source": "model", "variable": "target", "value": "forecast", "vintage_date": "made"}
    options = [f"--rename={old}={new}" for old, new in names.items()]
    scores = cli_csv(
        "table", forecasts, "--format=csv", "--actuals", outturns, *options, "--benchmark", "mpr", "--model", "mpr"
    )

    scores = scores.set_index(["target", "horizon"]).sort_index()

    first = pd.read_parquet(outturns).sort_values("vintage_date").groupby(["variable", "date"])["value"].first()
    rows = pd.read_parquet(forecasts).query("source == 'mpr'").join(first.rename("first"), on=["variable", "date"])
    squares = ((rows["value"] - rows["first"]) ** 2).groupby([rows["variable"], rows["forecast_horizon"]])
    unchained = np.sqrt(squares.mean())
    assert len(scores) == 4 * 14
    assert list(scores["n"]) == list(squares.count())
    np.testing.assert_allclose(scores["rmse"]["unemp"], unchained["unemp"], atol=1e-6)
    for rebased in ("aweagg", "cpisa", "gdpkp"):
        assert scores["rmse"][rebased, 4] < 0.9 * unchained[rebased, 4]


def test_the_new_york_feds_growth_is_scored_on_vintages_of_the_level(fred):
    folder = fred / "realtime"
    results = macroml.load(folder / "nyfed_nowcasts.csv", actuals=folder / "routputMvQd.xlsx", growth="annualised")
    (scores,) = results.table(horizons=0, end="2019Q4").itertuples()
    assert (scores.n, round(scores.rmse, 2)) == (72, 1.41)


@pytest.mark.parametrize("has_vintages", [False, True])
def test_a_quarterly_series_among_monthly_ones_supplies_its_outcomes(has_vintages):
    months = pd.period_range("2000-01", "2009-12", freq="M")
    gdp = pd.Series(100.0 + np.arange(len(QUARTERS)), QUARTERS)
    data = pd.DataFrame({"CPI": np.arange(len(months)), "GDP": gdp.set_axis(QUARTERS.asfreq("M"))}, months)
    data = data.rename_axis("date")
    if has_vintages:
        data = pd.concat({"2009-07-15": data[:"2009-06"], "2010-01-15": data}, names=["vintage"])
    data.to_csv("data.csv")
    taken = macroml.load(write_nowcasts(110, target="GDP"), actuals="data.csv").forecasts
    np.testing.assert_allclose(taken["actual"], gdp[taken["date"]])
    assert "those of CPI in --actuals" in refusal("table", write_nowcasts(110, target="CPI"), "--actuals", "data.csv")
