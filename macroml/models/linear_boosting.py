from functools import partial

import numpy as np

from macroml.arrays import Array
from macroml.kernels.lanes import Lanes
from macroml.kernels.linear_boosting import boost_linear
from macroml.models.fitting.base import Training
from macroml.models.fitting.stagewise import Advance, Rates, Stagewise
from macroml.models.fitting.trees import COLUMN_SHARE, columns_tried
from macroml.settings import Count, Share


class LB(Stagewise):
    """Component-wise L2 boosting (Bai and Ng 2009). Each step draws some columns and moves along the best."""

    rates: Rates = (0.03, 0.1, 0.3, 1.0)
    column_share: Share = COLUMN_SHARE
    max_columns: Count = 200

    def booster(self, train: Training, query: Array, lanes: Lanes) -> Advance:
        weight = lanes.weight[:, : len(train.x)].T
        rows = weight.sum(axis=0)
        means = train.by_column @ weight / rows
        spread = train.by_column**2 @ weight - rows * means**2
        precisions = 1 / np.where(spread > 1e-9 * rows, spread, np.inf)
        columns = np.hstack([train.by_column, train.standardise(query).T])
        tries = min(columns_tried(train, self.column_share), self.max_columns)
        return partial(boost_linear, np.ascontiguousarray(columns), means, precisions, tries, train.seed)
