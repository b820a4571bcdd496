"""The marginal effect of one ingredient on out-of-sample fit (Goulet Coulombe et al. 2021).

Pseudo-R² = 1 − e²/variance of the target is regressed on a dummy for the ingredient, with a fixed effect per date,
over pairs of contenders that differ in nothing else. With pairs, the slope is the mean difference within them, and
its Driscoll-Kraay error comes from the sums by date.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from macroml.errors import InputError
from macroml.evaluation.races import Entrant, Race, races
from macroml.evaluation.variance import long_run, usual_lags
from macroml.features.sets import block_names
from macroml.spec.scoring import Scoring
from macroml.spec.strategies import DIRECT, STRATEGIES

POOLED = "All models"
_NORMAL_BAND = 1.959964


def _blocks(features: str) -> frozenset[str] | None:
    """None for a named set, or for a model with its own regressors."""
    try:
        return frozenset(block_names(features)) if features else None
    except InputError:
        return None


def _set_contrasts(names: list[str]) -> Iterator[tuple[str, str, str]]:
    """Each contrast between two feature sets: its name, the set with the ingredient, and the set without."""
    spelled = {blocks: name for name in names if (blocks := _blocks(name)) is not None}
    for blocks, name in spelled.items():
        for block in sorted(blocks):
            if blocks - {block} in spelled and (block != "MAF" or "X" in blocks):
                yield "MAF, given X" if block == "MAF" else block, name, spelled[blocks - {block}]
        if "F" in blocks and "X" not in blocks and (swapped := blocks - {"F"} | {"X"}) in spelled:
            yield "F against X", name, spelled[swapped]
        if "MAF" in blocks and "X" not in blocks and blocks - {"MAF"} in spelled:
            yield "MAF, without X", name, spelled[blocks - {"MAF"}]
    named = [name for name in names if name and name not in spelled.values()]
    for name in named[1:]:
        yield f"{name} against {named[0]}", name, named[0]


def _pairs(race: Race) -> dict[tuple[str, str], list[tuple[int, int]]]:
    """The positions of each pair, by contrast and model."""
    position, pairs = {entrant: at for at, entrant in enumerate(race.entrants)}, defaultdict(list)
    contrasts = list(_set_contrasts(list(dict.fromkeys(entrant.features for entrant in race.entrants))))
    for entrant, at in position.items():
        earlier = STRATEGIES[: STRATEGIES.index(entrant.strategy)]
        if race.horizon == 1 and any(entrant._replace(strategy=strategy) in position for strategy in earlier):
            continue  # the same forecasts again
        partners: list[tuple[str, Entrant]] = [
            (contrast, entrant._replace(features=without))
            for contrast, name, without in contrasts
            if name == entrant.features
        ]
        if entrant.strategy != DIRECT:
            name = entrant.strategy.replace("_", " ").capitalize()
            partners.append((f"{name} against direct", entrant._replace(strategy=DIRECT)))
        for contrast, partner in partners:
            for model in (POOLED, entrant.model) if partner in position else ():
                pairs[contrast, model].append((at, position[partner]))
    return pairs


def marginal_effects(forecasts: pd.DataFrame, scoring: Scoring) -> pd.DataFrame:
    """Every contrast that the forecasts contain, by model and pooled, with 95% bands."""
    rows = []
    for race in races(forecasts):
        actual = race.actual[np.isfinite(race.actual)]
        for (contrast, model), pairs in _pairs(race).items() if len(actual) and actual.var() > 0 else ():
            having, lacking = np.array(pairs).T
            gains = (race.errors[:, lacking] ** 2 - race.errors[:, having] ** 2) / actual.var()
            gains = gains[np.isfinite(gains).any(axis=1)]
            if len(gains) < 3:
                continue
            effect = np.nanmean(gains)
            sums, lags = np.nansum(gains - effect, axis=1), usual_lags(len(gains), race.horizon)
            variance, freedom = long_run(sums, race.horizon, scoring, lags)
            reach = special.stdtrit(freedom, 0.975) if scoring.cosine else _NORMAL_BAND
            error = np.sqrt(len(gains) * variance) / np.isfinite(gains).sum()
            row = race.key | {"contrast": contrast, "model": model}
            band = {"se": error, "lower": effect - reach * error, "upper": effect + reach * error}
            rows.append(row | {"pairs": len(pairs), "n": len(gains), "effect": effect} | band)
    return pd.DataFrame(rows)
