"""Missing values and outliers in the predictors, and a level that is missing at the origin."""

import numpy as np
import pandas as pd
import pytest
from samples import block, drifting_rate, factor_panel
from support import backtest, mixed_frame, nowcast_spec, small_spec, window_of, write_data

from macroml.features.cleaning import Cleaning, Imputer, persistence
from macroml.features.design import designs
from macroml.features.sets import FeatureSet
from macroml.features.target import step

GAP = "2001-06"


def test_missing_policies(frame):
    frame.iloc[40, 1] = np.nan
    frame.iloc[:60, 3] = np.nan
    assert set(frame.columns) - set(block(frame, "X", missing="drop")) == {"U", "A"}
    assert set(frame.columns) - set(block(frame, "X", missing="impute")) == {"A"}


def test_em_recovers_the_common_component():
    x, common = factor_panel(1, noise=0.3)
    gaps = np.random.default_rng(2).random(x.shape) < 0.08
    filled = Imputer.fit(np.where(gaps, np.nan, x)).fill(np.where(gaps, np.nan, x))
    np.testing.assert_array_equal(filled[~gaps], x[~gaps])
    assert np.sqrt(np.mean((filled - common)[gaps] ** 2)) < 0.15


def test_outliers_are_imputed_or_replaced_by_the_past_average(frame):
    frame.iloc[50, 4] = 1000
    assert abs(block(frame, "X", 1, outliers=10)["B"][48]) < 10
    averaged = block(frame, "X", 1, outliers=10, outlier_fill="moving_average")["B"][48]
    assert averaged == pytest.approx(frame["B"][43:50].mean())
    assert block(frame, "X", 1, clip=None)["B"][48] == 1000


def test_a_predictor_is_held_within_three_spreads_in_training_and_at_the_query_row(frame):
    frame.iloc[[50, -1], 4] = [1000, -1000]
    values = frame["B"][2:]
    spread = max(values.quantile(0.75) - values.quantile(0.25), (values - values.median()).abs().mean() / 2)
    expected = values.clip(values.median() - 3 * spread, values.median() + 3 * spread)

    np.testing.assert_allclose(block(frame, "X", 1)["B"], expected)


def test_dummies_slow_levels_and_own_lags_are_not_clipped(frame):
    frame["STRIKE"] = 1.0 * (frame.index == "1995-03")
    frame["DEBT"] = 1.05 ** np.arange(len(frame))
    frame.loc["1996-01":, "Y"] *= 2
    ((design, _),) = designs(FeatureSet(blocks="X", lags=1), Cleaning(), window_of(frame), [step(1)])
    largest = dict(zip([column.source for column in design.columns], design.x.max(axis=0), strict=True))

    assert largest["STRIKE"] == 1
    assert largest["DEBT"] == frame["DEBT"].iloc[-1]
    assert largest["Own"] > 0.6 > 0.1 > largest["Y"]


def from_the_gap(frame, target, **changes):
    data = {"source": write_data(frame), "codes": {"RATE": 1, "FOLLOWER": 1}}
    window = {"test_start": None, "test_end": None, "first_origin": GAP, "last_origin": GAP}
    return backtest(small_spec(data=data, targets=target, horizons=[1], window=window, **changes)).item()


@pytest.mark.parametrize("model", ["AR", "RW", "FM", "Ridge", "EN", "ARIMA", "ETS", "BVAR"])
@pytest.mark.parametrize("transform", ["level", "log"])
def test_a_level_that_is_missing_at_the_origin_is_carried_forward(model, transform):
    frame = drifting_rate()
    settings = {"target": {"RATE": transform}, "models": [model], "features": "X"}
    whole = from_the_gap(frame, **settings)
    frame.loc[GAP, "RATE"] = np.nan
    assert from_the_gap(frame, **settings) == pytest.approx(whole, rel=0.04)


def test_a_slow_predictor_is_carried_forward_and_a_noisy_one_is_left_to_em():
    frame = drifting_rate()
    settings = {"target": "FOLLOWER", "models": ["ADL"]}

    def with_value(series, value):
        changed = frame.copy()
        changed.loc[GAP, series] = value
        return from_the_gap(changed, **settings)

    assert with_value("RATE", np.nan) == pytest.approx(with_value("RATE", frame["RATE"].shift()[GAP]), abs=1e-9)
    assert with_value("B", np.nan) != pytest.approx(with_value("B", frame["B"].shift()[GAP]), abs=1e-9)


def test_a_nowcast_is_clipped_only_on_request():
    frame = mixed_frame()
    frame.loc["2006-05":, "A"] *= 2
    write_data(frame)
    spec = nowcast_spec(as_of=None, models=["Ridge"], window={"test_start": "2006Q3"})

    def with_clip(clip):
        return backtest(spec | {"data": spec["data"] | {"clip": clip}})

    usual = backtest(spec)
    assert usual.equals(with_clip(None))
    assert (usual != with_clip(3)).all()


def test_persistence_is_the_autocorrelation_of_the_pairs_without_a_gap():
    values = np.random.default_rng(0).normal(size=80).cumsum()
    values[[0, 30, 31, 60]] = np.nan
    assert persistence(values) == pytest.approx(pd.Series(values).autocorr(), abs=1e-12)
    assert persistence(np.ones(20)) == 0
    assert persistence(np.array([1, 2, np.nan, 3, 4])) == 0
