"""Which series are quoted by their growth, and which by their level."""

import numpy as np
import pytest

from macroml.data.codes import DIFF, DIFF2, GROWTH_DIFF, LEVEL, LOG, LOG_DIFF, LOG_DIFF2
from macroml.data.panel import NO_CODE
from macroml.data.quoting import GROWTH, Quoted, as_quoted

NOISE = np.random.default_rng(3).normal(size=240)
WALK = NOISE.cumsum() - np.linspace(0, NOISE.sum(), 240)  # which ends where it began
GROWING = np.exp(np.cumsum(0.004 + 0.004 * NOISE))
SEASON = np.exp(0.2 * np.sin(np.arange(240) * np.pi / 6))


def level(code):
    return Quoted(is_growth=False, code=code)


def quoted(name, values, code=NO_CODE):
    return as_quoted(name, values, code, 12, has_logs=values.min() > 0)


@pytest.mark.parametrize(
    ("name", "values", "expected"),
    [
        ("an amount", 5000 * GROWING, GROWTH),
        ("an amount below 100", 30 * GROWING, GROWTH),
        ("an amount in trillions", 1.2 * GROWING, GROWTH),
        ("two seasonal years", (400 * GROWING * SEASON)[:24], GROWTH),
        ("CPI", 97 + 0.1 * WALK, GROWTH),
        ("hourly wage rate", 150 * GROWING, GROWTH),
        ("small and wandering", 6 + 0.1 * WALK, level(DIFF)),
        ("could be a percentage", 75 + NOISE, level(LEVEL)),
        ("participation", 60 * GROWING**0.1, level(DIFF)),
        ("debt, % of GDP", 110 * GROWING, level(DIFF)),
        ("consumer confidence", 100 + WALK, level(DIFF)),
        ("a slow cycle", 6 + np.sin(np.arange(240) / 8) + 0.02 * NOISE, level(DIFF)),
        ("a balance", 1000 * NOISE, level(LEVEL)),
        ("CPI inflation", 3 + 0.3 * NOISE, level(LEVEL)),
        ("a count with no trend", 1400 + 100 * NOISE, level(LOG)),
        ("USD/JPY", 120 + WALK, level(LOG_DIFF)),
        ("GBP_US", 1.5 + 0.01 * WALK, level(LOG_DIFF)),
        ("EUR_CPI", 90 * GROWING, GROWTH),
        ("Debt/GDP", 60 * GROWING, level(DIFF)),
        ("credit_to_GDP", 110 * GROWING, level(DIFF)),
        ("corporate profits", 25 * GROWING, GROWTH),
        ("happiness", 75 + NOISE, level(LEVEL)),
        ("a dummy", (NOISE > 1.5).astype(float), level(LEVEL)),
    ],
)
def test_a_series_without_a_code(name, values, expected):
    assert quoted(name, values) == expected


@pytest.mark.parametrize(
    ("name", "code", "expected"),
    [
        ("CPIAUCSL", LOG_DIFF2, GROWTH),
        ("INDPRO", LOG_DIFF, GROWTH),
        ("reserves", GROWTH_DIFF, GROWTH),
        ("HOUST", LOG, level(LOG)),
        ("EXJPUSx", LOG_DIFF, level(LOG_DIFF)),
        ("UNRATE", DIFF, level(DIFF)),
        ("twice differenced", DIFF2, level(DIFF)),
        ("T10YFFM", LEVEL, level(LEVEL)),
    ],
)
def test_a_given_code_settles_it(name, code, expected):
    assert quoted(name, 100 * GROWING, code) == expected


@pytest.mark.parametrize("code", [LOG_DIFF, LOG_DIFF2, GROWTH_DIFF])
def test_what_can_be_negative_has_no_growth(code):
    assert quoted("NONBORRES", WALK, code) == level(DIFF)
