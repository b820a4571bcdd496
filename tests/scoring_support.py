"""Forecasts and shortcuts for the tests of scores, tables and reports."""

import functools

import numpy as np
import pandas as pd
import pytest
from support import (
    cli,
    simulated_frame,
    write_data,
    write_spec,
)

from macroml.evaluation import accuracy
from macroml.evaluation.races import squared_errors
from macroml.spec.filters import Label
from macroml.spec.scoring import Scoring

AR = Label("AR", "")
COSINE = Scoring()
BARTLETT = Scoring(dm_variance="bartlett")
AWKWARD = ["S&P 500", "a_b%", "<script>", "=1+1", "[x] $y$ \\input{z} #~^|"]
ACTUAL = np.random.default_rng(0).normal(size=60)


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def scores(table):
    return accuracy.score_table(squared_errors(table), AR, Scoring(), 0).set_index("model")


def overlapping(horizon, *shape, seed=0):
    shocks = noise(*shape[:-1], shape[-1] + horizon - 1, seed=seed)
    return np.lib.stride_tricks.sliding_window_view(shocks, horizon, axis=-1).sum(axis=-1)


def desk(name="Desk", **columns):
    """One forecaster who always says zero."""
    dates = pd.period_range("2010-01", periods=len(ACTUAL), freq="M")
    return pd.DataFrame({"model": name, "date": dates, "forecast": 0.0, "actual": ACTUAL} | columns)


def share_within(width):
    return np.mean(np.abs(ACTUAL) <= width)


@functools.cache
def _run_in(base):
    folder = base / "race"
    folder.mkdir()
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


@pytest.fixture(name="race")
def race_fixture(tmp_path_factory):
    """A run with awkward names and something for every analysis. It is made once for all the files that import this."""
    return _run_in(tmp_path_factory.getbasetemp())
