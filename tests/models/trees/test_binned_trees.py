"""Binned trees against the exact ones, which the tests of the models hold to scikit-learn."""

import os
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
from support import ROOT, predict, regression, training

from macroml.kernels.draws import subkey
from macroml.models.base.stagewise import Choice
from macroml.models.trees.binned_forest import keep_known_draws
from macroml.models.trees.binned_nodes import Sample, room_for_nodes
from macroml.models.trees.binned_splits import MOST_WEIGHT, WEIGHT_BITS, find_splits, workspace_for
from macroml.models.trees.bins import CHUNK_ROWS, MAX_ROWS, NO_BIN, cut_into_bins
from macroml.models.trees.boosted_trees import BT
from macroml.models.trees.exact_splits import exact_splits
from macroml.models.trees.growth import Rules
from macroml.models.trees.nodes import NODE, sort_columns
from macroml.models.trees.random_forest import QRF, RF

MIN_LEAF = 5
MANY_TRIES = 1000  # which gives the largest bins


def bins_of(x, query=None, tries=MANY_TRIES):
    query = x[:0] if query is None else query
    return cut_into_bins(sort_columns(x, query), tries)


def search_roots(bins, y, weight):
    """The records of one node of all rows for each response, searched over the columns in order, and the workspace."""
    count = len(y)
    columns = len(bins.of_row)
    sample = Sample(bins.padded(y, np.float32), bins.padded(weight, np.uint8))
    nodes = room_for_nodes(count, bins)
    nodes.members[:] = 2**32 - 1
    nodes.records["tree"] = np.arange(count)
    nodes.records["response"] = np.arange(count)
    nodes.records["weight"] = weight.sum(axis=1)
    nodes.records["total"] = (weight * y).sum(axis=1)
    rules = Rules(columns, MIN_LEAF, split=2 * MIN_LEAF, depth=1)
    space = workspace_for(bins, count)
    find_splits(bins, sample, nodes, np.arange(count), np.arange(columns, dtype=np.uint32), rules, space)
    return nodes.records, space


def exact_root_savings(x, y, weight):
    count, rows = y.shape
    members = np.tile(np.arange(rows, dtype=np.uint32), (count, 1))
    roots = np.zeros(count, NODE)
    roots["tree"] = np.arange(count)
    roots["response"] = np.arange(count)
    roots["end"] = rows
    splits = exact_splits(sort_columns(x, x[:0]), y, weight, members, roots, x.shape[1], MIN_LEAF)
    return splits["saving"]


def saving(left, y, weight):
    """The squared error that a split saves, worked out directly. The split must be legal."""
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
    elif kind == "rare events":
        y = (y > np.quantile(y, 0.9)).astype(float)
    elif kind == "constant columns":
        x[:, 3:-2] = 7
    elif kind == "huge responses":
        y[:, 17] = 1e12
        weight[:, 17] = 1
    elif kind == "huge regressors":
        x[5] = 1e30
        x[9] = -1e30
    elif kind == "heavy weights":
        weight = np.where(weight > 2, MOST_WEIGHT, 0) + np.where(x[:, 0] > 0.5, MOST_WEIGHT, 0)
    return x, y, np.minimum(weight, MOST_WEIGHT).astype(float)


@pytest.mark.parametrize(
    ("kind", "least_share"),
    [
        ("plain", 0.9),
        ("ties", 0.98),
        ("dummies", 0.99),
        ("rare events", 0.8),
        ("constant columns", 0.9),
        ("huge responses", 0.6),
        ("huge regressors", 0.9),
        ("heavy weights", 0.85),
    ],
)
@pytest.mark.parametrize("rows", [37, 320, MAX_ROWS])
def test_a_binned_split_is_legal_and_nearly_best(kind, least_share, rows):
    x, y, _ = regression(rows=rows, columns=80, responses=1)
    random = np.random.default_rng(rows)
    y = np.nan_to_num(y.T - 3) + random.normal(size=(40, rows))
    x, y, weight = spoiled(kind, x, y, random.poisson(1.0, y.shape))
    bins = bins_of(x, tries=80)

    roots, _ = search_roots(bins, y, weight)
    exact = exact_root_savings(x, y, weight)

    can_split = exact > 0
    for at in np.flatnonzero(can_split):
        root = roots[at]
        left = bins.of_row[root["column"], :rows] <= root["last_left_bin"]
        assert root["saving"] == pytest.approx(saving(left, y[at], weight[at]), rel=1e-4)
    shares = roots["saving"][can_split] / exact[can_split]
    assert shares.max() <= 1 + 1e-4
    assert shares.mean() > least_share


