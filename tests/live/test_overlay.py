"""The baseline and the judgement, from the spec to every command that shows the headline."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import ROOT, cli, cli_csv, small_spec, write_data

import macroml
from macroml.errors import InputError

pytestmark = pytest.mark.usefixtures("no_charts")

ROUNDS = Path("results/race/rounds")
FIXTURES = ROOT / "tests/fixtures"
WINDOW = {"test_start": "2001-01", "test_end": None, "refit_every": 24}
YOY = {"aggregate": "yoy", "scale": 100, "percent": True}
BVAR = {"model": "BVAR", "features": ["few"], "draws": 20}
WITH_BVAR = {"models": ["AR", BVAR], "feature_sets": {"few": {"series": ["A"], "blocks": "X"}}}
ENDS = ["forecast", "lower_68", "upper_68", "lower_90", "upper_90"]


def spec_of(*rows, header="target,date,plus,reason", **changes):
    """The data ends in 2002-06."""
    Path("staff.csv").write_text("\n".join([header, *rows]))
    spec = small_spec(targets={"Y": YOY}, horizons="1-3", models=["AR"], window=WINDOW, judgement="staff.csv")
    return spec | changes


def forecasts(spec, **options):
    return macroml.forecast(spec, jobs=1, **options).set_index(["model", "horizon"]).sort_index()


def dearer(frame):
    """A path for A, which leads Y."""
    last = float(frame["A"].iloc[-1])
    return {"A": {"2002-07": 1.02 * last, "2002-08": 1.04 * last, "2002-09": 1.04 * last}}


@pytest.fixture(autouse=True)
def data(frame):
    write_data(frame)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"evaluation": {"intervals": "centred"}, "headline": "AR"},
        WITH_BVAR | {"headline": "BVAR"},
    ],
)
def test_an_entry_moves_its_own_date_with_the_bands(changes):
    target = {"aggregate": "level", "thresholds": [0]}
    spec = spec_of("u,2002-08,0.5,Strike", "U,2002-08,0.25,Weather", targets={"U": target}, **changes)
    plain = forecasts(spec | {"judgement": None}, headline=True).droplevel("model")

    table = forecasts(spec)

    np.testing.assert_allclose(table.loc["Models", ENDS], plain[ENDS])
    np.testing.assert_allclose(table.loc["Headline", ENDS], plain[ENDS].add([0, 0.75, 0], axis=0))
    np.testing.assert_allclose(table.loc["Headline", "level"], table.loc["Headline", "forecast"])


def test_probabilities_levels_and_quarters_follow(frame):
    header = "target,date,until,value,reason"
    spec = spec_of("Y,2002-07,2003-12,4,A cap", header=header, targets={"Y": YOY | {"thresholds": [4]}})

    headline = forecasts(spec).loc["Headline"]
    quarter = macroml.forecast(spec, calendar="quarter", jobs=1).set_index("measure")["forecast"]

    np.testing.assert_allclose(headline["forecast"], 4)
    np.testing.assert_allclose(headline["p_above_4"], 0.5, atol=0.01)
    np.testing.assert_allclose(headline["level"], 1.04 * frame["Y"]["2001-07":"2001-09"])
    np.testing.assert_allclose(quarter[["growth", "end_growth"]], 4)


def test_judgement_stops_at_a_bound_and_a_probability_at_one(frame, caplog):
    write_data(frame.assign(B=(frame["B"] > 0).astype(float), U=frame["U"] - frame["U"].min() + 1))
    targets = {"U": {"aggregate": "level", "bounds": [0, None]}, "B": {"transform": "level", "aggregate": "point"}}
    spec = spec_of("U,2002-07,-900,Slip", "B,2002-07,100%,Certain", targets=targets, horizons=[1])

    headline = macroml.forecast(spec, headline=True, jobs=1).set_index("target")

    assert list(headline["forecast"]) == [0, 1]
    assert headline.loc["U", "lower_90"] == 0 < headline.loc["U", "upper_90"]
    assert "beyond its bounds in 2002-07" in caplog.text


def event_spec(frame, row):
    write_data(frame.assign(B=(frame["B"] > 1.5).astype(float)))
    return spec_of(row, header="target,date,plus,value,reason", targets={"B": {"aggregate": "any"}})


@pytest.mark.parametrize(("value", "bound_horizon"), [(0.99, 3), (0.001, 1)])
def test_a_stated_chance_by_one_date_bounds_those_by_the_others(frame, value, bound_horizon):
    spec = event_spec(frame, f"B,2002-08,,{value},Stress")

    chances = forecasts(spec).loc["Headline", "forecast"]

    assert chances.is_monotonic_increasing
    assert chances[bound_horizon] == pytest.approx(value)


def test_a_plus_that_makes_a_chance_fall_with_the_date_is_pointed_out(frame, caplog):
    forecasts(event_spec(frame, "B,2002-08,0.5,,Stress"))

    assert "the chance of B by 2002-09 is below that by an earlier date" in caplog.text


def test_the_judgement_on_an_event_is_told_by_the_brier_score(frame, caplog):
    spec = event_spec(frame, "B,2002-06,,0.5,Stress")
    macroml.publish(spec, settings=["data.end=2002-05"], jobs=1)
    macroml.publish(spec, jobs=1)

    assert "their Brier score was 0.25 with it" in cli("table", ROUNDS).stderr


@pytest.mark.parametrize("dates", [("01/07/2002", "01/08/2002"), ("7/1/2002", "8/1/2002")])
def test_a_path_may_be_dated_by_the_first_days_of_its_months(frame, dates):
    last = float(frame["A"].iloc[-1])
    Path("path.csv").write_text(f"date,A\n{dates[0]},{last}\n{dates[1]},{last}\n")
    typed = spec_of(scenarios={"flat": {"A": [last, last]}}, baseline="flat", **WITH_BVAR)

    from_file = forecasts(typed | {"scenarios": {"flat": "path.csv"}})

    np.testing.assert_allclose(from_file["forecast"], forecasts(typed)["forecast"])


def test_a_doubt_in_a_file_of_paths_names_no_key_of_the_data():
    Path("path.csv").write_text("date,A\n07/08/2002,1\n")

    with pytest.raises(InputError, match="can be read in two ways") as refusal:
        forecasts(spec_of(scenarios={"flat": "path.csv"}, baseline="flat"))

    assert "set data." not in str(refusal.value)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["GDP,2002-07,1,,x"], "staff.csv: line 2: unknown target 'GDP'"),
        (["Y,2002-10,1,,x"], "Y is forecast up to 2002-09, and not for 2002-10.*horizons: 1-4"),
        (["Y,2002Q3,1,,x"], "2002Q3 is a longer period"),
        (["Y,2002-07,1,,x", "Y,2002-07,1,,x"], "line 3: it repeats line 2"),
        (["Y,2002-07,1,,x", "Y,2002-07,,3,y"], "a `value` leaves no room"),
        (["Y,2002-07,,-100,x"], "Y cannot be -100"),
    ],
)
def test_a_bad_entry_is_refused_before_anything_is_fitted(rows, message):
    with pytest.raises(InputError, match=message):
        macroml.forecast(spec_of(*rows, header="target,date,plus,value,reason"), jobs=1)
    assert not Path("results/race/forecasts").exists()


def test_a_plus_lapses_with_its_first_date_and_a_value_holds_on(caplog):
    header = "target,date,until,plus,value,reason"
    table = forecasts(spec_of("Y,2002-06,2002-09,1,,Tax", "Y,2002-05,2002-07,,3,Cap", header=header))["forecast"]
    np.testing.assert_allclose(table["Headline"], [3, *table["Models"][1:]])
    assert "the judgement on Y in 2002-06 is ignored" in caplog.text


def test_the_backtest_never_sees_them(frame):
    spec = spec_of("Y,2002-07,5,x", "Y,2002-01,5,x", scenarios={"market": dearer(frame)}, baseline="market")
    macroml.forecast(spec, jobs=1)
    plain = macroml.run(spec | {"judgement": None, "baseline": None}, out="plain", jobs=1)

    earlier = macroml.explain(spec, origin="2001-12", headline=True, jobs=1)

    pd.testing.assert_frame_equal(macroml.load("results/race").forecasts, plain.forecasts)
    assert set(earlier["part"]).isdisjoint(["baseline", "judgement"])


def test_the_baseline_is_the_scenarios_forecast_and_judgement_goes_on_top(frame):
    scenarios = {"market": dearer(frame), "same": dearer(frame), "higher": {"A": {"times": 1.03}}}
    spec = spec_of("Y,2002-09,0.5,x", scenarios=scenarios, baseline="market")
    as_scenario = macroml.scenario(spec | {"baseline": None, "judgement": None}, "market", jobs=1)

    table = forecasts(spec)["forecast"]
    others = macroml.scenario(spec, jobs=1).query("model == 'Headline'").set_index("scenario")
    parts = macroml.explain(spec, headline=True, horizons=3, jobs=1).set_index("part")["contribution"]

    np.testing.assert_allclose(table["Unconditional"], table["AR"])
    np.testing.assert_allclose(table["Models"], as_scenario.query("model == 'Headline'")["forecast"])
    np.testing.assert_allclose(table["Headline"] - table["Models"], [0, 0, 0.5], atol=1e-9)
    assert table["Models"][3] > table["AR"][3] + 1
    assert set(others.index) == {"same", "higher"}
    np.testing.assert_allclose(others.loc["same", "forecast"], table["Headline"])
    np.testing.assert_allclose(others.loc["higher", "baseline"], table["Headline"])
    assert parts["judgement"] == pytest.approx(0.5)
    assert parts["baseline"] == pytest.approx(table["Models"][3] - table["AR"][3])
    assert parts.sum() == pytest.approx(table["Headline"][3])


def test_a_target_that_the_baseline_states_is_on_its_path(frame):
    path = dearer(frame)
    scenarios = {"market": path, "higher": {"A": {"times": 1.1}}}
    spec = spec_of(targets={"A": {"aggregate": "level"}}, scenarios=scenarios, baseline="market")
    table = macroml.scenario(spec, jobs=1).query("model == 'Headline'")
    np.testing.assert_allclose(table["baseline"], list(path["A"].values()))
    np.testing.assert_allclose(table["forecast"], 1.1 * table["baseline"])


def test_a_scenario_is_one_path_for_targets_with_their_own_models_and_origins(frame):
    write_data(frame.assign(U=frame["U"][:-1]))
    scenarios = {"up": {"A": {"times": 1.1}}, "flat": {"A": {"times": 1}}}
    spec = spec_of(targets=["Y", "U"], scenarios=scenarios, judgement=None, **WITH_BVAR)

    table = macroml.scenario(spec, backtest=False, jobs=1)
    of_one_target = macroml.scenario(spec, targets="U", backtest=False, jobs=1)

    in_words = table.attrs["assumptions"]
    assert "A is then" in in_words["Y"]["up"]
    assert in_words["Y"] == in_words["U"] == of_one_target.attrs["assumptions"]["U"]
    np.testing.assert_allclose(table.query("scenario == 'flat'")["effect"], 0, atol=1e-9)


@pytest.mark.parametrize(("target", "measure"), [(YOY, "forecast"), ({"scale": 100}, "level")])
def test_news_leads_from_what_was_published_to_todays_headline(frame, target, measure):
    overlaid = {"targets": {"Y": target}, "scenarios": {"market": dearer(frame)}, "baseline": "market"}
    write_data(frame[:-1])
    folder = macroml.publish(spec_of("Y,2002-07,0.5,Tax", "Y,2002-08,0.5,Tax", **overlaid), jobs=1)
    published = pd.read_csv(folder / "forecasts.csv").query("headline")[measure]
    write_data(frame)

    for changes in ({}, {"baseline": None, "judgement": None}):
        spec = spec_of("Y,2002-08,0.2,Smaller", **overlaid) | changes
        today = macroml.forecast(spec, headline=True, jobs=1)[measure]
        news = macroml.news(spec, headline=True, jobs=1)

        by_part = news.set_index("part")["contribution"]
        np.testing.assert_allclose(by_part["before"], published[1:])
        np.testing.assert_allclose(news.groupby("date")["contribution"].sum(), today[:2])
        assert {"baseline", "judgement"} <= set(by_part.index)
        assert set(by_part.index).isdisjoint(["spec", "recomputation"])
        if measure == "forecast":
            np.testing.assert_allclose(by_part["judgement"], [-0.5, -0.5 if changes else -0.3])


def test_a_round_keeps_the_entries_and_an_edit_is_a_change():
    first = macroml.publish(spec_of("Y,2002-07,0.5,=Tax"), jobs=1)
    again = macroml.publish(spec_of("y,July 2002,0.50,=Tax"), jobs=1)
    reworded = macroml.publish(spec_of("Y,2002-07,0.5,Duty"), jobs=1)

    (kept,) = json.loads((first / "round.json").read_text())["judgement"]
    (shown,) = pd.read_csv(first / "judgement.csv").itertuples()
    assert again == first != reworded
    assert kept == {"target": "Y", "date": "2002-07", "plus": 0.5, "value": None, "reason": "=Tax"}
    assert shown.reason == "'=Tax"
    assert shown.headline - shown.models == pytest.approx(0.5)


def test_rounds_of_both_formats_are_one_record_that_says_whether_judgement_helped(frame):
    shutil.copytree(FIXTURES / "rounds-1", ROUNDS)
    shutil.copytree(FIXTURES / "rounds-2", ROUNDS, dirs_exist_ok=True)

    scores = cli_csv("table", ROUNDS, "--format", "csv")
    said = macroml.load(ROUNDS).forecasts.query("horizon == 1").pivot(index="date", columns="model", values="forecast")

    np.testing.assert_allclose(scores["rmse"], pd.read_csv(FIXTURES / "rounds-2/scores.csv")["rmse"])
    np.testing.assert_allclose((said["Headline"] - said["Models"])[:3], [0, 0, 0.5], atol=1e-9)
    outcome = 100 * (frame["Y"]["2002-06"] / frame["Y"]["2001-06"] - 1)
    with_it, without = abs(outcome - said.loc["2002-06", ["Headline", "Models"]])
    assert f"RMSE was {with_it:.3g} with it and {without:.3g} without" in cli("table", ROUNDS).stderr


def test_the_keys_are_checked():
    with pytest.raises(InputError, match="unknown scenario 'markt'"):
        macroml.plan(spec_of(scenarios={"market": {"A": {"times": 1}}}, baseline="markt"))
    with pytest.raises(InputError, match="Models is the name of the headline"):
        macroml.plan(spec_of(models=[{"model": "AR", "name": "models"}]))


@pytest.mark.parametrize(("times", "is_unusual"), [(1.001, False), (1.5, True)])
def test_an_unusual_baseline_gets_a_warning_wherever_it_is_published(caplog, monkeypatch, times, is_unusual):
    pages = []
    monkeypatch.setattr("macroml.report.outlook_page.write_outlook_page", lambda *arguments: pages.extend(arguments))
    spec = spec_of(scenarios={"market": {"A": {"times": times}}}, baseline="market", **WITH_BVAR)
    warning = "the baseline market is an unusual path, p < 0.001"

    for command in (macroml.forecast, macroml.publish):
        caplog.clear()
        command(spec, jobs=1)
        assert caplog.text.count(warning) == is_unusual

    assert (warning in str(pages[0].remarks)) == is_unusual
