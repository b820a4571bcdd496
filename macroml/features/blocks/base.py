"""What a block is: a recipe for some columns of a feature set, which is fitted in a window and then builds them."""

from abc import abstractmethod
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import ClassVar, NamedTuple

from macroml.arrays import Array, lagged
from macroml.features.clean_data import CleanData
from macroml.features.components import Projection, principal_axes
from macroml.settings import Count, Lags, Settings

OWN = "Own"  # the block of the target's own lags, which every feature set has

# The parts of a forecast that no column explains.
BASE = "base"
KNOWN = "already known"


class Column(NamedTuple):
    """What one column of a design is."""

    block: str
    source: str | int  # a series' name, OWN for the target, or a factor's number from 0
    lag: int  # the oldest lag that the column involves; for a seasonal dummy, its period of the year


@lru_cache(maxsize=16)  # every refit asks for the same thousands
def _columns_by_lag(block: str, sources: tuple[str | int, ...], lags: int) -> tuple[Column, ...]:
    return tuple(Column(block, source, lag) for source in sources for lag in range(lags))


class Factors(NamedTuple):
    """How a block's factors are made of series, for splitting their contributions."""

    block: str
    series: list[str]
    weights: Array  # by series and factor, for the series in their own units
    inputs: Callable[[CleanData], Array]  # gives the values that are weighted, by row and series


class FittedBlock(NamedTuple):
    """A block fitted in one window. Row t of what `build` returns may read the data's rows up to t only."""

    columns: list[Column]
    build: Callable[[CleanData], Array]
    factors: Factors | None = None


class Block(Settings):
    """The settings of a block. A subclass has the name that a spec uses for it, and defines `fit`."""

    reads_panel: ClassVar[bool] = True  # whether it uses any series but the target

    lags: Lags | None = None  # unset, the feature set's

    @abstractmethod
    def fit(self, data: CleanData, lags: int) -> FittedBlock:
        """The block with anything that it estimates fitted on the included rows of `data`."""

    def lags_of(self, sources: Iterable[str | int], values: Callable[[CleanData], Array], lags: int) -> FittedBlock:
        """The block of lags 0 to `lags` − 1 of each column that `values` gives. `sources` names those columns."""

        def build(data: CleanData) -> Array:
            return lagged(values(data), lags).reshape(data.row_count, -1)

        return FittedBlock(self.columns_by_lag(sources, lags), build)

    def columns_by_lag(self, sources: Iterable[str | int], lags: int) -> list[Column]:
        """A column for each lag from 0 to `lags` − 1 of the first source, then of the second, and so on."""
        return list(_columns_by_lag(type(self).__name__, tuple(sources), lags))


class FactorBlock(Block):
    """Lags of a few factors. A subclass may change the inputs that they combine, or the weights."""

    factors: Count = 8

    def inputs(self, data: CleanData) -> Array:
        """The columns that the factors combine. By default they are the stationary series."""
        return data.x

    def sources(self, data: CleanData) -> list[str]:
        """The series behind each of the inputs."""
        return data.names

    def weights(self, z: Array) -> Array:
        """A column of weights for each factor, from the standardised inputs. By default, the principal axes."""
        return principal_axes(z, self.factors).axes

    def fit(self, data: CleanData, lags: int) -> FittedBlock:
        def fit_projection() -> Projection:
            return Projection.fit(self.inputs(data)[data.included], self.weights)

        settings_but_lags = repr(self.replace(lags=None))
        projection = data.remembered(settings_but_lags, fit_projection)

        def factor_values(rows: CleanData) -> Array:
            return projection.factors(self.inputs(rows))

        factor_count = projection.weights.shape[1]
        fitted = self.lags_of(range(factor_count), factor_values, lags)
        unstandardised_weights = projection.weights / projection.deviation[:, None]
        factors = Factors(type(self).__name__, self.sources(data), unstandardised_weights, self.inputs)
        return fitted._replace(factors=factors)
