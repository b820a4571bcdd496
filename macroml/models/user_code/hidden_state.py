"""The parts of an object that can move a forecast, but that its name, values or parameters do not show.

Each function gives an empty list for an ordinary object of its kind, whose fingerprint then rests on those alone.
"""

import copyreg
import datetime
import decimal
import functools
import inspect
import os
import pathlib
import re
import types
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from macroml.files import digest
from macroml.models.user_code.ownership import is_library_member, is_users

_PICKLE_PROTOCOL = 4  # fixed, so that a fingerprint does not change with Python's default
# Types whose repr says all about them.
_SHOWN_BY_REPR = (datetime.date, datetime.timedelta, decimal.Decimal, np.dtype, pathlib.PurePath, types.EllipsisType)
_KEPT_BY_CLONE = ("_sklearn_output_config", "_metadata_request")  # attributes that scikit-learn's `clone` copies
_XGBOOST_FIT = "_Booster"  # where xgboost keeps its fit; scikit-learn's fitted attributes end in an underscore
_METHOD_WRAPPERS = (staticmethod, classmethod, property, functools.partialmethod)
_FILE_NAME = re.compile(r".+\.\w+")  # such as splits.json


class Unhashable(Exception):
    """Some of an object's state cannot be seen. The message says of what."""


def of_container(container: Any) -> list[Any]:
    """What a subclass of list, tuple, dict or set adds to its items: field names, a default, or the user's methods."""
    parts: list[Any] = []
    if isinstance(container, defaultdict):
        parts.append(container.default_factory)
    if hasattr(type(container), "_fields"):
        parts.append(container._fields)
    if is_users(type(container)):
        parts += [type(container), getattr(container, "__dict__", None)]
    return parts


def of_array(array: Any) -> list[Any]:
    """What an array has besides its values: labels, field names, categories or a mask."""
    if isinstance(array, pd.DataFrame):
        return [array.index, array.columns, [str(dtype) for dtype in array.dtypes]]
    if isinstance(array, pd.Series):
        return [array.index, array.name, array.dtype]
    if isinstance(array, pd.Index):
        return [list(array.names), array.dtype]
    if type(array) in (np.ndarray, np.memmap):
        return [array.dtype.names] if array.dtype.names else []
    return _pickled_parts(array)


def of_class(kind: type) -> list[Any]:
    """The special methods of a user's class that are not plain functions, and a metaclass of the user's."""
    parts: list[Any] = []
    for name, member in vars(kind).items():
        is_method = callable(member) or isinstance(member, _METHOD_WRAPPERS)
        if name.startswith("__") and is_method and not inspect.isfunction(member):
            parts.append([name, member])
    if is_users(type(kind)):
        parts.append(type(kind))
    return parts


def of_function(function: types.FunctionType) -> list[Any]:
    """The attributes that were set on a function, as by `clip.limit = 2`."""
    return [[name, value] for name, value in vars(function).items() if not name.startswith("__")]


def of_routine(routine: Any) -> list[Any]:
    """What stands behind a callable or a descriptor that is no Python function: numba's, `lru_cache`'s and others."""
    if is_library_member(routine):
        return []
    if isinstance(routine, np.ufunc):
        if routine.__name__.endswith("(vectorized)"):
            raise Unhashable(f"the function inside the ufunc {routine.__name__} cannot be seen")
        return []
    if is_users(type(routine)):
        return [type(routine), *_pickled_parts(routine)]
    if is_numba_function(routine):
        compiled = getattr(routine, "_dispatcher", routine)
        return [compiled.py_func, compiled.targetoptions]
    if isinstance(routine, functools.cached_property):
        return [routine.func]
    if hasattr(routine, "__wrapped__"):
        return [routine.__wrapped__]
    owner = getattr(routine, "__self__", None)
    if owner is not None and not inspect.ismodule(owner):  # a bound method, such as `limits.get`
        return [owner]
    if inspect.isbuiltin(routine) or hasattr(routine, "__objclass__"):  # written in C
        return []
    return _pickled_parts(routine)


def is_numba_function(thing: Any) -> bool:
    """Whether numba's `jit` or `vectorize` made it."""
    is_numbas = type(thing).__module__.startswith("numba.")
    return is_numbas and hasattr(getattr(thing, "_dispatcher", thing), "py_func")


def of_estimator(estimator: Any, is_cloned: bool) -> list[Any]:
    """What an object with `get_params` has besides its parameters.

    Its other attributes count only if it is used as it is, since a clone forgets them.
    """
    parameters = estimator.get_params(deep=False)
    attributes = getattr(estimator, "__dict__", {})
    others = {name: value for name, value in attributes.items() if name not in parameters}
    is_fitted = any(name.endswith("_") for name in others) or _XGBOOST_FIT in others
    is_users_class = is_users(type(estimator))

    parts: list[Any] = [[name, others[name]] for name in _KEPT_BY_CLONE if name in others]
    if others and not is_cloned and (is_fitted or is_users_class):
        parts.append(others)
    if not is_users_class:  # a user's own reading of files is seen in the code
        parts += [_file_hash(value) for value in parameters.values() if _names_a_file(value)]
    return parts


def _names_a_file(value: Any) -> bool:
    """Whether a parameter's value is the name, with an extension, of a file that exists."""
    if not isinstance(value, str | os.PathLike):
        return False
    return bool(_FILE_NAME.fullmatch(str(value))) and os.path.isfile(value)


def _file_hash(file: str | os.PathLike[str]) -> str:
    try:
        return digest(pathlib.Path(file).read_bytes())
    except OSError:
        raise Unhashable(f"the file {file} cannot be read") from None


def of_object(thing: Any) -> list[Any]:
    """The state of any other object that lies outside its `__dict__`: in slots, or in compiled code."""
    if isinstance(thing, _SHOWN_BY_REPR) and not hasattr(thing, "__dict__"):
        return []
    if isinstance(thing, types.MemberDescriptorType | types.GetSetDescriptorType):  # a slot itself, not its value
        return []
    parts = _pickled_parts(thing)
    make, *recipe = parts
    if make is not copyreg.__newobj__:  # type: ignore[attr-defined]
        return parts

    # Pickle copies an ordinary object by making one from its class alone, and filling in its `__dict__`.
    arguments, state, *items = recipe
    takes_only_its_class = len(arguments) == 1
    is_ordinary = takes_only_its_class and not any(items) and (state is None or _is_own_dict(state, thing))
    return [] if is_ordinary else parts


def _is_own_dict(state: Any, thing: Any) -> bool:
    """Whether a pickled state holds nothing but attributes from the object's `__dict__`."""
    if not isinstance(state, dict):
        return False
    attributes = getattr(thing, "__dict__", {})
    return all(name in attributes and attributes[name] is value for name, value in state.items())


def _pickled_parts(thing: Any) -> list[Any]:
    """What pickle would make a copy from: a function, its arguments, a state, and any items."""
    reducer = copyreg.dispatch_table.get(type(thing))
    try:
        recipe = reducer(thing) if reducer else thing.__reduce_ex__(_PICKLE_PROTOCOL)
    except Exception:  # an object's own __reduce__ can raise anything
        raise Unhashable(f"the state of a {type(thing).__name__} that it uses cannot be seen") from None
    if isinstance(recipe, str):  # the name of a global
        return [recipe, getattr(thing, "__wrapped__", None)]
    make, arguments, *optional = recipe
    state = optional[0] if optional else None
    list_and_dict_items = optional[1:3]
    items = [list(iterator or ()) for iterator in list_and_dict_items]
    return [make, arguments, state, *items]
