import numpy as np
import pytest
from user_code_support import CELLS, from_cell, model_of, short_spec

import macroml
from macroml.errors import InputError


def test_cached_helpers_of_a_notebook_reach_the_workers(frame):
    models = [
        {"model": from_cell(CELLS[case].replace("#", number)), "name": case, "standardise": False}
        for case, number in [("lru_cache", "1"), ("cached_property", "2")]
    ]
    rows = macroml.run(short_spec(*models), data=frame, jobs=1).forecasts
    forecasts = rows.pivot(index="date", columns="model", values="forecast")
    np.testing.assert_allclose(forecasts["cached_property"], 2 * forecasts["lru_cache"])


def test_an_estimator_that_cannot_be_sent_is_refused_with_a_cure():
    with pytest.raises(InputError, match=r"Mine cannot be sent to the workers: .*generator.*inside `fit`"):
        model_of(from_cell("numbers = (n for n in [1])\ndef weight(): return next(numbers)"))
