"""The base of every section of a spec, and the value types that the sections share."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import InitErrorDetails, PydanticCustomError

from macroml.errors import unknown


class Settings(BaseModel):
    """A frozen group of settings that refuses a key it does not know."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if given is None:
            return {}
        if isinstance(given, Mapping):
            for key in given:
                if key not in cls.spec_keys():
                    context = {"key": key, "text": unknown("key", key, cls.spec_keys())}
                    raise PydanticCustomError("unknown_key", "{text}", context)
        return given

    @classmethod
    def spec_keys(cls) -> list[str]:
        return [field.alias or name for name, field in cls.model_fields.items()]

    def replace(self, **changes: Any) -> Any:
        """A copy with some settings changed."""
        return self.model_copy(update=changes)


def _no_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("write a number here, not true or false.")
    return value


def _listed(value: Any) -> Any:
    return value if value is None or isinstance(value, list | tuple) else [value]


Number = BeforeValidator(_no_boolean)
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
        kind = PydanticCustomError(kind, "{text}", first["ctx"])
    detail = InitErrorDetails(type=kind, loc=(key, *first["loc"]), input=first["input"], ctx=first.get("ctx", {}))
    return ValidationError.from_exception_data(error.title, [detail])
