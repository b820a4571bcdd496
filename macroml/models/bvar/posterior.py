"""The marginal likelihood and the posterior of a VAR with a conjugate Minnesota prior.

The model is Y = XB + E, for n series, T rows, a constant and p lags. The rows of E are N(0, Σ). The prior is

    Σ ~ inverse Wishart(Ψ, d),  with Ψ = diag(ψ) and d = n + 2
    vec B ~ N(vec b, Σ ⊗ Ω)

b is one on a random walk's own first lag, and else zero. Ω is diagonal, with λ²/(l²ψⱼ) for lag l of series j. Two more
priors enter as dummy rows of X and Y. With K = X′X + Ω⁻¹, the posterior has

    B̂ = K⁻¹(X′Y + Ω⁻¹b)
    S = Ψ + (Y − XB̂)′(Y − XB̂) + (B̂ − b)′Ω⁻¹(B̂ − b)

This is from Giannone, Lenza and Primiceri (2015), "Prior selection for vector autoregressions". From the start of the
pandemic on, each row is divided by the scale of its shocks, as in Lenza and Primiceri (2022).
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from macroml.arrays import Array, lagged
from macroml.models.bvar.hyperparameters import Hyperparameters, identified, posterior_mode

_CONSTANT_VARIANCE = 1e7  # the constant's entry in Ω, which leaves it all but free
_FEWEST_CALM_ROWS = 4  # with fewer rows before the pandemic, ψ is taken from all rows

# Floors that keep ψ positive for a series that is constant, or that an AR(1) fits exactly.
_LEAST_SUM_OF_SQUARES = 1e-300
_LEAST_SHARE_OF_VARIANCE = 1e-12
_LEAST_VARIANCE = 1e-20


class Posterior(NamedTuple):
    """Σ ~ inverse Wishart(S, freedom), and vec B ~ N(vec B̂, Σ ⊗ K⁻¹)."""

    log_likelihood: float  # the marginal one, ln p(Y)
    coefficients: Array  # B̂, by regressor and series: the constant, then lag by lag
    precision_root: Array  # the lower Cholesky factor of K
    scatter: Array  # S
    freedom: int


class ParameterDraws(NamedTuple):
    """Draws from the posterior, with the draw in the first axis."""

    coefficients: Array  # B
    shock_roots: Array  # the lower Cholesky factor of Σ


def var_regressors(levels: Array, lags: int) -> Array:
    """A constant, then every series at each lag in turn. Row t is the one that explains period t + 1."""
    by_lag_and_series = lagged(levels, lags).transpose(0, 2, 1)
    return np.column_stack([np.ones(len(levels)), by_lag_and_series.reshape(len(levels), -1)])


def _log_determinant(matrix: Array) -> float:
    return float(np.linalg.slogdet(matrix).logabsdet)


class ConjugateVAR:
    """The data of a VAR, arranged so that its likelihood is quick to work out for one prior after another."""

    def __init__(self, levels: Array, is_walk: Array, lags: int, used: Array, since_pandemic: Array) -> None:
        """`levels` goes by period and series, and `is_walk` marks the series whose prior is a random walk.

        `used` marks the periods to fit, and `since_pandemic` counts each period from the start of the pandemic.
        """
        self.series_count = levels.shape[1]
        self.regressor_count = 1 + self.series_count * lags
        self.lags = lags
        self.is_walk = is_walk
        self.initial_levels = levels[:lags].mean(axis=0)  # ȳ
        self.prior_freedom = self.series_count + 2  # d
        self.prior_mean = np.zeros((self.regressor_count, self.series_count))  # b
        self.prior_mean[1 : 1 + self.series_count] = np.diag(is_walk)

        rows = lags + np.flatnonzero(used[lags:])
        x = var_regressors(levels, lags)[rows - 1]
        self.y = levels[rows]
        self.since_pandemic = since_pandemic[rows]
        self.is_calm = self.since_pandemic < 0
        self.data_rows = self._side_by_side(x, self.y)

        # No hyperparameter touches the rows before the pandemic, so their cross-products are worked out once.
        calm_rows = self.data_rows[self.is_calm]
        self.calm_moments = calm_rows.T @ calm_rows
        self.pandemic_rows = self.data_rows[~self.is_calm]

    def _side_by_side(self, x: Array, y: Array) -> Array:
        """[X, Y − Xb]. With the prior's mean taken out of Y, the prior only adds to the cross-products' diagonal."""
        return np.hstack([x, y - x @ self.prior_mean])

    @cached_property
    def psi(self) -> Array:
        """ψ: each series' residual variance in an AR(1) with a constant, before the pandemic."""
        rows = self.is_calm
        if rows.sum() < _FEWEST_CALM_ROWS:
            rows = np.ones_like(rows)
        first_lags = self.data_rows[:, 1 : 1 + self.series_count]
        x = first_lags[rows] - first_lags[rows].mean(axis=0)
        y = self.y[rows] - self.y[rows].mean(axis=0)

        xy = (x * y).sum(axis=0)
        xx = np.maximum((x * x).sum(axis=0), _LEAST_SUM_OF_SQUARES)
        residuals = y - x * xy / xx
        variances = (residuals**2).sum(axis=0) / (len(y) - 2)
        floor = _LEAST_SHARE_OF_VARIANCE * self.y.var(axis=0) + _LEAST_VARIANCE
        return np.maximum(variances, floor)

    def _prior_variances(self, hyper: Hyperparameters) -> Array:
        """The diagonal of Ω, by regressor."""
        squared_lags = np.arange(1, self.lags + 1) ** 2
        of_slopes = hyper.tightness**2 / np.outer(squared_lags, self.psi).ravel()
        return np.append(_CONSTANT_VARIANCE, of_slopes)

    def _dummy_rows(self, hyper: Hyperparameters) -> Array:
        """Rows that say that series at their initial levels ȳ tend to stay there, as [X, Y − Xb].

        The sum-of-coefficients prior says it of each random walk by itself: Y = diag(ȳ)/μ and X = [0, Y, .., Y].
        The single-unit-root prior says it of all series together: y = ȳ/δ and x = [1/δ, y, .., y].
        """
        each_by_itself = np.diag(self.initial_levels * self.is_walk) / hyper.sum_of_coefficients
        all_together = self.initial_levels / hyper.single_unit_root
        y = np.vstack([each_by_itself, all_together])
        constant = np.append(np.zeros(self.series_count), 1 / hyper.single_unit_root)
        x = np.column_stack([constant, np.tile(y, self.lags)])
        return self._side_by_side(x, y)

    def _log_density(self, rows: int, log_det_omega_k: float, log_det_s: float) -> float:
        """The marginal log density of T `rows`, given ln|Ω| + ln|K| and ln|S|. It is

        ln Γₙ((T + d)/2) − ln Γₙ(d/2) − (nT/2) ln π + (d ln|Ψ| − n(ln|Ω| + ln|K|) − (T + d) ln|S|)/2.
        """
        n = self.series_count
        d = self.prior_freedom
        posterior_gamma = special.gammaln((rows + d - np.arange(n)) / 2).sum()
        prior_gamma = special.gammaln((d - np.arange(n)) / 2).sum()
        log_det_psi = np.log(self.psi).sum()
        determinants = d * log_det_psi - n * log_det_omega_k - (rows + d) * log_det_s
        return posterior_gamma - prior_gamma - n * rows / 2 * np.log(np.pi) + determinants / 2

    def _log_density_of_dummies(self, dummy_rows: Array, omega: Array) -> float:
        """The marginal log density of the dummy rows alone. They are few, so it uses |Ω||K| = |I + XΩX′|."""
        x = dummy_rows[:, : self.regressor_count]
        y = dummy_rows[:, self.regressor_count :]
        row_covariance = np.eye(len(x)) + (x * omega) @ x.T
        scatter = np.diag(self.psi) + y.T @ np.linalg.solve(row_covariance, y)
        return self._log_density(len(x), _log_determinant(row_covariance), _log_determinant(scatter))

    def _likelihood_and_factor(self, hyper: Hyperparameters) -> tuple[float, Array]:
        """The marginal log likelihood, and the lower Cholesky factor of W′W + diag(Ω⁻¹, Ψ), with W = [X, Y − Xb].

        The factor's upper left block is that of K, and its lower right block is that of S.
        """
        omega = self._prior_variances(hyper)
        dummy_rows = self._dummy_rows(hyper)
        scales = hyper.shock_scales(self.since_pandemic[~self.is_calm])
        added_rows = np.vstack([dummy_rows, self.pandemic_rows / scales[:, None]])

        # The lower triangle of calm_moments + added_rows′ added_rows.
        moments = linalg.blas.dsyrk(1, added_rows.T, beta=1, c=self.calm_moments.T, lower=True)
        moments[np.diag_indices(len(moments))] += np.append(1 / omega, self.psi)
        factor = linalg.cholesky(moments, lower=True, overwrite_a=True, check_finite=False)
        log_det_k = 2 * np.log(factor.diagonal()[: self.regressor_count]).sum()
        log_det_s = 2 * np.log(factor.diagonal()[self.regressor_count :]).sum()

        rows = len(self.y) + len(dummy_rows)
        with_dummies = self._log_density(rows, np.log(omega).sum() + log_det_k, log_det_s)
        of_dummies = self._log_density_of_dummies(dummy_rows, omega)
        log_jacobian = self.series_count * np.log(scales).sum()  # of dividing the pandemic's rows by their scales
        return with_dummies - of_dummies - log_jacobian, factor

    def log_likelihood(self, hyper: Hyperparameters) -> float:
        """ln p(Y), the marginal log likelihood of the data under the prior that these hyperparameters set."""
        log_likelihood, _ = self._likelihood_and_factor(hyper)
        return log_likelihood

    def posterior(self, hyper: Hyperparameters) -> Posterior:
        """The posterior of the coefficients and of the shocks' covariance, given the hyperparameters."""
        log_likelihood, factor = self._likelihood_and_factor(hyper)
        k = self.regressor_count
        precision_root = factor[:k, :k]
        half_solved = factor[k:, :k].T  # L⁻¹X′(Y − Xb), where LL′ = K
        scatter_root = factor[k:, k:]

        from_prior = linalg.solve_triangular(precision_root, half_solved, lower=True, trans="T", check_finite=False)
        dummy_count = self.series_count + 1
        return Posterior(
            log_likelihood=log_likelihood,
            coefficients=self.prior_mean + from_prior,
            precision_root=precision_root,
            scatter=scatter_root @ scatter_root.T,
            freedom=len(self.y) + dummy_count + self.prior_freedom,
        )

    @property
    def identified(self) -> list[str]:
        """The names of the hyperparameters that these rows say something about."""
        return identified(self.since_pandemic)

    def mode(self) -> Hyperparameters:
        """The hyperparameters at their posterior mode."""
        return posterior_mode(self.log_likelihood, self.identified)


