"""Running a study into a results folder, computing only what the folder lacks."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.errors import RunError, listing
from macroml.files import write_atomically
from macroml.notices import notice
from macroml.runner.estimate import estimate
from macroml.runner.progress import duration, progress
from macroml.runner.tasks import Failure, Histories, Task, split
from macroml.runner.workers import Workers, performed
from macroml.spec.filters import Filters
from macroml.store.folder import Store, row_codes
from macroml.store.manifest import changes
from macroml.study.cell import Cell
from macroml.study.description import describe
from macroml.study.study import Study

_ESTIMATE_SECONDS = 2
_LONG_SECONDS = 1800
_FAILURES = "failures.log"

Failures = dict[Cell, Failure]


def _lacking(study: Study, store: Store, cell: Cell, wanted: Array) -> Array:
    stored = store.rows(cell.key)
    have = row_codes(*(stored[name].to_numpy() for name in ("origin", "horizon", "strategy")))
    index = pd.MultiIndex.from_arrays([row_codes(*wanted.T), study.stamps(cell, wanted[:, 0])])
    return wanted[~index.isin(pd.MultiIndex.from_arrays([have, stored["stamp"].to_numpy()]))]


def tasks_for(study: Study, filters: Filters, store: Store | None = None) -> list[Task]:
    """The backtest's tasks, less what `store` has. Cells that differ in name alone are computed once."""
    cells, horizons = study.chosen(filters)
    distinct = {cell.key: cell for cell in sorted(cells, key=lambda cell: len(cell.strategies))}
    tasks: list[Task] = []
    for cell in distinct.values():
        wanted = cell.wanted(horizons)
        tasks += split(cell, _lacking(study, store, cell, wanted) if store and len(wanted) else wanted)
    return tasks


def outlook(study: Study, core_seconds: float, workers: Workers) -> str:
    text = f"about {duration(core_seconds / workers.count)} on {workers.count} core{'s' * (workers.count > 1)}"
    if core_seconds / workers.count > _LONG_SECONDS and "quick" in study.experiment.profiles:
        text += ". For a first look, add --profile quick"
    return text


def _in_order(study: Study, seconds: dict[Task, float]) -> list[Task]:
    """The benchmark first and then the cheapest cells, so that an unfinished run already gives a table.

    A cell's longest tasks go first, so that the workers finish together.
    """
    of_cell, benchmark = defaultdict[Cell, float](float), study.experiment.benchmark
    for task, cost in seconds.items():
        of_cell[task.cell] += cost
    return sorted(
        seconds, key=lambda t: (t.cell.contender.label != benchmark, of_cell[t.cell], t.cell.key, -seconds[t])
    )


def carry_out(
    study: Study,
    histories: Histories,
    tasks: Sequence[Task],
    workers: Workers,
    keep: Callable[[Task, pd.DataFrame], None],
) -> Failures:
    failures: Failures = {}
    with workers.started(tasks) as pool:
        estimated = estimate(tasks, histories, _ESTIMATE_SECONDS, pool)
        seconds, total = estimated.seconds, sum(estimated.seconds.values())
        notice(f"{sum(work.fits for work in estimated.work.values()):,} fits to do, {outlook(study, total, workers)}")
        with progress(len(tasks), total, workers.count) as advance:
            for task, (forecasts, failure) in performed(histories, _in_order(study, seconds), pool):
                keep(task, forecasts)
                if failure:
                    failures[task.cell] = min(failure, failures.get(task.cell, failure))
                advance(seconds[task])
    return failures


def failure_error(study: Study, failures: Failures, folder: Path, partial: object) -> RunError:
    """The error that names each failed cell. The tracebacks go to a log in the results folder."""
    label = study.history.latest.label
    failures = dict({str(cell): (cell, failure) for cell, failure in failures.items()}.values())  # live or not, once
    lines = [f"{cell}, from origin {label(failure.origin)}: {failure.reason}" for cell, failure in failures.items()]
    log = "\n".join(f"{line}\n{failure.trace}" for line, failure in zip(lines, failures.values(), strict=True))
    write_atomically(folder / _FAILURES, log.encode())
    shown = listing((f"\n  {line}" for line in lines), 20)
    error = RunError(f"{len(failures)} cells failed and the rest finished; see {folder / _FAILURES}:{shown}")
    error.partial = partial
    return error


@contextmanager
def opened(study: Study, folder: Path) -> Iterator[Store]:
    """The folder, locked, with this study as its current run."""
    store, manifest = Store(folder), describe(study)
    with store.writing():
        for note in study.notes + (changes(store.manifest(), manifest) if store.exists() else []):
            notice(note)
        store.describe(manifest, study.actuals())
        yield store


def _discard_doubtful(cells: list[Cell], store: Store) -> None:
    """Delete the stored forecasts of the models that may have changed unseen, and say why."""
    reasons = {}
    for cell in cells:
        reason = cell.contender.model.why_not_reusable
        if reason:
            store.discard(cell.key)
            reasons[cell.contender.label.model] = reason
    for model, reason in reasons.items():
        notice(f"{model} is computed anew in every run: {reason}")


def run_study(study: Study, folder: Path, filters: Filters, workers: Workers) -> Failures:
    cells, _ = study.chosen(filters)  # a bad filter is refused before the folder is touched
    with opened(study, folder) as store:
        _discard_doubtful(cells, store)
        tasks = tasks_for(study, filters, store)
        (folder / _FAILURES).unlink(missing_ok=True)
        if not tasks:
            notice(f"every forecast of the backtest is already in {folder}")
            return {}
        left = Counter(task.cell.key for task in tasks)

        def keep(task: Task, forecasts: pd.DataFrame) -> None:
            if len(forecasts):
                store.add(
                    task.cell.key,
                    forecasts.assign(stamp=study.stamps(task.cell, forecasts["origin"].to_numpy(np.int64))),
                )
            left[task.cell.key] -= 1
            if not left[task.cell.key]:
                store.merge(task.cell.key)

        return carry_out(study, study.history_of, tasks, workers, keep)
