"""Labels in a file of forecasts: columns such as `country`, and names as people type them."""

import numpy as np
import pandas as pd
import pytest
from support import refusal

import macroml


def forecasts(key):
    """Two forecasters of two targets in two places, which the column `key` names."""
    levels = [["North", "South"], ["growth", "prices"], range(2010, 2022)]
    outcomes = pd.MultiIndex.from_product(levels, names=[key, "target", "date"]).to_frame(index=False)
    random = np.random.default_rng(0)
    outcomes["actual"] = random.normal(size=len(outcomes))
    rows = pd.concat([outcomes.assign(model="Fund"), outcomes.assign(model="Bank")], ignore_index=True)
    return rows.assign(forecast=random.normal(size=len(rows)))


@pytest.mark.parametrize("key", ["country", "sector"])
def test_each_label_and_target_is_scored(key):
    rows = forecasts(key)
    squares = (rows["forecast"] - rows["actual"]) ** 2
    expected = np.sqrt(squares.groupby([rows[key] + "_" + rows["target"], rows["model"]]).mean())

    scores = macroml.load(rows).table().set_index(["target", "model"])["rmse"]

    assert scores.to_dict() == pytest.approx(expected.to_dict())


def test_each_country_takes_its_outcomes_from_a_long_file_of_data():
    rows = forecasts("country")
    rows.query("model == 'Fund'")[["country", "target", "date", "actual"]].to_csv("data.csv", index=False)

    supplied = macroml.load(rows.drop(columns="actual"), actuals="data.csv").table()

    np.testing.assert_allclose(supplied["rmse"], macroml.load(rows).table()["rmse"])


def test_the_forecasters_own_country_is_no_part_of_the_target():
    rows = forecasts("place").query("place == 'North'")
    rows["country"] = rows["model"].map({"Fund": "US", "Bank": "UK"})

    assert set(macroml.load(rows).table()["target"]) == {"growth", "prices"}


def test_a_column_that_may_name_anything_is_named_in_the_refusal():
    forecasts("variant").assign(actual=1).to_csv("desk.csv", index=False)

    assert "differ in variant" in refusal("table", "desk.csv")


@pytest.mark.parametrize("column", ["target", "model", "country"])
@pytest.mark.parametrize("space", ["\N{NO-BREAK SPACE}", "  ", " \N{ZERO WIDTH SPACE}"])
def test_an_odd_space_makes_no_second_name(column, space):
    rows = forecasts("country")
    rows[column] += " one"
    rows.to_csv("clean.csv", index=False)
    rows.loc[3, column] = rows.loc[3, column].replace(" ", space)
    rows.to_csv("typed.csv", index=False)

    pd.testing.assert_frame_equal(macroml.load("typed.csv").table(), macroml.load("clean.csv").table())
