"""The settings of the contender `Parts`, which forecasts a target's parts and adds them up.

forecasters/bottom_up.py does the work.
"""

from collections.abc import Sequence
from typing import Self

from pydantic import PrivateAttr

from macroml.features.sets import FeatureSet
from macroml.models.base.method import Method


class BottomUp(Method):
    """It has no keys. What it needs and does follows from the models that forecast each part."""

    own_regressors = True

    _methods: tuple[Method, ...] = PrivateAttr(default=())

    def using(self, methods: Sequence[Method]) -> Self:
        """The contender for a target whose headline has these models."""
        copy = self.model_copy()
        copy._methods = tuple(methods)
        return copy

    @property
    def tunes(self) -> bool:
        return any(method.tunes for method in self._methods)

    @property
    def foreign(self) -> bool:  # type: ignore[override]
        return any(method.foreign for method in self._methods)

    @property
    def is_reusable(self) -> bool:
        return all(method.is_reusable for method in self._methods)

    def packages(self) -> dict[str, str]:
        return {name: version for method in self._methods for name, version in method.packages().items()}

    def regressors(self, features: FeatureSet) -> FeatureSet:
        """The smallest feature set, since each part's models have their own."""
        return FeatureSet(lags=1)
