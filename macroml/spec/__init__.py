"""YAML in, one validated frozen Experiment out."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

SpecSource: TypeAlias = str | Path | Mapping[str, Any]  # the path of a YAML file, or the same keys as a mapping
