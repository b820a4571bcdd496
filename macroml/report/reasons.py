"""The parts of forecasts, as tables and as waterfall charts."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from macroml.as_of import with_as_of
from macroml.evaluation.races import ENTRANT, RACE, Entrant
from macroml.features.blocks.base import BASE
from macroml.report.panels import race_code, race_name
from macroml.report.tables import Entry, Number, Table, rounding
from macroml.spec.strategies import DIRECT

NOTE = (
    "The base is the forecast for average values of the predictors. Each part is what the model makes of their "
    "distance from that average, which need not be a cause. Own is the target's own lags, which every model has. "
    "Where the target is also one of the predictors, or goes into their factors, that part is under its name."
)
_LARGEST = 10
_MOST_CHARTS = 12


class Account(NamedTuple):
    """One forecast."""

    name: str
    title: str
    units: str
    parts: pd.Series  # the base, the largest, and the rest as one


def _accounts(table: pd.DataFrame) -> Iterator[Account]:
    """Without the path strategies at horizon 1, where they only repeat the direct forecast."""
    table = with_as_of(table)
    if DIRECT in set(table["strategy"]):
        table = table[(table["horizon"] > 1) | (table["strategy"] == DIRECT)]
    for (target, *race, strategy, model, features), rows in table.groupby(RACE + ENTRANT, sort=False):
        parts, entrant = rows.set_index("part")["contribution"], Entrant(strategy, model, features)
        parts = parts[(parts != 0) | (parts.index == BASE)]
        if len(rest := parts.iloc[_LARGEST + 1 :]):
            parts = pd.concat([parts.iloc[: _LARGEST + 1], pd.Series({f"{len(rest)} more": rest.sum()})])
        title = f"{target} from origin {table.attrs['origins'][target]}, {race_name(*race)}, by {entrant}"
        yield Account(f"explain-{target}-h{race_code(*race)}-{entrant}", title, table.attrs["units"][target], parts)


def reason_tables(table: pd.DataFrame) -> Iterator[Table]:
    """The table is that of `macroml.explain`."""
    for account in _accounts(table):
        shown = rounding(account.parts.iloc[1:] if len(account.parts) > 1 else account.parts)
        lines = [*account.parts.items(), ("forecast", account.parts.sum())]
        rows: list[list[Entry]] = [[str(part), Number(shown(value))] for part, value in lines]
        yield Table(f"{account.title}: {account.units}", ["part", "contribution"], rows, 1)


def _waterfall(account: Account, path: Path) -> None:
    from macroml.report.style import COLOURS, GREY, grid, save, short, styled

    ends, moves = account.parts.cumsum().to_numpy(), account.parts.to_numpy()[1:]
    rows, shown = np.arange(len(ends) + 1), rounding(account.parts.iloc[1:] if len(moves) else account.parts)
    with styled():
        figure, (axes,) = grid(1, height=0.2 * len(rows) + 0.3)
        axes.use_sticky_edges = False
        axes.barh(rows[1:-1], moves, 0.65, ends[:-1], color=[COLOURS[int(move < 0)] for move in moves])
        axes.vlines(ends, rows[:-1], rows[1:], color=GREY, linewidth=0.5)
        axes.plot(ends[[0, -1]], rows[[0, -1]], "D", color="black", markersize=4)
        texts = [shown(ends[0]), *("+" * int(move > 0) + shown(move) for move in moves), shown(ends[-1])]
        for row, right, text in zip(rows, np.maximum([ends[0], *ends], [*ends, ends[-1]]), texts, strict=True):
            axes.annotate(text.replace("-", "−"), (right, row), (5, 0), textcoords="offset points", va="center", size=7)
        axes.set_yticks(rows, [*(short(part, 45) for part in account.parts.index), "forecast"])
        axes.set(title=short(account.title, 80), xlabel=account.units)
        axes.margins(x=0.12)
        axes.invert_yaxis()
        save(figure, path)


def write_waterfalls(table: pd.DataFrame, folder: Path) -> str:
    """It gives a sentence on what it wrote."""
    from macroml.report.style import file_name

    accounts, taken = list(_accounts(table)), set[str]()
    for account in islice(accounts, _MOST_CHARTS):
        _waterfall(account, folder / "figures" / file_name(account.name, taken))
    some = f", for the first {len(taken)} of {len(accounts)} forecasts; --target, --horizon and --model pick others"
    return f"the waterfall charts are {folder / 'figures' / 'explain-*.png'}" + some * (len(taken) < len(accounts))
