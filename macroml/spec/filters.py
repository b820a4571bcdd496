"""Naming the parts of a run: its contenders, its strategies, and its horizons, which may be a range such as 1-12.

`Filters` narrows a run or a table to some targets, horizons, models and feature sets.
"""

import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence, Set, ValuesView
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

from macroml.data.as_of import NO_DELAYS
from macroml.errors import InputError, listing, unknown

_RANGE = re.compile(r"\s*(\d{1,9})\s*[-–]\s*(\d{1,9})\s*")
_LONGEST_HORIZON = 1000


T = TypeVar("T")
Names = str | int | Sequence[Any]  # what a caller may give for one filter


DIRECT = "direct"  # fit the horizon's own response
PATH_AVERAGE = "path_average"  # fit each step up to the horizon, and aggregate the forecasts
PATH_SMOOTHED = "path_smoothed"  # reuse those fits, with more weight on the nearer steps; for means only

STRATEGIES = (DIRECT, PATH_AVERAGE, PATH_SMOOTHED)  # the store keeps a strategy as its position here


def spelt_out(given: Any) -> list[Any]:
    """The horizons of a range. Anything else is one value, to be checked by its reader."""
    found = _RANGE.fullmatch(given) if isinstance(given, str) else None
    if not found:
        return [given]
    first = int(found[1])
    last = int(found[2])
    if first > last:
        raise InputError(f"the range {given} ends before it starts", f"Write {last}-{first}.")
    if last > _LONGEST_HORIZON:
        raise InputError(f"the range {given} goes past the longest horizon, {_LONGEST_HORIZON}", "End it sooner.")
    return list(range(first, last + 1))


def with_ranges_spelt_out(given: Any) -> Any:
    """A list of horizons, from one, from a range, or from a list of both."""
    if given is None:
        return None
    items = given if isinstance(given, list | tuple) else [given]
    horizons: list[Any] = []
    for item in items:
        horizons += spelt_out(item)
        if len(horizons) > _LONGEST_HORIZON:
            raise InputError(f"more than {_LONGEST_HORIZON} horizons are listed", "List each one once.")
    return horizons


class Label(NamedTuple):
    """The name of a model on a feature set. `features` is empty for a model with its own regressors."""

    model: str
    features: str

    def __str__(self) -> str:
        return f"{self.model}/{self.features}" if self.features else self.model


def _folded(name: object) -> str:
    """A name in the form in which it is compared: without case or outer spaces."""
    return str(name).strip().casefold()


def _folded_blocks(name: object) -> tuple[str, ...]:
    """A feature set's name in the form in which it is compared, so that MARX-F is the same as f-marx."""
    return tuple(sorted(_folded(name).split("-")))


def names_in(
    kind: str, wanted: Sequence[object], choices: Iterable[T], fold: Callable[[object], Hashable] = _folded
) -> list[T]:
    """The distinct choices that are wanted, or all if none is. A wanted name that is no choice is refused.

    One value may list several names with commas, unless it is itself the name of a choice.
    """
    options = list(dict.fromkeys(choices))
    if not wanted:
        return options
    known = {fold(option) for option in options}
    kept = set()
    for value in wanted:
        names = [value] if fold(value) in known else str(value).split(",")
        for name in names:
            if fold(name) not in known:
                raise unknown(kind, name, map(str, options))
            kept.add(fold(name))
    return [option for option in options if fold(option) in kept]


def named(text: str, labels: Iterable[Label]) -> list[Label]:
    """The contenders that `model` or `model/features` names. There is at least one, or an InputError is raised."""
    options = list(dict.fromkeys(labels))
    with_that_model = [label for label in options if _folded(label.model) == _folded(text)]
    if with_that_model:
        return with_that_model
    model, _, features = text.rpartition("/")
    found = []
    for label in options:
        if _folded(label.model) == _folded(model) and _folded_blocks(label.features) == _folded_blocks(features):
            found.append(label)
    if not found:
        raise unknown("contender", text, map(str, options))
    return found


def listed(given: Any) -> list[Any]:
    """The values of a keyword that takes one, or several in any collection, such as a NumPy array."""
    if hasattr(given, "tolist"):
        given = given.tolist()
    if isinstance(given, Sequence | Set | ValuesView | Iterator) and not isinstance(given, str):
        return list(given)
    return [given]


def _as_texts(names: Names) -> list[str]:
    return [str(name) for name in listed(names)]


@dataclass(frozen=True)
class Filters:
    """The names that the user wants to keep, of each kind. An empty field keeps all of its kind."""

    targets: Sequence[str] = ()
    horizons: Sequence[int | str] = ()
    models: Sequence[str] = ()
    features: Sequence[str] = ()
    strategies: Sequence[str] = ()
    as_of: Sequence[int | str] = ()

    @classmethod
    def of(cls, *given: Names) -> "Filters":
        """The filters from one value or a list for each field, in the order of the fields."""
        return cls(*(_as_texts(names) for names in given))

    def keep_as_of(self, months: Iterable[int]) -> list[int]:
        """The values of `as_of` that pass. A filter on them is refused where there are no publication delays."""
        options = list(dict.fromkeys(months))
        if self.as_of and options == [NO_DELAYS]:
            cause = "--as-of is for a spec with publication delays"
            raise InputError(cause, "Set data.delays, or leave it out.", key="data.delays")
        return names_in("as_of", self.as_of, options)

    def keep_targets(self, names: Iterable[str]) -> list[str]:
        try:
            return names_in("target", self.targets, names)
        except InputError as error:
            raise error.with_advice("To forecast another series, add it to the spec's `targets`.") from None

    def keep_horizons(self, horizons: Iterable[int]) -> list[int]:
        """The horizons that pass. A range, such as 1-12, keeps those of the spec that lie in it."""
        options = list(horizons)
        wanted: list[object] = []
        for item in (item for value in self.horizons for item in str(value).split(",")):
            asked = spelt_out(item)
            wanted += [horizon for horizon in asked if horizon in options] or [item]
        return names_in("horizon", wanted, options)

    def keep_strategies(self, strategies: Iterable[str]) -> list[str]:
        return names_in("strategy", self.strategies, strategies)

    def keep_contenders(self, labels: Sequence[Label], benchmark: Label) -> list[Label]:
        """The contenders that pass, and the benchmark. A model with its own regressors passes any filter on sets."""
        all_models = [label.model for label in labels]
        all_sets = [label.features for label in labels if label.features]
        models = names_in("model", self.models, all_models)
        sets = names_in("feature set", self.features, all_sets, _folded_blocks)

        def passes(label: Label) -> bool:
            return label.model in models and (not label.features or label.features in sets)

        if not any(passes(label) for label in labels):
            raise InputError(f"no contender is {listing(models)} on {listing(sets)}", "Drop one of the filters.")
        return [label for label in labels if passes(label) or label == benchmark]
