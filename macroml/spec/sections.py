"""The `data`, `window` and `evaluation` sections of a spec."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, model_validator

from macroml.data.dates import period
from macroml.data.reading.layout import Layout
from macroml.data.sources import EMBEDDED
from macroml.data.vintages import vintage_name
from macroml.features.cleaning import Cleaning
from macroml.features.target import Code
from macroml.settings import Count, Settings
from macroml.spec.scoring import Scoring


def _date(text: str) -> str:
    period(text, "M")
    return text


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


Date = Annotated[str, AfterValidator(_date)]
Spans = Annotated[tuple[Annotated[tuple[Date, Date], AfterValidator(_in_order)], ...], BeforeValidator(_spans)]


class Data(Cleaning, Layout):
    source: str = EMBEDDED
    vintage: Annotated[str, AfterValidator(vintage_name)] | None = None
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
