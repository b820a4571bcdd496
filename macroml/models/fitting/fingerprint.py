"""A description of a live estimator that changes when it would forecast otherwise, and is the same in any process.

Stored results are filed under its hash. So an object's outline must stay as it is from release to release, and anything
more that has to count goes in `hidden_state`, where it changes the hash only of the estimators that have it.
"""

import contextlib
import functools
import inspect
import logging
import sys
import types
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from macroml.files import digest
from macroml.models.fitting import hidden_state
from macroml.models.fitting.hidden_state import Unhashable, is_users
from macroml.models.fitting.user_code import (
    Dependencies,
    edited_since_import,
    globals_loaded,
    is_users_file,
    nested_code,
)

_DEEPEST = 30  # objects inside one another
_SCALARS = (types.NoneType, str, bytes, int, float, complex, np.generic, range, slice)
_CONTAINERS = (list, tuple, Mapping, set, frozenset)
_WRAPPERS = (property, functools.partial, staticmethod, classmethod, types.MethodType)
_WRAPPED_PARTS = ("fget", "func", "args", "keywords", "__func__", "__self__")
_GENERATORS = (np.random.RandomState, np.random.Generator)
_ORDERED_VIEWS = {"keys", "values", "items"}  # code that uses one may depend on the order of a dict


class Fingerprint(NamedTuple):
    digest: str
    dependencies: Dependencies


class _Fields(dict):
    """A mapping that is made here, of parameters, attributes or globals. Its order means nothing."""


@dataclass
class _Findings:
    """What is gathered on the way through an estimator."""

    cloned: set[int]  # the ids of the estimators that are cloned before each fit
    dependencies: Dependencies = field(default_factory=Dependencies)
    key_orders: list[list[str]] = field(default_factory=list)  # of the dicts that are not in sorted order
    order_matters: bool = False


class _Unread(NamedTuple):
    """A global that only shares its name with an attribute in the code. Its outline alone counts."""

    value: Any


def _is_routine(thing: Any) -> bool:
    return inspect.isroutine(thing) or isinstance(thing, np.ufunc) or hidden_state.is_numba_function(thing)


def _closure(function: types.FunctionType) -> list[Any]:
    held = []
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):  # a variable that has no value yet
            held.append(cell.cell_contents)
    return held


def _function_parts(function: types.FunctionType) -> list[Any]:
    """Its code, and all that the code reads."""
    loaded = globals_loaded(function.__code__)
    read = _Fields()
    for code in nested_code(function.__code__):
        for name in code.co_names:
            if name in function.__globals__:
                value = function.__globals__[name]
                read[name] = value if name in loaded else _Unread(value)
    keyword_defaults = function.__kwdefaults__ and _Fields(function.__kwdefaults__)
    return [function.__code__, function.__defaults__, keyword_defaults, read, _closure(function)]


def _class_parts(kind: type) -> list[Any]:
    """Its bases, its attributes and methods, and its special methods."""
    members = vars(kind).items()
    ordinary = _Fields((name, value) for name, value in members if not name.startswith(("__", "_abc", "_sklearn")))
    special = [value for name, value in members if name.startswith("__") and inspect.isfunction(value)]
    return [kind.__bases__, ordinary, special]


def _cloned_ids(thing: Any) -> Iterator[int]:
    """The estimators that scikit-learn's `clone` makes anew from their parameters, when it is given `thing`."""
    if isinstance(thing, dict):
        thing = list(thing.values())
    if isinstance(thing, list | tuple):
        for item in thing:
            yield from _cloned_ids(item)
    elif hasattr(thing, "get_params") and not inspect.isclass(thing):
        clones_itself = getattr(type(thing), "__sklearn_clone__", None)
        if clones_itself is None or clones_itself.__qualname__.startswith("BaseEstimator."):
            yield id(thing)
            yield from _cloned_ids(thing.get_params(deep=False))


