"""The score table as it is printed. It lists a path model as iterated, which CSVs and DataFrames list as direct."""

import re
from pathlib import Path

import pytest
from support import (
    cli,
    cli_csv,
    leave_out_figures,
    noise,
    race_fixture,  # noqa: F401
    write_data,
    write_spec,
)

import macroml

AO_IS_ITERATED = re.compile(r"iterated\W+AO\b")


def test_the_text_table_fits_and_marks_the_best(race):
    text = cli("table", race).stdout
    best = macroml.load(race).analyse("best")["relative_rmse"]

    marked = re.findall(r"(\d\.\d{3})[*+]*<", text)
    assert max(map(len, text.splitlines())) <= 120
    assert sorted(marked) == sorted(f"{value:.3f}" for value in best)


@pytest.fixture
def printed_by_run(frame):
    """Runs a path model against a benchmark that it beats, and gives what `run` prints."""
    frame["U"] = noise(len(frame)).cumsum()
    write_data(frame)
    spec = write_spec(targets=["U"], horizons=[3], models=["RW", "AO"], evaluation={"benchmark": "RW"})
    return cli("run", spec).stdout


def test_printed_tables_list_a_path_model_as_iterated(printed_by_run, monkeypatch):
    leave_out_figures(monkeypatch)
    assert AO_IS_ITERATED.search(printed_by_run)
    Path("paper.csv").write_text("target,horizon,model,relative_rmse\nU,3,AO,0.9\n")
    assert AO_IS_ITERATED.search(cli("table", "results", "--compare", "paper.csv").stdout)
    for style in ("text", "markdown", "latex"):
        for command in (["table", "results"], ["analyse", "results", "bias"]):
            text = cli(*command, "--format", style).stdout
            assert AO_IS_ITERATED.search(text)
            assert re.search(r"direct\W+RW\b", text)
    page = macroml.load("results").report().read_text(encoding="utf-8")
    assert set(re.findall(r"<td>(\w+)</td><td>AO</td>", page)) == {"iterated"}


@pytest.mark.usefixtures("printed_by_run")
def test_the_legend_says_how_the_benchmark_forecasts():
    assert "against the direct RW" in cli("table", "results").stdout
    assert "against the iterated AO" in cli("table", "results", "--benchmark", "AO").stdout


@pytest.mark.usefixtures("printed_by_run")
def test_csvs_and_dataframes_keep_direct():
    results = macroml.load("results")
    tables = [
        cli_csv("export", "results"),
        cli_csv("table", "results", "--format", "csv"),
        cli_csv("analyse", "results", "bias", "--format", "csv"),
        results.table(),
        results.analyse("best"),
    ]
    for table in tables:
        assert set(table["strategy"]) == {"direct"}
