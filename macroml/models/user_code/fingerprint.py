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
from macroml.models.user_code import hidden_state
from macroml.models.user_code.bytecode import globals_loaded, names_used
from macroml.models.user_code.dependencies import Dependencies, edited_since_import
from macroml.models.user_code.hidden_state import Unhashable
from macroml.models.user_code.ownership import has_users_code, is_made_at_run_time, is_users

_DEEPEST = 30  # the most objects inside one another that are followed
_NOT_FOLLOWED = "again"  # stands for an object that holds itself, or that lies too deep
_BOOKKEEPING = ("__", "_abc", "_sklearn")  # how the names start that Python and scikit-learn add to a class
_SCALARS = (types.NoneType, str, bytes, int, float, complex, np.generic, range, slice)
_CONTAINERS = (list, tuple, Mapping, set, frozenset)
_WRAPPERS = (property, functools.partial, staticmethod, classmethod, types.MethodType)
_WRAPPED_PARTS = ("fget", "func", "args", "keywords", "__func__", "__self__")  # what those wrappers hold
_GENERATORS = (np.random.RandomState, np.random.Generator)
_ORDERED_VIEWS = {"keys", "values", "items"}  # code that uses one may depend on the order of a dict


class Fingerprint(NamedTuple):
    """The hash of an estimator, and what else its forecasts depend on."""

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
    order_matters: bool = False  # whether any of the user's code may depend on the order of a dict

    def note(self, thing: Any) -> None:
        """Record the modules that an object leads to, what its code reads from outside, and a dict's order."""
        if isinstance(thing, types.ModuleType):
            self.dependencies.add_imported(thing)
        if inspect.isfunction(thing) and has_users_code(thing):
            self._note_code(thing)
        if (inspect.isclass(thing) or _is_routine(thing)) and is_users(thing):
            self._note_if_edited(thing.__module__)
        if isinstance(thing, dict) and not isinstance(thing, _Fields):
            self._note_key_order(thing)

    def _note_code(self, function: types.FunctionType) -> None:
        """Follow the imports of a user's function, and see whether it runs through any dict in order."""
        package = function.__globals__.get("__package__")
        self.dependencies.add_code(function.__code__, function.__qualname__, package)
        if _ORDERED_VIEWS.intersection(names_used(function.__code__)):
            self.order_matters = True

    def _note_if_edited(self, module_name: str) -> None:
        """Add a user's module if its file differs from the code in memory, since the workers will import the file."""
        module = sys.modules.get(module_name)
        is_importable = getattr(module, "__spec__", None) is not None and module_name != "__main__"
        if module and is_importable and edited_since_import(module):
            self.dependencies.add_module(module.__name__)

    def _note_key_order(self, mapping: dict[Any, Any]) -> None:
        keys = [repr(key) for key in mapping if isinstance(key, (*_SCALARS, tuple))]
        if keys != sorted(keys):
            self.key_orders.append(keys)


class _Unread(NamedTuple):
    """A global that only shares its name with an attribute in the code. Its outline alone counts."""

    value: Any


def _is_routine(thing: Any) -> bool:
    """Whether it is a function or a method of any kind, compiled ones included."""
    return inspect.isroutine(thing) or isinstance(thing, np.ufunc) or hidden_state.is_numba_function(thing)


def _closure(function: types.FunctionType) -> list[Any]:
    """The values that a function holds from the functions around it."""
    held = []
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):  # a variable that has no value yet
            held.append(cell.cell_contents)
    return held


def _function_parts(function: types.FunctionType) -> list[Any]:
    """A function's code, and all that the code reads: its defaults, its globals and its closure."""
    code = function.__code__
    loaded = globals_loaded(code)
    named_globals = _Fields()
    for name in names_used(code):
        if name in function.__globals__:
            value = function.__globals__[name]
            named_globals[name] = value if name in loaded else _Unread(value)
    keyword_defaults = function.__kwdefaults__
    if keyword_defaults:
        keyword_defaults = _Fields(keyword_defaults)
    return [code, function.__defaults__, keyword_defaults, named_globals, _closure(function)]


def _run_time_parts(function: types.FunctionType) -> list[Any]:
    """All of a user's function under a library's name; and of a library's closure, the values that it holds."""
    if has_users_code(function):
        return _function_parts(function)
    held = [function.__defaults__, *_closure(function)]
    return [value for value in held if value is not None]


