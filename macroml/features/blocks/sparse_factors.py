"""The block SparseF: sparse approximate factors.

Loadings Λ and a diagonal Φ minimise ln|Σ| + tr(SΣ⁻¹) + μΣ|λ|, where Σ = ΛΛ' + Φ, S is the correlation matrix of the N
series and μ is the penalty. Nothing here is larger than the panel.

Daniele, Kronenberg and Reinicke (2024), "Targeted Transformations for Macroeconomic Forecasting", KOF Working Paper
517. The algorithm, proximal steps that alternate with EM, is our own.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.linalg.lapack import dpotrf, dtrtri

from macroml.arrays import Array
from macroml.features.blocks.factors import F
from macroml.settings import OneOrMany, Positive

_LEAST_NOISE = 0.01  # keeps the likelihood bounded where series nearly repeat each other
_MOST_STEPS = 200  # for each penalty
_TOLERANCE = 1e-5  # the least fall in the objective, per series, that is worth another step
_PENALTIES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0)  # the values of μ that are tried by default


@dataclass(frozen=True)
class FactorFit:
    """Values of Λ and Φ, with the likelihood and the factors that they imply."""

    loadings: Array  # Λ, by series and factor
    noise: Array  # the diagonal of Φ
    log_determinant: float  # ln|Σ|
    trace: float  # tr(SΣ⁻¹)
    factor_variance: Array  # conditional on a row
    scores: Array  # the factors' conditional means, by row of the panel on which it was fitted

    @classmethod
    def at(cls, z: Array, loadings: Array, noise: Array) -> "FactorFit":
        """The estimate with these parameters, on the standardised panel `z`. This is the E step.

        By Woodbury's identity, Σ's inverse and determinant need only I + Λ'Φ⁻¹Λ, which has a row for each factor.
        """
        weighted = loadings / noise[:, None]
        factor_precision = np.eye(loadings.shape[1]) + loadings.T @ weighted
        root, _ = dpotrf(factor_precision)  # LAPACK is called directly, for hundreds of small steps
        inverse_root, _ = dtrtri(root)
        factor_variance = inverse_root @ inverse_root.T
        projected = z @ weighted
        scores = projected @ factor_variance
        trace = (1 / noise).sum() - np.vdot(scores, projected) / len(z)
        log_determinant = np.log(noise).sum() + 2 * np.log(root.diagonal()).sum()
        return cls(loadings, noise, log_determinant, trace, factor_variance, scores)

    def objective(self, penalty: float) -> float:
        """ln|Σ| + tr(SΣ⁻¹) + μΣ|λ|, with `penalty` as μ."""
        return float(self.log_determinant + self.trace + penalty * np.abs(self.loadings).sum())

    def criterion(self, rows: int) -> float:
        """The information criterion that the paper minimises to choose μ. It puts a price on each non-zero loading."""
        series_count = len(self.noise)
        log_count = np.log(series_count)
        price = np.sqrt(log_count / series_count + log_count / (series_count * rows)) / 4
        return float(2 * self.log_determinant + self.trace + price * np.count_nonzero(self.loadings))


def _soft_threshold(values: Array, threshold: Array) -> Array:
    """Each value moved towards zero by its threshold, but not past it."""
    return values - np.maximum(np.minimum(values, threshold), -threshold)


def _improved(z: Array, estimate: FactorFit, penalty: float) -> FactorFit:
    """The next estimate: a proximal gradient step on each column of Λ, then Φ's M step, then the E step.

    The step lengths are exact for the expected likelihood, which lies above the objective and touches it at the
    current estimate, so the objective cannot rise.
    """
    cross_moments = z.T @ estimate.scores / len(z)  # E[zf'], by series and factor
    factor_moments = estimate.factor_variance + estimate.scores.T @ estimate.scores / len(z)  # E[ff']

    # These go by factor first.
    curvatures = factor_moments.diagonal()[:, None]
    slopes_alone = cross_moments.T / curvatures
    overlaps = factor_moments / curvatures - np.eye(len(curvatures))
    thresholds = penalty / 2 * estimate.noise / curvatures

    loadings = estimate.loadings.copy(order="F")
    for factor in range(len(curvatures)):
        unpenalised = slopes_alone[factor] - loadings.dot(overlaps[factor])
        loadings[:, factor] = _soft_threshold(unpenalised, thresholds[factor])
    explained = ((2 * cross_moments - loadings @ factor_moments) * loadings).sum(axis=1)
    noise = np.maximum(1 - explained, _LEAST_NOISE)
    return FactorFit.at(z, loadings, noise)


def descend(z: Array, estimate: FactorFit, penalty: float) -> Iterator[FactorFit]:
    """Successive improvements on `estimate`, until the objective hardly falls."""
    least_fall = _TOLERANCE * len(estimate.noise)
    objective = estimate.objective(penalty)
    for _ in range(_MOST_STEPS):
        estimate = _improved(z, estimate, penalty)
        yield estimate
        earlier_objective = objective
        objective = estimate.objective(penalty)
        if earlier_objective - objective < least_fall:
            return


def _condensed(z: Array) -> Array:
    """A panel with the same S, and so the same estimates, but with no more rows than series."""
    triangle = np.linalg.qr(z, mode="r")
    return triangle * np.sqrt(len(triangle) / len(z))


class SparseF(F):
    """Lags of sparse approximate factors, estimated by GLS from loadings of which many are zero."""

    penalties: Annotated[tuple[Positive, ...], OneOrMany, Field(min_length=1)] = _PENALTIES

    def start(self, z: Array) -> FactorFit:
        """The estimate that principal components give."""
        axes = super().weights(z)
        loadings = axes * (z @ axes).std(axis=0)
        explained = (loadings**2).sum(axis=1)
        return FactorFit.at(z, loadings, np.maximum(1 - explained, _LEAST_NOISE))

    def estimate(self, z: Array) -> FactorFit:
        """The best estimate over the penalties, each started from the one below it. At least one factor stays."""
        start = self.start(z)
        condensed = _condensed(z)
        latest = FactorFit.at(condensed, start.loadings, start.noise)
        candidates = []
        for penalty in sorted(self.penalties):
            *_, latest = descend(condensed, latest, penalty)
            if latest.loadings.any():
                candidates.append(latest)
        return min(candidates, key=lambda candidate: candidate.criterion(len(z)), default=start)

    def weights(self, z: Array) -> Array:
        """The GLS weights Φ⁻¹Λ(Λ'Φ⁻¹Λ)⁻¹, for the factors on which some series loads."""
        best = self.estimate(z)
        loadings = best.loadings
        is_used = loadings.any(axis=0)
        if is_used.any():
            loadings = loadings[:, is_used]
        weighted = loadings / best.noise[:, None]
        return weighted @ np.linalg.pinv(loadings.T @ weighted)
