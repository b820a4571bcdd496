"""Boosting of lines and of splines, against the textbook algorithm and on known processes."""

import numpy as np
import pytest
from model_support import autoregression, boosted, dense, lines
from scipy.interpolate import BSpline
from support import regression, training

from macroml.models import staged
from macroml.models.base.stagewise import Choice
from macroml.models.boosting.linear import LB
from macroml.models.boosting.spline_kernel import spline_grams
from macroml.models.boosting.splines import SB, penalty_weights, roughness, spline_basis
from macroml.models.ols.autoregressions import AR


def test_linear_boosting_matches_the_textbook():
    x, y, query = regression()
    ours = LB(column_share=1).forecast(training(x, y), query, [Choice(0, 0.3, steps) for steps in (5, 40, 17)])
    for at, (seen, steps) in enumerate(zip(np.isfinite(y.T), (5, 40, 17), strict=True)):
        textbook = boosted(lines(x[seen], query), y[seen, at], 0.3, steps)
        np.testing.assert_allclose(ours[:, at], textbook[-1])


def test_the_spline_basis_matches_scipy_and_goes_on_in_a_line():
    values = np.concatenate([np.linspace(2, 9, 50), [1, 11]])
    first, basis = spline_basis(values[None], np.arange(52) < 50, 20)
    splines = BSpline(2 + np.arange(-3, 25) / 3, np.eye(24), 3)
    edge = np.clip(values, 2, 9)
    expected = splines(edge) + (values - edge)[:, None] * splines(edge, 1)
    np.testing.assert_allclose(dense(first[0], basis[0]), expected, atol=1e-9)


def test_spline_boosting_has_four_degrees_of_freedom_and_matches_the_textbook():
    x, y, query = regression(rows=120, columns=3, responses=1)
    y = np.sin(2 * x[:, 1:2]) + 0.2 * y
    seen = np.arange(123) < 119
    first, basis = spline_basis(np.vstack([x[:-1], 3 * query]).T.copy(), seen, 20)
    grams = spline_grams(first, basis, seen[None] * 1.0, 24)[0]
    weights = penalty_weights(grams, 4)
    smoothers = []
    for design, weight in zip(map(dense, first, basis), weights, strict=True):
        penalised_gram = design[seen].T @ design[seen] + weight * roughness(24)
        smoothers.append(design @ np.linalg.solve(penalised_gram, design[seen].T))
        hat = smoothers[-1][seen]
        assert np.trace(2 * hat - hat.T @ hat) == pytest.approx(4, abs=1e-4)
    ours = SB().forecast(training(x, y), 3 * query, [Choice(0, 0.1, 30)])
    np.testing.assert_allclose(ours[:, 0], boosted(smoothers, y[:-1, 0], 0.1, 30)[-1], atol=1e-5)


def mean_squared_errors(advance, deviation):
    models = (AR(min_lags=0), SB(), SB(first_stage="direct"))
    errors = np.zeros(3)
    for seed in range(8):
        train, query, actual = autoregression(advance, deviation, seed, lags=12)
        for at, model in enumerate(models):
            tuned = staged.tune(model, train)
            forecasts = staged.distribution(model, train, query, tuned)[0]
            errors[at] += np.mean((forecasts[:, 0] - actual) ** 2)
    return errors


def test_boosting_wins_clearly_on_an_exponential_autoregression():
    ar, boosting, two_stage = mean_squared_errors(lambda g: (0.5 + 2 * np.exp(-(g[-1] ** 2))) * g[-1], 0.5)
    assert max(boosting, two_stage) < 0.9 * ar


def test_the_ar_wins_narrowly_on_a_linear_process_with_two_stage_closest():
    def linear(g):
        return 0.21 * g[-1] + 0.35 * g[-2] + 0.17 * g[-3]

    ar, boosting, two_stage = mean_squared_errors(linear, 0.1)
    assert ar < two_stage < boosting < 1.1 * ar


def test_spline_tuning_is_the_same_with_and_without_the_cross_products(monkeypatch):
    x, y, _ = regression(columns=4, responses=1)
    quick = SB(steps=40).tune(training(x, y))
    monkeypatch.setattr("macroml.models.boosting.splines._CROSS_COLUMNS", 0)
    assert SB(steps=40).tune(training(x, y))[0] == pytest.approx(quick[0])
