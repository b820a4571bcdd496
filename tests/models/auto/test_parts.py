import numpy as np
import pandas as pd
import pytest
from sklearn.decomposition import TruncatedSVD
from sklearn.linear_model import Ridge
from support import noise

from macroml.features.cleaning import Cleaning
from macroml.models.auto.averages import exponential_mean, moving_averages, recency
from macroml.models.auto.model import by_step
from macroml.models.auto.others import Others
from macroml.models.auto.own import OwnRule, TargetSeries
from macroml.models.auto.regression import ridge


def others_of(x):
    clip = Cleaning(clip=None).clip_rule(x, [2] * x.shape[1])
    return Others.fit(x, np.ones(len(x), dtype=bool), clip, per_year=12)


def series_of(values, *, is_level):
    level = values if is_level else values.cumsum()
    return TargetSeries(values, np.ones(len(values), dtype=bool), level, is_level, is_growth=False, per_year=12)


def own_of(values, *, is_level):
    series = series_of(values, is_level=is_level)
    return OwnRule.fit(series).read(series)


def test_the_exponential_mean_is_that_of_pandas():
    values = noise(80, 3)
    values[[0, 1, 30, 31, 79], 1] = np.nan
    expected = pd.DataFrame(values).ewm(halflife=7).mean().fillna(0.0)
    np.testing.assert_allclose(exponential_mean(values, 7), expected)


def test_the_moving_averages_are_those_of_pandas():
    values = noise(10, 2)
    spans = [1, 3, 12]
    for span, averages in zip(spans, moving_averages(values, spans), strict=True):
        expected = pd.DataFrame(values).rolling(span, min_periods=1).sum() / span
        np.testing.assert_allclose(averages, expected)


def test_the_ridge_is_that_of_sklearn():
    x = noise(60, 4)
    y = noise(60, seed=1)
    weights = np.linspace(0.2, 1, 60)
    penalties = np.array([1.0, 4.0, 9.0, 25.0])
    library = Ridge(alpha=1, fit_intercept=False).fit(x / np.sqrt(penalties), y, weights)
    np.testing.assert_allclose(ridge(x, y, weights, penalties), library.coef_ / np.sqrt(penalties))


def test_the_slopes_by_series_give_the_forecast_of_a_ridge_on_the_factors():
    others = others_of(noise(150, 20) + noise(150, 1, seed=1))
    response = noise(150, seed=2)
    factors = pd.DataFrame(TruncatedSVD(16, algorithm="arpack").fit_transform(others.z))
    columns = np.hstack([factors.rolling(span, min_periods=1).sum() / span for span in (1, 3, 12)])
    prior_variances = np.tile(np.sqrt((factors**2).mean()), 3)
    scaled = columns * np.sqrt(prior_variances / prior_variances.sum() / (columns**2).mean(axis=0))
    library = Ridge(alpha=36, fit_intercept=False).fit(scaled, response, recency(150, 12))

    latest = moving_averages(others.z, [1, 3, 12])[:, -1]
    forecast = (others.factor_slopes(response) * latest).sum()

    assert forecast == pytest.approx(library.predict(scaled)[-1])


def test_a_missing_predictor_fades_and_a_useless_one_is_zero():
    x = noise(200, 4)
    x[:, 0] = x[:, 0].cumsum()
    x[-2:, 0] = np.nan
    x[:-5, 1] = np.nan
    x[:, 2] = 0.1
    others = others_of(x)
    persistence = others.scaling.persistence[0]
    assert persistence > 0.8
    last_seen, *faded = others.z[-3:, 0]
    np.testing.assert_allclose(faded, [last_seen * persistence, last_seen * persistence**2])
    assert not others.z[:, 1:3].any()


def test_steps_on_a_straight_line_are_recovered_from_their_means():
    steps = 2 - 0.1 * np.arange(1, 17)
    horizons = [1, 2, 3, 4, 6, 8, 12, 16]
    means = np.array([steps[:horizon].mean() for horizon in horizons])
    np.testing.assert_allclose(by_step(horizons, means, 14), steps[:14])


def test_only_a_level_that_persists_is_read_in_changes():
    shocks = noise(300)
    assert OwnRule.fit(series_of(shocks.cumsum(), is_level=True)).in_changes
    assert not OwnRule.fit(series_of(shocks, is_level=True)).in_changes


def test_a_spike_is_taken_out_and_a_new_regime_is_accepted():
    values = noise(300)
    values[100] += 30
    values[200:] += 30
    own = own_of(values, is_level=False)
    calm = own.gap + own.trend
    assert calm[100] < 6
    np.testing.assert_allclose(calm[207:], values[207:])


@pytest.mark.parametrize(("drift", "kept"), [(0.0, 0.0), (0.5, 0.5)])
def test_a_change_drifts_only_if_that_is_plain(drift, kept):
    shocks = noise(360)
    changes = shocks - shocks.mean() + 0.04 + drift
    assert own_of(changes, is_level=False).trend[-1] == pytest.approx(kept, abs=0.02 + drift / 5)
