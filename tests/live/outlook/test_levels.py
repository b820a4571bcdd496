"""One figure has one band, and a figure of several horizons has the band that their joint errors give."""

from functools import partial
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from samples import with_seasons
from support import noise, small_spec, write_data

import macroml
from macroml.features.target import Target
from macroml.live.outlook.levels import LevelPath

pytestmark = pytest.mark.usefixtures("no_fan_chart")

WINDOW = {"test_start": "1998-01", "refit_every": 100, "retune_every": 100}
BANDS = ["lower_68", "upper_68", "lower_90", "upper_90"]
LEVEL_BANDS = [f"level_{name}" for name in BANDS]


@pytest.mark.parametrize(
    ("aggregate", "rule", "model"),
    [
        ("yoy", "anchored", "AR"),
        ("yoy", "anchored", "RW"),
        ("point", "scaled", "AR"),
    ],
)
def test_a_figure_has_the_same_band_by_horizon_and_by_year(frame, aggregate, rule, model):
    write_data(frame)
    target = {"transform": "log_diff", "scale": 100, "aggregate": aggregate, "percent": aggregate == "yoy"}
    spec = small_spec(targets={"Y": target}, horizons="1-18", models=[model], headline=model, window=WINDOW)
    spec["evaluation"] = {"intervals": rule, "benchmark": model}

    path = macroml.forecast(spec, headline=True, jobs=1)
    years = macroml.forecast(spec, calendar="year", jobs=1).set_index("measure")

    decembers = path[path["horizon"].isin([6, 18])]
    assert decembers[LEVEL_BANDS].notna().all(axis=None)
    np.testing.assert_allclose(years.loc["end", BANDS], decembers[LEVEL_BANDS])
    if aggregate == "yoy":
        np.testing.assert_allclose(years.loc["end_growth", BANDS], decembers[BANDS])
    next_year = path[path["horizon"] > 6]
    if_perfectly_correlated = (next_year["level_upper_90"] - next_year["level_lower_90"]).mean()
    mean = years.loc["mean"].iloc[-1]
    assert 0.7 < (mean["upper_90"] - mean["lower_90"]) / if_perfectly_correlated < 1


def mean_of_last(levels, steps):
    return levels[..., -steps:].mean(axis=-1)


def test_the_band_of_a_mean_is_that_of_simulated_paths():
    mixing = np.tril(0.6 ** np.subtract.outer(range(8), range(8)))
    errors = noise(200_000, 8) @ mixing.T
    ends = np.quantile(errors, [0.05, 0.95], axis=0).T
    target = Target(transform="log_diff", scale=100, aggregate="point")
    observed = SimpleNamespace(target=target, levels=pd.Series([99.0, 100.0]))
    path = LevelPath(observed, list(range(1, 9)), np.zeros(8), ends, np.corrcoef(errors.T))
    simulated = 100 * np.exp(np.cumsum(errors, axis=1) / 100)

    found = path.bands(partial(mean_of_last, steps=4), last_step=8)

    np.testing.assert_allclose(found, np.quantile(mean_of_last(simulated, 4), [0.05, 0.95]), atol=0.1)


@pytest.mark.parametrize("model", [{"model": "RW", "seasonal": True}, {"model": "ETS", "seasonal": True}, "AR"])
def test_a_gap_a_year_earlier_keeps_its_season(frame, model):
    seasonal = with_seasons(frame)
    target = {"transform": "log_diff", "scale": 100, "aggregate": "yoy"}
    spec = small_spec(targets={"Y": target}, horizons="1-4", models=[model])

    def outlook(data):
        write_data(data)
        return macroml.forecast(spec, backtest=False, jobs=1)

    whole = outlook(seasonal)
    seasonal.loc["2001-08":"2001-09", "Y"] = np.nan
    with_gap = outlook(seasonal)

    np.testing.assert_allclose(with_gap["forecast"], whole["forecast"], atol=2)  # the season moves it by ten or so
    np.testing.assert_allclose(with_gap["level"], whole["level"], rtol=0.02)
