"""The conjugate VAR of Giannone, Lenza and Primiceri (2015), with Lenza and Primiceri's (2022) pandemic scaling."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from macroml.arrays import Array, lagged

_CONSTANT_VARIANCE = 1e7
_GAMMA_PRIORS = np.array([(0.2, 0.4), (1, 1), (1, 1)])  # the mode and the deviation of λ, μ and δ
_DECAY_PRIOR = 3.0357, 1.5089  # a Beta with mode 0.8 and deviation 0.2
_BOUNDS = np.log([(1e-4, 5), (1e-4, 50), (1e-4, 50), (1, 500), (1, 500), (1, 500), (0.005, 0.995)])


class Hyper(NamedTuple):
    tightness: float = 0.2  # λ
    sums: float = 1.0  # μ
    root: float = 1.0  # δ
    s0: float = 1.0
    s1: float = 1.0
    s2: float = 1.0
    decay: float = 0.8

    def scales(self, since: Array) -> Array:
        """Of the shocks, by periods since the pandemic began."""
        later = 1 + (self.s2 - 1) * self.decay ** np.maximum(since - 2, 0)
        return np.select([since < 0, since == 0, since == 1], [1.0, self.s0, self.s1], later)


class Posterior(NamedTuple):
    log_density: float  # of the data
    coefficients: Array  # the constant, then lag by lag
    root: Array  # the lower Cholesky factor of K
    scatter: Array  # S
    freedom: int


def regressors(levels: Array, lags: int) -> Array:
    """Row t explains period t + 1."""
    past = lagged(levels, lags).transpose(0, 2, 1).reshape(len(levels), -1)
    return np.column_stack([np.ones(len(levels)), past])


def _log_determinant(matrix: Array) -> float:
    return float(np.linalg.slogdet(matrix)[1])


class System:
    """A VAR's data. `used` marks the periods to fit, and `since` counts each from the start of the pandemic."""

    def __init__(self, levels: Array, walks: Array, lags: int, used: Array, since: Array) -> None:
        self.count, self.lags, self.walks, self.start = levels.shape[1], lags, walks, levels[:lags].mean(axis=0)
        rows = lags + np.flatnonzero(used[lags:])
        self.prior = np.vstack(
            [np.zeros(self.count), np.diag(walks * 1.0), np.zeros((self.count * (lags - 1), self.count))]
        )
        x, self.y, self.since = regressors(levels, lags)[rows - 1], levels[rows], since[rows]
        self.both = np.hstack([x, self.y - x @ self.prior])
        calm = self.both[self.since < 0]
        self.calm_moments, self.shaken = calm.T @ calm, self.both[self.since >= 0]

    @cached_property
    def psi(self) -> Array:
        """Each series' residual variance in an AR(1), before the pandemic."""
        calm = self.since < 0 if (self.since < 0).sum() > 3 else np.ones(len(self.since), dtype=bool)
        y, x = (each[calm] - each[calm].mean(axis=0) for each in (self.y, self.both[:, 1 : 1 + self.count]))
        left = y - x * (x * y).sum(axis=0) / np.maximum((x * x).sum(axis=0), 1e-300)
        return np.maximum((left**2).sum(axis=0) / (len(y) - 2), 1e-12 * self.y.var(axis=0) + 1e-20)

    def _dummies(self, hyper: Hyper) -> Array:
        y = np.vstack([np.diag(self.start * self.walks) / hyper.sums, self.start / hyper.root])
        x = np.column_stack([np.append(np.zeros(self.count), 1 / hyper.root), np.tile(y, self.lags)])
        return np.hstack([x, y - x @ self.prior])

    def _log_density(self, rows: int, spread: float, scatter: float) -> float:
        """`spread` is ln|Ω| + ln|K|, and `scatter` is ln|S|."""
        n, d = self.count, self.count + 2
        gammas = special.gammaln((rows + d - np.arange(n)) / 2).sum() - special.gammaln((d - np.arange(n)) / 2).sum()
        volumes = d * np.log(self.psi).sum() - n * spread - (rows + d) * scatter
        return gammas - n * rows / 2 * np.log(np.pi) + volumes / 2

    def factored(self, hyper: Hyper) -> tuple[float, Array]:
        """The log density, from one Cholesky factor that holds K's and S's. The dummies' own is taken in the dual."""
        width, dummies, scales = len(self.prior), self._dummies(hyper), hyper.scales(self.since[self.since >= 0])
        decay = np.outer(np.arange(1, self.lags + 1) ** 2, self.psi).ravel()
        omega = np.append(_CONSTANT_VARIANCE, hyper.tightness**2 / decay)
        extra = np.vstack([dummies, self.shaken / scales[:, None]])
        moments = linalg.blas.dsyrk(1, extra.T, 1, self.calm_moments.T, lower=True)
        moments[np.diag_indices(len(moments))] += np.append(1 / omega, self.psi)
        factor = linalg.cholesky(moments, lower=True, overwrite_a=True, check_finite=False)
        of_k, of_s = (2 * np.log(part).sum() for part in np.split(factor.diagonal(), [width]))
        whole = self._log_density(len(self.y) + len(dummies), np.log(omega).sum() + of_k, of_s)
        x, y = dummies[:, :width], dummies[:, width:]
        dual = np.eye(len(x)) + x * omega @ x.T
        scatter = np.diag(self.psi) + y.T @ np.linalg.solve(dual, y)
        alone = self._log_density(len(x), _log_determinant(dual), _log_determinant(scatter))
        return whole - alone - self.count * np.log(scales).sum(), factor

    def posterior(self, hyper: Hyper) -> Posterior:
        (density, factor), width = self.factored(hyper), len(self.prior)
        root, half, rest = factor[:width, :width], factor[width:, :width].T, factor[width:, width:]
        coefficients = self.prior + linalg.solve_triangular(root, half, lower=True, trans=1, check_finite=False)
        return Posterior(density, coefficients, root, rest @ rest.T, len(self.y) + 2 * self.count + 3)

    @property
    def free(self) -> list[int]:
        """The hyperparameters that these rows say something about."""
        seen = [0 in self.since, 1 in self.since, self.since.max() >= 2, self.since.max() >= 3]
        return [0, 1, 2, *(3 + np.flatnonzero(seen)).tolist()]

    def mode(self) -> Hyper:
        from scipy import optimize

        mode, deviation = _GAMMA_PRIORS.T
        ratio = (mode / deviation) ** 2
        shape = (2 + ratio + np.sqrt((4 + ratio) * ratio)) / 2

        def hyper_at(point: Array) -> Hyper:
            values = np.array(Hyper())
            values[self.free] = np.exp(point)
            return Hyper(*values.tolist())

        def loss(point: Array) -> float:
            hyper = hyper_at(point)
            first = np.array(hyper[:3])
            prior = ((shape - 1) * np.log(first) - first * np.sqrt(shape) / deviation).sum() - 2 * np.log(
                hyper[3:6]
            ).sum()
            prior += (_DECAY_PRIOR[0] - 1) * np.log(hyper.decay) + (_DECAY_PRIOR[1] - 1) * np.log(1 - hyper.decay)
            try:
                return -self.factored(hyper)[0] - prior
            except np.linalg.LinAlgError:  # a corner of the bounds, where rounding spoils K
                return 1e12

        start = np.log([0.2, 1, 1, 5, 5, 5, 0.8])[self.free]
        found = optimize.minimize(
            loss, start, method="L-BFGS-B", bounds=_BOUNDS[self.free], options={"eps": 1e-4, "ftol": 1e-8}
        )
        return hyper_at(found.x)


def draw_parameters(posterior: Posterior, draws: int, random: np.random.Generator) -> tuple[Array, Array]:
    """By draw: the coefficients, and a square root of the shocks' covariance. Draws come in mirrored pairs."""
    from scipy import stats

    (width, count), pairs = posterior.coefficients.shape, -(-draws // 2)
    covariances = stats.invwishart.rvs(posterior.freedom, posterior.scatter, pairs, random)
    roots = np.linalg.cholesky(np.reshape(covariances, (pairs, count, count)))
    noise = random.standard_normal((pairs * count, width)).T
    noise = linalg.solve_triangular(posterior.root, noise, lower=True, trans=1, overwrite_b=True, check_finite=False)
    moves = (roots @ noise.T.reshape(pairs, count, width)).transpose(0, 2, 1)
    return posterior.coefficients + np.concatenate([moves, -moves])[:draws], np.concatenate([roots, roots])[:draws]
