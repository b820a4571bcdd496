"""Telling a user's code, which is hashed, from an installed package's, which is known by its name alone."""

import inspect
import sys
import sysconfig
import types
from typing import Any

_LIBRARY_FOLDERS = tuple(sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib"))
_IS_HEAP_TYPE = 1 << 9  # the flag of a class that was made at run time


def _module_name(thing: Any) -> str:
    return getattr(thing, "__module__", None) or "builtins"


def is_users_file(file: str | None) -> bool:
    """Whether the file lies outside Python's own folders and those of installed packages."""
    if not file:
        return False
    return not file.startswith(_LIBRARY_FOLDERS) and "site-packages" not in file


def is_users(thing: Any) -> bool:
    """Whether a class or function was defined in a notebook, a script or a user's module, not by a package."""
    name = _module_name(thing)
    if name == "__main__" or name not in sys.modules:
        return True
    return is_users_file(getattr(sys.modules[name], "__file__", None))


def has_users_code(function: types.FunctionType) -> bool:
    """Whether the user wrote the function's body, whatever name and module a decorator has given it."""
    file = function.__code__.co_filename
    return is_users_file(file) and not file.startswith("<frozen")


def is_library_module(name: str) -> bool:
    """Whether the module of this name belongs to Python itself or to an installed package."""
    package_name = name.partition(".")[0]
    if package_name in sys.stdlib_module_names:
        return True
    file = getattr(sys.modules.get(package_name), "__file__", None)
    return bool(file) and not is_users_file(file)


def is_library_member(thing: Any) -> bool:
    """Whether an installed package has this very object under its name, which then says all about it."""
    if is_users(thing):
        return False
    module = sys.modules[_module_name(thing)]
    under_qualified_name: Any = module
    for part in getattr(thing, "__qualname__", "").split("."):
        under_qualified_name = getattr(under_qualified_name, part, None)
    if under_qualified_name is thing:
        return True
    plain_name = getattr(thing, "__name__", "")
    return getattr(module, plain_name, None) is thing


def is_made_at_run_time(thing: Any) -> bool:
    """Whether it is a Python function or class that passes for a library's, such as the closure of a decorator."""
    is_python_class = inspect.isclass(thing) and bool(thing.__flags__ & _IS_HEAP_TYPE)
    if not (is_python_class or inspect.isfunction(thing)):
        return False
    return not is_users(thing) and not is_library_member(thing)
