"""A run's forecasts, narrowed to what is being scored, with the analyses that can be asked of them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from macroml.evaluation import accuracy, effects, shares, significance, stability
from macroml.evaluation.races import ENTRANT, RACE
from macroml.spec.filters import Label
from macroml.spec.scoring import Scoring
from macroml.store.stored import StoredRun


@dataclass(frozen=True, eq=False)
class View:
    run: StoredRun
    forecasts: pd.DataFrame
    benchmark: Label
    scoring: Scoring
    window_share: float = stability.WINDOW_SHARE

    @cached_property
    def table(self) -> pd.DataFrame:
        return accuracy.score_table(self.forecasts, self.benchmark, self.scoring, self.run.manifest["seed"])

    @cached_property
    def span(self) -> tuple[pd.Period, pd.Period]:
        """The first and last scored dates."""
        dates = self.forecasts["date"][self.forecasts["actual"].notna()]
        return dates.min(), dates.max()

    def selections(self) -> pd.DataFrame:
        keys = [*RACE, "features", "origin"]
        kept = self.run.selections()
        kept = kept.merge(self.forecasts[keys].drop_duplicates()) if len(kept) else kept
        return shares.selection_shares(kept, self.run.manifest["freq"])


Analysis = tuple[str, Callable[[View], pd.DataFrame]]

ANALYSES: dict[str, Analysis] = {
    "best": ("Best specification", lambda view: accuracy.best(view.table, view.scoring.mcs_level)),
    "accuracy": (
        "RMSE, MAE and out-of-sample R-squared",
        lambda view: view.table[[*RACE, *ENTRANT, "n", "rmse", "mae", "relative_mae", "relative_mse", "r2"]],
    ),
    "effects": (
        "Marginal effects on pseudo-R-squared, with 95% bands",
        lambda view: effects.marginal_effects(view.forecasts),
    ),
    "fluctuation": (
        "Fluctuation test (negative favours the contender)",
        lambda view: stability.fluctuation(view.forecasts, view.benchmark, view.window_share),
    ),
    "fluctuation-path": (
        "Fluctuation statistic by date (negative favours the contender)",
        lambda view: stability.fluctuation_path(view.forecasts, view.benchmark, view.window_share),
    ),
    "cumulative": ("Cumulative squared errors", lambda view: stability.cumulative(view.forecasts, view.benchmark)),
    "episodes": ("Relative RMSE around NBER peaks", lambda view: stability.episodes(view.forecasts, view.benchmark)),
    "clark-west": (
        "Clark-West test (valid only for a contender that nests the benchmark)",
        lambda view: significance.clark_west(view.forecasts, view.benchmark),
    ),
    "giacomini-white": (
        "Giacomini-White tests",
        lambda view: significance.giacomini_white(view.forecasts, view.benchmark),
    ),
    "wins": ("Targets won and lost against the benchmark", lambda view: accuracy.win_counts(view.table)),
    "groups": ("Means by group of targets", lambda view: accuracy.by_group(view.table, view.run.manifest["groups"])),
    "selections": ("Shares of the preselected columns", View.selections),
}
