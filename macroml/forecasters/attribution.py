"""Sharing the move in a forecast among the inputs that made it.

The inputs go from a base to their actual values one after another, and each is credited with the step that it makes.
Its part is the mean over several orders, which over all orders is its Shapley value. In any order the steps add up to
the whole move, and an input that is at its base gets nothing. Each order is also taken backwards, which makes the parts
exact where inputs interact only in pairs.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import permutations
from typing import Self

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.data.codes import DIFFERENCES, RELATIVE_CODES
from macroml.data.history import Snapshot
from macroml.features.window import Window
from macroml.files import digest
from macroml.lazy import Lazy

NONE_ON = 0  # the positions of two of the cases
ALL_ON = -1

_MOST_FOR_ALL_ORDERS = 6  # inputs, which make 64 cases
_MOST_PAIRS = 16  # of orders
_MOST_CASES = 2500  # unless one pair of orders has more
_MOST_VALUES = 50_000_000  # in one batch of rows of regressors; the model is fitted anew for each
_SEED = 0


def _drawn_orders(inputs: int, pairs: int) -> Array:
    """Some random orders, and each of them backwards."""
    random = np.random.default_rng(_SEED)
    forwards = np.array([random.permutation(inputs) for _ in range(pairs)])
    return np.vstack([forwards, forwards[:, ::-1]])


@dataclass(frozen=True, eq=False)
class Sharing:
    """The cases in which a forecast is needed, and how its parts follow from them."""

    is_on: Array  # by case and input, whether it is at its actual value
    orders: Array  # by order, the inputs as they are switched on
    cases: Array  # by order, the case after none of its steps, after one, and so on

    @classmethod
    def _along(cls, orders: Array) -> Self:
        order_count, inputs = orders.shape
        turns = orders.argsort(axis=1)
        is_on = turns[:, None, :] < np.arange(inputs + 1)[:, None]  # by order, steps taken and input
        is_on = is_on.reshape(order_count * (inputs + 1), inputs)
        _, distinct, cases = np.unique(np.packbits(is_on, axis=1), axis=0, return_index=True, return_inverse=True)
        return cls(is_on[distinct], orders, cases.reshape(order_count, inputs + 1))

    @classmethod
    def for_linear(cls, inputs: int) -> Self:
        """Along one pair of orders, which is enough for a model that is linear or nearly so."""
        return cls._along(_drawn_orders(inputs, pairs=1))

    @classmethod
    def for_any(cls, inputs: int) -> Self:
        """Along all orders of a few inputs, and otherwise along as many as a fixed number of cases allows."""
        if inputs <= _MOST_FOR_ALL_ORDERS:
            return cls._along(np.array(list(permutations(range(inputs))), dtype=int))
        pairs = np.clip(_MOST_CASES // (2 * inputs), 1, _MOST_PAIRS)
        return cls._along(_drawn_orders(inputs, int(pairs)))

    def parts(self, forecasts: Array) -> Array:
        """By input, its part of the move. The first axis of `forecasts` is the case, and any others are kept."""
        steps = np.diff(forecasts[self.cases], axis=1)
        totals = np.zeros(steps.shape[1:])
        np.add.at(totals, self.orders, steps)
        return totals / len(self.orders)

    def mixed(self, base: Array, full: Array, alone: Array) -> Iterator[Array]:
        """By case, a row of regressors, from the rows with no input on, with all on, and with each on alone.

        Most regressors add up the inputs' effects. In any other, the rest is shared by the sizes of those effects.
        The rows come in batches, since those of a few thousand series would fill the memory.
        """
        from scipy.sparse import csr_array

        effects = csr_array(alone - base)  # a series moves few regressors
        rest = full - base - effects.sum(axis=0)
        sizes = abs(effects)
        total_size = sizes.sum(axis=0)
        steps = effects + sizes.multiply(rest / np.where(total_size > 0, total_size, 1))
        batch_size = max(_MOST_VALUES // len(base), 1)
        for first in range(0, len(self.is_on), batch_size):
            is_on = self.is_on[first : first + batch_size]
            rows = np.add(base, is_on @ steps, order="C")
            rows[is_on.all(axis=1)] = full
            yield rows


def _at_usual_pace(values: Array, steps: Array, in_window: Array, code: int) -> Array:
    """One series as it would be if it had always done what it does on average. `steps` dates each value.

    A level stays at its mean. A series that is differenced moves at its mean rate to where it last was.
    """
    in_logs = code in RELATIVE_CODES and bool(np.nanmin(values, initial=1) > 0)
    level = np.log(values) if in_logs else values
    seen = np.isfinite(level) & in_window
    if not seen.any():
        return values
    line = np.full(level.shape, level[seen].mean())
    if DIFFERENCES[code]:
        dates = steps[seen]
        first, last = level[seen][[dates.argmin(), dates.argmax()]]
        line = last + (last - first) / max(np.ptp(dates), 1) * (steps - dates.max())
    return np.where(np.isnan(values), np.nan, np.exp(line) if in_logs else line)


def switched(base: Snapshot, full: Snapshot, series: list[str], is_on: Array) -> Sequence[Snapshot]:
    """A snapshot for each row of `is_on`, with the series that are on from `full` and the rest from `base`.

    The two must differ in nothing but the values of these series.
    """
    base_layers, _ = base.panel.dated_values()
    full_layers, _ = full.panel.dated_values()
    input_of_column = pd.Index(series).get_indexer(full.panel.series)  # −1 for a series that stays
    stamp = digest([base.stamp, full.stamp, series])

    def case(are_on: Array) -> Snapshot:
        if not are_on.any():
            return base
        if are_on.all():
            return full
        columns = np.flatnonzero(are_on[input_of_column] & (input_of_column >= 0))
        layers = base_layers.copy()
        layers[..., columns] = full_layers[..., columns]
        return replace(full, panel=full.panel.with_layers(layers), stamp=digest(stamp.encode() + are_on.tobytes()))

    return Lazy(case, list(is_on))


def uneventful(at: Snapshot, window: Window, series: list[str]) -> Snapshot:
    """The snapshot as it would be if nothing had happened to these series."""
    panel = at.panel
    actual, dates = panel.dated_values()
    periods = np.arange(panel.first, panel.last + 1)
    in_window = ((periods >= window.first) & ~np.isin(periods, window.excluded))[:, None]
    base = actual.copy()
    columns_of = {name: np.flatnonzero(np.array(panel.series) == name) for name in series}
    for name, columns in columns_of.items():
        code = window.target.code if name == window.target.series else panel.codes[columns[0]]
        base[..., columns] = _at_usual_pace(actual[..., columns], dates[..., columns], in_window, code)
    return replace(at, panel=panel.with_layers(base), stamp=f"{at.stamp} uneventful for {window.target!r}")
