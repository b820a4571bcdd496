"""A spec's data, loaded, joined, cut at `data.end` and given its codes."""

import re
from dataclasses import replace
from itertools import repeat
from pathlib import Path

import numpy as np
import pandas as pd

from macroml.data.dates import period
from macroml.data.groups import matching
from macroml.data.history import History
from macroml.data.joining import joined
from macroml.data.panel import MONTHS_IN, NO_CODE, Panel
from macroml.data.ragged import on_months
from macroml.data.reading.layout import Layout
from macroml.data.reading.reader import read_file
from macroml.data.sources import load_source
from macroml.data.unit_roots import propose_code
from macroml.data.vintages import read_vintages
from macroml.errors import InputError, listing
from macroml.spec.experiment import Experiment
from macroml.spec.sections import Data


def _read(source: str | pd.DataFrame, vintage: str | None, layout: Layout, mixed: bool) -> Panel:
    if not isinstance(source, pd.DataFrame):
        return load_source(source, vintage, layout, mixed)
    panel, codes = read_file(source, layout, mixed), source.attrs.get("codes", {})
    if not codes:
        return panel
    note = "the transformation codes are those of the file that the DataFrame was read from; data.codes overrides them"
    coded = tuple(code or codes.get(name, NO_CODE) for name, code in zip(panel.names, panel.codes, strict=True))
    return replace(panel, codes=coded, notes=(*panel.notes, note))


def _other_files(data: Data, main: Panel, mixed: bool) -> dict[str, Panel]:
    """Without delays, each is brought to the frequency of the first."""
    panels: dict[str, Panel] = {}
    for number, entry in enumerate(data.join, 2):
        layout = entry.filled(resample=data.resample)
        if layout.resample or not mixed:
            layout = layout.filled(frequency=data.frequency or main.frequency)
        try:
            panel = load_source(entry.source, entry.vintage, layout, mixed)
        except InputError as error:
            if not re.search("finer than|cannot be made", str(error)):
                raise
            raise InputError(
                f"{entry.source} is not {layout.frequency} like the race. Give a finer file `resample` in data.join, "
                "set data.frequency and data.resample to make the race coarser, or set data.delays to use each as it "
                "is."
            ) from None
        if not mixed and panel.freq != main.freq:
            raise InputError(
                f"{entry.source} is {panel.frequency} and data.source is {main.frequency}. Set data.frequency."
            )
        name = f"{entry.source} (file {number})" if entry.source in (data.source, *panels) else entry.source
        panels[name] = replace(panel, names=tuple(entry.prefix + each for each in panel.names))
    return panels


def load_releases(data: Data, frame: pd.DataFrame | None = None, mixed: bool = False) -> History:
    """Every file that the section names, joined. With `mixed`, on a monthly grid that keeps each series' frequency."""
    if data.vintages:
        history = History.of_vintages(read_vintages(Path(data.vintages), data, mixed))
    else:
        history = History((_read(data.source if frame is None else frame, data.vintage, data, mixed),))
    others = _other_files(data, history.latest, mixed)
    if mixed:
        history, others = history.map(on_months), {name: on_months(panel) for name, panel in others.items()}

    def with_others(panel: Panel) -> Panel:
        both = joined({data.vintages or data.source: panel, **others})
        if not (others and history.real_time):
            return both
        both = replace(
            both, notes=(*both.notes, "the files of data.join have no vintages, so their revisions are seen")
        )
        return both if mixed else both.through(panel.last)

    if not others:
        return history.map(with_others)
    step = MONTHS_IN[history.latest.freq]
    return replace(
        history.map(with_others),
        joined=tuple(name for panel in others.values() for name in panel.names),
        source_months=range(history.panels[0].first * step, (history.latest.last + 1) * step),
    )


def within_source(experiment: Experiment, history: History) -> History:
    """Without the rows that only a joined file has, after both the first file and every target have ended."""
    spec, panel = experiment.spec, history.latest
    if history.source_months is None or not spec.targets:
        return history
    last = history.source_months[-1] // MONTHS_IN[panel.freq]
    for name, given in spec.targets.items():
        with experiment.at("targets", name):
            values = panel.values[:, panel.column(spec.target(name, given).series)]
        last = max(last, panel.first + int(np.flatnonzero(np.isfinite(values)).max(initial=0)))
    return history.map(lambda release: release.through(last))


def until_end(experiment: Experiment, history: History) -> History:
    data, panel = experiment.spec.data, history.latest
    if not data.end:
        return history
    end = period(data.end, panel.freq, end=True)
    with experiment.at("data", "end"):
        if end <= max(release.first for release in history.panels):
            raise ValueError(f"{data.end} leaves no data, which starts in {panel.label(panel.first)}. Move it later.")
    return history.map(lambda release: release.through(end))


def with_codes(experiment: Experiment, history: History, start: int, through: int, notes: list[str]) -> History:
    """Codes come from the spec, else from the file, else from unit-root tests on the rows `start` to `through`."""
    given: dict[str, int] = {}
    known = list(dict.fromkeys(name for panel in history.panels for name in panel.names))
    for name, code in sorted(experiment.spec.data.codes.items(), key=lambda item: "*" not in item[0]):
        with experiment.at("data", "codes", name):  # a pattern gives way to a name
            given |= dict.fromkeys(matching(name, known) or [history.latest.names[history.latest.column(name)]], code)
    proposed: dict[str, int] = {}

    def coded(panel: Panel) -> Panel:
        early = panel.through(through).values[max(start - panel.first, 0) :]
        after = max(start, panel.first) + 1 + np.arange(len(early))
        for name, code, values, step in zip(panel.names, panel.codes, early.T, panel.steps or repeat(1), strict=False):
            if code == NO_CODE and name not in given and name not in proposed:
                proposed[name] = propose_code(values[after % step == 0])
        pairs = zip(panel.names, panel.codes, strict=True)
        return replace(panel, codes=tuple(given.get(name) or code or proposed[name] for name, code in pairs))

    history = history.map(coded)
    if proposed:
        notes.append(
            f"unit-root tests on the data to {history.latest.label(through)} proposed the codes "
            f"{listing(f'{name}: {code}' for name, code in proposed.items())}; data.codes overrides them"
        )
    return history
