"""What a column of a design is made of, for adding up importance and contributions."""

from macroml.features.blocks.base import OWN, Column
from macroml.features.blocks.season import SEASON
from macroml.study.cell import Cell
from macroml.study.study import Study

PARTS = ("block", "series", "group")
_GROUPS = {OWN: "Own lags", SEASON: SEASON}


class Sources:
    def __init__(self, study: Study, cell: Cell) -> None:
        panels = study.history_of(cell).panels
        self.groups = study.groups | _GROUPS
        self.series = {name: series for panel in panels for name, series in zip(panel.names, panel.series, strict=True)}

    def of(self, column: Column) -> tuple[str, str, str]:
        """Its block, its series and its group."""
        if isinstance(column.source, int):
            return column.block, f"{column.block} {column.source + 1}", "Factors"
        series = self.series.get(column.source, column.source)
        return column.block, series, self.groups[series]
