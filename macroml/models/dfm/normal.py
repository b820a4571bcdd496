"""The joint normal distribution of many unknowns, given equations that each involve only a few of them.

A state-space model is such a system, and solving it at once gives what the Kalman smoother gives. It is much quicker
when there are many series, since an observed value is no state. `DenseNormal` is the distribution after further
evidence that ties all the unknowns together.

Chan and Jeliazkov (2009), "Efficient simulation and integrated likelihood estimation in state space models".
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from macroml.arrays import Array
from macroml.models.dfm import envelope

KNOWN = -1  # in place of an unknown's position


@dataclass(frozen=True, eq=False)
class Equations:
    """Equations of one shape. Each says that Wv is standard normal, where v is a short vector of terms.

    Equations of the same kind share their W.
    """

    places: Array  # by equation and term: the position of an unknown, or KNOWN
    values: Array  # by equation and term: the value of a term that is known
    kinds: Array  # by equation

    @cached_property
    def counts(self) -> Array:
        """The number of equations of each kind."""
        return np.bincount(self.kinds)


class Weighted(NamedTuple):
    """Equations with their coefficients."""

    equations: Equations
    weights: Array  # W, by kind, row and term. Its first columns are a lower triangle, which the left sides have.


class Envelope(NamedTuple):
    """Where the unknowns' precision matrix has entries."""

    first: Array  # by row, its first column
    width: int  # of the longest row

    @classmethod
    def of(cls, unknowns: int, systems: Sequence[Equations]) -> "Envelope":
        diagonal = np.arange(unknowns)
        first = diagonal.copy()
        for equations in systems:
            envelope.widen(first, equations.places)
        return cls(first, int((diagonal - first).max()) + 1)


def _summed_moments(equations: Equations, mean: Array, near_covariance: Array) -> Array:
    """For each kind of these equations, the sum of the expected vv′. The covariance is kept as an envelope is."""
    terms = equations.places.shape[1]
    sums = np.zeros((len(equations.counts), terms, terms))
    envelope.add_moments(sums, equations.places, equations.values, equations.kinds, mean, near_covariance)
    return sums


class SparseNormal:
    """The distribution of the unknowns given the known terms, and the log likelihood of those."""

    def __init__(self, shape: Envelope, systems: Sequence[Weighted]) -> None:
        unknowns = len(shape.first)
        precision = np.zeros((unknowns, shape.width))
        linear = np.zeros(unknowns)
        squares = 0.0
        log_scale = 0.0  # of the equations' densities
        for equations, weights in systems:
            forms = weights.transpose(0, 2, 1) @ weights
            squares += envelope.add_forms(precision, linear, equations.places, equations.values, equations.kinds, forms)
            left_sides = np.abs(weights.diagonal(axis1=1, axis2=2))
            log_scale += equations.counts @ np.log(left_sides / np.sqrt(2 * np.pi)).sum(axis=1)

        envelope.factorise(precision, shape.first)
        self._factor = precision
        self._first = shape.first
        if not (self._factor[:, 0] > 0).all():
            raise ValueError("its equations have no single solution, so its fit is of no use")

        self.mean = self._solve(linear)
        log_volume = np.log(np.sqrt(2 * np.pi) / self._factor[:, 0]).sum()
        self.log_likelihood = float(log_scale + log_volume - (squares - linear @ self.mean) / 2)

    def _solve(self, right_side: Array) -> Array:
        return envelope.solve(self._factor, self._first, right_side)

    @cached_property
    def _near_covariance(self) -> Array:
        return envelope.near_inverse(self._factor, self._first)

    def moments(self, equations: Equations) -> Array:
        """For each kind of these equations, the sum of the expected vv′. They must be among the system's own."""
        return _summed_moments(equations, self.mean, self._near_covariance)

    def covariance_with(self, combinations: Array) -> Array:
        """The covariance of the unknowns with weighted sums of them, by unknown and sum."""
        return np.array([self._solve(weights) for weights in combinations]).T

    def covariance(self, combinations: Array) -> Array:
        """The covariance of weighted sums of the unknowns. `combinations` goes by sum and unknown."""
        covariance = combinations @ self.covariance_with(combinations)
        return (covariance + covariance.T) / 2


class Evidence(NamedTuple):
    """More data, whose log density is c + h′s − s′Hs / 2, where s are some weighted sums of the unknowns."""

    combinations: Array  # the weights of s, by sum and unknown
    precision: Array  # H, which may be singular
    linear: Array  # h
    constant: float  # c


@dataclass(frozen=True, eq=False)
class DenseNormal:
    """The distribution of the unknowns, and the log likelihood of all the data."""

    mean: Array
    covariance: Array
    log_likelihood: float

    @classmethod
    def updated(cls, prior: SparseNormal, evidence: Evidence) -> "DenseNormal":
        """Bayes' rule, with Woodbury's identity, so that only a matrix of the size of s is inverted."""
        combinations, precision, linear, constant = evidence
        covariance = prior.covariance_with(np.eye(len(prior.mean)))
        with_sums = covariance @ combinations.T
        among_sums = combinations @ with_sums
        expected_sums = combinations @ prior.mean

        narrowing = np.eye(len(among_sums)) + precision @ among_sums
        slope = linear - precision @ expected_sums
        step = np.linalg.solve(narrowing, slope)
        explained = with_sums @ np.linalg.solve(narrowing, precision) @ with_sums.T

        at_prior_mean = constant + linear @ expected_sums - expected_sums @ precision @ expected_sums / 2
        gain_from_step = slope @ among_sums @ step / 2
        log_density = at_prior_mean + gain_from_step - np.linalg.slogdet(narrowing).logabsdet / 2
        return cls(prior.mean + with_sums @ step, covariance - explained, prior.log_likelihood + float(log_density))

    @cached_property
    def _by_distance(self) -> Array:
        """The covariance as `envelope.py` keeps a matrix: by row, and by distance from the diagonal."""
        rows = np.arange(len(self.mean))[:, None]
        return self.covariance[rows, rows - rows.T]

    def moments(self, equations: Equations) -> Array:
        """For each kind of these equations, the sum of the expected vv′."""
        return _summed_moments(equations, self.mean, self._by_distance)
