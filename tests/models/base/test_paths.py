"""What holds for every path model: seasons, horizons, the window and unsound variances."""

import numpy as np
import pytest
from model_support import noise, past_of, path_of
from support import backtest, small_spec, write_data

from macroml.models.arima.model import ARIMA
from macroml.models.base.paths import ForecastPath
from macroml.models.ets.model import ETS

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::DeprecationWarning")


@pytest.mark.parametrize("model", [ARIMA(order=(0, 0, 0), seasonal=(0, 1, 1)), ETS()], ids=["ARIMA", "ETS"])
def test_a_season_is_recovered(model):
    cycle = 3 * np.sin(np.arange(132) * np.pi / 6)
    path = path_of(model, past_of(cycle[:120] + 0.3 * noise(120)), 12)
    np.testing.assert_allclose(path.mean, cycle[120:], atol=0.4)


QUICK = ["AO", {"model": "UCSV", "draws": 50, "burn": 5}, {"model": "ARIMA", "order": [1, 0, 0]}, "ETS"]
QUICK += [{"model": "BVAR", "draws": 20}, {"model": "DFM", "iterations": 2}]


@pytest.mark.parametrize("aggregate", ["mean", "yoy"])
def test_a_path_model_is_listed_once_and_ignores_the_other_horizons(frame, aggregate):
    write_data(frame)
    spec = small_spec(models=QUICK, aggregate=aggregate, window={"test_start": "2002-04", "refit_every": 12})
    both = backtest(spec | {"strategies": ["direct", "path_average"]})
    alone = backtest(spec | {"horizons": [1]})
    assert set(both.index.get_level_values("strategy")) == {0}
    np.testing.assert_allclose(both[alone.index], alone, atol=1e-12)


@pytest.mark.parametrize(
    ("window", "rows"),
    [
        ({"scheme": "rolling", "size": 60}, slice(20, 50)),
        ({"exclude": ["2001-10", "2002-01"], "excluded_lags": "fill"}, slice(141, 145)),
    ],
    ids=["rolling", "excluded"],
)
def test_what_is_outside_the_window_changes_nothing(frame, window, rows):
    spec = small_spec(models=[*QUICK, "AR", "FM", "Ridge"], features=["X-MARX-Level"], horizons=[1])
    spec["window"] = window | {"test_start": "2002-05"}
    write_data(frame)
    before = backtest(spec)
    frame.iloc[rows] *= 1.5
    write_data(frame)
    np.testing.assert_allclose(backtest(spec), before, atol=1e-9)


@pytest.mark.parametrize(
    "covariance",
    [[[-1, 0], [0, 9]], [[1, -2], [-2, 1]], [[1, 0], [0, np.nan]], [[1, 0], [0, np.inf]]],
    ids=["negative in a step", "negative in the sum", "missing", "infinite"],
)
def test_an_unsound_variance_is_a_failure(covariance):
    with pytest.raises(ValueError, match="has a variance of"):
        ForecastPath(np.zeros(2), covariance=np.array(covariance, float)).forecast((0.5, 0.5))


def test_a_draw_that_is_not_finite_is_a_failure():
    draws = np.append(noise(99), np.inf)[None]
    with pytest.raises(ValueError, match="not finite"):
        ForecastPath(np.zeros(1), draws).forecast((1.0,))


EXCLUDED = {"exclude": ["2001-11", "2002-03"]}


@pytest.mark.parametrize(
    ("series", "window", "data", "moved"),
    [
        ("B", EXCLUDED | {"excluded_lags": "keep"}, {}, {"AO", "BVAR"}),
        ("B", EXCLUDED, {}, set()),
        ("B", {}, {"outliers": 4}, {"AO", "ETS", "UCSV", "ARIMA", "BVAR", "DFM"}),
        ("A", {}, {"outliers": 4}, {"BVAR"}),
    ],
    ids=["excluded and kept", "excluded and filled", "outlier in the target", "outlier in a predictor"],
)
def test_which_models_see_a_wild_value_is_as_documented(frame, series, window, data, moved):
    """The target is B, a level. The wild value is five months before the date that is forecast."""
    spec = small_spec(models=QUICK, targets=["B"], horizons=[1], data={"source": "data.csv"} | data)
    spec["window"] = window | {"test_start": "2002-06"}
    forecasts = []
    for value in (500, 900):
        frame.loc["2002-01", series] = value
        write_data(frame)
        forecasts.append(backtest(spec).drop("AR for B", errors="ignore"))
    changes = (forecasts[0] - forecasts[1]).abs()
    cells = changes[changes > 1e-9].index.get_level_values("cell")
    assert {cell.split()[0] for cell in cells} == moved
