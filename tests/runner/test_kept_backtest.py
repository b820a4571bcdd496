"""`forecast --keep-backtest`: a revision does not recompute the backtest, and a plain run never notices."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from support import (
    cli,
    cli_csv,
    country_panel,
    fits_done,
    mixed_frame,
    nowcast_spec,
    small_spec,
    write_data,
    write_spec,
)

import macroml
from macroml.store.stored import StoredRun

pytestmark = pytest.mark.usefixtures("no_fan_chart")

KEYS = ["target", "horizon", "model", "features", "origin"]
KEPT = "the backtest was kept"
OPEN_ENDED = {"test_end": None}


def vintage(frame, rows):
    """The first rows, with an error in the earliest that is another in each vintage."""
    seen = frame[:rows].copy()
    seen.iloc[5:40] *= 1 + 0.01 * np.random.default_rng(rows).normal(size=seen.iloc[5:40].shape)
    seen.iloc[-3] *= 1.001
    return write_data(seen)


def keep(*arguments):
    return cli("forecast", "spec.yaml", "--out", "out", "--keep-backtest", *arguments).stderr


def stored(folder="out"):
    return StoredRun.open(Path(folder))


def exported(folder="out"):
    return cli_csv("export", folder).set_index(KEYS)


def test_each_round_adds_only_its_new_origins_and_scores_all_against_todays_outcomes(frame):
    write_spec(window=OPEN_ENDED)
    vintage(frame, 140)
    assert KEPT not in keep()
    before = exported()
    for rows in range(141, 145):
        vintage(frame, rows)
        assert f"{KEPT}: {len(before)} of its {len(before) + 4} forecasts" in keep()
        now = exported()
        pd.testing.assert_series_equal(now["forecast"][before.index], before["forecast"], check_exact=True)
        before = now
    cli("run", "spec.yaml", "--out", "fresh")
    fresh = exported("fresh")
    pd.testing.assert_series_equal(now["actual"], fresh["actual"], check_exact=True)
    assert (now["forecast"] == fresh["forecast"]).sum() == 4
    assert (stored().manifest.kept_backtest, stored().kept_count, stored().missing()) == (True, len(now) - 4, None)
    assert KEPT in cli("table", "out").stderr


def test_the_report_says_that_the_backtest_was_kept(frame):
    write_spec(window=OPEN_ENDED, horizons=[1], models=["AR"])
    for rows in (140, 141):
        vintage(frame, rows)
        keep()
    cli("report", "out")
    assert KEPT in Path("out/report.html").read_text(encoding="utf-8")


def test_a_plain_run_on_new_or_old_data_gives_what_a_fresh_folder_does(frame):
    models = ["AR", "EN", {"model": "RF", "trees": 8}]
    write_spec(window=OPEN_ENDED | {"refit_every": 3}, models=models)
    for rows in (139, 140, 141):
        vintage(frame, rows)
        keep()
    for rows in (141, 140):
        vintage(frame, rows)
        cli("run", "spec.yaml", "--out", "out")
        cli("run", "spec.yaml", "--out", f"fresh{rows}")
        pd.testing.assert_frame_equal(exported(), exported(f"fresh{rows}"), rtol=0, atol=1e-14)
        assert not stored().manifest.kept_backtest
        assert KEPT not in cli("table", "out").stderr
    vintage(frame, 139)
    assert fits_done("spec.yaml", "--out", "out") == 0


def test_the_newest_earlier_data_is_the_one_that_is_kept(frame):
    write_spec(window=OPEN_ENDED)
    for rows in (140, 141, 142, 141):
        vintage(frame, rows)
        cli("run", "spec.yaml", "--out", "out")
    last_run = exported()["forecast"]
    vintage(frame, 143)
    keep()
    pd.testing.assert_series_equal(exported()["forecast"][last_run.index], last_run, check_exact=True)


def test_a_new_contender_or_horizon_is_computed_and_then_kept_too(frame):
    write_spec(window=OPEN_ENDED, horizons=[1])
    vintage(frame, 140)
    keep()
    first = len(exported())
    write_spec(window=OPEN_ENDED, horizons=[1, 2], models=["AR", "FM", "Ridge"])
    vintage(frame, 141)
    keep()
    assert (stored().kept_count, stored().missing()) == (first, None)
    second = len(exported())
    vintage(frame, 142)
    keep()
    assert stored().kept_count == second


@pytest.mark.parametrize(
    "between",
    [["explain", "--headline"], ["importance"], ["forecast", "--no-backtest"]],
    ids=lambda command: command[0],
)
def test_other_commands_leave_a_kept_backtest_as_it_is(frame, between, monkeypatch):
    monkeypatch.setattr("macroml.report.reasons.write_waterfalls", lambda *arguments: "no chart")
    models = ["AR", {"model": "RF", "trees": 4}]
    weighted = {"evaluation": {"combinations": ["inverse_mse"]}, "headline": "Comb-inverse-MSE"}
    write_spec(window=OPEN_ENDED, horizons=[1], models=models, **weighted)
    command, *options = between
    vintage(frame, 140)
    cli("run", "spec.yaml", "--out", "out")
    first = stored().forecasts()
    vintage(frame, 141)
    keep()
    cli(command, "spec.yaml", "--out", "out", *options)
    assert (stored().kept_count, stored().missing()) == (len(first), None)
    vintage(frame, 142)
    cli(command, "spec.yaml", "--out", "out", *options)
    keep()
    assert (stored().kept_count, stored().missing()) == (len(first) + 2, None)


@pytest.mark.parametrize(
    "change",
    [
        {"lags": 2},
        {"data": {"source": "data.csv", "codes": {"A": 2}}},
        {"data": {"source": "data.csv", "skip_columns": ["E"]}},
    ],
)
def test_a_changed_setting_keeps_nothing(frame, change):
    write_spec(window=OPEN_ENDED)
    vintage(frame, 140)
    keep()
    write_spec(window=OPEN_ENDED, **change)
    vintage(frame, 141)
    assert KEPT not in keep()
    assert (stored().kept_count, stored().missing()) == (0, None)


def test_the_data_may_come_under_another_name_and_a_deleted_record_is_computed_anew(frame):
    write_spec(window=OPEN_ENDED)
    vintage(frame, 140)
    keep()
    shutil.move(vintage(frame, 141), "later.csv")
    assert KEPT in keep("--data", "later.csv")
    shutil.rmtree("out/actuals")
    vintage(frame, 142)
    assert KEPT not in keep()
    assert stored().missing() is None


def test_a_backtest_with_the_default_test_start_is_kept(frame):
    window = OPEN_ENDED | {"test_start": None, "retune_every": 24}
    write_spec(window=window, horizons=[1], models=["AR", "EN"])
    vintage(frame, 143)
    keep()
    start = macroml.load("out").forecasts["date"].min()
    frame_with_more = pd.concat([frame, frame[-20:].shift(20, "M")])
    vintage(frame_with_more, 165)
    cli("forecast", "spec.yaml", "--out", "out", "--no-backtest")
    keep()
    assert stored().kept_count == 2 * len(pd.period_range(start, frame.index[142]))


def test_each_day_of_a_nowcast_is_kept_from_its_last_round():
    Path("spec.yaml").write_text(yaml.safe_dump(nowcast_spec()))
    delays = {"U": 0, "A": 2}
    sizes = []
    for rows in range(316, 322):
        seen = mixed_frame()[:rows]
        seen.iloc[5:40] *= 1 + 1e-5 * rows
        for column, name in enumerate(seen.columns):
            seen.iloc[rows - delays.get(name, 1) :, column] = np.nan
        write_data(seen)
        keep()
        sizes.append(len(stored().forecasts()))
        assert stored().kept_count == [0, *sizes][-2]
    one_day = sizes[0]
    assert np.diff(sizes).tolist() == [one_day, one_day, 2, 2, 2]


def test_each_run_of_each_keeps_its_own_backtest():
    targets = {"cpi": {"series": "<country>_cpi", "transform": "log_diff"}}
    spec = small_spec(each={"country": ["US", "UK"]}, targets=targets, models=["AR"], window=OPEN_ENDED)
    table = country_panel(("US", "UK"))
    table.to_csv("data.csv", index=False)
    macroml.forecast(spec, out="out", keep_backtest=True, jobs=1)
    table.loc[10, "cpi"] += 1
    table.to_csv("data.csv", index=False)
    macroml.forecast(spec, out="out", keep_backtest=True, jobs=1)
    assert stored("out/US").kept_count == len(stored("out/US").forecasts()) > 0
    assert stored("out/UK").kept_count == 0


@pytest.mark.parametrize("transform", ["level", "diff", "log"])
def test_a_backtest_on_another_base_is_not_kept(frame, transform):
    write_spec(window=OPEN_ENDED, targets={"Y": {"transform": transform}})
    write_data(frame[:-1])
    keep()
    write_data(frame.assign(Y=0.8 * frame["Y"]))

    notices = keep()
    cli("forecast", "spec.yaml", "--out", "fresh")

    assert "Y has a new base year or unit" in notices
    pd.testing.assert_frame_equal(exported(), exported("fresh"))


def test_a_backtest_of_growth_is_kept_across_a_new_base(frame):
    write_spec(window=OPEN_ENDED)
    write_data(frame[:-1])
    keep()
    write_data(frame.assign(Y=0.8 * frame["Y"]))

    assert KEPT in keep()


def test_a_backtest_of_levels_is_kept_across_a_revision(frame):
    write_spec(window=OPEN_ENDED, targets={"Y": {"transform": "level"}})
    vintage(frame, 148)
    keep()
    vintage(frame, 149)

    assert KEPT in keep()


def test_another_spec_on_the_old_base_does_not_vouch_for_it(frame):
    in_levels = {"Y": {"transform": "level"}}
    write_data(frame[:-1])
    for targets in (in_levels, ["U"]):
        write_spec(window=OPEN_ENDED, targets=targets)
        keep()
    write_spec(window=OPEN_ENDED, targets=in_levels)
    write_data(frame.assign(Y=0.8 * frame["Y"]))

    assert KEPT not in keep()
