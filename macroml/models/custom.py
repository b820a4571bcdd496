"""A user's own model: an importable class, a class in a local file, or from Python a live class or estimator."""

import inspect
import sys
from contextlib import redirect_stdout
from typing import Annotated, Any

from pydantic import Field, JsonValue, PlainValidator, PrivateAttr, model_validator

from macroml.errors import InputError
from macroml.models.fitting.regressor import Regressor
from macroml.models.fitting.search import Point, Range, Space
from macroml.models.user_code.class_source import ClassSource
from macroml.models.user_code.dependencies import Dependencies
from macroml.models.user_code.fingerprint import fingerprint
from macroml.models.user_code.shipping import Parcel


def _as_axis(given: Any) -> Range | list[Any]:
    """The values to try for one parameter, from what the spec has under `tune`."""
    if isinstance(given, dict):
        return Range.model_validate(given)
    if not isinstance(given, list) or not given:
        raise InputError("give a list of values, or a range such as {low: 0.1, high: 10, log: true}.")
    return given


def _as_clause(error: Exception) -> str:
    """The message of an error in a user's code, without its full stop."""
    return str(error).rstrip(".")


def _constructed(kind: Any, parameters: dict[str, Any], seed: int) -> Any:
    """A new instance of a class, with the seed if it takes a `random_state` and the parameters set none."""
    if "random_state" in inspect.signature(kind).parameters:
        parameters = {"random_state": seed} | parameters
    return kind(**parameters)


def _cloned(estimator: Any, parameters: dict[str, Any], seed: int) -> Any:
    """A fresh copy with these parameters, and with the seed wherever it, or a step of its pipeline, has none."""
    from sklearn.base import clone

    copy = clone(estimator, safe=False)
    if not hasattr(copy, "set_params"):
        vars(copy).update(parameters)
        return copy
    seeds = {}
    for name, value in copy.get_params().items():
        if name.endswith("random_state") and value is None:
            seeds[name] = seed
    copy.set_params(**(seeds | parameters))
    return copy


class Custom(Regressor):
    """Whatever a user's class with `fit(X, y)` and `predict(X)` forecasts, fitted anew for each response."""

    foreign = True

    origin: ClassSource  # where the class is
    live: Any = Field(None, exclude=True)  # the class or estimator itself, if it was passed in from Python
    params: dict[str, JsonValue] = {}  # its fixed arguments
    tuned: dict[str, Annotated[Any, PlainValidator(_as_axis)]] = Field({}, alias="tune")  # the arguments to search

    _dependencies: Dependencies = PrivateAttr(default_factory=Dependencies)
    _listed_name: str = PrivateAttr("")

    @model_validator(mode="after")
    def _check_and_find_dependencies(self) -> "Custom":
        self._check_can_be_made()
        if self.live is None:
            self._dependencies = self.origin.dependencies()
        else:
            self._check_can_be_sent()
            self._dependencies = fingerprint(self.live).dependencies
        return self

    def _check_can_be_made(self) -> None:
        """Make one estimator, at the first value of each axis, so that a mistake shows before any run."""
        first_point = {name: axis.low if isinstance(axis, Range) else axis[0] for name, axis in self.tuned.items()}
        try:
            template = self._template()
            for method in ("fit", "predict"):
                if not callable(getattr(template, method, None)):
                    raise TypeError("it needs the methods fit(X, y) and predict(X)")
            with redirect_stdout(sys.stderr):  # standard output is for results
                self.estimator(first_point, seed=0)
        except Exception as error:  # the user's code can raise anything
            raise InputError(
                f"cannot make {self.origin.name} from {self.origin.module}: {_as_clause(error)}",
                "Check its name, `params` and `tune`, and that its package is installed.",
            ) from None

    def _check_can_be_sent(self) -> None:
        try:
            Parcel(self.live)
        except Exception as error:  # an object's own __reduce__ can raise anything
            raise InputError(
                f"{self.origin.name} cannot be sent to the workers: {_as_clause(error)}",
                "Make that object inside `fit`, or move the code to a module and import it.",
            ) from None

    def __getstate__(self) -> dict[Any, Any]:
        """The state to pickle, with the live estimator packed so that it reaches a worker that cannot import it."""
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

    def _template(self) -> Any:
        """The class, or the live estimator, from which every estimator is made."""
        return self.origin.load() if self.live is None else self.live

    def space(self) -> Space:
        return self.tuned

    def estimator(self, point: Point, seed: int) -> Any:
        template = self._template()
        parameters = self.params | point
        if self.live is not None and not inspect.isclass(template):
            return _cloned(template, parameters, seed)
        return _constructed(template, parameters, seed)
