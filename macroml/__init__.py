"""Macroeconomic forecasting horse races. `run` carries out a spec and `load` opens its results."""

import lazy_loader

__version__ = "2.0.0"

# The names in __init__.pyi are imported on first use, so that `macroml --help` does not wait for numerical libraries.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
