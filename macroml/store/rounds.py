"""Published rounds. Each is a folder that is written whole or not at all, and never changed. See docs/results.md."""

import io
import json
import os
import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import pandas as pd
import pyarrow as pa

from macroml.data.history import History
from macroml.data.known_ahead import KnownSeries
from macroml.data.panel import Cut, Panel
from macroml.errors import InputError
from macroml.features.target import Target
from macroml.files import denied, patiently, permitted, visible, write_atomically
from macroml.spec.filters import Label
from macroml.spec.lineup import EARLIER_STAGES
from macroml.store import upgrade
from macroml.store.folder import MANIFEST, Store
from macroml.store.manifest import JsonRecord, Manifest
from macroml.store.run import ENTRANT, RACE

ROUNDS = "rounds"  # the folder that holds them, inside a results folder
ROUND_FORMAT = 2
PAGE = "outlook.html"
_RECORD = "round.json"
_FORECASTS = "forecasts.parquet"
_DATA = "data.parquet"
_UNFINISHED = ".unfinished-"  # starts the name of a round's folder until all of it is written
_LAST_NUMBER = ".last-number"  # beside the rounds: the highest that was given out, even if that round is gone
_ROUND_NAME = re.compile(r"(?P<number>\d{3,})_\d{4}(Q\d|(-\d\d){0,2})")
_DATE_COLUMNS = ("origin", "date")
_UNITS_OF_TARGET = {"series", "transform", "scale", "aggregate", "percent"}
_OF_THE_DATA = {"source", "vintage", "vintages", "last_row", "end"}
_OF_THE_OVERLAY = set(EARLIER_STAGES)  # these keys leave the models as they are, and have their own lines of news
_NOT_OF_THE_METHOD = {"name", "scenarios", "label", "thresholds", *_OF_THE_DATA, *_OF_THE_OVERLAY}
# The settings whose own keys a user chooses.
_BY_NAME = {
    "targets",
    "feature_sets",
    "headline",
    "codes",
    "delays",
    "groups",
    "periods",
    "blocks",
    "params",
    "tune",
    "columns",
    "rename",
}


class DataShape(JsonRecord):
    """What it takes to make the round's table of data into the panel that the models read."""

    freq: str
    first: int
    names: list[str]
    codes: list[int]
    steps: list[int] = []
    cuts: dict[str, Cut] = {}
    joined: list[str] = []
    set_aside: list[str] = []
    source_months: tuple[int, int] | None = None
    vintage: str | None = None  # the newest, in real time
    shown_delays: dict[str, int] = {}  # what `delays: auto` stood for
    known_ahead: dict[str, KnownSeries] = {}  # they are not in the table
    sums: dict[str, tuple[str, ...]] = {}  # the table's series that were added up from others

    @classmethod
    def of(cls, files: History) -> Self:
        panel = files.latest
        months = files.source_months
        return cls(
            freq=panel.freq,
            first=panel.first,
            names=list(panel.names),
            codes=[int(code) for code in panel.codes],
            steps=list(panel.steps),
            cuts=panel.cuts,
            joined=list(files.joined),
            set_aside=list(files.set_aside),
            source_months=None if months is None else (months.start, months.stop),
            vintage=files.vintages[-1] if files.real_time else None,
            shown_delays=dict(files.shown_delays),
            known_ahead=dict(files.known_ahead),
            sums=dict(files.sums),
        )


class JudgementRecord(JsonRecord):
    """One change to the headline of one date, in its reported units."""

    target: str
    date: str
    plus: float | None = None
    value: float | None = None
    reason: str


class RoundRecord(JsonRecord):
    """The content of `round.json`."""

    macroml_round: int = ROUND_FORMAT
    number: int
    data_day: str  # the vintage, the month of the data, or else its last period
    published: str  # the time in UTC
    fingerprint: str  # a hash of the data and the spec
    headlines: dict[str, Label]  # by target
    data: DataShape
    run: Manifest
    judgement: list[JudgementRecord] = []  # from format 2 on

    @property
    def folder_name(self) -> str:
        """Such as 007_2018-01."""
        return f"{self.number:03}_{self.data_day}"


def method_of(settings: Any, are_names: bool = False) -> Any:
    """A part of a resolved spec without the keys that only say where today's data is, or how things are named.

    Keys that `are_names` are the user's own, and all are kept.
    """
    if isinstance(settings, dict):
        kept = [key for key in settings if are_names or key not in _NOT_OF_THE_METHOD]
        return {key: method_of(settings[key], not are_names and key in _BY_NAME) for key in kept}
    if isinstance(settings, list | tuple):
        return [method_of(value) for value in settings]
    return settings


