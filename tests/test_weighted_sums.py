"""The key `parts` and the contender Parts. The oracle is each part raced as a target of its own, and added up here."""

import numpy as np
import pandas as pd
import pytest
from samples import revised, write_folder
from support import backtest, cli, cli_csv, load_experiment, noise, refusal, small_spec, write_data, write_spec

import macroml
from macroml.study.preparation import prepare_study

MONTHS = pd.period_range("1990-01", "2002-06", freq="M", name="date")
ORIGIN = "2002-06"
WINDOW = {"test_start": "2002-04", "test_end": None, "refit_every": 1}
SHARES = {"CORE": 0.85, "FUEL": 0.15}
TRADE = {"CORE": 1, "FUEL": -1}
INFLATION = {"transform": "log_diff", "scale": 100, "aggregate": "yoy", "percent": True}
HORIZONS = [1, 2, 3]
CHANGE = {"aggregate": "change"}


def prices():
    """FUEL has a season. INDEX grows by the weighted growth of the two, and TOTAL is their weighted level."""
    shocks = noise(len(MONTHS), 4)
    core = np.cumsum(0.002 + 0.001 * pd.Series(shocks[:, 0]).ewm(alpha=0.3).mean().to_numpy())
    fuel = np.cumsum(0.01 * shocks[:, 1]) + 0.05 * np.cos(MONTHS.month.to_numpy() * np.pi / 6)
    frame = pd.DataFrame({"CORE": 100 * np.exp(core), "FUEL": 100 * np.exp(fuel)}, MONTHS)
    frame["OTHER"] = 100 * np.exp(np.cumsum(0.003 + 0.004 * shocks[:, 2]))
    frame["INDEX"] = frame["CORE"] ** 0.85 * frame["FUEL"] ** 0.15
    frame["TOTAL"] = 0.85 * frame["CORE"] + 0.15 * frame["FUEL"]
    frame["SHARE"] = 0.15 + 0.005 * (MONTHS.year - 1990)
    return frame


def spec_for(targets, **changes):
    return small_spec(
        **{"targets": targets, "horizons": HORIZONS, "models": ["AR", "Parts"], "window": WINDOW} | changes
    )


def live(spec, model="Parts", **keywords):
    """Today's forecasts by horizon and target."""
    table = macroml.forecast(spec, jobs=1, backtest=False, **keywords)
    return table[table["model"] == model].pivot(index="horizon", columns="target", values="forecast")


def of_model(forecasts, model, target):
    return forecasts[f"{model} for {target}"]


@pytest.fixture(autouse=True)
def no_drawing(monkeypatch):
    """Charts would take most of the time."""
    writers = [
        "fan_chart.write_fan_chart",
        "breakdown.write_breakdown_chart",
        "reasons.write_waterfalls",
        "news.write_news_charts",
    ]
    for writer in writers:
        monkeypatch.setattr(f"macroml.report.{writer}", lambda *arguments: "chart.png")


def test_a_sum_is_raced_like_the_same_column():
    write_data(prices())
    targets = {"SUM": {"parts": SHARES, "transform": "log_diff"}, "TOTAL": "log_diff"}
    made = backtest(spec_for(targets, models=["AR"]))
    np.testing.assert_allclose(of_model(made, "AR", "SUM"), of_model(made, "AR", "TOTAL"), atol=1e-12)


def test_a_sum_is_of_each_vintage():
    days = pd.period_range("2002-02", "2002-07", freq="M")
    figures = prices()[["CORE", "FUEL"]]
    vintages = {day: revised(figures, day)[: day - 1] for day in days}
    write_folder("vintages", vintages)
    spec = spec_for({"SUM": {"parts": TRADE, "transform": "diff"}}, data={"vintages": "vintages"}, horizons=[1])
    study = prepare_study(load_experiment(spec))
    for panel, vintage in zip(study.releases.outturns.panels, vintages.values(), strict=True):
        np.testing.assert_allclose(panel.frame()["SUM"], vintage["CORE"] - vintage["FUEL"])
    assert of_model(backtest(spec), "Parts", "SUM").notna().all()


