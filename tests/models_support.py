"""Textbook versions of the regressions, against which their tests compare them."""

import numpy as np
import statsmodels.api as sm
from support import training

TIGHT = {"tol": 1e-12, "max_iter": 1_000_000}


def ols_forecast(x, y, query, candidates):
    seen = np.isfinite(y)
    fits = [(sm.OLS(y[seen], np.column_stack([np.ones(seen.sum()), x[seen][:, c]])).fit(), c) for c in candidates]
    best, columns = min(fits, key=lambda pair: pair[0].bic)
    return best.params[0] + query[:, columns] @ best.params[1:]


def boosted(smoothers, y, rate, steps):
    """Textbook boosting. A smoother maps the training rows' residuals to fitted values on all rows."""
    fitted, path = np.full(len(smoothers[0]), y.mean()), []
    for _ in range(steps):
        fits = [smoother @ (y - fitted[: len(y)]) for smoother in smoothers]
        fitted = fitted + rate * min(fits, key=lambda fit: ((y - (fitted + fit)[: len(y)]) ** 2).sum())
        path.append(fitted[len(y) :])
    return np.array(path)


def lines(x, query):
    designs = [np.column_stack([np.ones(len(column)), column]) for column in np.vstack([x, query]).T]
    return [design @ np.linalg.pinv(design[: len(x)]) for design in designs]


def dense(first, values, size=24):
    basis = np.zeros((len(first), size))
    np.put_along_axis(basis, first[:, None].astype(int) + np.arange(4), values, axis=1)
    return basis


def autoregression(advance, deviation, seed, lags=3, rows=500, queries=500):
    """A training set of 500 rows, and later rows with their conditional means."""
    random, g = np.random.default_rng(seed), [0.0] * lags
    for _ in range(rows + queries + 100):
        g.append(advance(g) + deviation * random.normal())
    past = np.lib.stride_tricks.sliding_window_view(g[100:], lags + 1)
    x, y = past[:, -2::-1].copy(), past[:, -1].copy()
    return training(x[:rows], y[:rows], own=lags), x[rows:], y[rows:]
