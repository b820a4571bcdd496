"""The score table, which has a row for each entrant in each race, and the summaries drawn from it."""

import math
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.errors import listing
from macroml.evaluation.bootstrap import Bootstrap
from macroml.evaluation.confidence_set import mcs_p_values
from macroml.evaluation.races import Losses, Race, loss_differential
from macroml.evaluation.significance import diebold_mariano
from macroml.evaluation.variance import FEWEST_TO_JUDGE, NO_TEST
from macroml.spec.filters import Label
from macroml.spec.scoring import Scoring
from macroml.store.run import CONTENDER, ENTRANT, RACE, TIMING

MEASURES = {  # what a table can be asked to show, and its column of the score table
    "rmse": "relative_rmse",
    "mse": "relative_mse",
    "mae": "relative_mae",
    "r2": "r2",
    "crps": "relative_crps",
    "brier": "relative_brier",
}
SCORE_NAMES = {"rmse": "RMSE", "mae": "MAE", "crps": "CRPS", "brier": "Brier score"}  # by loss
LOSS_NAMES = {  # what the tests are of
    "rmse": "squared errors",
    "mae": "absolute errors",
    "crps": "CRPS",
    "brier": "Brier scores",
}
TIE = 1e-9  # a ratio this near to 1 neither beats the benchmark nor loses to it
_SCORE_COLUMNS = ["rmse", "relative_rmse", "dm_stat", "dm_p", "mcs_p", "mae", "relative_mae", "relative_mse", "r2"]
_FAIR_SHARE = 0.9  # of the dates, for an entrant with gaps to be called the best
_NEARLY_ALL = Fraction(5, 6)  # of the horizons


class _ConfidenceSet(NamedTuple):
    p_values: Array  # by entrant, NaN for one that is in no set, or whose dates are too few
    dates: Array  # by entrant, on how many dates its p-value rests


def ratio(loss: float, benchmark_loss: float) -> float:
    """A loss over the benchmark's. If the benchmark is perfect, it is 1 for a perfect entrant and NaN for any other."""
    if benchmark_loss > 0:
        return loss / benchmark_loss
    return 1.0 if loss == benchmark_loss else np.nan


def rmse(errors: Array | pd.Series) -> float:
    """The root mean squared error."""
    return float(np.sqrt(np.mean(errors**2)))


def relative_rmse(errors: Array | pd.Series, benchmark_errors: Array | pd.Series) -> float:
    """The RMSE over the benchmark's, from errors of the same dates."""
    return ratio(rmse(errors), rmse(benchmark_errors))


def _is_rotating(has_loss: Array) -> bool:
    """Whether no date has all the entrants and no two of them cover the longest record, as in a survey's panel."""
    longest = has_loss[:, has_loss.sum(axis=0).argmax()]
    has_common_date = has_loss[:, has_loss.any(axis=0)].all(axis=1).any()
    return not has_common_date and has_loss[longest].all(axis=0).sum() < 2


def _contested_dates(has_loss: Array, base: int | None) -> Array:
    """The dates of the two longest records. If the benchmark has a record, it is one of the two."""
    if base is not None and has_loss[:, base].any():
        has_loss = has_loss & has_loss[:, [base]]
    lengths = has_loss.sum(axis=0)
    two_longest = np.argsort(-lengths, kind="stable")[:2]
    with_dates = two_longest[lengths[two_longest] > 0]
    return np.asarray(has_loss[:, with_dates].all(axis=1))


