"""What a results folder records about the run that wrote it, and how one run's record differs from the last."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from pydantic import BaseModel, ConfigDict

from macroml.data.as_of import NO_DELAYS
from macroml.data.dates import period
from macroml.data.panel import PER_YEAR
from macroml.features.target import Target
from macroml.files import digest
from macroml.notices import Routine
from macroml.spec.filters import DIRECT, Label
from macroml.spec.lineup import Lineup
from macroml.spec.scoring import Combination
from macroml.spec.sections import AUTO
from macroml.store.choices import Choices
from macroml.store.upgrade import UNHASHED_DATA

FORMAT = 4  # see docs/results.md, and upgrade.py for the earlier ones
_WHICH_DATA = ("source", "vintages", "vintage", "last_row", "end")  # these change from one round to the next
_NOT_IN_STAMPS = ("start", "groups", "actuals")


def _of_file(given: dict[str, Any]) -> dict[str, Any]:
    """The keys that are set, so that a key which a later release adds changes nothing."""
    ignored = (*_WHICH_DATA, *_NOT_IN_STAMPS, "join")
    settings = {key: value for key, value in given.items() if key not in ignored and value != UNHASHED_DATA.get(key)}
    return settings | {"real_time": bool(given["vintages"])}


class JsonRecord(BaseModel):
    """A part of a manifest or of a round's record. A field may be absent from the file where it has its default."""

    model_config = ConfigDict(frozen=True)


class CellRecord(JsonRecord):
    """One contender for one target and one `as_of`."""

    target: str
    model: str
    features: str
    strategies: list[str]
    key: str = ""  # names the folder of its forecasts; a user's file of forecasts has none
    as_of: int = NO_DELAYS
    quantiles: bool = False  # whether it stores quantiles of its own
    direct_only: bool = False  # whether its one forecast is listed as direct, whatever the spec's strategies
    due: int | None = None  # for forecasts made elsewhere, how many their file has for the test period

    @property
    def label(self) -> Label:
        return Label(self.model, self.features)

    @property
    def is_iterated(self) -> bool:
        """Whether it is a path model, which reaches a horizon step by step."""
        return self.direct_only and self.due is None


class DataRecord(JsonRecord):
    """The data that the run saw."""

    hash: str = ""
    first: str
    last: str
    series: int = 0
    stamps: dict[str, str] = {}  # by date, the hash of the data up to it


class EarlierRun(JsonRecord):
    """What a later run needs to keep the backtest of this one."""

    actuals: str  # the name of its file of actuals, which has the stamp of each origin
    data_settings: str  # a hash of how it read its data


