"""A command opens its workers once, and tunes and fits each contender once on today's data."""

from collections import Counter

import pytest
from support import small_spec

import macroml
from macroml.errors import RunError
from macroml.forecasters.iterated import FittedIterated, Iterated
from macroml.forecasters.regression import Regression
from macroml.runner import pools
from macroml.runner.workers import Workers

pytestmark = pytest.mark.usefixtures("no_charts")

MODELS = ["AR", "Ridge", {"model": "BVAR", "features": ["X"], "draws": 50, "lags": 2}]


@pytest.fixture
def spec():
    """Every origin has its own tuning and fit, so the origin of a fit tells which data it is on."""
    window = {"test_start": "2001-07", "test_end": "2001-12", "refit_every": 1, "retune_every": 1}
    spec = small_spec(models=MODELS, horizons="1-3", scenarios={"up": {"U": {"plus": 0.1}}})
    return spec | {"window": window}


def record_calls(monkeypatch, method):
    """The list that gains the model and the origin of each call of a forecaster's `fit` or `tune`."""
    calls = []

    def recording(original):
        def call(forecaster, snapshot, *arguments):
            calls.append((type(forecaster.model).__name__, snapshot.origin))
            return original(forecaster, snapshot, *arguments)

        return call

    for kind in (Regression, Iterated):
        monkeypatch.setattr(kind, method, recording(getattr(kind, method)))
    return calls


def counts_at(calls, period):
    return sorted(Counter(model for model, origin in calls if origin == period.ordinal).values())


@pytest.mark.parametrize("command", [macroml.forecast, macroml.explain, macroml.scenario, macroml.publish])
def test_a_command_fits_each_contender_once(frame, spec, monkeypatch, command):
    fits = record_calls(monkeypatch, "fit")

    command(spec, data=frame, jobs=1)

    assert counts_at(fits, frame.index[-1]) == [1, 1, 1]


def test_a_round_with_news_tunes_and_fits_once_on_each_data(frame, spec, monkeypatch):
    macroml.publish(spec, data=frame[:-1], jobs=1)
    fits = record_calls(monkeypatch, "fit")
    tunings = record_calls(monkeypatch, "tune")

    folder = macroml.publish(spec, data=frame, jobs=1)

    assert {"reasons", "scenarios", "news"} <= {file.stem for file in folder.glob("*.csv")}
    assert counts_at(fits, frame.index[-1]) == [1, 1, 1]
    assert counts_at(fits, frame.index[-2]) == [1, 1, 1]
    assert set(counts_at(tunings, frame.index[-1])) == {1}


@pytest.mark.parametrize("backend", ["local", "dask"])
@pytest.mark.parametrize("each", [{}, {"each": {"series": ["Y", "U"]}, "targets": ["<series>"]}])
def test_a_round_opens_its_workers_once(frame, spec, monkeypatch, backend, each):
    opened = []

    def open_pool(*arguments):
        opened.append(arguments)
        return pools.in_this_process

    monkeypatch.setattr(pools, "local_processes", open_pool)
    monkeypatch.setattr(Workers, "cluster", open_pool)

    macroml.publish(spec | each, data=frame, jobs=2, backend=backend)

    assert len(opened) == 1


def test_a_failure_to_explain_names_the_model_and_publishes_nothing(frame, spec, monkeypatch, tmp_path):
    def fail(*arguments):
        raise ValueError("no parts")

    monkeypatch.setattr(FittedIterated, "explain", fail)

    with pytest.raises(RunError, match=r"BVAR.* failed: ValueError: no parts"):
        macroml.publish(spec, data=frame, jobs=1)
    assert not list(tmp_path.rglob("forecasts.csv"))
