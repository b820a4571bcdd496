"""A level that is missing at the origin."""

import numpy as np
import pytest
from samples import drifting_rate
from support import backtest, small_spec, write_data

GAP = "2001-06"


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
