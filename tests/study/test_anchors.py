"""The scale of the errors of the rule with no fit, on which bands are anchored."""

import numpy as np
import pandas as pd
import pytest
from samples import VINTAGE_MONTHS, joined_spec, output_of, write_both
from support import load_experiment, noise, volatility_of

from macroml.features.target import Target
from macroml.forecasters.question import Sample
from macroml.study.anchors import Anchor
from macroml.study.preparation import prepare_study

CHANGE = Target(transform="diff", aggregate="change")
EVERY_ROW = Sample(start=-1000, size=None, excluded=(), fill=False)
HORIZONS = [1, 3, 12]
NORMAL_SCALE = 0.676  # the square of the mean root of a standard normal's size


def scales_of(values, target=CHANGE, freq="M", sample=EVERY_ROW, horizons=HORIZONS):
    published = pd.Series(values, pd.period_range("1970-01", periods=len(values), freq=freq))
    return Anchor.of(target, published, sample, horizons).scales


def usual_scales(values, target=CHANGE):
    return np.median(scales_of(values, target)[len(values) // 2 :], axis=0)


def test_it_follows_its_definition():
    level = pd.Series(np.cumsum(1 + noise(60)))
    g = level.diff()
    forecast = (g.ewm(halflife=0.5).mean() + g.ewm(halflife=10).mean()) / 2
    first_errors = (g - forecast.shift()).dropna()
    volatility = volatility_of(first_errors)[2:]
    errors = level.shift(-3) - level - 3 * forecast
    roots = np.sqrt(errors.abs() / volatility).dropna()
    weight = len(roots) / 3 / (len(roots) / 3 + 2)
    expected = roots.mean() ** (2 * weight) * np.sqrt(3) ** (1 - weight) * volatility.iloc[-1]

    found = scales_of(level.to_numpy(), freq="Y", horizons=[3])

    assert found[-1, 0] == pytest.approx(expected)


@pytest.mark.parametrize("transform", ["level", "diff", "log_diff", "diff2", "log_diff2", "growth_diff"])
def test_no_origin_sees_a_later_row(transform):
    target = Target(transform=transform)
    values = 100 + np.cumsum(noise(120))
    values[[40, 79, 80]] = np.nan

    whole = scales_of(values, target)

    for rows in (20, 41, 80, 81, 100):
        np.testing.assert_allclose(scales_of(values[:rows], target)[-1], whole[rows - 1], rtol=1e-12)
    assert np.isfinite(whole[19:]).all()


def test_a_random_walk_has_about_its_true_scale_however_it_is_coded():
    walk = np.cumsum(noise(1200))
    true = NORMAL_SCALE * np.sqrt(HORIZONS)
    as_level = usual_scales(walk, Target(transform="level", aggregate="point"))
    as_change = usual_scales(walk)
    as_second_difference = usual_scales(walk, Target(transform="diff2", aggregate="change"))

    np.testing.assert_allclose(as_level, true, rtol=0.15)
    np.testing.assert_allclose(as_change, true, rtol=0.2)
    np.testing.assert_allclose(as_second_difference, as_change)


def test_a_growth_rate_that_is_given_as_a_level_is_not_taken_for_a_walk():
    found = usual_scales(noise(1200), Target(transform="level", aggregate="mean"))
    np.testing.assert_allclose(found, NORMAL_SCALE / np.sqrt(HORIZONS), rtol=0.2)


@pytest.mark.parametrize("target", [CHANGE, Target(transform="level", aggregate="point")], ids=["diff", "level"])
def test_a_season_is_not_counted_as_error(target):
    walk = np.cumsum(noise(600))
    season = np.tile(10 * noise(12, seed=1), 50)
    np.testing.assert_allclose(usual_scales(walk + season, target), usual_scales(walk, target), rtol=0.25)


def test_an_excluded_period_leaves_no_trace():
    calm = np.cumsum(noise(200))
    wild = calm.copy()
    wild[150:156] += 100 * noise(6)
    wild[156:] += 50
    sample = Sample(start=0, size=None, excluded=tuple(range(150, 156)), fill=False)
    np.testing.assert_allclose(scales_of(wild, sample=sample), scales_of(calm, sample=sample))


def test_a_horizon_beyond_the_history_grows_like_a_walk():
    (at_24, at_96) = scales_of(np.cumsum(noise(20)), horizons=[24, 96])[-1]
    assert at_96 == pytest.approx(2 * at_24)


def test_a_rate_that_stood_still_for_years_keeps_a_believable_scale():
    steps = 0.25 * np.round(noise(300))
    steps[100:220] = 0
    scales = scales_of(np.cumsum(steps), Target(transform="level", aggregate="point"))[50:, 0]
    assert 0.001 < scales.min() < scales.max() < 0.5


def test_a_series_that_has_never_moved_has_none():
    assert np.isnan(scales_of(np.ones(50))).all()


def test_in_real_time_each_origin_has_that_of_its_own_vintage():
    write_both()
    study = prepare_study(load_experiment(joined_spec(aggregate="mean", horizons=[1], as_of=[3], models=["RW"])))
    actuals = study.actuals()

    for origin, stored in zip(actuals["origin"], actuals["anchor"], strict=True):
        day = pd.Period(ordinal=origin, freq="Q").asfreq("M", "end") + 3
        published = output_of(min(day, VINTAGE_MONTHS[-1]))["Y"]
        expected = Anchor.of(study.targets["Y"], published, study.schedule.sample, [1]).scales[-1, 0]
        assert stored == pytest.approx(expected)
    assert len(actuals) > 5
