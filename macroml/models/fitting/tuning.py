"""How a tuned model's candidates are scored: by K-fold cross-validation, a time-ordered holdout, or BIC."""

from collections.abc import Iterator
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from macroml.arrays import Array
from macroml.models.fitting.base import Model
from macroml.models.fitting.training import Training
from macroml.settings import Count, Fraction, Number

Folds = Annotated[int, Field(ge=2, le=1000), Number]

_FEWEST_LEARNING_ROWS = 2
_LEAST_MEAN_SQUARED_ERROR = 1e-300  # so that a perfect fit has a finite log


class Partitions(NamedTuple):
    """Several splits of the training rows, as masks by split and row."""

    learning: Array  # the rows that a candidate is fitted on
    scoring: Array  # the rows on which its error is measured

    def splits(self) -> Iterator[tuple[Array, Array]]:
        """The learning rows and the scoring rows of each split."""
        return zip(self.learning, self.scoring, strict=True)


class Tuned(Model):
    """A regression with settings, such as a penalty, that are chosen for each response at retunings."""

    tuning: Literal["kfold", "holdout", "bic"] = "kfold"  # how a candidate is scored
    folds: Folds = 5  # for kfold
    holdout: Fraction = 0.3  # the last share of the rows, which holdout scores
    holdout_refit: Count | None = None  # roll through the holdout, refitting after this many rows

    def partitions(self, train: Training, response: int) -> Partitions:
        """The rows to learn from and the rows to score, for one response. BIC has one split, with all rows in both."""
        if self.tuning == "kfold":
            return self._random_folds(train, response)
        if self.tuning == "holdout":
            return self._holdout_blocks(train, response)
        observed = train.observed[response]
        return Partitions(learning=observed[None], scoring=observed[None])

    def _random_folds(self, train: Training, response: int) -> Partitions:
        """One split for each fold that has an observed row. A row is in the same fold for every response."""
        observed = train.observed[response]
        fold_of_row = np.random.default_rng(train.seed).permutation(len(observed)) % self.folds
        folds = np.unique(fold_of_row[observed])
        held_out = observed & (fold_of_row == folds[:, None])
        return Partitions(learning=observed & ~held_out, scoring=held_out)

    def _holdout_blocks(self, train: Training, response: int) -> Partitions:
        """One split for each block of the last rows. It learns from the responses known when the block starts."""
        observed = train.observed[response]
        rows = np.flatnonzero(observed)
        held_count = max(round(self.holdout * len(rows)), 1)
        held_rows = rows[-held_count:]
        block_length = self.holdout_refit or len(held_rows)
        horizon = len(train.responses[response])
        known_at = train.periods + horizon

        learning = []
        scoring = []
        for start in range(0, len(held_rows), block_length):
            block = held_rows[start : start + block_length]
            learning.append(observed & (known_at <= train.periods[block[0]]))
            scoring.append(np.isin(np.arange(len(observed)), block))
        if learning[0].sum() < _FEWEST_LEARNING_ROWS:
            raise ValueError("no training rows are left before the holdout; lower `holdout` or lengthen the window")
        return Partitions(np.array(learning), np.array(scoring))

    def loss(self, squared_error: Array, freedom: Array, rows: int) -> Array:
        """What tuning minimises: ln(SSE/n), plus k ln(n)/n under BIC (Schwarz 1978), with k degrees of freedom.

        BIC falls without bound as a fit nears interpolation, so a candidate with k above n/2 has an infinite loss.
        """
        log_error = np.log(np.maximum(squared_error / rows, _LEAST_MEAN_SQUARED_ERROR))
        if self.tuning != "bic":
            return log_error
        bic = log_error + freedom * np.log(rows) / rows
        return np.where(freedom <= rows / 2, bic, np.inf)
