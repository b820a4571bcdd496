"""A feature set fitted at one origin: the training rows, and the query row of any origin from there on.

`designs` is the way in. It cleans the window's panel, preselects series if the set asks for that, fits each block,
and puts the blocks' columns side by side after the target's own lags.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from macroml.arrays import Array, lagged
from macroml.features.blocks.base import OWN, Column, Factors, FittedBlock
from macroml.features.clean_data import CleanData, target_alone
from macroml.features.cleaning import Cleaning
from macroml.features.late import by_first_row
from macroml.features.memo import remembered
from macroml.features.preparation import Preparation, prepare
from macroml.features.sets import FeatureSet
from macroml.features.target import Response
from macroml.features.window import Window

Cleaner: TypeAlias = Callable[[Window, int], CleanData]  # gives up to that many last rows of a window
FactorShares: TypeAlias = dict[int, dict[str, float]]  # by the position of a factor's column, then by series


class SelectedSeries(NamedTuple):
    """A series that preselection kept, and the transformation code under which it did."""

    series: str
    code: int


@dataclass(frozen=True)
class Design:
    """The regressors of a model that is fitted at one origin."""

    x: Array  # the training rows
    rows: Array  # their positions in the window
    columns: list[Column]
    query: Callable[[Window], Array]  # the row of that window's origin, under the transformations fitted here
    selected: list[SelectedSeries]  # empty without preselection
    shares: Callable[[Window, Array], FactorShares]  # see `_FittedFeatures.factor_shares`


def _side_by_side(blocks: list[FittedBlock], data: CleanData) -> Array:
    return np.hstack([block.build(data) for block in blocks])


def _parts_by_series(factors: Factors, factor: int, distances: Array) -> dict[str, float]:
    """How much each series moves a factor, when the series are at these distances from their means."""
    parts = defaultdict[str, float](float)
    for name, part in zip(factors.series, distances * factors.weights[:, factor], strict=True):
        parts[name] += part  # a series may have several versions
    return parts


@dataclass(frozen=True)
class _FittedFeatures:
    """The fitted blocks of a feature set, with all that is needed to apply them at a later origin."""

    data: CleanData  # on which they were fitted
    clean: Cleaner
    reach: int  # the rows of clean data that one row of features reads
    blocks: list[FittedBlock]
    columns: list[Column]
    training_rows: Array  # their positions in `data`
    origin_row: Array  # the features at the origin of the fit

    def _data_of(self, window: Window) -> CleanData:
        if window is self.data.window:
            return self.data
        return self.clean(window, self.reach)

    def query(self, window: Window) -> Array:
        """The row of features at this window's origin."""
        if window is self.data.window:
            return self.origin_row
        data = self._data_of(window)
        return np.concatenate([block.build(data)[-1] for block in self.blocks])

    def factor_shares(self, window: Window, observed: Array) -> FactorShares:
        """For each column that is a factor, each series' part in its distance from its mean, at this window's origin.

        The mean is over those training rows that `observed` picks.
        """
        rows = self.training_rows[observed]
        later_data = self._data_of(window)
        shares = {}
        for factors in (block.factors for block in self.blocks if block.factors):
            past = factors.inputs(self.data)
            present = factors.inputs(later_data)
            for position, column in enumerate(self.columns):
                if column.block == factors.block and isinstance(column.source, int):
                    distances = present[-1 - column.lag] - past[rows - column.lag].mean(axis=0)
                    shares[position] = _parts_by_series(factors, column.source, distances)
        return shares


def _own_lags(lags: int) -> FittedBlock:
    columns = [Column(OWN, OWN, lag) for lag in range(lags)]
    return FittedBlock(columns, build=lambda data: lagged(data.own, lags))


def _design(features: FeatureSet, data: CleanData, clean: Cleaner, first_row: int = 0) -> Design:
    """Fit the set's blocks on `data`, to train from `first_row` on. `clean` makes such data from a later window."""
    blocks = [_own_lags(features.own_lags)]
    for block in features.blocks.values():
        blocks.append(block.fit(data, block.lags or features.own_lags))
    columns = [column for block in blocks for column in block.columns]

    x = _side_by_side(blocks, data)
    is_complete = np.isfinite(x.sum(axis=1))
    training_rows = np.flatnonzero(is_complete & data.included)
    training_rows = training_rows[training_rows >= first_row]
    fitted = _FittedFeatures(data, clean, features.reach, blocks, columns, training_rows, origin_row=x[-1].copy())

    selected = []
    if features.select:
        selected = [SelectedSeries(name, int(code)) for name, code in zip(data.names, data.codes, strict=True)]
    rows_lost = len(data.window) - len(x)  # the window's first rows may be too early to be made stationary
    return Design(
        x=x[training_rows],
        rows=training_rows + rows_lost,
        columns=columns,
        query=fitted.query,
        selected=selected,
        shares=fitted.factor_shares,
    )


def _selected(features: FeatureSet, data: CleanData, response: Response) -> Array:
    """The positions of the columns that preselection keeps for this response."""
    assert features.select is not None
    own_lags = lagged(data.own, features.own_lags)
    y = data.window.responses([response])[-data.row_count :, 0]
    oldest_lag = own_lags[:, -1]
    rows = np.isfinite(y + oldest_lag) & data.included
    return features.select.choose(data.x[rows], own_lags[rows], y[rows])


def _preselected_design(features: FeatureSet, preparation: Preparation, data: CleanData, response: Response) -> Design:
    """The design on the series that bear on this response. Models that have the same settings share the choice."""
    key = (data.key, repr(features.select), features.own_lags, repr(data.window.target), response)
    kept = remembered(key, series_count=0, fit=partial(_selected, features, data, response))

    def clean(window: Window, row_count: int) -> CleanData:
        return preparation.clean(window, row_count).only(kept)

    data = data.only(kept)
    (first_row,) = by_first_row(data, features.own_lags, [response])
    return _design(features, data, clean, first_row)


def designs(
    features: FeatureSet, cleaning: Cleaning, window: Window, responses: list[Response]
) -> Iterator[tuple[Design, list[Response]]]:
    """Designs with the responses that each serves: as a rule one for all, and one each where series are preselected."""
    if not features.reads_panel:
        data = target_alone(window, len(window))
        yield _design(features, data, target_alone), responses
        return
    preparation = prepare(window, features.stationary, cleaning)
    data = preparation.clean(window, len(window))
    if features.select is None:
        for first_row, served in by_first_row(data, features.own_lags, responses).items():
            yield _design(features, data, preparation.clean, first_row), served
        return
    for response in responses:
        yield _preselected_design(features, preparation, data, response), [response]
