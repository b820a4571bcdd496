"""Saving many figures at once, on several cores.

This process makes the figures one after another. It hands each to a worker that has room, and otherwise renders it
itself. It never waits for a worker, so a slow start or a crash of one costs nothing, and the files are the same whoever
renders them.
"""

import gc
import multiprocessing
import pickle
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import joblib
import matplotlib
from matplotlib.figure import Figure

from macroml.report.style import Rendering, rendered, styled
from macroml.runner.pools import worker_process

_MOST_WORKERS = 3  # more would wait for this process to make figures
_QUEUE_LENGTH = 2  # figures for each worker, so that it has the next at hand
_SETTINGS_OF_WINDOWS = ("backend", "backend_fallback", "interactive")  # which have no bearing on a file


class _HandedOut(NamedTuple):
    figure: Figure
    worker: Any
    rendering: Future


def _pickled(figure: Figure) -> bytes | None:
    """None for a figure that holds a local function, as one with a secondary axis does."""
    try:
        return pickle.dumps(figure)
    except (AttributeError, TypeError, pickle.PicklingError):
        return None


def _rendered_from_pickle(pickled: bytes) -> Rendering:
    gc.set_threshold(50_000)  # drawing makes millions of small objects
    with styled():
        return rendered(pickle.loads(pickled))


def _load_libraries() -> None:
    """Import what rendering needs, while the first figures are still being made."""
    import matplotlib.backends.backend_pdf  # noqa: F401


def _has_settings_of_new_process() -> bool:
    """Whether matplotlib's settings are those that a worker starts with. A script may have changed them."""
    at_start = matplotlib.rc_params()
    names = [name for name in at_start if name not in _SETTINGS_OF_WINDOWS]
    return all(matplotlib.rcParams[name] == at_start[name] for name in names)


def _worker_count(most: int) -> int:
    may_have_children = not multiprocessing.current_process().daemon
    if most < 1 or not may_have_children or not _has_settings_of_new_process():
        return 0
    return min(most, joblib.cpu_count() - 1, _MOST_WORKERS)


class Saver:
    """Writes figures as PDF and PNG. By the end of `saving`, `pictures` has the PNG of each, by its stem."""

    def __init__(self, workers: list[Any]) -> None:
        self.pictures: dict[Path, bytes] = {}
        self._workers = workers
        self._handed_out: dict[Path, _HandedOut] = {}

    def add(self, figure: Figure, stem: Path) -> None:
        """Save the figure now, or hand it to a worker."""
        self._write_finished()
        busy = [each.worker for each in self._handed_out.values()]
        worker = min(self._workers, key=busy.count, default=None)
        if worker is not None and busy.count(worker) < _QUEUE_LENGTH and (pickled := _pickled(figure)):
            with suppress(RuntimeError):  # the worker has died
                rendering = worker.submit(_rendered_from_pickle, pickled)
                self._handed_out[stem] = _HandedOut(figure, worker, rendering)
                return
        self._write(rendered(figure), stem)

    def finish(self) -> None:
        """Save the figures that were handed out. The last are taken back first, since no worker has begun them."""
        while self._handed_out:
            self._take_back(next(reversed(self._handed_out)))

    def _write_finished(self) -> None:
        for stem, handed_out in list(self._handed_out.items()):
            if handed_out.rendering.done():
                self._take_back(stem)

    def _take_back(self, stem: Path) -> None:
        """Write the worker's rendering if it has one. Otherwise render the figure here, where an error is raised."""
        figure, _, rendering = self._handed_out.pop(stem)
        has_succeeded = rendering.done() and rendering.exception() is None
        self._write(rendering.result() if has_succeeded else rendered(figure), stem)

    def _write(self, rendering: Rendering, stem: Path) -> None:
        rendering.write(stem)
        self.pictures[stem] = rendering.png


@contextmanager
def saving(most_workers: int) -> Iterator[Saver]:
    """A context in our style, at whose end every figure that was added to the saver is written."""
    with ExitStack() as stack:
        workers = [worker_process(stack) for _ in range(_worker_count(most_workers))]
        for worker in workers:
            worker.submit(_load_libraries)
        saver = Saver(workers)
        with styled():
            yield saver
            saver.finish()
