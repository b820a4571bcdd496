"""Ridge regression, solved on the rows or on the columns, whichever are fewer."""

import numpy as np
from scipy.linalg import cho_factor, cho_solve, eigh

from macroml.arrays import Array
from macroml.models.fitting.base import Training
from macroml.models.fitting.penalised import PENALTIES, PenaltyCount
from macroml.models.fitting.tuning import Tuned

_GREATEST, _LEAST = 1e4, 1e-4


def _system(train: Training, rows: Array) -> tuple[Array, Array | None]:
    """The smaller centred Gram matrix of `rows`, and with it their centred columns if it is the columns'."""
    if train.x.shape[1] <= rows.sum():
        z = train.z[rows] - train.z[rows].mean(axis=0)
        return z.T @ z, z
    gram = train.inner_products[rows].compress(rows, axis=1)
    means = gram.mean(axis=0)
    gram -= means
    gram -= (means - means.mean())[:, None]
    return gram, None


def ridge_slopes(train: Training, response: int, rows: Array, penalty: float) -> Array:
    y = train.unit_y[response, rows] - train.unit_y[response, rows].mean()
    gram, z = _system(train, rows)
    gram.flat[:: len(gram) + 1] += len(y) * penalty
    factor = cho_factor(gram.T, lower=True, overwrite_a=True, check_finite=False)
    if z is not None:
        return cho_solve(factor, y @ z)
    dual = np.zeros(len(rows))
    dual[rows] = cho_solve(factor, y)
    return dual @ train.z


def ridge_path(train: Training, response: int, rows: Array, scored: Array, penalties: Array) -> tuple[Array, Array]:
    """For every penalty, the squared error on `scored` of the fit on `rows`, and the hat matrix's trace."""
    y = train.unit_y[response]
    level = y[rows].mean()
    gram, z = _system(train, rows)
    values, vectors = eigh(gram, driver="evd", check_finite=False)
    if z is not None:
        cross, reading = (y[rows] - level) @ z, train.z[scored] - train.z[rows].mean(axis=0)
    else:
        cross, reading = y[rows] - level, train.inner_products[scored][:, rows]
        reading = reading - (rows @ train.inner_products)[rows] / rows.sum()
    inverse = 1 / (values[:, None] + rows.sum() * penalties)
    fitted = level + (reading @ vectors * (cross @ vectors)) @ inverse
    return ((y[scored, None] - fitted) ** 2).sum(axis=0), values @ inverse


class Ridge(Tuned):
    """Minimises ‖y − a − Zβ‖²/2n + λ‖β‖²/2."""

    penalties: PenaltyCount = PENALTIES

    def tune(self, train: Training) -> list[float]:
        penalties, chosen = np.geomspace(_GREATEST, _LEAST, self.penalties), []
        for response in range(len(train.responses)):
            learning, scoring = self.partitions(train, response)
            paths = [ridge_path(train, response, *split, penalties) for split in zip(learning, scoring, strict=True)]
            errors, freedom = np.sum(paths, axis=0)
            chosen.append(float(penalties[self.loss(errors, freedom, scoring.sum()).argmin()]))
        return chosen

    def forecast(self, train: Training, query: Array, tuned: list[float]) -> Array:
        rows = train.standardise(query)
        forecasts = [
            (rows - seen @ train.z / seen.sum()) @ ridge_slopes(train, response, seen, penalty)
            for response, (seen, penalty) in enumerate(zip(train.observed, tuned, strict=True))
        ]
        return train.rescale(np.column_stack(forecasts))
