"""A feature set fitted at one origin: the training rows, and the query row of any origin from there on."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from macroml.arrays import Array, lagged
from macroml.features.blocks.base import OWN, Column, Fitted
from macroml.features.cleaning import Cleaning
from macroml.features.frame import Frame, prepare, target_frame
from macroml.features.sets import FeatureSet
from macroml.features.target import Response
from macroml.features.window import Window, shared


@dataclass(frozen=True)
class Design:
    x: Array  # the training rows
    rows: Array  # their positions in the window
    columns: list[Column]
    query: Callable[[Window], Array]  # the row of that window's origin, under the transformations fitted here
    selected: list[tuple[str, int]]  # the series and codes that preselection kept
    shares: Callable[[Window, Array], dict[int, dict[str, float]]]  # see `_factor_shares`


def _factor_shares(
    blocks: list[Fitted], columns: list[Column], frame: Frame, rows: Array, later: Frame
) -> dict[int, dict[str, float]]:
    """For each column that is a factor: each series' part in its distance from its mean over the training `rows`."""
    shares = {}
    for factors in filter(None, (block.factors for block in blocks)):
        past, now = factors.values(frame), factors.values(later)
        for at, column in enumerate(columns):
            if column.block == factors.block and isinstance(column.source, int):
                gaps = now[-1 - column.lag] - past[rows - column.lag].mean(axis=0)
                parts = shares[at] = defaultdict[str, float](float)
                for name, part in zip(factors.series, gaps * factors.weights[:, column.source], strict=True):
                    parts[name] += part
    return dict(shares)


def _design(features: FeatureSet, frame: Frame, frame_of: Callable[[Window, int], Frame]) -> Design:
    lags, window = features.own_lags, frame.window
    own = Fitted([Column(OWN, OWN, lag) for lag in range(lags)], lambda rows: lagged(rows.own, lags))
    blocks = [own, *(block.fit(frame, block.lags or lags) for block in features.blocks.values())]

    def build(rows: Frame) -> Array:
        return np.hstack([block.build(rows) for block in blocks])

    x = build(frame)
    last, whole = x[-1].copy(), np.flatnonzero(np.isfinite(x.sum(axis=1)) & frame.included)

    def query(later: Window) -> Array:
        return last if later is window else build(frame_of(later, features.reach))[-1]

    columns = [column for block in blocks for column in block.columns]
    selected = list(zip(frame.names, map(int, frame.codes), strict=True)) if features.select else []

    def shares(later: Window, observed: Array) -> dict[int, dict[str, float]]:
        return _factor_shares(
            blocks, columns, frame, whole[observed], frame if later is window else frame_of(later, features.reach)
        )

    return Design(x[whole], whole + len(window) - len(x), columns, query, selected, shares)


def _selected(features: FeatureSet, frame: Frame, response: Response) -> Array:
    assert features.select is not None
    own, y = lagged(frame.own, features.own_lags), frame.window.responses([response])[-len(frame.x) :, 0]
    rows = np.isfinite(y + own[:, -1]) & frame.included
    return features.select.choose(frame.x[rows], own[rows], y[rows])


def designs(
    features: FeatureSet, cleaning: Cleaning, window: Window, responses: list[Response]
) -> Iterator[tuple[Design, list[Response]]]:
    """Designs with the responses that each serves: one for all, or one each where series are preselected."""
    if not features.reads_panel:
        yield _design(features, target_frame(window, len(window)), target_frame), responses
        return
    preparation = prepare(window, features.stationary, cleaning)
    frame = preparation(window, len(window))
    if features.select is None:
        yield _design(features, frame, preparation), responses
        return

    def narrowed(kept: Array, later: Window, rows: int) -> Frame:
        return preparation(later, rows).only(kept)

    for response in responses:
        key = frame.key, repr(features.select), features.own_lags, repr(window.target), response
        kept = shared(key, 0, partial(_selected, features, frame, response))
        yield _design(features, frame.only(kept), partial(narrowed, kept)), [response]
