"""Component-wise linear boosting."""

from functools import partial

import numpy as np

from macroml.arrays import Array
from macroml.kernels.lanes import Lanes
from macroml.models.base.stagewise import Booster, Rates, Stagewise
from macroml.models.base.training import Training
from macroml.models.boosting.linear_kernel import boost_linear
from macroml.models.trees.settings import COLUMN_SHARE, columns_tried
from macroml.settings import Count, Share

_LEAST_VARIANCE = 1e-9  # a standardised column with less on a lane's rows is constant there, and gets no slope


class LB(Stagewise):
    """Component-wise L2 boosting from the mean, with the rate and the number of steps tuned.

    Each step draws some columns, and regresses the residuals on each by itself. For the column j that fits best, with
    the slope bⱼ, it adds rate × bⱼ(zⱼ − z̄ⱼ) to the forecast. Bai and Ng (2009), "Boosting diffusion indices".
    """

    rates: Rates = (0.03, 0.1, 0.3, 1.0)  # those to try, or the ends of a search
    column_share: Share = COLUMN_SHARE  # of the columns, drawn anew for each step
    max_columns: Count = 200  # the most in one draw

    def booster(self, train: Training, query: Array, lanes: Lanes) -> Booster:
        learning = lanes.weight[:, : len(train.x)]
        rows = learning.sum(axis=1, keepdims=True)

        # These go by lane and column. Each column's values sum to zero, and the lanes of a refit leave out few rows.
        is_left_out = (learning == 0).any(axis=0)
        left_out = 1 - learning[:, is_left_out]
        z = train.z[is_left_out]
        means = -left_out @ z / rows
        sums_of_squares = np.einsum("ij,ij->j", train.z, train.z) - left_out @ z**2
        sums_of_squares -= rows * means**2
        sums_of_squares[sums_of_squares <= _LEAST_VARIANCE * rows] = np.inf
        precisions = np.reciprocal(sums_of_squares, out=sums_of_squares)

        queries = np.ascontiguousarray(train.standardise(query).T)
        tries = min(columns_tried(train, self.column_share), self.max_columns)
        return partial(
            boost_linear, train.by_column, train.single_by_column, queries, means, precisions, tries, train.seed
        )
