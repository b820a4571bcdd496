"""A sequence whose items are made each time that they are read, for when they would not fit in memory together."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

S = TypeVar("S")
T = TypeVar("T")


class Lazy(Sequence[T]):
    """`make(source)` for each of the sources."""

    def __init__(self, make: Callable[[Any], T], sources: Sequence[Any]) -> None:
        self._make = make
        self._sources = sources

    def __len__(self) -> int:
        return len(self._sources)

    def __getitem__(self, position: Any) -> Any:
        return self._make(self._sources[position])

    def __iter__(self) -> Iterator[T]:
        """A `Sequence` by itself would take an IndexError in `make` for its end."""
        return map(self._make, self._sources)


def mapped(make: Callable[[S], T], sources: Sequence[S]) -> Sequence[T]:
    """`make(source)` for each of the sources. It is lazy if they are."""
    return Lazy(make, sources) if isinstance(sources, Lazy) else [make(source) for source in sources]