def _confidence_set(losses: Array, base: int | None, overlap: int, scoring: Scoring, seed: int) -> _ConfidenceSet:
    """Each entrant's p-value in the Model Confidence Set on its own dates, among the entrants that have them all.

    So one with a short record is set against the others, but has no part in their set.
    """
    entrants = losses.shape[1]
    result = _ConfidenceSet(np.full(entrants, np.nan), np.zeros(entrants, dtype=int))
    has_loss = np.isfinite(losses)
    if not has_loss.any() or _is_rotating(has_loss):
        return result
    records = has_loss & _contested_dates(has_loss, base)[:, None]
    for column in range(entrants):
        dates = records[:, column]
        if result.dates[column] or not dates.any():
            continue
        rivals = records[dates].all(axis=0)
        bootstrap = Bootstrap.of(int(dates.sum()), overlap, block=scoring.mcs_block, draws=scoring.mcs_draws, seed=seed)
        p_values = mcs_p_values(losses[np.ix_(dates, rivals)], bootstrap, scoring.mcs_statistic)
        has_same_record = rivals & (records.sum(axis=0) == dates.sum())
        result.p_values[has_same_record] = p_values[has_same_record[rivals]]
        result.dates[has_same_record] = dates.sum()
    return result


def _own_scores(errors: Array, actual: Array, losses: Array) -> dict[str, float]:
    """The scores that need no benchmark. R² is 1 − MSE over the variance of the actuals."""
    mse = np.mean(errors**2)
    variance = actual.var()
    return {
        "n": len(errors),
        "rmse": rmse(errors),
        "mae": np.mean(np.abs(errors)),
        "r2": 1 - mse / variance if variance > 0 else np.nan,
        "crps": losses.mean(),  # the table keeps this column only if the losses are the CRPS
    }


def _comparison(errors: Array, losses: Array, horizon: int, scoring: Scoring) -> dict[str, float]:
    """The ratios and the test of an entrant, in the first column, against the benchmark in the second."""
    own_errors, benchmark_errors = errors.T
    own_losses, benchmark_losses = losses.T
    differential = loss_differential(own_losses, benchmark_losses)
    test = diebold_mariano(differential, horizon, scoring) if differential.any() else NO_TEST
    return {
        "relative_mse": ratio(np.mean(own_errors**2), np.mean(benchmark_errors**2)),
        "relative_rmse": relative_rmse(own_errors, benchmark_errors),
        "relative_mae": ratio(np.abs(own_errors).mean(), np.abs(benchmark_errors).mean()),
        "relative_crps": ratio(own_losses.mean(), benchmark_losses.mean()),
        "dm_stat": test.statistic,
        "dm_p": test.p,
    }


def _race_scores(race: Race, losses: Array, benchmark: Label, scoring: Scoring, seed: int) -> Iterator[dict]:
    """Each entrant's row of the score table, on the dates that it shares with the benchmark.

    For one that is in no confidence set, the scores that need no benchmark are on its own dates.
    """
    base = race.position(benchmark)
    confidence_set = _confidence_set(losses, base, race.overlap, scoring, seed)
    for column in range(len(race.entrants)):
        own_dates = np.isfinite(losses[:, column])
        shared_dates = own_dates if base is None else np.isfinite(losses[:, column] + losses[:, base])
        dates = shared_dates if confidence_set.dates[column] else own_dates
        if not dates.any():
            continue
        row = race.names(column)
        row |= _own_scores(race.errors[dates, column], race.actual[dates], losses[dates, column])
        row |= {"mcs_p": confidence_set.p_values[column], "mcs_n": confidence_set.dates[column]}
        if base is not None and shared_dates.any():
            pair = np.ix_(shared_dates, np.array([column, base]))
            row |= _comparison(race.errors[pair], losses[pair], race.overlap, scoring)
        yield row


def score_table(losses: Losses, benchmark: Label, scoring: Scoring, seed: int, are_crps: bool = False) -> pd.DataFrame:
    """A row per entrant, scored on the dates where both it and the benchmark's direct forecast have a loss.

    The Diebold-Mariano test and the Model Confidence Set are of the `losses`. If they are the CRPS, the table also has
    their mean and its ratio to the benchmark's.
    """
    rows: list[dict] = []
    for race, race_losses in losses:
        rows += _race_scores(race, race_losses, benchmark, scoring, seed)
    columns = [*RACE, *ENTRANT, "n", *_SCORE_COLUMNS, "mcs_n"]
    if are_crps:
        columns += ["crps", "relative_crps"]
    return pd.DataFrame(rows, columns=columns)


