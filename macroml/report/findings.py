"""The sentences that open the report: who won, by how much, and how surely."""

import pandas as pd

from macroml.errors import listing
from macroml.evaluation.accuracy import winners
from macroml.evaluation.effects import POOLED
from macroml.evaluation.races import ENTRANT, Entrant, is_benchmark
from macroml.evaluation.view import View
from macroml.report.panels import race_name

_SURE = 0.05


def entrant_of(row: pd.Series) -> Entrant:
    return Entrant(*row[ENTRANT])


def _ingredients(effects: pd.DataFrame) -> list[str]:
    sentences = []
    for contrast, rows in effects[effects["model"] == POOLED].groupby("contrast", sort=False) if len(effects) else ():
        helps, hurts = (rows["lower"] > 0).sum(), (rows["upper"] < 0).sum()
        if helps or hurts:
            sentences.append(
                (
                    helps + hurts,
                    f"{contrast}: significantly better in {helps} of {len(rows)} races, and worse in {hurts}.",
                )
            )
    return [sentence for _, sentence in sorted(sentences, reverse=True)[:4]]


def findings(view: View, effects: pd.DataFrame) -> list[str]:
    table, benchmark = view.table, view.benchmark
    best = winners(table)
    gains = best[best["relative_rmse"] < 1 - 1e-9]
    race = "one target at one horizon" + " and one day of forecast" * view.has_delays
    races = f"{len(best)} race{'s' * (len(best) > 1)} (a race is {race})"
    if gains.empty:
        return [f"No contender beats the benchmark, {benchmark}, in {races}.", *_ingredients(effects)]
    top = gains.loc[gains["relative_rmse"].idxmin()]
    models = best["model"].value_counts()
    own = table[is_benchmark(table, benchmark)]
    return [
        f"The best contender beats the benchmark, {benchmark}, in {len(gains)} of {races}. "
        f"Where it does, RMSE falls by a median {1 - gains['relative_rmse'].median():.1%}.",
        f"Races won: {listing(f'{model} {count}' for model, count in models.items())}.",
        f"The largest gain is {1 - top['relative_rmse']:.1%}, by {entrant_of(top)} for {top['target']} "
        f"at {race_name(top['horizon'], top['as_of'])}.",
        f"The Diebold-Mariano test finds {(gains['dm_p'] < _SURE).sum()} of those gains significant at "
        f"{_SURE:.0%}, which flatters a winner picked afterwards. The {1 - view.scoring.mcs_level:.0%} Model "
        "Confidence Set allows for the picking, and excludes the benchmark in "
        f"{(own['mcs_p'] < view.scoring.mcs_level).sum()} of {len(best)}.",
        *_ingredients(effects),
    ]
