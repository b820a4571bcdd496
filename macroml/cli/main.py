"""The `macroml` command, and the exit status of each way in which it can end."""

import errno
import logging
import os
import sys
from typing import Any

import click

from macroml import __version__
from macroml.cli import data, forecast, init, results, run
from macroml.errors import InputError, RunError
from macroml.notices import LOGGER


def _pipe_closed(error: Exception) -> bool:
    """Windows reports it as an invalid argument."""
    invalid = isinstance(error, OSError) and error.errno == errno.EINVAL and not error.filename
    return isinstance(error, BrokenPipeError) or (invalid and sys.platform == "win32")


def _in_words(error: OSError) -> str:
    return f"cannot use {error.filename or 'the output'}: {error.strerror or error}. Check its space and permissions."


class _Commands(click.Group):
    def invoke(self, context: click.Context) -> Any:
        LOGGER.addHandler(handler := logging.StreamHandler(sys.stderr))
        context.call_on_close(lambda: LOGGER.removeHandler(handler))
        try:
            outcome = super().invoke(context)
            sys.stdout.flush()
            return outcome
        except InputError as error:
            message, status = f"error: {error}", 2
        except (RunError, OSError) as error:
            if _pipe_closed(error):  # the reader, such as `head`, has all that it wants
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
                sys.exit(0)
            message, status = f"error: {error if isinstance(error, RunError) else _in_words(error)}", 1
        except KeyboardInterrupt:
            message, status = "\nInterrupted. Finished work is stored, and the same command resumes.", 130
        click.echo(message, err=True)
        sys.exit(status)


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
    run.plan,
    run.run,
    run.importance,
    forecast.forecast,
    forecast.explain,
    results.table,
    results.analyse,
    results.export,
    results.report,
    data.data,
):
    main.add_command(_command)
