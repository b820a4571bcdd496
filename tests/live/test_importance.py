"""What the trees split on."""

import numpy as np
import pytest
from support import cli_csv, write_data, write_spec


@pytest.mark.parametrize("model", [{"model": "RF", "trees": 30}, {"model": "BT", "steps": 30}])
def test_importance_finds_the_series_that_drives_the_target(frame, model):
    frame["B"] = np.random.default_rng(1).normal(size=len(frame))
    frame["U"] = frame["B"].shift(2).fillna(0).cumsum()
    write_data(frame)
    spec = write_spec(targets=["U"], models=[model], features=["X"], horizons=[2], lags=1)
    shares = cli_csv("importance", spec, "--origin", "2001-06", "--by", "series", "--format", "csv")
    shares = shares.pivot(index="series", columns="response", values="share")
    assert sorted(shares) == ["direct 2", "step 1", "step 2"]
    np.testing.assert_allclose(shares.sum(), 1)
    assert shares["step 2"]["B"] > 0.5 > shares["step 1"]["B"]
