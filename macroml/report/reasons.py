"""The parts of forecasts, as tables and as waterfall charts."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from macroml.data.as_of import as_of_clause, with_as_of
from macroml.evaluation.races import Entrant
from macroml.features.blocks.base import BASE
from macroml.live.caption import Caption
from macroml.report.panels import distinct, race_code
from macroml.report.tables import Entry, Number, Table, rounding
from macroml.store.run import ENTRANT, RACE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NOTE = (
    "The base is the forecast for average values of the predictors. Each part is what the model makes of their "
    "distance from that average, which need not be a cause. Own is the target's own lags, which every model has. "
    "Where the target is also one of the predictors, or goes into their factors, that part is under its name."
)
_LARGEST = 10  # parts that are shown one by one
_MOST_CHARTS = 12


class Account(NamedTuple):
    """One forecast and its parts."""

    file_name: str
    title: str
    units: str
    parts: pd.Series  # the base, the largest, and the rest as one

    @property
    def written(self) -> Callable[[float], str]:
        """Writes numbers with the decimals that suit the parts."""
        return rounding(self.parts.iloc[1:] if len(self.parts) > 1 else self.parts)


def _largest_parts(rows: pd.DataFrame, names: dict[str, str]) -> pd.Series:
    parts = rows.set_index("part")["contribution"]
    parts = parts[(parts != 0) | (parts.index == BASE)].rename(names)
    shown = parts.iloc[: 1 + _LARGEST]
    rest = parts.iloc[1 + _LARGEST :]
    if rest.empty:
        return shown
    return pd.concat([shown, pd.Series({f"{len(rest)} more": rest.sum()})])


def accounts(table: pd.DataFrame) -> list[Account]:
    """Each forecast in a table of `macroml.explain`, but for the path strategies' repeats at horizon 1."""
    caption = Caption.on(table)
    table = with_as_of(table)
    forecasts = distinct(table[RACE + ENTRANT].drop_duplicates())
    found = []
    for (target, horizon, as_of, *names), rows in table.merge(forecasts).groupby(RACE + ENTRANT, sort=False):
        entrant = Entrant(*names)
        file_name = f"explain-{target}-h{race_code(horizon, as_of)}-{entrant}"
        origin = pd.Period(caption.origins[target])
        title = f"{caption.titles[target]} in {origin + horizon}, on {caption.days[target]}{as_of_clause(as_of)}"
        parts = _largest_parts(rows, caption.names)
        found.append(Account(file_name, f"{title}, by {entrant}", caption.units[target], parts))
    return found


def reason_tables(table: pd.DataFrame) -> Iterator[Table]:
    for account in accounts(table):
        lines = [*account.parts.items(), ("forecast", account.parts.sum())]
        rows: list[list[Entry]] = [[str(part), Number(account.written(value))] for part, value in lines]
        yield Table(f"{account.title}: {account.units}", ["part", "contribution"], rows, 1)


def waterfall(account: Account, total: str = "forecast") -> "Figure":
    """From the base at the top, a bar for each part leads to the forecast at the bottom."""
    from macroml.report.style import COLOURS, GREY, grid, short, styled

    totals = account.parts.cumsum().to_numpy()  # after each part
    moves = account.parts.to_numpy()[1:]
    rows = np.arange(len(totals) + 1)
    colours = [COLOURS[1] if move < 0 else COLOURS[0] for move in moves]
    written = account.written
    signed_moves = [f"+{written(move)}" if move > 0 else written(move) for move in moves]
    texts = [written(totals[0]), *signed_moves, written(totals[-1])]
    right_ends = np.maximum([totals[0], *totals], [*totals, totals[-1]])
    with styled():
        figure, (axes,) = grid(1, height=0.2 * len(rows) + 0.3)
        axes.use_sticky_edges = False
        axes.barh(rows[1:-1], moves, height=0.65, left=totals[:-1], color=colours)
        axes.vlines(totals, rows[:-1], rows[1:], color=GREY, linewidth=0.5)
        axes.plot(totals[[0, -1]], rows[[0, -1]], "D", color="black", markersize=4)
        for row, right, text in zip(rows, right_ends, texts, strict=True):
            axes.annotate(text.replace("-", "−"), (right, row), (5, 0), textcoords="offset points", va="center", size=7)
        axes.set_yticks(rows, [*(short(part, 55) for part in account.parts.index), total])
        figure.suptitle(short(account.title, 100), size=8.5)
        axes.set_xlabel(account.units)
        axes.margins(x=0.12)
        axes.invert_yaxis()
    return figure


def write_waterfalls(table: pd.DataFrame, folder: Path) -> str:
    """Draw the first forecasts' waterfalls into the folder, and return a sentence on what was written."""
    from macroml.report.style import file_name, save, styled

    every_account = accounts(table)
    taken: set[str] = set()
    with styled():
        for account in every_account[:_MOST_CHARTS]:
            save(waterfall(account), folder / "figures" / file_name(account.file_name, taken))
    sentence = f"the waterfall charts are {folder / 'figures' / 'explain-*.png'}"
    if len(taken) < len(every_account):
        sentence += (
            f", for the first {len(taken)} of {len(every_account)} forecasts; --target, --horizon and --model pick "
            "others"
        )
    return sentence
