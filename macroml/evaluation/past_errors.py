"""How far a forecast's quantiles lie from it, judged by the errors that were known at its origin.

- `absolute`: plus or minus the size of a past error.
- `scaled`: each past error is divided by the volatility at its own origin, and the quantiles of these ratios are
  multiplied by today's volatility.
- `centred`: the same ratios together with their negatives, so that a past bias does not shift the band, and widened
  for how few independent errors there are.
- `anchored`: Student's quantiles, at a scale between that of these ratios and the target's anchor, which comes from its
  whole history (study/anchors.py).

All four are our own. See "Densities" in docs/methods.md.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from macroml.arrays import Array
from macroml.data.quantiles import TAUS
from macroml.evaluation.races import Race, as_published
from macroml.spec.scoring import SMOOTHING_REACH
from macroml.study.anchors import credence, floored_volatilities

FEWEST_ERRORS = 10  # known at an origin, for quantiles to be made from them
ANCHOR_WORTH = 10  # the independent errors of a backtest that weigh as much as the anchor
_FREEDOM = 4  # of the t distribution that gives an anchored band its shape
_STRETCH = 1.2  # of that distribution, over the scale of the errors
_SHOCK_LEVEL = 0.95  # the quantile that lies at least an excluded shock from the forecast
_LEAST_FREEDOM = 3  # of the t distribution that widens a centred band
_SMOOTHING_DEVIATION = 2.5  # in horizons, of the Gaussian weights on the neighbours of a horizon
_ROUNDING = 1e-9  # of a level


@dataclass(frozen=True, eq=False)
class ErrorRecord:
    """One entrant's errors at one horizon, against the first releases of the outcomes."""

    horizon: int
    origins: Array
    errors: Array
    known_from: Array  # the first origin at which each is known
    overlap: int  # see `Race.overlap`

    @classmethod
    def of(cls, race: Race, column: int) -> "ErrorRecord":
        errors = race.first_release - race.forecasts[:, column]
        return cls(race.horizon, race.origins, errors, race.known_from, race.overlap)

    def without_spans(self, excluded: Sequence[int]) -> "ErrorRecord":
        """The record without the errors of forecasts that have an excluded period from their origin to their date."""
        if not excluded:
            return self
        before_origin = np.searchsorted(excluded, self.origins, side="left")
        through_date = np.searchsorted(excluded, self.origins + self.horizon, side="right")
        return replace(self, errors=np.where(through_date > before_origin, np.nan, self.errors))

    def known_at(self, values: Array, origins: Array) -> tuple[Array, Array]:
        """The finite ones of these values, one for each error, as they became known; and their count at each origin."""
        usable = np.isfinite(values)
        return as_published(values[usable], self.known_from[usable], origins)

    def volatility(self, origins: Array) -> Array:
        """The recent size of the errors that were known at each origin. It is NaN until one is known."""
        from macroml.kernels.expanding import volatilities

        sizes, known_counts = self.known_at(np.abs(self.errors), origins)
        by_count = np.append(np.nan, volatilities(sizes))
        return by_count[known_counts]

    def ratios(self, shortest: "ErrorRecord") -> Array:
        """Each error over the volatility at its origin, which the record of the `shortest` horizon gives."""
        volatility = shortest.volatility(self.origins)
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = self.errors / volatility
        ratios[(self.errors == 0) & (volatility == 0)] = 0
        return ratios


class Anchors(NamedTuple):
    """What the target's history says of the bands. Each has a value for each origin, or NaN."""

    scales: Array
    shocks: Array  # the move that a band must hold, at an origin amid excluded periods


def anchored_offsets(record: ErrorRecord, shortest: ErrorRecord, anchors: Anchors, taus: Array) -> Array:
    """By origin of the record and level, how far each quantile lies from the forecast.

    Where an origin has no anchor the errors stand alone, once there are enough of them.
    """
    sizes, known_counts = shortest.known_at(np.abs(shortest.errors), record.origins)
    volatility = np.append(np.nan, floored_volatilities(sizes))[known_counts]
    roots, counts = record.known_at(np.sqrt(np.abs(record.errors) / volatility), record.origins)
    mean_root = np.append(0, np.cumsum(roots))[counts] / np.maximum(counts, 1)
    own = mean_root**2 * volatility

    weight = np.where(own > 0, credence(counts, record.overlap, ANCHOR_WORTH), 0)
    scale = own**weight * anchors.scales ** (1 - weight)
    stands_alone = np.isnan(anchors.scales) & (counts >= FEWEST_ERRORS)
    scale[stands_alone] = own[stands_alone]
    least_scale = anchors.shocks / (_STRETCH * special.stdtrit(_FREEDOM, _SHOCK_LEVEL))
    scale = np.where(least_scale > scale, least_scale, scale)
    return np.outer(scale, _STRETCH * special.stdtrit(_FREEDOM, taus))


