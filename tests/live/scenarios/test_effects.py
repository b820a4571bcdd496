"""`macroml scenario`, from the spec to the table."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support import cli, cli_csv, country_panel, mixed_frame, nowcast_spec, refusal, small_spec, write_data, write_spec

import macroml
from macroml.errors import InputError, RunError
from macroml.report.scenarios import scenario_tables

BVAR = {"model": "BVAR", "features": ["few"], "draws": 40}
DFM = {"model": "DFM", "features": ["few"], "iterations": 10, "factors": 1}
FEW = {"few": {"series": ["A", "U", "P", "C"], "blocks": "X"}}
WINDOW = {"test_start": "2000-01", "test_end": None, "refit_every": 12}


def spec_with(scenarios, **changes):
    spec = small_spec(models=["AR", BVAR, DFM], feature_sets=FEW, horizons="1-4", window=WINDOW)
    return spec | {"scenarios": scenarios} | changes


def under(paths, **changes):
    """The two models' rows, without a backtest."""
    return macroml.scenario(spec_with({"it": paths}, **changes), models=["BVAR", "DFM"], jobs=1)


@pytest.fixture(autouse=True)
def data(frame):
    write_data(frame)


def test_the_command_prints_the_contract_and_draws_a_chart():
    path = write_spec(**spec_with({"up": {"A": {"times": 1.05}}, "down": {"u": {"plus": -2}}}))
    table = cli_csv("scenario", path, "down", "--format", "csv")
    bands = "lower_68,upper_68,lower_90,upper_90"
    assert (
        ",".join(table)
        == f"scenario,target,horizon,model,features,origin,date,baseline,forecast,effect,{bands},p_value"
    )
    assert set(table["scenario"]) == {"down"}
    assert list(table["model"][:3]) == ["Headline", "BVAR", "DFM"]
    text = " ".join(cli("scenario", path).stdout.split())
    assert "Y under up: A at 1.05 times the model's own path from 2002-07 to 2002-10" in text
    assert "It is not the effect of a policy" in text
    assert Path("results/race/figures/scenarios.png").is_file()


@pytest.mark.parametrize("percent", [False, True])
def test_the_headline_moves_by_the_mean_effect(no_charts, percent):
    targets = {"Y": {"scale": 100, "aggregate": "yoy", "percent": percent}}
    spec = spec_with({"up": {"A": {"times": 1.05}}}, targets=targets)
    table = macroml.scenario(spec, jobs=1).set_index(["model", "horizon"])
    plain = pd.concat([macroml.forecast(spec, jobs=1), macroml.forecast(spec, jobs=1, headline=True)])
    plain = plain.set_index(["model", "horizon"]).loc[table.index]
    np.testing.assert_allclose(table["baseline"], plain["forecast"])
    np.testing.assert_allclose(table["effect"], table["forecast"] - table["baseline"])

    def in_logs(values):
        return 100 * np.log1p(values / 100) if percent else values

    effects = in_logs(table["forecast"]) - in_logs(table["baseline"])
    assert (effects["BVAR"].loc[2:] > 0.5).all()  # A leads Y by a month
    np.testing.assert_allclose(effects["Headline"], (effects["BVAR"] + effects["DFM"]) / 2)
    moved_band = in_logs(table["upper_90"]) - in_logs(plain["upper_90"])
    np.testing.assert_allclose(moved_band["Headline"], effects["Headline"])


def test_a_headline_that_takes_scenarios_is_listed_once(no_charts):
    table = macroml.scenario(spec_with({"up": {"A": {"times": 1.05}}}, headline="DFM"), jobs=1, backtest=False)
    assert table["model"].value_counts().to_dict() == {"BVAR": 4, "DFM": 4}


def test_the_models_own_path_has_no_effect_and_narrows_the_bands(no_charts):
    table = under({"A": {"times": 1}, "U": {"plus": 0}, "P": {"times": 1}, "C": {"plus": 0}})
    np.testing.assert_allclose(table["effect"], 0, atol=1e-10)
    np.testing.assert_allclose(table["p_value"], 1)
    plain = macroml.forecast(spec_with({}), jobs=1, backtest=False).merge(table, on=["model", "horizon"])
    of_dfm = plain[plain["model"] == "DFM"]
    assert (of_dfm["upper_90_y"] < of_dfm["upper_90_x"]).all()


