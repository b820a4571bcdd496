"""Two workers against one, a worker's memory, and growth with the origins and the series. Linux only."""

import multiprocessing
import re
import tempfile
import time
from pathlib import Path

from common import CONFIG, DATA, ROOT, command, parts, problem, seconds, show, warm_up

# isort: split
import numpy as np
import pandas as pd
from common import load_experiment

import macroml
from macroml.models.catalogue import MODELS
from macroml.reading.sources import fetch
from macroml.runner.backtest import tasks_for
from macroml.runner.performing import perform
from macroml.spec.filters import Filters
from macroml.study.preparation import prepare_study


def work(filters, *settings):
    study = prepare_study(load_experiment(CONFIG, None, settings))
    return tasks_for(study, filters)


def megabytes(field):
    return int(re.search(rf"{field}:\s+(\d+)", Path("/proc/self/status").read_text())[1]) // 1024


def in_new_process(function, *arguments):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


def two_workers():
    """Whole processes, with their start and their writing. The first only compiles the kernels."""

    def run(jobs, first_date):
        part = ["--horizon", 3, "--model", "RF,EN", "--features", "F", "--set", f"window.test_start={first_date}"]
        with tempfile.TemporaryDirectory() as out:
            started = time.perf_counter()
            command("run", CONFIG, *part, "--jobs", jobs, "--out", out)
            return time.perf_counter() - started

    run(1, "2017-12")
    one, two = (run(jobs, "2014-01") for jobs in (1, 2))
    show("Wall seconds by workers", ["one", "two", "ratio"], [(one, two, one / two)])


def _resident():
    """After each task: every model on the widest set at the last origin, then linear boosting at 72 origins."""
    widest, marks = Filters(["INDPRO"], features=["F-X-MARX-Level"]), []
    for settings in (
        ["window.first_origin=2017-10", "window.last_origin=2017-10", "models.BT.steps=20"],
        ["window.test_start=2013-01", "window.retune_every=12", "models=[FM, LB]"],
    ):
        tasks = work(widest, *settings)
        for task in tasks:
            perform(task)
            marks += [megabytes("VmRSS")] * (task.cell.label.model == "LB")
    return megabytes("VmHWM"), ", ".join(map(str, marks[1:]))


def memory():
    show("A worker's megabytes on the widest set", ["peak", "after each year of LB"], [in_new_process(_resident)])


def _one_fit(name, path):
    warm_up(model := MODELS[name]())
    train, query = problem("F-X", settings=[f"data.source={path}", "horizons=[1, 3]"])
    return seconds(lambda: model.forecast(train, query, model.tune(train))), megabytes("VmHWM")


def more_series():
    """The further series are FRED-MD's with noise of a tenth of a percent."""
    original, random, rows = fetch("fred-md", "2018-01")[1], np.random.default_rng(0), []
    frame = pd.read_csv(original, index_col=0).dropna(how="all")
    noise = 1 + 0.001 * random.normal(size=(9, *frame.shape)) * (np.arange(len(frame)) > 0)[:, None]
    with tempfile.TemporaryDirectory() as folder:
        wide = Path(folder) / "wide.csv"
        pd.concat([frame, *((frame * factor).add_suffix(f"_{at}") for at, factor in enumerate(noise))], axis=1).to_csv(
            wide
        )
        for name in ("RF", "EN", "AL", "LB"):
            small, large = (in_new_process(_one_fit, name, path) for path in (original, wide))
            rows.append((name, small[0], large[0], large[0] / small[0], small[1], large[1], large[1] / small[1]))
    show("F-X with 127 series and with 1,270", ["model", "s", "s, wide", "ratio", "MB", "MB, wide", "ratio"], rows)


def days():
    """A nowcast by EN and RF on one, two and three days of the quarter."""

    def run(months):
        with tempfile.TemporaryDirectory() as out:
            given = {"data": DATA / "nowcast/data_tf.csv", "settings": [f"as_of={months}"], "models": "EN,RF"}
            return seconds(lambda: macroml.run(ROOT / "configs/nowcast.yaml", out=out, jobs=1, **given))

    run([5])
    show("Seconds by the number of as_of values", ["1", "2", "3"], [[run([5, 6, 7][:count]) for count in (1, 2, 3)]])


if __name__ == "__main__":
    parts(two_workers, memory, more_series, days)
