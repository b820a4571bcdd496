"""The targets that have `parts` and no series of their own. Each becomes a series of every release."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from macroml.data.history import History
from macroml.data.panel import NO_CODE, Panel
from macroml.errors import InputError, listing
from macroml.features.target import Weight
from macroml.features.weighted_sum import series_in, spelt_as_in
from macroml.spec.experiment import Experiment


def _only_read(files: History) -> History:
    """The files without any sums that an earlier spec added, as a round's data has them."""
    if not files.sums:
        return files
    read = files.map(lambda panel: panel.only(np.flatnonzero(~np.isin(panel.names, list(files.sums)))))
    return replace(read, sums={}, joined=tuple(name for name in files.joined if name not in files.sums))


def _with_sum(name: str, weights: Mapping[str, Weight], panel: Panel) -> Panel:
    """The sum has a value wherever all its parts have one. A weight holds until the next is given."""
    if not set(series_in(weights)) <= set(panel.names):
        return panel
    total = np.zeros(len(panel.values))
    for series, weight in weights.items():
        values = panel.values_of(series)
        if isinstance(weight, str):
            total += values * pd.Series(panel.values_of(weight)).ffill().to_numpy()
        else:
            total += values * weight
    if np.isnan(total).all():
        return panel
    steps = panel.steps
    if steps:
        steps = (*steps, steps[panel.names.index(next(iter(weights)))])
    values = np.column_stack([panel.values, total])
    return replace(panel, values=values, names=(*panel.names, name), codes=(*panel.codes, NO_CODE), steps=steps)


def _check_addable(panel: Panel, series: list[str]) -> None:
    if cut_short := [name for name in series if name in panel.cuts]:
        cause = f"{listing(cut_short)} is read with `partial`, which cuts its periods short"
        raise InputError(cause, "Add its file to data.join once more, with a `prefix`, and set `partial` only there.")
    steps = panel.months_in_period[[panel.names.index(name) for name in series]]
    if len(set(steps)) > 1:
        other = series[np.argmax(steps != steps[0])]
        cause = f"{series[0]} and {other} have different frequencies, so they cannot be added up"
        raise InputError(cause, "Convert one's file with `frequency` and `resample`.")


def _added(files: History, name: str, given: Mapping[str, Weight]) -> History:
    weights = spelt_as_in(files.latest, given)
    series = series_in(weights)
    _check_addable(files.latest, series)
    files = files.map(partial(_with_sum, name, weights))
    if name not in files.latest.names:
        raise InputError("there is no date at which every part has a value", "Leave out any that has ended.")
    records = tuple(
        record if record.series.isdisjoint(series) else replace(record, series=record.series | {name})
        for record in files.records
    )
    joined = files.joined if set(files.joined).isdisjoint(series) else (*files.joined, name)
    return replace(files, sums={**files.sums, name: tuple(series)}, records=records, joined=joined)


def with_sums(experiment: Experiment, files: History) -> History:
    """The files with a series for each such target. One may be a part of a later one."""
    files = _only_read(files)
    for name, target in (experiment.spec.targets or {}).items():
        if not target.parts or target.series:
            continue
        in_data = [*files.latest.names, *files.latest.left_out]
        if name.casefold() not in map(str.casefold, in_data):
            with experiment.at("targets", name, "parts"):
                files = _added(files, name, target.parts)
    return files
