"""From a path or a DataFrame to the runs that it holds."""

from pathlib import Path

import pandas as pd

from macroml.errors import InputError, listing
from macroml.files import permitted, visible
from macroml.notices import notice
from macroml.outside.forecast_file import ForecastFile
from macroml.outside.options import FileOptions
from macroml.store.folder import Store
from macroml.store.listing import is_listed
from macroml.store.rounds import is_round, is_track_record
from macroml.store.run import Run
from macroml.store.stored import StoredRun
from macroml.store.track_record import TrackRecord


def _runs_inside(path: Path) -> tuple[list[Path], list[Path]]:
    """The single runs directly inside a folder, and the folders of `each`. One that may not be read is named."""
    runs = []
    of_each = []
    refusals = []
    for folder in visible(path, "*"):
        try:
            if Store(folder).exists():
                runs.append(folder)
            elif is_listed(folder):
                of_each.append(folder)
        except InputError as error:
            refusals.append(error)
    if refusals and not runs:
        raise refusals[0]
    for refusal in refusals:
        notice(f"a folder is left out: {refusal}")
    return runs, of_each


def sources_in(path: Path) -> list[Path]:
    """The path itself if it is a file of forecasts or a run's folder, or else the runs directly inside it."""
    with permitted(path):
        is_file = path.exists() and not path.is_dir()
    if is_file or Store(path).exists() or is_track_record(path):
        return [path]
    if is_round(path):
        raise InputError(f"{path} is one round, and later rounds bring its outcomes", f"Name {path.parent}.")
    runs, of_each = _runs_inside(path)
    if of_each and not runs:
        raise InputError(f"{path} holds only the runs of `each`", f"Name their folder, as in {of_each[0]}.")
    if of_each:
        notice(f"the runs of `each` in {listing(of_each)} are left out; name such a folder to see them")
    if not runs:
        raise InputError(
            f"{path} holds no results", "Give the folder that `macroml run` wrote, its parent, or a file of forecasts."
        )
    return runs


def open_run(source: str | Path | pd.DataFrame, options: FileOptions) -> Run:
    """Open one run's folder, a folder of rounds, or a file or DataFrame of forecasts."""
    if isinstance(source, pd.DataFrame):
        return ForecastFile.open(source, options)
    path = Path(source)
    with permitted(path):
        is_folder = path.is_dir()
    if not is_folder:
        return ForecastFile.open(path, options)
    options.refuse_for(path)
    return TrackRecord.open(path) if is_track_record(path) else StoredRun.open(path)