class Manifest(JsonRecord):
    """The content of `manifest.json`: all that is needed to read a run's forecasts and score them."""

    macroml_format: int = FORMAT
    actuals: str = ""  # the name of the file of actuals
    kept_backtest: bool = False  # whether forecasts that were made from earlier data count
    earlier: list[EarlierRun] = []  # the folder's other runs, newest first
    name: str
    freq: str
    seed: int
    benchmark: Label
    scoring: dict[str, Any]  # the spec's settings of the tests and combinations
    periods: dict[str, list[tuple[int, int]]]  # the spec's named periods, as ranges of ordinals
    groups: dict[str, str]  # by target, in the spec's order
    us_data: bool = False
    delays: dict[str, int] = {}  # by target
    pandemic: dict[str, list[int]] = {}  # by target, the periods that `exclude: auto` left out
    packages: dict[str, str]
    notes: list[str]
    spec: dict[str, Any]  # with every default filled in; for a file of forecasts, only `horizons` and `data`
    data: DataRecord
    choices: list[Choices] = []  # where its spec was silent, and then those of earlier specs or data
    cells: list[CellRecord]

    def as_json(self) -> dict[str, Any]:
        """The manifest as its file has it. A cell lists only the fields that apply to it."""
        fields = self.model_dump(mode="json", exclude_unset=True, exclude={"cells"})
        cells = [cell.model_dump(exclude_defaults=True) for cell in self.cells]
        return fields | {"cells": cells}

    @property
    def data_settings(self) -> str:
        """A hash of how the run read its data. A stamp cannot tell a change in these settings from a revision."""
        data = self.spec["data"]
        return digest([_of_file(data), [_of_file(entry) for entry in data["join"]]])

    def after(self, last: "Manifest") -> "Manifest":
        """This manifest as the successor of `last`, whose list of earlier runs it continues."""
        own = EarlierRun(actuals=self.actuals, data_settings=self.data_settings)
        runs = [EarlierRun(actuals=last.actuals, data_settings=last.data_settings), *last.earlier]
        return self.model_copy(update={"earlier": [run for run in runs if run != own]})

    @property
    def per_year(self) -> int:
        return PER_YEAR[self.freq]

    @property
    def targets(self) -> list[str]:
        return list(self.groups)

    @property
    def horizons(self) -> list[int]:
        return self.spec["horizons"]

    @property
    def has_delays(self) -> bool:
        return any(cell.as_of != NO_DELAYS for cell in self.cells)

    @property
    def labels(self) -> list[Label]:
        """The contenders, in the spec's order."""
        return list(dict.fromkeys(cell.label for cell in self.cells))

    @property
    def direct_only(self) -> list[Label]:
        """The contenders whose one forecast serves every strategy."""
        return list(dict.fromkeys(cell.label for cell in self.cells if cell.direct_only))

    @cached_property
    def target_settings(self) -> dict[str, Target]:
        """By name. A user's file of forecasts has none."""
        return {name: Target.model_validate(settings) for name, settings in self.spec.get("targets", {}).items()}

    @property
    def events(self) -> list[str]:
        """The targets that are series of zeros and ones."""
        return [name for name, target in self.target_settings.items() if target.event]

    def excluded_for(self, target: str) -> tuple[int, ...]:
        """The periods that window.exclude left out for a target, in order."""
        spans = [span for span in self.spec.get("window", {}).get("exclude", ()) if span != AUTO]
        ranges = [range(period(first, self.freq), period(last, self.freq, end=True) + 1) for first, last in spans]
        return tuple(sorted(set(self.pandemic.get(target, ())).union(*ranges)))

    @property
    def excluded(self) -> dict[str, tuple[int, ...]]:
        """The same by target."""
        return {name: self.excluded_for(name) for name in self.targets}

    def lineup(self, combinations: Sequence[Combination]) -> Lineup:
        """The run's contenders and headline, with these combinations."""
        outside = [cell.label for cell in self.cells if cell.due is not None]
        strategies = self.spec.get("strategies", [DIRECT])
        return Lineup(
            labels=self.labels,
            outside=outside,
            direct_only=self.direct_only,
            strategies=strategies,
            combinations=combinations,
            chosen_headline=self.spec.get("headline"),
            auto=next(iter(self._labels_of("Auto")), None),
            bottom_up=self._labels_of("Parts"),
            with_parts=[name for name, target in self.target_settings.items() if target.parts],
            probits=self._labels_of("Probit"),
            events=self.events,
        )

    def _labels_of(self, model: str) -> list[Label]:
        """The contenders that have this model, under whatever name."""
        names = [entry["name"] for entry in self.spec.get("models", []) if entry["model"] == model]
        return [label for label in self.labels if label.model in names]

    @property
    def iterated_models(self) -> set[str]:
        """The names of the path models."""
        return {cell.model for cell in self.cells if cell.is_iterated}


def changes(old: Manifest, new: Manifest) -> list[str]:
    """What the user should know about how this run differs from the folder's last."""
    notes = []
    before = old.data.stamps
    revised = [date for date, stamp in new.data.stamps.items() if date in before and before[date] != stamp]
    added = [date for date in new.data.stamps if date not in before]
    if new.kept_backtest and old.data_settings != new.data_settings:
        notes.append("the settings under `data` have changed, so no forecast that was made under the old ones is kept")
    elif revised and new.kept_backtest:
        notes.append(Routine(f"the data was revised from {revised[0]} on, or its series or codes changed"))
    elif old.kept_backtest and not new.kept_backtest:
        notes.append("without --keep-backtest, any forecast that was kept from earlier data is computed anew")
    elif revised:
        notes.append(
            f"the data was revised from {revised[0]} on, or its series or codes changed, so forecasts from there on "
            "are computed anew; the old ones stay in the folder"
        )
    elif added:
        notes.append(
            Routine(
                f"the data now reaches {added[-1]} and its earlier rows are unchanged, so only new origins are computed"
            )
        )
    hidden = {cell.key for cell in old.cells} - {cell.key for cell in new.cells}
    if hidden:
        notes.append(
            Routine(
                f"{len(hidden)} cells of the folder's last spec are not in this one; they stay stored, "
                "and return with that spec"
            )
        )
    return notes
