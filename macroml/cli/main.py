"""The `macroml` command, and the exit status of each way in which it can end."""

import atexit
import errno
import gc
import logging
import os
import sys
from typing import Any, NoReturn

import click

from macroml import __version__
from macroml.cli import data, forecast, init, results, rounds, run
from macroml.errors import InputError, RunError
from macroml.notices import LOGGER

_RUN_FAILED = 1
_BAD_INPUT = 2
_INTERRUPTED = 130  # the shell's status for Ctrl-C


def _is_closed_output(error: OSError) -> bool:
    """Whether the program that read our output has gone. Windows reports that as an invalid argument.

    Other pipes and files fail with the same errors, so one more write shows whether it was the output.
    """
    if error.errno not in (errno.EPIPE, errno.EINVAL):
        return False
    try:
        print(flush=True)
    except OSError:
        return True
    return False


def _exit_quietly() -> NoReturn:
    """End with success. Output goes nowhere from now on, or Python's last flush would fail and say so."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    sys.exit(0)


def _exit_with(message: str, status: int) -> NoReturn:
    click.echo(message, err=True)
    sys.exit(status)


def _as_run_error(error: OSError) -> RunError:
    cause = f"cannot use {error.filename or 'a file'}: {error.strerror or error}"
    return RunError(cause, "Check its space and permissions.")


class _Commands(click.Group):
    """Runs a command with its notices on standard error, and turns each way of failing into a message and a status."""

    def invoke(self, context: click.Context) -> Any:
        gc.set_threshold(50_000)  # at the default of 700 objects, collecting takes a fifth of importing and drawing
        atexit.register(gc.freeze)  # collecting the last objects would delay the prompt by up to a second
        handler = logging.StreamHandler(sys.stderr)
        LOGGER.addHandler(handler)
        context.call_on_close(lambda: LOGGER.removeHandler(handler))
        try:
            outcome = super().invoke(context)
            sys.stdout.flush()
        except InputError as error:
            _exit_with(f"error: {error}", _BAD_INPUT)
        except RunError as error:
            _exit_with(f"error: {error}", _RUN_FAILED)
        except OSError as error:
            if _is_closed_output(error):  # the reader, such as `head`, has all that it wants
                _exit_quietly()
            _exit_with(f"error: {_as_run_error(error)}", _RUN_FAILED)
        except KeyboardInterrupt:
            _exit_with("\nInterrupted. Finished work is stored, and the same command resumes.", _INTERRUPTED)
        return outcome


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120})
@click.version_option(__version__, prog_name="macroml")
def main() -> None:
    """Macroeconomic forecasting horse races from one YAML spec.

    Start with `macroml init demo`, then `macroml run demo.yaml`.
    """
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(encoding="utf-8")


for _command in (
    init.init,
    init.schema,
    init.example,
    run.plan,
    run.run,
    run.importance,
    forecast.forecast,
    forecast.explain,
    rounds.scenario,
    rounds.news,
    rounds.publish,
    results.table,
    results.analyse,
    results.export,
    results.report,
    data.data,
):
    main.add_command(_command)
