"""OLS with a constant, on the columns that BIC picks among nested candidates."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from macroml.arrays import Array
from macroml.features.blocks.series import SEASON
from macroml.models.base.method import Model
from macroml.models.base.training import Training
from macroml.models.ols.kernel import best_by_bic

_NO_COLUMN = -1  # pads a family's order for the kernel


class Family(NamedTuple):
    """Nested candidate regressions, which one Cholesky factor solves. Each takes the first columns of one order."""

    order: Sequence[int]  # positions among the training set's columns
    sizes: Sequence[int]  # how many of them each candidate has

    def after(self, fixed: Sequence[int]) -> "Family":
        """The same candidates, each with the columns `fixed` in front."""
        return Family([*fixed, *self.order], [len(fixed) + size for size in self.sizes])


def own_lag_family(train: Training, fewest: int = 1) -> Family:
    """The autoregressions of every order from `fewest` to the number of own lags in the training set."""
    own_lags = list(train.own)
    most = len(own_lags)
    return Family(own_lags, range(min(fewest, most), most + 1))


class _Fit(NamedTuple):
    """The regression that BIC picked, on the standardised scale."""

    means: Array  # of every column, over the response's rows
    slopes: Array  # of every column, zero for those that were not picked
    picked: Sequence[int]


def _as_arrays(families: list[Family]) -> tuple[Array, Array]:
    """The families as the kernel takes them: a row of padded orders, and a row that marks the sizes, for each."""
    width = max(len(family.order) for family in families)
    orders = np.full((len(families), width), _NO_COLUMN)
    is_candidate = np.zeros((len(families), width + 1), dtype=bool)
    for at, family in enumerate(families):
        orders[at, : len(family.order)] = family.order
        is_candidate[at, list(family.sizes)] = True
    return orders, is_candidate


def _fit(train: Training, response: int, families: list[Family]) -> _Fit:
    """The candidate with the least BIC for one response."""
    observed = train.observed[response]
    z_and_y = np.column_stack([train.z[observed], train.unit_y[response, observed]])
    rows = len(z_and_y)
    means = z_and_y.mean(axis=0)
    z_and_y -= means

    orders, is_candidate = _as_arrays(families)
    slopes, best_family, size = best_by_bic(z_and_y.T @ z_and_y, rows, orders, is_candidate)
    if best_family < 0:
        raise ValueError(f"its smallest regression has over half as many columns as the {rows} rows; give it fewer")
    return _Fit(means[:-1], slopes, picked=families[best_family].order[:size])


class NestedOLS(Model):
    """OLS with a constant, on the candidate set of k columns with the least BIC = n ln(SSE/n) + k ln n.

    All candidates are fitted on the same n rows, and k may be at most n/2. A subclass lists them in `families`.
    BIC is from Schwarz (1978), "Estimating the dimension of a model".
    """

    own_regressors = True

    reselect: Literal["refit", "retune"] = "refit"  # when BIC picks the columns

    @abstractmethod
    def families(self, train: Training) -> list[Family]:
        """The candidates, without any seasonal dummies."""

    def _candidates(self, train: Training) -> list[Family]:
        """The families with any seasonal dummies in every candidate. The constant stands for the first dummy."""
        dummies = [at for at, column in enumerate(train.columns) if column.block == SEASON]
        return [family.after(dummies[1:]) for family in self.families(train)]

    @property
    def tunes(self) -> bool:
        return self.reselect == "retune"

    def tune(self, train: Training) -> list[Any]:
        """For each response the columns that BIC picks, by name, since a later design may place them elsewhere."""
        if not self.tunes:
            return super().tune(train)
        families = self._candidates(train)
        by_response = []
        for response in range(len(train.responses)):
            picked = _fit(train, response, families).picked
            by_response.append([train.columns[at] for at in picked])
        return by_response

    def forecast(self, train: Training, query: Array, tuned: list[Any]) -> Array:
        rows = train.standardise(query)
        families = self._candidates(train)
        by_response = []
        for response in range(len(train.responses)):
            if self.tunes:
                kept = [at for at, column in enumerate(train.columns) if column in tuned[response]]
                families = [Family(kept, sizes=[len(kept)])]
            fit = _fit(train, response, families)
            by_response.append((rows - fit.means) @ fit.slopes)
        return train.rescale(np.column_stack(by_response))
