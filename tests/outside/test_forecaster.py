"""Forecasts made elsewhere, as a contender."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from support import cli, refusal, small_spec, write_data, write_spec

import macroml


@pytest.fixture
def survey(frame):
    """By origin, good forecasts of Y's growth one and three months on."""
    write_data(frame)
    g, random = np.log(frame["Y"]).diff(), np.random.default_rng(0)
    return pd.DataFrame({h: g.shift(-h) + 0.003 * random.normal(size=len(g)) for h in (1, 3)})["2000-01":].dropna()


def spec_with(**outside):
    entry = {"model": "Outside", "name": "Survey", "source": "survey.csv"} | outside
    return small_spec(models=["AR", entry], aggregate="point", evaluation={"combinations": ["mean"]})


def long(survey):
    return survey.rename_axis("origin").melt(var_name="horizon", value_name="forecast", ignore_index=False)


@pytest.mark.parametrize("shape", ["long", "origin", "release", "target"])
def test_every_shape_gives_the_same_contender(survey, shape):
    if shape == "long":
        long(survey).to_csv("survey.csv")
    else:
        moved = {h: column.shift({"origin": 0, "release": 1}.get(shape, h), "M") for h, column in survey.items()}
        pd.DataFrame(moved).add_prefix("h").to_csv("survey.csv")
    keys = {} if shape == "long" else {"dated": shape, "columns": {1: "h1", 3: "h3"}}
    rows = macroml.run(spec_with(**keys), jobs=1).forecasts.query("model == 'Survey'")
    assert len(rows) > 40
    np.testing.assert_allclose(rows["forecast"], [survey[row.horizon][row.origin] for row in rows.itertuples()])


def test_gaps_shorten_only_their_own_comparisons_and_an_edit_is_noticed(survey):
    long(survey.drop(survey.index[10:15])).to_csv("survey.csv")
    spec = spec_with()
    spec["models"].append("FM")
    results = macroml.run(spec, jobs=1)
    table = results.table(horizons=1).set_index("model")
    assert table["n"].to_dict() == {"AR": 24, "Survey": 17, "FM": 24, "Comb-mean": 17}
    assert results.missing is None
    assert results.table(benchmark="Survey").query("model == 'AR'")["relative_rmse"].min() > 2
    assert "Survey" in results.report().read_text(encoding="utf-8")
    long(survey + 1e-3).to_csv("survey.csv")
    rows = macroml.run(spec, jobs=1).forecasts.query("model == 'Survey' and horizon == 1")
    np.testing.assert_allclose(rows["forecast"], survey[1][rows["origin"]] + 1e-3)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda rows: pd.concat([rows, rows[:1]]), "repeats"),
        (lambda rows: rows.assign(target="Z"), "unknown target 'Z'"),
        (lambda rows: rows.shift(-100, "M"), "none is in the test period"),
        (lambda rows: rows.rename(columns={"forecast": "value"}), "set `columns`"),
    ],
)
def test_bad_files_are_refused(survey, spoil, words):
    spoil(long(survey)).to_csv("survey.csv")
    assert words in refusal("run", write_spec(**spec_with()))


def test_where_the_benchmark_has_no_forecast_the_table_shows_the_rmse(survey):
    long(survey[[1]]).to_csv("survey.csv")
    rmse = macroml.run(spec_with(), jobs=1).table(horizons=3)["rmse"][0]
    assert f"({rmse:.4g}" in cli("table", "results", "--benchmark", "Survey").stdout


def test_other_units_get_a_notice(survey):
    long(survey * 100).to_csv("survey.csv")
    assert "other units" in cli("run", write_spec(**spec_with())).stderr
    assert "other units" not in cli("run", write_spec(**spec_with(scale=0.01))).stderr


def test_the_spfs_nowcast_of_unemployment(fred):
    source = fred / "surveys/spf_unemp.csv"
    spf = {"model": "Outside", "name": "SPF", "source": source, "dated": "release", "columns": {1: "UNEMP2"}}
    spec = {"data": "fred-qd", "targets": {"UNRATE": "level"}, "lags": 4, "models": ["AR", spf]}
    results = macroml.run(spec | {"window": {"test_start": "1990Q1", "test_end": "2019Q4"}}, jobs=1)
    forecast = pd.read_csv(source).query("1990 <= YEAR <= 2019")["UNEMP2"].to_numpy()
    released = pd.read_csv(next(fred.glob("fred-qd/*.csv")), skiprows=[1, 2], index_col=0, parse_dates=True)
    actual, hac = released["UNRATE"]["1990":"2019"].to_numpy(), {"cov_type": "HAC", "cov_kwds": {"maxlags": 0}}
    scores = results.table().set_index("model").loc["SPF"]
    assert (scores["n"], scores["rmse"]) == pytest.approx((120, np.sqrt(np.mean((actual - forecast) ** 2))))
    assert scores["relative_rmse"] < 0.9
    mean, line = (
        sm.OLS(actual - forecast, np.ones(120)).fit(**hac),
        sm.OLS(actual, sm.add_constant(forecast)).fit(**hac),
    )
    expected = [mean.params[0], mean.pvalues[0], *line.params, line.f_test((np.eye(2), [0, 1])).pvalue]
    assert list(results.analyse("bias", dm_variance="bartlett").iloc[1, -5:]) == pytest.approx(expected)
