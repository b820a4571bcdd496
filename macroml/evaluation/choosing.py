"""What a command scores: the settings of the tests, the benchmark, and the rows that pass the filters."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

import pandas as pd
from pydantic import ValidationError

from macroml.errors import InputError, listing
from macroml.evaluation.combinations import Combiner
from macroml.evaluation.races import Entrant, is_benchmark
from macroml.features.target import reported_table
from macroml.settings import first_fault
from macroml.spec.filters import Filters, Label, Names, named
from macroml.spec.lineup import Lineup
from macroml.spec.scoring import Combination, Scoring
from macroml.store.manifest import Manifest
from macroml.store.run import CONTENDER, Run, quantile_columns


def spec_scoring(manifest: Manifest) -> Scoring:
    """The settings of the tests and combinations in the run's spec."""
    return Scoring.model_validate(manifest.scoring)


def _with_added(combinations: tuple[Combination, ...], combine: Names) -> tuple[Combination, ...]:
    """These combinations, and then those in `combine` whose names they have not taken."""
    asked = Scoring.model_validate({"combinations": combine}).combinations
    taken = {combination.label for combination in combinations}
    added = {combination.label: combination for combination in asked if combination.label not in taken}
    return (*combinations, *added.values())


def changed_scoring(scoring: Scoring, changes: Mapping[str, Any], combine: Names = ()) -> Scoring:
    """The settings with those `changes` that are not None, and with the further combinations in `combine`."""
    changes = {key: value for key, value in changes.items() if value is not None}
    fields = scoring.model_dump()
    # Lags belong to Bartlett's variance, so a change to either setting overrules what the spec says of the other.
    if "hac_lags" in changes:
        fields["dm_variance"] = None
    if changes.get("dm_variance") == "cosine":
        fields["hac_lags"] = None
    fields.update(changes)
    try:
        changed = Scoring.model_validate(fields)
        return changed.model_copy(update={"combinations": _with_added(changed.combinations, combine)})
    except ValidationError as error:
        location, fault = first_fault(error)
        raise fault.within(location[0] if location else "") from None


def combiner_of(run: Run, scoring: Scoring) -> Combiner:
    return Combiner(run.manifest.lineup(scoring.combinations), run.ranges(), run.combines_those_present)


def combined_forecasts(run: Run, scoring: Scoring, headline: bool = False) -> pd.DataFrame:
    """The run's forecasts, with the combinations of them that `scoring` names and if asked with the headline."""
    combiner = combiner_of(run, scoring)
    lineup = combiner.lineup
    pools = [*lineup.pools, lineup.default_headline] if headline else lineup.pools
    return combiner.with_combinations(run.forecasts(), pools)


def headline_entrants(lineup: Lineup, targets: Iterable[str]) -> dict[str, Entrant]:
    labels = {target: lineup.headline(target) for target in targets}
    return {target: Entrant(lineup.strategy(label), *label) for target, label in labels.items()}


def published_entrants(lineup: Lineup, targets: Iterable[str]) -> dict[str, Entrant]:
    """The live headlines, with any baseline and judgement."""
    headlines = headline_entrants(lineup, targets)
    return {target: Entrant(entrant.strategy, *lineup.published(target)) for target, entrant in headlines.items()}


def refuse_unmade_headline(lineup: Lineup, targets: Iterable[str], names: Iterable[object]) -> None:
    """Refuse names that ask for the default headline, which is not made if every target has another."""
    default = lineup.default_headline.label
    if lineup.stages or default.model.casefold() not in {str(name).casefold() for name in names}:
        return
    headlines = list(dict.fromkeys(lineup.headline(target) for target in targets))
    if default not in headlines:
        cause = f"the spec's headline is {listing(headlines)}, so there is no contender named {default}"
        raise InputError(cause, "Use that name, or --headline.")


def as_reported(forecasts: pd.DataFrame, manifest: Manifest) -> pd.DataFrame:
    """A table of forecasts in the units in which they are shown and scored."""
    columns = forecasts.columns.intersection(["forecast", "actual", "first_release", *quantile_columns(forecasts)])
    return reported_table(forecasts, manifest.target_settings, list(columns))


def measure_for(asked: str, forecasts: pd.DataFrame, manifest: Manifest) -> str:
    """The measure that is asked for. Brier's takes the place of the RMSE where every target is an event."""
    events = manifest.events
    if asked == "rmse" and events and forecasts["actual"].notna().any() and forecasts["target"].isin(events).all():
        return "brier"
    if asked == "brier":
        figures = forecasts[["forecast", "actual"]]
        others = forecasts["target"][((figures < 0) | (figures > 1)).any(axis=1)].unique()
        if len(others):
            cause = f"Brier's score is for probabilities, and {listing(others)} has figures outside 0 and 1"
            raise InputError(cause, "Choose an event with --target, or another measure.")
    return asked


def named_benchmark(name: str, labels: list[Label], forecasts: pd.DataFrame) -> Label:
    """The first contender that `model` or `model/features` names. It must have direct forecasts."""
    benchmark = named(name, labels)[0]
    if not is_benchmark(forecasts, benchmark).any():
        raise InputError(
            f"{benchmark} has no direct forecasts to serve as the benchmark", "Run them, or choose another."
        )
    return benchmark


def entered_rows(
    forecasts: pd.DataFrame,
    filters: Filters,
    manifest: Manifest,
    labels: list[Label],
    benchmark: Label,
    always: Collection[Label] = (),
) -> pd.DataFrame:
    """The rows that pass every filter but that on horizons.

    The benchmark passes those on contenders and strategies, and the contenders in `always` that on contenders.
    """
    chosen = filters.keep_contenders(labels, benchmark)
    kept_labels = [label for label in labels if label in chosen or label in always]
    passes = forecasts["target"].isin(filters.keep_targets(manifest.groups))
    if filters.strategies:
        strategies = filters.keep_strategies(strategy for cell in manifest.cells for strategy in cell.strategies)
        passes &= forecasts["strategy"].isin(strategies) | is_benchmark(forecasts, benchmark)
    if filters.as_of:
        days = filters.keep_as_of(cell.as_of for cell in manifest.cells)
        passes &= forecasts["as_of"].isin(days)
    if kept_labels != labels:
        passes &= pd.MultiIndex.from_frame(forecasts[CONTENDER]).isin(kept_labels)
    return forecasts if passes.all() else forecasts[passes]


def at_horizons(forecasts: pd.DataFrame, filters: Filters, manifest: Manifest) -> pd.DataFrame:
    """The rows that pass the filter on horizons."""
    if not filters.horizons:
        return forecasts
    horizons = filters.keep_horizons(manifest.horizons)
    return forecasts[forecasts["horizon"].isin(horizons)]