@settings(max_examples=8, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    transform=st.sampled_from(["level", "diff", "log", "log_diff", "log_diff2"]),
    delays=st.sampled_from([None, {"default": 1, "U": 0, "A": 2}]),
    step=st.integers(1, 3),
)
def test_a_path_of_the_target_itself_is_its_forecast(no_charts, frame, transform, delays, step):
    path = [*frame["Y"].iloc[-1] * np.array([1.01, 1.03, 1.02])]
    data = {"source": "data.csv", "delays": delays}
    targets = {"Y": {"transform": transform, "aggregate": "point", "scale": 7}}
    table = under({"Y": path, "A": {"times": 1.02}}, data=data, targets=targets, horizons=[step])
    levels = pd.Series([*frame["Y"][-2:], *path])
    g = np.log(levels) if transform.startswith("log") else levels
    for _ in range(transform.count("diff") + transform.endswith("2")):
        g = g.diff()
    np.testing.assert_allclose(table["forecast"], 7 * g[1 + step], rtol=1e-6)
    np.testing.assert_allclose(table["lower_90"], table["upper_90"], atol=1e-3 * abs(7 * g[1 + step]) + 1e-4)


def test_a_file_gives_what_a_list_gives(no_charts, caplog):
    Path("path.csv").write_text("date,U,A\n2002-06-01,1,\n2002-07-01,3.5,\n2002-08-01,,\n2002-10-01,4,90\n")
    from_list = under({"U": [3.5, None, None, 4], "A": [None, None, None, 90]})
    pd.testing.assert_frame_equal(under("path.csv"), from_list)
    assert "1 values are of published periods" in caplog.text
    Path("path.csv").write_text("date,U\n2002-09,3.5\n")
    pd.testing.assert_frame_equal(under("path.csv"), under({"U": [None, None, 3.5]}))


def test_the_horizons_that_are_shown_do_not_change_the_scenario(no_charts):
    spec = spec_with({"up": {"A": {"times": 1.05}}})
    whole = macroml.scenario(spec, models="BVAR", jobs=1)
    first = macroml.scenario(spec, models="BVAR", horizons=1, jobs=1)
    pd.testing.assert_frame_equal(first, whole[:1])


def test_a_list_starts_after_the_last_published_value(no_charts, frame, caplog):
    frame.loc["2002-06", ["Y", "A"]] = np.nan  # so the origin is 2002-05, and U has a month more
    frame.loc["2002-05", "A"] = np.nan
    write_data(frame)
    table = under({"U": [3.5], "A": [90, 91]})
    said = table.attrs["assumptions"]["Y"]["it"]
    assert said.startswith(f"U at {frame['U'].iloc[-1]:g} in 2002-06, 3.5 in 2002-07, after")
    assert "; A at 90 in 2002-05, 91 in 2002-06, after" in said
    assert "the baseline does not use U in 2002-06" in caplog.text


def test_a_monthly_path_moves_a_quarterly_nowcast(no_charts):
    frame = mixed_frame()[:"2006-08"]
    frame.loc["2006-08", ["A", "B", "D", "E"]] = np.nan
    frame.loc["2006-07", "A"] = np.nan
    write_data(frame)
    last = frame["A"].dropna().iloc[-1]
    scenarios = {
        "boom": {"A": [last * 1.03, last * 1.06, last * 1.09]},
        "bust": {"A": [last * 0.97, None, last * 0.91]},
    }
    sets = {"few": {"series": ["A", "U"], "blocks": "X"}}
    spec = nowcast_spec(models=[BVAR, DFM], feature_sets=sets, scenarios=scenarios)
    table = macroml.scenario(spec, models=["BVAR", "DFM"], jobs=1)
    assert "in 2006-09, after" in table.attrs["assumptions"]["Y"]["bust"]
    assert list(np.sign(table["effect"])) == [1, 1, -1, -1]
    assert set(table["as_of"]) == {2}


def test_each_country_has_its_own_scenario(no_charts):
    country_panel(("US", "UK")).to_csv("long.csv", index=False)
    spec = {
        "each": {"country": ["US", "UK"]},
        "data": "long.csv",
        "targets": {"CPI": {"series": "<country>_cpi", "transform": "log_diff"}},
        "predictors": ["<country>_*"],
        "lags": 2,
        "models": [{"model": "BVAR", "draws": 20}],
        "scenarios": {"up": {"<country>_unemp": {"plus": 1}}},
    }
    table = macroml.scenario(spec, models="BVAR", jobs=2)
    assert list(table["country"]) == ["US", "UK"]
    assert table["effect"].nunique() == 2
    assert len(macroml.plot(table).axes) == 2


