"""Narrowing a run or a table to some targets, horizons, models and feature sets."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

from macroml.as_of import NO_DELAYS
from macroml.errors import InputError, listing, unknown

T = TypeVar("T")
Names = str | int | Sequence[Any]


class Label(NamedTuple):
    """A model on a feature set. `features` is empty for a model with its own regressors."""

    model: str
    features: str

    def __str__(self) -> str:
        return f"{self.model}/{self.features}" if self.features else self.model


def _key(name: object) -> tuple[str, ...]:
    return (str(name).strip().casefold(),)


def _blocks_key(name: object) -> tuple[str, ...]:
    return tuple(sorted(_key(name)[0].split("-")))


def _chosen(kind: str, wanted: Sequence[object], choices: Iterable[T], key: Callable[..., object] = _key) -> list[T]:
    """The choices that are wanted, or all if none is. One value may list several with commas."""
    options = list(dict.fromkeys(choices))
    keys = {key(option) for option in options}
    names = [part for name in wanted for part in ([name] if key(name) in keys else str(name).split(","))]
    for name in names:
        if key(name) not in keys:
            raise unknown(kind, name, map(str, options))
    return [option for option in options if not names or key(option) in set(map(key, names))]


def named(text: str, labels: Iterable[Label]) -> list[Label]:
    """The contenders that `model` or `model/features` names."""
    options = list(dict.fromkeys(labels))
    model, _, features = text.rpartition("/")
    found = [label for label in options if _key(label.model) == _key(text)] or [
        label
        for label in options
        if (_key(label.model), _blocks_key(label.features)) == (_key(model), _blocks_key(features))
    ]
    if not found:
        raise unknown("contender", text, map(str, options))
    return found


@dataclass(frozen=True)
class Filters:
    targets: Sequence[str] = ()
    horizons: Sequence[int | str] = ()
    models: Sequence[str] = ()
    features: Sequence[str] = ()
    strategies: Sequence[str] = ()
    as_of: Sequence[int | str] = ()

    @classmethod
    def of(cls, *given: Names) -> "Filters":
        """From a value or a list for each field."""
        return cls(*(list(map(str, [names] if isinstance(names, str | int) else names)) for names in given))

    def keep_as_of(self, months: Iterable[int]) -> list[int]:
        options = list(dict.fromkeys(months))
        if self.as_of and options == [NO_DELAYS]:
            raise InputError("--as-of is for a spec with publication delays. Set data.delays, or leave it out.")
        return _chosen("as_of", self.as_of, options)

    def keep_targets(self, names: Iterable[str]) -> list[str]:
        return _chosen("target", self.targets, names)

    def keep_horizons(self, horizons: Iterable[int]) -> list[int]:
        return _chosen("horizon", self.horizons, horizons)

    def keep_strategies(self, strategies: Iterable[str]) -> list[str]:
        return _chosen("strategy", self.strategies, strategies)

    def keep_contenders(self, labels: Sequence[Label], benchmark: Label) -> list[Label]:
        """The benchmark always stays. A model with its own regressors passes any filter on features."""
        models = _chosen("model", self.models, (label.model for label in labels))
        features = _chosen(
            "feature set", self.features, filter(None, (label.features for label in labels)), _blocks_key
        )
        kept = [label for label in labels if label.model in models and label.features in ("", *features)]
        if not kept:
            raise InputError(f"no contender is {listing(models)} on {listing(features)}. Drop one of the filters.")
        return [label for label in labels if label in kept or label == benchmark]
