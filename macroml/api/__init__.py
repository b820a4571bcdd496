"""The Python interface."""

from macroml.api.results import Results, load, run

__all__ = ["Results", "load", "run"]
