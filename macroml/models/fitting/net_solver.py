"""Many elastic nets on one set of columns, each moved from its last solution to the next penalty."""

import warnings
from typing import NamedTuple

import numpy as np

from macroml.arrays import Array
from macroml.kernels.active_set import TOLERANCE, moments_of, refine

_MOST_PASSES = 500
_NEWCOMERS = 20  # a pass may add this many columns to a working set, and one more for every two non-zero slopes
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
        self.gradient = self._gradient(np.arange(len(y)))
        self.working_sets = [_EMPTY_WORKING_SET] * len(y)

    def _gradient(self, problems: Array) -> Array:
        """|Z′r|/n, the size of the squared error's gradient, by problem and column."""
        weighted_residuals = self.residual[problems] * self.row_weights[problems]
        return np.abs(weighted_residuals @ self.columns.T)

    def entry_penalties(self) -> Array:
        """For each problem, the least λ at which all slopes are zero. Ask before any solving."""
        steepest = (self.gradient / self.weights).max(axis=1)
        return np.maximum(steepest / self.mixing, _LEAST_PENALTY)

    def start_from(self, problem: int, beta: Array) -> None:
        """Start a problem from these slopes. The gradients are cleared, so that the first pass adds no column."""
        self.beta[problem] = beta
        self.gradient[:] = 0

    def solve(self, problems: Array, penalties: Array, slack: float = 0.0) -> None:
        """Move the problems at these positions to their solutions. `penalties` has a λ for every problem.

        A column joins a working set when its gradient is within the share `slack` of its threshold.
        """
        l1_penalties = penalties * self.mixing
        l2_penalties = penalties * (1 - self.mixing)
        for _ in range(_MOST_PASSES):
            thresholds = l1_penalties[problems, None] * self.weights[problems]
            for problem, own_thresholds in zip(problems, thresholds, strict=True):
                working = self._working_columns(problem, own_thresholds, slack)
                self._solve_on(problem, working, own_thresholds, l2_penalties[problem])

            self.gradient[problems] = self._gradient(problems)
            past_threshold = self.gradient[problems] > thresholds + TOLERANCE
            wrongly_zero = past_threshold & (self.beta[problems] == 0)
            problems = problems[wrongly_zero.any(axis=1)]
            if not len(problems):
                return
        raise RuntimeError("the elastic net did not converge")

    def _working_columns(self, problem: int, thresholds: Array, slack: float) -> Array:
        """The columns with non-zero slopes, and after them those that are nearest to getting one."""
        active = np.flatnonzero(self.beta[problem])
        nearness = self.gradient[problem] / thresholds
        nearness[active] = 0
        newcomers = np.flatnonzero(nearness > 1 - slack)
        most_newcomers = _NEWCOMERS + len(active) // 2
        if len(newcomers) > most_newcomers:
            nearest_first = np.argsort(-nearness[newcomers], kind="stable")
            newcomers = newcomers[nearest_first[:most_newcomers]]
        return np.concatenate([active, newcomers])

    def _solve_on(self, problem: int, working: Array, thresholds: Array, l2_penalty: float) -> None:
        """Solve one problem on the `working` columns alone, and update its slopes and its residuals."""
        y = self.y[problem]
        earlier = self.working_sets[problem]
        moments = moments_of(self.columns, y, self.rows[problem], working, earlier.columns, earlier.moments)
        self.working_sets[problem] = _WorkingSet(working, moments)

        beta = self.beta[problem]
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
