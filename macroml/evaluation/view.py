"""A run's forecasts, narrowed to what is being scored, with the analyses that can be asked of them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import pandas as pd

from macroml.arrays import Array
from macroml.as_of import for_output
from macroml.data.groups import UNGROUPED, group_of
from macroml.data.sources import NAMED_SOURCES
from macroml.errors import listing
from macroml.evaluation import accuracy, calibration, densities, effects, oddities, shares, significance, stability
from macroml.evaluation.nesting import nests
from macroml.evaluation.races import ENTRANT, RACE, Race, is_benchmark, races
from macroml.features.target import Target
from macroml.notices import notice
from macroml.spec.filters import Label
from macroml.spec.scoring import Scoring
from macroml.store.forecast_file import ForecastFile
from macroml.store.stored import StoredRun


@dataclass(frozen=True, eq=False)
class View:
    run: StoredRun | ForecastFile
    forecasts: pd.DataFrame
    history: pd.DataFrame  # the same entrants at every horizon and date, since quantiles rest on earlier errors
    benchmark: Label
    scoring: Scoring
    window_share: float = stability.WINDOW_SHARE
    measure: str = "rmse"

    @property
    def seed(self) -> int:
        return self.run.manifest.seed

    @property
    def per_year(self) -> int:
        return self.run.manifest.per_year

    @property
    def has_delays(self) -> bool:
        return self.run.manifest.has_delays

    @property
    def recessions(self) -> bool:
        """Whether figures mark the US recessions. Format 1 did not record whether the data is American."""
        manifest = self.run.manifest
        known = manifest.spec["data"]["source"] in NAMED_SOURCES or set(manifest.groups.values()) != {UNGROUPED}
        if self.scoring.recessions is not None:
            return self.scoring.recessions
        return known if manifest.us_data is None else manifest.us_data

    def for_output(self, table: pd.DataFrame) -> pd.DataFrame:
        """A table drawn from this view, as users get it."""
        return for_output(table, self.has_delays)

    def analysis(self, kind: str) -> pd.DataFrame:
        """One of the tables of `macroml analyse`, as users get it."""
        _, compute = ANALYSES[kind]
        return self.for_output(compute(self))

    def units(self, target: str) -> str:
        if "targets" not in (spec := self.run.manifest.spec):
            return "units of the table"
        return Target.model_validate(spec["targets"][target]).units(self.per_year, spec["horizons"])

    def only(self, entrants: pd.DataFrame) -> "View":
        """Narrowed to the rows that match one of these, and the benchmark's for the same targets."""

        def kept(rows: pd.DataFrame) -> pd.DataFrame:
            rows = rows[rows["target"].isin(entrants["target"].unique())]
            picked = pd.MultiIndex.from_frame(rows[list(entrants)]).isin(pd.MultiIndex.from_frame(entrants))
            return rows[picked | is_benchmark(rows, self.benchmark)]

        history = kept(self.history)
        return replace(self, forecasts=history[history.index.isin(self.forecasts.index)], history=history)

    @cached_property
    def taus(self) -> Array:
        return densities.grid_of(self.history)

    def dense(self) -> Iterator[tuple[Race, Array]]:
        return densities.among(
            densities.dense_races(self.history, self.scoring.intervals, self.taus), self.forecasts.index
        )

    @cached_property
    def table(self) -> pd.DataFrame:
        losses = ((race, calibration.crps(race.actual[:, None], q, self.taus)) for race, q in self.dense())
        crps = losses if self.measure == "crps" else None
        return accuracy.score_table(self.forecasts, self.benchmark, self.scoring, self.seed, crps)

    @cached_property
    def span(self) -> tuple[pd.Period, pd.Period]:
        """The first and last scored dates."""
        dates = self.forecasts["date"][self.forecasts["actual"].notna()]
        return dates.min(), dates.max()

    def best(self) -> pd.DataFrame:
        return accuracy.best(self.table, self.scoring.mcs_level)

    def oddities(self, lopsided: bool = True) -> Iterator[str]:
        """Notes on absurd forecasts, and on the comparisons that one or two dates decide."""
        spans = self.run.spans() if isinstance(self.run, StoredRun) else {}
        wild: list[oddities.WildForecast] = []
        decided: list[oddities.Lopsided] = []
        for race in races(self.forecasts):
            earlier = spans.get((race.key["target"], race.horizon))
            wild += oddities.wild_forecasts(race, oddities.span_of(race.actual, earlier))
            if lopsided:
                decided += oddities.lopsided_comparisons(race, self.benchmark)
        yield from oddities.wild_notes(wild)
        yield from oddities.lopsided_notes(decided, self.benchmark)

    def caveats(self) -> Iterator[str]:
        """What makes the scores less than they seem."""
        yield from self.oddities()
        if isinstance(self.run, StoredRun) and self.run.lacks_release_dates:
            yield (
                "this real-time run does not record when each outcome was published, so its bands and weights may "
                "learn from errors too early; run its spec again, which recomputes no forecast"
            )
        table = self.table
        if self.scoring.mcs_statistic == "range" and (table["horizon"] > 1).any():
            yield "beyond horizon 1 the `range` statistic excludes equally good contenders far too often; prefer `max`"
        if (table["mcs_n"] == 0).any():
            yield "there is no confidence set where the contenders have no date in common"
            table = table[table["mcs_n"] > 0]
        if len(short := table[table["mcs_n"] < table.groupby(RACE)["n"].transform("max")]):
            fewest, most = short["mcs_n"].min(), short["mcs_n"].max()
            yield f"the confidence set uses only the dates that all contenders have ({listing(sorted({fewest, most}))})"

    def selections(self) -> pd.DataFrame:
        kept, manifest = self.run.selections(), self.run.manifest
        if len(kept):
            kept = kept.merge(self.forecasts[[*RACE, "features", "origin"]].drop_duplicates())
        own = manifest.spec["data"].get("groups", {})
        return shares.selection_shares(kept, partial(group_of, freq=manifest.freq, own=own))

    def clark_west(self) -> pd.DataFrame:
        known = partial(nests, self.run.manifest, self.benchmark.model)
        table = significance.clark_west(self.forecasts, self.benchmark, self.scoring, known)
        if len(table) and len(others := table["model"][~table["known_nested"]].unique()):
            notice(
                f"{self.benchmark} is not known to be nested in {listing(others)}, so the test may not hold for them"
            )
        return table