def _differ(old: Any, new: Any, are_names: bool = False) -> bool:
    """Whether two settings differ. A key that only one has is taken as new in macroml, unless the keys `are_names`."""
    if isinstance(old, dict) and isinstance(new, dict):
        if are_names and old.keys() != new.keys():
            return True
        shared = old.keys() & new.keys()
        return any(_differ(old[key], new[key], not are_names and key in _BY_NAME) for key in shared)
    if isinstance(old, list) and isinstance(new, list):
        return len(old) != len(new) or any(map(_differ, old, new))
    return old != new


def changed_keys(old: Manifest, new: Manifest) -> list[str]:
    """The top-level keys in which two runs' specs differ, other than in where their data is."""
    old_spec = method_of(old.spec)
    new_spec = method_of(json.loads(json.dumps(new.spec)))
    shared = [key for key in new_spec if key in old_spec]
    return [key for key in shared if _differ(old_spec[key], new_spec[key], key in _BY_NAME)]


def _damaged(path: Path) -> InputError:
    return InputError(f"{path} is missing or damaged", "Restore it from a copy, or move that round's folder away.")


def _read_table(path: Path) -> pd.DataFrame:
    try:
        with permitted(path):
            return pd.read_parquet(path)
    except (pa.ArrowException, OSError):
        raise _damaged(path) from None


@dataclass(frozen=True, eq=False)
class Round:
    folder: Path
    record: RoundRecord
    new_names: dict[str, str] = field(default_factory=dict)  # of targets, by their names in its files

    @classmethod
    def open(cls, folder: Path) -> Self:
        path = folder / _RECORD
        try:
            fields = json.loads(path.read_text(encoding="utf-8"))
            version = int(fields["macroml_round"])
            if version <= ROUND_FORMAT:
                return cls(folder, RoundRecord.model_validate(upgrade.round_record(fields)))
        except PermissionError as error:
            raise denied(path, error) from None
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            raise _damaged(path) from None
        raise InputError(
            f"{folder} is a round of format {version}, and this macroml reads {ROUND_FORMAT}", "Upgrade it."
        )

    @property
    def name(self) -> str:
        return self.folder.name

    @property
    def in_words(self) -> str:
        """Such as `round 7 (2018-01)`, with the date of its data."""
        return f"round {self.record.number} ({self.record.data_day})"

    @cached_property
    def forecasts(self) -> pd.DataFrame:
        """Every live forecast as it was reported, with its bands and level."""
        path = self.folder / _FORECASTS
        table = _read_table(path)
        if not {*RACE, *ENTRANT, *_DATE_COLUMNS, "forecast", "headline"} <= set(table):
            raise _damaged(path)
        if self.new_names:
            table["target"] = table["target"].astype(str).replace(self.new_names)
        return table.assign(**{name: pd.PeriodIndex(table[name], freq=self.record.run.freq) for name in _DATE_COLUMNS})

    @property
    def headline(self) -> pd.DataFrame:
        return self.forecasts[self.forecasts["headline"]]

    @property
    def earlier_stages(self) -> list[Label]:
        """Its contenders that show the headline without its baseline, and without its judgement."""
        spec = self.record.run.spec
        return [label for key, label in EARLIER_STAGES.items() if spec[key]]

    def headline_at(self, stage: Label) -> pd.DataFrame:
        """The rows of `UNCONDITIONAL` or `MODELS_ALONE`. Without such a step, they are those of the next stage."""
        in_order = list(EARLIER_STAGES.values())
        for label in in_order[in_order.index(stage) :]:
            if label in self.earlier_stages:
                return self.forecasts[self.forecasts["model"] == label.model]
        return self.headline

    def renamed(self, new_names: dict[str, str]) -> "Round":
        """The same round, in which these targets go by other names."""

        def by_new_name(by_target: dict[str, Any]) -> dict[str, Any]:
            return {new_names.get(name, name): value for name, value in by_target.items()}

        run = self.record.run
        spec = run.spec | {"targets": by_new_name(run.spec["targets"])}
        changes = {"groups": by_new_name(run.groups), "delays": by_new_name(run.delays), "spec": spec}
        record = self.record.model_copy(update={"run": Manifest.model_validate(dict(run) | changes)})
        return Round(self.folder, record, new_names)

    def check(self) -> None:
        """Read both of its tables, and so refuse a round that is damaged."""
        _ = self.forecasts, self.files

    @property
    def is_of_vintage(self) -> bool:
        """Whether the date of its data is a vintage."""
        return bool(self.record.data.vintage or self.record.run.spec["data"]["vintage"])

    def forecasts_alike(self, name: str, target: Target, freq: str) -> bool:
        """Whether it has a target of this name, with the same series and in the same units."""
        then = self.record.run.target_settings.get(name)
        if then is None or self.record.run.freq != freq:
            return False
        return then.model_dump(include=_UNITS_OF_TARGET) == target.model_dump(include=_UNITS_OF_TARGET)

    @cached_property
    def files(self) -> History:
        """The round's data, as if it had just been read."""
        shape = self.record.data
        table = _read_table(self.folder / _DATA).iloc[:, 1:]
        if list(table) != shape.names:
            raise _damaged(self.folder / _DATA)
        values = table.to_numpy(float).copy(order="C")
        names = tuple(shape.names)
        panel = Panel(
            values, names, tuple(shape.codes), shape.freq, shape.first, steps=tuple(shape.steps), cuts=shape.cuts
        )
        months = None if shape.source_months is None else range(*shape.source_months)
        return History(
            (panel,),
            joined=tuple(shape.joined),
            source_months=months,
            set_aside=tuple(shape.set_aside),
            shown_delays=shape.shown_delays,
            known_ahead=shape.known_ahead,
            sums=shape.sums,
        )


