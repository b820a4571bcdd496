"""Setting apart the series that a spec calls known ahead, before its files are joined or their edge is read."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from macroml.data.groups import matching
from macroml.data.history import History
from macroml.data.known_ahead import NO_PREDICTOR, known_series
from macroml.data.panel import MONTHS_IN, Panel
from macroml.spec.each import has_word
from macroml.spec.experiment import Experiment


def known_ahead_in(experiment: Experiment, names: Collection[str]) -> set[str]:
    """Those of the names that are known ahead for any target. Under `each`, so are their like for the other runs."""
    spec = experiment.spec
    patterns = [name for given in (spec.targets or {}).values() if given for name in given.known_ahead]
    for value in (spec.each or {}).values():
        patterns += [pattern.replace(value, "*") for pattern in patterns if has_word(pattern, value)]
    return {name for pattern in patterns for name in matching(pattern, names)}


def _without(panel: Panel, known: Collection[str]) -> Panel:
    """The panel without these series, and without the first and last rows that only they filled."""
    is_known = np.isin(panel.names, list(known))
    if not is_known.any():
        return panel
    others = panel.only(np.flatnonzero(~is_known))
    filled_rows = np.flatnonzero(np.isfinite(others.values).any(axis=1))
    if not len(filled_rows):
        return others
    return others.tail(len(others.values) - int(filled_rows[0])).through(others.first + int(filled_rows[-1]))


def months_covered(files: History) -> range:
    step = MONTHS_IN[files.latest.freq]
    return range(files.panels[0].first * step, (files.latest.last + 1) * step)


def with_notes(files: History, notes: Sequence[str]) -> History:
    return files.map(lambda panel: replace(panel, notes=(*panel.notes, *notes))) if notes else files


def set_apart(files: History, known: Collection[str], data_months: range | None = None) -> History:
    """The history with these series out of every panel. Each is known as in the newest release that has it.

    One that lists only some dates is filled in for the `data_months`, which are otherwise those of these files.
    """
    newest = {name: panel for panel in files.panels for name in panel.names if name in known}
    if not newest:
        return files
    data_months = data_months or months_covered(files)
    readings = {name: known_series(panel, name, data_months) for name, panel in newest.items()}
    series = {name: reading.series for name, reading in readings.items()}
    files = with_notes(files, [note for reading in readings.values() for note in reading.notes])
    return replace(files.map(lambda panel: _without(panel, known)), known_ahead={**files.known_ahead, **series})


def with_known_explained(files: History) -> History:
    """The history in which a spec may name a series that is known ahead, and is told why it cannot be a target."""
    if not files.known_ahead:
        return files
    reasons = dict.fromkeys(files.known_ahead, NO_PREDICTOR)
    files = files.map(lambda panel: replace(panel, left_out=panel.left_out | reasons))
    return replace(files, set_aside=tuple(dict.fromkeys([*files.set_aside, *files.known_ahead])))
