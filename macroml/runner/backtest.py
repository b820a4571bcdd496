"""Running a study into a results folder, computing only what the folder lacks."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from weakref import WeakKeyDictionary

import numpy as np

from macroml.arrays import Array
from macroml.errors import listing
from macroml.notices import Routine, is_brief, notice
from macroml.runner.dispatch import carry_out
from macroml.runner.failures import FAILURE_LOG, Failures
from macroml.runner.performing import Outcome
from macroml.runner.tasks import Task, split
from macroml.runner.tunings import keep_tunings
from macroml.runner.workers import Workers
from macroml.spec.filters import Filters
from macroml.store.first_run import first_run_note, is_of_version_1, set_aside
from macroml.store.folder import Store, row_codes
from macroml.store.keeping import NO_EARLIER_DATA, NOT_COUNTED, EarlierData
from macroml.store.manifest import Manifest, changes
from macroml.study.cell import NOT_REUSED, Cell
from macroml.study.description import describe
from macroml.study.study import Study

# By study, the keys that it has begun to compute anew. A command has one study, and may complete it several times.
_renewed: WeakKeyDictionary[Study, set[tuple[Path, str]]] = WeakKeyDictionary()


def _not_yet_stored(study: Study, store: Store, earlier: EarlierData, cell: Cell, wanted: Array) -> Array:
    """A stored forecast counts if it was made from today's data or from the `earlier`, which its stamp tells."""
    stored = store.rows(cell.key)
    stored_codes = row_codes(stored["origin"].to_numpy(), stored["horizon"].to_numpy(), stored["strategy"].to_numpy())
    wanted_codes = row_codes(wanted["origin"], wanted["horizon"], wanted["strategy"])
    is_wanted = np.isin(stored_codes, wanted_codes)
    todays_stamps = study.stamps(cell, stored["origin"].to_numpy()[is_wanted], stored["horizon"].to_numpy()[is_wanted])
    counts = earlier.ages(stored["stamp"].to_numpy()[is_wanted], todays_stamps) != NOT_COUNTED
    return wanted[~np.isin(wanted_codes, stored_codes[is_wanted][counts])]


def tasks_for(
    study: Study, filters: Filters, store: Store | None = None, earlier: EarlierData = NO_EARLIER_DATA
) -> list[Task]:
    """The backtest's tasks, less what `store` has. Cells that differ in name alone are computed once."""
    cells, horizons = study.chosen(filters)
    fewest_strategies_first = sorted(cells, key=lambda cell: len(cell.strategies))
    one_for_each_key = {cell.key: cell for cell in fewest_strategies_first}
    tasks = []
    for cell in one_for_each_key.values():
        wanted = cell.wanted(horizons)
        if store and len(wanted):
            wanted = _not_yet_stored(study, store, earlier, cell, wanted)
        tasks += split(cell, wanted, study.history_of(cell))
    return tasks


def _cleared_of_own_code(last: Manifest, manifest: Manifest, store: Store) -> Manifest:
    """Delete the last run's cells that no run would reuse and that this one lacks. It gives that run without them."""
    current_keys = {cell.key for cell in manifest.cells}
    kept = []
    for cell in last.cells:
        if cell.key.startswith(NOT_REUSED) and cell.key not in current_keys:
            store.discard(cell.key)
        else:
            kept.append(cell)
    return last.model_copy(update={"cells": kept})


@contextmanager
def opened(study: Study, folder: Path, *, keep_backtest: bool | None = None) -> Iterator[Store]:
    """The folder, locked, with this study as its current run. Unless told, a backtest that was kept stays so."""
    store = Store(folder)
    manifest = describe(study)
    with store.writing():
        last = store.manifest() if store.exists() else None
        if keep_backtest is None:
            keep_backtest = last is not None and last.kept_backtest
        manifest = manifest.model_copy(update={"kept_backtest": keep_backtest})
        notes = list(study.notes)
        if last and is_of_version_1(last):
            notes.insert(0, first_run_note(last, manifest, set_aside(folder)))
        elif last:
            last = _cleared_of_own_code(last, manifest, store)
            notes += changes(last, manifest)
        for note in notes:
            notice(note)
        store.describe(manifest, study.actuals())
        yield store


def _renew_own_code(study: Study, cells: list[Cell], store: Store) -> None:
    """Delete what earlier commands stored for the models that may have changed unseen, and say so."""
    renewed = _renewed.setdefault(study, set())
    models = []
    for cell in cells:
        place = store.folder, cell.key
        if not cell.forecaster.model.is_reusable and place not in renewed:
            store.discard(cell.key)
            renewed.add(place)
            models.append(cell.label.model)
    if models:
        notice(
            f"your own code is computed anew in every run: {listing(dict.fromkeys(models))}. "
            "To reuse its forecasts, add `version: 1` to its entry, and raise that whenever it changes"
        )


def run_study(
    study: Study, folder: Path, filters: Filters, workers: Workers, *, keep_backtest: bool | None = False
) -> Failures:
    """Complete the backtest in the folder. Each task is stored as it finishes, so an interruption loses little.

    With `keep_backtest`, a forecast that the folder has from earlier data is not made again. None leaves that as it is.
    """
    cells, _ = study.chosen(filters)  # a bad filter is refused before the folder is touched
    with opened(study, folder, keep_backtest=keep_backtest) as store:
        _renew_own_code(study, cells, store)
        earlier = EarlierData.of(store, store.manifest())
        for note in earlier.notes:
            notice(note)
        tasks = tasks_for(study, filters, store, earlier)
        (folder / FAILURE_LOG).unlink(missing_ok=True)
        if not tasks:
            note = f"every forecast of the backtest is already in {folder}"
            notice(Routine(note) if is_brief() else note)
            return {}
        tasks_left = Counter(task.cell.key for task in tasks)

        def keep(task: Task, outcome: Outcome) -> None:
            cell = task.cell
            forecasts = outcome.forecasts
            keep_tunings(task, outcome.tunings, store)
            if len(forecasts):
                stamps = study.stamps(cell, forecasts["origin"].to_numpy(np.int64), forecasts["horizon"].to_numpy())
                store.add(cell.key, forecasts.assign(stamp=stamps))
            tasks_left[cell.key] -= 1
            if not tasks_left[cell.key]:
                store.merge(cell.key)

        return carry_out(study, tasks, workers, keep)
