"""The marginal effect of one ingredient on out-of-sample fit (Goulet Coulombe, Leroux, Stevanovic and Surprenant 2021).

Pseudo-R² = 1 − e²/variance of the target is regressed on a dummy for the ingredient, with a fixed effect per date,
over pairs of contenders that differ in nothing else. With pairs, the slope is the mean difference within them, and
its Driscoll-Kraay error comes from the sums by date.

That is the `plain` estimate, which one contender that has blown up decides. The `robust` one leaves out the pairs of
such contenders, and is the trimmed mean of the rest.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from macroml.arrays import Array
from macroml.errors import InputError, listing
from macroml.evaluation.races import ROUNDING_SHARE, Entrant, Race, races
from macroml.evaluation.variance import FEWEST_TO_JUDGE, long_run, usual_lags
from macroml.features.sets import block_names
from macroml.spec.filters import DIRECT, STRATEGIES, Label
from macroml.spec.scoring import Scoring

POOLED = "All models"
ROBUST = "robust"
ESTIMATES = (ROBUST, "plain")
_UPPER_TAIL = 0.975  # the upper end of a 95% band
_NORMAL_QUANTILE = 1.959964  # at that level
_FEWEST_DATES = 3
_BLOWN_UP_RATIO = 1.5  # of a contender's RMSE to the usual one
_TRIMMED_SHARE = 0.2  # of the pairs, at each end


class Effects(NamedTuple):
    table: pd.DataFrame
    notes: list[str]


class _SetContrast(NamedTuple):
    """Two feature sets that differ in one ingredient."""

    name: str
    having: str
    lacking: str


class _Pair(NamedTuple):
    """The columns of two entrants in a race that differ in one ingredient."""

    having: int
    lacking: int


def _sets_by_blocks(feature_sets: list[str]) -> dict[frozenset[str], str]:
    """The sets whose names spell out their blocks, such as F-MARX, by those blocks."""
    by_blocks = {}
    for name in feature_sets:
        try:
            by_blocks[frozenset(block_names(name))] = name
        except InputError:
            continue  # the spec named this set
    return by_blocks


def _sets_to_compare(blocks: frozenset[str]) -> Iterator[tuple[str, frozenset[str]]]:
    """The name of each contrast in which this set has the ingredient, and the blocks of the set that lacks it."""
    has_x = "X" in blocks
    for block in sorted(blocks):
        if block != "MAF":
            yield block, blocks - {block}
        elif has_x:
            yield "MAF, given X", blocks - {"MAF"}
    if "F" in blocks and not has_x:
        yield "F against X", (blocks - {"F"}) | {"X"}
    if "MAF" in blocks and not has_x:
        yield "MAF, without X", blocks - {"MAF"}


def _set_contrasts(feature_sets: list[str]) -> list[_SetContrast]:
    """Every contrast among these sets. Those that the spec named are each compared with the first of them."""
    by_blocks = _sets_by_blocks(feature_sets)
    contrasts = []
    for blocks, having in by_blocks.items():
        for name, other_blocks in _sets_to_compare(blocks):
            if other_blocks in by_blocks:
                contrasts.append(_SetContrast(name, having, by_blocks[other_blocks]))
    named_sets = [name for name in feature_sets if name not in by_blocks.values()]
    for having in named_sets[1:]:
        contrasts.append(_SetContrast(f"{having} against {named_sets[0]}", having, named_sets[0]))
    return contrasts


def _partners(entrant: Entrant, set_contrasts: list[_SetContrast]) -> Iterator[tuple[str, Entrant]]:
    """The name of each contrast in which this entrant has the ingredient, and the entrant that would lack it."""
    for contrast in set_contrasts:
        if contrast.having == entrant.features:
            yield contrast.name, entrant._replace(features=contrast.lacking)
    if entrant.strategy != DIRECT:
        strategy = entrant.strategy.replace("_", " ").capitalize()
        yield f"{strategy} against direct", entrant._replace(strategy=DIRECT)


def _repeats_another(entrant: Entrant, race: Race) -> bool:
    """Whether the race has the same forecasts under an earlier strategy, as it may at horizon 1."""
    if race.horizon != 1:
        return False
    earlier = STRATEGIES[: STRATEGIES.index(entrant.strategy)]
    return any(entrant._replace(strategy=strategy) in race.entrants for strategy in earlier)


def _pairs(race: Race) -> dict[tuple[str, str], list[_Pair]]:
    """The race's pairs, by contrast and model. Each is also listed under the model `POOLED`."""
    column_of = {entrant: column for column, entrant in enumerate(race.entrants)}
    feature_sets = dict.fromkeys(entrant.features for entrant in race.entrants if entrant.features)
    set_contrasts = _set_contrasts(list(feature_sets))
    pairs = defaultdict(list)
    for entrant in race.entrants:
        if _repeats_another(entrant, race):
            continue
        for contrast, partner in _partners(entrant, set_contrasts):
            if partner in column_of:
                pair = _Pair(column_of[entrant], column_of[partner])
                pairs[contrast, POOLED].append(pair)
                pairs[contrast, entrant.model].append(pair)
    return pairs


