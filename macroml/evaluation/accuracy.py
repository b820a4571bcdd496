"""The score table, and the summaries drawn from it."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.evaluation.confidence_set import mcs_p_values
from macroml.evaluation.races import ENTRANT, RACE, Duel, Race, races
from macroml.evaluation.significance import NO_TEST, diebold_mariano
from macroml.spec.filters import Label
from macroml.spec.scoring import Scoring

MEASURES = ["rmse", "relative_rmse", "dm_stat", "dm_p", "mcs_p", "mae", "relative_mae", "relative_mse", "r2"]
COLUMNS = [*RACE, *ENTRANT, "n", *MEASURES, "mcs_n"]
STAR_LEVELS = (0.10, 0.05, 0.01)


def ratio(a: float, b: float) -> float:
    return a / b if b > 0 else 1.0 if a == b else np.nan


def _confidence_set(race: Race, scoring: Scoring, seed: int) -> tuple[Array, int]:
    scored = np.isfinite(race.errors).any(axis=0)
    losses = race.errors[:, scored] ** 2
    losses = losses[np.isfinite(losses).all(axis=1)]
    block = max(race.horizon, scoring.mcs_block or int(np.ceil(len(losses) ** (1 / 3))))
    p = np.full(len(race.entrants), np.nan)
    p[scored] = mcs_p_values(losses, block, scoring.mcs_draws, scoring.mcs_statistic, seed)
    return p, len(losses)


def _rows(race: Race, benchmark: Label, scoring: Scoring, seed: int) -> Iterator[dict[str, object]]:
    base, (mcs_p, common) = race.position(benchmark), _confidence_set(race, scoring, seed)
    for at in range(len(race.entrants)):
        shared = np.isfinite(race.errors[:, at] + race.errors[:, at if base is None else base])
        if not shared.any():
            continue
        errors = race.errors[shared, at]
        others = np.full(len(errors), np.nan) if base is None else race.errors[shared, base]
        mse, mae, spread = np.mean(errors**2), np.mean(np.abs(errors)), race.actual[shared].var()
        d = Duel({}, race.horizon, race.dates, errors, others).differential
        test = diebold_mariano(d, race.horizon, scoring.hac_lags, scoring.one_sided) if d.any() else NO_TEST
        relative = ratio(mse, np.mean(others**2))
        r2 = 1 - mse / spread if spread > 0 else np.nan
        measures = (
            np.sqrt(mse),
            np.sqrt(relative),
            *test,
            mcs_p[at],
            mae,
            ratio(mae, np.mean(np.abs(others))),
            relative,
            r2,
        )
        yield race.row(at) | {"n": len(errors), "mcs_n": common} | dict(zip(MEASURES, measures, strict=True))


def score_table(forecasts: pd.DataFrame, benchmark: Label, scoring: Scoring, seed: int) -> pd.DataFrame:
    """A row per entrant, scored on the dates that it shares with the benchmark's direct forecast."""
    rows = [row for race in races(forecasts) for row in _rows(race, benchmark, scoring, seed)]
    return pd.DataFrame(rows, columns=COLUMNS)


def winners(table: pd.DataFrame) -> pd.DataFrame:
    """The row with the least relative RMSE in each race, among those scored on the most dates."""
    most = table.groupby(RACE)["n"].transform("max")
    ranks = table["relative_rmse"].fillna(table["rmse"])[table["n"] == most]
    return table.loc[ranks.groupby([table[key] for key in RACE], sort=False).idxmin()]


def best(table: pd.DataFrame, level: float) -> pd.DataFrame:
    """The best specification per target and horizon, with how many entrants the confidence set keeps."""
    sizes = (table["mcs_p"] >= level).groupby([table[key] for key in RACE]).agg(in_mcs="sum", entrants="size")
    return (
        winners(table)[[*RACE, *ENTRANT, "n", "rmse", "relative_rmse", "dm_p"]]
        .join(sizes, on=RACE)
        .reset_index(drop=True)
    )


def win_counts(table: pd.DataFrame) -> pd.DataFrame:
    """For each entrant, the targets on which it beats the benchmark, or loses to it, at all or nearly all horizons."""
    horizons = table["horizon"].nunique()
    nearly = int(np.ceil(horizons * 5 / 6))
    outcomes = table.assign(won=table["relative_rmse"] < 1 - 1e-9, lost=table["relative_rmse"] > 1 + 1e-9)
    counts = outcomes.groupby([*ENTRANT, "target"], sort=False)[["won", "lost"]].sum()
    columns = {
        "targets": counts["won"] >= 0,
        "wins_all_horizons": counts["won"] == horizons,
        f"wins_{nearly}_or_more": counts["won"] >= nearly,
        "loses_all_horizons": counts["lost"] == horizons,
        f"loses_{nearly}_or_more": counts["lost"] >= nearly,
    }
    result = pd.DataFrame(columns).groupby(ENTRANT, sort=False).sum()
    return result.join(
        table.groupby(ENTRANT)["relative_mse"].agg(mean_relative_mse="mean", worst_relative_mse="max")
    ).reset_index()


def by_group(table: pd.DataFrame, groups: Mapping[str, str]) -> pd.DataFrame:
    """Mean out-of-sample R² and MSE ratio over the targets of each group, and over all."""
    both = pd.concat([table.assign(group="All"), table.assign(group=table["target"].map(groups))])
    means = both.groupby(["group", "horizon", *ENTRANT], sort=False)
    return means.agg(targets=("target", "size"), r2=("r2", "mean"), relative_mse=("relative_mse", "mean")).reset_index()
