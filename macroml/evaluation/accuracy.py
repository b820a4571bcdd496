"""The score table, and the summaries drawn from it."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.evaluation.confidence_set import block_length, mcs_p_values
from macroml.evaluation.races import ENTRANT, Race, differential, race_keys, races
from macroml.evaluation.significance import diebold_mariano
from macroml.evaluation.variance import NO_TEST
from macroml.spec.filters import Label
from macroml.spec.scoring import Scoring

MEASURES = ["rmse", "relative_rmse", "dm_stat", "dm_p", "mcs_p", "mae", "relative_mae", "relative_mse", "r2"]
_FAIR_SHARE = 0.9  # of the dates, for an entrant with gaps to be called the best
STAR_LEVELS = (0.10, 0.05, 0.01)


def ratio(a: float, b: float) -> float:
    return a / b if b > 0 else 1.0 if a == b else np.nan


def _confidence_set(losses: Array, horizon: int, scoring: Scoring, seed: int) -> tuple[Array, int]:
    scored, p = np.isfinite(losses).any(axis=0), np.full(losses.shape[1], np.nan)
    common = losses[:, scored][np.isfinite(losses[:, scored]).all(axis=1)]
    block = block_length(len(common), horizon, scoring.mcs_block)
    p[scored] = mcs_p_values(common, block, scoring.mcs_draws, scoring.mcs_statistic, seed)
    return p, len(common)


def _rows(race: Race, losses: Array, benchmark: Label, scoring: Scoring, seed: int) -> Iterator[dict[str, object]]:
    base, (mcs_p, common) = race.position(benchmark), _confidence_set(losses, race.horizon, scoring, seed)
    for at in range(len(race.entrants)):
        shared = np.isfinite(losses[:, at] + losses[:, at if base is None else base])
        if not shared.any():
            continue
        errors, own, absent = race.errors[shared, at], losses[shared, at], np.full(shared.sum(), np.nan)
        others, theirs = (absent, absent) if base is None else (race.errors[shared, base], losses[shared, base])
        mse, mae, spread = np.mean(errors**2), np.mean(np.abs(errors)), race.actual[shared].var()
        test = diebold_mariano(d, race.horizon, scoring) if (d := differential(own, theirs)).any() else NO_TEST
        relative, relative_mae = ratio(mse, (others**2).mean()), ratio(mae, np.abs(others).mean())
        r2 = 1 - mse / spread if spread > 0 else np.nan
        measures = np.sqrt(mse), np.sqrt(relative), *test, mcs_p[at], mae, relative_mae, relative, r2
        loss = {"crps": own.mean(), "relative_crps": ratio(own.mean(), theirs.mean())}
        yield race.row(at) | {"n": len(errors), "mcs_n": common} | dict(zip(MEASURES, measures, strict=True)) | loss


def score_table(
    forecasts: pd.DataFrame,
    benchmark: Label,
    scoring: Scoring,
    seed: int,
    crps: Iterable[tuple[Race, Array]] | None = None,
) -> pd.DataFrame:
    """A row per entrant, scored on the dates that it shares with the benchmark's direct forecast.

    Given each race with its `crps`, the dates are those that have one, and the tests are of that loss.
    """
    scored = ((race, race.errors**2) for race in races(forecasts)) if crps is None else crps
    rows = [row for race, losses in scored for row in _rows(race, losses, benchmark, scoring, seed)]
    density = ["crps", "relative_crps"] * (crps is not None)
    return pd.DataFrame(rows, columns=[*race_keys(forecasts), *ENTRANT, "n", *MEASURES, "mcs_n", *density])


def winners(table: pd.DataFrame, measure: str = "rmse") -> pd.DataFrame:
    """The row with the least relative loss in each race, among those scored on nearly the most dates."""
    most = table.groupby(race_keys(table))["n"].transform("max")
    ranks = table[f"relative_{measure}"].fillna(table[measure])[table["n"] >= _FAIR_SHARE * most]
    return table.loc[ranks.groupby([table[key] for key in race_keys(table)], sort=False).idxmin()]


def best(table: pd.DataFrame, level: float) -> pd.DataFrame:
    """The best specification in each race, with how many entrants the confidence set keeps."""
    keys = race_keys(table)
    sizes = (table["mcs_p"] >= level).groupby([table[key] for key in keys]).agg(in_mcs="sum", entrants="size")
    shown = winners(table)[[*keys, *ENTRANT, "n", "rmse", "relative_rmse", "dm_p"]]
    return shown.join(sizes, on=keys).reset_index(drop=True)


def win_counts(table: pd.DataFrame) -> pd.DataFrame:
    """For each entrant, the targets on which it beats the benchmark, or loses to it, at all or nearly all horizons."""
    horizons = len(table[race_keys(table)[1:]].drop_duplicates())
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
