"""Between refits, every path model takes in revisions of the figures that it was fitted on."""

import numpy as np
import pytest
from model_support import noise, past_of, path_of

from macroml.models.arima.model import ARIMA
from macroml.models.atkeson_ohanian import AO
from macroml.models.bvar.model import BVAR
from macroml.models.dfm.model import DFM
from macroml.models.ets.model import ETS
from macroml.models.ucsv.model import UCSV

FITTED_ROWS = 120
SMOOTHING = ETS(trend="none", seasonal=False)
TREND = UCSV(draws=200, burn=100)
MODELS = [AO(), SMOOTHING, TREND, ARIMA(order=(0, 1, 1)), BVAR(lags=4, draws=2), DFM(factors=1, iterations=20)]


def name_of(model):
    return type(model).__name__


@pytest.fixture
def g():
    """A wandering level under noise, which goes on for two periods after the fit."""
    rows = FITTED_ROWS + 2
    return np.cumsum(0.3 * noise(rows)) + 0.5 * noise(rows, seed=1)


@pytest.mark.parametrize("model", MODELS, ids=name_of)
def test_a_revision_of_the_year_before_the_fit_moves_a_later_forecast(g, model):
    other = g + noise(len(g), seed=2)
    at_fit = past_of(g[:FITTED_ROWS], other[:FITTED_ROWS])
    revised = g.copy()
    revised[FITTED_ROWS - 12 : FITTED_ROWS] += 5

    before = path_of(model, at_fit, 1, later=past_of(g, other))
    after = path_of(model, at_fit, 1, later=past_of(revised, other))

    assert abs(after.mean[0] - before.mean[0]) > 0.05


def test_ets_weighs_a_revised_figure_as_exponential_smoothing_does(g):
    fitted = SMOOTHING.fit(past_of(g[:FITTED_ROWS]), None)
    alpha = fitted.weights.alpha
    revised = g.copy()
    revised[-5] += 1

    move = SMOOTHING.path(past_of(revised), fitted, 1).mean - SMOOTHING.path(past_of(g), fitted, 1).mean

    assert move[0] == pytest.approx(alpha * (1 - alpha) ** 4)


@pytest.mark.parametrize("model", [SMOOTHING, TREND], ids=name_of)
def test_a_figure_that_the_fit_lacked_counts_once_it_is_published(g, model):
    with_gap = g.copy()
    with_gap[FITTED_ROWS - 2] = np.nan
    filled = g.copy()
    filled[FITTED_ROWS - 2] += 5
    at_fit = past_of(with_gap[:FITTED_ROWS])

    before = path_of(model, at_fit, 1, later=past_of(with_gap))
    after = path_of(model, at_fit, 1, later=past_of(filled))

    assert after.mean[0] - before.mean[0] > 0.05