def test_a_sum_waits_for_its_latest_part_and_weight():
    write_data(prices()[["CORE", "FUEL", "SHARE"]])
    data = {"source": "data.csv", "delays": {"CORE": 1, "FUEL": 0, "SHARE": 2}}
    targets = {"A1": {"parts": TRADE}, "A2": {"parts": {"CORE": 1, "FUEL": "SHARE"}}}
    study = prepare_study(load_experiment(spec_for(targets, data=data)))
    assert (study.releases.delays["A1"], study.releases.delays["A2"]) == (1, 2)


@pytest.mark.parametrize("model", ["AR", "Auto", {"model": "Ridge", "features": "X"}], ids=str)
def test_weights_apply_to_growth_for_a_series_in_logs(model):
    write_data(prices().drop(columns=["TOTAL", "SHARE"]))
    targets = {"INDEX": {"parts": SHARES} | CHANGE, "CORE": CHANGE, "FUEL": CHANGE}
    spec = spec_for(targets, models=[model, "Parts"])
    made = backtest(spec)
    name = load_experiment(spec).lineup.labels[0]
    expected = 0.85 * of_model(made, name, "CORE") + 0.15 * of_model(made, name, "FUEL")
    np.testing.assert_allclose(of_model(made, "Parts", "INDEX"), expected, atol=1e-10)


def test_weights_apply_to_levels_and_each_part_has_its_own_code():
    frame = prices()
    frame["U"] = noise(len(frame)).cumsum()  # it has the code 2, and is negative at times
    write_data(frame)
    level = {"aggregate": "level"}
    targets = {"SUM": {"parts": {"FUEL": 2, "U": -1}, "transform": "diff"} | level, "FUEL": level, "U": level}
    spec = spec_for(targets)
    direct = live(spec, "AR")
    np.testing.assert_allclose(live(spec)["SUM"], 2 * direct["FUEL"] - direct["U"])


@pytest.mark.parametrize("aggregate", ["mean", "point", "yoy"])
def test_every_aggregate_follows_from_the_path_of_the_sum(aggregate):
    frame = prices()
    write_data(frame)
    level = {"aggregate": "level"}
    spec = spec_for(
        {"SUM": {"parts": SHARES, "transform": "log_diff", "aggregate": aggregate}, "CORE": level, "FUEL": level}
    )
    direct = live(spec, "AR")
    path = np.log([*frame["TOTAL"], *(0.85 * direct["CORE"] + 0.15 * direct["FUEL"])])
    expected = {
        "mean": (path[-3:] - path[-4]) / HORIZONS,
        "point": np.diff(path)[-3:],
        "yoy": path[-3:] - path[-15:-12],
    }
    np.testing.assert_allclose(live(spec)["SUM"], expected[aggregate])


def test_the_remainder_is_forecast_too():
    frame = prices()
    frame["INDEX"] *= frame["OTHER"] ** 0.2
    write_data(frame)
    made = backtest(spec_for({"INDEX": {"parts": SHARES} | CHANGE, "CORE": CHANGE, "FUEL": CHANGE, "OTHER": CHANGE}))
    weights = SHARES | {"OTHER": 0.2}
    expected = sum(weight * of_model(made, "AR", name) for name, weight in weights.items())
    np.testing.assert_allclose(of_model(made, "Parts", "INDEX"), expected, atol=1e-10)


def test_a_part_that_is_too_young_is_left_in_the_remainder():
    frame = prices()
    frame.loc[:"2000-12", "FUEL"] = np.nan
    write_data(frame)
    with_young = spec_for({"INDEX": {"parts": SHARES}})
    without = spec_for({"INDEX": {"parts": {"CORE": 0.85}}})
    np.testing.assert_allclose(backtest(with_young), backtest(without))
    assert any("count in its remainder: FUEL" in note for note in prepare_study(load_experiment(with_young)).notes)


def test_a_frozen_part_needs_no_model():
    write_data(prices().assign(FEE=50.0))
    targets = {
        "SUM": {"parts": {"CORE": 1, "FEE": 1}, "transform": "diff", "aggregate": "level"},
        "CORE": {"aggregate": "level"},
    }
    spec = spec_for(targets, models=["ETS", "Parts"])
    np.testing.assert_allclose(live(spec)["SUM"], live(spec, "ETS")["CORE"] + 50)


