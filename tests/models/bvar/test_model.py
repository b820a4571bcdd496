"""The BVAR's path, and its limit on the number of series."""

import numpy as np
import pandas as pd
import pytest
from model_support import past_of, path_of, var_levels
from scipy import stats
from support import refusal, write_data, write_spec

from macroml.models.bvar.model import BVAR

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::DeprecationWarning")


def test_the_bvars_path_iterates_its_coefficients():
    levels, slopes = var_levels(3000)
    path = path_of(BVAR(lags=1, pandemic=None, draws=2000), past_of(*levels.T), 3)
    expected = [10 + (np.linalg.matrix_power(slopes, step) @ (levels[-1] - 10))[0] for step in (1, 2, 3)]
    np.testing.assert_allclose(path.mean, expected, atol=0.25)
    np.testing.assert_allclose(
        path.forecast((1.0,))[1][[0, -1]] - path.mean[0], stats.norm.ppf([0.05, 0.95]), atol=0.15
    )


def test_a_bvar_on_too_many_series_is_refused_with_a_cure(frame):
    write_data(pd.concat([frame, *(frame.abs().add_suffix(str(at)) for at in range(6))], axis=1))
    assert "a set with fewer `series`" in refusal("run", write_spec(models=["BVAR"]))
