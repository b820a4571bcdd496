"""The series of a window on a grid of months, as a model of mixed frequencies reads them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from macroml.data.panel import MONTHS_IN
from macroml.models.fitting.paths import Past

TARGET = ""  # the name of g among the series, which no series of a panel can have


class MonthlyGrid(NamedTuple):
    """The target's g and then the stationary predictors. Each value stands in the last month of its own period."""

    values: pd.DataFrame  # by month and series, with NaN in the other months, in gaps and at excluded dates
    months_in_period: pd.Series  # by series: 1, 3 or 12


def monthly_grid(past: Past) -> MonthlyGrid:
    """The window's series at their own dates, whatever the frequency of the race. It undoes any realignment."""
    window = past.window
    panel = window.regressors
    column_count = len(panel.names)
    x = panel.stationary(len(window), np.arange(column_count), panel.codes)
    without_outliers = past.cleaning.outlier_rule(x[window.included])
    x = without_outliers(x)

    months_in_row = MONTHS_IN[window.panel.freq]
    last_month_of_row = (window.periods + 1) * months_in_row - 1
    if panel.timing:
        month_of_value = panel.timing.months[-len(x) :]
        months_by_column = panel.timing.steps
    else:
        month_of_value = np.tile(last_month_of_row[:, None], column_count)
        months_by_column = np.full(column_count, months_in_row)
    months_in_period = dict(zip(panel.series, months_by_column, strict=True))  # a series may have several columns

    predictors = [name for name in months_in_period if name != window.target.series]
    names = [TARGET, *predictors]
    first_month = window.first * months_in_row
    last_month = max(month_of_value.max(), last_month_of_row[-1])
    values = np.full((last_month - first_month + 1, len(names)), np.nan)

    months_of_g = last_month_of_row[-len(past.g) :]
    values[months_of_g - first_month, names.index(TARGET)] = past.g
    for column, name in enumerate(panel.series):
        if name in names:
            months = month_of_value[:, column]
            is_excluded = np.isin(months // months_in_row, window.excluded)
            kept = (months >= first_month) & ~is_excluded
            values[months[kept] - first_month, names.index(name)] = x[kept, column]

    return MonthlyGrid(
        values=pd.DataFrame(values, index=range(first_month, last_month + 1), columns=names),
        months_in_period=pd.Series(months_in_period | {TARGET: months_in_row}),
    )