@pytest.mark.parametrize("rows", [20, 333, MAX_ROWS])
@pytest.mark.parametrize("row_weight", [1, MOST_WEIGHT])
def test_nothing_overflows_and_the_scan_is_exact_on_the_worst_responses(rows, row_weight):
    """Each response is a step along the one column, which puts all the largest terms into one chunk or one side."""
    x = np.arange(rows, dtype=float)[:, None]
    steps = np.array([[1], [8], [CHUNK_ROWS], [8 + CHUNK_ROWS], [rows // 2], [rows - 8]]) % rows
    y = np.vstack([steps > x.T, steps <= x.T]) * 1e6 + 1e3
    weight = np.full(y.shape, row_weight)
    bins = bins_of(x)

    roots, space = search_roots(bins, y, weight)

    table = space.table[:, : len(y)].astype(int)
    responses = np.sort(table >> WEIGHT_BITS, axis=0)
    assert responses[:CHUNK_ROWS].sum(axis=0).min() >= -512
    assert responses[-CHUNK_ROWS:].sum(axis=0).max() <= 511
    np.testing.assert_array_equal(table[:rows] % 2**WEIGHT_BITS, weight.T)
    sides = [bins.of_row[0, :rows] <= last for last in range(bins.of_row.max())]
    legal = [left for left in sides if row_weight * min(left.sum(), (~left).sum()) >= MIN_LEAF]
    for at, root in enumerate(roots):
        best = max(saving(left, y[at], weight[at]) for left in legal)
        assert root["saving"] == pytest.approx(best, rel=1e-4)


@pytest.mark.parametrize("tries", [1, MANY_TRIES])
@pytest.mark.parametrize("rows", [1, 2, 32, 121, MAX_ROWS])
def test_bins_follow_the_values_and_a_query_takes_the_nearest(rows, tries):
    random = np.random.default_rng(rows)
    most_bins = np.repeat(np.arange(rows), np.resize([1, CHUNK_ROWS], rows))[:rows]
    columns = [random.normal(size=rows), random.integers(9, size=rows), np.arange(rows) > 2, np.ones(rows), most_bins]
    x = np.column_stack(columns).astype(np.float32).astype(float)
    query = np.vstack([x, x.min(axis=0) - 1, x.max(axis=0) + 1])

    bins = bins_of(x, query, tries)

    assert bins.of_row.max() < NO_BIN
    for values, of_row in zip(x.T, bins.of_row.astype(int), strict=True):
        order = np.argsort(values)
        steps = np.diff(of_row[order])
        assert set(steps) <= {0, 1}
        assert not steps[np.diff(values[order]) == 0].any()
        expected = [*of_row[:rows], 0, of_row[:rows].max()]
        np.testing.assert_array_equal(of_row[rows : rows + len(query)], expected)


@numba.njit
def sample_known_rows(key, draws, rows, is_known, known_count, weight):
    keep_known_draws(key, draws, rows, is_known, known_count, weight)


@pytest.mark.parametrize("key", range(6))
def test_a_sample_is_the_first_draws_that_hit_a_known_row(key):
    rows = 64
    stream = np.array([(subkey(key, index) >> 31) * rows >> 32 for index in range(5 * rows)])
    is_known = np.random.default_rng(key).random(rows) < 0.7
    hits = stream[is_known[stream]][: is_known.sum()]
    draws = np.bincount(stream[:rows], minlength=rows).astype(np.uint8)
    weight = np.zeros(rows, np.uint8)

    sample_known_rows(key, draws, rows, is_known.astype(np.uint8), is_known.sum(), weight)

    np.testing.assert_array_equal(weight, np.bincount(hits, minlength=rows))


def dummies():
    """Dummies that each halve the gain of the one before, so that the best split is never in doubt."""
    random = np.random.default_rng(0)
    x = random.integers(2, size=(420, 5)).astype(float)
    y = x[:400] @ [16, 8, 4, 2, 1] + 0.1 * random.normal(size=400)
    y[100:110] = np.nan
    return training(x[:400], y), x[400:]


@pytest.mark.parametrize(
    "model",
    [
        RF(trees=1, column_share=1, bootstrap=False),
        RF(trees=3, column_share=1, bootstrap=False, max_depth=2),
        RF(trees=1, column_share=1, bootstrap=False, min_split=70),
        BT(column_share=1),
        BT(column_share=1, leaves=4096, max_depth=4),
    ],
)
def test_on_dummies_the_trees_are_the_exact_ones(model):
    train, query = dummies()
    exact = model.replace(splits="exact")
    tuned = [Choice(0, 0.1, 3)]
    np.testing.assert_allclose(model.forecast(train, query, tuned), exact.forecast(train, query, tuned), atol=1e-4)
    np.testing.assert_allclose(model.savings(train, tuned), exact.savings(train, tuned), rtol=1e-4)
    ours = model.contributions(train, query[:1], tuned)
    np.testing.assert_allclose(ours, exact.contributions(train, query[:1], tuned), atol=1e-4)


def test_on_dummies_the_quantiles_and_the_tuning_are_the_exact_ones():
    train, query = dummies()
    forest = QRF(trees=2, column_share=1, bootstrap=False)
    _, ours = forest.distribution(train, query, [None])
    _, exact = forest.replace(splits="exact").distribution(train, query, [None])
    np.testing.assert_allclose(ours, exact)

    boosting = BT(column_share=1, steps=3, rates=0.1)
    assert boosting.tune(train)[0] == pytest.approx(boosting.replace(splits="exact").tune(train)[0], rel=1e-4)


@pytest.mark.parametrize(
    ("rows", "columns", "settings"),
    [
        (200, 400, {}),
        (40, 3, {}),
        (300, 12, {"min_leaf": 1}),
        (200, 12, {"block_length": 30}),
        (MAX_ROWS, 6, {"trees": 50}),
    ],
)
def test_a_binned_forest_differs_from_an_exact_one_about_as_another_seed_does(rows, columns, settings):
    x, y, query = regression(rows=rows, columns=columns, responses=3, queries=30)
    exact = predict(RF(splits="exact", **settings), training(x, y, seed=1), query)
    other_seed = predict(RF(splits="exact", **settings), training(x, y, seed=2), query)
    binned = predict(RF(splits="screened", **settings), training(x, y, seed=3), query)
    assert np.std(binned - exact) < 1.7 * np.std(other_seed - exact)


def test_one_wild_response_does_not_blunt_the_splits_of_the_others():
    train, query = dummies()
    train.y[train.x.sum(axis=1).argmax()] = 1e12
    query[:, 0] = 0
    model = RF(trees=1, column_share=1, bootstrap=False)
    exact = predict(model.replace(splits="exact"), train, query)
    np.testing.assert_allclose(predict(model, train, query), exact, atol=1e-4)


def test_past_the_most_rows_the_trees_are_exact():
    x, y, query = regression(rows=MAX_ROWS + 1, responses=1)
    exact = predict(RF(trees=3, splits="exact"), training(x, y), query)
    screened = predict(RF(trees=3, splits="screened"), training(x, y), query)
    np.testing.assert_array_equal(exact, screened)


def forecasts(responses=slice(None)):
    """Binned forecasts of these responses, by model (a forest, then boosting), query row and response."""
    x, y, query = regression(rows=130, columns=400, responses=35, queries=6)
    train = training(np.round(x, 1), y[:, responses])
    forest = predict(RF(trees=40, splits="screened"), train, query)
    boosted = BT(splits="screened").forecast(train, query, [Choice(0, 0.2, 15)] * train.y.shape[1])
    return np.array([forest, boosted])


def test_a_forecast_ignores_the_other_responses():
    together = forecasts()
    for at in (0, 20, 34):
        np.testing.assert_allclose(forecasts([at])[:, :, 0], together[:, :, at], rtol=1e-12)


def test_the_generic_processor_gives_the_same_forecasts(tmp_path):
    folders = (ROOT, ROOT / "tests", Path(__file__).parent)
    environment = {
        "NUMBA_CPU_NAME": "generic",
        "NUMBA_CACHE_DIR": str(tmp_path),
        "PYTHONPATH": os.pathsep.join(str(folder) for folder in folders),
    }
    script = "import numpy, test_binned_trees; numpy.save('generic', test_binned_trees.forecasts())"
    subprocess.run([sys.executable, "-c", script], env=os.environ | environment, check=True)
    np.testing.assert_allclose(np.load("generic.npy"), forecasts(), rtol=1e-12)
