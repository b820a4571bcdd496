import numpy as np
from scipy.linalg import eigh

from macroml.arrays import Array
from macroml.features.blocks.base import FactorBlock
from macroml.features.components import oriented
from macroml.settings import Count, Lags

_LEAST_NOISE = 1e-4


class DynF(FactorBlock):
    """Lags of the one-sided generalised dynamic factors of Forni, Hallin, Lippi and Reichlin (2005)."""

    shocks: Count = 4  # dynamic eigenvectors
    bandwidth: Lags | None = None  # of the Bartlett lag window; unset, the square root of the rows

    def common_covariance(self, z: Array) -> Array:
        """The integral over frequencies of the spectral density's leading eigenspace."""
        rows, columns = z.shape
        width = min(self.bandwidth or int(np.sqrt(rows)), rows - 1)
        lags = np.arange(width + 1)
        covariances = np.array([(1 - lag / (width + 1)) * z[lag:].T @ z[: rows - lag] / rows for lag in lags])
        common = np.zeros((columns, columns))
        for frequency in 2 * np.pi * lags / (2 * width + 1):
            half = np.tensordot(np.cos(frequency * lags), covariances, 1).astype(complex)
            half -= 1j * np.tensordot(np.sin(frequency * lags), covariances, 1)
            density = half + half.conj().T - covariances[0]
            values, vectors = eigh(density, subset_by_index=(max(columns - self.shocks, 0), columns - 1))
            common += (2 if frequency else 1) * ((vectors * values) @ vectors.conj().T).real  # and its mirror image
        return common / (2 * width + 1)

    def weights(self, z: Array) -> Array:
        common = self.common_covariance(z)
        idiosyncratic = np.maximum((z**2).mean(axis=0) - np.diag(common), _LEAST_NOISE)
        return oriented(eigh(common, np.diag(idiosyncratic))[1][:, ::-1][:, : self.factors])