Analysis = tuple[str, Callable[[View], pd.DataFrame]]

ANALYSES: dict[str, Analysis] = {
    "best": ("Best specification", View.best),
    "accuracy": (
        "RMSE, MAE and out-of-sample R-squared",
        lambda view: view.table[[*RACE, *ENTRANT, "n", "rmse", "mae", "relative_mae", "relative_mse", "r2"]],
    ),
    "bias": (
        "Bias (positive: forecasts were too low) and the Mincer-Zarnowitz test",
        lambda view: significance.bias(view.forecasts, view.scoring),
    ),
    "calibration": (
        "Coverage, interval score and the PIT test",
        lambda view: calibration.calibration(view.dense(), view.taus, view.scoring, view.seed),
    ),
    "effects": (
        "Marginal effects on pseudo-R-squared, with 95% bands",
        lambda view: effects.marginal_effects(view.forecasts, view.scoring),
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
        View.clark_west,
    ),
    "giacomini-white": (
        "Giacomini-White tests",
        lambda view: significance.giacomini_white(view.forecasts, view.benchmark, view.scoring),
    ),
    "wins": ("Targets won and lost against the benchmark", lambda view: accuracy.win_counts(view.table)),
    "groups": ("Means by group of targets", lambda view: accuracy.by_group(view.table, view.run.manifest.groups)),
    "selections": ("Shares of the preselected columns", View.selections),
}
