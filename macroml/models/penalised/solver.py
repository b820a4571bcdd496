"""Many elastic nets on one set of columns, each moved from its last solution to the next penalty."""

import warnings
from functools import cached_property
from typing import NamedTuple

import numpy as np

from macroml.arrays import Array
from macroml.models.penalised.active_set import lacks_a_slope, moments_of, refine, working_columns

_MOST_PASSES = 500
_PRODUCT_ROWS = 8  # BLAS is quickest on a multiple of this many problems
_LEAST_PENALTY = 1e-12  # for a response that no column is correlated with
_SKLEARN_ITERATIONS = 200_000


class _WorkingSet(NamedTuple):
    """The columns on which a problem was last solved. Their moments are kept, since few of them change."""

    columns: Array
    moments: Array


_EMPTY_WORKING_SET = _WorkingSet(columns=np.empty(0, int), moments=np.empty((2, 0)))


class NetSolver:
    """Solves problems that each minimise ‖y − a − Zβ‖²/2n + λ(α Σ wⱼ|βⱼ| + (1 − α)‖β‖²/2) on their own rows.

    A slope stays at zero while the gradient of the squared error is within its threshold λαwⱼ. So a problem is solved
    on a working set: its non-zero slopes, and the columns whose gradient is near its threshold. One matrix product then
    checks all problems on all columns. This is the strong rule of Tibshirani et al. (2012), "Strong rules for
    discarding predictors in lasso-type problems".
    """

    def __init__(self, columns: Array, y: Array, rows: Array, mixing: Array, weights: Array) -> None:
        """Start from zero slopes. `rows` marks the rows that each problem learns from, by problem and row."""
        self.columns = columns  # Z′, by column and row
        self.y = y  # by problem and row
        self.mixing = mixing  # α, by problem
        self.weights = weights  # w, by problem and column
        self.rows = [np.flatnonzero(mask) for mask in rows]
        self.row_weights = rows / rows.sum(axis=1, keepdims=True)  # 1/n on a problem's own rows, else zero
        self.y_means = (y * self.row_weights).sum(axis=1)

        self.beta = np.zeros(weights.shape)  # by problem and column
        self.residual = y - self.y_means[:, None]  # by problem and row, whether it is held out or not
        self.gradient = np.zeros(weights.shape)  # |Z′r|/n after the last pass, so the first pass adds no column
        self.working_sets = [_EMPTY_WORKING_SET] * len(y)

    @cached_property
    def _single_columns(self) -> Array:
        return self.columns.astype(np.float32)

    def entry_penalties(self) -> Array:
        """For each problem, the least λ at which all slopes are zero. Ask before any solving."""
        gradient = np.abs((self.residual * self.row_weights) @ self.columns.T)
        steepest = (gradient / self.weights).max(axis=1)
        return np.maximum(steepest / self.mixing, _LEAST_PENALTY)

    def start_from(self, problem: int, beta: Array) -> None:
        """Start a problem from these slopes."""
        self.beta[problem] = beta

    def solve(self, problems: Array, penalties: Array, slack: float = 0.0) -> None:
        """Move the problems at these positions to their solutions. `penalties` has a λ for every problem.

        A column joins a working set when its gradient is within the share `slack` of its threshold.
        """
        l1_penalties = penalties * self.mixing
        l2_penalties = penalties * (1 - self.mixing)
        for _ in range(_MOST_PASSES):
            for problem in problems:
                self._solve_on_working_set(problem, l1_penalties[problem], l2_penalties[problem], slack)
            problems = self._unfinished(problems, l1_penalties)
            if not len(problems):
                return
        raise RuntimeError("the elastic net did not converge")

    def _unfinished(self, problems: Array, l1_penalties: Array) -> Array:
        """Those of the problems in which a column outside the working set needs a slope. It updates their gradients."""
        residuals = self.residual[problems] * self.row_weights[problems]
        spare_rows = -len(problems) % _PRODUCT_ROWS if len(problems) > 1 else 0
        padded = np.zeros((len(problems) + spare_rows, residuals.shape[1]), np.float32)
        padded[: len(problems)] = residuals
        products = padded @ self._single_columns.T

        is_unfinished = np.empty(len(problems), dtype=bool)
        for at, problem in enumerate(problems):
            beta = self.beta[problem]
            weights = self.weights[problem]
            is_unfinished[at] = lacks_a_slope(
                self.columns, residuals[at], products[at], beta, weights, l1_penalties[problem], self.gradient[problem]
            )
        return problems[is_unfinished]

    def _solve_on_working_set(self, problem: int, l1_penalty: float, l2_penalty: float, slack: float) -> None:
        """Choose one problem's working set, solve it on those columns alone, and update its slopes and residuals."""
        beta = self.beta[problem]
        weights = self.weights[problem]
        working = working_columns(beta, self.gradient[problem], weights, l1_penalty, slack)

        y = self.y[problem]
        earlier = self.working_sets[problem]
        moments = moments_of(self.columns, y, self.rows[problem], working, earlier.columns, earlier.moments)
        self.working_sets[problem] = _WorkingSet(working, moments)

        thresholds = l1_penalty * weights
        residual = self.residual[problem]
        y_mean = self.y_means[problem]
        settled = refine(self.columns, y, y_mean, moments, working, thresholds, l2_penalty, beta, residual)
        if not settled:
            raise RuntimeError("the elastic net's active set did not settle")

    def predict(self, query: Array) -> Array:
        """The forecasts of standardised rows, by query row and problem.

        No intercept is kept, so a forecast is the first training row's fitted value, moved along the slopes.
        """
        first_row = self.columns[:, 0]
        fitted_at_first_row = self.y[:, 0] - self.residual[:, 0]
        return fitted_at_first_row + (query - first_row) @ self.beta.T


class SklearnNetSolver(NetSolver):
    """Solves the same problems by scikit-learn's coordinate descent, with the weights moved into the columns."""

    def solve(self, problems: Array, penalties: Array, slack: float = 0.0) -> None:
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.linear_model import ElasticNet

        for problem in problems:
            weights = self.weights[problem]
            rows = self.rows[problem]
            y = self.y[problem]
            z = self.columns.T / weights
            net = ElasticNet(
                alpha=penalties[problem], l1_ratio=self.mixing[problem], warm_start=True, max_iter=_SKLEARN_ITERATIONS
            )
            net.coef_ = self.beta[problem] * weights
            with warnings.catch_warnings():
                warnings.simplefilter("error", ConvergenceWarning)
                net.fit(z[rows], y[rows])
            self.beta[problem] = net.coef_ / weights
            self.residual[problem] = y - net.predict(z)
