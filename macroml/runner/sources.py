"""What a column of a design is made of, for adding up importance and contributions."""

from typing import NamedTuple

from macroml.features.blocks.base import OWN, Column
from macroml.features.blocks.season import SEASON
from macroml.study.cell import Cell
from macroml.study.study import Study

_GROUPS_OF_BLOCKS = {OWN: "Own lags", SEASON: SEASON}
_FACTORS = "Factors"


class Source(NamedTuple):
    """Each field is one way to add up the parts of a forecast."""

    block: str
    series: str
    group: str


PARTS = Source._fields


class Sources:
    def __init__(self, study: Study, cell: Cell) -> None:
        self._groups = study.groups | _GROUPS_OF_BLOCKS
        self._series_of_column: dict[str, str] = {}
        for panel in study.history_of(cell).panels:
            self._series_of_column.update(zip(panel.names, panel.series, strict=True))

    def of(self, column: Column) -> Source:
        if isinstance(column.source, int):  # the number of a factor
            return Source(column.block, f"{column.block} {column.source + 1}", _FACTORS)
        series = self._series_of_column.get(column.source, column.source)
        return Source(column.block, series, self._groups[series])
