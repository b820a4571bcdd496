"""The block DynF: generalised dynamic factors."""

import numpy as np
from scipy.linalg import eigh

from macroml.arrays import Array
from macroml.features.blocks.base import FactorBlock
from macroml.features.components import oriented
from macroml.settings import Count, Lags

_LEAST_NOISE = 1e-4  # a standardised series' idiosyncratic variance, which must be positive to be inverted


def _weighted_autocovariances(z: Array, bandwidth: int) -> Array:
    """The autocovariance matrices at lags 0 to `bandwidth`, each times its weight in Bartlett's window."""
    rows = len(z)
    matrices = []
    for lag in range(bandwidth + 1):
        weight = 1 - lag / (bandwidth + 1)
        matrices.append(weight * z[lag:].T @ z[: rows - lag] / rows)
    return np.array(matrices)


def _spectral_density(autocovariances: Array, frequency: float) -> Array:
    """The sum of Γ(k) exp(−ik × frequency) over negative and positive lags k, where Γ(−k) = Γ(k)'."""
    angles = frequency * np.arange(len(autocovariances))
    one_side = np.tensordot(np.cos(angles), autocovariances, 1).astype(complex)
    one_side -= 1j * np.tensordot(np.sin(angles), autocovariances, 1)
    return one_side + one_side.conj().T - autocovariances[0]  # lag 0 is on both sides


class DynF(FactorBlock):
    """Lags of one-sided generalised dynamic factors.

    The panel's covariance is split into a common part, which a few shocks drive, and an idiosyncratic part. The
    factors are the combinations of the series with the most common variance for their idiosyncratic variance.

    Forni, Hallin, Lippi and Reichlin (2005), "The Generalized Dynamic Factor Model: One-Sided Estimation and
    Forecasting".
    """

    shocks: Count = 4  # dynamic eigenvectors
    bandwidth: Lags | None = None  # of the Bartlett lag window; unset, the square root of the rows

    def common_covariance(self, z: Array) -> Array:
        """The mean over frequencies of the part of the spectral density that its leading eigenvectors span."""
        rows, columns = z.shape
        bandwidth = min(self.bandwidth or int(np.sqrt(rows)), rows - 1)
        autocovariances = _weighted_autocovariances(z, bandwidth)
        frequency_count = 2 * bandwidth + 1  # zero, the positive ones, and their negatives
        frequencies = 2 * np.pi * np.arange(bandwidth + 1) / frequency_count
        leading = (max(columns - self.shocks, 0), columns - 1)
        common = np.zeros((columns, columns))
        for frequency in frequencies:
            values, vectors = eigh(_spectral_density(autocovariances, frequency), subset_by_index=leading)
            common_density = (vectors * values) @ vectors.conj().T
            copies = 2 if frequency else 1  # the negative frequency has the same real part
            common += copies * common_density.real
        return common / frequency_count

    def weights(self, z: Array) -> Array:
        """The leading generalised eigenvectors of the common covariance against the idiosyncratic variances."""
        common = self.common_covariance(z)
        variances = (z**2).mean(axis=0)
        idiosyncratic = np.maximum(variances - np.diag(common), _LEAST_NOISE)
        _, vectors = eigh(common, np.diag(idiosyncratic))
        largest_first = vectors[:, ::-1]
        return oriented(largest_first[:, : self.factors])
