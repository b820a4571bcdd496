"""The headline by calendar period, against pandas on the levels."""

import numpy as np
import pandas as pd
import pytest
from support import cli_csv, refusal, small_spec, write_data, write_spec

import macroml

pytestmark = pytest.mark.usefixtures("no_fan_chart")

TARGETS = [
    {"transform": "log_diff", "scale": 100, "aggregate": "yoy", "percent": True},
    {"transform": "log_diff", "scale": 1200, "aggregate": "mean", "percent": True},
    {"transform": "log_diff", "scale": 1200, "aggregate": "point"},
    {"transform": "diff", "aggregate": "change"},
    {"transform": "level", "aggregate": "point"},
]
WINDOW = {"test_start": "1997-01", "refit_every": 24, "retune_every": 100}


def levels_by_hand(observed, forecasts, target):
    """The observed levels, continued one step at a time by the definition of the target."""
    levels = list(observed)
    for step, value in enumerate(forecasts, start=1):
        if target["transform"] == "level":
            levels.append(value)
        elif target["transform"] == "diff":
            levels.append(observed.iloc[-1] + value)
        else:
            log_change = 100 * np.log1p(value / 100) if target.get("percent") else value
            factor = np.exp(log_change / target["scale"])
            by_aggregate = {
                "yoy": levels[-12] * factor,
                "mean": observed.iloc[-1] * factor**step,
                "point": levels[-1] * factor,
            }
            levels.append(by_aggregate[target["aggregate"]])
    return pd.Series(levels, pd.period_range(observed.index[0], periods=len(levels)))


@pytest.mark.parametrize("target", TARGETS, ids=lambda target: f"{target['transform']}-{target['aggregate']}")
def test_calendar_figures_equal_pandas_on_the_levels(frame, target):
    write_data(frame)
    spec = small_spec(targets={"Y": target}, horizons="1-18", models=["AR", "RW"], window=WINDOW)
    path = macroml.forecast(spec, headline=True, jobs=1)
    levels = levels_by_hand(frame["Y"], path["forecast"], target)
    np.testing.assert_allclose(path["level"], levels[-18:])

    for calendar, frequency, per_year in (("year", "Y", 1), ("quarter", "Q", 4)):
        by_period = levels.groupby(levels.index.asfreq(frequency))
        expected = pd.DataFrame({"mean": by_period.mean(), "end": by_period.last()})
        expected["growth"] = 100 * expected["mean"].pct_change(per_year)
        expected["end_growth"] = 100 * expected["end"].pct_change(per_year)
        table = macroml.forecast(spec, calendar=calendar, jobs=1)
        found = table.pivot(index="period", columns="measure", values="forecast")
        assert len(found) == {"year": 2, "quarter": 6}[calendar]
        np.testing.assert_allclose(found, expected.loc[found.index, found.columns])
        in_order = table[["lower_90", "lower_68", "forecast", "upper_68", "upper_90"]]
        assert (np.diff(in_order, axis=1) > 0).all()


def test_the_csv_says_how_much_of_a_year_is_known(frame):
    write_data(frame)
    spec = write_spec(horizons="1-18", models=["RW"], window=WINDOW)
    table = cli_csv("forecast", spec, "--calendar", "year", "--format", "csv")
    bands = ["lower_68", "upper_68", "lower_90", "upper_90"]
    assert list(table) == ["target", "period", "measure", "forecast", *bands, "known"]
    assert table.groupby("period")["known"].first().to_dict() == {2002: 0.5, 2003: 0}


def test_a_missing_horizon_is_refused_with_the_range_to_write(frame):
    write_data(frame)
    assert "horizons: 1-18" in refusal("forecast", write_spec(horizons=[1, 3, 12]), "--calendar", "year")
