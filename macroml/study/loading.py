"""A spec's data, loaded, cut at `data.end` and given its codes."""

from dataclasses import replace
from pathlib import Path

from macroml.data.dates import period
from macroml.data.history import History
from macroml.data.panel import NO_CODE, Panel
from macroml.data.sources import load_source
from macroml.data.unit_roots import propose_code
from macroml.data.vintages import read_vintages
from macroml.errors import listing
from macroml.spec.experiment import Experiment


def load_history(experiment: Experiment) -> History:
    data = experiment.spec.data
    if data.vintages:
        history = History.of_vintages(read_vintages(Path(data.vintages), data))
    else:
        history = History((load_source(data.source, data.vintage, data),))
    if not data.end:
        return history
    panel = history.latest
    end = period(data.end, panel.freq, end=True)
    with experiment.at("data", "end"):
        if end <= max(release.first for release in history.panels):
            raise ValueError(f"{data.end} leaves no data, which starts in {panel.label(panel.first)}. Move it later.")
    return history.map(lambda release: release.through(end))


def with_codes(experiment: Experiment, history: History, start: int, through: int, notes: list[str]) -> History:
    """Codes come from the spec, else from the file, else from unit-root tests on the rows `start` to `through`."""
    given = {}
    for name, code in experiment.spec.data.codes.items():
        with experiment.at("data", "codes", name):
            given[history.latest.names[history.latest.column(name)]] = code
    proposed: dict[str, int] = {}

    def coded(panel: Panel) -> Panel:
        early = panel.through(through).values[max(start - panel.first, 0) :]
        for name, code, values in zip(panel.names, panel.codes, early.T, strict=True):
            if code == NO_CODE and name not in given and name not in proposed:
                proposed[name] = propose_code(values)
        pairs = zip(panel.names, panel.codes, strict=True)
        return replace(panel, codes=tuple(given.get(name) or code or proposed[name] for name, code in pairs))

    history = history.map(coded)
    if proposed:
        notes.append(
            f"unit-root tests on the data to {history.latest.label(through)} proposed the codes "
            f"{listing(f'{name}: {code}' for name, code in proposed.items())}; data.codes overrides them"
        )
    return history
