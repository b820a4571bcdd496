"""What a user may say about a file of forecasts: other names for its columns, and where its outcomes are."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
from pydantic import ValidationError

from macroml.errors import InputError
from macroml.releases.outturns import Growth
from macroml.settings import first_fault
from macroml.spec.sections import FIRST_RELEASE, Data

Renaming = Mapping[str, str] | Sequence[str] | str  # a mapping from old names to new, or texts such as OLD=NEW
_MOST_PERIODS = 120
_ANNUALISED = ("annualised", "annualized")


def _as_mapping(rename: Renaming) -> dict[str, str]:
    if isinstance(rename, Mapping):
        return {str(old): str(new) for old, new in rename.items()}
    names: dict[str, str] = {}
    texts = [rename] if isinstance(rename, str) else rename
    for text in texts:
        old, _, new = text.rpartition("=")
        if not old.strip() or not new.strip():
            raise InputError(f"--rename {text} is not OLD=NEW", "Write it like --rename value=forecast.")
        if names.setdefault(old, new) != new:
            raise InputError(f"--rename gives {old} two new names", "Keep one.")
    return names


def _as_growth(given: int | str | None) -> int | str | None:
    """A number of periods, or the word for an annual rate."""
    if given is None or given in _ANNUALISED:
        return given
    if not str(given).isdecimal() or not 1 <= int(given) <= _MOST_PERIODS:
        cause = f"--growth {given} is not a number of periods from 1 to {_MOST_PERIODS}"
        raise InputError(cause, "Give 4 for a year of quarters, say, or the word annualised.")
    return int(given)


@dataclass(frozen=True, eq=False)
class FileOptions:
    """The options that apply to a file or DataFrame of forecasts, and not to a results folder."""

    rename: dict[str, str] = field(default_factory=dict)
    actuals: Path | pd.DataFrame | None = None
    release: int | str | None = None  # as the spec's data.actuals, with the same default
    growth: int | str | None = None  # the periods over which levels become percentage changes, or `annualised`

    @classmethod
    def of(
        cls,
        rename: Renaming | None = None,
        actuals: str | Path | pd.DataFrame | None = None,
        release: int | str | None = None,
        growth: int | str | None = None,
    ) -> "FileOptions":
        """The options from the keywords of `macroml.load`."""
        if actuals is None and (release, growth) != (None, None):
            raise InputError(f"--{'growth' if release is None else 'release'} needs --actuals", "Name that file too.")
        if release is not None:
            try:
                release = Data(vintages="any", actuals=release).actuals
            except ValidationError as error:
                raise first_fault(error).error.within("--release") from None
        source = Path(actuals) if isinstance(actuals, str) else actuals
        return cls(_as_mapping(rename or {}), source, release, _as_growth(growth))

    def growth_at(self, freq: str) -> Growth | None:
        """How levels of this frequency become percentage changes, if they do."""
        if self.growth is None:
            return None
        return Growth(self.growth) if isinstance(self.growth, int) else Growth.annualised(freq)

    @property
    def scored_release(self) -> int | None:
        """Which release of an outcome is the actual, counted from 1. None stands for the latest."""
        return Data.model_construct(actuals=self.release or FIRST_RELEASE).scored_release

    def refuse_for(self, folder: Path) -> None:
        """Refuse any of these options for a results folder, which has its own columns and actuals."""
        if self.rename or self.actuals is not None:
            option = "--rename" if self.rename else "--actuals"
            raise InputError(f"{option} is for a file of forecasts, and {folder} is a results folder", "Leave it out.")
