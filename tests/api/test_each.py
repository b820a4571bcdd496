"""A spec with `each`, through every command."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import gmean
from support import cli, cli_csv, country_panel, refusal, small_spec, write_spec

import macroml
from macroml.errors import InputError, RunError
from macroml.releases import loading
from macroml.runner import pools
from macroml.runner.workers import Workers

COUNTRIES = ["US", "UK", "NO"]
KEYS = {
    "each": {"country": COUNTRIES},
    "data": "panel.csv",
    "predictors": "<country>_*",
    "targets": {"<country>_cpi": {"transform": "log_diff", "scale": 1200}},
    "horizons": [1],
    "window": {"refit_every": 12},
}
FOLDER = "results/race"


@pytest.fixture(autouse=True)
def panel(isolated):
    frame = country_panel()
    frame.to_csv("panel.csv", index=False)
    return frame


def spec(**changes):
    return write_spec(**KEYS | {"window": {"refit_every": 12}} | changes)


def fits(*arguments):
    return dict(re.findall(r"(\w+): note: (\d+) fits to do", cli("run", *arguments).stderr))


def test_each_run_equals_a_spec_of_its_own_on_its_own_rows(panel):
    models = ["AR", "FM", "Ridge", "BVAR"]
    results = macroml.run(spec(models=models), jobs=1)
    rows = panel[panel["country"] == "UK"].drop(columns="country").set_index("date").add_prefix("UK_")
    single = small_spec(targets={"UK_cpi": KEYS["targets"]["<country>_cpi"]}, horizons=[1], models=models)
    alone = macroml.run(single, data=rows, out="alone", settings=["window.refit_every=12"], jobs=1)
    assert list(results) == COUNTRIES
    pd.testing.assert_frame_equal(results["uk"].forecasts, alone.forecasts)
    pd.testing.assert_frame_equal(macroml.load(f"{FOLDER}/UK").table(), alone.table())
    assert list(macroml.load(FOLDER).forecasts) == [*alone.forecasts, "country"]


def test_the_summary_is_of_the_runs_own_tables():
    cli("run", spec(models=["AR", "FM", "RW"]))
    own = pd.concat([cli_csv("table", f"{FOLDER}/{value}", "--format", "csv") for value in COUNTRIES])
    whole = cli_csv("table", FOLDER, "--format", "csv")
    pd.testing.assert_frame_equal(whole[own.columns], own.reset_index(drop=True))
    summary = macroml.load(FOLDER).summary().set_index("model")
    assert set(summary["target"]) == {"<country>_cpi"}
    assert summary["runs_best"].sum() == 3
    for model, rows in whole.groupby("model"):
        expected = [gmean(rows["relative_rmse"]), (rows["relative_rmse"] < 1).sum(), (rows["mcs_p"] >= 0.1).sum()]
        columns = ["geometric_mean", "runs_won", "runs_in_mcs"]
        assert list(summary.loc[model, columns]) == pytest.approx(expected)
        assert np.allclose(rows[columns], expected)
    text = cli("table", FOLDER, "--target", "<country>_cpi").stdout
    assert re.search(r"geo\. mean +wins +in MCS +best +US +UK +NO\n", text)
    assert f"{summary.loc['FM', 'geometric_mean']:.3f}<" in text
    assert r"\textless{}country\textgreater{}\_cpi" in cli("table", FOLDER, "--format", "latex").stdout
    mae = macroml.load(FOLDER).summary(measure="mae").set_index("model")["geometric_mean"]
    assert mae["FM"] == pytest.approx(gmean(whole[whole["model"] == "FM"]["relative_mae"]))


def test_plan_counts_what_run_does_and_a_second_run_resumes():
    planned = json.loads(cli("plan", spec(), "--format", "json").stdout)
    assert not Path("results").exists()
    first = fits(spec(), "--each", "uk")
    assert list(first) == ["UK"]
    assert "no results yet for US, NO" in cli("table", FOLDER).stderr
    rest = fits(spec())
    assert list(rest) == ["US", "NO"]
    assert sum(map(int, (first | rest).values())) == planned["fits"]
    assert fits(spec()) == {}
    cli("run", spec(), "--each", "US", "--set", "lags=2")
    assert "changed since the last run for UK, NO" in cli("table", FOLDER).stderr


def test_a_dropped_value_is_kept_but_not_shown():
    cli("run", spec())
    cli("run", spec(), "--set", "each.country=[NO, US]")
    assert "left out UK" in cli("table", FOLDER).stderr
    assert list(cli_csv("export", FOLDER)["country"].unique()) == ["NO", "US"]
    assert set(cli_csv("table", FOLDER, "--format", "csv")["runs"]) == {2}
    assert fits(spec()) == {}


def test_every_run_is_checked_before_any_starts():
    message = refusal("run", spec(each={"country": ["US", "DE", "FR"]}))
    assert re.search(r"2 of the 3 runs.*\n  DE: .*\n  FR: ", message)
    message = refusal("run", spec(), "--target", "US_cpi")
    assert "UK: unknown target" in message
    assert "add it to the spec's `targets`" in message
    assert "line" in (message := refusal("run", spec(predictors="<country>-*"))) and "predictors: unknown" in message
    assert "unknown country 'SE'" in refusal("run", spec(), "--each", "SE")
    assert not Path("results").exists()


def test_a_models_failure_in_one_run_loses_nothing():
    keys = {"each": {"alpha": [-1, 1]}, "targets": ["US_cpi"], "data": "panel.csv", "horizons": [1]}
    model = {"model": "sklearn.linear_model.Ridge", "name": "Own", "params": {"alpha": "<alpha>"}}
    keys["models"] = ["AR", model]
    with pytest.raises(RunError, match=r"1 of the 2 runs failed, and the rest finished:\n  -1: 1 cells") as caught:
        macroml.run(small_spec(**keys, window={"refit_every": 24}), jobs=2)
    table = caught.value.partial.table()
    assert list(zip(table["alpha"], table["model"], table["runs"], strict=True)) == [
        ("-1", "AR", 2),
        ("1", "AR", 2),
        ("1", "Own", 1),
    ]


def test_a_damaged_folder_does_not_stop_the_others(no_fan_chart):
    cli("run", spec())
    Path(FOLDER, "US", "manifest.json").write_text("{")
    result = cli("forecast", spec(), "--format", "csv", status=1)
    assert "US: results" in result.stderr.partition("error: ")[2]
    assert {line.rpartition(",")[2] for line in result.stdout.splitlines()} == {"country", "UK", "NO"}
    assert "skipped US" in cli("table", FOLDER).stderr


def test_one_pool_serves_every_run(monkeypatch):
    started = []
    monkeypatch.setattr(Workers, "cluster", lambda *arguments: started.append(arguments) or pools.in_this_process)
    assert len(macroml.run(spec(), backend="dask")) == 3
    assert len(started) == 1


def test_forecast_and_explain_name_each_run():
    path = spec(targets={"CPI": {"series": "<country>_cpi"}}, each={"country": ["US", "UK"]})
    ahead = macroml.forecast(path, headline=True, jobs=1)
    assert list(ahead["country"]) == ["US", "UK"]
    assert len({Path(chart).read_bytes() for chart in ahead.attrs["chart"].values()}) == 2
    assert [axes.get_title("left") for axes in macroml.plot(ahead).axes] == ["US, CPI", "UK, CPI"]
    parts = cli_csv("explain", path, "--headline", "--format", "csv")
    sums = parts.groupby("country", sort=False)["contribution"].sum()
    assert list(sums) == pytest.approx(list(ahead["forecast"]))
    assert "UK_ip" not in set(parts[parts["country"] == "US"]["part"])


@pytest.mark.parametrize("options", [(), ("--best",), ("--calendar", "quarter", "--set", "horizons=1-3")])
def test_the_printed_forecast_has_every_run(no_fan_chart, options):
    text = cli("forecast", spec(), *options).stdout
    assert re.findall(r"^(\w+)_cpi on data to", text, re.MULTILINE) == COUNTRIES


def test_analyses_and_importance_have_a_column_for_the_value():
    path = spec(models=["AR", {"model": "RF", "trees": 5}], features="X")
    cli("run", path)
    assert list(cli_csv("analyse", FOLDER, "best", "--format", "csv")["country"]) == COUNTRIES
    shares = macroml.importance(path, by="series", each="NO")
    assert set(shares["country"]) == {"NO"}
    assert not shares["series"].str.startswith(("US", "UK")).any()
    with pytest.raises(InputError, match=r"results\['US'\]\.plot"):
        macroml.load(FOLDER).plot()


def test_the_report_links_to_each_runs_own(monkeypatch):
    monkeypatch.setattr("macroml.report.page._save_figures", lambda *arguments: {})
    country_panel(["A&B #1", "UK"]).to_csv("panel.csv", index=False)
    cli("run", spec(each={"country": ["A&B #1", "UK"]}))
    page = Path(cli("report", FOLDER, "--out", "pages").stdout.strip()).read_text(encoding="utf-8")
    assert '<a href="A%26B%20%231/report.html">A&amp;B #1</a>' in page
    assert "&lt;country&gt;_cpi" in page
    assert Path("pages/A&B #1/report.html").is_file()


def test_a_name_that_is_also_a_column_does_not_replace_it(panel):
    keys = {"each": {"target": ["US_cpi", "UK_cpi"]}, "targets": {"Y": {"series": "<target>"}}, "models": ["AR"]}
    table = macroml.run(small_spec(**keys), data=panel, jobs=1).table(horizons=1)
    assert (list(table["target"]), list(table["each_target"])) == (["Y", "Y"], ["US_cpi", "UK_cpi"])


def test_other_runs_series_as_predictors_get_a_notice():
    assert "for US, the predictors of FM include UK_cpi" in cli("plan", spec(predictors=None), "--each", "US").stderr
    assert "the predictors of" not in cli("plan", spec(predictors="*"), "--each", "US").stderr


def test_a_single_run_and_the_runs_of_each_do_not_share_a_folder():
    single = write_spec("single.yaml", data="panel.csv", targets=["US_cpi"], models=["AR"])
    cli("run", single, "--out", "one")
    cli("run", spec(models=["AR"]), "--out", "parent/many")
    assert "holds a single run" in refusal("run", spec(), "--out", "one")
    assert "this spec has none" in refusal("run", single, "--out", "parent/many")
    assert "Name their folder" in refusal("table", "parent")
    assert "--each picks" in refusal("run", single, "--each", "US")


def test_a_list_of_values_that_leads_out_of_the_folder_is_damaged():
    cli("run", spec(models=["AR"]))
    path = Path(FOLDER, "each.json")
    path.write_text(path.read_text().replace('"UK"', '"../UK"'))
    assert "each.json is damaged" in refusal("table", FOLDER)


def test_runs_with_different_benchmarks_are_not_summed_up():
    keys = {"each": {"base": ["AR", "FM"]}, "evaluation": {"benchmark": "<base>"}}
    cli("run", spec(**keys, targets=["US_cpi"], predictors=None))
    assert "different benchmarks (AR, FM)" in refusal("table", FOLDER)
    assert "relative to FM" in cli("table", FOLDER, "--benchmark", "FM").stdout


def test_the_option_each_narrows_what_is_read_and_summed_up():
    cli("run", spec())
    table = cli_csv("table", FOLDER, "--each", "no,UK", "--format", "csv")
    assert list(table["country"].unique()) == ["UK", "NO"]
    rows = table[table["model"] == "FM"]
    assert list(rows["geometric_mean"]) == pytest.approx([gmean(rows["relative_rmse"])] * 2)
    assert set(cli_csv("export", FOLDER, "--each", "US")["country"]) == {"US"}
    assert set(macroml.load(FOLDER).analyse("bias", each="NO")["country"]) == {"NO"}
    assert "unknown country 'SE'" in refusal("report", FOLDER, "--each", "SE")
    assert "has none" in refusal("table", f"{FOLDER}/US", "--each", "US")
    assert "file of forecasts" in refusal("table", FOLDER, "--rename", "a=b")


def test_a_file_is_read_once_for_all_the_runs_that_share_it(monkeypatch, panel):
    paths = []
    load_source = loading.load_source
    monkeypatch.setattr(loading, "load_source", lambda path, *rest: paths.append(path) or load_source(path, *rest))
    data = {"source": "panel.csv", "codes": {"<country>_ip": 2}}
    together = macroml.run(spec(data=data), jobs=1)
    assert len(paths) == 1
    for country, rows in panel.groupby("country"):
        rows.drop(columns="country").set_index("date").add_prefix(f"{country}_").to_csv(f"{country}.csv")
    apart = macroml.run(spec(data=data | {"source": "<country>.csv"}), out="apart", jobs=1)
    pd.testing.assert_frame_equal(together.forecasts, apart.forecasts)


@pytest.mark.parametrize("command", ["explain", "importance"])
def test_the_runs_that_finish_are_printed_although_another_fails(panel, command):
    panel[(panel["country"] != "UK") | (panel["date"] < "2002-01")].to_csv("panel.csv", index=False)
    path = spec(each={"country": ["US", "UK"]}, models=[{"model": "RF", "trees": 2}], window={"test_end": None})
    result = cli(command, path, "--origin", "2002-03", status=1)
    assert "US_cpi" in result.stdout
    assert "UK: --origin must be" in result.stderr


def test_a_short_record_is_named_with_its_run():
    for country, first in {"US": "2000-01", "UK": "2001-06"}.items():
        origins = pd.period_range(first, "2002-05", freq="M")
        pd.DataFrame({"origin": origins, "horizon": 1, "forecast": 2.0}).to_csv(f"{country}.csv", index=False)
    staff = {"model": "Outside", "name": "Staff", "source": "<country>.csv"}
    cli("run", spec(each={"country": ["US", "UK"]}, models=["AR", staff]))
    text = " ".join(cli("table", FOLDER).stdout.split())
    assert "On fewer dates than the others: UK: Staff (n = 12, 2001-07 to 2002-06)." in text
