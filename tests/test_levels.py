"""`aggregate: level` through every command. Its reference is `aggregate: change`, or the series itself."""

import numpy as np
import pandas as pd
import pytest
from samples import write_folder
from support import refusal, small_spec, write_data, write_spec

import macroml

pytestmark = pytest.mark.usefixtures("no_charts")
TRANSFORMS = ["diff", "log_diff"]
BANDS = ["lower_68", "upper_68", "lower_90", "upper_90"]


def spec_of(transform, aggregate="level", target=(), **changes):
    targets = {"Y": {"transform": transform, "aggregate": aggregate, **dict(target)}}
    window = {"test_start": "2001-01", "test_end": None, "refit_every": 12}
    return small_spec(**{"name": aggregate, "targets": targets, "horizons": "1-3", "window": window} | changes)


@pytest.fixture(autouse=True)
def data(frame):
    write_data(frame)


@pytest.mark.parametrize("transform", ["diff", "log_diff2"])
def test_it_is_the_level_that_the_change_implies(frame, transform):
    frame["Y"] += 10 * (frame.index.month == 6)  # a season, at its peak at the origin
    frame.loc["2002-03", "Y"] = None
    write_data(frame)
    models = ["AR", "FM", "AO"]
    level = macroml.forecast(spec_of(transform, models=models), jobs=1)
    change = macroml.forecast(spec_of(transform, "change", models=models), jobs=1)
    np.testing.assert_allclose(level["forecast"], change["level"])
    np.testing.assert_allclose(level["level"], change["level"])
    backtest = macroml.load("results/level").forecasts
    np.testing.assert_allclose(backtest["actual"], frame["Y"][backtest["date"]])


@pytest.mark.parametrize("transform", TRANSFORMS)
def test_bands_thresholds_calendar_and_parts_are_of_the_level(transform):
    change = macroml.forecast(spec_of(transform, "change"), headline=True, jobs=1)
    spec = spec_of(transform, target={"thresholds": [change["level_upper_68"].iloc[-1]]})
    level = macroml.forecast(spec, headline=True, jobs=1)
    np.testing.assert_allclose(level[BANDS], change[[f"level_{name}" for name in BANDS]])
    assert level.filter(like="p_above").iloc[-1].item() == pytest.approx(0.16, abs=0.01)

    quarter = macroml.forecast(spec, calendar="quarter", jobs=1).set_index("measure")["forecast"]
    assert quarter["mean"] == pytest.approx(level["forecast"].mean())

    parts = macroml.explain(spec, headline=True, horizons=3, by="block", jobs=1).set_index("part")["contribution"]
    assert parts.sum() == pytest.approx(level["forecast"].iloc[-1])
    assert parts["base"] == pytest.approx(parts.sum(), rel=0.1)


def test_its_errors_and_its_test_of_efficiency_are_those_of_the_change():
    level = macroml.run(spec_of("diff"), jobs=1)
    change = macroml.run(spec_of("diff", "change"), jobs=1)
    np.testing.assert_allclose(level.table()["rmse"], change.table()["rmse"])
    pd.testing.assert_frame_equal(level.analyse("bias"), change.analyse("bias"))


def desk(forecasts):
    """An outside contender with these forecasts by date, made a period before."""
    pd.DataFrame({"date": forecasts.index, "horizon": 1, "forecast": forecasts}).to_csv("desk.csv", index=False)
    return {"model": "Outside", "name": "Desk", "source": "desk.csv"}


def test_a_forecast_is_wild_by_its_move_although_the_level_has_been_there(frame, caplog):
    frame["Y"] += np.arange(len(frame)) * 5
    write_data(frame)
    five_years_old = frame["Y"].shift(60)[-18:]
    macroml.run(spec_of("diff", models=["AR", desk(five_years_old)], horizons=[1]), jobs=1)
    assert "Desk forecasts" in caplog.text
    assert "far outside anything that its past moves would give" in caplog.text
    assert "AR for" not in caplog.text


@pytest.mark.parametrize("transform", TRANSFORMS)
def test_each_forecast_starts_from_its_own_vintage_and_is_scored_on_its_base(frame, transform):
    days = pd.period_range("2001-01", "2002-03", freq="M")
    vintages = {day: frame[["Y"]][: day - 1] * (1000 if day >= pd.Period("2001-07") else 1) for day in days}
    for vintage in vintages.values():
        vintage.iloc[-1] *= 1.001  # the first release, which the next one corrects
    write_folder("vintages", vintages)
    spec = spec_of(transform, data={"vintages": "vintages", "actuals": "latest"}, models=["AR", "Mean"], horizons=[1])
    made = macroml.run(spec | {"window": {}}, jobs=1).forecasts.query("model == 'Mean'")[:-1]

    last_figures = np.array([vintages[origin + 1]["Y"].iloc[-1] for origin in made["origin"]])
    np.testing.assert_allclose(made["forecast"], last_figures, rtol=0.003)
    base = np.where(made["origin"] >= pd.Period("2001-06"), 1000, 1)
    np.testing.assert_allclose(made["actual"], base * frame["Y"][made["date"]])


@pytest.mark.parametrize("transform", TRANSFORMS)
def test_a_rival_gives_levels(frame, transform):
    spec = spec_of(transform, models=["AR", desk(frame["Y"][-18:] + 0.5)], horizons=[1])
    assert macroml.run(spec, jobs=1).table().set_index("model")["rmse"]["Desk"] == pytest.approx(0.5)


@pytest.mark.parametrize("transform", TRANSFORMS)
def test_news_and_the_track_record_are_of_the_level(frame, transform):
    spec = spec_of(transform, models=["AR"])
    write_data(frame[:-1])
    before = macroml.forecast(spec, headline=True, jobs=1)["forecast"]
    macroml.publish(spec, jobs=1)
    write_data(frame)
    today = macroml.forecast(spec, headline=True, jobs=1)["forecast"]
    news = macroml.news(spec, models="AR", horizons=1, jobs=1)["contribution"]
    assert [news.iloc[0], news.sum()] == pytest.approx([before[1], today[0]])

    macroml.publish(spec, jobs=1)
    bias = macroml.load("results/level/rounds").analyse("bias")["bias"]
    np.testing.assert_allclose(bias, frame["Y"].iloc[-1] - before[0])


@pytest.mark.parametrize("transform", TRANSFORMS)
def test_a_scenario_that_fixes_the_level_gives_it(transform):
    models = ["AR", {"model": "BVAR", "features": ["few"], "draws": 40}]
    sets = {"few": {"series": ["A", "U"], "blocks": "X"}}
    spec = spec_of(transform, models=models, feature_sets=sets, scenarios={"it": {"Y": {"2002-07": 90}}})
    assert macroml.scenario(spec, models="BVAR", jobs=1)["forecast"].iloc[0] == pytest.approx(90)


@pytest.mark.parametrize(
    ("transform", "target", "words"),
    [
        ("growth_diff", {}, "cannot be forecast from the change in a growth rate"),
        ("log_diff", {"percent": True, "scale": 100}, "`percent` is for a change"),
        ("log_diff", {"thresholds": [0]}, "cannot be 0 or less"),
    ],
)
def test_what_has_no_level_is_refused(transform, target, words):
    assert words in refusal("plan", write_spec(**spec_of(transform, target=target)))
