"""Sparse approximate factors (Daniele, Kronenberg and Reinicke 2024).

Loadings Λ and a diagonal Φ minimise ln|Σ| + tr(SΣ⁻¹) + μΣ|λ|, where Σ = ΛΛ' + Φ and S is the correlation matrix.
Nothing here forms an N × N matrix.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from macroml.arrays import Array
from macroml.features.blocks.factors import F
from macroml.settings import OneOrMany, Positive

_LEAST_NOISE = 0.01  # keeps the likelihood bounded where series nearly repeat each other
_MOST_STEPS = 200
_TOLERANCE = 1e-5  # the least fall in the objective, per series, that is worth another step


@dataclass(frozen=True)
class Estimate:
    loadings: Array
    noise: Array
    log_determinant: float
    trace: float
    factor_variance: Array  # conditional on a row
    scores: Array  # the factors' conditional means

    @classmethod
    def at(cls, z: Array, loadings: Array, noise: Array) -> "Estimate":
        weighted = loadings / noise[:, None]
        core = np.eye(loadings.shape[1]) + loadings.T @ weighted
        variance = np.linalg.inv(core)
        projected = z @ weighted
        scores = projected @ variance
        trace = (1 / noise).sum() - (scores * projected).sum() / len(z)
        log_determinant = np.log(noise).sum() + np.linalg.slogdet(core)[1]
        return cls(loadings, noise, log_determinant, trace, variance, scores)

    def objective(self, penalty: float) -> float:
        return float(self.log_determinant + self.trace + penalty * np.abs(self.loadings).sum())

    def criterion(self, rows: int) -> float:
        """What the paper minimises to choose μ."""
        count = len(self.noise)
        price = np.sqrt(np.log(count) / count + np.log(count) / (count * rows)) / 4
        return float(2 * self.log_determinant + self.trace + price * np.count_nonzero(self.loadings))


def descend(z: Array, estimate: Estimate, penalty: float) -> Iterator[Estimate]:
    """Successive estimates. Each takes the E step, a proximal gradient step on each column of Λ, then Φ's M step.

    The step lengths are exact for the expected likelihood, which lies above the objective and touches it at the
    current estimate, so the objective cannot rise.
    """
    for _ in range(_MOST_STEPS):
        cross = z.T @ estimate.scores / len(z)
        second = estimate.factor_variance + estimate.scores.T @ estimate.scores / len(z)
        loadings = estimate.loadings.copy()
        for k in range(loadings.shape[1]):
            moved = loadings[:, k] + (cross[:, k] - loadings @ second[k]) / second[k, k]
            loadings[:, k] = np.sign(moved) * np.maximum(
                np.abs(moved) - penalty * estimate.noise / (2 * second[k, k]), 0
            )
        noise = np.maximum(1 - ((2 * cross - loadings @ second) * loadings).sum(axis=1), _LEAST_NOISE)
        before, estimate = estimate, Estimate.at(z, loadings, noise)
        yield estimate
        if before.objective(penalty) - estimate.objective(penalty) < _TOLERANCE * len(noise):
            return


class SparseF(F):
    """Lags of sparse approximate factors, estimated by GLS."""

    penalties: Annotated[tuple[Positive, ...], OneOrMany, Field(min_length=1)] = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0)

    def start(self, z: Array) -> Estimate:
        axes = super().weights(z)
        loadings = axes * (z @ axes).std(axis=0)
        return Estimate.at(z, loadings, np.maximum(1 - (loadings**2).sum(axis=1), _LEAST_NOISE))

    def estimate(self, z: Array) -> Estimate:
        """The best along the penalties, each started from the one below it. At least one factor stays."""
        path = [self.start(z)]
        for penalty in sorted(self.penalties):
            *_, last = descend(z, path[-1], penalty)
            path.append(last)
        return min(
            (fit for fit in path[1:] if fit.loadings.any()), key=lambda fit: fit.criterion(len(z)), default=path[0]
        )

    def weights(self, z: Array) -> Array:
        best = self.estimate(z)
        loadings = best.loadings[:, best.loadings.any(axis=0)] if best.loadings.any() else best.loadings
        weighted = loadings / best.noise[:, None]
        return weighted @ np.linalg.pinv(loadings.T @ weighted)
