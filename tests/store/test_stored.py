"""A results folder read back."""

import numpy as np
from support import small_spec, write_data

import macroml


def test_a_models_own_quantiles_are_stored_and_give_its_bands(frame):
    write_data(frame)
    spec = small_spec(models=["AR", "QR", {"model": "ARIMA", "order": [1, 0, 0]}], features="Own", horizons=[3])
    live = macroml.forecast(
        spec | {"window": {"test_start": "2002-01"}}, data=write_data(frame[:-3], "cut.csv"), jobs=1
    )
    stored = (
        macroml.run(spec | {"window": {"test_start": "2002-01"}}, jobs=1)
        .export(quantiles=True)
        .set_index("date")
        .loc["2002-06"]
    )
    np.testing.assert_allclose(live[["lower_90", "upper_90"]], stored[["q05", "q95"]], atol=1e-9)
    assert stored["q05"].notna().all()
    in_folder = macroml.load("results/race").view().history.set_index("date").loc["2002-06"]
    assert list(in_folder["q05"].isna()) == [True, False, False]
