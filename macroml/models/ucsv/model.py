"""The unobserved-components model with stochastic volatility."""

from typing import Any, NamedTuple

import numpy as np

from macroml.arrays import Array, moments
from macroml.models.base.paths import ForecastPath, Past, PathModel
from macroml.models.ucsv.sampler import mixture_table, sample
from macroml.settings import Count, Positive, Whole

_QUARTERLY_GAMMA = 0.2  # Stock and Watson's
_QUARTERS_IN_YEAR = 4
_SHOCKS_PER_STEP = 4  # one to each log variance, one to the noise and one to the trend


class Posterior(NamedTuple):
    """The sampler's draws for the last period of a fit, in the units of g. Each array goes by draw."""

    past: Past  # on which it was fitted
    trend: Array  # τ
    log_noise_variance: Array  # ln var η
    log_step_variance: Array  # ln var ε


def _effect_on_trend(changes: Array, noise_variance: Array, step_variance: Array) -> Array:
    """How each draw's trend moves if the last values of g differ by `changes`, under the steady-state Kalman gain."""
    predicted_variance = (step_variance + np.sqrt(step_variance**2 + 4 * step_variance * noise_variance)) / 2
    gain = predicted_variance / (predicted_variance + noise_variance)
    effect = np.zeros(len(gain))
    for change in changes:
        effect += gain * (change - effect)
    return effect


def _filtered_trend(fitted: Posterior, past: Past) -> tuple[Array, Array]:
    """The mean and the variance of each draw's trend, after a Kalman filter has taken in what is new or revised."""
    noise_variance = np.exp(fitted.log_noise_variance)
    step_variance = np.exp(fitted.log_step_variance)
    revisions = past.revisions_since(fitted.past, in_gaps=fitted.trend.mean())
    trend = fitted.trend + _effect_on_trend(revisions, noise_variance, step_variance)
    variance = np.zeros(len(trend))
    for value in past.since(fitted.past.origin):
        variance = variance + step_variance
        if np.isfinite(value):
            error_variance = variance + noise_variance
            gain = variance / error_variance
            trend = trend + gain * (value - trend)
            variance = variance * noise_variance / error_variance
    return trend, variance


def _future_deviations(log_variance: Array, gamma: float, shocks: Array) -> Array:
    """Standard deviations by step and draw, as each draw's log variance walks on by γ times its `shocks`."""
    future_log_variances = log_variance + gamma * np.cumsum(shocks, axis=0)
    return np.exp(future_log_variances / 2)


class UCSV(PathModel):
    """A random-walk trend plus noise, each with a variance that wanders:

        g(t) = τ(t) + η(t)
        τ(t) = τ(t − 1) + ε(t)

    ln var η and ln var ε are random walks whose steps have the deviation γ. The forecast at every step is the posterior
    mean of the last τ, by Gibbs sampling with the mixture of Kim, Shephard and Chib (1998). Between refits, each draw's
    trend is filtered on with its variances held.

    Stock and Watson (2007), "Why has U.S. inflation become harder to forecast?"
    """

    version = 2
    has_quantiles = True

    gamma: Positive | None = None  # γ; unset, 0.2 for quarters, and the same variance a year at other frequencies
    draws: Count = 2000  # those of the sampler that are kept
    burn: Whole = 500  # those that are dropped first

    def _gamma(self, past: Past) -> float:
        return self.gamma or _QUARTERLY_GAMMA * np.sqrt(_QUARTERS_IN_YEAR / past.per_year)

    def fit(self, past: Past, tuned: Any) -> Posterior:
        mean, deviation = moments(past.g[np.isfinite(past.g)])
        standardised = (past.g - mean) / deviation
        draws = sample(standardised, self._gamma(past), self.draws, self.burn, mixture_table(), past.random_for_fit())
        trend, log_noise_variance, log_step_variance = draws.T
        log_variance_of_g = 2 * np.log(deviation)
        return Posterior(
            past=past,
            trend=mean + deviation * trend,
            log_noise_variance=log_noise_variance + log_variance_of_g,
            log_step_variance=log_step_variance + log_variance_of_g,
        )

    def path(self, past: Past, fitted: Posterior, steps: int) -> ForecastPath:
        trend, trend_variance = _filtered_trend(fitted, past)

        # The shocks are drawn step by step, so that the first steps do not depend on how many there are.
        shocks = past.random_for_path().standard_normal((1 + steps, _SHOCKS_PER_STEP, self.draws))
        to_trend_at_origin = shocks[0, 0]
        to_noise_variance, to_step_variance, to_noise, to_trend = shocks[1:].transpose(1, 0, 2)

        gamma = self._gamma(past)
        noise = _future_deviations(fitted.log_noise_variance, gamma, to_noise_variance) * to_noise
        trend_steps = _future_deviations(fitted.log_step_variance, gamma, to_step_variance) * to_trend
        trend_at_origin = trend + np.sqrt(trend_variance) * to_trend_at_origin
        draws = trend_at_origin + np.cumsum(trend_steps, axis=0) + noise
        return ForecastPath(np.full(steps, trend.mean()), draws)