def is_named_rounds(folder: Path) -> bool:
    return folder.resolve().name.casefold() == ROUNDS


def is_round(folder: Path) -> bool:
    """Whether a folder is a round. One whose record is lost, or may not be read, is known by its name and place."""
    if os.path.isfile(folder / _RECORD):
        return True
    has_rounds_name = _ROUND_NAME.fullmatch(folder.name) is not None
    is_in_place = is_named_rounds(folder.parent) and os.path.isfile(folder.resolve().parent.parent / MANIFEST)
    return has_rounds_name and is_in_place and os.path.isdir(folder)


def is_track_record(folder: Path) -> bool:
    """Whether this is a folder of rounds. A results folder into which a round was moved is none."""
    if Store(folder).exists() and not is_named_rounds(folder):
        return False
    return any(map(is_round, visible(folder, "*")))


def rounds_in(folder: Path) -> list[Round]:
    """The rounds directly inside a folder, oldest first. Whatever has a round's name must be one."""
    paths = [path for path in visible(folder, "*") if is_round(path) or _ROUND_NAME.fullmatch(path.name)]
    rounds = [Round.open(path) for path in paths]
    return sorted(rounds, key=lambda each: (each.record.number, each.record.published))


def last_number(folder: Path) -> int:
    """The highest number that a round has had in this folder, be it whole, damaged or withdrawn."""
    names = [_ROUND_NAME.match(path.name) for path in visible(folder, "*")]
    numbers = [int(name["number"]) for name in names if name]
    path = folder / _LAST_NUMBER
    try:
        numbers.append(int(path.read_bytes()))
    except PermissionError as error:
        raise denied(path, error) from None
    except (FileNotFoundError, ValueError):
        pass  # the names of the rounds tell all that is known
    return max(numbers, default=0)


def _remember_last_number(folder: Path) -> None:
    if number := last_number(folder):
        write_atomically(folder / _LAST_NUMBER, f"{number}\n".encode())


def _write_table(path: Path, table: pd.DataFrame) -> None:
    content = io.BytesIO()
    table.to_parquet(content, index=False)
    write_atomically(path, content.getvalue())


def write_round(folder: Path, record: RoundRecord, forecasts: pd.DataFrame, panel: Panel) -> Round:
    """Write what macroml reads back of a round."""
    _write_table(folder / _FORECASTS, forecasts.astype(dict.fromkeys(_DATE_COLUMNS, str)))
    data = panel.frame()
    date_column = "date" if "date" not in panel.names else "date of the row"
    _write_table(folder / _DATA, data.set_axis(data.index.astype(str).rename(date_column)).reset_index())
    fields = record.model_dump(mode="json", exclude={"run"}) | {"run": record.run.as_json()}
    write_atomically(folder / _RECORD, json.dumps(fields, indent=1).encode())
    return Round(folder, record)


@contextmanager
def only_publisher(rounds: Path) -> Iterator[None]:
    """Be the only one to add a round to this folder, and clear away what an interrupted try left."""
    with Store(rounds).writing():
        for unfinished in rounds.glob(f"{_UNFINISHED}*"):
            shutil.rmtree(unfinished, ignore_errors=True)
        _remember_last_number(rounds)  # a damaged round stops the command, and may then be moved away
        yield
        _remember_last_number(rounds)


@contextmanager
def appearing_whole(folder: Path) -> Iterator[Path]:
    """A hidden folder to fill, which gets the name of `folder` if the context ends without an error."""
    unfinished = folder.with_name(f"{_UNFINISHED}{uuid.uuid4().hex}")
    try:
        yield unfinished
        patiently(lambda: unfinished.rename(folder))
    finally:
        shutil.rmtree(unfinished, ignore_errors=True)
