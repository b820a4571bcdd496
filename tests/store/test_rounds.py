"""Publishing rounds, reading them back, and scoring them as outcomes arrive."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from samples import joined_spec, write_both
from support import (
    ROOT,
    cli,
    cli_csv,
    country_panel,
    mixed_frame,
    nowcast_spec,
    refusal,
    small_spec,
    write_data,
    write_spec,
)

import macroml
from macroml.errors import InputError, RunError
from macroml.store.folder import Store
from macroml.store.rounds import method_of

ROUNDS = Path("results/race/rounds")
TARGETS = {"Y": {"aggregate": "yoy", "scale": 100, "percent": True}}
WINDOW = {"test_start": "1999-01", "test_end": None, "refit_every": 12}
FIXTURE = ROOT / "tests/fixtures/rounds-1"


def spec_of(**changes):
    return small_spec(targets=TARGETS, horizons="1-3", window=WINDOW) | changes


def publish(data, spec=None, **options):
    write_data(data)
    return macroml.publish(spec or spec_of(), jobs=1, **options)


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def names_in(folder):
    return sorted(path.name for path in folder.iterdir() if path.is_dir())


def test_a_round_keeps_the_forecasts_the_data_and_the_spec(no_charts, frame):
    folder = publish(frame, settings=["lags=2"])
    assert folder == ROUNDS / "001_2002-06"
    kept = pd.read_csv(folder / "forecasts.csv")
    headline = macroml.forecast(spec_of(lags=2), jobs=1, headline=True)
    np.testing.assert_allclose(
        kept[kept["headline"]][["forecast", "upper_90", "q95"]], headline[["forecast", "upper_90", "upper_90"]]
    )
    assert set(kept["model"]) == {"AR", "FM", "Headline"}
    assert yaml.safe_load((folder / "spec.yaml").read_text())["lags"] == 2
    np.testing.assert_allclose(macroml.read(folder / "data.parquet"), frame)


def test_a_repeat_of_the_last_round_adds_nothing(no_charts, frame, caplog):
    first = publish(frame)
    before = contents(first)
    write_data(frame, "renamed.csv")

    assert macroml.publish(spec_of(), data="renamed.csv", jobs=1) == first
    assert "already published as round 001_2002-06, so nothing was added" in caplog.text
    assert publish(frame, spec_of(headline="AR")).name == "002_2002-06"
    assert publish(frame, spec_of(headline="AR"), intervals=50).name == "003_2002-06"
    assert contents(first) == before


def test_a_model_that_has_changed_unseen_is_no_repeat(no_charts, frame):
    Path("own.py").write_text(
        "from pathlib import Path\n"
        "class Judged:\n"
        "    def fit(self, x, y): ...\n"
        "    def predict(self, x): return [float(Path('view.txt').read_text())] * len(x)\n"
    )
    spec = spec_of(models=["AR", {"model": "own.py:Judged"}], horizons=[1])
    names = []

    for view in ("0.2", "0.2", "0.3"):
        Path("view.txt").write_text(view)
        names.append(publish(frame, spec).name)

    assert names == ["001_2002-06", "001_2002-06", "002_2002-06"]


def test_a_correction_replaces_a_mistake_as_a_forecast_and_as_an_outcome(no_charts, frame):
    spec = spec_of(models=["AR"], horizons=[1])
    right = frame[:-1]
    mistyped = right.copy()
    mistyped.loc["2002-05", "Y"] *= 1.2
    for folder, files in {"clean": [right], "corrected": [mistyped, right, mistyped, right]}.items():
        for data in (frame[:-2], *files, frame):
            publish(data, spec, out=folder)

    corrected = macroml.load("corrected/rounds").forecasts

    assert len(names_in(Path("corrected/rounds"))) == 6
    pd.testing.assert_frame_equal(corrected, macroml.load("clean/rounds").forecasts)


def test_a_failed_model_or_a_full_disk_publishes_nothing(no_charts, frame, monkeypatch):
    Path("own.py").write_text(
        "class Broken:\n    def fit(self, x, y): raise OSError('no')\n    def predict(self, x): ...\n"
    )
    with pytest.raises(RunError, match="Nothing was published"):
        publish(frame, spec_of(models=["AR", {"model": "own.py:Broken"}]))

    def full_disk(*arguments):
        raise RunError("cannot write")

    monkeypatch.setattr("macroml.report.outlook_page.write_outlook_page", full_disk)
    with pytest.raises(RunError, match="cannot write"):
        publish(frame)
    assert names_in(ROUNDS) == []


def test_a_round_that_is_killed_midway_loses_nothing(no_charts, frame):
    first = publish(frame[:-1])
    before = contents(first)
    write_data(frame)
    script = (
        "import os, macroml, macroml.report.outlook_page as page\n"
        "page.write_outlook_page = lambda *arguments: os._exit(9)\n"
        f"macroml.publish({write_spec(**spec_of())!r}, jobs=1)"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, check=False).returncode == 9
    assert len(names_in(ROUNDS)) == 2
    assert len(macroml.load(ROUNDS).run.rounds) == 1
    assert publish(frame).name == "002_2002-06"
    assert names_in(ROUNDS) == ["001_2002-05", "002_2002-06"]
    assert contents(first) == before


def test_older_data_is_refused_until_the_newer_round_is_withdrawn(no_charts, frame):
    newer = publish(frame)
    with pytest.raises(InputError, match=r"the data to 2002-05 is older than that of round 1 \(2002-06\), for Y"):
        publish(frame[:-1])
    newer.rename("withdrawn")
    assert publish(frame[:-1]).name == "002_2002-05"


def test_an_earlier_rounds_data_is_older_data_too(no_charts, frame):
    publish(frame[:-1], spec_of(models=["AR"]))
    publish(frame, spec_of(models=["AR"], targets=["A"]))

    with pytest.raises(InputError, match="older than that of round 2"):
        publish(frame[:-1], spec_of(models=["AR"]))


def test_an_older_vintage_of_the_same_quarter_is_refused(no_charts):
    write_both()

    def publish_vintage(vintage):
        data = {"vintages": "output", "vintage": vintage}
        return macroml.publish({"data": data, "targets": ["Y"], "lags": 2, "models": ["AR"]}, out="out", jobs=1)

    publish_vintage("2005-09")

    with pytest.raises(InputError, match=r"vintage 2005-08 is older than that of round 1 \(2005-09\)"):
        publish_vintage("2005-08")
    assert publish_vintage("2005-10").name == "002_2005-10"


def test_an_earlier_day_of_a_partial_file_is_refused(no_charts, frame):
    days = pd.bdate_range("1990-01-01", "2002-07-31", name="date")
    fuel = pd.Series(np.random.default_rng(0).normal(size=len(days)), days, name="FUEL")
    daily = {"source": "daily.csv", "frequency": "monthly", "resample": "mean", "partial": True}
    data = {"source": "data.csv", "join": [daily], "delays": "auto", "codes": {"FUEL": 1}}

    def publish_on(day):
        fuel[:day].to_csv("daily.csv")
        return publish(frame, spec_of(models=["AR"], data=data))

    publish_on("2002-07-18")

    with pytest.raises(InputError, match="which had later figures for FUEL"):
        publish_on("2002-07-10")
    assert publish_on("2002-07-19").name == "002_2002-07"


@pytest.mark.parametrize("lost", ["round.json", "forecasts.parquet", "data.parquet"])
def test_a_damaged_round_is_named_and_its_number_is_not_given_out_again(no_charts, frame, caplog, lost):
    shutil.copytree(FIXTURE, ROUNDS)
    damaged = ROUNDS / "003_2002-05"
    (damaged / lost).unlink()

    assert f"{damaged / lost} is missing or damaged" in refusal("table", ROUNDS)
    with pytest.raises(InputError, match=f"003_2002-05.{lost} is missing or damaged"):
        publish(frame)
    damaged.rename("withdrawn")
    assert publish(frame).name == "004_2002-06"
    assert "there is no round 3" in cli("table", ROUNDS).stderr


def test_a_copy_of_a_round_is_not_scored_twice():
    shutil.copytree(FIXTURE, ROUNDS)
    expected = macroml.load(ROUNDS).forecasts

    shutil.copytree(ROUNDS / "002_2002-04", ROUNDS / "002_2002-04 copy")

    pd.testing.assert_frame_equal(macroml.load(ROUNDS).forecasts, expected)


def test_a_dropped_target_keeps_its_record(no_charts, frame, caplog):
    both = spec_of(targets=TARGETS | {"U": {"aggregate": "point"}}, models=["AR"])
    for data in (frame[:-3], frame[:-2]):
        publish(data, both)
    publish(frame, spec_of(targets={"U": {"aggregate": "point"}}, models=["AO"], horizons=[1]))

    scores = cli_csv("table", ROUNDS, "--target", "Y", "--benchmark", "AR", "--format", "csv")
    exported = cli_csv("export", ROUNDS).query("target == 'Y' and date == '2002-06'")
    page = Path(cli("report", ROUNDS).stdout.strip()).read_text(encoding="utf-8")

    assert list(scores.query("model == 'Headline'")["n"]) == [2, 2, 1]
    np.testing.assert_allclose(exported["actual"], 100 * (frame["Y"]["2002-06"] / frame["Y"]["2001-06"] - 1))
    assert "Y was last forecast in 002_2002-04" in page
    assert set(macroml.load(ROUNDS).table()["target"]) == {"U", "Y"}


@pytest.mark.parametrize("transform", ["level", "log", "diff", "log_diff"])
def test_an_outcome_is_put_on_the_base_of_its_forecast(no_charts, frame, transform):
    spec = spec_of(targets={"Y": {"transform": transform, "aggregate": "point"}}, models=["AR"], horizons=[1])
    for folder, base in {"steady": 1, "rebased": 1.25}.items():
        publish(frame[:-1], spec, out=folder)
        publish(frame.assign(Y=base * frame["Y"]), spec, out=folder)
    steady = macroml.load("steady/rounds")
    rebased = macroml.load("rebased/rounds")

    first_path, last_path, _ = rebased.plot("rounds").axes[0].lines

    np.testing.assert_allclose(rebased.table()["rmse"], steady.table()["rmse"])
    error = rebased.table()["rmse"].iloc[0] * (1 if "log" in transform else 1.25)
    assert abs(first_path.get_ydata()[1] - last_path.get_ydata()[0]) == pytest.approx(error)


def test_a_round_is_named_by_its_number_or_its_date(no_charts, frame, caplog):
    shutil.copytree(FIXTURE, ROUNDS)
    first = names_in(ROUNDS)[0]
    write_data(frame[:-2])
    for name in (1, "1", first[4:]):
        assert macroml.news(spec_of(), since=name, jobs=1, models="AR").attrs["since"]["Y"] == f"round 1 ({first[4:]})"
    for name in ("99", "1990-01"):
        with pytest.raises(InputError, match=f"The rounds are .*{first}"):
            macroml.news(spec_of(), since=name, jobs=1)


@pytest.mark.parametrize("command", ["publish", "forecast", "explain", "news"])
def test_a_command_holds_the_lock_until_its_last_step(no_charts, frame, monkeypatch, command):
    publish(frame[:-1])
    write_data(frame)
    refusals = []

    def run_meanwhile(*arguments):
        refusals.append(refusal("run", write_spec()))

    monkeypatch.setattr("macroml.store.notes._keep", run_meanwhile)
    getattr(macroml, command)(spec_of(), jobs=1, **({} if command == "publish" else {"models": "AR"}))

    assert "another run is writing" in refusals[0]


def test_two_cannot_publish_at_once(frame):
    with Store(ROUNDS).writing(), pytest.raises(InputError, match="another run is writing"):
        publish(frame)


def test_news_starts_from_what_was_published_and_keeps_a_changed_spec_apart(no_charts, frame, caplog):
    published = pd.read_csv(publish(frame[:-1]) / "forecasts.csv").query("headline")["forecast"][1:].to_numpy()
    write_data(frame)
    same = macroml.news(spec_of(), jobs=1)
    assert not {"spec", "recomputation"} & set(same["part"])
    assert "spec has changed" not in caplog.text

    changed_spec = spec_of(models=["AR", "AO"], lags=2)
    changed = macroml.news(changed_spec, since="001_2002-05", jobs=1, headline=True)
    assert "the spec has changed since round 1 (2002-05), in lags, models" in caplog.text
    for table in (same[same["model"] == "Headline"], changed):
        np.testing.assert_allclose(table["contribution"][table["kind"] == "before"], published)
    write_data(frame[:-1], "old.csv")
    on_old_data = macroml.forecast(changed_spec, data="old.csv", jobs=1, headline=True, backtest=False)["forecast"][1:]
    np.testing.assert_allclose(changed["contribution"][changed["part"] == "spec"], on_old_data - published, rtol=0.02)
    today = macroml.forecast(changed_spec, jobs=1, headline=True, backtest=False)["forecast"][:2]
    np.testing.assert_allclose(changed.groupby("date")["contribution"].sum(), today)


def test_a_round_of_mixed_files_or_of_vintages_is_made_again_exactly(no_charts):
    frame = mixed_frame()
    for month in ("2006-07", "2006-08"):
        write_data(frame.loc[:month, ["Y"]][:-1], "gdp.csv")
        write_data(frame.loc[:month, ["U", "A"]])
        data = {"source": "data.csv", "join": ["gdp.csv"], "delays": {"default": 0, "Y": 1}}
        folder = macroml.publish(nowcast_spec(data=data), jobs=1)
    write_both()
    for vintage in ("2005-05", "2005-06"):
        spec = joined_spec({"vintage": vintage}, window={"test_start": "2003Q4"}, models=["Ridge"], features=["X"])
        real_time = macroml.publish(spec, jobs=1, out="real-time")
    for each in (folder, real_time):
        news = pd.read_csv(each / "news.csv")
        assert "release" in set(news["kind"])
        assert not {"spec", "recomputation"} & set(news["part"])


def test_rounds_that_share_no_date_are_published_without_news(no_charts, frame, caplog):
    publish(frame[:-1], spec_of(horizons=[1]))
    assert not (publish(frame, spec_of(horizons=[1])) / "news.csv").exists()
    assert "the round is published without news" in caplog.text


def test_each_country_has_its_own_rounds(no_charts):
    spec = {
        "name": "race",
        "each": {"country": ["US", "UK"]},
        "data": "long.csv",
        "targets": {"CPI": {"series": "<country>_cpi", "transform": "log_diff"}},
        "predictors": ["<country>_*"],
        "horizons": "1-2",
        "models": ["AR"],
        "window": WINDOW,
    }
    panel = country_panel(("US", "UK"))
    panel[panel["date"] < "2002-06"].to_csv("long.csv", index=False)
    assert macroml.publish(spec, jobs=1)["UK"] == Path("results/race/UK/rounds/001_2002-05")
    panel.to_csv("long.csv", index=False)
    news = macroml.news(spec, jobs=1, headline=True)
    assert set(news["part"][news["kind"] == "release"]) == {"US_cpi", "UK_cpi"}
    assert "recomputation" not in set(news["part"])
    assert macroml.plot(news).axes


@pytest.mark.parametrize(("actuals", "revision"), [("first_release", 1), ("latest", 1.01)])
def test_rounds_are_scored_as_outcomes_arrive(no_charts, frame, caplog, actuals, revision):
    spec = spec_of(data={"source": "data.csv", "actuals": actuals}, headline="FM")
    folders = [publish(frame[:-3], spec)]
    said = cli("table", ROUNDS, status=2).stderr
    assert "no outcome has arrived yet" in said
    assert "Publish the next round" in said
    folders += [publish(frame[:-2], spec), publish(frame[:-1], spec)]
    revised = frame.copy()
    revised.loc["2002-04", "Y"] *= 1.01
    publish(revised, spec)

    said = np.array([pd.read_csv(folder / "forecasts.csv").query("headline")["forecast"].iloc[0] for folder in folders])
    levels = frame["Y"][-3:].to_numpy() * [revision, 1, 1]
    year_earlier = frame["Y"][-15:-12].to_numpy()
    outcomes = 100 * (levels / year_earlier - 1)
    scores = cli_csv("table", ROUNDS, "--format", "csv").set_index(["model", "horizon"])
    assert list(scores.loc["Headline", "n"]) == [3, 2, 1]
    assert scores.loc[("Headline", 1), "rmse"] == pytest.approx(np.sqrt(np.mean((said - outcomes) ** 2)))
    assert scores.loc[("FM", 1), "rmse"] == scores.loc[("Headline", 1), "rmse"]
    assert len(cli_csv("analyse", ROUNDS, "accuracy", "--format", "csv")) == 9


def test_what_the_track_record_leaves_out_is_said(no_charts, frame, caplog):
    publish(frame[:-2], spec_of(targets={"Y": {"aggregate": "point"}}))
    publish(frame[:-2], spec_of(models=["AR"]))
    publish(frame[:-2])
    publish(frame)
    forecasts = macroml.load(ROUNDS).forecasts
    assert "Y is not scored in 001_2002-04" in caplog.text
    assert "a later round forecast again from an origin of 002_2002-04" in caplog.text
    assert len(forecasts) == 2 * 3 * 3


def test_rounds_in_a_targets_old_units_go_on_being_scored(no_charts, frame):
    in_old_units = spec_of(targets={"Y": {"aggregate": "point"}})
    publish(frame[:-4], in_old_units)
    publish(frame[:-3], in_old_units)
    publish(frame[:-1])
    publish(frame)

    forecasts = macroml.load(ROUNDS).forecasts.query("model == 'Headline'")

    assert set(forecasts["target"]) == {"Y", "Y (to round 2)"}
    old = forecasts[forecasts["target"] == "Y (to round 2)"]
    assert len(old) == 2 * 3
    np.testing.assert_allclose(old["actual"], np.log(frame["Y"]).diff()[old["date"]])


def test_a_round_of_format_1_opens(frame):
    shutil.copytree(FIXTURE, ROUNDS)
    before = contents(ROUNDS)
    expected = pd.read_csv(FIXTURE / "scores.csv")
    np.testing.assert_allclose(cli_csv("table", ROUNDS, "--format", "csv")["rmse"], expected["rmse"])
    page = Path(cli("report", ROUNDS, "--out", "report").stdout.strip()).read_text()
    assert "too few outcomes yet to say which contender is better" in page
    assert "the ranking is mostly chance" in page
    assert Path("report/figures/rounds.png").is_file()
    write_data(frame)
    news = macroml.news(spec_of(), jobs=1)
    assert "release" in set(news["kind"])
    assert "spec" not in set(news["part"])
    assert contents(ROUNDS) == before


def test_a_damaged_or_newer_round_is_refused():
    shutil.copytree(FIXTURE, ROUNDS)
    first, *_ = sorted(ROUNDS.iterdir())
    assert f"Name {ROUNDS}" in refusal("table", first)
    (first / "forecasts.parquet").write_bytes(b"PAR1")
    assert "forecasts.parquet is missing or damaged" in refusal("table", ROUNDS)
    (first / "round.json").write_text(json.dumps({"macroml_round": 3}))
    assert "a round of format 3, and this macroml reads 2. Upgrade it" in refusal("table", ROUNDS)


def test_weights_that_a_revision_moves_are_no_recomputation(no_charts, frame):
    spec = spec_of(models=["AR", "AO"], evaluation={"combinations": ["inverse_mse"]}, headline="Comb-inverse-MSE")
    publish(frame[:-1], spec)
    frame.loc["2001-03", "Y"] *= 1.05
    write_data(frame)
    news = macroml.news(spec, jobs=1, headline=True)
    assert set(news["part"][news["kind"] == "model"]) == {"estimation", "weights"}
    today = macroml.forecast(spec, jobs=1, headline=True)["forecast"][:2]
    np.testing.assert_allclose(news.groupby("date")["contribution"].sum(), today)


def test_a_round_brings_no_outcome_from_after_its_data_end(no_charts, frame):
    for end in ("2002-01", "2002-02"):
        publish(frame, spec_of(models=["AR"], data={"source": "data.csv", "end": end, "delays": {"default": 0}}))
    scored = macroml.load(ROUNDS).forecasts.dropna(subset="actual")
    assert set(scored["date"].astype(str)) == {"2002-02"}


def test_a_combination_named_headline_keeps_its_own_record(no_charts, frame):
    only_ao = {"method": "mean", "name": "Headline", "members": ["AO"]}
    publish(frame, spec_of(models=["AR", "AO"], evaluation={"combinations": [only_ao]}))
    said = macroml.load(ROUNDS).forecasts.pivot(index="horizon", columns="model", values="forecast")
    assert set(said) == {"AR", "AO", "Headline", "Headline-published"}
    np.testing.assert_allclose(said["Headline"], said["AO"])


def test_a_headline_for_a_further_target_is_a_change_of_spec_and_a_later_last_row_is_none(no_charts, frame):
    spec = spec_of(targets=["Y", "A"], models=["AR", "AO"], headline={"Y": "AR"})
    publish(frame, spec | {"data": {"source": "data.csv", "last_row": len(frame)}})
    news = macroml.news(spec | {"headline": {"Y": "AR", "A": "AO"}}, jobs=1)
    assert {"spec", "recomputation"} & set(news["part"]) == {"spec"}
    assert ", in headline;" in news.attrs["notes"][0]


@pytest.mark.parametrize(("lags", "dates"), [("keep", {"2002-04", "2002-06"}), ("fill", {"2002-04"})])
def test_excluded_dates_are_not_scored(no_charts, frame, caplog, lags, dates):
    publish(frame[:-3], spec_of(models=["AR"]))
    publish(frame, spec_of(models=["AR"], window=WINDOW | {"exclude": "2002-05", "excluded_lags": lags}))
    scored = macroml.load(ROUNDS).forecasts.dropna(subset="actual")
    assert set(scored["date"].astype(str)) == dates
    assert "window.exclude keeps forecasts of 2002-05" in caplog.text


def test_a_headline_that_lacks_the_longest_horizon_is_published(frame):
    pd.DataFrame({"origin": frame.index, "horizon": 1, "forecast": 2.5}).to_csv("staff.csv", index=False)
    spec = spec_of(models=["AR", {"model": "Outside", "name": "Staff", "source": "staff.csv"}], headline="Staff")
    page = (publish(frame, spec) / "outlook.html").read_text(encoding="utf-8")
    assert "in Jul 2002" in page
    with pytest.raises(InputError, match="no forecast at these horizons"):
        macroml.explain(spec, headline=True, horizons=3, jobs=1)


def test_a_users_name_is_part_of_the_method_even_if_it_spells_a_key():
    spec = {"name": "race", "targets": {"end": {"label": "Output", "scale": 100}}}
    assert method_of(spec) == {"targets": {"end": {"scale": 100}}}


def test_a_published_nowcast_says_why_its_backtest_is_unfinished(no_charts):
    folder = publish(mixed_frame(), nowcast_spec())
    assert "only those of today's `as_of`" in " ".join(cli("table", folder.parents[1]).stderr.split())
