"""What Auto is for an event. Its trends and its guard against outliers would take a rare event for noise."""

import numpy as np

from macroml.arrays import Array
from macroml.data.codes import DIFF
from macroml.features.blocks.base import Block, FittedBlock
from macroml.features.blocks.series import X
from macroml.features.clean_data import CleanData
from macroml.features.sets import FeatureSet
from macroml.models.probit import Probit


class Rates(Block):
    """The level of each series that is differenced without logs. A spread's level says more than its change does."""

    def fit(self, data: CleanData, lags: int) -> FittedBlock:
        columns = np.flatnonzero(data.codes == DIFF)
        names = [data.names[column] for column in columns]
        return self.lags_of(names, lambda rows: rows.levels()[:, columns], lags)


class AutoProbit(Probit):
    """A probit on the event's last state and the last value of every series, whose slopes are always shrunk."""

    target_as_predictor = True  # so that a file with no other series will do

    def regressors(self, features: FeatureSet) -> FeatureSet:
        return features.replace(lags=1, blocks={"X": X(lags=1), "Rates": Rates(lags=1)})

    def coefficients(self, z: Array, y: Array, is_own: Array, horizon: int) -> Array:
        return self.shrunk_coefficients(z, y, is_own, horizon)
