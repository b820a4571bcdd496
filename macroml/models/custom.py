"""A user's own model: an importable class, or a class in a local file. Either runs the user's code."""

import importlib
import inspect
import sys
import types
from functools import cache
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, JsonValue, PlainValidator, model_validator

from macroml.errors import unknown
from macroml.files import digest
from macroml.models.fitting.regressor import Point, Regressor
from macroml.models.fitting.search import Range, Space
from macroml.settings import Settings


@cache
def _load(module_name: str, name: str, source: str | None) -> Any:
    if source is None:
        module = importlib.import_module(module_name)
    else:
        module = types.ModuleType(f"macroml_user_{digest(source)}")
        sys.modules[module.__name__] = module
        exec(compile(source, module_name, "exec"), module.__dict__)
    if not hasattr(module, name):
        raise ValueError(unknown("class", name, [key for key, item in vars(module).items() if inspect.isclass(item)]))
    return getattr(module, name)


class Origin(Settings):
    """Where a class is. A local file travels as its text, so workers need no shared disk and an edit is noticed."""

    module: str
    name: str
    source: str | None = None

    @classmethod
    def of(cls, text: str, folder: Path) -> "Origin":
        """From `package.module.Class` or `file.py:Class`."""
        file, _, name = text.rpartition(":")
        if not file.endswith(".py"):
            if text.endswith(".py"):
                raise ValueError(f"name the class too, as in {text}:MyModel.")
            module, _, name = text.replace(":", ".").rpartition(".")
            return cls(module=module, name=name)
        try:
            return cls(module=Path(file).name, name=name, source=(folder / file).read_text(encoding="utf-8-sig"))
        except (OSError, UnicodeError) as error:
            raise ValueError(f"cannot read {folder / file} ({error}). Its path is relative to the spec.") from None

    def load(self) -> Any:
        return _load(self.module, self.name, self.source)


def _axis(given: Any) -> Range | list[Any]:
    if isinstance(given, dict):
        return Range.model_validate(given)
    if not isinstance(given, list) or not given:
        raise ValueError("give a list of values, or a range such as {low: 0.1, high: 10, log: true}.")
    return given


class Custom(Regressor):
    foreign = True

    origin: Origin
    params: dict[str, JsonValue] = {}
    tuned: dict[str, Annotated[Any, PlainValidator(_axis)]] = Field({}, alias="tune")

    @model_validator(mode="after")
    def _can_be_made(self) -> "Custom":
        first = {name: axis.low if isinstance(axis, Range) else axis[0] for name, axis in self.tuned.items()}
        try:
            if not all(callable(getattr(self.origin.load(), method, None)) for method in ("fit", "predict")):
                raise TypeError("it needs the methods fit(X, y) and predict(X)")
            self.estimator(first, 0)
        except Exception as error:  # the user's code can raise anything
            raise ValueError(
                f"cannot make {self.origin.name} from {self.origin.module}: {str(error).rstrip('.')}. "
                "Check its name, `params` and `tune`, and that its package is installed."
            ) from None
        return self

    def space(self) -> Space:
        return self.tuned

    def estimator(self, point: Point, seed: int) -> Any:
        make = self.origin.load()
        seeded = {"random_state": seed} if "random_state" in inspect.signature(make).parameters else {}
        return make(**{**seeded, **self.params, **point})
