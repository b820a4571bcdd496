"""What a model from outside macroml needs: finding its class, telling it from others, and sending it to the workers."""

import functools
import importlib
import inspect
import io
import os
import pickle
import sys
import types
from collections.abc import Callable
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle
from joblib.hashing import Hasher

from macroml.errors import InputError, unknown
from macroml.files import denied, digest
from macroml.packages import packages_of, versions
from macroml.settings import Settings

_CachedFunction = type(functools.lru_cache(len))  # the class of what `lru_cache` returns, which has no public name


def _run_as_module(source: str, file_name: str) -> types.ModuleType:
    """The module that a file's text makes. It is registered under the text's hash, so that versions cannot clash."""
    module = types.ModuleType(f"macroml_user_{digest(source)}")
    sys.modules[module.__name__] = module
    exec(compile(source, file_name, "exec"), module.__dict__)
    return module


@functools.cache
def _load(module_name: str, name: str, source: str | None) -> Any:
    """The class of this name, from the text `source` if there is one, and else from an importable module."""
    with redirect_stdout(sys.stderr):  # standard output is for results
        module = importlib.import_module(module_name) if source is None else _run_as_module(source, module_name)
    if not hasattr(module, name):
        classes = [key for key, member in vars(module).items() if inspect.isclass(member)]
        raise unknown("class", name, classes)
    return getattr(module, name)


class ClassSource(Settings):
    """Where a class is. A local file travels as its text, so workers need no shared disk and an edit is noticed."""

    module: str  # its import path, or the name of a local file
    name: str  # of the class
    source: str | None = None  # the text of a local file

    @classmethod
    def of(cls, text: str, folder: Path) -> "ClassSource":
        """The source that a spec in `folder` names as `package.module.Class` or as `file.py:Class`."""
        file, _, name = text.rpartition(":")
        if file.endswith(".py"):
            return cls._of_file(folder / file, name)
        if text.endswith(".py"):
            raise InputError(f"name the class too, as in {text}:MyModel.", key="models.model")
        module, _, name = text.replace(":", ".").rpartition(".")
        return cls(module=module, name=name)

    @classmethod
    def _of_file(cls, path: Path, name: str) -> "ClassSource":
        try:
            source = path.read_text(encoding="utf-8-sig")
        except PermissionError as error:
            raise denied(path, error) from None
        except (OSError, UnicodeError) as error:
            raise InputError(
                f"cannot read {path} ({error})", "Its path is relative to the spec.", key="models.model"
            ) from None
        return cls(module=path.name, name=name, source=source)

    @classmethod
    def of_live(cls, estimator: Any) -> "ClassSource":
        """What names a class or an estimator that was passed in from Python. It cannot be loaded from this."""
        kind = estimator if inspect.isclass(estimator) else type(estimator)
        return cls(module=kind.__module__, name=kind.__name__)

    def load(self) -> Any:
        """The class itself. Its module or file is run once in each process."""
        return _load(self.module, self.name, self.source)


class Fingerprint(NamedTuple):
    """What an estimator is known by. It is the same in every process."""

    digest: str  # of its pickle, in which code stands as its name
    packages: dict[str, str]  # the version of each package that it names
    has_own_code: bool  # whether it names code that no installed package has


def _is_code(thing: Any) -> bool:
    """Whether it is a class or a function, also behind a decorator such as numba's or `lru_cache`."""
    if inspect.isclass(thing) or inspect.isfunction(thing):
        return True
    return callable(thing) and not inspect.ismethod(thing) and hasattr(thing, "__wrapped__")


def _modules_behind(code: Any) -> list[str]:
    """The modules of a function, or of a class and its bases.

    Code that its name does not lead to, such as a lambda or a closure, counts as the user's.
    """
    found: Any = sys.modules.get(code.__module__)
    for part in getattr(code, "__qualname__", "").split("."):
        found = getattr(found, part, None)
    if found is not code:
        return ["__main__"]
    return [each.__module__ for each in getattr(code, "__mro__", [code])]


class _Survey(Hasher):
    """joblib's hash of a pickle, which also notes the modules and the files that the pickle names."""

    def __init__(self) -> None:
        super().__init__()
        self.modules: set[str] = set()
        self.files: set[str] = set()

    def save(self, thing: Any) -> None:
        """Pickle one object of many. A module, a class or a function stands as its name."""
        if isinstance(thing, str | os.PathLike) and os.path.isfile(thing):
            self.files.add(os.fspath(thing))
        if inspect.ismodule(thing):
            self.modules.add(thing.__name__)
            thing = thing.__name__
        elif _is_code(thing):
            self.modules.update(_modules_behind(thing))
            thing = f"{thing.__module__}:{getattr(thing, '__qualname__', '')}"
        elif type(thing) is frozenset:
            thing = set(thing)  # which joblib puts in order
        super().save(thing)


def fingerprint(estimator: Any) -> Fingerprint:
    """A library's estimator is also known by the files that its parameters name, since no `version` covers them."""
    survey = _Survey()
    hashes = [survey.hash(estimator)]
    packages: set[str] = set()
    has_own_code = False
    for module in survey.modules - {Hasher.__module__}:  # whose own wrappers are in the pickle
        found = packages_of(module)
        packages.update(found or ())
        has_own_code |= found is None
    if not has_own_code:
        hashes += [digest(Path(file).read_bytes()) for file in sorted(survey.files)]
    return Fingerprint(digest(hashes), versions(packages), has_own_code)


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
