"""How a table of results is dealt out over a figure: a panel for each race, and a line for each entrant."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from macroml.evaluation.races import Entrant
from macroml.report.panels import race_name
from macroml.report.style import grid, short
from macroml.store.columns import ENTRANT, TIMING

TITLE_WIDTH = 24  # characters of a target's name on one line above a panel


def race_panels(table: pd.DataFrame, **layout: Any) -> tuple[Figure, list[tuple[Axes, pd.DataFrame]]]:
    """A figure for one target, and for each of its races a titled panel with that race's rows."""
    races = table.groupby(TIMING)
    figure, panels = grid(races.ngroups, **layout)
    panels_with_rows = []
    for axes, ((horizon, as_of), rows) in zip(panels, races, strict=True):
        target = short(rows["target"].iloc[0], TITLE_WIDTH)
        axes.set_title(f"{target}, {race_name(horizon, as_of)}")
        panels_with_rows.append((axes, rows))
    return figure, panels_with_rows


def entrants_in(rows: pd.DataFrame) -> list[tuple[Entrant, pd.DataFrame]]:
    """Each entrant with its rows, in order of appearance."""
    return [(Entrant(*names), own) for names, own in rows.groupby(ENTRANT, observed=True, sort=False)]


def first_entrant(rows: pd.DataFrame) -> Entrant:
    return Entrant(*rows[ENTRANT].iloc[0])
