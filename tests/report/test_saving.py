"""A figure's files are the same whoever renders it."""

import pickle
from concurrent.futures import Future
from contextlib import ExitStack
from pathlib import Path

import matplotlib
import pytest
from matplotlib.figure import Figure

from macroml.report import saving
from macroml.report.style import rendered, styled
from macroml.runner.pools import worker_process


def figure_of(slope):
    figure = Figure(figsize=(2, 1), layout="constrained")
    figure.subplots().plot([0, slope])
    figure.suptitle("In $ and $")
    return figure


class FaultyWorker:
    def __init__(self, fault):
        self.fault = fault

    def submit(self, *call):
        if self.fault == "dead":
            raise RuntimeError("the worker has died")
        future = Future()
        if self.fault == "failing":
            future.set_exception(MemoryError())
        return future


def test_a_worker_renders_the_same_bytes():
    with ExitStack() as stack, styled():
        there = worker_process(stack).submit(saving._rendered_from_pickle, pickle.dumps(figure_of(1)))
        assert there.result() == rendered(figure_of(1))


@pytest.mark.parametrize("fault", ["dead", "failing", "stuck"])
def test_a_faulty_worker_loses_no_figure(fault):
    saver = saving.Saver([FaultyWorker(fault)])
    for slope in (1, 2):
        saver.add(figure_of(slope), Path(f"slope-{slope}"))
    saver.finish()
    expected = rendered(figure_of(2))
    assert len(list(Path().glob("slope-*"))) == 4
    assert Path("slope-2.pdf").read_bytes() == expected.pdf
    assert saver.pictures[Path("slope-2")] == expected.png


def test_a_figure_that_cannot_be_pickled_is_saved_here():
    figure = figure_of(1)
    figure.axes[0].secondary_xaxis("top")
    saving.Saver([FaultyWorker("stuck")]).add(figure, Path("two-axes"))
    assert Path("two-axes.pdf").exists()


def test_a_scripts_own_settings_keep_the_figures_in_its_process(monkeypatch):
    monkeypatch.setattr("joblib.cpu_count", lambda: 8)
    assert saving._worker_count(2) == 2
    with matplotlib.rc_context({"axes.facecolor": "grey"}):
        assert saving._worker_count(2) == 0


def test_letters_that_no_font_has_are_named(caplog):
    unassigned = "\u0378"
    with styled():
        figure = figure_of(1)
        figure.suptitle(f"Größe {unassigned}")
        rendered(figure).write(Path("chart"))
    assert f"no installed font has the letters {unassigned}, so" in caplog.text
