"""Component-wise boosting of cubic P-splines."""

from functools import partial
from typing import Annotated

import numpy as np
from pydantic import Field

from macroml.arrays import Array
from macroml.kernels.lanes import Lanes
from macroml.kernels.splines import boost_splines, spline_grams
from macroml.models.fitting.p_splines import (
    JITTER,
    OVERLAP,
    cross_products,
    penalty_weights,
    roughness,
    spline_basis,
)
from macroml.models.fitting.stagewise import Booster, Rates, Stagewise, Steps
from macroml.models.fitting.training import Training
from macroml.models.fitting.tuning import Folds
from macroml.settings import Count, Positive

_CROSS_COLUMNS = 48  # the most for which B′B between all columns is worth its quadratic memory


class SB(Stagewise):
    """Each step fits a smooth curve in every column to the residuals r, and adds the share `rate` of the best.

    A column's curve is B(B′B + λD′D)⁻¹B′r, where B holds its cubic B-splines and D takes second differences. λ gives
    every column the same degrees of freedom. Beyond the range of the training rows, a curve goes on in a straight line.

    Kauppi and Virtanen (2021), "Boosting nonlinear predictability of macroeconomic time series", after Schmid and
    Hothorn (2008).
    """

    steps: Steps = 300  # the most steps
    rates: Rates = (0.1,)  # those to try, or the ends of a search
    folds: Folds = 10  # for kfold
    knots: Annotated[Count, Field(le=200)] = 20  # inner ones, evenly spread over each column's range
    freedom: Annotated[Positive, Field(gt=2)] = 4.0  # of each curve; a straight line has two

    @property
    def responses_per_batch(self) -> int:
        return 1  # the knots depend on the response's rows

    def booster(self, train: Training, query: Array, lanes: Lanes) -> Booster:
        observed = (lanes.weight + lanes.held_out).sum(axis=0) > 0
        columns = np.ascontiguousarray(np.vstack([train.x, query]).T)
        basis = spline_basis(columns, observed, self.knots)
        size = self.knots + OVERLAP  # the B-splines of one column

        # A lane's B′B is that of all observed rows, less that of the few which it does not learn from.
        whole_grams = spline_grams(basis.first, basis.values, observed[None].astype(float), size)[0]
        lane_grams = whole_grams - spline_grams(basis.first, basis.values, observed - lanes.weight, size)
        weights = penalty_weights(whole_grams, self.freedom)
        penalties = weights[:, None, None] * roughness(size) + JITTER * np.eye(size)

        # With c = B′r, a curve has the coefficients `solvers` c, and saves a squared error of c′ `gains` c.
        solvers = np.linalg.inv(lane_grams + penalties)
        gains = 2 * solvers - solvers @ lane_grams @ solvers

        # Given B′B between all columns, a step of cross-validation need visit only the held-out rows.
        cross_validates = self.tuning == "kfold" and lanes.held_out.any()
        if cross_validates and len(columns) <= _CROSS_COLUMNS:
            cross = cross_products(basis, observed, size)
        else:
            cross = np.empty((0, 0))
        return partial(boost_splines, basis.first, basis.values, cross, solvers, gains)