@pytest.mark.parametrize("weights", [{"CORE": 850, "FUEL": 150}, {"core": "85", "fuel": 15}, {"CORE": 34, "FUEL": 6}])
def test_weights_may_be_as_offices_publish_them(weights):
    write_data(prices())
    np.testing.assert_allclose(
        backtest(spec_for({"INDEX": {"parts": weights}})), backtest(spec_for({"INDEX": {"parts": SHARES}}))
    )


def test_amounts_that_add_up_to_a_series_in_logs_are_added_as_levels():
    frame = prices()
    write_data(frame.assign(GDP=frame["CORE"] + frame["OTHER"] - frame["FUEL"]))
    parts = {"CORE": 1, "OTHER": 1, "FUEL": -1}
    made = backtest(spec_for({"GDP": {"parts": parts}, "SUM": {"parts": parts, "transform": "log_diff"}}))
    np.testing.assert_allclose(of_model(made, "Parts", "GDP"), of_model(made, "Parts", "SUM"), atol=1e-10)


def test_a_series_of_weights_is_held_as_last_published():
    frame = prices()
    write_data(frame)
    level = {"aggregate": "level"}
    spec = spec_for({"SUM": {"parts": {"FUEL": "SHARE"}, "transform": "diff"} | level, "FUEL": level})
    np.testing.assert_allclose(live(spec)["SUM"], frame.loc[ORIGIN, "SHARE"] * live(spec, "AR")["FUEL"])


def test_under_delays_each_part_goes_on_from_its_own_last_value():
    """FUEL is known a month beyond the origin, and CORE up to a month before it."""
    frame = prices()[["CORE", "FUEL", "INDEX"]]
    frame.loc["2002-06":, "INDEX"] = np.nan
    frame.loc["2002-05":, "CORE"] = np.nan
    write_data(frame)
    data = {"source": "data.csv", "delays": {"CORE": 2, "FUEL": 0, "INDEX": 1}}
    window = {"test_start": "2002-03", "test_end": None}
    targets = {"INDEX": {"parts": SHARES} | CHANGE, "CORE": CHANGE, "FUEL": CHANGE}
    spec = spec_for(targets, data=data, window=window)
    direct = live(spec, "AR")
    core = direct.loc[3, "CORE"] - direct.loc[1, "CORE"]
    fuel = np.log(frame["FUEL"]).diff()["2002-06"] + direct.loc[1, "FUEL"]
    assert live(spec).loc[2, "INDEX"] == pytest.approx(0.85 * core + 0.15 * fuel, abs=2e-5)


def test_parts_follow_a_combination_and_serve_only_the_targets_that_have_them():
    write_data(prices())
    targets = {"INDEX": {"parts": SHARES} | CHANGE, "CORE": CHANGE, "FUEL": CHANGE}
    evaluation = {"combinations": [{"method": "mean", "name": "Mix", "members": ["AR", "AO", "Parts"]}]}
    spec = spec_for(targets, models=["AR", "RW", "AO", "Parts"], evaluation=evaluation, headline="Mix")
    mix = live(spec, "Mix")
    bottom_up = live(spec)
    assert list(bottom_up) == ["INDEX"]
    np.testing.assert_allclose(bottom_up["INDEX"], 0.85 * mix["CORE"] + 0.15 * mix["FUEL"], atol=1e-10)


def test_parts_as_the_headline_uses_the_usual_one_and_leaves_it_to_other_targets():
    write_data(prices())
    spec = spec_for({"INDEX": {"parts": SHARES}, "CORE": None}, models=["AR", "Auto", "Parts"])
    headlines = macroml.forecast(spec | {"headline": "Parts"}, jobs=1, headline=True).set_index("target")
    assert dict(headlines["model"].groupby("target").first()) == {"CORE": "Auto", "INDEX": "Parts"}
    np.testing.assert_allclose(headlines.loc["INDEX", "forecast"], live(spec)["INDEX"])


def test_a_known_event_reaches_the_parts_and_bounds_hold_the_sum():
    frame = prices()
    frame = frame.reindex(pd.period_range(MONTHS[0], "2002-09", freq="M", name="date"))
    frame["TAX"] = 0.0
    for month, rate in {"1993-05": 1, "1997-02": 2, "2000-01": 3, "2002-08": 5}.items():
        frame.loc[month:, "TAX"] = rate
    frame["CORE"] *= 1.02 ** frame["TAX"]
    write_data(frame[["CORE", "FUEL", "TAX"]])
    target = {"parts": {"CORE": 1}, "transform": "log_diff", "scale": 100, "aggregate": "point", "known_ahead": "TAX"}
    free = live(spec_for({"SUM": target}))["SUM"]
    assert free[2] - free[1] == pytest.approx(4, abs=0.2)
    held = live(spec_for({"SUM": target | {"bounds": [None, 3]}}))["SUM"]
    assert list(held) == pytest.approx([free[1], 3, free[3]])


