"""Many elastic nets on one set of columns, each moved from its last solution to the next penalty."""

import warnings

import numpy as np

from macroml.arrays import Array
from macroml.kernels.active_set import TOLERANCE, moments_of, refine

_MOST_PASSES = 500
_NEWCOMERS = 20  # the least number of columns that a pass may add to a working set


class NetSolver:
    """Each problem minimises ‖y − a − Zβ‖²/2n + λ(mixing Σ wⱼ|βⱼ| + (1 − mixing)‖β‖²/2) on its own rows.

    A problem is solved on a working set that the strong rule proposes (Tibshirani et al. 2012). One matrix product
    then checks the optimality conditions of all problems on all columns.
    """

    def __init__(self, columns: Array, y: Array, rows: Array, mixing: Array, weights: Array) -> None:
        self.columns, self.y, self.mixing, self.weights = columns, y, mixing, weights
        self.rows = [np.flatnonzero(mask) for mask in rows]
        self.shares = rows / rows.sum(axis=1, keepdims=True)
        self.beta = np.zeros(weights.shape)
        self.levels, self.known = (y * self.shares).sum(axis=1), [(np.empty(0, int), np.empty((2, 0)))] * len(y)
        self.residual = y - self.levels[:, None]  # on every row, held out or not
        self.pull = self._pull(np.arange(len(y)))

    def _pull(self, problems: Array) -> Array:
        """The size of the loss's gradient by problem and column."""
        return np.abs((self.residual[problems] * self.shares[problems]) @ self.columns.T)

    def entry_penalties(self) -> Array:
        """Before any solving, the penalty at which each problem's first column enters."""
        return np.maximum((self.pull / self.weights).max(axis=1) / self.mixing, 1e-12)

    def _refine(self, at: int, working: Array, l1: Array, l2: float) -> None:
        columns, y = self.columns, self.y[at]
        moments = moments_of(columns, y, self.rows[at], working, *self.known[at])
        self.known[at] = working, moments
        if not refine(columns, y, self.levels[at], moments, working, l1, l2, self.beta[at], self.residual[at]):
            raise RuntimeError("the elastic net's active set did not settle")

    def solve(self, problems: Array, penalties: Array, slack: float = 0.0) -> None:
        """`penalties` has one entry for every problem. Columns within the share `slack` of entering are tried too."""
        for _ in range(_MOST_PASSES):
            bounds = (penalties * self.mixing)[problems, None] * self.weights[problems]
            for at, bound in zip(problems, bounds, strict=True):
                active, nearness = np.flatnonzero(self.beta[at]), self.pull[at] / bound
                nearness[active] = 0
                near = np.flatnonzero(nearness > 1 - slack)
                if len(near) > (most := _NEWCOMERS + len(active) // 2):
                    near = near[np.argsort(-nearness[near], kind="stable")[:most]]
                self._refine(at, np.concatenate([active, near]), bound, penalties[at] * (1 - self.mixing[at]))
            self.pull[problems] = self._pull(problems)
            problems = problems[((self.pull[problems] > bounds + TOLERANCE) & (self.beta[problems] == 0)).any(axis=1)]
            if not len(problems):
                return
        raise RuntimeError("the elastic net did not converge")

    def predict(self, query: Array) -> Array:
        """By query row and problem."""
        fitted = self.y[:, 0] - self.residual[:, 0]
        return fitted + (query - self.columns[:, 0]) @ self.beta.T


class SklearnNetSolver(NetSolver):
    """The same problems by scikit-learn's coordinate descent, with the weights moved into the columns."""

    def solve(self, problems: Array, penalties: Array, slack: float = 0.0) -> None:
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.linear_model import ElasticNet

        for at in problems:
            z = self.columns.T / self.weights[at]
            net = ElasticNet(alpha=penalties[at], l1_ratio=self.mixing[at], warm_start=True, max_iter=200_000)
            net.coef_ = self.beta[at] * self.weights[at]
            with warnings.catch_warnings():
                warnings.simplefilter("error", ConvergenceWarning)
                net.fit(z[self.rows[at]], self.y[at, self.rows[at]])
            self.beta[at], self.residual[at] = net.coef_ / self.weights[at], self.y[at] - net.predict(z)
