"""Centred bands, against their definition written out with numpy and scipy."""

import numpy as np
import pytest
from scipy import stats

from macroml.evaluation.past_errors import ErrorRecord, offsets, smoothed_offsets

TAUS = np.array([0.05, 0.25, 0.5, 0.9])
ORIGINS = np.arange(120)


def record_of(horizon, seed=0):
    errors = 0.3 + np.sqrt(horizon) * np.random.default_rng([horizon, seed]).normal(size=len(ORIGINS))
    return ErrorRecord(horizon, ORIGINS, errors, ORIGINS + horizon, overlap=horizon)


@pytest.mark.parametrize(("horizon", "origin"), [(1, 119), (6, 100), (12, 40)])
def test_centred_offsets_follow_their_definition(horizon, origin):
    shortest = record_of(1)
    record = record_of(horizon)
    volatility = shortest.volatility(ORIGINS)
    ratios = (record.errors / volatility)[1 : origin - horizon + 1]
    quantiles = np.quantile([*ratios, *-ratios], TAUS)
    freedom = max(len(ratios) / horizon, 3)
    widening = [stats.t.ppf(tau, freedom) / stats.norm.ppf(tau) if tau != 0.5 else 1 for tau in TAUS]
    found = offsets("centred", record, shortest, np.array([origin]), TAUS)[0]
    np.testing.assert_allclose(found, quantiles * widening * volatility[origin], atol=1e-12)


def test_errors_of_forecasts_that_span_an_excluded_period_do_not_count():
    errors = record_of(3).without_spans([50, 51]).errors
    assert list(np.flatnonzero(np.isnan(errors))) == [47, 48, 49, 50, 51]


def test_smoothing_is_a_weighted_regression_of_log_widths_on_log_horizons():
    horizons = np.arange(1, 7)
    records = [record_of(horizon) for horizon in horizons]
    last = ORIGINS[-1:]
    widths = [offsets("centred", record, records[0], last, TAUS)[0, -1] for record in records]
    weights = stats.norm(3, 2.5).pdf(horizons)
    line = np.polyfit(np.log(horizons), np.log(widths), 1, w=np.sqrt(weights))
    assert smoothed_offsets(3, records, last, TAUS)[0, -1] == pytest.approx(np.exp(np.polyval(line, np.log(3))))


def test_a_smoothed_band_is_the_same_whichever_others_are_asked_for():
    origins = np.arange(40)
    errors = np.random.default_rng(0).standard_t(2, (3, len(origins)))
    records = [ErrorRecord(horizon, origins, own, origins + horizon, horizon) for horizon, own in enumerate(errors, 1)]

    grid = np.arange(5, 100, 5) / 100

    together = smoothed_offsets(1, records, origins, grid)
    one_by_one = np.hstack([smoothed_offsets(1, records, origins, np.array([tau])) for tau in grid])

    assert (np.diff(together[-20:]) >= 0).all()
    np.testing.assert_array_equal(one_by_one, together)
