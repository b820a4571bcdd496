"""A transformation code for every series: from the spec, else from its file, else from unit-root tests."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from macroml.data.groups import matching
from macroml.data.history import History
from macroml.data.panel import MONTHS_IN, NO_CODE, Panel
from macroml.data.unit_roots import propose_code
from macroml.errors import listing
from macroml.notices import Routine
from macroml.releases.base import Releases
from macroml.spec.experiment import Experiment
from macroml.study.schedule import Schedule, Span

_MARGIN_MONTHS = 24  # codes are proposed this long before the test period, so that usual horizons do not move them


class Coded(NamedTuple):
    releases: Releases
    proposed: dict[str, int]  # by series
    notes: list[str]


def _codes_in_spec(experiment: Experiment, history: History) -> dict[str, int]:
    """By series. A pattern gives way to a name."""
    codes: dict[str, int] = {}
    patterns_first = sorted(experiment.spec.data.codes.items(), key=lambda item: "*" not in item[0])
    known = history.names
    for pattern, code in patterns_first:
        names = matching(pattern, known)
        if not names and not matching(pattern, history.set_aside):
            with experiment.at("data", "codes", pattern):
                names = [history.latest.names[history.latest.column(pattern)]]
        codes |= dict.fromkeys(names, code)
    return codes


def margin(experiment: Experiment, freq: str) -> int:
    """The periods before the test period that the tests may not see."""
    return max(_MARGIN_MONTHS // MONTHS_IN[freq], *experiment.spec.horizons)


def last_tested(experiment: Experiment, schedule: Schedule, freq: str) -> int:
    """The last period from which a code, or the way in which a series is quoted, is chosen."""
    return schedule.anchor + 1 - margin(experiment, freq)


def _tested_rows(experiment: Experiment, releases: Releases, schedule: Schedule) -> Span:
    """The rows that the tests may see. They are months wherever the series have several frequencies."""
    freq = releases.outturns.latest.freq
    rows_in_period = MONTHS_IN[freq] // MONTHS_IN[releases.at_own_dates.latest.freq]
    last_period = last_tested(experiment, schedule, freq)
    return Span(schedule.sample.start * rows_in_period, (last_period + 1) * rows_in_period - 1)


def _proposed_code(panel: Panel, column: int, rows: Span) -> int:
    dates = np.arange(panel.first, panel.last + 1)
    step = panel.steps[column] if panel.steps else 1
    tested = (dates >= rows.first) & (dates <= rows.last) & ((dates + 1) % step == 0)
    values = panel.values[:, column]
    if np.isfinite(values[tested]).any():
        return propose_code(values[tested])
    return propose_code(values[np.isfinite(values)][:1])  # it starts later, and no forecast can use less of it


def with_given_codes(experiment: Experiment, releases: Releases) -> Releases:
    """The releases with the spec's codes in place of the files'."""
    history = releases.at_own_dates
    given = _codes_in_spec(experiment, history)

    def coded(panel: Panel) -> Panel:
        codes = [given.get(name, code) for name, code in zip(panel.names, panel.codes, strict=True)]
        return replace(panel, codes=tuple(codes))

    return releases.with_codes(history.map(coded)) if given else releases


def with_proposed_codes(
    experiment: Experiment, releases: Releases, schedule: Schedule, kept: Mapping[str, int]
) -> Coded:
    """The releases with a code for every series. Unless one was `kept`, it comes from the first release that has it."""
    history = releases.at_own_dates
    rows = _tested_rows(experiment, releases, schedule)
    proposed: dict[str, int] = {}

    def coded(panel: Panel) -> Panel:
        codes = []
        for column, name in enumerate(panel.names):
            code = panel.codes[column]
            if code == NO_CODE:
                if name not in proposed:
                    proposed[name] = kept.get(name) or _proposed_code(panel, column, rows)
                code = proposed[name]
            codes.append(code)
        return replace(panel, codes=tuple(codes))

    history = history.map(coded)
    notes: list[str] = []
    if proposed:
        shown = listing(f"{name}: {code}" for name, code in proposed.items())
        notes.append(
            Routine(
                f"unit-root tests on the data to {history.latest.label(rows.last)} proposed the codes {shown}; "
                "data.codes overrides them"
            )
        )
    return Coded(releases.with_codes(history), proposed, notes)
