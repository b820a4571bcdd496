"""What the functions that take a spec have in common. The models are imported only when one is called."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd

if TYPE_CHECKING:
    from macroml.study.study import Study

SpecSource: TypeAlias = str | Path | Mapping[str, Any]
DataSource: TypeAlias = str | Path | pd.DataFrame | None


def study_of(
    spec: SpecSource, data: DataSource, profile: str | None, settings: Sequence[str], live: bool = False
) -> "Study":
    from macroml.spec.experiment import load_experiment
    from macroml.study.preparation import prepare_study

    return prepare_study(load_experiment(spec, profile, listed(settings), data), live)


def listed(given: Any) -> list[Any]:
    """From one value or several."""
    return list(given) if isinstance(given, Sequence) and not isinstance(given, str) else [given]
