"""Many elastic nets on one set of columns, each moved from its last solution to the next penalty.

`active_set.minimise` solves a problem from its columns' covariances. A narrow set has all of those at hand, and a wide
one only those of a working set.
"""

import warnings
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from macroml.arrays import Array
from macroml.kernels.products import write_chosen_products
from macroml.models.base.training import Training
from macroml.models.penalised.active_set import minimise
from macroml.models.penalised.working_set import WorkingSet, fill_residual

_MOST_PASSES = 500
_LEAST_PENALTY = 1e-12  # for a response that no column is correlated with
_SKLEARN_ITERATIONS = 200_000


class NetSolver(ABC):
    """Holds problems that each minimise ‖y − a − Zβ‖²/2n + λ(α Σ wⱼ|βⱼ| + (1 − α)‖β‖²/2) on their own rows."""

    def __init__(self, train: Training, responses: Array, rows: Array, mixing: Array, weights: Array) -> None:
        """Start from zero slopes. All arguments but `train` go by problem."""
        self.train = train
        self.rows = rows  # marks those that a problem learns from
        self.mixing = mixing  # α
        self.weights = weights  # w, by problem and column
        self.row_weights = rows / rows.sum(axis=1, keepdims=True)  # 1/n on a problem's own rows, else zero
        y = train.unit_y[responses]
        self.y_means = (y * self.row_weights).sum(axis=1)
        self.centred_y = y - self.y_means[:, None]

        self.beta = np.zeros(weights.shape)  # by problem and column
        self.residual = self.centred_y.copy()  # by problem and row, whether it is held out or not

    @abstractmethod
    def solve(self, problems: list[int], penalties: Array) -> None:
        """Move the `beta` and `residual` of these problems to their solutions. `penalties` has a λ for every one."""

    @cached_property
    def cross(self) -> Array:
        """The covariances with y, by problem and column."""
        return (self.centred_y * self.row_weights) @ self.train.z

    def entry_penalties(self) -> Array:
        """For each problem, the least λ at which all slopes are zero."""
        steepest = (np.abs(self.cross) / self.weights).max(axis=1)
        return np.maximum(steepest / self.mixing, _LEAST_PENALTY)

    def predict(self, query: Array) -> Array:
        """The forecasts of standardised rows, by query row and problem.

        No intercept is kept, so a forecast is the first training row's fitted value, moved along the slopes.
        """
        fitted_at_first_row = self.y_means + self.centred_y[:, 0] - self.residual[:, 0]
        return fitted_at_first_row + (query - self.train.z[0]) @ self.beta.T


class NarrowSolver(NetSolver):
    """Solves each problem on all the columns at once."""

    @cached_property
    def _grams(self) -> list[Array]:
        """By problem, the columns' covariances. Problems on the same rows share them."""
        distinct_rows = {rows.tobytes(): rows for rows in self.rows}
        grams = {key: self.train.covariances(rows) for key, rows in distinct_rows.items()}
        return [grams[rows.tobytes()] for rows in self.rows]

    @cached_property
    def _column_means(self) -> Array:
        return self.row_weights @ self.train.z

    def solve(self, problems: list[int], penalties: Array) -> None:
        thresholds = (penalties * self.mixing)[:, None] * self.weights
        l2 = (penalties * (1 - self.mixing)).tolist()
        columns = self.train.by_column
        every_column = np.arange(len(columns))
        for problem in problems:
            beta = self.beta[problem]
            minimise(self._grams[problem], self.cross[problem], thresholds[problem], l2[problem], beta)
            means = self._column_means[problem]
            fill_residual(columns, self.centred_y[problem], every_column, means, beta, self.residual[problem])


class WideSolver(NetSolver):
    """Solves each problem on a working set of its own. One matrix product then checks all problems on all columns."""

    @cached_property
    def _working_sets(self) -> list[WorkingSet]:
        by_problem = zip(self.centred_y, self.row_weights, self.weights, self.beta, self.residual, strict=True)
        return [WorkingSet(self.train.by_column, *arrays) for arrays in by_problem]

    def solve(self, problems: list[int], penalties: Array) -> None:
        l1 = (penalties * self.mixing).tolist()
        l2 = (penalties * (1 - self.mixing)).tolist()
        for _ in range(_MOST_PASSES):
            for problem in problems:
                self._working_sets[problem].solve(l1[problem], l2[problem])
            problems = self._unfinished(problems, l1)
            if not problems:
                return
        raise RuntimeError("the elastic net did not converge")

    def _unfinished(self, problems: list[int], l1: list[float]) -> list[int]:
        """Those of the problems in which a column outside the working set needs a slope."""
        residuals = self.residual[problems] * self.row_weights[problems]
        every_column = np.arange(len(self.train.by_column), dtype=np.uint32)
        products = np.empty((len(problems), len(every_column)), np.float32)
        write_chosen_products(self.train.single_by_column, every_column, residuals.astype(np.float32), products)

        unfinished = []
        for at, problem in enumerate(problems):
            if self._working_sets[problem].lacks_a_column(residuals[at], products[at], l1[problem]):
                unfinished.append(problem)
        return unfinished


class SklearnNetSolver(NetSolver):
    """Solves the same problems by scikit-learn's coordinate descent, with the weights moved into the columns."""

    def solve(self, problems: list[int], penalties: Array) -> None:
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.linear_model import ElasticNet

        for problem in problems:
            weights = self.weights[problem]
            rows = self.rows[problem]
            y = self.centred_y[problem]
            z = self.train.z / weights
            net = ElasticNet(
                alpha=penalties[problem], l1_ratio=self.mixing[problem], warm_start=True, max_iter=_SKLEARN_ITERATIONS
            )
            net.coef_ = self.beta[problem] * weights
            with warnings.catch_warnings():
                warnings.simplefilter("error", ConvergenceWarning)
                net.fit(z[rows], y[rows])
            self.beta[problem] = net.coef_ / weights
            self.residual[problem] = y - net.predict(z)
