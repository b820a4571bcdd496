"""The Python interface. Each command calls one of these functions, and their keywords are its options."""

from macroml.api.backtesting import importance, run
from macroml.api.forecasting import explain, forecast
from macroml.api.planning import Plan, plan
from macroml.api.plotting import plot
from macroml.api.reading import read
from macroml.api.results import EachResults, Results, load
from macroml.api.rounds import news, publish, scenario

__all__ = [
    "EachResults",
    "Plan",
    "Results",
    "explain",
    "forecast",
    "importance",
    "load",
    "news",
    "plan",
    "plot",
    "publish",
    "read",
    "run",
    "scenario",
]
