"""What a user's code depends on besides its own text: the user's other modules, and whatever lies outside Python."""

import ast
import dis
import importlib.util
import pkgutil
import sys
import sysconfig
import types
from collections.abc import Iterator
from dataclasses import dataclass, field
from importlib.machinery import ModuleSpec
from pathlib import Path

from macroml.files import digest

_LIBRARY_FOLDERS = tuple(sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib"))
_GLOBAL_LOADS = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS")
# Built-in functions that run or fetch something whose name is known only when they are called.
_DYNAMIC_BUILTINS = {"eval", "exec", "globals", "__import__", "input"}
# Functions and attributes that bring in a file, a database, a module by its name, or the environment.
_OUTSIDE_READERS = {
    *("load", "loadtxt", "loadmat", "genfromtxt", "fromfile", "memmap", "load_model", "load_workbook"),
    *("read", "readline", "readlines", "ExcelFile", "HDFStore", "open_dataset", "connect", "urlopen"),
    *("import_module", "spec_from_file_location", "run_path", "environ", "getenv"),
}
_READER_PREFIX = "read_"  # as in pandas.read_csv and Path.read_text
_WRITING_MODES = {"w", "a", "x", "wb", "ab", "xb", "wt", "at"}

# By module: the import that it came from, and its file's hash when that import was first met.
_first_seen: dict[str, tuple[ModuleSpec | None, str]] = {}


def is_users_file(file: str | None) -> bool:
    """Whether the file lies outside Python's own folders and those of installed packages."""
    if not file:
        return False
    return not file.startswith(_LIBRARY_FOLDERS) and "site-packages" not in file


def nested_code(code: types.CodeType) -> Iterator[types.CodeType]:
    """The code, then that of every function, class and comprehension inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from nested_code(constant)


def globals_loaded(code: types.CodeType) -> set[str]:
    """The global names that the code reads. `self.weights` is no reading of a global `weights`."""
    names = set()
    for part in nested_code(code):
        names |= {step.argval for step in dis.get_instructions(part) if step.opname in _GLOBAL_LOADS}
    return names


def _outside_read(code: types.CodeType) -> str | None:
    """The name of something in the code that reads what no hash of the code covers, such as `read_csv`."""
    dynamic = globals_loaded(code) & _DYNAMIC_BUILTINS
    if dynamic:
        return min(dynamic)
    for part in nested_code(code):
        for name in part.co_names:
            if name in _OUTSIDE_READERS or name.startswith(_READER_PREFIX):
                return name
        writes = any(isinstance(constant, str) and constant in _WRITING_MODES for constant in part.co_consts)
        if "open" in part.co_names and not writes:
            return "open"
    return None


def _imports(code: types.CodeType, package: str | None) -> Iterator[str]:
    """The full name of each module that the code may import. `from a import b` gives both `a` and `a.b`."""
    for part in nested_code(code):
        steps = [step for step in dis.get_instructions(part) if step.opname != "EXTENDED_ARG"]
        for at, step in enumerate(steps):
            if step.opname != "IMPORT_NAME":
                continue
            leading_dots = "." * steps[at - 2].argval
            members = steps[at - 1].argval or ()
            try:
                module = importlib.util.resolve_name(leading_dots + step.argval, package)
            except ImportError:  # a relative import outside any package, which fails when it is run
                continue
            yield module
            yield from (f"{module}.{member}" for member in members)


def _find(name: str) -> ModuleSpec | None:
    """Where a module is, found without running it or the packages above it."""
    imported = getattr(sys.modules.get(name), "__spec__", None)
    if imported:
        return imported
    package_name = name.rpartition(".")[0]
    if not package_name:
        return None if name in sys.modules else importlib.util.find_spec(name)
    package = _find(package_name)
    if package is None:
        return None
    for folder in package.submodule_search_locations or ():
        finder = pkgutil.get_importer(folder)
        found = finder.find_spec(name) if finder else None
        if found:
            return found
    return None


def _compiled(source: str | bytes, file: str) -> types.CodeType:
    """The code of a module as it is imported, which leaves out `if __name__ == "__main__":`."""
    tree = ast.parse(source, file)
    tree.body = [
        statement
        for statement in tree.body
        if not (isinstance(statement, ast.If) and ast.unparse(statement.test) == "__name__ == '__main__'")
    ]
    return compile(tree, file, "exec", dont_inherit=True)


def edited_since_import(module: types.ModuleType) -> bool:
    """Whether the module's file has moved on from what is in memory. The workers import the file."""
    file = Path(module.__file__ or "")
    if not file.is_file():
        return False
    contents = digest(file.read_bytes())
    if module.__name__ in _first_seen:
        spec, first_contents = _first_seen[module.__name__]
        if spec is module.__spec__:  # a reload makes a new one
            return contents != first_contents
    bytecode = Path(getattr(module, "__cached__", None) or "")
    edited = bytecode.is_file() and bytecode.stat().st_mtime < file.stat().st_mtime
    _first_seen[module.__name__] = module.__spec__, "" if edited else contents
    return edited


@dataclass
class Dependencies:
    """The user's modules that some code reaches, and the reasons why its results may depend on still more."""

    modules: dict[str, str] = field(default_factory=dict)  # the hash of each file, by its module's name
    doubts: list[str] = field(default_factory=list)

    def add_code(self, code: types.CodeType, label: str, package: str | None = None) -> None:
        """Follow the imports of a function or a module. `label` names it in a doubt."""
        reader = _outside_read(code)
        if reader:
            self.doubts.append(f"{label} uses `{reader}`, and what that brings in may have changed")
        names = {name for part in nested_code(code) for name in part.co_names}
        moves_path = {"sys", "path"} <= names
        for module in _imports(code, package):
            self.add_module(module)
            is_top_level = "." not in module
            if moves_path and is_top_level and _find(module) is None:
                self.doubts.append(f"{label} imports {module}, which is not on the path until it runs")

    def add_source(self, source: str | bytes, file: str, package: str | None = None) -> None:
        """Follow the imports of a file's text."""
        try:
            code = _compiled(source, file)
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
            self.add_module(name.rpartition(".")[0])
        spec = _find(name)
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
            if name.partition(".")[0] not in sys.stdlib_module_names and not _is_installed(name):
                self.doubts.append(f"the module {name} was not imported from a file")
            return
        for imported in list(sys.modules):
            if imported == name or imported.startswith(f"{name}."):
                self.add_module(imported)


def _is_installed(name: str) -> bool:
    """Whether the module of this name belongs to an installed package."""
    package = sys.modules.get(name.partition(".")[0])
    file = getattr(package, "__file__", None)
    return bool(file) and not is_users_file(file)
