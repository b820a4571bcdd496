"""Training sets, oracles and users' models for the tests of models."""

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy.special import logit
from support import CODES, load_experiment, small_spec, training, window_of

import macroml
from macroml.features.cleaning import Cleaning
from macroml.models.base.paths import Past
from macroml.study.preparation import prepare_study

TIGHT = {"tol": 1e-12, "max_iter": 1_000_000}
ROWS = 240
SHOCK_ROW = 230


def ols_forecast(x, y, query, candidates):
    seen = np.isfinite(y)
    fits = []
    for columns in candidates:
        design = np.column_stack([np.ones(seen.sum()), x[seen][:, columns]])
        fits.append((sm.OLS(y[seen], design).fit(), columns))
    best, columns = min(fits, key=lambda pair: pair[0].bic)
    return best.params[0] + query[:, columns] @ best.params[1:]


def boosted(smoothers, y, rate, steps):
    """Textbook boosting. A smoother maps the training rows' residuals to fitted values on all rows."""
    fitted = np.full(len(smoothers[0]), y.mean())
    path = []
    for _ in range(steps):
        fits = [smoother @ (y - fitted[: len(y)]) for smoother in smoothers]
        errors = [((y - (fitted + fit)[: len(y)]) ** 2).sum() for fit in fits]
        fitted = fitted + rate * fits[np.argmin(errors)]
        path.append(fitted[len(y) :])
    return np.array(path)


def lines(x, query):
    designs = [np.column_stack([np.ones(len(column)), column]) for column in np.vstack([x, query]).T]
    return [design @ np.linalg.pinv(design[: len(x)]) for design in designs]


def autoregression(advance, deviation, seed, lags=3, rows=500, queries=500):
    """A training set of 500 rows, and later rows with their conditional means."""
    random = np.random.default_rng(seed)
    g = [0.0] * lags
    for _ in range(rows + queries + 100):
        g.append(advance(g) + deviation * random.normal())
    past = np.lib.stride_tricks.sliding_window_view(g[100:], lags + 1)
    x = past[:, -2::-1].copy()
    y = past[:, -1].copy()
    return training(x[:rows], y[:rows], own=lags), x[rows:], y[rows:]


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def past_of(g, *others):
    """The target is a level, and the window has all of these rows."""
    values = np.pad(np.column_stack([g, *others]), ((2, 0), (0, 0)), "edge")
    index = pd.period_range("1960-01", periods=len(values), freq="M")
    frame = pd.DataFrame(values, index, [f"s{at}" for at in range(values.shape[1])])
    return Past(window_of(frame, "s0", 1), Cleaning(clip=None), 0)  # as the libraries compared with see it


def path_of(model, past, steps, later=None):
    return model.path(later or past, model.fit(past, model.tune(past)), steps)


def var_levels(rows, seed=0):
    levels = np.zeros((rows, 3))
    slopes = np.array([[0.9, 0.3, 0], [0, 0.5, 0], [0, 0.2, 0.95]])
    for t, shock in enumerate(noise(rows - 1, 3, seed=seed), 1):
        levels[t] = slopes @ levels[t - 1] + shock
    return 10 + levels, slopes


def covbayesvar_posterior(system, levels, hyper):
    """The log marginal likelihood and the mean coefficients that `covbayesvar` finds for one of our systems."""
    from covbayesvar import large_bvar  # which is slow to import

    low = {"lambda": 1e-4, "theta": 1e-4, "miu": 1e-4, "eta": np.array([1, 1, 1, 0.005])}
    high = {"lambda": 5, "theta": 50, "miu": 50, "eta": np.array([500, 500, 500, 0.995])}
    values = {
        "lambda": hyper.tightness,
        "eta": np.array(hyper[3:]),
        "theta": hyper.single_unit_root,
        "miu": hyper.sum_of_coefficients,
    }
    has_pandemic = system.since_pandemic.max() >= 0
    if not has_pandemic:
        del values["eta"]
    shares = [(value - low[name]) / (high[name] - low[name]) for name, value in values.items()]
    unbounded = logit(np.hstack(shares))[:, None]

    lags = system.lags
    rows, count = system.y.shape
    lagged_levels = [levels[lags - lag : -lag] for lag in range(1, lags + 1)]
    x = np.hstack([np.ones((rows, 1)), *lagged_levels])
    data = levels[lags:], x, lags, rows, count, system.prior_mean, low, high, system.psi[:, None], 1e7
    stationary = np.flatnonzero(~system.is_walk)
    start = levels[:lags].mean(axis=0)[None]
    priors = stationary, {"psi": 0, "alpha": 0}, 1, 1, start, 0, {}

    if has_pandemic:
        first_shocked = int(np.argmax(system.since_pandemic == 0)) + 1
        found = large_bvar.logMLVAR_formin_covid(unbounded, *data, *priors, first_shocked)
    else:
        found = large_bvar.logMLVAR_formin(unbounded, *data, *priors, 0, 0)
    return -float(np.ravel(found[0])[0]), found[1]


def panel_with_root(root):
    """Four series that follow one AR(1) factor."""
    factor = np.zeros(ROWS)
    for row, shock in enumerate(noise(ROWS - 1), 1):
        factor[row] = root * factor[row - 1] + shock
    return factor[:, None] + 0.5 * noise(ROWS, 4, seed=1)


def shocked_panel():
    """A collapse of over fifty deviations, as in employment in April 2020, and a rebound of half that."""
    panel = panel_with_root(0.6)
    panel[SHOCK_ROW : SHOCK_ROW + 4] += np.array([-10, -70, 14, 24])[:, None]
    return panel


def real_growth(last):
    """Four series of FRED-MD in percent, from industrial production on."""
    levels = macroml.read("fred-md").loc[:last, ["INDPRO", "PAYEMS", "PERMIT", "HOUST"]]
    return 100 * np.log(levels).diff().to_numpy()[-ROWS:]


IMPORTS = """
import functools
import numba, numpy as np
"""
FRAGILE = """
class Fragile:
    def fit(self, x, y):
        if len(y) == 130:
            raise ZeroDivisionError("no luck")
        self.mean = y.mean()

    def predict(self, x):
        return [self.mean] * len(x)
"""
MODEL = """
class Mine:
    def fit(self, x, y):
        pass

    def predict(self, x):
        return x[:, 0] * weight()
"""


def model_of(given):
    """The settings that a spec makes of one entry of `models`."""
    return load_experiment(small_spec(models=[given])).spec.models[0].settings


def key_of(given, frame):
    """The key under which one entry of `models` is stored."""
    study = prepare_study(load_experiment(short_spec(given), data=frame))
    return study.cells[-1].key


def from_cell(code):
    """The class `Mine` after a notebook's cell, which defines the function `weight` that the class calls."""
    namespace = {"__name__": "__main__"}
    exec(IMPORTS + code + MODEL, namespace)
    return namespace["Mine"]


def short_spec(*models):
    window = {"test_start": "2001-01"}
    return small_spec(data={"codes": CODES}, models=["AR", *models], horizons=[1], window=window)
