"""Sending a live estimator to the workers, with the notebook's functions that it calls."""

import functools
import io
import pickle
from collections.abc import Callable
from typing import Any

import cloudpickle

_CachedFunction = type(functools.lru_cache(len))


def _cached_function(function: Callable[..., Any], settings: dict[str, Any]) -> Any:
    return functools.lru_cache(**settings)(function)


class _Pickler(cloudpickle.Pickler):
    """Adds two things that cloudpickle cannot send."""

    def reducer_override(self, thing: Any) -> Any:
        if type(thing) is functools.cached_property:  # before Python 3.12, it holds a lock
            return functools.cached_property, (thing.func,), {"attrname": thing.attrname}
        if type(thing) is _CachedFunction:  # it would go by its name, which a worker's __main__ does not have
            is_importable = thing.__module__ != "__main__" and "<locals>" not in thing.__qualname__
            if not is_importable:
                return _cached_function, (thing.__wrapped__, thing.cache_parameters())
        return super().reducer_override(thing)


class Parcel:
    """An estimator, packed. Whoever unpickles the parcel gets the estimator itself."""

    def __init__(self, estimator: Any) -> None:
        buffer = io.BytesIO()
        _Pickler(buffer).dump(estimator)
        self.contents = buffer.getvalue()

    def __reduce__(self) -> tuple[Any, ...]:
        return pickle.loads, (self.contents,)
