"""Sending a live estimator to the workers, with the notebook's functions that it calls."""

import functools
import io
import pickle
from collections.abc import Callable
from typing import Any

import cloudpickle

_CachedFunction = type(functools.lru_cache(len))  # the class of what `lru_cache` returns, which has no public name


def _cached_function(function: Callable[..., Any], settings: dict[str, Any]) -> Any:
    """The function with a new, empty cache. A worker calls this to unpickle a cached function."""
    return functools.lru_cache(**settings)(function)


class _Pickler(cloudpickle.Pickler):
    """A cloudpickle pickler that can also send cached properties, and cached functions that cannot be imported."""

    def reducer_override(self, thing: Any) -> Any:
        if type(thing) is functools.cached_property:  # before Python 3.12, it holds a lock
            return functools.cached_property, (thing.func,), {"attrname": thing.attrname}
        if type(thing) is _CachedFunction:  # it would go by its name, which a worker's __main__ does not have
            is_importable = thing.__module__ != "__main__" and "<locals>" not in thing.__qualname__
            if not is_importable:
                return _cached_function, (thing.__wrapped__, thing.cache_parameters())
        return super().reducer_override(thing)


class Parcel:
    """An estimator that is already pickled, with the code that it needs. Unpickling gives the estimator itself."""

    def __init__(self, estimator: Any) -> None:
        buffer = io.BytesIO()
        _Pickler(buffer).dump(estimator)
        self.contents = buffer.getvalue()

    def __reduce__(self) -> tuple[Any, ...]:
        return pickle.loads, (self.contents,)
