"""A description of a live estimator that changes when it would forecast otherwise, and is the same in any process."""

import functools
import inspect
import sys
import sysconfig
import types
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from macroml.files import digest

_LIBRARIES = tuple(sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib"))


def _is_users(thing: Any) -> bool:
    """Whether it was defined in a notebook or a script, and not by an installed package."""
    name = getattr(thing, "__module__", None) or "builtins"
    file = getattr(sys.modules.get(name), "__file__", None)
    if name == "__main__" or name not in sys.modules:
        return True
    return bool(file) and not str(file).startswith(_LIBRARIES) and "site-packages" not in str(file)


def _names(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names(constant)


def _function(function: types.FunctionType) -> list[Any]:
    """Its code, and all that the code reads."""
    read = {name: function.__globals__[name] for name in _names(function.__code__) if name in function.__globals__}
    held = [cell.cell_contents for cell in function.__closure__ or ()]
    return [function.__code__, function.__defaults__, function.__kwdefaults__, read, held]


def _members(kind: type) -> list[Any]:
    own = {name: value for name, value in vars(kind).items() if not name.startswith(("__", "_abc", "_sklearn"))}
    return [
        kind.__bases__,
        own,
        [value for name, value in vars(kind).items() if name[:2] == "__" and inspect.isfunction(value)],
    ]


def _described(thing: Any, open_ids: tuple[int, ...]) -> Any:
    def inner(part: Any) -> Any:
        return _described(part, (*open_ids, id(thing)))

    if thing is None or isinstance(thing, str | bytes | int | float | complex | np.generic | range | slice):
        return repr(thing)
    if id(thing) in open_ids or len(open_ids) > 30:
        return "again"
    if isinstance(thing, list | tuple):
        return list(map(inner, thing))
    if isinstance(thing, Mapping | set | frozenset):
        return sorted(str(inner(item)) for item in (thing.items() if isinstance(thing, Mapping) else thing))
    if isinstance(thing, types.ModuleType):
        return thing.__name__
    if isinstance(thing, types.CodeType):
        return [thing.co_code.hex(), thing.co_names, inner(thing.co_consts)]
    if isinstance(thing, property | functools.partial | staticmethod | classmethod | types.MethodType):
        return inner(
            [getattr(thing, name, None) for name in ("fget", "func", "args", "keywords", "__func__", "__self__")]
        )
    if inspect.isclass(thing) or inspect.isroutine(thing) or isinstance(thing, np.ufunc):
        if _is_users(thing) and (inspect.isclass(thing) or inspect.isfunction(thing)):
            return [thing.__name__, inner(_members(thing) if inspect.isclass(thing) else _function(thing))]
        return f"{getattr(thing, '__module__', '')}.{getattr(thing, '__qualname__', thing.__name__)}"
    if hasattr(thing, "__array__"):
        values = np.asarray(thing)
        return [values.shape, inner(values.tolist()) if values.dtype == object else digest(values.tobytes())]
    if isinstance(thing, np.random.RandomState | np.random.Generator):
        return inner(thing.get_state() if isinstance(thing, np.random.RandomState) else thing.bit_generator.state)
    state = thing.get_params(deep=False) if hasattr(thing, "get_params") else getattr(thing, "__dict__", None)
    return [inner(type(thing)), inner(state) if state is not None else repr(thing).partition(" at 0x")[0]]


def fingerprint(estimator: Any) -> str:
    return digest(_described(estimator, ()))
