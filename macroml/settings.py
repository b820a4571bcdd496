"""The base of every section of a spec, and the value types that the sections share."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator
from pydantic_core import PydanticCustomError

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
                if key not in cls.model_fields:
                    context = {"key": key, "text": unknown("key", key, cls.model_fields)}
                    raise PydanticCustomError("unknown_key", "{text}", context)
        return given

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
