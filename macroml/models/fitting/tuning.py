"""How a tuned model's candidates are scored: K-fold, a time-ordered holdout, or BIC."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from macroml.arrays import Array
from macroml.models.fitting.base import Model, Training
from macroml.settings import Count, Fraction, Number

Folds = Annotated[int, Field(ge=2, le=1000), Number]


class Tuned(Model):
    tuning: Literal["kfold", "holdout", "bic"] = "kfold"
    folds: Folds = 5
    holdout: Fraction = 0.3  # the last share of the rows
    holdout_refit: Count | None = None  # roll through the holdout, refitting at this step

    def partitions(self, train: Training, response: int) -> tuple[Array, Array]:
        """The rows to learn from and the rows to score, each by split and row. BIC has one split with all rows."""
        observed = train.observed[response]
        if self.tuning == "bic":
            return observed[None], observed[None]
        rows = np.flatnonzero(observed)
        if self.tuning == "kfold":
            fold = np.random.default_rng(train.seed).permutation(len(observed)) % self.folds
            held_out = observed & (fold == np.unique(fold[rows])[:, None])
            return observed & ~held_out, held_out
        held = rows[-max(round(self.holdout * len(rows)), 1) :]
        blocks = np.split(held, range(0, len(held), self.holdout_refit or len(held)))[1:]
        known_at = train.periods + len(train.responses[response])
        learning = np.array([observed & (known_at <= train.periods[block[0]]) for block in blocks])
        if learning[0].sum() < 2:
            raise ValueError("no training rows are left before the holdout; lower `holdout` or lengthen the window")
        return learning, np.array([np.isin(np.arange(len(observed)), block) for block in blocks])

    def loss(self, squared_error: Array, freedom: Array, rows: int) -> Array:
        """What tuning minimises, on the scale of the log mean squared error.

        BIC falls without bound as a fit nears interpolation, so it allows half as many degrees of freedom as rows.
        """
        fit = np.log(np.maximum(squared_error / rows, 1e-300))
        if self.tuning != "bic":
            return fit
        return np.where(freedom <= rows / 2, fit + freedom * np.log(rows) / rows, np.inf)