def _blown_up(race: Race, benchmark: Label, variance: float) -> set[int]:
    """The columns of the entrants whose RMSE is far above the usual one on their dates.

    That is the middle of three: the benchmark's, the median entrant's and the target's own deviation. Any one of these
    may mislead, as the median does where half of the entrants have blown up, or have a leading indicator.
    """
    is_scored = np.isfinite(race.errors).astype(float)
    totals = is_scored.T @ np.nan_to_num(race.errors**2)
    counts = is_scored.T @ is_scored
    base = race.position(benchmark)
    columns = set()
    for column in np.flatnonzero(counts.diagonal()):
        shares_dates = counts[column] > 0
        mses = totals[column] / np.maximum(counts[column], 1)
        yardsticks = [variance, np.median(mses[shares_dates])]
        if base is not None and shares_dates[base]:
            yardsticks.append(mses[base])
        if mses[column] > _BLOWN_UP_RATIO**2 * np.median(yardsticks):
            columns.add(int(column))
    return columns


def _gains(race: Race, pairs: list[_Pair], variance: float) -> Array:
    """The ingredient's gain in pseudo-R² by date and pair, without the dates and the pairs that have none."""
    having = [pair.having for pair in pairs]
    lacking = [pair.lacking for pair in pairs]
    gains = (race.errors[:, lacking] ** 2 - race.errors[:, having] ** 2) / variance
    gains[np.abs(gains) < ROUNDING_SHARE] = 0
    has_gain = np.isfinite(gains)
    return gains[np.ix_(has_gain.any(axis=1), has_gain.any(axis=0))]


def _trimmed(gains: Array) -> Array:
    """The gains without the pairs whose means are the highest and the lowest."""
    pairs = gains.shape[1]
    cut = int(_TRIMMED_SHARE * pairs)
    if not cut:
        return gains
    order = np.argsort(np.nanmean(gains, axis=0), kind="stable")
    kept = gains[:, order[cut:-cut]]
    return kept[np.isfinite(kept).any(axis=1)]


def _estimate(gains: Array, horizon: int, scoring: Scoring) -> dict[str, float]:
    """The mean of the gains and, if there are enough dates, its standard error and its 95% band."""
    dates = len(gains)
    effect = float(np.nanmean(gains)) if dates else np.nan
    if dates < FEWEST_TO_JUDGE or dates <= horizon:
        return {"n": dates, "effect": effect, "se": np.nan, "lower": np.nan, "upper": np.nan}
    sums_by_date = np.nansum(gains - effect, axis=1)
    variance, freedom = long_run(sums_by_date, horizon, scoring, usual_lags(dates, horizon))
    standard_error = np.sqrt(dates * variance) / np.isfinite(gains).sum()
    quantile = special.stdtrit(freedom, _UPPER_TAIL) if scoring.cosine else _NORMAL_QUANTILE
    return {
        "n": dates,
        "effect": effect,
        "se": standard_error,
        "lower": effect - quantile * standard_error,
        "upper": effect + quantile * standard_error,
    }


def _notes(table: pd.DataFrame, left_out: list[Label]) -> list[str]:
    notes = []
    if left_out:
        notes.append(
            f"the effects leave out {listing(dict.fromkeys(left_out))} in the races where they have blown up, with "
            f"an RMSE over {_BLOWN_UP_RATIO} times the usual one; `--effects plain` keeps them"
        )
    if len(table) and (table["effect"].notna() & table["se"].isna()).any():
        notes.append("an effect has no band where its dates are too few")
    return notes


def marginal_effects(forecasts: pd.DataFrame, benchmark: Label, scoring: Scoring, estimate: str = ROBUST) -> Effects:
    """Every contrast that the forecasts contain, by model and pooled, with 95% bands. Above zero, it helps.

    Of its `pairs`, `blown_up` are left out. Where all are, it has no effect.
    """
    is_robust = estimate == ROBUST
    rows = []
    left_out = []
    for race in races(forecasts):
        actual = race.actual[np.isfinite(race.actual)]
        if not len(actual) or actual.var() == 0:
            continue
        variance = actual.var()
        blown_up = _blown_up(race, benchmark, variance) if is_robust else set()
        for (contrast, model), pairs in _pairs(race).items():
            gains = _gains(race, pairs, variance)
            if len(gains) < _FEWEST_DATES:
                continue
            sound_pairs = [pair for pair in pairs if blown_up.isdisjoint(pair)]
            left_out += [race.entrants[column].label for pair in pairs for column in pair if column in blown_up]
            if is_robust:
                gains = _trimmed(_gains(race, sound_pairs, variance))
            row = race.key | {"contrast": contrast, "model": model, "pairs": len(pairs)}
            row |= _estimate(gains, race.overlap, scoring)
            rows.append(row | {"blown_up": len(pairs) - len(sound_pairs)})
    table = pd.DataFrame(rows)
    return Effects(table, _notes(table, left_out))
