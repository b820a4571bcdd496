"""What a block is."""

from abc import abstractmethod
from collections.abc import Callable, Iterable
from typing import ClassVar, NamedTuple

from macroml.arrays import Array, lagged
from macroml.features.components import Projection, principal_axes
from macroml.features.frame import Frame
from macroml.settings import Count, Lags, Settings

OWN = "Own"  # the block of the target's own lags, which every feature set has

BASE, KNOWN = "base", "already known"  # the parts of a forecast that no column explains


class Column(NamedTuple):
    block: str
    source: str | int  # a series' name, OWN for the target, or a factor's number from 0
    lag: int  # the oldest lag that the column involves


class Factors(NamedTuple):
    """How a block's factors are made of series, for splitting their contributions."""

    block: str
    series: list[str]
    weights: Array  # by series and factor
    values: Callable[[Frame], Array]  # by row and series


class Fitted(NamedTuple):
    """A block fitted in one window. Row t of `build` may read the frame's rows up to t only."""

    columns: list[Column]
    build: Callable[[Frame], Array]
    factors: Factors | None = None


class Block(Settings):
    reads_panel: ClassVar[bool] = True

    lags: Lags | None = None  # unset, the feature set's

    @abstractmethod
    def fit(self, frame: Frame, lags: int) -> Fitted: ...

    def lags_of(self, sources: Iterable[str | int], values: Callable[[Frame], Array], lags: int) -> Fitted:
        """Lags 0 to `lags` − 1 of each column of `values`."""
        block = type(self).__name__
        columns = [Column(block, source, lag) for source in sources for lag in range(lags)]
        return Fitted(columns, lambda frame: lagged(values(frame), lags).reshape(len(frame.x), -1))


class FactorBlock(Block):
    """Lags of a few linear combinations of some panel."""

    factors: Count = 8

    def panel(self, frame: Frame) -> Array:
        return frame.x

    def sources(self, frame: Frame) -> list[str]:
        return frame.names

    def weights(self, z: Array) -> Array:
        """A column per factor, from the standardised panel."""
        return principal_axes(z, self.factors)[1]

    def fit(self, frame: Frame, lags: int) -> Fitted:
        name = repr(self.replace(lags=None))
        project = frame.shared(name, lambda: Projection.fit(self.panel(frame)[frame.included], self.weights))
        fitted = self.lags_of(range(project.weights.shape[1]), lambda rows: project(self.panel(rows)), lags)
        weights = project.weights / project.deviation[:, None]
        return fitted._replace(factors=Factors(type(self).__name__, self.sources(frame), weights, self.panel))
