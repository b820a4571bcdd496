"""Where a user's class is, and how it is loaded."""

import importlib
import inspect
import sys
import types
from contextlib import redirect_stdout
from functools import cache
from pathlib import Path
from typing import Any

from macroml.errors import InputError, unknown
from macroml.files import digest
from macroml.models.user_code.dependencies import Dependencies
from macroml.models.user_code.fingerprint import fingerprint
from macroml.settings import Settings


def _run_as_module(source: str, file_name: str) -> types.ModuleType:
    """The module that a file's text makes. It is registered under the text's hash, so that versions cannot clash."""
    module = types.ModuleType(f"macroml_user_{digest(source)}")
    sys.modules[module.__name__] = module
    exec(compile(source, file_name, "exec"), module.__dict__)
    return module


@cache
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
    source: str | None = None  # the text of a local file, or the fingerprint of a live estimator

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
        except (OSError, UnicodeError) as error:
            raise InputError(
                f"cannot read {path} ({error})", "Its path is relative to the spec.", key="models.model"
            ) from None
        return cls(module=path.name, name=name, source=source)

    @classmethod
    def of_live(cls, estimator: Any) -> "ClassSource":
        """What identifies a class or an estimator that was passed in from Python. It cannot be loaded from this."""
        kind = estimator if inspect.isclass(estimator) else type(estimator)
        return cls(module=kind.__module__, name=kind.__name__, source=fingerprint(estimator).digest)

    def load(self) -> Any:
        """The class itself. Its module or file is run once in each process."""
        return _load(self.module, self.name, self.source)

    def dependencies(self) -> Dependencies:
        """What the class's module or file leads to. Ask after `load`, since a file may add to Python's path."""
        found = Dependencies()
        if self.source is None:
            found.add_module(self.module)
        else:
            found.add_source(self.source, self.module)
        return found
