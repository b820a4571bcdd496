"""The tables of `macroml analyse`. Each is an entry of `ANALYSES`, and is computed from a view."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import pandas as pd

from macroml.data.groups import group_of
from macroml.errors import listing, match
from macroml.evaluation import accuracy, calibration, shares, significance, stability
from macroml.evaluation.view import View
from macroml.notices import notice
from macroml.store.run import ENTRANT, RACE


class Analysis(NamedTuple):
    """One kind of `macroml analyse`."""

    title: str
    compute: Callable[[View], pd.DataFrame]
    notes: Callable[[View, pd.DataFrame], list[str]] = lambda view, table: []  # on what the table leaves out or assumes


def selections(view: View) -> pd.DataFrame:
    """At each scored origin, the shares of the preselected columns by sector and by code."""
    manifest = view.run.manifest
    selected = view.run.selections()
    if len(selected):
        scored_origins = view.forecasts[[*RACE, "features", "origin"]].drop_duplicates()
        selected = selected.merge(scored_origins)
    own_groups = manifest.spec["data"].get("groups", {})
    return shares.selection_shares(selected, partial(group_of, freq=manifest.freq, own=own_groups))


def _fluctuation_path(view: View) -> pd.DataFrame:
    return stability.fluctuation_path(view.duels(), view.window_share)


def _fluctuation_notes(view: View, _: pd.DataFrame) -> list[str]:
    """Where the dates are too few for the test."""
    short = [duel.names for duel in view.duels() if not stability.has_dates_to_fluctuate(duel, view.window_share)]
    if not short:
        return []
    places = dict.fromkeys(f"{row['model']} for {row['target']} at horizon {row['horizon']}" for row in short)
    return [f"the dates are too few for the fluctuation test of {listing(places)}"]


def _clark_west(view: View) -> pd.DataFrame:
    nests_benchmark = partial(significance.nests, view.run.manifest, view.benchmark.model)
    return significance.clark_west(view.forecasts, view.benchmark, view.scoring, nests_benchmark)


def _clark_west_notes(view: View, tests: pd.DataFrame) -> list[str]:
    """Which models are not known to nest the benchmark."""
    if tests.empty or tests["known_nested"].all():
        return []
    doubtful = listing(tests["model"][~tests["known_nested"]].unique())
    return [f"{view.benchmark} is not known to be nested in {doubtful}, so the test may not hold for them"]


ANALYSES = {
    "best": Analysis(
        "Best specification",
        lambda view: accuracy.best(view.table, view.scoring.mcs_level, view.loss),
    ),
    "accuracy": Analysis(
        "RMSE, MAE and out-of-sample R-squared",
        lambda view: view.table[[*RACE, *ENTRANT, "n", "rmse", "mae", "relative_mae", "relative_mse", "r2"]],
    ),
    "bias": Analysis(
        "Bias (positive: forecasts were too low) and the Mincer-Zarnowitz test",
        lambda view: significance.bias(view.as_moves(), view.scoring),
    ),
    "calibration": Analysis(
        "Coverage, interval score and the PIT test",
        lambda view: calibration.calibration(view.quantiles(), view.taus, view.scoring, view.seed),
    ),
    "effects": Analysis(
        "Marginal effects on pseudo-R-squared, with 95% bands",
        lambda view: view.marginal_effects.table,
        notes=lambda view, _: view.marginal_effects.notes,
    ),
    "fluctuation": Analysis(
        "Fluctuation test (negative favours the contender)",
        lambda view: stability.fluctuation(_fluctuation_path(view)),
        notes=_fluctuation_notes,
    ),
    "fluctuation-path": Analysis(
        "Fluctuation statistic by date (negative favours the contender)",
        _fluctuation_path,
        notes=_fluctuation_notes,
    ),
    "cumulative": Analysis(
        "Cumulative squared errors",
        lambda view: stability.cumulative(view.forecasts, view.benchmark),
    ),
    "episodes": Analysis(
        "Relative RMSE around NBER peaks",
        lambda view: stability.episodes(view.forecasts, view.benchmark),
    ),
    "clark-west": Analysis(
        "Clark-West test (valid only for a contender that nests the benchmark)",
        _clark_west,
        notes=_clark_west_notes,
    ),
    "giacomini-white": Analysis(
        "Giacomini-White tests",
        lambda view: significance.giacomini_white(view.duels(), view.scoring),
    ),
    "wins": Analysis(
        "Targets won and lost against the benchmark",
        lambda view: accuracy.win_counts(view.table, view.loss),
    ),
    "groups": Analysis(
        "Means and medians by group of targets",
        lambda view: accuracy.by_group(view.table, view.run.manifest.groups),
    ),
    "selections": Analysis(
        "Shares of the preselected columns",
        selections,
    ),
}


def analysis_of(view: View, kind: str) -> pd.DataFrame:
    """One of the `ANALYSES` as users get it, after a notice for each of its notes."""
    analysis = ANALYSES[match("analysis", kind, ANALYSES)]
    table = analysis.compute(view)
    for note in analysis.notes(view, table):
        notice(note)
    return view.for_output(table)
