"""A live forecast reuses the backtest's latest tuning, and only when tuning again would give the same."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import cli, cli_csv, write_data, write_spec

from macroml.features.blocks.base import Column
from macroml.files import digest
from macroml.forecasters.regression import Regression
from macroml.runner.tunings import as_text, from_text

pytestmark = pytest.mark.usefixtures("no_fan_chart")
WINDOW = {"test_start": "2001-07", "refit_every": 6, "retune_every": 24}


@pytest.fixture
def tuned_at(monkeypatch):
    """The origin of each tuning of a regression from now on."""
    origins = []
    tune = Regression.tune

    def recorded(self, at, wanted):
        origins.append(at.origin)
        return tune(self, at, wanted)

    monkeypatch.setattr(Regression, "tune", recorded)
    return origins


def backtested(frame, models):
    write_data(frame)
    write_spec(models=models, features=["X"], window=WINDOW)
    cli("run", "spec.yaml", "--out", "out")


def forecast(out="out"):
    return cli_csv("forecast", "spec.yaml", "--out", out, "--no-backtest", "--format", "csv")


def test_stored_tunings_give_the_same_forecasts_without_tuning(frame, tuned_at):
    backtested(frame, ["AR", "Ridge", "EN", "AL", "LB", "KRR", {"model": "BT", "steps": 10}])
    tuned_at.clear()
    reusing = forecast()
    assert tuned_at == []

    shutil.rmtree("out/tunings")
    pd.testing.assert_frame_equal(forecast(), reusing, check_exact=True)
    assert len(tuned_at) == 6
    forecast()
    assert len(tuned_at) == 6


def test_revised_data_is_tuned_on_again(frame):
    backtested(frame, ["AR", "Ridge"])
    frame.iloc[:100, 0] *= np.random.default_rng(0).uniform(0.9, 1.1, size=100)
    write_data(frame)
    assert forecast()["forecast"].tolist() == forecast("fresh")["forecast"].tolist()


@pytest.mark.parametrize("has_its_hash", [False, True])
def test_a_damaged_tuning_is_done_again(frame, tuned_at, has_its_hash):
    backtested(frame, ["AR", "Ridge"])
    before = forecast()
    (path,) = Path("out/tunings").glob("*/*.json")
    content = b'{"os.system": {}}' if has_its_hash else b'{"pairs": []}'
    path.write_bytes(content)
    if has_its_hash:
        stamp = path.name.partition("-")[0]
        path.rename(path.with_name(f"{stamp}-{digest(content)}.json"))
    tuned_at.clear()
    pd.testing.assert_frame_equal(forecast(), before, check_exact=True)
    assert len(tuned_at) == 1


def test_a_tuning_comes_back_from_its_text_with_its_types():
    tuned = {(1, "direct"): [np.float64(0.1) / 3, 1 / 3, None, True, 2], "kept": (Column("X", "a", 1),)}
    assert repr(from_text(as_text(tuned))) == repr(tuned)


@pytest.mark.parametrize("tuned", [np.zeros(2), {"penalty": float("nan")}, [object()]])
def test_a_tuning_that_is_not_plain_has_no_text(tuned):
    assert as_text(tuned) is None