def _inverse_wishart_roots(freedom: float, scatter: Array, count: int, random: np.random.Generator) -> Array:
    """The Cholesky roots of inverse Wishart draws, by Bartlett's decomposition.

    They are those of `scipy.stats.invwishart`, which takes longer to import than a BVAR does to fit.
    """
    size = len(scatter)
    rows, columns = np.tril_indices(size, -1)
    diagonal = np.arange(size)
    bartlett = np.zeros((count, size, size))
    bartlett[:, rows, columns] = random.normal(size=(count, len(rows)))
    bartlett[:, diagonal, diagonal] = np.sqrt(random.chisquare(freedom - size + 1 + diagonal, (count, size)))
    return np.linalg.cholesky(scatter) @ np.tril(np.linalg.inv(bartlett))


def draw_parameters(posterior: Posterior, draws: int, random: np.random.Generator) -> ParameterDraws:
    """Draws of Σ and then of B given Σ. They come in pairs that share their Σ and lie on opposite sides of B̂."""
    regressor_count, series_count = posterior.coefficients.shape
    pairs = (draws + 1) // 2
    shock_roots = _inverse_wishart_roots(posterior.freedom, posterior.scatter, pairs, random)

    # Standard normals get the covariance K⁻¹ across regressors, and then Σ across series.
    noise = random.standard_normal((pairs * series_count, regressor_count)).T
    noise = linalg.solve_triangular(
        posterior.precision_root, noise, lower=True, trans="T", overwrite_b=True, check_finite=False
    )
    noise = noise.T.reshape(pairs, series_count, regressor_count)
    deviations = (shock_roots @ noise).transpose(0, 2, 1)

    return ParameterDraws(
        coefficients=posterior.coefficients + np.concatenate([deviations, -deviations])[:draws],
        shock_roots=np.concatenate([shock_roots, shock_roots])[:draws],
    )
