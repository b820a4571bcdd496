"""A pool on a Dask cluster, whose workers must have the same macroml as this process."""

import logging
import queue
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

import cloudpickle

import macroml
from macroml.errors import InputError, RunError, missing_extra
from macroml.files import digest
from macroml.notices import notice
from macroml.runner.pools import WAKE_SECONDS, WORKER_ENVIRONMENT, Calls, Crash, WorkerPool, fitting

# A local cluster otherwise retries a fatal call three times, and gives up a worker that is slow to restart.
_OWN_CLUSTER = {"distributed.scheduler.allowed-failures": 0, "distributed.deploy.lost-worker-timeout": "1h"}
_CONNECT_SECONDS = 10
_QUEUE = 1000  # calls handed to a scheduler at a time; each carries its data
_SECONDS_FOR_FIRST_WORKER = 60
_SECONDS_FOR_NEXT_WORKER = 3600  # once all have left, as when a batch system replaces its jobs


def _source_hash() -> str:
    """A hash of all macroml's code, whatever its line endings."""
    package = Path(macroml.__file__).parent
    texts = {}
    for file in package.rglob("[!.]*.py"):  # macOS leaves hidden copies
        texts[file.relative_to(package).as_posix()] = file.read_text(encoding="utf-8")
    return digest(texts)


SOURCE_HASH = _source_hash()  # taken at import, since a worker keeps its code when the files are upgraded under it


def call_pickled(pickled: bytes) -> bytes:
    """Dask's own encoding of a result would turn its named tuples into plain ones."""
    function = cloudpickle.loads(pickled)
    with fitting():
        return cloudpickle.dumps(function())


def _guarded_call() -> Callable[[bytes], bytes | str]:
    """What a worker runs for every call. It gives the pickled result, or else says which macroml the worker has.

    An inner function travels as its code, so it runs on a worker that has any macroml or none.
    """
    wanted = macroml.__version__, SOURCE_HASH

    def call(pickled: bytes) -> bytes | str:
        from importlib import import_module, util

        from distributed import get_worker

        worker = f"the Dask worker at {get_worker().address}"
        if util.find_spec("macroml") is None:
            return f"{worker} has no macroml"
        version = getattr(import_module("macroml"), "__version__", "of no version")
        if version != wanted[0]:
            return f"{worker} has macroml {version}, and this is {wanted[0]}"
        try:
            theirs = import_module("macroml.runner.cluster")
        except ImportError:
            theirs = None
        if theirs is None or wanted[1] != theirs.SOURCE_HASH:
            return f"{worker} has macroml {version} too, but with other source code"
        return theirs.call_pickled(pickled)

    return call


class _Cluster:
    """Hands calls to a scheduler, and waits for them for as long as it has workers."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._address = client.scheduler.address
        self._call = _guarded_call()
        self._patience = _SECONDS_FOR_FIRST_WORKER

    def _submit(self, number: int, function: Callable[[], Any], finished: queue.Queue[Any]) -> Any:
        future = self._client.submit(self._call, cloudpickle.dumps(function), pure=False, priority=-number)
        future.add_done_callback(finished.put)
        return future

    def _lost(self) -> RunError:
        cure = "Run the command again, which keeps what was finished."
        return RunError(f"the Dask scheduler at {self._address} has gone, or has cancelled the work", cure)

    def _has_workers(self) -> bool:
        try:
            return bool(self._client.nthreads())
        except (OSError, RuntimeError):
            raise self._lost() from None

    def _next_finished(self, finished: queue.Queue[Any]) -> Any:
        """The next future to finish. The calls wait at the scheduler, so a cluster that grows on demand sees them."""
        deadline = None
        while True:
            try:
                future = finished.get(timeout=WAKE_SECONDS)
            except queue.Empty:
                deadline = self._deadline_for_workers(deadline)
            else:
                self._patience = _SECONDS_FOR_NEXT_WORKER
                return future

    def _deadline_for_workers(self, deadline: float | None) -> float | None:
        """The time by which a worker must have joined, or None while there is one."""
        if self._has_workers():
            return None
        cause = f"the Dask scheduler at {self._address} has no workers"
        if deadline is None:
            notice(f"{cause}; waiting up to {self._patience} seconds for one")
            return time.monotonic() + self._patience
        if time.monotonic() > deadline:
            raise InputError(cause, f"Start one with `dask worker {self._address}`, and run the command again.")
        return deadline

    def _result(self, future: Any) -> Any:
        from distributed import KilledWorker

        if future.cancelled():
            raise self._lost()
        try:
            answer = future.result()
        except KilledWorker:
            return Crash()
        if isinstance(answer, str):
            raise InputError(answer, "Install the same macroml on every worker, and restart them.")
        return cloudpickle.loads(answer)

    def pool(self, calls: Calls) -> Iterator[tuple[int, Any]]:
        """Dask also blames the calls that only waited on a dying worker, so each suspect is tried again alone."""
        finished: queue.Queue[Any] = queue.Queue()
        running: dict[Any, tuple[int, Callable[[], Any]]] = {}  # by future, the call's number and its function
        suspects = []
        while True:
            for number, function in islice(calls, _QUEUE - len(running)):
                running[self._submit(number, function, finished)] = number, function
            if not running:
                break
            future = self._next_finished(finished)
            number, function = running.pop(future)
            result = self._result(future)
            if isinstance(result, Crash):
                suspects.append((number, function))
            else:
                yield number, result
        for number, function in suspects:
            future = self._submit(number, function, finished)
            self._next_finished(finished)
            yield number, self._result(future)


@contextmanager
def _without_main_script() -> Iterator[None]:
    """A spawned process runs its parent's script again, which would start a run of its own if that has no guard."""
    main = vars(sys.modules["__main__"])
    kept: dict[str, Any] = {name: main.pop(name) for name in ("__file__", "__spec__") if name in main}
    main["__spec__"] = None
    try:
        yield
    finally:
        main.update(kept)


def dask_cluster(scheduler: str | None, count: int, stack: ExitStack) -> WorkerPool:
    """A pool on the cluster at the address `scheduler`, or without one on a new cluster of `count` local workers."""
    try:
        import dask
        from distributed import Client, LocalCluster
    except ImportError:
        raise missing_extra("dask", "the Dask back end") from None
    own: dict[str, Any] = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
    stack.enter_context(dask.config.set(_OWN_CLUSTER))
    stack.enter_context(_without_main_script())
    cluster = scheduler or stack.enter_context(
        LocalCluster(n_workers=count, threads_per_worker=1, env=WORKER_ENVIRONMENT, **own)
    )
    try:
        client = stack.enter_context(Client(cluster, timeout=_CONNECT_SECONDS))
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {scheduler} ({error})", "Check --scheduler.") from None
    return _Cluster(client).pool
