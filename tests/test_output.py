import csv
import io
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import ROOT, cli, cli_csv, refusal, simulated_frame, write_data, write_spec

import macroml
from macroml.evaluation.view import ANALYSES
from macroml.report.escaping import for_latex

AWKWARD = ["S&P 500", "a_b%", "<script>", "=1+1", "[x] $y$ \\input{z} #~^|"]
FORMAT_1 = ROOT / "tests" / "fixtures" / "format-1"


@pytest.fixture(scope="module")
def race(tmp_path_factory):
    """A run with awkward names and something for every analysis."""
    folder = tmp_path_factory.mktemp("race")
    write_data(simulated_frame(), folder / "data.csv")
    spec = write_spec(
        folder / "spec.yaml",
        name="a & b",
        targets={name: {"series": series} for name, series in zip(AWKWARD, "YUABD", strict=True)},
        strategies=["direct", "path_average"],
        feature_sets={"_few": {"select": {"method": "tstat", "keep": 3}, "blocks": "X"}},
        features=["F", "F-X", "_few"],
        models=["AR", {"model": "RF", "name": "@<b>", "trees": 5}],
        window={"refit_every": 12},
        evaluation={"periods": {"ends": [["2000-07", "2000-12"], "2002-06"]}},
    )
    cli("run", spec, "--out", folder / "out")
    cli("importance", spec, "--out", folder / "out", "--target", "a_b%", "--features", "F-X")
    return folder / "out"


def test_the_columns_of_the_contract(race):
    assert cli("export", race).stdout.startswith("target,horizon,strategy,model,features,origin,date,forecast,actual\n")
    table = cli_csv("table", race, "--format", "csv")
    assert ",".join(table).startswith("target,horizon,strategy,model,features,n,rmse,relative_rmse,dm_stat,dm_p,mcs_p")
    results = macroml.load(race)
    np.testing.assert_array_equal(cli_csv("export", race)["forecast"], results.forecasts["forecast"])
    np.testing.assert_array_equal(table["relative_rmse"], results.table()["relative_rmse"])


def test_table_options(race):
    table = cli_csv(
        "table",
        race,
        "--format=csv",
        "--target=A_B%",
        "--horizon=3",
        "--features=x-f",
        "--period=ends",
        "--combine=median",
    )
    assert set(zip(table["model"], table["features"], table["n"], strict=True)) == {
        ("AR", "", 7),
        ("'@<b>", "F-X", 7),
        ("Comb-median", "", 7),
    }
    table = cli_csv("table", race, "--format=csv", "--benchmark=@<b>/F", "--from=2001", "--to=2001")
    assert set(table["n"]) == {12}
    assert set(table.query("features == 'F' and strategy == 'direct'")["relative_rmse"]) == {1}
    assert "no forecast is in that period" in refusal("table", race, "--from=2010")
    assert "Did you mean 'ends'" in refusal("table", race, "--period=end")


def test_the_text_table_fits_and_marks_the_best(race):
    text = cli("table", race).stdout
    assert max(map(len, text.splitlines())) <= 120
    best = macroml.load(race).analyse("best")["relative_rmse"]
    assert sorted(re.findall(r"(\d\.\d{3})[*+]*<", text)) == sorted(f"{value:.3f}" for value in best)


@pytest.mark.parametrize("kind", ANALYSES)
def test_no_csv_cell_can_run_as_a_formula(race, kind):
    rows = list(csv.reader(io.StringIO(cli("analyse", race, kind, "--format", "csv").stdout)))
    assert len(rows) > 1
    assert not [cell for row in rows for cell in row if re.match(r"[=+@]|-\D", cell)]


def test_names_stay_text(race):
    assert "\n'=1+1,1,direct" in cli("export", race).stdout
    markdown, latex = (cli("table", race, "--format", style).stdout for style in ("markdown", "latex"))
    assert "<script>" not in markdown + latex
    assert all(text in latex for text in (r"S\&P 500", r"a\_b\%", r"\textless{}script", r"\textbackslash{}input\{z\}"))


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
@pytest.mark.parametrize("preamble", ["", r"\usepackage{booktabs}"])
def test_latex_compiles(race, preamble):
    commands = [
        ["table", race],
        *(["analyse", race, kind, "--horizon=3", "--features=F,F-X,_few"] for kind in ("best", "effects", "wins")),
    ]
    body = "".join(cli(*command, "--format", "latex").stdout for command in commands)
    body += for_latex("Δπ λ ΑΡ ώ 物价 Łódź ąð Москва €")
    Path("t.tex").write_text(rf"\documentclass{{article}}{preamble}\begin{{document}}{body}\end{{document}}")
    done = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "t.tex"], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout[-800:]


def test_the_report_is_self_contained_and_escapes_names(race):
    page = Path(cli("report", race, "--target", "<script>,a_b%", "--horizon", "3").stdout.strip()).read_text()
    assert "<script" not in page
    assert "<b>" not in page
    assert "&lt;script&gt;" in page
    assert not re.search(r'(src|href)="(?!data:|#)', page)
    for section in (
        "Findings",
        "Which ingredients",
        "When the gains",
        "lasted",
        "Bias",
        "Forecasts and actuals",
        "Calibration",
        "selected",
        "trees used",
        "Provenance",
    ):
        assert section in page
    assert "NBER" not in page  # the data is not American
    assert page.count("<img") == len(list(race.glob("figures/*.pdf"))) == len(list(race.glob("figures/*.png")))


def test_a_report_for_many_targets_has_wins_and_groups():
    write_data(pd.concat([simulated_frame(seed=seed)[["Y"]].add_suffix(seed) for seed in range(13)], axis=1))
    cli("run", write_spec(targets="all", models=["AR", "RW"], horizons=[1]))
    page = Path(cli("report", "results").stdout.strip()).read_text()
    assert "Targets won and lost" in page
    assert "by group" in page
    assert ">Y12<" not in page


def test_a_report_for_one_contender_and_three_dates(frame):
    write_data(frame)
    cli("run", write_spec(models=["AR"], window={"test_start": "2002-04"}))
    assert "No contender beats" in Path(cli("report", "results").stdout.strip()).read_text()


@pytest.mark.parametrize("model", [{"model": "RF", "trees": 30}, {"model": "BT", "steps": 30}])
def test_importance_finds_the_series_that_drives_the_target(frame, model):
    frame["B"] = np.random.default_rng(1).normal(size=len(frame))
    frame["U"] = frame["B"].shift(2).fillna(0).cumsum()
    write_data(frame)
    spec = write_spec(targets=["U"], models=[model], features=["X"], horizons=[2], lags=1)
    shares = cli_csv("importance", spec, "--origin", "2001-06", "--by", "series", "--format", "csv")
    shares = shares.pivot(index="series", columns="response", values="share")
    assert sorted(shares) == ["direct 2", "step 1", "step 2"]
    np.testing.assert_allclose(shares.sum(), 1)
    assert shares["step 2"]["B"] > 0.5 > shares["step 1"]["B"]


def test_results_of_format_1_open_whole():
    shutil.copytree(FORMAT_1 / "run", "run")
    assert cli("export", "run").stdout == (FORMAT_1 / "export.csv").read_text()
    assert cli("table", "run").stderr == ""
    page = Path(cli("report", "run").stdout.strip()).read_text()
    assert "What was selected" in page
    assert "What the trees used" in page
