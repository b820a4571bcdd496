"""Unit-root tests, and the codes that they propose."""

import numpy as np
import pytest
from arch.unitroot import PhillipsPerron
from statsmodels.tsa.stattools import adfuller
from support import simulated_frame

from macroml.data.unit_roots import adf, critical_value, phillips_perron, propose_code


@pytest.mark.parametrize("rows", [40, 384])
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_unit_root_tests_match_statsmodels_and_arch(rows):
    x = simulated_frame(rows).to_numpy()
    x = np.hstack([x[1:], np.diff(x, axis=0)])
    np.testing.assert_allclose(adf(x), [adfuller(column, autolag="BIC")[0] for column in x.T], rtol=1e-4)
    lags = int(4 * (len(x) / 100) ** 0.25)
    np.testing.assert_allclose(phillips_perron(x), [PhillipsPerron(column, lags).stat for column in x.T], rtol=1e-6)
    assert critical_value(0.05) == pytest.approx(-2.86, abs=0.01)


def test_proposed_codes():
    noise = np.random.default_rng(0).normal(size=400)
    series = noise, noise.cumsum(), noise.cumsum().cumsum(), 100 * np.exp(0.01 * noise.cumsum()), np.ones(400)
    assert [propose_code(values) for values in series] == [1, 2, 3, 5, 1]


def test_a_small_series_is_logged_only_if_it_grows_as_an_amount_does():
    noise = np.random.default_rng(0).normal(size=80)
    spending = 0.3 * np.exp(np.cumsum(0.06 + 0.03 * noise))
    rate = 3 + np.cumsum(0.03 + 0.1 * noise)
    assert (propose_code(spending), propose_code(rate)) == (5, 2)
