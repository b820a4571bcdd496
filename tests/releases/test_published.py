"""Rows dated in the future never pass for published data. The clock shows July 2002, a month after the data ends."""

import datetime
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import yaml
from support import cli, cli_csv, load_experiment, small_spec, write_data, write_spec

from macroml.study.preparation import prepare_study

POINTER = "`scenarios` and run `macroml scenario`, as docs/rounds.md shows"


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    def set_to(day):
        date = SimpleNamespace(today=lambda: datetime.date.fromisoformat(day))
        monkeypatch.setattr("macroml.data.future.datetime", SimpleNamespace(date=date))

    set_to("2002-07-15")
    return set_to


def extended(frame, months=12, assumed=("A",)):
    """The frame with further rows, in which the `assumed` series stay at their last values."""
    longer = frame.reindex(pd.period_range(frame.index[0], periods=len(frame) + months, name="date"))
    longer[list(assumed)] = longer[list(assumed)].ffill()
    return longer


def study_of(targets=("Y",), **data):
    spec = small_spec(data={"source": "data.csv"} | data, targets=list(targets))
    return prepare_study(load_experiment(spec), live=True)


def what_is_read(study):
    """All that decides the backtest and the live forecast."""
    days = {name: (day.origin, day.as_of, day.snapshot.stamp, day.notes) for name, day in study.today.items()}
    return study.releases.delays, [cell.key for cell in study.cells], study.actuals().to_csv(), days


def pointers(study):
    return [note for note in study.notes if POINTER in note]


@pytest.mark.parametrize("delays", ["auto", 0, {"default": "auto", "A": 0}])
@pytest.mark.parametrize("assumed", [(), ("A",), ("A", "B", "C", "D", "E")])
@pytest.mark.parametrize("day", ["2002-07-15", "2003-02-01"])
def test_future_rows_change_nothing_under_delays(frame, clock, delays, assumed, day):
    clock(day)
    write_data(frame)
    plain = study_of(delays=delays)
    write_data(extended(frame, assumed=assumed))
    padded = study_of(delays=delays)
    assert what_is_read(padded) == what_is_read(plain)
    assert (len(pointers(plain)), len(pointers(padded))) == (0, 1)


@pytest.mark.parametrize("freq", ["M", "Q"])
def test_a_joined_file_may_hold_the_path(frame, freq):
    write_data(frame.drop(columns="A"))
    studies = []
    for data in (frame, extended(frame)):
        write_data(data[["A"]].groupby(data.index.asfreq(freq)).last(), "oil.csv")
        studies.append(study_of(delays="auto", join=["oil.csv"]))
    assert what_is_read(studies[1]) == what_is_read(studies[0])
    assert "values of A after 2002-06" in pointers(studies[1])[0]


@pytest.mark.parametrize("targets", [["A"], ["Y", "A"]])
@pytest.mark.parametrize("data", [{}, {"delays": "auto"}])
def test_a_targets_assumed_path_is_no_outcome(frame, targets, data):
    write_data(frame)
    plain = study_of(targets, **data)
    write_data(extended(frame))
    assert what_is_read(study_of(targets, **data)) == what_is_read(plain)


def test_a_series_of_assumed_values_alone_is_left_out(frame):
    longer = extended(frame, assumed=())
    longer.loc["2002-07":, "futures"] = np.arange(12) + 50.0
    write_data(longer)
    panel = study_of(delays="auto").releases.at_own_dates.latest
    assert (panel.names, panel.label(panel.last)) == (tuple(frame.columns), "2002-06")
    assert POINTER in panel.left_out["futures"]


def test_a_period_under_way_is_not_the_future(frame):
    write_data(extended(frame, months=1, assumed=["B"]))
    days = pd.date_range("1990-01-01", "2002-07-12", name="date")
    pd.DataFrame({"fuel": np.linspace(1, 2, len(days))}, index=days).to_csv("fuel.csv")
    fuel = {"source": "fuel.csv", "frequency": "quarterly", "resample": "mean", "partial": True}
    study = study_of(delays="auto", join=[fuel])
    assert [study.releases.delays[name] for name in ("Y", "B", "fuel")] == [1, 0, -2]
    assert not pointers(study)


@pytest.mark.parametrize(("day", "notes"), [("1985-01-01", 0), ("1999-01-01", 1)])
def test_simulated_data_keeps_its_own_calendar(frame, clock, day, notes):
    frame.iloc[-2:, 0] = np.nan
    frame.loc["1995":, "E"] = np.nan
    write_data(frame)
    in_the_past = study_of(delays="auto")
    clock(day)
    simulated = study_of(delays="auto")
    assert what_is_read(simulated) == what_is_read(in_the_past)
    assert len(pointers(simulated)) == notes


@pytest.mark.usefixtures("no_fan_chart")
def test_without_delays_the_rows_are_unused_and_the_notes_point_to_scenarios(frame, clock):
    write_data(frame)
    plain = cli_csv("forecast", write_spec(), "--format", "csv")
    write_data(extended(frame))
    pd.testing.assert_frame_equal(cli_csv("forecast", "spec.yaml", "--format", "csv"), plain)
    assert "runs into the future, to 2003-06" in cli("forecast", "spec.yaml").stderr

    clock("2010-01-01")
    assert f"If those of A are an assumed path, put it under {POINTER}" in cli("forecast", "spec.yaml").stderr
    for longer in (extended(frame, months=2), extended(frame, assumed=frame.columns[1:])):
        write_data(longer)
        said = cli("forecast", "spec.yaml", "--no-backtest").stderr
        assert "later rows" in said
        assert POINTER not in said


@pytest.mark.parametrize("is_mixed", [False, True])
def test_data_show_and_init_go_by_what_is_published(frame, is_mixed):
    if is_mixed:
        frame["Y"] = frame["Y"].where(frame.index.month % 3 == 0)
    outputs = []
    for data in (frame, extended(frame)):
        write_data(data)
        Path("race.yaml").unlink(missing_ok=True)
        shown = cli("data", "show", "data.csv")
        started = cli("init", "data.csv", "--out", "race.yaml")
        outputs.append((shown.stdout.partition("Series")[2], yaml.safe_load(started.stdout)))
    assert outputs[1] == outputs[0]
    assert "delay" in outputs[0][0]
    assert POINTER in shown.stderr
    assert POINTER in started.stderr
