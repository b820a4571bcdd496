"""A user's own model: an importable class, a class in a local file, or from Python a live class or estimator."""

import importlib
import inspect
import sys
import types
from contextlib import redirect_stdout
from functools import cache
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, JsonValue, PlainValidator, PrivateAttr, model_validator

from macroml.errors import unknown
from macroml.files import digest
from macroml.models.fitting.fingerprint import fingerprint
from macroml.models.fitting.regressor import Point, Regressor
from macroml.models.fitting.search import Range, Space
from macroml.models.fitting.shipping import Parcel
from macroml.models.fitting.user_code import Dependencies
from macroml.settings import Settings


@cache
def _load(module_name: str, name: str, source: str | None) -> Any:
    with redirect_stdout(sys.stderr):
        if source is None:
            module = importlib.import_module(module_name)
        else:
            module = types.ModuleType(f"macroml_user_{digest(source)}")
            sys.modules[module.__name__] = module
            exec(compile(source, module_name, "exec"), module.__dict__)
    if not hasattr(module, name):
        raise unknown("class", name, [key for key, item in vars(module).items() if inspect.isclass(item)])
    return getattr(module, name)


class ClassSource(Settings):
    """Where a class is. A local file travels as its text, so workers need no shared disk and an edit is noticed."""

    module: str
    name: str
    source: str | None = None

    @classmethod
    def of(cls, text: str, folder: Path) -> "ClassSource":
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

    @classmethod
    def of_live(cls, estimator: Any) -> "ClassSource":
        kind = estimator if inspect.isclass(estimator) else type(estimator)
        return cls(module=kind.__module__, name=kind.__name__, source=fingerprint(estimator).digest)

    def load(self) -> Any:
        return _load(self.module, self.name, self.source)

    def dependencies(self) -> Dependencies:
        """What the class's module or file leads to. Ask after `load`, since a file may add to Python's path."""
        found = Dependencies()
        if self.source is None:
            found.add_module(self.module)
        else:
            found.add_source(self.source, self.module)
        return found


def _axis(given: Any) -> Range | list[Any]:
    if isinstance(given, dict):
        return Range.model_validate(given)
    if not isinstance(given, list) or not given:
        raise ValueError("give a list of values, or a range such as {low: 0.1, high: 10, log: true}.")
    return given


def _cloned(estimator: Any, changes: dict[str, Any], seed: int) -> Any:
    """A fresh copy, with a seed wherever it, or a step of its pipeline, has none."""
    from sklearn.base import clone

    copy = clone(estimator, safe=False)
    if not hasattr(copy, "set_params"):
        vars(copy).update(changes)
        return copy
    unseeded = {
        name: seed for name, value in copy.get_params().items() if name.endswith("random_state") and value is None
    }
    copy.set_params(**unseeded | changes)
    return copy


class Custom(Regressor):
    foreign = True

    origin: ClassSource
    live: Any = Field(None, exclude=True)  # `origin` then has its fingerprint for a source
    params: dict[str, JsonValue] = {}
    tuned: dict[str, Annotated[Any, PlainValidator(_axis)]] = Field({}, alias="tune")

    _dependencies: Dependencies = PrivateAttr(default_factory=Dependencies)
    _listed_name: str = PrivateAttr("")

    @model_validator(mode="after")
    def _can_be_made(self) -> "Custom":
        first = {name: axis.low if isinstance(axis, Range) else axis[0] for name, axis in self.tuned.items()}
        try:
            if not all(callable(getattr(self._made(), method, None)) for method in ("fit", "predict")):
                raise TypeError("it needs the methods fit(X, y) and predict(X)")
            with redirect_stdout(sys.stderr):
                self.estimator(first, 0)
        except Exception as error:  # the user's code can raise anything
            raise ValueError(
                f"cannot make {self.origin.name} from {self.origin.module}: {str(error).rstrip('.')}. "
                "Check its name, `params` and `tune`, and that its package is installed."
            ) from None
        if self.live is None:
            self._dependencies = self.origin.dependencies()
        else:
            self._check_can_be_sent()
            self._dependencies = fingerprint(self.live).dependencies
        return self

    def _check_can_be_sent(self) -> None:
        try:
            Parcel(self.live)
        except Exception as error:  # an object's own __reduce__ can raise anything
            raise ValueError(
                f"{self.origin.name} cannot be sent to the workers: {str(error).rstrip('.')}. "
                "Make that object inside `fit`, or move the code to a module and import it."
            ) from None

    def __getstate__(self) -> dict[Any, Any]:
        state = super().__getstate__()
        fields = state["__dict__"] | {"live": Parcel(self.live)}
        return state | {"__dict__": fields}

    def listed_as(self, name: str) -> "Custom":
        named = self.model_copy()
        named._listed_name = name
        return named

    @property
    def why_not_reusable(self) -> str | None:
        return min(self._dependencies.doubts, default=None)

    def identity(self) -> dict[str, Any]:
        """The settings, and the hashes of the user's modules that the model leads to.

        Two models that cannot be hashed with certainty may differ unseen, so their names keep them apart.
        """
        identity = super().identity()
        if self._dependencies.modules:
            identity["modules"] = self._dependencies.modules
        if self.why_not_reusable:
            identity["name"] = self._listed_name
        return identity

    def _made(self) -> Any:
        return self.origin.load() if self.live is None else self.live

    def space(self) -> Space:
        return self.tuned

    def estimator(self, point: Point, seed: int) -> Any:
        if not inspect.isclass(make := self._made()) and self.live is not None:
            return _cloned(make, {**self.params, **point}, seed)
        seeded = {"random_state": seed} if "random_state" in inspect.signature(make).parameters else {}
        return make(**{**seeded, **self.params, **point})
