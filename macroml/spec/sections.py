"""The `data`, `window` and `evaluation` sections of a spec. docs/spec.md says what each key means."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from macroml.data.dates import checked, period
from macroml.errors import InputError, match
from macroml.features.cleaning import Cleaning
from macroml.features.target import Code
from macroml.reading.keys import Layout
from macroml.reading.sources import EMBEDDED
from macroml.reading.vintages.folders import vintage_name
from macroml.settings import Count, DateText, OneOrMany, Settings, shorthand
from macroml.spec.scoring import Scoring

DEFAULT = "default"  # in data.delays, the key for every series that is not named
AUTO = "auto"  # in data.delays, a delay that is read off the end of the data; in window.exclude, the pandemic
FIRST_RELEASE = "first_release"  # these two are values of data.actuals
LATEST = "latest"

_LONGEST_DELAY = 120  # months
_LAST_RELEASE = 1000


def _is_list(given: Any) -> bool:
    return isinstance(given, list | tuple)


def _as_span(given: Any) -> Any:
    """A range as it was given, or the range of a single date."""
    return given if _is_list(given) else (given, given)


def _as_spans(given: Any) -> Any:
    """Ranges from one date, `[first, last]`, or a list of these."""
    if not _is_list(given):
        return [_as_span(given)]
    is_one_range = len(given) == 2 and not any(_is_list(item) for item in given)
    if is_one_range:
        return [given]
    return [_as_span(item) for item in given]


def _as_exclusions(given: Any, as_ranges: ValidatorFunctionWrapHandler) -> tuple[Any, ...]:
    """The ranges of window.exclude, after `auto` if it is among them. Beside `auto`, two dates are not a range."""
    if given is None or isinstance(given, bool) or given == "none":
        raise InputError(f"{given} names no dates", "Write `[]` to leave out nothing, or `auto` for the pandemic.")
    items = list(given) if _is_list(given) else [given]
    if AUTO not in items:
        return as_ranges(given)
    return (AUTO, *as_ranges([_as_span(item) for item in items if item != AUTO]))


def _in_order(span: tuple[str, str]) -> tuple[str, str]:
    first, last = span
    if period(first, "M") > period(last, "M", end=True):
        raise InputError(f"the range {first} to {last} ends before it starts", "Swap its dates.")
    return span


def _check_delay(name: object, months: Any) -> None:
    if months == AUTO:
        return
    is_whole_number = isinstance(months, int) and not isinstance(months, bool)
    if is_whole_number and 0 <= months <= _LONGEST_DELAY:
        return
    problem = "a delay cannot be negative" if is_whole_number and months < 0 else "that is no delay"
    cure = f"Give the months to publication, from 0 to {_LONGEST_DELAY}, or `auto`."
    raise InputError(f"{name} has {months}, but {problem}", cure)


def _as_delays(given: Any) -> Any:
    """The months to publication by series, from a mapping, or from one value for all."""
    delays = given if isinstance(given, Mapping) else {DEFAULT: given}
    for name, months in delays.items():
        _check_delay(name, months)
    return {str(name): months for name, months in delays.items()}


def _as_release(given: Any) -> int | str:
    """The value of data.actuals: one of its two words, or the number of a release."""
    if isinstance(given, str) and not given.isdecimal():
        try:
            return match("value", given, (FIRST_RELEASE, LATEST))
        except InputError as error:
            raise error.with_advice("Or give the number of a release, such as 2.") from None
    is_whole_number = isinstance(given, int | str) and not isinstance(given, bool)
    if not is_whole_number or not 1 <= int(given) <= _LAST_RELEASE:
        cure = f"Give {FIRST_RELEASE}, {LATEST}, or the number of a release from 1 to {_LAST_RELEASE}."
        raise InputError(f"{given} names no release", cure)
    return int(given)


def _path_as_text(given: Any) -> Any:
    return str(given) if isinstance(given, Path) else given


Date = Annotated[DateText, AfterValidator(checked)]
DateRange = Annotated[tuple[Date, Date], AfterValidator(_in_order)]
DateRanges = Annotated[tuple[DateRange, ...], BeforeValidator(_as_spans)]
ExcludedRanges = Annotated[DateRanges, WrapValidator(_as_exclusions), PlainSerializer(list)]
Delays = Annotated[dict[str, int | str], BeforeValidator(_as_delays)]
Patterns = Annotated[tuple[str, ...], OneOrMany]  # names of series, which may have wildcards
Vintage = Annotated[str, AfterValidator(vintage_name)]
Source = Annotated[str, BeforeValidator(_path_as_text)]


class Joined(Layout):
    """An item of `data.join`: a further source or further vintages, and how to read them."""

    source: Source = ""
    vintage: Vintage | None = None
    vintages: Source | None = None
    prefix: str = ""  # for the names of its series

    @model_validator(mode="after")
    def _names_one_file(self) -> "Joined":
        if self.source and self.vintages:
            raise InputError("it has both `source` and `vintages`", "Give each an item of its own.")
        if not self.source and not self.vintages:
            raise InputError("it names no file", "Add `source`, or `vintages` for a file or folder of vintages.")
        return self

    @property
    def path(self) -> str:
        """What is read: the vintages, or else the source."""
        return self.vintages or self.source


JoinedItem = Annotated[Joined, shorthand("source"), BeforeValidator(_path_as_text)]


class Data(Cleaning, Layout):
    """The `data` section: where the series are, how to read and clean them, and when they are published."""

    source: Source = EMBEDDED
    join: Annotated[tuple[JoinedItem, ...], OneOrMany] = ()
    groups: dict[str, Patterns] = {}
    delays: Delays | None = None
    vintage: Vintage | None = None
    vintages: Source | None = None  # a file, folder or zip archive, for a real-time backtest
    actuals: Annotated[Any, PlainValidator(_as_release)] = FIRST_RELEASE  # or LATEST, or the number of a release
    start: Date | None = None
    end: Date | None = None
    codes: dict[str, Code] = {}

    @model_validator(mode="after")
    def _vintage_has_a_source(self) -> "Data":
        if self.vintage and not self.vintages and "source" not in self.model_fields_set:
            raise InputError(
                "a `vintage` needs its `source`", "Add `source: fred-md`, `source: fred-qd` or `vintages`."
            )
        return self

    @property
    def path(self) -> str:
        """What is read first: the vintages, or else the source."""
        return self.vintages or self.source

    @property
    def scored_release(self) -> int | None:
        """Which release of an outcome is the actual, counted from 1. None stands for the latest."""
        if self.actuals == LATEST:
            return None
        return 1 if self.actuals == FIRST_RELEASE else self.actuals

    @property
    def files(self) -> list["Data | Joined"]:
        """The settings of each source, starting with the main one."""
        return [self, *self.join]

    @property
    def cleaning(self) -> Cleaning:
        """The keys on gaps and outliers alone."""
        return Cleaning(**{name: getattr(self, name) for name in Cleaning.model_fields})


class Windows(Settings):
    """The `window` section: the test period, the rows that each fit uses, and how often models are refitted."""

    scheme: Literal["expanding", "rolling"] = "expanding"
    size: Count | None = None  # of a rolling window, in periods
    test_start: Date | None = None  # the first date that is forecast
    test_end: Date | None = None
    first_origin: Date | None = None  # in place of `test_start`
    last_origin: Date | None = None  # in place of `test_end`
    refit_every: Count = 1  # periods
    retune_every: Count = 24  # periods
    exclude: ExcludedRanges = Field(AUTO, validate_default=True)
    excluded_lags: Literal["keep", "fill"] = "fill"

    @property
    def excludes_pandemic(self) -> bool:
        return AUTO in self.exclude

    @property
    def excluded_ranges(self) -> DateRanges:
        """The ranges that the spec lists."""
        return self.exclude[1:] if self.excludes_pandemic else self.exclude

    @model_validator(mode="after")
    def _consistent(self) -> "Windows":
        is_rolling = self.scheme == "rolling"
        has_size = self.size is not None
        if is_rolling != has_size:
            cause = "`scheme: rolling` and `size`, its number of periods, go together"
            raise InputError(cause, "Set both or neither.")
        has_two_starts = self.test_start and self.first_origin
        has_two_ends = self.test_end and self.last_origin
        if has_two_starts or has_two_ends:
            raise InputError("give each end of the test period once: as a target date or as an origin.")
        return self


class Evaluation(Scoring):
    """The `evaluation` section: the scoring, the benchmark, and named parts of the test period."""

    benchmark: str | None = None  # unset, AR if the spec has it, else the first model
    periods: dict[str, DateRanges] = {}
