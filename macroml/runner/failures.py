"""A model's failure: how it is caught, and how it is reported once the rest has finished."""

import traceback
from pathlib import Path
from typing import NamedTuple

from macroml.errors import RunError, listing
from macroml.files import write_atomically
from macroml.study.cell import Cell
from macroml.study.study import Study

FAILURE_LOG = "failures.log"
MODEL_ERRORS = (Exception, SystemExit)  # a user's model can raise anything
_MOST_SHOWN = 20


class Failure(NamedTuple):
    origin: int
    reason: str
    trace: str = ""

    @classmethod
    def of(cls, error: BaseException, origin: int) -> "Failure":
        """The failure that an error stands for. Ctrl-C in compiled code arrives wrapped in one, and is raised again."""
        cause = error.__cause__ or error.__context__
        while cause is not None:
            if isinstance(cause, KeyboardInterrupt):
                raise cause from None
            cause = cause.__cause__ or cause.__context__
        return cls(origin, f"{type(error).__name__}: {error}", "".join(traceback.format_exception(error)))


Failures = dict[Cell, Failure]


def failure_error(study: Study, failures: Failures, folder: Path, partial: object) -> RunError:
    """The error that names each failed cell. The tracebacks go to a log in the results folder."""
    by_name = {str(cell): failure for cell, failure in failures.items()}  # once, if it failed live and in the backtest
    lines = []
    entries = []
    for name, failure in by_name.items():
        line = f"{name}, from origin {study.label(failure.origin)}: {failure.reason}"
        lines.append(f"\n  {line}")
        entries.append(f"{line}\n{failure.trace}")
    log = folder / FAILURE_LOG
    write_atomically(log, "\n".join(entries).encode())
    error = RunError(f"{len(by_name)} cells failed and the rest finished; see {log}:{listing(lines, _MOST_SHOWN)}")
    error.partial = partial
    return error
