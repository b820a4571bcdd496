"""Screened splits against the exact scan, which the tests of the trees hold to scikit-learn."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, predict, regression, training

from macroml.models.base.stagewise import Choice
from macroml.models.trees.boosted_trees import BT
from macroml.models.trees.exact_splits import exact_splits
from macroml.models.trees.nodes import NODE, sort_columns
from macroml.models.trees.random_forest import RF
from macroml.models.trees.screened_splits import FEWEST_TRIES, chunks_for, pack_lane, screened_splits
from macroml.models.trees.screening_scan import CHUNK_ROWS, LANES, LIMIT_FIELDS, MAX_ROWS, POSITION_BITS, in_chunks

MIN_LEAF = 5


def root_splits(x, y, weight):
    """Each response's screened root split over all columns, and each one's exact root split."""
    count, rows = y.shape
    data = sort_columns(x, x[:0])
    members = np.tile(np.arange(rows, dtype=np.uint32), (count, 1))
    roots = np.zeros(count, NODE)
    roots["tree"] = np.arange(count)
    roots["response"] = np.arange(count)
    roots["end"] = rows
    search = (y, weight, members, roots, x.shape[1], MIN_LEAF)
    return screened_splits(data, in_chunks(data), *search), exact_splits(data, *search)


def saving(values, threshold, y, weight):
    """The squared error that a split saves, worked out directly. The split must be legal."""
    left = values.astype(np.float32) <= threshold
    left_weight = weight[left].sum()
    right_weight = weight[~left].sum()
    assert min(left_weight, right_weight) >= MIN_LEAF
    left_mean = np.average(y[left], weights=weight[left])
    right_mean = np.average(y[~left], weights=weight[~left])
    return left_weight * right_weight / weight.sum() * (left_mean - right_mean) ** 2


def spoiled(kind, x, y, weight):
    """The data with one kind of difficulty."""
    if kind == "ties":
        x = np.round(x)
    elif kind == "dummies":
        x = (x > 1).astype(float)
    elif kind == "constant columns":
        x[:, 3:-2] = 7
    elif kind == "huge responses":
        y[:, 17] = 1e12
    elif kind == "huge regressors":
        x[5] = 1e30
        x[9] = -1e30
    elif kind == "heavy weights":
        weight[:, :4] = 40
    return x, y, weight


@pytest.mark.parametrize(
    "kind", ["plain", "ties", "dummies", "constant columns", "huge responses", "huge regressors", "heavy weights"]
)
@pytest.mark.parametrize("rows", [37, 300, MAX_ROWS])
def test_a_screened_split_is_legal_and_nearly_best(kind, rows):
    x, y, _ = regression(rows=rows, columns=80, responses=1)
    random = np.random.default_rng(rows)
    y = np.nan_to_num(y.T) + random.normal(size=(40, rows))
    weight = random.poisson(1.0, y.shape).astype(float)
    x, y, weight = spoiled(kind, x, y, weight)

    screened, exact = root_splits(x, y, weight)
    can_split = exact["saving"] > 0
    for at in np.flatnonzero(can_split):
        split = screened[at]
        expected = saving(x[:, split["column"]], split["threshold"], y[at], weight[at])
        assert split["saving"] == pytest.approx(expected, rel=1e-6)

    shares = screened["saving"][can_split] / exact["saving"][can_split]
    is_hard = kind in ("huge responses", "heavy weights") or rows < 50
    assert shares.max() <= 1 + 1e-5
    assert shares.mean() > (0.7 if is_hard else 0.95)


@pytest.mark.parametrize("heaviest", [3, 4, 18, 19, 63, 64, 10_000])
def test_no_chunk_overflows_whatever_rows_it_holds(heaviest):
    """The weights are each limit of the packing, and one more."""
    rows = np.arange(200, dtype=np.uint32)
    weight = np.where(rows < 20, heaviest, 3.0)
    y = np.where(rows < 16, 1e6, -1.0)
    table = np.zeros((201, LANES), np.int16)
    limits = np.zeros((LIMIT_FIELDS, LANES), np.uint16)
    pack_lane(table, limits, 0, y, weight, rows, MIN_LEAF)

    weights = np.sort(table[:, 0] & 63).astype(int)
    responses = np.sort(table[:, 0] >> 6).astype(int)
    assert weights[-CHUNK_ROWS:].sum() <= 63
    assert -512 <= responses[:CHUNK_ROWS].sum() < 0 < responses[-CHUNK_ROWS:].sum() <= 511
    assert responses.sum() == 0


def test_past_a_limit_the_exact_scan_is_used():
    x, y, query = regression(rows=MAX_ROWS + 1, columns=3 * FEWEST_TRIES, responses=1)

    def is_screened(rows, tries):
        chunks = chunks_for(sort_columns(x[:rows], query), tries)
        return len(chunks.starts) > 0

    assert is_screened(MAX_ROWS, FEWEST_TRIES)
    assert not is_screened(MAX_ROWS + 1, FEWEST_TRIES)
    assert not is_screened(MAX_ROWS, FEWEST_TRIES - 1)
    assert not is_screened(50, 2**POSITION_BITS + 1)

    exact = predict(RF(trees=3, splits="exact"), training(x, y), query)
    screened = predict(RF(trees=3, splits="screened"), training(x, y), query)
    np.testing.assert_array_equal(exact, screened)


def forecasts(responses=slice(None)):
    """Screened forecasts of these responses, by model (a forest, then boosting), query row and response."""
    x, y, query = regression(rows=130, columns=200, responses=35, queries=6)
    train = training(np.round(x, 1), y[:, responses])
    forest = predict(RF(trees=40, splits="screened"), train, query)
    boosted = BT(splits="screened").forecast(train, query, [Choice(0, 0.2, 15)] * train.y.shape[1])
    return np.array([forest, boosted])


def test_a_forecast_ignores_the_other_responses():
    together = forecasts()
    for at in (0, 34):
        np.testing.assert_allclose(forecasts([at])[:, :, 0], together[:, :, at], rtol=1e-12)


def test_a_screened_forest_differs_from_an_exact_one_as_another_seed_does():
    x, y, query = regression(rows=200, columns=200, responses=4, queries=40)
    exact = predict(RF(splits="exact"), training(x, y, seed=1), query)
    other_seed = predict(RF(splits="exact"), training(x, y, seed=2), query)
    screened = predict(RF(splits="screened"), training(x, y, seed=3), query)
    assert np.std(screened - exact) < 1.5 * np.std(other_seed - exact)


def test_the_generic_processor_gives_the_same_forecasts(tmp_path):
    folders = (ROOT, ROOT / "tests", Path(__file__).parent)
    environment = {
        "NUMBA_CPU_NAME": "generic",
        "NUMBA_CACHE_DIR": str(tmp_path),
        "PYTHONPATH": os.pathsep.join(str(folder) for folder in folders),
    }
    script = "import numpy, test_screened_splits; numpy.save('generic', test_screened_splits.forecasts())"
    subprocess.run([sys.executable, "-c", script], env=os.environ | environment, check=True)
    np.testing.assert_allclose(np.load("generic.npy"), forecasts(), rtol=1e-12)
