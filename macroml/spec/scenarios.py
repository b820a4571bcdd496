"""The `scenarios` of a spec. Each is a path for some series, or the name of a file of such paths."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, PlainValidator, TypeAdapter, ValidationInfo, model_validator

from macroml.data.dates import checked
from macroml.errors import InputError
from macroml.settings import Number, Positive, Settings, from_spec_folder

_EXAMPLES = "{times: 1.3}, {plus: 1}, values by date such as {2026-03: 3.6}, or a list such as [3.6, null, 3.25]"
_FROM_FILE = "To read the values, give the whole scenario a file with dates down, as in `market: futures.csv`."

Value = Annotated[float, Number]


class SeriesPath(Settings):
    """What a scenario assumes of one series. Just one of the four is set."""

    times: Positive | None = None  # the model's own path, at every step
    plus: Value | None = None  # likewise
    values: tuple[Value | None, ...] = ()  # from the first unpublished period on; None leaves a period free
    by_date: dict[Annotated[str, AfterValidator(checked)], Value | None] = {}

    @model_validator(mode="after")
    def _says_one_thing(self) -> "SeriesPath":
        has_values = any(value is not None for value in self.values)
        has_dates = any(value is not None for value in self.by_date.values())
        if (self.times is not None) + (self.plus is not None) + has_values + has_dates != 1:
            raise InputError("a series needs one path", f"Write {_EXAMPLES}.")
        return self


def _spelt_out(given: Any) -> Any:
    if isinstance(given, list | tuple):
        return {"values": given}
    if not isinstance(given, dict):
        raise InputError(f"'{given}' is not a path", f"Write {_EXAMPLES}. {_FROM_FILE}")
    if any(str(key)[:1].isdigit() for key in given):
        return {"by_date": {str(date): value for date, value in given.items()}}
    return given


_PATHS = TypeAdapter(dict[str, Annotated[SeriesPath, BeforeValidator(_spelt_out)]])


def _paths_or_file(given: Any, info: ValidationInfo) -> dict[str, SeriesPath] | str:
    if isinstance(given, str | Path):
        return from_spec_folder(given, info)
    if not isinstance(given, dict) or not given:
        raise InputError("it assumes nothing", "Give a series its path, as in {OIL: {times: 1.3}}, or name a file.")
    return _PATHS.validate_python({str(series): path for series, path in given.items()})


Scenario = Annotated[Any, PlainValidator(_paths_or_file)]  # paths by series, or the path of a file
