"""The pictures of a live forecast, as matplotlib figures."""

from typing import TYPE_CHECKING

import pandas as pd

from macroml.errors import InputError
from macroml.report.joined import by_run_and_target

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot(table: pd.DataFrame) -> "Figure":
    """The fan chart of a table from `forecast` or `scenario`, or the first waterfall of one from `explain` or `news`.

    To draw one target or one forecast, pass only its rows.

    Examples:
        >>> fan = macroml.plot(macroml.forecast({"targets": ["unemp"], "models": ["AR"]}, data=panel))
    """
    from macroml.live.outlook.fan import fans_in
    from macroml.report.fan_chart import fan_figure
    from macroml.report.news import leading_accounts
    from macroml.report.reasons import accounts, waterfall
    from macroml.report.scenarios import scenario_figure

    about = getattr(table, "attrs", {})
    if about:
        table = by_run_and_target(table)
    if "assumptions" in about and len(table):
        return scenario_figure(table)
    if "since" in about and len(table):
        return waterfall(leading_accounts(table)[0], "today")
    if "fans" in about and len(table):
        return fan_figure(list(fans_in(table).values()))
    if "titles" in about and len(table):
        return waterfall(accounts(table)[0])
    raise InputError(
        "this has no rows of a table that `forecast`, `scenario`, `explain` or `news` gave",
        "For the figures of a backtest, use the `plot` of its results.",
    )
