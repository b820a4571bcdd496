"""The forms in which a spec may be given. This module is light, so that naming them does not import the models."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

SpecSource: TypeAlias = str | Path | Mapping[str, Any]  # the path of a YAML file, or the same keys as a mapping
