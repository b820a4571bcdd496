"""outlook.xlsx says what the other outputs say, and never gets in a command's way."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import small_spec, write_data

import macroml

WORKBOOK = Path("results/race/outlook.xlsx")
YEARLY = {"aggregate": "yoy", "scale": 100, "percent": True, "label": "=Y"}


@pytest.fixture(autouse=True)
def no_pictures(monkeypatch):
    monkeypatch.setattr("macroml.report.fan_chart.write_fan_chart", lambda *arguments: Path("no chart"))
    monkeypatch.setattr("macroml.report.outlook_page.write_outlook_page", lambda *arguments: None)


def spec_of(target=YEARLY, **keys):
    window = {"test_start": "2000-01", "test_end": None, "refit_every": 60}
    return small_spec(targets={"Y": target}, horizons="1-6", models=["AR"], window=window, **keys)


def sheets_of(path=WORKBOOK):
    return pd.read_excel(path, sheet_name=None, engine="openpyxl")


def test_the_sheets_have_the_data_and_the_published_figures(frame):
    Path("views.csv").write_text("target,date,plus,reason\nY,2002-08,0.5,=HYPERLINK(1)\n")
    spec = spec_of(judgement="views.csv")
    first = macroml.publish(spec, data=write_data(frame[:-1]), jobs=1)
    second = macroml.publish(spec, data=write_data(frame), jobs=1)
    before, now = (pd.read_csv(folder / "forecasts.csv").query("headline") for folder in (first, second))
    sheets = sheets_of(second / "outlook.xlsx")
    assert list(sheets) == ["Forecast", "Bands", "Quarters", "Years", "Change", "Judgement", "Levels", "About"]
    assert WORKBOOK.read_bytes() == (second / "outlook.xlsx").read_bytes()

    path = sheets["Forecast"].set_index("Date")["=Y\n% change on a year earlier"].to_period("M")
    growth = 100 * frame["Y"].pct_change(12)
    np.testing.assert_allclose(path["1995-01":"2002-06"], growth["1995-01":])
    np.testing.assert_allclose(path["2002-07":], now["forecast"])
    np.testing.assert_allclose(sheets["Bands"]["90% band, from"], now["lower_90"])
    np.testing.assert_allclose(sheets["Change"].iloc[:, 2], before["forecast"])
    np.testing.assert_allclose(sheets["Change"]["Change"], path["2002-06":"2002-11"].array - before["forecast"])
    assert list(sheets["Judgement"].loc[0, ["Added", "Reason"]]) == [0.5, "=HYPERLINK(1)"]

    levels = sheets["Levels"].set_index("Date")["=Y"]
    for name, rule, per_year in (("Quarters", "QS", 4), ("Years", "YS", 1)):
        expected = 100 * levels.resample(rule).mean().pct_change(per_year).dropna()
        shown = sheets[name].set_index(name[:-1]).iloc[:, 0]
        np.testing.assert_allclose(shown[expected.index], expected)


def test_a_new_base_is_no_change(frame):
    spec = spec_of({"aggregate": "mean"})
    macroml.publish(spec, data=write_data(frame), jobs=1)
    macroml.forecast(spec, data=write_data(frame.assign(Y=frame["Y"] * 1.5)), jobs=1)
    change = sheets_of()["Change"]
    assert set(change["Units"]) == {"level"}
    np.testing.assert_allclose(change["Change"], 0, atol=1e-6)


def test_a_workbook_that_is_open_in_excel_loses_no_round(frame, monkeypatch, caplog):
    macroml.forecast(spec_of(), data=write_data(frame[:-1]), jobs=1)
    open_content = WORKBOOK.read_bytes()
    replace = Path.replace

    def as_on_windows(source, path):
        if path.resolve() == WORKBOOK.resolve():
            raise PermissionError(13, "Access is denied")
        return replace(source, path)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    monkeypatch.setattr("macroml.files._WAITS", ())
    folder = macroml.publish(spec_of(), data=write_data(frame), jobs=1)
    assert "Forecast" in sheets_of(folder / "outlook.xlsx")
    assert WORKBOOK.read_bytes() == open_content
    assert "outlook.xlsx was left as it is" in caplog.text


def test_a_users_own_workbook_and_a_damaged_round_stop_no_forecast(frame, caplog):
    (WORKBOOK.parent / "rounds" / "001_2002-05").mkdir(parents=True)
    WORKBOOK.write_text("mine")
    assert len(macroml.forecast(spec_of(), data=write_data(frame), jobs=1)) == 6
    assert WORKBOOK.read_text() == "mine"
    assert "has outlook.xlsx of its own" in caplog.text
    assert "lacks the change since the last round" in caplog.text
