"""The versions of installed packages, on which the forecasts of some models depend."""

import sys
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from pathlib import Path

from macroml.files import digest

_INSTALL_FOLDERS = {"site-packages", "dist-packages"}

_distributions = cache(metadata.packages_distributions)


@cache
def _version(package: str) -> str | None:
    """It is read once, since a process keeps the code that it has imported whatever is installed later."""
    try:
        found = metadata.distribution(package)
    except metadata.PackageNotFoundError:
        return None
    if found.read_text("direct_url.json"):  # from a folder or from git, where the code moves on under one version
        return f"{found.version}+{digest(found.read_text('RECORD'))}"
    return found.version


def versions(packages: Iterable[str]) -> dict[str, str]:
    """By name, the version of each of these packages that is installed."""
    return {package: version for package in sorted(packages) if (version := _version(package))}


def packages_of(module_name: str) -> list[str] | None:
    """The installed packages that an imported module is from. Python's own need none, and a user's give None."""
    top_name = module_name.partition(".")[0]
    if top_name == "__main__":
        return None
    file = getattr(sys.modules.get(module_name), "__file__", None)
    if file and _INSTALL_FOLDERS.intersection(Path(file).parts):
        return _distributions().get(top_name)
    is_with_python = file is None or Path(file).is_relative_to(sys.base_prefix)
    return [] if is_with_python and top_name in sys.stdlib_module_names else None