def test_the_error_gives_the_lines_to_add(no_charts):
    scenarios = {"up": {"E": {"times": 1.1}}}
    assert "feature_sets:\n  few: {series: [A, C, P, U, Y, E], blocks: {X: {}}}" in refusal(
        "scenario", write_spec(**spec_with(scenarios))
    )
    assert not Path("results/race/forecasts").exists()


def test_a_model_that_lacks_the_series_is_left_out_aloud(no_charts, caplog):
    table = under({"E": {"times": 1.1}}, models=[BVAR, {"model": "DFM", "iterations": 3}])
    assert set(table["model"]) == {"DFM"}
    assert "BVAR/few for Y is left out of the scenario it, since its set lacks E" in caplog.text


@pytest.mark.parametrize(
    ("paths", "said"),
    [
        ({"A": 3}, "'3' is not a path"),
        ({"A": {"times": 1.1, "plus": 1}}, "a series needs one path"),
        ({"A": "futures.csv"}, "give the whole scenario a file"),
        ({"A": {"2002Q4": 5.5}}, "A is monthly, and this date is a longer period"),
        ({"A": {"2002-13": 5.5}}, "2002-13"),
        ({"A": {"2001-09": 5.5}}, "every period that it names is already published"),
        ("mixed.csv", r"^(?!.*data\.).*Mend the file"),
        ({"A": [None]}, "a series needs one path"),
        ({"A": {"time": 2}}, "Did you mean 'times'"),
        ({"A": {"times": -1}}, "greater than 0"),
        ({}, "it assumes nothing"),
        ({"OIL": {"plus": 1}}, "unknown series 'OIL'"),
        ({"A": [100, -1]}, "A in 2002-08 is -1, and its code takes logs"),
        ({"U": [1] * 121}, "more than 120 periods after the origin"),
        ({"U": [1], "u": [2]}, "gives U in 2002-07 twice"),
        ("absent.csv", "cannot read the data file"),
        ("quarters.csv", "U is monthly, and this date is a longer period"),
        ("past.csv", "every period that it names is already published"),
    ],
)
def test_a_bad_scenario_is_refused(paths, said):
    Path("quarters.csv").write_text("date,U\n2002Q3,1\n2002Q4,2\n")
    Path("mixed.csv").write_text("date;U\n2002-07;1,5\n2002-08;2.5\n")
    Path("past.csv").write_text("date,U\n2001-01,1\n2001-02,2\n")
    with pytest.raises(InputError, match=said) as refused:
        under(paths)
    assert "scenarios.it" in str(refused.value)


def test_a_path_in_other_units_is_doubted(no_charts, frame, caplog):
    last = frame["A"].iloc[-1]
    table = under({"A": [1.01 * last]}, models=[BVAR, DFM])
    assert f"after {last:g} in 2002-06. In BVAR" in table.attrs["assumptions"]["Y"]["it"]
    assert "further than it has ever moved" not in caplog.text
    under({"A": [1000 * last], "P": {"times": 30}})
    assert "moves A further than it has ever moved in a year" in caplog.text
    assert "a rise of 30% is `times: 1.3`" in caplog.text


def test_a_path_that_has_no_log_fails_aloud():
    with pytest.raises(RunError, match=r"the scenario takes A to -.*needs its log"):
        under({"A": {"plus": -1000}})


@pytest.mark.parametrize("model", [BVAR, DFM])
@pytest.mark.parametrize("excluded_lags", ["keep", "fill"])
def test_a_models_own_levels_have_no_effect_after_an_excluded_collapse(no_charts, frame, model, excluded_lags):
    frame.loc["1998-04":, "Y"] *= 0.7
    write_data(frame)
    window = WINDOW | {"exclude": ["1998-03", "1998-08"], "excluded_lags": excluded_lags}
    changes = {"window": window, "targets": {"Y": {"scale": 100, "aggregate": "point"}}}
    only = {"models": [model["model"]], "jobs": 1, "backtest": False}
    plain = macroml.forecast(spec_with({}, **changes), **only).query("model != 'AR'")
    table = macroml.scenario(spec_with({"same": {"Y": plain["level"].tolist()}}, **changes), **only)
    np.testing.assert_allclose(table.query("model != 'Headline'")["effect"], [0] * 4, atol=1e-6)


def test_a_headline_that_lacks_a_horizon_is_printed_at_those_that_it_has(frame, no_charts):
    staff = pd.concat([pd.DataFrame({"origin": frame.index, "horizon": h, "forecast": 0.001}) for h in (1, 3)])
    staff.to_csv("staff.csv", index=False)
    models = ["AR", BVAR, {"model": "Outside", "name": "Staff", "source": "staff.csv"}]
    path = write_spec(**spec_with({"up": {"A": {"times": 1.05}}}, models=models, headline="Staff"))
    text = cli("scenario", path).stdout
    assert "Staff, moved as in BVAR/few" in " ".join(text.split())
    assert [line[:7] for line in text.splitlines() if line.startswith("2002-")] == ["2002-07", "2002-09"]


