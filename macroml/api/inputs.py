"""What the functions that take a spec have in common. The models are imported only when one is called."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd

from macroml.spec.sources import SpecSource

if TYPE_CHECKING:
    from macroml.study.study import Study

DataSource: TypeAlias = str | Path | pd.DataFrame | None


def study_of(
    spec: SpecSource, data: DataSource, profile: str | None, settings: Sequence[str], live: bool = False
) -> "Study":
    from macroml.spec.experiment import load_experiment
    from macroml.study.preparation import prepare_study

    experiment = load_experiment(spec, profile, listed(settings), data)
    return prepare_study(experiment, live)


def listed(given: Any) -> list[Any]:
    """A list of the values of a keyword that takes one or several."""
    if isinstance(given, Sequence) and not isinstance(given, str):
        return list(given)
    return [given]
