"""The base of every section of a spec, and the value types that the sections share."""

import datetime
import re
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import InitErrorDetails, PydanticCustomError

from macroml.errors import InputError, as_input_error, unknown


def refuse_unknown(given: Mapping[str, Any], keys: list[str]) -> None:
    """The error carries the key, so that the message can give that key's own line."""
    for key in given:
        if key not in keys:
            raise PydanticCustomError("unknown_key", "{error}", {"key": key, "error": unknown("key", key, keys)})


Added = object()
"""Marks a setting that result format 1 did not have. At its default, it stays out of a cell's key."""


class Settings(BaseModel):
    """A frozen group of settings that refuses a key it does not know."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if given is None:
            return {}
        if isinstance(given, Mapping):
            refuse_unknown(given, cls.spec_keys())
        return given

    @classmethod
    def spec_keys(cls) -> list[str]:
        return [field.alias or name for name, field in cls.model_fields.items()]

    def identity(self) -> dict[str, Any]:
        """The settings as a cell's key hashes them."""
        fields = type(self).model_fields.items()
        unused = {name for name, field in fields if Added in field.metadata and getattr(self, name) == field.default}
        return self.model_dump(mode="json", exclude=unused)

    def replace(self, **changes: Any) -> Any:
        """A copy with some settings changed."""
        return self.model_copy(update=changes)


def _no_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("write a number here, not true or false.")
    return value


def _listed(value: Any) -> Any:
    return value if value is None or isinstance(value, list | tuple) else [value]


def _date_as_text(value: Any) -> Any:
    """A date, a Timestamp or a Period is written as the spec would have it. A fiscal period is its last month."""
    if isinstance(value, datetime.date):
        return f"{value:%Y-%m-%d}"
    if hasattr(value, "freqstr") and hasattr(value, "end_time"):
        is_calendar = value.freqstr in ("M", "Q-DEC", "Y-DEC")
        return str(value) if is_calendar else f"{value.end_time:%Y-%m}"
    if isinstance(value, np.datetime64):
        return str(value.astype("datetime64[D]"))
    return value


def shorthand(key: str) -> BeforeValidator:
    """Lets a bare word stand for a mapping that has it under `key`."""
    return BeforeValidator(lambda given: {key: given} if isinstance(given, str) else given)


Number = BeforeValidator(_no_boolean)
DateText = Annotated[str, BeforeValidator(_date_as_text)]
OneOrMany = BeforeValidator(_listed)
Whole = Annotated[int, Field(ge=0, le=1_000_000), Number]
Count = Annotated[int, Field(ge=1, le=1_000_000), Number]
Lags = Annotated[int, Field(ge=1, le=1000), Number]
Positive = Annotated[float, Field(gt=0), Number]
Share = Annotated[float, Field(gt=0, le=1), Number]
Fraction = Annotated[float, Field(gt=0, lt=1), Number]


def relocated(error: ValidationError, key: str | int) -> ValidationError:
    """The first fault of `error`, moved under `key`."""
    first = error.errors()[0]
    kind: Any = first["type"]
    if kind == "unknown_key":
        kind = PydanticCustomError(kind, "{error}", first["ctx"])
    detail = InitErrorDetails(type=kind, loc=(key, *first["loc"]), input=first["input"], ctx=first.get("ctx", {}))
    return ValidationError.from_exception_data(error.title, [detail])


def first_fault(error: ValidationError) -> tuple[tuple[str | int, ...], InputError]:
    """Where the first fault is, and what it is in a user's words."""
    first = error.errors()[0]
    location = tuple(first["loc"])
    kind = first["type"]
    context = first.get("ctx", {})
    given = f"'{str(first['input'])[:60]}'"
    if kind == "unknown_key":
        return (*location, context["key"]), context["error"]
    if kind == "value_error":
        return location, as_input_error(context["error"])
    if kind == "literal_error":
        return location, unknown("value", first["input"], re.findall(r"'([^']*)'", context["expected"]))
    if first["input"] is None:
        return location, InputError("it has no value", "Give it one, or remove it.")
    if kind == "missing":
        return location, InputError("this is required", "Add it.")
    if kind in ("model_type", "dict_type"):
        return location, InputError(f"{given} should be a mapping of keys and values", "Check the indentation.")
    if kind == "too_short":
        return location, InputError("the list is empty", "Give at least one value.")
    reason = first["msg"].replace("Input", "it").replace("a valid", "a")
    return location, InputError(f"{given} is not valid: {reason}.")
