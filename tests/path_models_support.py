"""Simulated series and shortcuts for the tests of the path models."""

import numpy as np
import pandas as pd
from support import window_of

import macroml
from macroml.features.cleaning import Cleaning
from macroml.models.fitting.paths import Past


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def past_of(g, *others):
    """The target is a level, and the window has all of these rows."""
    values = np.pad(np.column_stack([g, *others]), ((2, 0), (0, 0)), "edge")
    index = pd.period_range("1960-01", periods=len(values), freq="M")
    frame = pd.DataFrame(values, index, [f"s{at}" for at in range(values.shape[1])])
    return Past(window_of(frame, "s0", 1), Cleaning(), 0)


def path_of(model, past, steps, later=None):
    return model.path(later or past, model.fit(past, model.tune(past)), steps)


def var_levels(rows, seed=0):
    levels, slopes = np.zeros((rows, 3)), np.array([[0.9, 0.3, 0], [0, 0.5, 0], [0, 0.2, 0.95]])
    for t, shock in enumerate(noise(rows - 1, 3, seed=seed), 1):
        levels[t] = slopes @ levels[t - 1] + shock
    return 10 + levels, slopes


ROWS = 240
SHOCK_ROW = 230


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
