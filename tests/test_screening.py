"""Screened splits against the exact scan, which the tests of the trees hold to scikit-learn."""

import os
import subprocess
import sys

import numpy as np
import pytest
from support import ROOT, predict, regression, training

from macroml.kernels import screen
from macroml.kernels.scan import sort_columns
from macroml.kernels.screened_splits import FEWEST_TRIES, chunks_for, pack_lane, screened_splits
from macroml.kernels.splits import NODE_FIELDS, best_splits
from macroml.models.boosted_trees import BT
from macroml.models.fitting.stagewise import Choice
from macroml.models.random_forest import RF

LEAF = 5


def root_splits(x, y, weight):
    """Each response's screened and exact root split over all columns, as (columns, thresholds, savings)."""
    data, (count, rows) = sort_columns(x, x[:0]), y.shape
    nodes = np.zeros((count, NODE_FIELDS), np.int64)
    nodes[:, 0] = nodes[:, 1] = np.arange(count)
    nodes[:, 3] = rows
    arguments = y, weight, np.tile(np.arange(rows, dtype=np.uint32), (count, 1)), nodes, x.shape[1], LEAF
    return screened_splits(data, screen.in_chunks(data), *arguments), best_splits(data, *arguments)


def saving(values, threshold, y, weight):
    left = values.astype(np.float32) <= threshold
    assert min(weight[left].sum(), weight[~left].sum()) >= LEAF
    means = [np.average(y[side], weights=weight[side]) for side in (left, ~left)]
    return weight[left].sum() * weight[~left].sum() / weight.sum() * (means[0] - means[1]) ** 2


def spoiled(kind, x, y, weight):
    if kind == "ties":
        x = np.round(x)
    elif kind == "dummies":
        x = (x > 1).astype(float)
    elif kind == "constant columns":
        x[:, 3:-2] = 7
    elif kind == "huge responses":
        y[:, 17] = 1e12
    elif kind == "huge regressors":
        x[5], x[9] = 1e30, -1e30
    elif kind == "heavy weights":
        weight[:, :4] = 40
    return x, y, weight


@pytest.mark.parametrize(
    "kind", ["plain", "ties", "dummies", "constant columns", "huge responses", "huge regressors", "heavy weights"]
)
@pytest.mark.parametrize("rows", [37, 300, screen.MAX_ROWS])
def test_a_screened_split_is_legal_and_nearly_best(kind, rows):
    x, y, _ = regression(rows=rows, columns=80, responses=1)
    random = np.random.default_rng(rows)
    y = np.nan_to_num(y.T) + random.normal(size=(40, rows))
    x, y, weight = spoiled(kind, x, y, random.poisson(1.0, y.shape).astype(float))
    (columns, thresholds, savings), exact = root_splits(x, y, weight)
    for at in np.flatnonzero(exact[2] > 0):
        assert savings[at] == pytest.approx(saving(x[:, columns[at]], thresholds[at], y[at], weight[at]), rel=1e-6)
    shares = savings[exact[2] > 0] / exact[2][exact[2] > 0]
    assert shares.max() <= 1 + 1e-5
    assert shares.mean() > (0.7 if kind in ("huge responses", "heavy weights") or rows < 50 else 0.95)


@pytest.mark.parametrize("heaviest", [3, 4, 18, 19, 63, 64, 10_000])
def test_no_chunk_overflows_whatever_rows_it_holds(heaviest):
    """The weights are each limit of the packing, and one more."""
    rows = np.arange(200, dtype=np.uint32)
    weight, y = np.where(rows < 20, heaviest, 3.0), np.where(rows < 16, 1e6, -1.0)
    table, limits = np.zeros((201, screen.LANES), np.int16), np.zeros((4, screen.LANES), np.uint16)
    pack_lane(table, limits, 0, y, weight, rows, LEAF)
    counts, sums = np.sort(table[:, 0] & 63).astype(int), np.sort(table[:, 0] >> 6).astype(int)
    assert counts[-screen.CHUNK :].sum() <= 63
    assert -512 <= sums[: screen.CHUNK].sum() < 0 < sums[-screen.CHUNK :].sum() <= 511
    assert sums.sum() == 0


def test_past_a_limit_the_exact_scan_is_used():
    x, y, query = regression(rows=screen.MAX_ROWS + 1, columns=3 * FEWEST_TRIES, responses=1)
    for rows, tries, screens in [(-1, FEWEST_TRIES, True), (None, FEWEST_TRIES, False), (-1, FEWEST_TRIES - 1, False)]:
        assert bool(len(chunks_for(sort_columns(x[:rows], query), tries).starts)) == screens
    assert not len(chunks_for(sort_columns(x[:50], query), 2**screen.DRAW_BITS + 1).starts)
    exact, screened = (predict(RF(trees=3, splits=s), training(x, y), query) for s in ("exact", "screened"))
    np.testing.assert_array_equal(exact, screened)


def forecasts(responses=slice(None)):
    x, y, query = regression(rows=130, columns=200, responses=35, queries=6)
    train = training(np.round(x, 1), y[:, responses])
    boosted = BT(splits="screened").forecast(train, query, [Choice(0, 0.2, 15)] * train.y.shape[1])
    return np.array([predict(RF(trees=40, splits="screened"), train, query), boosted])


def test_a_forecast_ignores_the_other_responses():
    together = forecasts()
    for at in (0, 34):
        np.testing.assert_allclose(forecasts([at])[:, :, 0], together[:, :, at], rtol=1e-12)


def test_a_screened_forest_differs_from_an_exact_one_as_another_seed_does():
    x, y, query = regression(rows=200, columns=200, responses=4, queries=40)
    exact, other, screened = (
        predict(RF(splits=splits), training(x, y, seed=seed), query)
        for splits, seed in (("exact", 1), ("exact", 2), ("screened", 3))
    )
    assert np.std(screened - exact) < 1.5 * np.std(other - exact)


def test_the_generic_processor_gives_the_same_forecasts(tmp_path):
    environment = {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path), "PYTHONPATH": str(ROOT / "tests")}
    script = "import numpy, test_screening; numpy.save('generic', test_screening.forecasts())"
    subprocess.run([sys.executable, "-c", script], env=os.environ | environment, check=True)
    np.testing.assert_allclose(np.load("generic.npy"), forecasts(), rtol=1e-12)