@dataclass(frozen=True)
class _Walk:
    """A place inside an estimator, from which the objects below are described."""

    findings: _Findings
    above: tuple[int, ...] = ()  # the ids of the objects that hold this one
    thorough: bool = True  # whether hidden state counts

    def describe(self, thing: Any) -> Any:
        """Nested lists of text and numbers."""
        if isinstance(thing, _Unread):
            return replace(self, thorough=False).describe(thing.value)
        if isinstance(thing, _SCALARS):
            return repr(thing)
        if isinstance(thing, logging.Logger):  # it leads to every other logger, and moves no forecast
            return thing.name
        if id(thing) in self.above:
            return "again"
        if len(self.above) > _DEEPEST:
            self._doubt("its objects are nested too deeply to follow")
            return "again"
        below = replace(self, above=(*self.above, id(thing)))
        outline = below._outline(thing)
        if not self.thorough:
            return outline
        self._note_dependencies(thing)
        try:
            hidden = self._hidden(thing)
        except Unhashable as error:
            self._doubt(str(error))
            return outline
        return [outline, *map(below.describe, hidden)] if hidden else outline

    def _doubt(self, reason: str) -> None:
        if self.thorough:
            self.findings.dependencies.doubts.append(reason)

    def _outline(self, thing: Any) -> Any:
        """An object's items, code, values or parameters; or only its name, if it is a library's."""
        if isinstance(thing, list | tuple):
            return [self.describe(item) for item in thing]
        if isinstance(thing, Mapping):
            return sorted(str(self.describe(item)) for item in thing.items())
        if isinstance(thing, set | frozenset):
            return sorted(str(self.describe(item)) for item in thing)
        if isinstance(thing, types.ModuleType):
            return thing.__name__
        if isinstance(thing, types.CodeType):
            return [thing.co_code.hex(), thing.co_names, self.describe(thing.co_consts)]
        if isinstance(thing, _WRAPPERS):
            return self.describe([getattr(thing, name, None) for name in _WRAPPED_PARTS])
        if inspect.isclass(thing) and is_users(thing):
            return [thing.__name__, self.describe(_class_parts(thing))]
        if inspect.isfunction(thing) and is_users(thing):
            return [thing.__name__, self.describe(_function_parts(thing))]
        if inspect.isclass(thing) or _is_routine(thing):
            name = getattr(thing, "__name__", type(thing).__name__)
            return f"{getattr(thing, '__module__', '')}.{getattr(thing, '__qualname__', name)}"
        if hasattr(thing, "__array__"):
            values = np.asarray(thing)
            contents = self.describe(values.tolist()) if values.dtype == object else digest(values.tobytes())
            return [values.shape, contents]
        if isinstance(thing, np.random.RandomState):
            return self.describe(thing.get_state())
        if isinstance(thing, np.random.Generator):
            return self.describe(thing.bit_generator.state)
        if hasattr(thing, "get_params"):
            return [self.describe(type(thing)), self.describe(_Fields(thing.get_params(deep=False)))]
        if hasattr(thing, "__dict__"):
            return [self.describe(type(thing)), self.describe(_Fields(vars(thing)))]
        return [self.describe(type(thing)), repr(thing).partition(" at 0x")[0]]

    def _hidden(self, thing: Any) -> list[Any]:
        """The parts of an object that its outline leaves out."""
        if isinstance(thing, property):
            return [thing.fset] if thing.fset else []
        if isinstance(thing, (_Fields, types.ModuleType, types.CodeType, *_WRAPPERS, *_GENERATORS)):
            return []
        if isinstance(thing, _CONTAINERS):
            return hidden_state.of_container(thing)
        if hidden_state.is_made_at_run_time(thing):
            return _class_parts(thing) if inspect.isclass(thing) else _run_time_parts(thing)
        if inspect.isclass(thing):
            return hidden_state.of_class(thing) if is_users(thing) else []
        if inspect.isfunction(thing):
            return hidden_state.of_function(thing) if is_users(thing) else []
        if _is_routine(thing):
            return hidden_state.of_routine(thing)
        if hasattr(thing, "__array__"):
            return hidden_state.of_array(thing)
        if hasattr(thing, "get_params"):
            return hidden_state.of_estimator(thing, is_cloned=id(thing) in self.findings.cloned)
        return hidden_state.of_object(thing)

    def _note_dependencies(self, thing: Any) -> None:
        """Record the modules that an object leads to, what its code reads from outside, and a dict's order."""
        findings = self.findings
        if isinstance(thing, types.ModuleType):
            findings.dependencies.add_imported(thing)
        if inspect.isfunction(thing) and _has_users_code(thing):
            code = thing.__code__
            findings.dependencies.add_code(code, thing.__qualname__, thing.__globals__.get("__package__"))
            if any(_ORDERED_VIEWS.intersection(part.co_names) for part in nested_code(code)):
                findings.order_matters = True
        if (inspect.isclass(thing) or _is_routine(thing)) and is_users(thing):
            module = sys.modules.get(thing.__module__)
            is_importable = getattr(module, "__spec__", None) is not None and thing.__module__ != "__main__"
            if module and is_importable and edited_since_import(module):
                findings.dependencies.add_module(module.__name__)
        if isinstance(thing, dict) and not isinstance(thing, _Fields):
            keys = [repr(key) for key in thing if isinstance(key, (*_SCALARS, tuple))]
            if keys != sorted(keys):
                findings.key_orders.append(keys)


def _has_users_code(function: types.FunctionType) -> bool:
    """Whether the user wrote the function's body, whatever name and module a decorator has given it."""
    file = function.__code__.co_filename
    return is_users_file(file) and not file.startswith("<frozen")


def _run_time_parts(function: types.FunctionType) -> list[Any]:
    """All of a user's function under a library's name; and of a library's closure, the values that it holds."""
    if _has_users_code(function):
        return _function_parts(function)
    return [value for value in (function.__defaults__, *_closure(function)) if value is not None]


def fingerprint(estimator: Any) -> Fingerprint:
    """The hash of an estimator or a class, and what else its forecasts depend on."""
    findings = _Findings(cloned=set(_cloned_ids(estimator)))
    description = _Walk(findings).describe(estimator)
    if findings.order_matters and findings.key_orders:
        description = [description, findings.key_orders]
    return Fingerprint(digest(description), findings.dependencies)
