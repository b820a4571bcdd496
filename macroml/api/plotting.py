"""The pictures of a live forecast, as matplotlib figures."""

from typing import TYPE_CHECKING

import pandas as pd

from macroml.errors import InputError
from macroml.live.caption import Caption, fans_in, has_caption
from macroml.report.joined import by_run_and_target

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot(table: pd.DataFrame) -> "Figure":
    """The fan chart of a table from `forecast` or `scenario`, or the first waterfall of one from `explain` or `news`.

    A table of `parts` gives their contributions. To draw one target or one forecast, pass only its rows.

    Examples:
        >>> fan = macroml.plot(macroml.forecast({"targets": ["unemp"], "models": ["AR"]}, data=panel))
    """
    from macroml.report.breakdown import breakdown_figure
    from macroml.report.fan_chart import fan_figure
    from macroml.report.news import leading_accounts
    from macroml.report.reasons import accounts, waterfall
    from macroml.report.scenarios import scenario_figure

    if not has_caption(table) or not len(table):
        raise InputError(
            "this has no rows of a table that `forecast`, `scenario`, `explain` or `news` gave",
            "For the figures of a backtest, use the `plot` of its results.",
        )
    table = by_run_and_target(table)
    match Caption.on(table).kind:
        case "forecast":
            return fan_figure(list(fans_in(table).values()))
        case "parts":
            return breakdown_figure(table)
        case "scenario":
            return scenario_figure(table)
        case "explain":
            return waterfall(accounts(table)[0])
        case "news":
            return waterfall(leading_accounts(table)[0], "today")
