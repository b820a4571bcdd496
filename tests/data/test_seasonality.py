"""Seasonal means, and the medians and spreads that they rest on."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.seasonal import seasonal_decompose
from support import noise

from macroml.arrays import distinct_counts, quantiles_by_column
from macroml.data.seasonality import seasonal_means


@pytest.mark.parametrize("per_year", [4, 12])
def test_seasonal_means_match_a_classical_decomposition_and_ignore_a_strike(per_year):
    first = 5
    periods = first + np.arange(15 * per_year)
    g = 0.01 * periods + 20 * (periods % per_year == 3) + 0.1 * noise(len(periods))
    classical = seasonal_decompose(g, period=per_year, two_sided=False).seasonal[:per_year]
    g[-7] = np.nan
    g[-3 * per_year] += 6  # which would move a plain mean by 0.4

    means = seasonal_means(g[:, None], first, per_year)[:, 0]

    np.testing.assert_allclose(means[periods[:per_year] % per_year], classical, atol=0.2)


def test_noise_constants_and_empty_columns_have_no_season():
    g = np.column_stack([noise(180, 20), np.full(180, 0.1), np.full(180, np.nan)])
    assert not seasonal_means(g, 0, 12).any()


def test_quantiles_and_counts_match_pandas():
    values = noise(30, 4).round(1)
    values[noise(30, 4, seed=1) > 0.5] = np.nan
    values[:, 3] = np.nan
    table = pd.DataFrame(values)
    np.testing.assert_allclose(quantiles_by_column(values, [0.25, 0.95]), table.quantile([0.25, 0.95]))
    np.testing.assert_array_equal(distinct_counts(values), table.nunique())
