"""Fixtures for the tests of users' models."""

import importlib
import sys
from pathlib import Path

import pytest


@pytest.fixture
def write_modules(tmp_path, monkeypatch):
    """A function that writes the user's files, and forgets their imports as a new process would."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")

    def forget():
        for name in list(sys.modules):
            if name.startswith("my_"):
                del sys.modules[name]

    def write(files):
        for name, text in files.items():
            Path(name).parent.mkdir(exist_ok=True)
            Path(name).write_text(text)
        forget()
        importlib.invalidate_caches()

    yield write
    forget()
