"""The HTML report."""

import re
from pathlib import Path

import pandas as pd
from support import (
    cli,
    leave_out_figures,
    race_fixture,  # noqa: F401
    simulated_frame,
    write_data,
    write_spec,
)


def report(*arguments):
    """The page that `macroml report` writes."""
    path = cli("report", *arguments).stdout.strip()
    return Path(path).read_text(encoding="utf-8")


def test_the_report_is_self_contained_and_escapes_names(race):
    page = report(race, "--target", "<script>,a_b%", "--horizon", "3")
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
    assert "Excluded" not in page
    assert page.count("<img") == len(list(race.glob("figures/*.pdf"))) == len(list(race.glob("figures/*.png")))


def test_a_report_for_many_targets_has_wins_and_groups():
    series = {f"Y{seed}": simulated_frame(seed=seed)["Y"] for seed in range(13)}
    write_data(pd.DataFrame(series))
    cli("run", write_spec(targets="all", models=["AR", "RW"], horizons=[1]))
    page = report("results")
    assert "Targets won and lost" in page
    assert "by group" in page
    assert ">Y12<" not in page


def test_a_report_for_one_contender_and_three_dates(frame):
    write_data(frame)
    cli("run", write_spec(models=["AR"], window={"test_start": "2002-04"}))
    assert "too few outcomes" in report("results")
    cli("run", write_spec(models=["AR"], window={"test_start": "2001-04"}))
    assert "No contender beats" in report("results")


def test_the_report_says_that_excluded_dates_still_serve_as_lags(frame, monkeypatch):
    leave_out_figures(monkeypatch)
    write_data(frame)
    window = {"test_start": "2002-04", "exclude": [["1995Q1", "1995Q2"], "1998-05"], "excluded_lags": "keep"}
    cli("run", write_spec(models=["AR"], horizons=[1], window=window))
    page = report("results")
    assert "Excluded: 1995-01 to 1995-06, 1998-05." in page
    assert "still serve as lags" in page
