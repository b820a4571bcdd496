"""The library call that does the same job as each model, for one response."""

import shutil
import subprocess
import tempfile
import warnings
from pathlib import Path

import numpy as np
import xgboost
from sklearn.ensemble import RandomForestRegressor
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import ElasticNet, ElasticNetCV, LassoCV, RidgeCV

from macroml.models.boosted_trees import BT
from macroml.models.elastic_net import EN

warnings.simplefilter("ignore", ConvergenceWarning)  # the library keeps its default tolerance and iterations
R_CALLS = {
    "ranger": "ranger(x = x, y = y, num.trees = 200, mtry = ncol(x) %/% 3, min.node.size = 9, num.threads = 1)",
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
    return ElasticNetCV(l1_ratio=list(EN().mixing), alphas=EN().penalties, eps=depth, cv=EN().folds).fit(x, y)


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


def r_seconds(package, x, y):
    """None where R or the package is absent."""
    if not shutil.which("Rscript"):
        return None
    with tempfile.TemporaryDirectory() as folder:
        np.column_stack([y, x]).T.tofile(Path(folder) / "data")
        read = f"m <- matrix(readBin('data', 'double', {x.size + len(y)}), {len(y)}); y <- m[, 1]; x <- m[, -1]"
        timed = f"colnames(x) <- paste0('v', 1:ncol(x)); cat(system.time({R_CALLS[package]})[['elapsed']])"
        done = subprocess.run(
            ["Rscript", "-e", f"library({package}); {read}; {timed}"], capture_output=True, cwd=folder
        )
    return float(done.stdout) if done.returncode == 0 else None
