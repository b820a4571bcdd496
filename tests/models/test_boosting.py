"""Boosting of lines and of splines, against the textbook algorithm and on known processes."""

import numpy as np
import pytest
from model_support import autoregression, boosted, lines
from scipy.interpolate import BSpline
from scipy.optimize import brentq
from support import regression, training

from macroml.models import staged
from macroml.models.base.stagewise import Choice
from macroml.models.boosting.linear import LB
from macroml.models.boosting.splines import SB
from macroml.models.ols.autoregressions import AR


def test_linear_boosting_matches_the_textbook():
    x, y, query = regression()
    ours = LB(column_share=1).forecast(training(x, y), query, [Choice(0, 0.3, steps) for steps in (5, 40, 17)])
    for at, (seen, steps) in enumerate(zip(np.isfinite(y.T), (5, 40, 17), strict=True)):
        textbook = boosted(lines(x[seen], query), y[seen, at], 0.3, steps)
        np.testing.assert_allclose(ours[:, at], textbook[-1])


def test_linear_boosting_ignores_a_column_that_varies_only_in_unobserved_rows():
    x, y, query = regression(responses=1)
    y[-5:] = np.nan
    seen = np.isfinite(y[:, 0])
    x[:, 0] = ~seen

    ours = LB(column_share=1).forecast(training(x, y), query, [Choice(0, 0.3, 60)])

    textbook = boosted(lines(x[seen, 1:], query[:, 1:]), y[seen, 0], 0.3, 60)
    np.testing.assert_allclose(ours[:, 0], textbook[-1])


def spline_design(values, known, knots):
    """SciPy's B-splines over the range of the `known` values, which go on in a line beyond it."""
    spacing = np.ptp(known) / (knots + 1)
    splines = BSpline(known.min() + spacing * np.arange(-3, knots + 5), np.eye(knots + 4), 3)
    edge = np.clip(values, known.min(), known.max())
    return splines(edge) + (values - edge)[:, None] * splines(edge, 1)


def spline_smoother(known, learning, query, knots):
    """The map from the residuals of the `learning` values to their curve, there and at `query`.

    Its penalty gives four degrees of freedom on all the `known` values.
    """
    differences = np.diff(np.eye(knots + 4), 2, axis=0)

    def smoother(fitted_on, shown_at, log_weight):
        design = spline_design(fitted_on, known, knots)
        penalised_gram = design.T @ design + np.exp(log_weight) * differences.T @ differences
        return spline_design(shown_at, known, knots) @ np.linalg.solve(penalised_gram, design.T)

    def excess_freedom(log_weight):
        hat = smoother(known, known, log_weight)
        return np.trace(2 * hat - hat.T @ hat) - 4

    has_freedom = excess_freedom(-6) > 0  # a dummy has only two degrees
    log_weight = brentq(excess_freedom, -6, 18) if has_freedom else -6
    return smoother(learning, np.append(learning, query), log_weight)


@pytest.mark.parametrize(("columns", "knots"), [(3, 20), (40, 5)])
def test_spline_boosting_has_four_degrees_of_freedom_and_matches_the_textbook(columns, knots):
    """The textbook fits every column at every step. Some query rows lie beyond the knots."""
    x, y, query = regression(rows=120, columns=columns, responses=1)
    x[:, 0] = x[:, 0] > 0
    query[:, 0] = 0
    query *= 3
    y = np.sin(2 * x[:, 1:2]) + 0.2 * y
    smoothers = [spline_smoother(known, known, new, knots) for known, new in zip(x[:-1].T, query.T, strict=True)]

    ours = SB(knots=knots).forecast(training(x, y), query, [Choice(0, 0.1, 100)])

    np.testing.assert_allclose(ours[:, 0], boosted(smoothers, y[:-1, 0], 0.1, 100)[-1], atol=1e-4)


@pytest.mark.parametrize("tuning", ["blocked", "kfold"])
def test_spline_boosting_is_tuned_as_in_the_textbook(tuning):
    x, y, _ = regression(columns=10, responses=1)
    train = training(x, y)
    model = SB(steps=70, knots=5, folds=3, tuning=tuning, patience=None)
    unit_y = train.unit_y[0]
    losses = np.zeros(70)
    for learning, scoring in model.partitions(train, 0).splits():
        smoothers = [spline_smoother(column[:-1], column[learning], column[scoring], 5) for column in x.T]
        errors = boosted(smoothers, unit_y[learning], 0.1, 70) - unit_y[scoring]
        losses += (errors**2).sum(axis=1)

    (choice,) = model.tune(train)

    assert choice.steps == losses.argmin() + 1
    assert choice.loss == pytest.approx(losses.min(), rel=1e-5)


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
