"""A user's own model: an importable class, a class in a local file, or from Python a live class or estimator."""

import inspect
import sys
from contextlib import redirect_stdout
from copy import deepcopy
from typing import Annotated, Any

import numpy as np
from pydantic import Field, JsonValue, PlainSerializer, PlainValidator, PrivateAttr, computed_field, model_validator
from pydantic_core import to_jsonable_python

from macroml.errors import InputError
from macroml.models.base.tuning import Point, Range, Space
from macroml.models.estimators.regressor import Regressor
from macroml.models.estimators.user_code import ClassSource, Fingerprint, Parcel, fingerprint
from macroml.settings import DateText


def _as_axis(given: Any) -> Range | list[Any]:
    """The values to try for one parameter, from what the spec has under `tune`."""
    if isinstance(given, dict):
        return Range.model_validate(given)
    if not isinstance(given, list | tuple | range | np.ndarray) or not len(given):
        raise InputError("give a list of values, or a range such as {low: 0.1, high: 10, log: true}.")
    return [value.item() if isinstance(value, np.generic) else value for value in given]


def _as_recorded(axis: Range | list[Any]) -> Any:
    """An axis as the manifest has it. A value that JSON cannot hold, such as an estimator, stands as its name."""

    def name(value: Any) -> str:
        return getattr(value, "__name__", type(value).__name__)

    return to_jsonable_python(axis, fallback=name)


_Axis = Annotated[Any, PlainValidator(_as_axis), PlainSerializer(_as_recorded)]


def _as_clause(error: Exception) -> str:
    """The message of an error in a user's code, without its full stop."""
    return str(error).rstrip(".")


def _constructed(kind: Any, parameters: dict[str, Any], seed: int) -> Any:
    """A new instance of a class, with the seed if it takes a `random_state` and the parameters set none."""
    if "random_state" in inspect.signature(kind).parameters:
        parameters = {"random_state": seed} | parameters
    return kind(**parameters)


def _unfitted(estimator: Any) -> Any:
    """A copy of a live estimator that shares nothing with it. A class is returned as it is."""
    from sklearn.base import clone

    if inspect.isclass(estimator):
        return estimator
    return deepcopy(clone(estimator, safe=False))  # a frozen estimator is its own clone


def _cloned(estimator: Any, parameters: dict[str, Any]) -> Any:
    """A fresh copy with these parameters."""
    copy = _unfitted(estimator)
    if hasattr(copy, "set_params"):
        copy.set_params(**parameters)
    else:
        vars(copy).update(parameters)
    return copy


def _fill_in_seeds(estimator: Any, seed: int) -> None:
    """Set each `random_state` that is None: the estimator's, and those of the estimators and splitters inside it."""
    waiting = [estimator]
    seen = set()
    while waiting:
        part = waiting.pop()
        if id(part) in seen or inspect.isclass(part):
            continue
        seen.add(id(part))
        if isinstance(part, list | tuple):
            waiting.extend(part)
        elif isinstance(part, dict):
            waiting.extend(part.values())
        elif hasattr(part, "fit") or hasattr(part, "get_n_splits"):
            attributes = getattr(part, "__dict__", {})
            for name, value in attributes.items():
                if name.endswith("random_state") and value is None:
                    attributes[name] = seed
            waiting.extend(attributes.values())


class Custom(Regressor):
    """Whatever a user's class with `fit(X, y)` and `predict(X)` forecasts, fitted anew for each response."""

    foreign = True

    origin: ClassSource  # where the class is
    live: Any = Field(None, exclude=True)  # the class or estimator itself, if it was passed in from Python
    params: dict[str, JsonValue] = {}  # its fixed arguments
    tuned: dict[str, _Axis] = Field({}, alias="tune")  # the arguments to search
    vouched: DateText | None = Field(None, alias="version")  # the user's word that their code is unchanged

    _fingerprint: Fingerprint = PrivateAttr()
    _listed_name: str = PrivateAttr("")

    @model_validator(mode="after")
    def _check_and_take_fingerprint(self) -> "Custom":
        self._check_can_be_made()
        try:
            Parcel([self.live, self.tuned])
            self._fingerprint = fingerprint(self._ingredients())
        except Exception as error:  # an object's own __reduce__ can raise anything
            raise InputError(
                f"{self.origin.name} cannot be sent to the workers: {_as_clause(error)}",
                "Make that object inside `fit`, or move the code to a module and import it.",
            ) from None
        return self

    def _ingredients(self) -> list[Any]:
        """All that the estimators are made from. An earlier fit of a live estimator is no part of it."""
        template = self.origin.load() if self.live is None else _unfitted(self.live)
        lists = [axis for axis in self.tuned.values() if not isinstance(axis, Range)]
        return [template, self.params, lists]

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

    def __getstate__(self) -> dict[Any, Any]:
        """The state to pickle, with live estimators packed so that they reach a worker that cannot import them."""
        state = super().__getstate__()
        fields = state["__dict__"] | {"live": Parcel(self.live), "tuned": Parcel(self.tuned)}
        return state | {"__dict__": fields}

    def listed_as(self, name: str) -> "Custom":
        named = self.model_copy()
        named._listed_name = name
        return named

    @computed_field  # type: ignore[prop-decorator]
    @property
    def estimator_hash(self) -> str:
        """It is among the settings, so that a cell's key and a round's record both tell when a parameter changes."""
        return self._fingerprint.digest

    @property
    def _has_own_code(self) -> bool:
        is_local_file = self.origin.source is not None
        return is_local_file or self._fingerprint.has_own_code

    @property
    def is_reusable(self) -> bool:
        return self.vouched is not None or not self._has_own_code

    def packages(self) -> dict[str, str]:
        return super().packages() | self._fingerprint.packages

    def identity(self) -> dict[str, Any]:
        """The settings. Two models of a user's may differ unseen, so names keep those apart."""
        identity = super().identity()
        if self._has_own_code:
            identity["name"] = self._listed_name
        return identity

    def _template(self) -> Any:
        """The class, or the live estimator, from which every estimator is made."""
        return self.origin.load() if self.live is None else self.live

    def space(self) -> Space:
        return self.tuned

    def estimator(self, point: Point, seed: int) -> Any:
        template = self._template()
        parameters = deepcopy(self.params | point)  # a value may be an estimator, which a fit would change
        if self.live is not None and not inspect.isclass(template):
            estimator = _cloned(template, parameters)
        else:
            estimator = _constructed(template, parameters, seed)
        _fill_in_seeds(estimator, seed)
        return estimator
