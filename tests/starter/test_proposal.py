"""The specs that `init` proposes."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from support import (
    cli,
    cli_csv,
    load_experiment,
    mixed_frame,
    simulated_frame,
)

import macroml
from macroml.study.preparation import prepare_study


def proposed(*files):
    return yaml.safe_load(cli("init", *files, "--out", "spec.yaml").stdout)


def proposed_study(*arguments):
    proposed(*arguments)
    return prepare_study(load_experiment("spec.yaml"))


def outlook_of(frame):
    """The headline by date that `init` and `forecast` alone give."""
    frame.to_csv("data.csv")
    proposed("data.csv")
    return macroml.forecast("spec.yaml", headline=True, jobs=1).set_index("date")


def as_published(frame, month, delays):
    frame = frame[:month].copy()
    for name in frame:
        frame.loc[frame.index > pd.Period(month) - delays.get(name, delays["default"]), name] = np.nan
    return frame


def test_init_and_data_show_read_the_edge_of_two_files():
    frame = as_published(mixed_frame(), "2005-07", {"default": 1, "U": 0, "A": 2})
    frame[["Y"]].dropna().set_axis(frame["Y"].dropna().index.asfreq("Q")).to_csv("gdp.csv")
    frame[["U", "A", "B"]].to_csv("months.csv")
    shown = [line.split() for line in cli("data", "show", "gdp.csv", "months.csv").stdout.splitlines()]
    assert ["Y", "quarterly", "1980Q1", "2005Q2", "0", "to", "1"] in [line[:7] for line in shown]
    spec = yaml.safe_load(cli("init", "gdp.csv", "months.csv").stdout)
    assert spec["data"]["delays"] == "auto"
    auto = cli_csv("forecast", "gdp.yaml", "--model", "AR", "--horizon", "1", "--format", "csv")
    spec = proposed("gdp.csv", "months.csv", "--set", "delays={default: 1, U: 0, A: 2}")
    assert spec["as_of"] == [1, 2, 3]
    given = cli_csv("forecast", "spec.yaml", "--model", "AR", "--horizon", "1", "--format", "csv")
    pd.testing.assert_frame_equal(given, auto)
    pd.testing.assert_frame_equal(macroml.read(["gdp.csv", "months.csv"]), frame[["Y", "U", "A", "B"]])


def test_init_writes_only_what_the_defaults_lack(frame):
    frame[["Y"]].to_csv("prices.csv")
    frame[["U", "B"]].to_csv("jobs.csv")
    spec = proposed("prices.csv", "jobs.csv", "--target", "u", "--target", "Y", "--horizon", "1-3")
    data = {"source": "prices.csv", "join": ["jobs.csv"]}
    assert spec == {"name": "spec", "data": data, "targets": {"U": {}, "Y": {}}, "horizons": "1-3"}


def test_targets_and_horizons_may_be_listed_with_commas(frame):
    frame.rename(columns={"A": "Sales, total"}).to_csv("data.csv")
    spec = proposed("data.csv", "--target", "Y,U", "--target", "Sales, total", "--horizon", "12,1-2")
    assert (list(spec["targets"]), spec["horizons"]) == (["Y", "U", "Sales, total"], [1, 2, 12])


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["--target", "YY"], "--target"),
        (["--target", "Y,U"], "Y is quarterly, U is monthly"),
        (["--horizon", "0"], "horizons"),
        (["--horizon", "200"], "too few training rows"),
    ],
)
def test_a_question_that_the_data_cannot_answer_writes_nothing(options, said):
    mixed_frame().to_csv("data.csv")
    assert said in cli("init", "data.csv", *options, status=2).stderr
    assert not Path("data.yaml").exists()


def test_without_a_target_init_says_how_to_choose(frame):
    frame.rename(columns={"B": "UNRATE"}).to_csv("data.csv")
    assert "chose UNRATE, Y, U; name your own with --target" in cli("init", "data.csv").stderr


def test_a_ragged_file_gets_delays_but_a_series_that_has_ended_gets_none(frame):
    as_published(frame, "2001-06", {"default": 0, "U": 1, "A": 30}).to_csv("data.csv")
    assert proposed("data.csv")["data"]["delays"] == {"default": 0, "U": 1}
    Path("spec.yaml").unlink()
    assert "delays" not in proposed("data.csv", "--target", "A")["data"]


def growing(names, last, freq, rows):
    """Series that grow steadily, with noise."""
    growth = np.random.default_rng(0).normal(0.01, 0.005, (rows, len(names)))
    dates = pd.period_range(end=last, periods=rows, freq=freq, name="date")
    return pd.DataFrame(100 * np.exp(growth.cumsum(axis=0)), dates, names)


@pytest.mark.parametrize(
    ("last", "freq", "rows", "horizons"),
    [
        ("2019-03", "M", 300, "1-21"),
        ("2019-12", "M", 300, "1-12"),
        ("2019Q1", "Q", 120, "1-7"),
        ("2019", "Y", 60, [1]),
        ("2019-01", "M", 100, "1-12"),  # too few rows to test 23
        ("2019Q4", "Q", 80, "1-4"),
        ("2019-03", "M", 40, "1-6"),
    ],
)
def test_the_horizons_reach_the_end_of_next_year_if_the_sample_bears_it(last, freq, rows, horizons):
    growing(["Y"], last, freq, rows).to_csv("data.csv")
    assert proposed("data.csv")["horizons"] == horizons
    assert prepare_study(load_experiment("spec.yaml")).cells


def test_targets_are_the_figures_that_are_published():
    frame = growing(["GDP", "CPI"], "2019Q4", "Q", 160)
    frame["RATE"] = np.random.default_rng(1).normal(0, 1, len(frame)).cumsum()
    frame.to_csv("data.csv")
    targets = proposed_study("data.csv").targets
    assert [target.aggregate for target in targets.values()] == ["yoy", "yoy", "level"]
    assert '"GDP": {}  # % change on a year earlier' in Path("spec.yaml").read_text()


def test_a_long_race_gets_spaced_refits():
    growing([f"S{number}" for number in range(12)], "2019-03", "M", 600).to_csv("data.csv")
    assert proposed("data.csv")["window"] == {"refit_every": 12}


def test_a_nowcast_is_of_growth_on_the_quarter_unless_it_is_of_prices():
    growing(["GDP", "DEFLATOR"], "2019Q2", "Q", 120).to_csv("gdp.csv")
    growing([f"S{number}" for number in range(12)], "2019-08", "M", 362).to_csv("months.csv")
    spec = proposed("gdp.csv", "months.csv", "--target", "GDP,DEFLATOR")
    on_the_quarter = {"transform": "log_diff", "scale": 100, "aggregate": "point", "percent": True}
    assert spec["targets"] == {"GDP": on_the_quarter, "DEFLATOR": {}}
    assert spec["horizons"] == "1-6"


def test_late_details_do_not_shorten_the_target():
    frame = growing(["TOTAL", *"ABCDEFGHI"], "2019Q4", "Q", 200)
    frame.iloc[:130, 1:] = np.nan
    frame.to_csv("data.csv")
    study = proposed_study("data.csv")
    assert (list(study.targets), study.label(study.schedule.sample.start)) == (["TOTAL"], "1970Q3")
    assert study.experiment.spec.horizons == (1, 2, 3, 4)


def test_the_sample_starts_with_a_late_target():
    frame = growing(["OLD", "NEW"], "2019Q4", "Q", 200)
    frame.iloc[:80, 1] = np.nan
    frame.to_csv("data.csv")
    assert proposed("data.csv", "--target", "NEW")["data"]["start"] == "1990Q3"


def test_a_series_from_small_beginnings_goes_on_growing():
    growth = np.random.default_rng(0).normal(0.06, 0.02, 120)
    frame = pd.DataFrame({"SPENDING": 0.3 * np.exp(growth.cumsum())}, pd.period_range("1900", "2019", freq="Y"))
    assert outlook_of(frame)["forecast"].item() == pytest.approx(6.2, abs=1.5)


def test_25_annual_figures_get_a_forecast():
    assert outlook_of(growing(["OUTPUT"], "2025", "Y", 25))["forecast"].item() == pytest.approx(1, abs=0.5)


@pytest.mark.parametrize("years", [6, 15])
@pytest.mark.parametrize("season", [[1] * 11 + [1.6], range(1, 13)], ids=["bonus", "year to date"])
def test_a_season_is_forecast_and_is_not_taken_for_turmoil(years, season):
    frame = growing(["Y"], "2026-12", "M", 12 * years + 12).mul(np.tile(season, years + 1), axis=0)
    outlook = outlook_of(frame[:-12])
    np.testing.assert_allclose(outlook["level"], frame["Y"][-12:], rtol=0.06)
    assert "window.exclude" not in Path("results/spec/notes.txt").read_text()


def test_files_with_the_same_names_get_prefixes():
    paths = ["uk.csv", "a/euro area.csv", "b/euro area.csv"]
    for seed, path in enumerate(paths):
        Path(path).parent.mkdir(exist_ok=True)
        simulated_frame(seed=seed)[["Y", "U"]].to_csv(path)
    spec = proposed(*paths)
    assert [entry["prefix"] for entry in spec["data"]["join"]] == ["euro_area_", "euro_area2_"]
    assert "# uk.csv and a/euro area.csv both have Y, U" in Path("spec.yaml").read_text()
    assert prepare_study(load_experiment("spec.yaml")).cells
    shown = cli("data", "show", *paths)
    assert "euro_area2_U" in shown.stdout
    assert "`prefix` euro_area_" in shown.stderr


@pytest.mark.parametrize("files", [("months.csv", "quarters.csv"), ("quarters.csv", "months.csv")])
def test_a_fred_series_is_kept_at_its_higher_frequency(files):
    growing(["GDPC1", "INDPRO"], "2019Q2", "Q", 120).assign(note="final").to_csv("quarters.csv")
    growing(["INDPRO", "PAYEMS"], "2019-08", "M", 362).to_csv("months.csv")
    data = proposed(*files)["data"]
    quarterly = data if files[0] == "quarters.csv" else data["join"][0]
    assert "INDPRO" in quarterly["skip_columns"]
    assert list(prepare_study(load_experiment("spec.yaml")).targets) == ["GDPC1"]


def test_a_shared_name_that_is_not_freds_is_never_dropped():
    growing(["GDP", "value"], "2019Q2", "Q", 120).to_csv("quarters.csv")
    growing(["value", "PMI"], "2019-08", "M", 362).to_csv("months.csv")
    assert proposed("quarters.csv", "months.csv")["data"]["join"] == [{"source": "months.csv", "prefix": "months_"}]


def test_fred_md_and_fred_qd_give_a_nowcast_of_gdp(fred):
    spec = proposed("fred-qd", "fred-md")
    assert "UNRATE" in spec["data"]["skip_columns"]
    assert list(load_experiment("spec.yaml").spec.targets) == ["GDPC1"]


def test_init_says_that_a_key_of_the_race_is_not_for_it_to_set(frame):
    frame.to_csv("data.csv")
    refused = cli("init", "data.csv", "--set", "window.refit_every=12", status=2)
    assert "Edit window in the spec" in refused.stderr


def test_a_constant_column_is_not_proposed_as_a_target(frame):
    frame[["Y", "A"]].assign(BASE=100.0).to_csv("data.csv")
    assert set(proposed("data.csv")["targets"]) == {"Y", "A"}


def test_a_dummy_is_a_target_only_when_there_is_nothing_else(frame):
    frame = frame[["Y"]].assign(DECEMBER=(frame.index.month == 12).astype(int), TAX=0.0)
    frame.iloc[[20, 70, 120], -1] = [1.0, 2.5, -0.5]
    frame.to_csv("all.csv")
    frame[["DECEMBER"]].to_csv("dummy.csv")
    assert list(proposed("all.csv")["targets"]) == ["Y"]
    Path("spec.yaml").unlink()
    assert list(proposed("dummy.csv")["targets"]) == ["DECEMBER"]


def test_zeros_in_the_pandemic_do_not_cost_the_logs():
    visitors = growing(["VISITORS"], "2025-12", "M", 216)
    visitors.loc["2020-04":"2020-06"] = 0
    assert outlook_of(visitors)["forecast"].iloc[-1] == pytest.approx(12.7, abs=3)
