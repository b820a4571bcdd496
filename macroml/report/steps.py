"""The steps that lead to a published forecast, by group and in plain words: its reasons, and its news.

The page shows them as a table with bars, which reads as well on a phone as on paper.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from macroml.data.groups import UNGROUPED
from macroml.features.blocks.base import BASE, KNOWN, OWN
from macroml.forecasters.adjustment import SEASON
from macroml.forecasters.bottom_up import REMAINDER
from macroml.forecasters.bounds import BOUNDS
from macroml.live.news.parts import BEFORE, ESTIMATION, RELEASE, REVISION
from macroml.live.news.table import RECOMPUTATION, SPEC, WEIGHTS
from macroml.live.overlay import BASELINE, JUDGEMENT
from macroml.report.plain import Decimals, Wording

_NAMES = {
    OWN: "Its own recent past",
    KNOWN: "What has already happened",
    SEASON: "The time of year",
    BOUNDS: "A limit that it cannot pass",
    REMAINDER: "What its parts leave out",
    BASELINE: "The assumptions",
    JUDGEMENT: "Judgement",
    ESTIMATION: "Models brought up to date",
    WEIGHTS: "New weights on the models",
    SPEC: "A change of method",
    RECOMPUTATION: "A correction to the models",
}
_FACTOR = r"\w+ \d+"  # a block and a number, such as F 1
_FACTORS = "Trends that many series share"
_KINDS = {RELEASE: "New figures", REVISION: "Revisions"}
_MOST_STEPS = 8  # the rest are shown as one
_THE_REST = "Everything else"


class Step(NamedTuple):
    name: str
    text: str
    share: float | None = None  # of the largest move, with its sign; the first and the last step have none


def _steps(start: tuple[str, float], moves: pd.Series, end: str, decimals: Decimals) -> list[Step]:
    """The moves of one name are added up. The largest come first, and what a person decided is always shown."""
    moves = moves.groupby(level=0).sum().sort_values(key=abs, ascending=False)
    is_large = moves.map(decimals.shows) & (moves.abs().rank(method="first", ascending=False) <= _MOST_STEPS)
    is_shown = is_large | (moves.index.isin([_NAMES[BASELINE], _NAMES[JUDGEMENT]]) & (moves != 0))
    shown = moves[is_shown].to_dict()
    if decimals.shows(rest := moves[~is_shown].sum()):
        shown[_THE_REST] = rest
    largest = max(map(abs, shown.values()), default=1)
    name, figure = start
    between = [Step(name, decimals.move(move), move / largest) for name, move in shown.items()]
    return [Step(name, decimals.finer(figure)), *between, Step(end, decimals.finer(figure + moves.sum()))]


@dataclass(frozen=True)
class Grouping:
    """What the parts of one target's forecast go under. A series without a group stands by itself."""

    series: str  # the target's own
    groups: Mapping[str, str]  # by series
    wording: Wording

    def _of_series(self, series: str) -> str:
        group = self.groups.get(series, UNGROUPED)
        return self.wording.name(series) if group == UNGROUPED or series == self.series else group

    def reasons(self, rows: pd.DataFrame, decimals: Decimals) -> list[Step]:
        """From one forecast's rows of `explain`."""
        parts = rows.set_index("part")["contribution"]
        moves = parts.drop(BASE, errors="ignore")
        is_factor = moves.index.str.fullmatch(_FACTOR) & ~moves.index.isin(self.groups)
        names = moves.index.map(lambda part: _NAMES.get(OWN if part == self.series else part) or self._of_series(part))
        moves = moves.set_axis(names.where(~is_factor, _FACTORS))
        return _steps(("Starting point", parts.get(BASE, 0.0)), moves, "The forecast", decimals)

    def _of_news(self, kind: str, part: str) -> str:
        return f"{_KINDS[kind]}: {self._of_series(part)}" if kind in _KINDS else _NAMES.get(part, part)

    def news(self, rows: pd.DataFrame, decimals: Decimals) -> list[Step]:
        """From one forecast's rows of `news`."""
        is_before = rows["kind"] == BEFORE
        moves = rows[~is_before]
        names = [self._of_news(row.kind, row.part) for row in moves.itertuples()]
        before = rows["contribution"][is_before].sum()
        return _steps(("Last round", before), moves["contribution"].set_axis(names), "This round", decimals)
