"""OLS with a constant, on the columns that BIC picks among nested candidates."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Annotated, Any, Literal

import numpy as np

from macroml.arrays import Array
from macroml.features.blocks.season import SEASON
from macroml.kernels.nested_ols import best_by_bic
from macroml.models.fitting.base import Model, Training
from macroml.settings import Added

Family = tuple[Sequence[int], Sequence[int]]
"""An order of columns, and how many of its first columns each candidate has."""


def _fit(train: Training, response: int, families: list[Family]) -> tuple[Array, Array, Sequence[int]]:
    """The means of the standardised columns, their slopes, and the columns that BIC picked."""
    width = max(len(order) for order, _ in families)
    orders, allowed = np.full((len(families), width), -1), np.zeros((len(families), width + 1), dtype=bool)
    for at, (order, sizes) in enumerate(families):
        orders[at, : len(order)], allowed[at, list(sizes)] = order, True
    seen = train.observed[response]
    both = np.column_stack([train.z[seen], train.unit_y[response, seen]])
    means = both.mean(axis=0)
    both -= means
    slopes, family, size = best_by_bic(both.T @ both, len(both), orders, allowed)
    if family < 0:
        raise ValueError(
            f"its smallest regression has over half as many columns as the {len(both)} rows; give it fewer"
        )
    return means[:-1], slopes, families[family][0][:size]


class NestedOLS(Model):
    own_regressors = True

    reselect: Annotated[Literal["refit", "retune"], Added] = "refit"  # when BIC picks the columns

    @abstractmethod
    def families(self, train: Training) -> list[Family]: ...

    def _candidates(self, train: Training) -> list[Family]:
        """Seasonal dummies are in every one. The constant stands for the first."""
        fixed = [at for at, column in enumerate(train.columns) if column.block == SEASON][1:]
        return [([*fixed, *order], [len(fixed) + size for size in sizes]) for order, sizes in self.families(train)]

    @property
    def tunes(self) -> bool:
        return self.reselect == "retune"

    def tune(self, train: Training) -> list[Any]:
        if not self.tunes:
            return super().tune(train)
        families = self._candidates(train)
        return [[train.columns[at] for at in _fit(train, each, families)[2]] for each in range(len(train.responses))]

    def forecast(self, train: Training, query: Array, tuned: list[Any]) -> Array:
        rows, families, forecasts = train.standardise(query), self._candidates(train), []
        for response in range(len(train.responses)):
            if self.tunes:
                kept = [at for at, column in enumerate(train.columns) if column in tuned[response]]
                families = [(kept, [len(kept)])]
            means, slopes, _ = _fit(train, response, families)
            forecasts.append((rows - means) @ slopes)
        return train.rescale(np.column_stack(forecasts))