def with_brier_scores(table: pd.DataFrame, are_events: pd.Series) -> pd.DataFrame:
    """The score table with `brier` and `relative_brier` in these rows, if there are any.

    Brier's (1950) score is the mean squared error of a probability, so the tests of squared errors are tests of it.
    """
    if not are_events.any():
        return table
    events = table[are_events]
    return table.assign(brier=events["rmse"] ** 2, relative_brier=events["relative_mse"])


def untested(table: pd.DataFrame) -> str:
    """Where the dates are too few for the confidence set, as in `at horizons 6, 12`. It is empty if nowhere."""
    is_untested = table["mcs_p"].isna() & (table["mcs_n"] > 0)
    if not is_untested.any():
        return ""
    rows = table[is_untested]
    horizons = sorted(rows["horizon"].unique())
    noun = "horizon" if len(horizons) == 1 else "horizons"
    place = f"at {noun} {listing(horizons)}"
    tested = table[table["mcs_p"].notna() & table["horizon"].isin(horizons)]
    for column in ("target", "model"):
        names = set(rows[column])
        if len(tested) and names.isdisjoint(tested[column]):
            return f"for {listing(sorted(names))} {place}"
    return f"for some contenders {place}" if len(tested) else place


def has_untested_rivals(table: pd.DataFrame) -> bool:
    """Whether any entrant differs from the benchmark, but has too few dates for the Diebold-Mariano test."""
    differs = (table["relative_rmse"] - 1).abs() > TIE
    is_short = table["mcs_p"].isna()
    return bool((differs & is_short & table["dm_p"].isna()).any())


def confidence_set_caveats(table: pd.DataFrame) -> Iterator[str]:
    """Notes on where a score table's confidence sets are absent, or on fewer dates than its scores."""
    place = untested(table)
    if place and not too_few_dates(table):
        yield (
            f"the dates are too few for a confidence set {place}; "
            f"it needs {FEWEST_TO_JUDGE} or more, and three times the horizon"
        )
    if (table["mcs_n"] == 0).any():
        yield "there is no confidence set where the contenders have no date in common"
        table = table[table["mcs_n"] > 0]
    short = table[table["mcs_n"] < table.groupby(RACE)["mcs_n"].transform("max")]
    if len(short):
        yield (
            f"the confidence set of the others leaves out those with fewer dates ({listing(short['model'].unique())}); "
            "each of these has its place in the set on its own dates, among all who have them"
        )
    elif (table["mcs_n"] < table["n"]).any():
        yield "the confidence set leaves out the dates that only one contender has"


def short_records(table: pd.DataFrame, forecasts: pd.DataFrame) -> list[str]:
    """For each contender that has fewer scored dates than another in some race: how many, and from when to when."""
    is_short = table["n"] < table.groupby(RACE)["n"].transform("max")
    if not is_short.any():
        return []
    short = table[is_short]
    scored = forecasts.dropna(subset="actual").merge(short[[*RACE, *ENTRANT]])
    spans = scored.groupby(CONTENDER, observed=True)["date"].agg(["min", "max"])
    records = []
    for names, counts in short.groupby(CONTENDER, sort=False)["n"]:
        count = "-".join(map(str, sorted({counts.min(), counts.max()})))
        first, last = spans.loc[names]
        records.append(f"{Label(*names)} (n = {count}, {first} to {last})")
    return records


def _race_columns(table: pd.DataFrame) -> list[pd.Series]:
    """What to group by, to group a series that is aligned with the table by race."""
    return [table[key] for key in RACE]


def loss_of(measure: str) -> str:
    """The score table's column of the loss behind a measure. It picks the best, and is shown for the benchmark."""
    return measure if measure in ("mae", "crps", "brier") else "rmse"