def test_the_key_follows_the_weights_and_the_headline():
    write_data(prices())

    def keys(weights, **changes):
        spec = spec_for({"INDEX": {"parts": weights}}, models=["AR", "AO", "Parts"], **changes)
        return [cell.key for cell in prepare_study(load_experiment(spec)).cells]

    usual = keys(SHARES)
    for changed in (keys({"CORE": 0.8, "FUEL": 0.2}), keys(SHARES, headline="AO")):
        assert changed[:2] == usual[:2]
        assert changed[2] != usual[2]


@pytest.mark.parametrize("delays", [None, {"default": 1, "FUEL": 0, "SHARE": 3}])
def test_no_look_ahead(delays):
    frame = prices()
    noisy = frame.copy()
    for name in frame:
        months_late = (delays or {}).get(name, 1) - 1
        noisy.loc[noisy.index > pd.Period("2002-02") - months_late, name] *= 1.5
    targets = {"INDEX": {"parts": {"CORE": 0.7, "FUEL": "SHARE"}}, "SUM": {"parts": TRADE, "transform": "diff"}}
    window = {"test_start": "2002-02", "test_end": "2002-05", "refit_every": 2}
    data = {"source": "data.csv", "delays": delays}
    spec = spec_for(targets, models=["Auto", "Parts"], window=window, data=data, horizons=[1, 2])
    made = []
    for panel in (frame, noisy):
        write_data(panel)
        made.append(backtest(spec))
    known = made[0].index.get_level_values("origin") <= "2002-02"
    np.testing.assert_array_equal(made[0][known], made[1][known])
    assert (made[0][~known] != made[1][~known]).all()


TARGETS = [
    {"series": "INDEX"} | INFLATION,
    {"series": "INDEX", "transform": "log_diff", "aggregate": "level"},
    {"series": "TOTAL", "transform": "level", "aggregate": "mean"},
    {"transform": "log_diff2", "aggregate": "mean"},
    {"transform": "growth_diff", "aggregate": "point"},
    {"transform": "diff", "aggregate": "level", "scale": 2},
]


@pytest.mark.parametrize("settings", TARGETS, ids=str)
def test_explain_news_and_the_breakdown_add_up(settings):
    frame = prices()
    old = frame[:-1].copy()
    old.iloc[-1] *= 1.001
    write_data(old, "old.csv")
    write_data(frame)
    spec = spec_for({"X": settings | {"parts": {"CORE": 0.8, "FUEL": "SHARE"}}})
    keywords = {"jobs": 1, "models": "Parts"}
    forecasts = macroml.forecast(spec, backtest=False, **keywords).query("model == 'Parts'").set_index("horizon")

    reasons = macroml.explain(spec, **keywords).query("model == 'Parts'")
    np.testing.assert_allclose(reasons.groupby("horizon")["contribution"].sum(), forecasts["forecast"])
    assert {"CORE", "FUEL"} <= set(reasons["part"])

    news = macroml.news(spec, since="old.csv", **keywords).query("model == 'Parts'")
    today = news.groupby("date")["contribution"].sum()
    assert np.allclose(today, forecasts["forecast"][:2]) or np.allclose(today, forecasts["level"][:2])

    by_date = macroml.forecast(spec, parts=True, backtest=False, jobs=1).groupby("date")
    np.testing.assert_allclose(by_date["contribution"].sum(), by_date["headline"].first(), atol=1e-10)


def test_a_revision_of_one_part_is_news_under_its_name():
    frame = prices()[["CORE", "FUEL"]]
    old = frame.copy()
    old.loc["2002-05", "CORE"] *= 1.001
    write_data(old, "old.csv")
    write_data(frame)
    spec = spec_for({"SUM": {"parts": SHARES} | INFLATION})
    news = macroml.news(spec, since="old.csv", models="Parts", jobs=1).query("model == 'Parts' and kind == 'revision'")
    sizes = news["contribution"].abs().groupby(news["part"]).sum()
    assert sizes["CORE"] > 1e-3
    assert sizes.drop("CORE").sum() < 1e-9


