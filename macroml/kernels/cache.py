"""Keeping a kernel's machine code on disk, for as long as the source that it was compiled from is unchanged.

numba's own cache watches only the function's own file, although the code of all that it calls is compiled into it.
This one watches every file of macroml that the kernel's file imports, directly or through others.
"""

import ast
import inspect
import pickle
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from macroml.errors import RunError
from macroml.files import DIGEST_LENGTH, digest, write_atomically

_ABOVE_PACKAGE = Path(__file__).parents[2]
_DECORATORS = Path(__file__).with_name("jit.py")  # its options count, but nothing that it imports is compiled


def _imported_names(source: bytes) -> Iterator[str]:
    """The dotted name of all that a module imports at its top level, which is all that compiled code can read."""
    for statement in ast.parse(source).body:
        if isinstance(statement, ast.Import):
            yield from (alias.name for alias in statement.names)
        if isinstance(statement, ast.ImportFrom) and statement.module:
            yield statement.module
            yield from (f"{statement.module}.{alias.name}" for alias in statement.names)


@cache
def source_stamp(file: Path) -> str:
    """A hash of a Python file, and of the modules of macroml that it leads to. A package's `__init__` is no kernel."""
    source = file.read_bytes()
    if file == _DECORATORS:
        return digest(source)
    stamps = [digest(source)]
    for name in _imported_names(source):
        imported = _ABOVE_PACKAGE / f"{name.replace('.', '/')}.py"
        if name.startswith("macroml.") and imported.is_file():
            stamps.append(source_stamp(imported))
    return digest(stamps)


class _CheckedFiles:
    """A file for each set of argument types, which opens with a hash of the source's stamp and of the machine code.

    One check thus finds both stale and damaged code. There is no index, so processes that compile at once cannot clash.
    """

    def __init__(self, folder: Path, name: str, stamp: str) -> None:
        self._folder = folder
        self._name = name
        self._stamp = stamp

    def _path(self, key: tuple[Any, ...]) -> Path:
        argument_types, processor, _ = key
        return self._folder / f"{self._name}.{digest([str(argument_types), processor])}.nbc"

    def _check(self, code: bytes) -> bytes:
        return digest([self._stamp, numba.__version__, digest(code)]).encode()

    def load(self, key: tuple[Any, ...]) -> Any:
        """What was saved, or None if it has to be compiled."""
        try:
            content = self._path(key).read_bytes()
        except OSError:
            return None
        code = content[DIGEST_LENGTH:]
        if content[:DIGEST_LENGTH] != self._check(code):
            return None
        return pickle.loads(code)

    def save(self, key: tuple[Any, ...], compiled: Any) -> None:
        code = dumps(compiled)
        with suppress(RunError):  # on a full disk the kernel still runs
            write_atomically(self._path(key), self._check(code) + code)


class KernelCache(FunctionCache):
    """numba's cache of one function, in the folder that numba chooses, with checked files in place of its own."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        stamp = source_stamp(Path(inspect.getfile(function)))
        self._cache_file: Any = _CheckedFiles(Path(self.cache_path), self._impl.filename_base, stamp)
