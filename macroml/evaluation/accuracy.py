"""The score table, and the summaries drawn from it."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.evaluation.confidence_set import block_length, mcs_p_values
from macroml.evaluation.races import ENTRANT, RACE, Race, differential, races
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
    """Each entrant's scores, on the dates that it shares with the benchmark.

    Where no date is common to all entrants, the scores that need no benchmark are on each entrant's own dates.
    """
    base = race.position(benchmark)
    mcs_p, common = _confidence_set(losses, race.horizon, scoring, seed)
    for at in range(len(race.entrants)):
        shared = np.isfinite(losses[:, at] + losses[:, at if base is None else base])
        scored = shared if common else np.isfinite(losses[:, at])
        if not scored.any():
            continue
        errors = race.errors[scored, at]
        mse = np.mean(errors**2)
        spread = race.actual[scored].var()
        scores = {
            "n": len(errors),
            "rmse": np.sqrt(mse),
            "mae": np.mean(np.abs(errors)),
            "r2": 1 - mse / spread if spread > 0 else np.nan,
            "crps": losses[scored, at].mean(),
            "mcs_p": mcs_p[at],
            "mcs_n": common,
        }
        if base is not None and shared.any():
            pair = np.ix_(shared, [at, base])
            scores |= _comparison(race.errors[pair], losses[pair], race.horizon, scoring)
        yield race.row(at) | scores


def _comparison(errors: Array, losses: Array, horizon: int, scoring: Scoring) -> dict[str, float]:
    """The ratios and the test of an entrant, in the first column, against the benchmark in the second."""
    ours, theirs = errors.T
    own_losses, their_losses = losses.T
    gaps = differential(own_losses, their_losses)
    statistic, p = diebold_mariano(gaps, horizon, scoring) if gaps.any() else NO_TEST
    relative_mse = ratio(np.mean(ours**2), np.mean(theirs**2))
    return {
        "relative_mse": relative_mse,
        "relative_rmse": np.sqrt(relative_mse),
        "relative_mae": ratio(np.abs(ours).mean(), np.abs(theirs).mean()),
        "relative_crps": ratio(own_losses.mean(), their_losses.mean()),
        "dm_stat": statistic,
        "dm_p": p,
    }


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
    return pd.DataFrame(rows, columns=[*RACE, *ENTRANT, "n", *MEASURES, "mcs_n", *density])


def winners(table: pd.DataFrame, measure: str = "rmse") -> pd.DataFrame:
    """The row with the least relative loss in each race, among those scored on nearly the most dates."""
    races_of = [table[key] for key in RACE]
    compared = table[f"relative_{measure}"].notna()
    table = table[compared | ~compared.groupby(races_of).transform("any")]  # a loss cannot be ranked among ratios
    most = table.groupby(RACE)["n"].transform("max")
    ranks = table[f"relative_{measure}"].fillna(table[measure])[table["n"] >= _FAIR_SHARE * most]
    return table.loc[ranks.groupby([table[key] for key in RACE], sort=False).idxmin()]


def best(table: pd.DataFrame, level: float) -> pd.DataFrame:
    """The best specification in each race, with how many entrants the confidence set keeps."""
    keys = RACE
    sizes = (table["mcs_p"] >= level).groupby([table[key] for key in keys]).agg(in_mcs="sum", entrants="size")
    if table["mcs_p"].isna().any():
        has_set = table.groupby(keys)["mcs_p"].count() > 0
        sizes["in_mcs"] = sizes["in_mcs"].where(has_set)
    shown = winners(table)[[*keys, *ENTRANT, "n", "rmse", "relative_rmse", "dm_p"]]
    return shown.join(sizes, on=keys).reset_index(drop=True)


def win_counts(table: pd.DataFrame) -> pd.DataFrame:
    """For each entrant, the targets on which it beats the benchmark, or loses to it, at all or nearly all horizons."""
    horizons = len(table[RACE[1:]].drop_duplicates())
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
