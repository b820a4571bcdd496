"""The `data`, `window` and `evaluation` sections of a spec."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, model_validator

from macroml.data.dates import checked, period
from macroml.data.reading.layout import Layout
from macroml.data.sources import EMBEDDED
from macroml.data.vintages import vintage_name
from macroml.features.cleaning import Cleaning
from macroml.features.target import Code
from macroml.settings import Count, DateText, OneOrMany, Settings, shorthand
from macroml.spec.scoring import Scoring

DEFAULT, AUTO = "default", "auto"  # among the delays


def _spans(given: Any) -> Any:
    """Ranges from one date, `[first, last]`, or a list of these."""
    if not isinstance(given, list | tuple):
        return [(given, given)]
    if len(given) == 2 and not any(isinstance(item, list | tuple) for item in given):
        return [given]
    return [item if isinstance(item, list | tuple) else (item, item) for item in given]


def _in_order(span: tuple[str, str]) -> tuple[str, str]:
    if period(span[0], "M") > period(span[1], "M", end=True):
        raise ValueError(f"the range {span[0]} to {span[1]} ends before it starts. Swap its dates.")
    return span


Date = Annotated[DateText, AfterValidator(checked)]
Spans = Annotated[tuple[Annotated[tuple[Date, Date], AfterValidator(_in_order)], ...], BeforeValidator(_spans)]


def _delays(given: Any) -> Any:
    """Months by series, from a mapping, or from one value for all."""
    delays = dict(given) if isinstance(given, Mapping) else {DEFAULT: given}
    for name, months in delays.items():
        if months != AUTO and not (isinstance(months, int) and not isinstance(months, bool) and 0 <= months <= 120):
            what = "a delay cannot be negative" if isinstance(months, int) and months < 0 else "that is no delay"
            raise ValueError(
                f"{name} has {months}, but {what}. Give the months to publication, from 0 to 120, or `auto`."
            )
    return {str(name): months for name, months in delays.items()}


def _as_text(given: Any) -> Any:
    return str(given) if isinstance(given, Path) else given


Vintage = Annotated[str, AfterValidator(vintage_name)]
Source = Annotated[str, BeforeValidator(_as_text)]


class Joined(Layout):
    source: Source
    vintage: Vintage | None = None
    prefix: str = ""  # for the names of its series


class Data(Cleaning, Layout):
    source: Source = EMBEDDED
    join: Annotated[tuple[Annotated[Joined, shorthand("source"), BeforeValidator(_as_text)], ...], OneOrMany] = ()
    groups: dict[str, Annotated[tuple[str, ...], OneOrMany]] = {}
    delays: Annotated[dict[str, int | str], BeforeValidator(_delays)] | None = None
    vintage: Vintage | None = None
    vintages: str | None = None  # a folder or zip archive, for a real-time backtest
    actuals: Literal["first_release", "latest"] = "first_release"
    start: Date | None = None
    end: Date | None = None
    codes: dict[str, Code] = {}

    @model_validator(mode="after")
    def _vintage_has_a_source(self) -> "Data":
        if self.vintage and "source" not in self.model_fields_set:
            raise ValueError("a `vintage` needs its `source`. Add `source: fred-md` or `source: fred-qd`.")
        return self

    @property
    def files(self) -> list["Data | Joined"]:
        return [self, *self.join]

    @property
    def cleaning(self) -> Cleaning:
        return Cleaning(**{name: getattr(self, name) for name in Cleaning.model_fields})


class Windows(Settings):
    scheme: Literal["expanding", "rolling"] = "expanding"
    size: Count | None = None
    test_start: Date | None = None
    test_end: Date | None = None
    first_origin: Date | None = None
    last_origin: Date | None = None
    refit_every: Count = 1
    retune_every: Count = 24
    exclude: Spans = ()
    excluded_lags: Literal["keep", "fill"] = "keep"

    @model_validator(mode="after")
    def _consistent(self) -> "Windows":
        if (self.scheme == "rolling") != (self.size is not None):
            raise ValueError("`scheme: rolling` and `size`, its number of periods, go together. Set both or neither.")
        if (self.test_start and self.first_origin) or (self.test_end and self.last_origin):
            raise ValueError("give each end of the test period once: as a target date or as an origin.")
        return self


class Evaluation(Scoring):
    benchmark: str | None = None  # unset, AR if the spec has it, else the first model
    periods: dict[str, Spans] = {}
