"""Whether forecasts made elsewhere cover the test period, and look like the target that they are raced on."""

from collections.abc import Iterator, Sequence

import pandas as pd

from macroml.data.as_of import NO_DELAYS
from macroml.data.panel import label
from macroml.data.units import in_other_units
from macroml.errors import InputError, listing

_HORIZONS_START_AT_ONE = "a race's horizons start at 1, and it takes nowcasts by their day, from a column named made"


def unraced(
    name: str, target: str, given: pd.DataFrame, horizons: Sequence[int], rounds: Sequence[int]
) -> Iterator[str]:
    """Notes on the forecasts that enter no race, because the spec lacks their horizon or their `as_of`.

    Those that have no day enter every race, which gets a note too.
    """
    others = sorted(set(given["horizon"]) - set(horizons))
    if others and "made" not in given:  # with days, it is the race that gives a forecast its horizon
        cure = "add them to `horizons`" if others[0] > 0 else _HORIZONS_START_AT_ONE
        yield f"{name}'s forecasts of {target} at horizons {listing(others)} are not raced; {cure}"
    if "as_of" in given and NO_DELAYS not in rounds and (others := sorted(set(given["as_of"]) - set(rounds))):
        yield f"{name}'s forecasts of {target} as of {listing(others)} are not raced; add them to `as_of`"
    if len(rounds) > 1 and not {"made", "day", "as_of"} & set(given):
        yield (
            f"{name}'s forecasts of {target} do not say when they were made, so they enter even the race as of "
            f"{rounds[0]}; if they came later, give the months after the origin, as in `made: {rounds[1]}`"
        )


def check_overlap(name: str, target: str, given: pd.DataFrame, actuals: pd.DataFrame, freq: str) -> Iterator[str]:
    """Refuses forecasts that miss the test period, and gives notes on those that look odd."""
    both = given.merge(actuals[actuals["target"] == target])
    if both.empty and given["origin"].max() > actuals["origin"].max():
        yield f"{name}'s forecasts of {target} all come after the test period, so it has no scores"
        return
    if both.empty:
        dates = given["origin"] + given["horizon"]
        raise InputError(
            f"{name}'s forecasts of {target} are for {label(dates.min(), freq)} to {label(dates.max(), freq)} at "
            f"horizons {listing(sorted(set(given['horizon'])))}, and none is in the test period at the spec's "
            "horizons",
            "Check `dated`, `horizons` and window.test_start.",
        )
    scored = both.dropna(subset="actual")
    forecast = scored["forecast"].to_numpy()
    actual = scored["actual"].to_numpy()
    if in_other_units(forecast, actual):
        yield (
            f"{name}'s forecasts of {target} average {forecast.mean():.3g} and the actuals {actual.mean():.3g}, "
            "so they may be in other units; check the target's `transform` and `scale`, or give the contender a "
            "`scale`"
        )
