"""The effects of series that are known ahead, on simulated targets whose effects are known."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.regression.linear_model import GLSAR
from support import noise

from macroml.data.known_ahead import KnownSeries
from macroml.data.panel import Panel
from macroml.features.known_effects import find_effects
from macroml.features.target import Target
from macroml.features.window import Window

ROWS = 240
MONTHS = pd.period_range("1970-01", periods=ROWS, freq="M")  # whose ordinals are the rows
CHANGES = pd.Series({30: 2.0, 95: -1.0, 150: 3.0, 200: 1.0}).reindex(range(ROWS), fill_value=0.0)
RATE = 15 + CHANGES.cumsum()
PULSE = (CHANGES != 0).astype(float)
STEP = pd.Series(np.arange(ROWS) >= 100, dtype=float)
WALK = np.cumsum(0.2 + 0.1 * noise(ROWS))
STATIONARY = 2 + 0.1 * noise(ROWS)


def effects_on(values, code, *, is_seasonal=False, excluded=(), first_known=0, **known):
    panel = Panel(np.array(values)[:, None], ("Y",), (code,), "M", 0)
    window = Window(panel, 2, 2, Target(series="Y", transform=code), excluded, "stamp")
    series = {name: KnownSeries(first_known, tuple(x[first_known:])) for name, x in known.items()}
    return find_effects(window, series, is_seasonal=is_seasonal)


@pytest.mark.parametrize(
    ("series", "added", "code", "form"),
    [
        (RATE, RATE, 2, "level"),
        (RATE, RATE, 3, "level"),
        (CHANGES, RATE, 2, "sum"),
        (PULSE, PULSE, 2, "level"),
        (PULSE, PULSE.cumsum(), 2, "sum"),
        (STEP, STEP, 2, "level"),
        (STEP, STEP.cumsum(), 2, "sum"),
        (STEP, STEP, 1, "level"),
        (CHANGES, CHANGES, 1, "level"),
        (RATE, CHANGES, 1, "change"),
        (RATE, CHANGES.rolling(12, min_periods=1).sum(), 1, "yearly change"),
        (CHANGES, CHANGES.rolling(12, min_periods=1).sum(), 1, "yearly sum"),
    ],
)
def test_each_form_is_told_from_the_others(series, added, code, form):
    underlying = STATIONARY if code == 1 else WALK
    effect = effects_on(underlying + 2 * added, code, X=series)["X"]
    assert effect.shape.form == form
    assert effect.sizes == pytest.approx([2], abs=0.15)


def test_an_effect_that_builds_up():
    added = 0.6 * RATE + 0.3 * RATE.shift(1, fill_value=15)
    effect = effects_on(WALK + added, 2, X=RATE)["X"]
    assert effect.sizes == pytest.approx([0.6, 0.3], abs=0.06)


def test_the_sizes_equal_statsmodels():
    errors = pd.Series(noise(ROWS)).ewm(alpha=0.4).mean()
    days = 21 + noise(ROWS, seed=1)
    level = errors.cumsum() + 2 * RATE + 0.5 * days
    regressors = np.column_stack([np.ones(ROWS - 1), np.diff(RATE), np.diff(days)])
    expected = GLSAR(np.diff(level), regressors, rho=4).iterative_fit(maxiter=20).params
    found = effects_on(level, 2, RATE=RATE, DAYS=days)
    assert [*found["RATE"].sizes, *found["DAYS"].sizes] == pytest.approx(expected[1:], rel=0.005)


@pytest.mark.parametrize("first_known", [0, 120])
def test_easter_is_told_from_march_and_april(first_known):
    easters = [(pd.Timestamp(year, 1, 1) + pd.offsets.Easter()).to_period("M") for year in range(1970, 1990)]
    easter = MONTHS.isin(easters).astype(float)
    level = WALK + 5 * (MONTHS.month == 4) + easter
    effect = effects_on(level, 2, is_seasonal=True, first_known=first_known, EASTER=easter)["EASTER"]
    assert effect.sizes == pytest.approx([1], abs=0.1)


def test_what_cannot_be_estimated_has_no_effect():
    december = (MONTHS.month == 12).astype(float)
    only_excluded = pd.Series(np.arange(ROWS) == 50, dtype=float)
    level = WALK + december + 9 * only_excluded
    known = {"STILL": np.zeros(ROWS), "DECEMBER": december, "EXCLUDED": only_excluded}
    assert effects_on(level, 2, is_seasonal=True, excluded=(50,), **known) == {}


def test_two_copies_of_a_series_count_once():
    found = effects_on(WALK + 2 * RATE, 2, ONE=RATE, OTHER=RATE)
    assert sum(effect.sizes.sum() for effect in found.values()) == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize(("size", "after", "form"), [(3, 0, "sum"), (1, 0, "level"), (3, 3, "level")])
def test_a_first_event_at_the_origin_takes_the_usual_form(size, after, form):
    series = np.append(np.zeros(ROWS - 1), [size, after])
    assert effects_on(WALK + 2 * series[:-1], 2, X=series)["X"].shape.form == form