def test_a_contribution_is_the_weighted_change_over_the_level_a_year_before():
    frame = prices()
    write_data(frame)
    spec = write_spec(**spec_for({"SUM": {"parts": SHARES} | INFLATION}, models=["AR"]))
    table = cli_csv("forecast", spec, "--parts", "--format", "csv")
    past = table[(table["part"] == "FUEL") & (table["horizon"] <= 0)]
    expected = 100 * 0.15 * frame["FUEL"].diff(12) / frame["TOTAL"].shift(12)
    np.testing.assert_allclose(past["contribution"], expected[-len(past) :])
    assert set(table["kind"]) == {"part", "gap"}
    assert "Gap to the headline" in cli("forecast", spec, "--parts").stdout


def test_rounds_have_the_chart_and_news_of_a_sum():
    spec = spec_for({"SUM": {"parts": SHARES} | INFLATION}, headline="Parts")
    for frame in (prices()[:-1], prices()):
        write_data(frame[["CORE", "FUEL"]])
        folder = macroml.publish(spec, out="out", jobs=1)
    table = pd.read_csv(folder / "parts.csv")
    assert table.loc[table["kind"] == "gap", "contribution"].abs().max() < 1e-9
    assert (folder / "figures" / "parts-SUM.png").exists()
    news = pd.read_csv(folder / "news.csv").query("model == 'Parts'")
    assert {"CORE", "FUEL"} <= set(news["part"])
    assert "spec" not in set(news["part"])


def test_the_chart_of_many_parts_shows_the_largest():
    levels = 100 + np.cumsum(noise(len(MONTHS), 12) * np.arange(1, 13) / 10, axis=0)
    frame = pd.DataFrame(levels, MONTHS, [f"S{number}" for number in range(12)])
    spec = {"targets": {"SUM": {"parts": dict.fromkeys(frame, 1), "transform": "diff"}}, "models": ["RW"]}
    table = macroml.forecast(spec, data=frame, parts=True, backtest=False, jobs=1)
    names = [text.get_text() for text in macroml.plot(table).axes[0].get_legend().get_texts()]
    assert {"S11", "5 other parts", "Headline"} <= set(names)
    assert "S0" not in names


def test_each_run_keeps_its_own_parts():
    frame = prices()[["CORE", "FUEL"]]
    write_data(pd.concat([frame.add_prefix("UK_"), 2 * frame.add_prefix("US_")], axis=1))
    target = {"parts": {"<land>_CORE": 1, "<land>_FUEL": -1}, "transform": "diff"}
    spec = spec_for({"SUM": target}, each={"land": ["UK", "US"]})
    table = macroml.forecast(spec, parts=True, backtest=False, jobs=1)
    by_land = table.set_index("land")["contribution"]
    np.testing.assert_allclose(by_land["US"], 2 * by_land["UK"], atol=1e-9)


@pytest.mark.parametrize(
    ("targets", "changes", "message"),
    [
        ({"SUM": {"parts": {"COER": 1}}}, {}, "Did you mean 'CORE'"),
        ({"INDEX": {"parts": {"CORE": "SHAER"}}}, {"models": ["AR"]}, "Did you mean 'SHARE'"),
        ({"SUM": {"parts": ["CORE", "FUEL"]}}, {}, "each part needs its weight"),
        ({"SUM": {"parts": {"CORE": "85%"}}}, {}, "as in 0.85"),
        ({"SUM": {"parts": {"CORE": None}}}, {}, "a weight is a number"),
        ({"SUM": {"parts": {"CORE": 1, "core": 1}}}, {}, "listed twice"),
        ({"INDEX": {"parts": {"INDEX": 1}}}, {}, "one of its own parts"),
        ({"INDEX": {"parts": {"U": 0.5}}}, {}, "it has no growth"),
        ({"INDEX": None}, {}, "no target has `parts`"),
        ({"INDEX": {"parts": SHARES}}, {"models": ["Parts"]}, "Add Auto"),
    ],
)
def test_refusals(targets, changes, message):
    write_data(prices().assign(U=noise(len(MONTHS))))
    assert message in refusal("plan", write_spec(**spec_for(targets, **changes)))
