"""A kernel is compiled once, and again when its source has changed or its cache is damaged."""

import importlib
import sys
from pathlib import Path

import pytest

from macroml.kernels import cache

CALLER = """
from macroml.kernels.jit import kernel
from macroml.family.steps import scaled

@kernel
def total(x):
    return scaled(x) + 1
"""
STEPS = """
from macroml.kernels.jit import helper
from macroml.other_family import constants

@helper
def scaled(x):
    return constants.FACTOR * x
"""


def forget_kernels():
    cache.source_stamp.cache_clear()
    for name in list(sys.modules):
        if name.startswith(("macroml.family", "macroml.other_family")):
            del sys.modules[name]


def imported_anew():
    """The kernel as a new process would find it."""
    forget_kernels()
    importlib.invalidate_caches()
    return importlib.import_module("macroml.family.caller").total


@pytest.fixture(autouse=True)
def package(tmp_path, monkeypatch):
    """Further folders of macroml, with a kernel that reads a constant through a helper."""
    package = tmp_path / "macroml"
    (package / "family").mkdir(parents=True)
    (package / "other_family").mkdir()
    (package / "family/caller.py").write_text(CALLER)
    (package / "family/steps.py").write_text(STEPS)
    (package / "other_family/constants.py").write_text("FACTOR = 2")
    monkeypatch.setattr("macroml.__path__", [*sys.modules["macroml"].__path__, str(package)])
    monkeypatch.setattr(cache, "_ABOVE_PACKAGE", tmp_path)
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "compiled"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield package
    forget_kernels()


def test_each_set_of_types_is_loaded_while_its_source_is_unchanged(package):
    imported_anew()(4)
    imported_anew()(0.25)
    (package / "family/unrelated.py").write_text("FACTOR = 3")

    total = imported_anew()

    assert (total(4), total(0.25)) == (9, 1.5)
    assert not total.stats.cache_misses


def test_a_change_two_imports_away_is_compiled_in(package):
    assert imported_anew()(4) == 9

    (package / "other_family/constants.py").write_text("FACTOR = 3")

    assert imported_anew()(4) == 13
    assert len(list(Path("compiled").rglob("*.nbc"))) == 1


@pytest.mark.parametrize("damage", ["empty", "short", "zeros"])
def test_a_damaged_cache_is_compiled_again_and_mended(damage):
    imported_anew()(4)
    (file,) = Path("compiled").rglob("*.nbc")
    whole = file.read_bytes()
    damaged = {"empty": b"", "short": whole[:500], "zeros": whole[:500] + bytes(500) + whole[1000:]}
    file.write_bytes(damaged[damage])

    first = imported_anew()
    assert first(4) == 9
    second = imported_anew()
    assert second(4) == 9

    assert first.stats.cache_misses
    assert not second.stats.cache_misses


def test_a_kernel_runs_where_its_code_cannot_be_written(monkeypatch):
    def full(descriptor):
        raise OSError("No space left on device")

    monkeypatch.setattr("os.fsync", full)

    assert imported_anew()(4) == 9