def _class_parts(kind: type) -> list[Any]:
    """A class's bases, its attributes and methods, and its special methods."""
    ordinary = _Fields()
    special_methods = []
    for name, member in vars(kind).items():
        if not name.startswith(_BOOKKEEPING):
            ordinary[name] = member
        elif name.startswith("__") and inspect.isfunction(member):
            special_methods.append(member)
    return [kind.__bases__, ordinary, special_methods]


def _library_name(thing: Any) -> str:
    """The module and the name of a library's class or function."""
    module = getattr(thing, "__module__", "")
    plain_name = getattr(thing, "__name__", type(thing).__name__)
    return f"{module}.{getattr(thing, '__qualname__', plain_name)}"


def _cloned_ids(thing: Any) -> Iterator[int]:
    """The estimators that scikit-learn's `clone` makes anew from their parameters, when it is given `thing`."""
    if isinstance(thing, dict):
        thing = list(thing.values())
    if isinstance(thing, list | tuple):
        for item in thing:
            yield from _cloned_ids(item)
    elif hasattr(thing, "get_params") and not inspect.isclass(thing):
        clone_method = getattr(type(thing), "__sklearn_clone__", None)
        clones_as_usual = clone_method is None or clone_method.__qualname__.startswith("BaseEstimator.")
        if clones_as_usual:
            yield id(thing)
            yield from _cloned_ids(thing.get_params(deep=False))


@dataclass(frozen=True)
class _Walk:
    """A place inside an estimator, from which the objects below are described."""

    findings: _Findings
    above: tuple[int, ...] = ()  # the ids of the objects that hold this one
    thorough: bool = True  # whether hidden state counts

    def describe(self, thing: Any) -> Any:
        """An object as nested lists of text and numbers: its outline, and then any hidden state."""
        if isinstance(thing, _Unread):
            return replace(self, thorough=False).describe(thing.value)
        if isinstance(thing, _SCALARS):
            return repr(thing)
        if isinstance(thing, logging.Logger):  # it leads to every other logger, and moves no forecast
            return thing.name
        if id(thing) in self.above:
            return _NOT_FOLLOWED
        if len(self.above) > _DEEPEST:
            self._doubt("its objects are nested too deeply to follow")
            return _NOT_FOLLOWED
        below = replace(self, above=(*self.above, id(thing)))
        outline = below._outline(thing)
        if not self.thorough:
            return outline
        self.findings.note(thing)
        try:
            hidden = self._hidden(thing)
        except Unhashable as error:
            self._doubt(str(error))
            return outline
        if not hidden:
            return outline
        return [outline, *map(below.describe, hidden)]

    def _doubt(self, reason: str) -> None:
        """Record a reason why the hash may miss a change, unless the object is one that no code reads."""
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
            return _library_name(thing)
        return self._outline_of_instance(thing)

    def _outline_of_instance(self, thing: Any) -> Any:
        """An array's values, a generator's state, or any other object's class with its parameters or attributes."""
        if hasattr(thing, "__array__"):
            values = np.asarray(thing)
            contents = self.describe(values.tolist()) if values.dtype == object else digest(values.tobytes())
            return [values.shape, contents]
        if isinstance(thing, np.random.RandomState):
            return self.describe(thing.get_state())
        if isinstance(thing, np.random.Generator):
            return self.describe(thing.bit_generator.state)

        kind = self.describe(type(thing))
        if hasattr(thing, "get_params"):
            return [kind, self.describe(_Fields(thing.get_params(deep=False)))]
        if hasattr(thing, "__dict__"):
            return [kind, self.describe(_Fields(vars(thing)))]
        without_address, _, _ = repr(thing).partition(" at 0x")
        return [kind, without_address]

    def _hidden(self, thing: Any) -> list[Any]:
        """The parts of an object that its outline leaves out."""
        if isinstance(thing, property):
            return [thing.fset] if thing.fset else []
        if isinstance(thing, (_Fields, types.ModuleType, types.CodeType, *_WRAPPERS, *_GENERATORS)):
            return []
        if isinstance(thing, _CONTAINERS):
            return hidden_state.of_container(thing)
        if is_made_at_run_time(thing):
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


def fingerprint(estimator: Any) -> Fingerprint:
    """The hash of an estimator or a class, and what else its forecasts depend on."""
    findings = _Findings(cloned=set(_cloned_ids(estimator)))
    description = _Walk(findings).describe(estimator)
    if findings.order_matters and findings.key_orders:
        description = [description, findings.key_orders]
    return Fingerprint(digest(description), findings.dependencies)
