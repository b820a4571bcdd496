"""The commands that read a results folder."""

import numpy as np
from support import (
    cli,
    cli_csv,
    race_fixture,  # noqa: F401
    refusal,
)

import macroml


def test_the_columns_of_the_contract(race):
    assert cli("export", race).stdout.startswith("target,horizon,strategy,model,features,origin,date,forecast,actual\n")
    table = cli_csv("table", race, "--format", "csv")
    assert ",".join(table).startswith("target,horizon,strategy,model,features,n,rmse,relative_rmse,dm_stat,dm_p,mcs_p")
    results = macroml.load(race)
    np.testing.assert_array_equal(cli_csv("export", race)["forecast"], results.forecasts["forecast"])
    np.testing.assert_array_equal(table["relative_rmse"], results.table()["relative_rmse"])


def test_table_options(race):
    table = cli_csv(
        "table",
        race,
        "--format=csv",
        "--target=A_B%",
        "--horizon=3",
        "--features=x-f",
        "--period=ends",
        "--combine=median",
    )
    assert set(zip(table["model"], table["features"], table["n"], strict=True)) == {
        ("AR", "", 7),
        ("'@<b>", "F-X", 7),
        ("Comb-median", "", 7),
    }
    table = cli_csv("table", race, "--format=csv", "--benchmark=@<b>/F", "--from=2001", "--to=2001")
    assert set(table["n"]) == {12}
    assert set(table.query("features == 'F' and strategy == 'direct'")["relative_rmse"]) == {1}
    assert "no forecast is in that period" in refusal("table", race, "--from=2010")
    assert "Did you mean 'ends'" in refusal("table", race, "--period=end")
