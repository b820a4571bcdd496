"""The hyperparameters of the Bayesian VAR, their own prior, and the search for their posterior mode.

The first three are from Giannone, Lenza and Primiceri (2015), "Prior selection for vector autoregressions". The others
are from Lenza and Primiceri (2022), "How to estimate a vector autoregression after March 2020".
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from macroml.arrays import Array


class Hyperparameters(NamedTuple):
    """The less each of the first three is, the more its prior binds."""

    tightness: float = 0.2  # λ, of the Minnesota prior
    sum_of_coefficients: float = 1.0  # μ, of the prior that each series has a unit root of its own
    single_unit_root: float = 1.0  # δ, of the prior that the series share one
    s0: float = 1.0  # the scale of the shocks in the pandemic's first period,
    s1: float = 1.0  # in its second,
    s2: float = 1.0  # and in its third
    decay: float = 0.8  # ρ, the share of the excess scale that is left after each later period

    def shock_scales(self, since_pandemic: Array) -> Array:
        """The shocks' scale j periods after the pandemic began: 1 for j < 0, s₀, s₁, and then 1 + (s₂ − 1)ρ^(j − 2)."""
        periods_of_decay = np.maximum(since_pandemic - 2, 0)
        later = 1 + (self.s2 - 1) * self.decay**periods_of_decay
        cases = [since_pandemic < 0, since_pandemic == 0, since_pandemic == 1]
        return np.select(cases, [1.0, self.s0, self.s1], default=later)


class _SearchRange(NamedTuple):
    start: float
    low: float
    high: float


_SEARCH_RANGES = {
    "tightness": _SearchRange(start=0.2, low=1e-4, high=5),
    "sum_of_coefficients": _SearchRange(start=1, low=1e-4, high=50),
    "single_unit_root": _SearchRange(start=1, low=1e-4, high=50),
    "s0": _SearchRange(start=5, low=1, high=500),
    "s1": _SearchRange(start=5, low=1, high=500),
    "s2": _SearchRange(start=5, low=1, high=500),
    "decay": _SearchRange(start=0.8, low=0.005, high=0.995),
}
_SEARCH_OPTIONS = {"eps": 1e-4, "ftol": 1e-8}  # the step of the numerical gradient, and the gain at which it stops
_LOSS_OF_FAILURE = 1e12  # in a corner of the ranges, where rounding spoils the Cholesky factor

# λ, μ and δ have Gamma priors, whose shape k solves (k − 1)²/k = (mode/deviation)².
_GAMMA_MODES = np.array([0.2, 1.0, 1.0])
_GAMMA_DEVIATIONS = np.array([0.4, 1.0, 1.0])
_SQUARED_RATIOS = (_GAMMA_MODES / _GAMMA_DEVIATIONS) ** 2
_GAMMA_SHAPES = (2 + _SQUARED_RATIOS + np.sqrt((4 + _SQUARED_RATIOS) * _SQUARED_RATIOS)) / 2

# ρ has a Beta prior with mode 0.8 and deviation 0.2.
_DECAY_ALPHA = 3.0357
_DECAY_BETA = 1.5089


def identified(since_pandemic: Array) -> list[str]:
    """The names of the hyperparameters that rows at these distances from the pandemic's start say something about."""
    names = ["tightness", "sum_of_coefficients", "single_unit_root"]
    if 0 in since_pandemic:
        names.append("s0")
    if 1 in since_pandemic:
        names.append("s1")
    if since_pandemic.max() >= 2:
        names.append("s2")
    if since_pandemic.max() >= 3:
        names.append("decay")
    return names


def _log_prior(hyper: Hyperparameters) -> float:
    """The log prior density, up to a constant: Gamma for λ, μ and δ, Pareto(1, 1) for each s, and Beta for ρ."""
    tightnesses = np.array([hyper.tightness, hyper.sum_of_coefficients, hyper.single_unit_root])
    gamma = (_GAMMA_SHAPES - 1) * np.log(tightnesses) - tightnesses * np.sqrt(_GAMMA_SHAPES) / _GAMMA_DEVIATIONS
    pareto = -2 * np.log([hyper.s0, hyper.s1, hyper.s2])
    beta = (_DECAY_ALPHA - 1) * np.log(hyper.decay) + (_DECAY_BETA - 1) * np.log(1 - hyper.decay)
    return gamma.sum() + pareto.sum() + beta


def posterior_mode(log_likelihood: Callable[[Hyperparameters], float], names: list[str]) -> Hyperparameters:
    """The hyperparameters with the greatest log likelihood plus log prior.

    Those in `names` are searched, in logs. The others keep their defaults.
    """
    from scipy import optimize

    def from_logs(logs: Array) -> Hyperparameters:
        values = np.exp(logs).tolist()
        return Hyperparameters(**dict(zip(names, values, strict=True)))

    def loss(logs: Array) -> float:
        hyper = from_logs(logs)
        try:
            return -log_likelihood(hyper) - _log_prior(hyper)
        except np.linalg.LinAlgError:
            return _LOSS_OF_FAILURE

    ranges = [_SEARCH_RANGES[name] for name in names]
    start = np.log([each.start for each in ranges])
    bounds = np.log([(each.low, each.high) for each in ranges])
    found = optimize.minimize(loss, start, method="L-BFGS-B", bounds=bounds, options=_SEARCH_OPTIONS)
    return from_logs(found.x)
