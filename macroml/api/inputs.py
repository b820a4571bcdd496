"""What the functions that take a spec have in common."""

from pathlib import Path
from typing import TypeAlias

import pandas as pd

from macroml.spec.filters import listed

__all__ = ["DataSource", "listed"]

DataSource: TypeAlias = str | Path | pd.DataFrame | None
