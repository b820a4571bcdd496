"""The probit, which forecasts the probability of an event."""

from typing import Any, Self

import numpy as np
from pydantic import StrictBool, model_validator
from scipy import linalg, special

from macroml.arrays import Array
from macroml.errors import InputError
from macroml.models.base.method import Model
from macroml.models.base.training import Training
from macroml.settings import Positive

_OUTCOMES_PER_COEFFICIENT = 3  # of the rarer kind; with fewer, the likelihood alone would fit noise
_MOST_ITERATIONS = 25  # a maximum that exists takes under half as many
_MOST_HALVINGS = 30
_TOLERANCE = 1e-8  # of a step in the standardised coefficients


def _log_likelihood(index: Array, y: Array) -> float:
    return float(y @ special.log_ndtr(index) + (1 - y) @ special.log_ndtr(-index))


def _mills_ratio(index: Array) -> Array:
    """φ/Φ, in a form that does not overflow in the tails."""
    return np.sqrt(2 / np.pi) / special.erfcx(-index / np.sqrt(2))


def _newton_step(x: Array, y: Array, penalties: Array, coefficients: Array) -> Array:
    index = x @ coefficients
    upwards = _mills_ratio(index)
    downwards = _mills_ratio(-index)
    slopes = y * upwards - (1 - y) * downwards
    curvatures = y * upwards * (upwards + index) + (1 - y) * downwards * (downwards - index)
    gradient = x.T @ slopes - penalties * coefficients
    information = (x.T * curvatures) @ x + np.diag(penalties)
    return linalg.cho_solve(linalg.cho_factor(information), gradient)


def _maximum(z: Array, y: Array, penalty: float) -> Array:
    """The constant and the slopes that maximise the log likelihood less penalty × ‖slopes‖²/2, by Newton's method.

    It raises a LinAlgError if there is no one maximum, as when a column separates the outcomes and has no penalty.
    """
    x = np.column_stack([np.ones(len(z)), z])
    penalties = np.append(0, np.full(z.shape[1], penalty))

    def objective(coefficients: Array) -> float:
        return _log_likelihood(x @ coefficients, y) - penalties @ coefficients**2 / 2

    coefficients = np.append(special.ndtri(y.mean()), np.zeros(z.shape[1]))
    for _ in range(_MOST_ITERATIONS):
        step = _newton_step(x, y, penalties, coefficients)
        if np.abs(step).max() < _TOLERANCE:
            return coefficients + step
        to_beat = objective(coefficients) - _TOLERANCE
        for _ in range(_MOST_HALVINGS):
            if objective(coefficients + step) > to_beat:
                break
            step /= 2
        coefficients = coefficients + step
    if penalty:
        return coefficients
    raise linalg.LinAlgError("the likelihood has no maximum")


def _penalised_maximum(z: Array, y: Array, penalties: Array) -> Array:
    """`_maximum` with a penalty for each column. Where columns outnumber rows, it is found in the span of the rows."""
    deviations = penalties**-0.5
    scaled = z * deviations
    if z.shape[1] > len(z):
        basis, _ = linalg.qr(scaled.T, mode="economic")
        constant, *in_span = _maximum(scaled @ basis, y, penalty=1)
        return np.append(constant, deviations * (basis @ in_span))
    return _maximum(scaled, y, penalty=1) * np.append(1, deviations)


def _repetition(y: Array, horizon: int) -> float:
    """How many rows in a row tell no more than one would: (1 + ρ)/(1 − ρ) for the outcomes, up to the horizon."""
    centred = y - y.mean()
    persistence = centred[1:] @ centred[:-1] / (centred @ centred)
    return float(np.clip((1 + persistence) / (1 - persistence), 1, horizon))


def prior_penalties(y: Array, is_own: Array, horizon: int) -> Array:
    """By column, the penalty of a prior under which the own lags add a variance of one to the index, as do the rest."""
    columns_alike = np.where(is_own, is_own.sum(), (~is_own).sum())
    return _repetition(y, horizon) * columns_alike


class Probit(Model):
    """P(event) = Φ(α + β′x), fitted to each horizon by maximum likelihood, as in Estrella and Mishkin (1998).

    Where the likelihood has no maximum, or the events are too few for the columns, the slopes get a normal prior.
    """

    target_as_predictor = False

    own_lags: StrictBool = True  # whether the event's own past is among the regressors
    penalty: Positive | None = None  # λ of a ridge on the standardised slopes; unset, only where one is needed

    @model_validator(mode="after")
    def _check_no_first_stage(self) -> Self:
        if self.first_stage:
            cause = "Probit fits zeros and ones, so it cannot fit an AR's residuals"
            raise InputError(cause, "Remove `first_stage`.", key="models.first_stage")
        return self

    def coefficients(self, z: Array, y: Array, is_own: Array, horizon: int) -> Array:
        """The constant and the slopes, for outcomes of both kinds."""
        if self.penalty:
            return _penalised_maximum(z, y, np.full(z.shape[1], self.penalty))
        rarer_outcomes = min(y.sum(), (1 - y).sum())
        if rarer_outcomes >= _OUTCOMES_PER_COEFFICIENT * z.shape[1]:
            try:
                return _maximum(z, y, penalty=0)
            except linalg.LinAlgError:
                pass
        return self.shrunk_coefficients(z, y, is_own, horizon)

    def shrunk_coefficients(self, z: Array, y: Array, is_own: Array, horizon: int) -> Array:
        return _penalised_maximum(z, y, prior_penalties(y, is_own, horizon))

    def _probabilities(self, train: Training, query: Array, response: int) -> Array:
        seen = train.observed[response]
        y = train.y[seen, response]
        if y.min() == y.max():  # Jeffreys' estimate, since what has not happened yet still may
            return np.full(len(query), (y.sum() + 0.5) / (len(y) + 1))
        z = train.z[seen]
        is_own = np.isin(np.arange(z.shape[1]), train.own)
        is_used = (np.ptp(z, axis=0) > 0) & (self.own_lags | ~is_own)
        horizon = len(train.responses[response])
        constant, *slopes = self.coefficients(z[:, is_used], y, is_own[is_used], horizon)
        return special.ndtr(constant + train.standardise(query)[:, is_used] @ slopes)

    def forecast(self, train: Training, query: Array, tuned: list[Any]) -> Array:
        return np.column_stack([self._probabilities(train, query, at) for at in range(len(train.responses))])
