"""The base of every section of a spec, the value types that the sections share, and their faults in a user's words."""

import datetime
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, NamedTuple, TypeAlias

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, ValidationInfo, model_validator
from pydantic_core import ErrorDetails, InitErrorDetails, PydanticCustomError

from macroml.errors import InputError, as_input_error, unknown

Location: TypeAlias = tuple[str | int, ...]  # the keys and list positions that lead to a value, from the top of a spec

_UNKNOWN_KEY = "unknown_key"  # our own kind of validation error, beside pydantic's
_LONGEST_VALUE = 60  # characters of a bad value that a message repeats
_LARGEST_COUNT = 1_000_000
_MOST_LAGS = 1000
_CALENDAR_FREQS = ("M", "Q-DEC", "Y-DEC")  # as pandas names them


def refuse_unknown(given: Mapping[str, Any], keys: list[str]) -> None:
    """Fail validation at the first key of `given` that is not among `keys`.

    The error carries the key, so that the message can give that key's own line.
    """
    for key in given:
        if key not in keys:
            context = {"key": key, "error": unknown("key", key, keys)}
            raise PydanticCustomError(_UNKNOWN_KEY, "{error}", context)


class Settings(BaseModel):
    """A frozen group of settings that refuses a key it does not know."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if given is None:  # a section that is named and left empty
            return {}
        if isinstance(given, Mapping):
            refuse_unknown(given, cls.spec_keys())
        return given

    @classmethod
    def spec_keys(cls) -> list[str]:
        """The keys that a spec may write in this section."""
        return [field.alias or name for name, field in cls.model_fields.items()]

    def identity(self) -> dict[str, Any]:
        """The settings as a cell's key hashes them."""
        return self.model_dump(mode="json")

    def replace(self, **changes: Any) -> Any:
        """A copy with some settings changed. The changes are not validated."""
        return self.model_copy(update=changes)


def _no_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise InputError("write a number here, not true or false.")
    return value


def _listed(value: Any) -> Any:
    if value is None or isinstance(value, list | tuple):
        return value
    return [value]


def _date_as_text(value: Any) -> Any:
    """A date, a Timestamp or a Period as a spec would write it. A fiscal period becomes its last month."""
    if isinstance(value, datetime.date):
        return f"{value:%Y-%m-%d}"
    is_period = hasattr(value, "freqstr") and hasattr(value, "end_time")  # without importing pandas
    if is_period:
        return str(value) if value.freqstr in _CALENDAR_FREQS else f"{value.end_time:%Y-%m}"
    if isinstance(value, np.datetime64):
        return str(value.astype("datetime64[D]"))
    return value


def spec_folder(info: ValidationInfo) -> Path:
    """Where the paths start in the spec that is being validated."""
    return info.context["folder"] if info.context else Path()


def from_spec_folder(given: str | Path, info: ValidationInfo) -> str:
    """The path from the working folder of a file that the spec names."""
    return str(spec_folder(info) / Path(given).expanduser())


def shorthand(key: str) -> BeforeValidator:
    """A validator that lets a bare word stand for a mapping that has it under `key`."""

    def spelt_out(given: Any) -> Any:
        return {key: given} if isinstance(given, str) else given

    return BeforeValidator(spelt_out)


Number = BeforeValidator(_no_boolean)  # pydantic would take true for 1
OneOrMany = BeforeValidator(_listed)  # a single value stands for a list of one
DateText = Annotated[str, BeforeValidator(_date_as_text)]
Whole = Annotated[int, Field(ge=0, le=_LARGEST_COUNT), Number]
Count = Annotated[int, Field(ge=1, le=_LARGEST_COUNT), Number]
Lags = Annotated[int, Field(ge=1, le=_MOST_LAGS), Number]
Positive = Annotated[float, Field(gt=0), Number]
Share = Annotated[float, Field(gt=0, le=1), Number]
Fraction = Annotated[float, Field(gt=0, lt=1), Number]


class Fault(NamedTuple):
    """Something that is wrong in a spec, and where it is."""

    location: Location
    error: InputError


def relocated(error: ValidationError, key: str | int) -> ValidationError:
    """The first fault of `error`, moved under `key`."""
    first = error.errors()[0]
    kind: Any = first["type"]
    if kind == _UNKNOWN_KEY:
        kind = PydanticCustomError(kind, "{error}", first["ctx"])
    location = (key, *first["loc"])
    detail = InitErrorDetails(type=kind, loc=location, input=first["input"], ctx=first.get("ctx", {}))
    return ValidationError.from_exception_data(error.title, [detail])


def _in_plain_words(detail: ErrorDetails) -> InputError:
    """One of pydantic's faults as a cause and a cure."""
    kind = detail["type"]
    context = detail.get("ctx", {})
    value = detail["input"]
    shown = str(value)[:_LONGEST_VALUE]
    if kind in (_UNKNOWN_KEY, "value_error"):  # raised by a validator of ours
        return as_input_error(context["error"])
    if kind == "literal_error":
        choices = re.findall(r"'([^']*)'", context["expected"])  # pydantic lists them only as text
        return unknown("value", value, choices)
    if value is None:
        return InputError("it has no value", "Give it one, or remove it.")
    if kind == "missing":
        return InputError("this is required", "Add it.")
    if kind in ("model_type", "dict_type"):
        return InputError(f"'{shown}' should be a mapping of keys and values", "Check the indentation.")
    if kind == "too_short":
        return InputError("the list is empty", "Give at least one value.")
    reason = detail["msg"].replace("Input", "it").replace("a valid", "a")
    return InputError(f"'{shown}' is not valid: {reason}.")


def first_fault(error: ValidationError) -> Fault:
    """Where the first fault is, and what it is in a user's words."""
    first = error.errors()[0]
    location = tuple(first["loc"])
    if first["type"] == _UNKNOWN_KEY:
        location = (*location, first["ctx"]["key"])
    return Fault(location, _in_plain_words(first))
