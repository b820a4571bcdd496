"""The library call that does the same job as each model, for one response."""

import subprocess
import tempfile
import warnings
from pathlib import Path

import numpy as np
import xgboost
from sklearn.ensemble import RandomForestRegressor
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import ElasticNet, ElasticNetCV, LassoCV, RidgeCV

from macroml.models.penalised.elastic_net import EN
from macroml.models.trees.boosted_trees import BT

warnings.simplefilter("ignore", ConvergenceWarning)  # the library keeps its default tolerance and iterations
R_CALLS = {
    "ranger": "ranger(x = x, y = y, num.trees = 200, mtry = ncol(x) %/% 3, min.node.size = 9, num.threads = 1, "
    "verbose = FALSE)",
    "glmnet": "for (a in c(0.1, 0.5, 1)) cv.glmnet(x, y, alpha = a, nfolds = 5)",
}


def rows_of(train, response=0):
    seen = train.observed[response]
    return train.z[seen], train.unit_y[response, seen]


def forest(x, y):
    """With five bootstrap draws to a leaf, as RF has."""
    return RandomForestRegressor(200, max_features=1 / 3, min_weight_fraction_leaf=4.5 / len(y)).fit(x, y)


def boosting(x, y, rounds, rate=0.1):
    return xgboost.train(BT().xgboost_parameters(rate, 0), xgboost.QuantileDMatrix(x, y, nthread=1), rounds)


def tune_net(x, y):
    """On EN's grid."""
    depth = 1e-2 if x.shape[1] > len(x) else 1e-4
    return ElasticNetCV(l1_ratio=list(EN().mixing), alphas=EN().path_length, eps=depth, cv=EN().folds).fit(x, y)


def net(x, y, tuned):
    return ElasticNet(alpha=tuned.alpha_, l1_ratio=tuned.l1_ratio_).fit(x, y)


def tune_adaptive_lasso(x, y):
    """Less work than AL, which repeats the ridge inside each fold."""
    scale = np.abs(RidgeCV(len(y) * np.geomspace(1e4, 1e-4, 100)).fit(x, y).coef_)
    return LassoCV(eps=1e-2 if x.shape[1] > len(x) else 1e-4, cv=5).fit(x * scale, y)


def linear_boosting(x, y, steps, rate=0.1):
    """No Python library has it, so this is the loop that one would write in NumPy."""
    columns, residual, random = np.ascontiguousarray((x - x.mean(axis=0)).T), y - y.mean(), np.random.default_rng(0)
    squares = (columns**2).sum(axis=1)
    for _ in range(steps):
        drawn = random.choice(len(columns), min(200, len(columns) // 3), replace=False)
        products = columns[drawn] @ residual
        best = np.argmax(products**2 / squares[drawn])
        residual = residual - rate * products[best] / squares[drawn[best]] * columns[drawn[best]]


def _r(package, script, x, y, query=None):
    """What the script prints, given x, y and query."""
    rows = x if query is None else np.vstack([x, query])
    with tempfile.TemporaryDirectory() as folder:
        np.concatenate([y, rows.T.ravel()]).tofile(Path(folder) / "data")
        read = f"""library({package}); v <- readBin('data', 'double', {rows.size + len(y)}); n <- 1:{len(y)}
            y <- v[n]; m <- matrix(v[-n], {len(rows)}); colnames(m) <- paste0('v', 1:ncol(m))
            x <- m[n, ]; query <- m[-n, , drop = FALSE]"""
        return subprocess.check_output(["Rscript", "-e", f"{read}; {script}"], cwd=folder, stderr=subprocess.DEVNULL)


def r_seconds(package, x, y):
    """None where R or the package is absent."""
    try:
        return float(_r(package, f"cat(system.time({R_CALLS[package]})[['elapsed']])", x, y))
    except (OSError, subprocess.CalledProcessError):
        return None


def _ranger(x, y, query):
    return np.array(_r("ranger", f"cat(predict({R_CALLS['ranger']}, query)$predictions)", x, y, query).split(), float)


def _xgboost(changes, rounds):
    def predict(x, y, query):
        parameters = BT().xgboost_parameters(0.1, 0) | {"max_bin": 32} | changes
        learning = xgboost.QuantileDMatrix(x, y, max_bin=32, nthread=1)
        return xgboost.train(parameters, learning, rounds).inplace_predict(query)

    return predict


def _lightgbm(changes, rounds):
    def predict(x, y, query):
        import lightgbm

        common = {"max_bin": 32, "min_data_in_leaf": 5, "feature_fraction_bynode": 1 / 3, "force_col_wise": True}
        parameters = common | {"num_threads": 1, "verbose": -1} | changes
        return lightgbm.train(parameters, lightgbm.Dataset(x, y), rounds).predict(query)

    return predict


_HALF_LEAF = 3  # distinct rows, which is about five bootstrap draws
FAST_PEERS = {
    "RF, ranger": _ranger,
    "RF, xgboost hist-32": _xgboost(
        {"num_parallel_tree": 200, "eta": 1, "subsample": 0.632, "max_leaves": 0, "min_child_weight": _HALF_LEAF}, 1
    ),
    "RF, LightGBM, 32 bins": _lightgbm(
        {
            "boosting": "rf",
            "bagging_fraction": 0.632,
            "bagging_freq": 1,
            "num_leaves": 128,
            "min_data_in_leaf": _HALF_LEAF,
        },
        200,
    ),
    "BT, xgboost hist-32": _xgboost({}, 100),
    "BT, LightGBM, 32 bins": _lightgbm({"num_leaves": 6, "learning_rate": 0.1}, 100),
}