def test_a_model_is_not_said_to_be_moved_by_one_that_merely_agrees(no_charts):
    twin = BVAR | {"name": "Twin", "features": ["more"]}
    sets = FEW | {"more": {"series": ["A", "U", "P"], "blocks": "X"}}
    spec = spec_with({"up": {"A": {"times": 1.05}}}, models=["AR", BVAR, twin], feature_sets=sets)
    table = macroml.scenario(spec, models=["BVAR", "Twin"], jobs=1).assign(effect=0.01)
    (printed,) = scenario_tables(table)
    assert "moved as in" not in printed.title
    assert printed.header[-1] == "effect in Twin/more"


@pytest.mark.parametrize("model", [BVAR, DFM])
def test_the_title_sets_the_assumed_value_beside_the_models_own(no_charts, model):
    changes = {"models": ["AR", model], "targets": {"Y": {"aggregate": "point"}}}
    only = {"models": model["model"], "jobs": 1}
    last = macroml.forecast(spec_with({}, **changes), **only).query("model != 'AR'").iloc[-1]
    (printed,) = scenario_tables(macroml.scenario(spec_with({"up": {"Y": {"times": 1.1}}}, **changes), **only))
    assumed, own = re.search(rf"Y is then (\S+) in {last['date']}, in place of (\S+)\. ", printed.title).groups()
    assert [float(assumed), float(own)] == pytest.approx([1.1 * last["level"], last["level"]], rel=1e-3)


def with_codes(**codes):
    return {"source": "data.csv", "codes": codes}


@pytest.mark.parametrize(
    ("second", "first"), [("log_diff2", "log_diff"), ("diff2", "diff"), ("growth_diff", "log_diff")]
)
def test_a_path_under_a_second_difference_has_the_effect_that_it_has_under_the_first(no_charts, second, first):
    paths = {"A": {"times": 1.05}}

    twice = under(paths, data=with_codes(A=second, P=first))
    once = under(paths, data=with_codes(A=first, P=first))

    np.testing.assert_allclose(twice["effect"], once["effect"], atol=0.2 * once["effect"].max())
    is_dfm = twice["model"] == "DFM"
    np.testing.assert_allclose(twice["effect"][is_dfm], once["effect"][is_dfm], rtol=1e-6)


def test_the_baseline_under_a_second_difference_is_the_forecast(no_charts):
    data = with_codes(A="log_diff2")
    plain = macroml.forecast(spec_with({}, data=data), models="DFM", jobs=1, backtest=False)

    table = under({"A": {"times": 1}}, data=data)

    np.testing.assert_allclose(table.query("model == 'DFM'")["forecast"], plain.query("model == 'DFM'")["forecast"])


def test_the_effect_on_a_target_in_second_differences_adds_up_to_that_in_first_differences(no_charts):
    def effects(transform):
        targets = {"Y": {"transform": transform, "aggregate": "point", "scale": 100}}
        table = under({"A": {"times": 1.05}}, targets=targets, data=with_codes(P="log_diff"))
        return table.pivot(index="horizon", columns="model", values="effect")

    np.testing.assert_allclose(effects("log_diff2").cumsum(), effects("log_diff"), atol=1e-8)


def test_values_by_date_keep_their_dates_as_the_data_grows(no_charts, caplog):
    by_date = under({"U": {"2002-06": 9, "2002-07": 1, "2002-08": None, "2002-09": 2}})

    pd.testing.assert_frame_equal(by_date, under({"U": [1, None, 2]}))
    assert "the scenario it: 1 values are of published periods" in caplog.text


def test_a_list_that_slides_from_one_round_to_the_next_is_named(no_charts, frame, caplog):
    scenarios = {"rise": {"U": [1, 2]}, "hold": {"U": [1, 1]}, "dated": {"U": {"2002-06": 1, "2002-07": 2}}}
    spec = spec_with(scenarios, models=["AR", BVAR], horizons="1-2", window=WINDOW | {"test_start": "2002-01"})

    macroml.publish(spec, data=frame[:-1], jobs=1)
    macroml.publish(spec, data=frame, jobs=1)

    assert re.findall(r"the scenario (\w+) has the list", caplog.text) == ["rise"]