def winners(table: pd.DataFrame, measure: str = "rmse") -> pd.DataFrame:
    """The row with the least relative loss in each race, among those scored on nearly the most dates.

    In a race where no entrant has a ratio to the benchmark, the losses themselves are ranked.
    """
    relative = f"relative_{measure}"
    has_ratio = table[relative].notna()
    race_has_ratios = has_ratio.groupby(_race_columns(table)).transform("any")
    comparable = table[has_ratio | ~race_has_ratios]
    most_dates = comparable.groupby(RACE)["n"].transform("max")
    eligible = comparable[comparable["n"] >= _FAIR_SHARE * most_dates]
    losses = eligible[relative].fillna(eligible[measure])
    return table.loc[losses.groupby(_race_columns(eligible), sort=False).idxmin()]


def best(table: pd.DataFrame, level: float, loss: str) -> pd.DataFrame:
    """The best specification in each race, with how many entrants the confidence set keeps at this level."""
    is_in_set = table["mcs_p"] >= level
    sizes = is_in_set.groupby(_race_columns(table)).agg(in_mcs="sum", entrants="size")
    if table["mcs_p"].isna().any():
        has_set = table.groupby(RACE)["mcs_p"].count() > 0
        sizes["in_mcs"] = sizes["in_mcs"].astype("Int64").where(has_set)
    shown = winners(table, loss)[[*RACE, *ENTRANT, "n", loss, f"relative_{loss}", "dm_p"]]
    return shown.join(sizes, on=RACE).reset_index(drop=True)


def too_few_dates(table: pd.DataFrame) -> str:
    """A note if no race of a score table has enough dates to rank anyone, and otherwise nothing."""
    most_dates = table["n"].max() if len(table) else FEWEST_TO_JUDGE
    if most_dates >= FEWEST_TO_JUDGE:
        return ""
    dates = "date" if most_dates == 1 else "dates"
    return f"no score rests on more than {most_dates} {dates}, so the ranking is mostly chance"


def win_counts(table: pd.DataFrame, loss: str = "rmse") -> pd.DataFrame:
    """For each entrant, the targets on which it beats the benchmark, or loses to it, at all or nearly all horizons."""
    horizons = len(table[TIMING].drop_duplicates())
    nearly_all = math.ceil(horizons * _NEARLY_ALL)
    relative_loss = table[f"relative_{loss}"]
    outcomes = table.assign(won=relative_loss < 1 - TIE, lost=relative_loss > 1 + TIE)
    by_target = outcomes.groupby([*ENTRANT, "target"], sort=False)[["won", "lost"]].sum()
    verdicts = pd.DataFrame(
        {
            "targets": True,
            "wins_all_horizons": by_target["won"] == horizons,
            f"wins_{nearly_all}_or_more": by_target["won"] >= nearly_all,
            "loses_all_horizons": by_target["lost"] == horizons,
            f"loses_{nearly_all}_or_more": by_target["lost"] >= nearly_all,
        }
    )
    counts = verdicts.groupby(ENTRANT, sort=False).sum()
    ratios = table.groupby(ENTRANT)["relative_mse"].agg(mean_relative_mse="mean", worst_relative_mse="max")
    return counts.join(ratios).reset_index()


def by_group(table: pd.DataFrame, groups: Mapping[str, str]) -> pd.DataFrame:
    """Out-of-sample R² and the MSE ratio over the targets of each group, and over all. Every `as_of` is pooled.

    It has their means, as papers do, and their medians, which a blow-up on one target does not decide.
    """
    as_one_group = table.assign(group="All")
    in_own_groups = table.assign(group=table["target"].map(groups))
    grouped = pd.concat([as_one_group, in_own_groups]).groupby(["group", "horizon", *ENTRANT], sort=False)
    summaries = grouped.agg(
        targets=("target", "size"),
        r2=("r2", "mean"),
        relative_mse=("relative_mse", "mean"),
        median_r2=("r2", "median"),
        median_relative_mse=("relative_mse", "median"),
    )
    return summaries.reset_index()
