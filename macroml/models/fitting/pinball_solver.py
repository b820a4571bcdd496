"""Quantile regression at many levels at once, by the interior-point method of Portnoy and Koenker (1997)."""

import numpy as np

from macroml.arrays import Array

_STEPS = 60
_GAP = 1e-10  # of the duality gap, for each row
_INSIDE = 0.99995  # of the way to the boundary


def _reach(*pairs: tuple[Array, Array]) -> Array:
    """How far each level may step before one of these values meets zero."""
    worst = np.max([(-move / value).max(axis=1) for value, move in pairs], axis=0)
    return (_INSIDE / np.maximum(worst, _INSIDE))[:, None]


def pinball_slopes(x: Array, y: Array, taus: Array) -> Array:
    """By level and column, the b that minimises Σ ρ_τ(y − x'b). The dual, a in [0, 1], is solved beside it."""
    beta = np.tile(np.linalg.lstsq(x, y)[0], (len(taus), 1))
    a, residual = np.repeat(1 - taus[:, None], len(y), axis=1), y - beta @ x.T
    s, over, under = 1 - a, np.maximum(residual, 0) + 0.1, np.maximum(-residual, 0) + 0.1
    for _ in range(_STEPS):
        gap = (a * under + s * over).mean(axis=1, keepdims=True)
        if not (live := gap > _GAP).any():
            break
        weight = 1 / (under / a + over / s)
        system = (x.T * weight[:, None, :]) @ x
        system += 1e-13 * np.einsum("tii->t", system)[:, None, None] * np.eye(x.shape[1])  # columns may repeat
        low, high = -a * under, -s * over
        for corrected in (False, True):  # Mehrotra's predictor, then the corrector
            pull = low / a - high / s
            d_beta = np.linalg.solve(system, ((weight * pull) @ x)[:, :, None])[:, :, 0]
            d_a = weight * (pull - d_beta @ x.T)
            d_under, d_over = (low - under * d_a) / a, (high + over * d_a) / s
            primal, dual = live * _reach((a, d_a), (s, -d_a)), live * _reach((under, d_under), (over, d_over))
            if not corrected:
                after = (a + primal * d_a) * (under + dual * d_under) + (s - primal * d_a) * (over + dual * d_over)
                aim = gap * (after.mean(axis=1, keepdims=True) / gap) ** 3 / 2
                low, high = aim + low - d_a * d_under, aim + high + d_a * d_over
        a, s = a + primal * d_a, s - primal * d_a
        beta, under, over = beta + dual * d_beta, under + dual * d_under, over + dual * d_over
    return beta
