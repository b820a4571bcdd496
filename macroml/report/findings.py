"""The sentences that open the report: what was excluded, who won, by how much, and how surely."""

import pandas as pd

from macroml.data.pandemic import dates_by_target
from macroml.errors import listing
from macroml.evaluation.accuracy import LOSS_NAMES, SCORE_NAMES, TIE, too_few_dates, winners
from macroml.evaluation.effects import POOLED
from macroml.evaluation.races import Entrant, is_benchmark
from macroml.evaluation.view import View
from macroml.report.panels import race_name
from macroml.store.manifest import Manifest
from macroml.store.run import ENTRANT

_SIGNIFICANCE_LEVEL = 0.05
_MOST_INGREDIENTS = 4


def exclusions(manifest: Manifest) -> str:
    """What the run excluded and what became of those dates as lags. It is empty if nothing was excluded."""
    dates = dates_by_target(manifest.excluded, manifest.freq)
    if not dates:
        return ""
    if manifest.spec["window"]["excluded_lags"] == "fill":
        lags = "Where they would serve as lags they were filled in, and no forecast that spans them is scored."
    else:
        lags = "Their values still serve as lags."
    return f"Excluded: {dates}. These dates were neither fitted nor scored. {lags}"


def _races_in_words(count: int, has_delays: bool) -> str:
    meaning = "one target at one horizon"
    if has_delays:
        meaning += " and one day of forecast"
    noun = "races" if count > 1 else "race"
    return f"{count} {noun} (a race is {meaning})"


def _races_won(best: pd.DataFrame) -> str:
    counts = [f"{model} {count}" for model, count in best["model"].value_counts().items()]
    return f"Races won: {listing(counts)}."


def _largest_gain(gains: pd.DataFrame) -> str:
    top = gains.loc[gains["gain"].idxmax()]
    entrant = Entrant(*top[ENTRANT])
    race = race_name(top["horizon"], top["as_of"])
    return f"The largest gain is {top['gain']:.1%}, by {entrant} for {top['target']} at {race}."


def _by_diebold_mariano(gains: pd.DataFrame, loss: str) -> str:
    test = f"The Diebold-Mariano test of {LOSS_NAMES[loss]}"
    tested = gains["dm_p"].count()
    if not tested:
        return f"{test} has too few dates for a verdict."
    significant = (gains["dm_p"] < _SIGNIFICANCE_LEVEL).sum()
    which = "those gains" if tested == len(gains) else f"the {tested} gains with enough dates"
    return (
        f"{test} finds {significant} of {which} significant at {_SIGNIFICANCE_LEVEL:.0%}, which flatters a winner "
        "picked afterwards."
    )


def _by_confidence_set(view: View, race_count: int) -> str:
    level = view.scoring.mcs_level
    name = f"The {1 - level:.0%} Model Confidence Set"
    p_values = view.table["mcs_p"][is_benchmark(view.table, view.benchmark)].dropna()
    if p_values.empty:
        return f"{name} has too few dates for a verdict."
    excluded = (p_values < level).sum()
    sentence = f"{name} allows for the picking, and excludes the benchmark in {excluded} of {len(p_values)}."
    if len(p_values) < race_count:
        sentence += f" It has too few dates for a verdict in {race_count - len(p_values)} more."
    return sentence


def _ingredient(contrast: str, rows: pd.DataFrame) -> str:
    """What one ingredient's pooled effects say, from a row for each race."""
    helps = (rows["lower"] > 0).sum()
    hurts = (rows["upper"] < 0).sum()
    sentence = f"{contrast}: significantly better in {helps} of {rows['se'].count()} races, and worse in {hurts}."
    if blown_up := rows["blown_up"].sum():
        sentence += f" That leaves out {blown_up} of {rows['pairs'].sum()} pairs, in which a contender blew up."
    return sentence


def _ingredients(view: View) -> list[str]:
    """A sentence for each of the ingredients whose pooled effect is significant in the most races."""
    effects = view.marginal_effects.table
    if effects.empty:
        return []
    counted = []
    for contrast, rows in effects[effects["model"] == POOLED].groupby("contrast", sort=False):
        if significant := ((rows["lower"] > 0) | (rows["upper"] < 0)).sum():
            name = str(contrast) if view.loss in ("rmse", "brier") else f"{contrast}, on squared errors"
            counted.append((significant, _ingredient(name, rows)))
    counted.sort(reverse=True)
    return [sentence for _, sentence in counted[:_MOST_INGREDIENTS]]


def findings(view: View) -> list[str]:
    """The report's findings, from the view's scores and its marginal effects."""
    if too_few_dates(view.table):
        return ["There are too few outcomes yet to say which contender is better."]
    best = winners(view.table, view.loss)
    best = best.assign(gain=1 - best[f"relative_{view.loss}"])
    gains = best[best["gain"] > TIE]
    races = _races_in_words(len(best), view.has_delays)
    if gains.empty:
        return [f"No contender beats the benchmark, {view.benchmark}, in {races}.", *_ingredients(view)]
    overview = (
        f"The best contender beats the benchmark, {view.benchmark}, in {len(gains)} of {races}. "
        f"Where it does, {SCORE_NAMES[view.loss]} falls by a median {gains['gain'].median():.1%}."
    )
    how_sure = f"{_by_diebold_mariano(gains, view.loss)} {_by_confidence_set(view, len(best))}"
    return [overview, _races_won(best), _largest_gain(gains), how_sure, *_ingredients(view)]