def _widening(errors: Array, horizon: int, taus: Array) -> Array:
    """Student's quantile over the normal's, by count of errors and level.

    n overlapping errors at horizon h hold about n/h independent ones, which are the degrees of freedom.
    """
    freedom = np.maximum(errors / max(horizon, 1), _LEAST_FREEDOM)
    normal = special.ndtri(taus)
    student = special.stdtrit(freedom[..., None], taus)
    return np.divide(student, normal, out=np.ones_like(student), where=normal != 0)


def offsets(rule: str, record: ErrorRecord, shortest: ErrorRecord, origins: Array, taus: Array) -> Array:
    """By origin and level, how far each quantile lies from the forecast. It is NaN while the errors are too few."""
    from macroml.kernels.expanding import expanding_quantiles

    if rule == "absolute":
        sizes, counts = record.known_at(np.abs(record.errors), origins)
        return expanding_quantiles(sizes, counts, taus, FEWEST_ERRORS, True)
    ratios, counts = record.known_at(record.ratios(shortest), origins)
    volatility = shortest.volatility(origins)[:, None]
    if rule == "scaled":
        return expanding_quantiles(ratios, counts, taus, FEWEST_ERRORS, False) * volatility
    with_negatives = np.column_stack([ratios, -ratios]).ravel()
    quantiles = expanding_quantiles(with_negatives, 2 * counts, taus, 2 * FEWEST_ERRORS, False)
    quantiles[:, taus == 0.5] *= 0  # exactly, where interpolation would leave a rounding error
    return quantiles * _widening_by_count(record.overlap, counts, taus) * volatility


@cache
def _widening_table(horizon: int, taus: tuple[float, ...], size: int) -> Array:
    return _widening(np.arange(size), horizon, np.array(taus))


def _widening_by_count(horizon: int, counts: Array, taus: Array) -> Array:
    """`_widening` for these counts. Student's quantiles are slow, so the races of a table look them up."""
    next_power_of_two = 2 ** int(counts.max(initial=0)).bit_length()
    return _widening_table(horizon, tuple(taus), next_power_of_two)[counts]


def _smoothed_by_level(horizon: int, records: Sequence[ErrorRecord], origins: Array, taus: Array) -> Array:
    """The centred offsets at one horizon, smoothed over its neighbours among these records, which are in order.

    At each origin and level, the log of the offset is regressed on the log of the horizon with Gaussian weights. Bands
    that grow as any power of the horizon are thus left as they are.
    """
    near = [record for record in records if abs(record.horizon - horizon) <= SMOOTHING_REACH]
    horizons = np.array([record.horizon for record in near])
    by_horizon = np.array([offsets("centred", record, records[0], origins, taus) for record in near])
    own = by_horizon[list(horizons).index(horizon)]

    usable = np.abs(by_horizon) > 0
    log_size = np.log(np.abs(by_horizon), out=np.zeros_like(by_horizon), where=usable)
    closeness = np.exp(-0.5 * ((horizons - horizon) / _SMOOTHING_DEVIATION) ** 2)
    weights = closeness[:, None, None] * usable
    distance = np.log(horizons / horizon)[:, None, None]

    total = weights.sum(axis=0)
    first_moment = (weights * distance).sum(axis=0)
    second_moment = (weights * distance**2).sum(axis=0)
    determinant = total * second_moment - first_moment**2
    numerator = (weights * log_size * (second_moment - first_moment * distance)).sum(axis=0)
    can_smooth = (usable.sum(axis=0) > 2) & (np.abs(own) > 0)
    intercept = np.divide(numerator, determinant, out=np.zeros_like(own), where=can_smooth)
    return np.where(can_smooth, np.sign(own) * np.exp(intercept), own)


def smoothed_offsets(horizon: int, records: Sequence[ErrorRecord], origins: Array, taus: Array) -> Array:
    """The smoothed offsets, none of which cross.

    Those of the usual grid are put in order, and any other is kept between its neighbours there. So a band is the same
    whichever others are asked for.
    """
    every_level = _smoothed_by_level(horizon, records, origins, np.append(TAUS, taus))
    on_grid, asked = np.hsplit(every_level, [len(TAUS)])
    limits = np.pad(np.sort(on_grid, axis=1), [(0, 0), (1, 1)], constant_values=(-np.inf, np.inf))
    below = np.searchsorted(TAUS, taus + _ROUNDING)
    above = np.searchsorted(TAUS, taus - _ROUNDING) + 1
    smoothed = np.clip(asked, limits[:, below], limits[:, above])

    rising = np.argsort(taus, kind="stable")
    smoothed[:, rising] = np.sort(smoothed[:, rising], axis=1)  # two levels may have the same neighbours
    return smoothed
