"""What compiled Python code can be seen to use, without running it: globals, imports, and readers of files."""

import ast
import dis
import importlib.util
import types
from collections.abc import Iterator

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
_WRITING_MODES = {"w", "a", "x", "wb", "ab", "xb", "wt", "at"}  # code that has one is taken to `open` for writing


def compiled_as_imported(source: str | bytes, file: str) -> types.CodeType:
    """The code of a module as it is imported, which leaves out `if __name__ == "__main__":`."""
    tree = ast.parse(source, file)
    tree.body = [statement for statement in tree.body if not _runs_only_as_script(statement)]
    return compile(tree, file, "exec", dont_inherit=True)


def _runs_only_as_script(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.If) and ast.unparse(statement.test) == "__name__ == '__main__'"


def nested_code(code: types.CodeType) -> Iterator[types.CodeType]:
    """The code, then that of every function, class and comprehension inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from nested_code(constant)


def names_used(code: types.CodeType) -> list[str]:
    """The name of every global, attribute and module in the code, in order and with repeats."""
    return [name for part in nested_code(code) for name in part.co_names]


def globals_loaded(code: types.CodeType) -> set[str]:
    """The global names that the code reads. `self.weights` is no reading of a global `weights`."""
    names = set()
    for part in nested_code(code):
        for instruction in dis.get_instructions(part):
            if instruction.opname in _GLOBAL_LOADS:
                names.add(instruction.argval)
    return names


def outside_reader(code: types.CodeType) -> str | None:
    """The name of something in the code that reads what no hash of the code covers, such as `read_csv`."""
    dynamic_builtins = globals_loaded(code) & _DYNAMIC_BUILTINS
    if dynamic_builtins:
        return min(dynamic_builtins)
    for part in nested_code(code):
        for name in part.co_names:
            if name in _OUTSIDE_READERS or name.startswith(_READER_PREFIX):
                return name
        texts = {constant for constant in part.co_consts if isinstance(constant, str)}
        if "open" in part.co_names and not texts & _WRITING_MODES:
            return "open"
    return None


def imported_modules(code: types.CodeType, package: str | None) -> Iterator[str]:
    """The full name of each module that the code may import. `from a import b` gives both `a` and `a.b`."""
    for part in nested_code(code):
        instructions = [each for each in dis.get_instructions(part) if each.opname != "EXTENDED_ARG"]
        for at, instruction in enumerate(instructions):
            if instruction.opname != "IMPORT_NAME":
                continue
            # The two instructions before an import load its number of leading dots, and the names after `import`.
            leading_dots = "." * instructions[at - 2].argval
            members = instructions[at - 1].argval or ()
            try:
                module = importlib.util.resolve_name(leading_dots + instruction.argval, package)
            except ImportError:  # a relative import outside any package, which fails when it is run
                continue
            yield module
            for member in members:
                yield f"{module}.{member}"
