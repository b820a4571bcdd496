"""What a user's code depends on besides its own text: the user's other modules, and whatever lies outside Python."""

import importlib.util
import pkgutil
import sys
import types
from dataclasses import dataclass, field
from importlib.machinery import ModuleSpec
from pathlib import Path
from typing import NamedTuple

from macroml.files import digest
from macroml.models.user_code import bytecode
from macroml.models.user_code.ownership import is_library_module, is_users_file

_UNKNOWN_HASH = ""  # equals no file's


class _Import(NamedTuple):
    """One import of a module, as it was when it was first met."""

    spec: ModuleSpec | None  # a reload makes a new one
    file_hash: str


_imports_met: dict[str, _Import] = {}  # by the module's name


def _find_spec(name: str) -> ModuleSpec | None:
    """Where a module is, found without running it or the packages above it."""
    imported = getattr(sys.modules.get(name), "__spec__", None)
    if imported:
        return imported
    package_name = name.rpartition(".")[0]
    if not package_name:
        return None if name in sys.modules else importlib.util.find_spec(name)
    package = _find_spec(package_name)
    if package is None:
        return None
    for folder in package.submodule_search_locations or ():
        finder = pkgutil.get_importer(folder)
        found = finder.find_spec(name) if finder else None
        if found:
            return found
    return None


def edited_since_import(module: types.ModuleType) -> bool:
    """Whether the module's file has moved on from what is in memory. The workers import the file."""
    file = Path(module.__file__ or "")
    if not file.is_file():
        return False
    file_hash = digest(file.read_bytes())
    met = _imports_met.get(module.__name__)
    if met and met.spec is module.__spec__:
        return file_hash != met.file_hash

    # For an import that is new here, the only evidence is a file that is newer than its compiled copy.
    compiled_copy = Path(getattr(module, "__cached__", None) or "")
    edited = compiled_copy.is_file() and compiled_copy.stat().st_mtime < file.stat().st_mtime
    _imports_met[module.__name__] = _Import(module.__spec__, _UNKNOWN_HASH if edited else file_hash)
    return edited


@dataclass
class Dependencies:
    """The user's modules that some code reaches, and the reasons why its results may depend on still more."""

    modules: dict[str, str] = field(default_factory=dict)  # the hash of each file, by its module's name
    doubts: list[str] = field(default_factory=list)  # each a clause, such as "fit uses `read_csv`, .."

    def add_code(self, code: types.CodeType, label: str, package: str | None = None) -> None:
        """Follow the imports of a function or a module. `label` names it in a doubt."""
        reader = bytecode.outside_reader(code)
        if reader:
            self.doubts.append(f"{label} uses `{reader}`, and what that brings in may have changed")
        moves_path = {"sys", "path"}.issubset(bytecode.names_used(code))
        for module in bytecode.imported_modules(code, package):
            self.add_module(module)
            is_top_level = "." not in module
            if moves_path and is_top_level and _find_spec(module) is None:
                self.doubts.append(f"{label} imports {module}, which is not on the path until it runs")

    def add_source(self, source: str | bytes, file: str, package: str | None = None) -> None:
        """Follow the imports of a file's text."""
        try:
            code = bytecode.compiled_as_imported(source, file)
        except (SyntaxError, ValueError):
            self.doubts.append(f"{file} is not valid Python")
            return
        self.add_code(code, file, package)

    def add_module(self, name: str) -> None:
        """Add a module if it is the user's, with the packages above it and all that they import."""
        if name in self.modules or name.partition(".")[0] == "macroml":
            return
        if name == "__main__":
            self.doubts.append("it reaches into the module __main__, where anything may have changed")
            return
        if "." in name:
            package_above, _, _ = name.rpartition(".")
            self.add_module(package_above)
        spec = _find_spec(name)
        if spec is None or not spec.has_location or not is_users_file(spec.origin):
            return
        file = Path(str(spec.origin))
        try:
            contents = file.read_bytes()
        except OSError:
            self.doubts.append(f"the file of the module {name} cannot be read")
            return
        self.modules[name] = digest(contents)
        if file.suffix == ".py":
            self.add_source(contents, file.name, spec.parent)

    def add_imported(self, module: types.ModuleType) -> None:
        """Add a module that code holds, with its imported submodules, which the code can reach as attributes."""
        spec = getattr(module, "__spec__", None)
        name = module.__name__
        if spec is None or sys.modules.get(name) is not module:
            if not is_library_module(name):
                self.doubts.append(f"the module {name} was not imported from a file")
            return
        for imported in list(sys.modules):
            if imported == name or imported.startswith(f"{name}."):
                self.add_module(imported)
