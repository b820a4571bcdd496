import numpy as np
import pytest
from scipy.interpolate import BSpline
from support import predict, regression, training

from macroml.kernels.splines import spline_grams
from macroml.models.ar import AR
from macroml.models.fitting import staged
from macroml.models.fitting.stagewise import Choice
from macroml.models.linear_boosting import LB
from macroml.models.naive import Mean
from macroml.models.spline_boosting import SB, roughness, smoothing, spline_basis


def boosted(smoothers, y, rate, steps):
    """Textbook boosting. A smoother maps the training rows' residuals to fitted values on all rows."""
    fitted, path = np.full(len(smoothers[0]), y.mean()), []
    for _ in range(steps):
        fits = [smoother @ (y - fitted[: len(y)]) for smoother in smoothers]
        fitted = fitted + rate * min(fits, key=lambda fit: ((y - (fitted + fit)[: len(y)]) ** 2).sum())
        path.append(fitted[len(y) :])
    return np.array(path)


def lines(x, query):
    designs = [np.column_stack([np.ones(len(column)), column]) for column in np.vstack([x, query]).T]
    return [design @ np.linalg.pinv(design[: len(x)]) for design in designs]


def dense(first, values, size=24):
    basis = np.zeros((len(first), size))
    np.put_along_axis(basis, first[:, None].astype(int) + np.arange(4), values, axis=1)
    return basis


def test_linear_boosting_matches_the_textbook():
    x, y, query = regression()
    ours = LB(column_share=1).forecast(training(x, y), query, [Choice(0, 0.3, steps) for steps in (5, 40, 17)])
    for at, (seen, steps) in enumerate(zip(np.isfinite(y.T), (5, 40, 17), strict=True)):
        np.testing.assert_allclose(ours[:, at], boosted(lines(x[seen], query), y[seen, at], 0.3, steps)[-1])


def test_one_run_scores_every_number_of_steps():
    x, y, _ = regression(responses=1)
    model, train = LB(column_share=1, steps=45, rates=(0.1, 0.6), patience=None), training(x, y)
    unit, losses = train.unit_y[0], {}
    for rate in model.rates:
        folds = zip(*model.partitions(train, 0), strict=True)
        errors = sum(((boosted(lines(x[a], x[b]), unit[a], rate, 45) - unit[b]) ** 2).sum(axis=1) for a, b in folds)
        losses[errors.min()] = rate, errors.argmin() + 1
    assert model.tune(train)[0] == pytest.approx((min(losses), *losses[min(losses)]))


@pytest.mark.parametrize("search", ["genetic", "bayes"])
def test_optuna_searches_are_seeded_and_about_as_good_as_the_grid(search):
    x, y, _ = regression(responses=1)
    first, again = (LB(search=search, trials=12, steps=60).tune(training(x, y))[0] for _ in range(2))
    assert first == again
    assert first.rate not in LB().rates
    assert first.loss < 1.1 * LB(steps=60).tune(training(x, y))[0].loss


def test_the_spline_basis_matches_scipy_and_goes_on_in_a_line():
    values = np.concatenate([np.linspace(2, 9, 50), [1, 11]])
    first, basis = spline_basis(values[None], np.arange(52) < 50, 20)
    splines = BSpline(2 + np.arange(-3, 25) / 3, np.eye(24), 3)
    edge = np.clip(values, 2, 9)
    np.testing.assert_allclose(
        dense(first[0], basis[0]), splines(edge) + (values - edge)[:, None] * splines(edge, 1), atol=1e-9
    )


def test_spline_boosting_has_four_degrees_of_freedom_and_matches_the_textbook():
    x, y, query = regression(rows=120, columns=3, responses=1)
    y, seen = np.sin(2 * x[:, 1:2]) + 0.2 * y, np.arange(123) < 119
    first, basis = spline_basis(np.vstack([x[:-1], 3 * query]).T.copy(), seen, 20)
    weights, smoothers = smoothing(spline_grams(first, basis, seen[None] * 1.0, 24)[0], 4), []
    for design, weight in zip(map(dense, first, basis), weights, strict=True):
        smoothers.append(
            design @ np.linalg.solve(design[seen].T @ design[seen] + weight * roughness(24), design[seen].T)
        )
        hat = smoothers[-1][seen]
        assert np.trace(2 * hat - hat.T @ hat) == pytest.approx(4, abs=1e-4)
    ours = SB().forecast(training(x, y), 3 * query, [Choice(0, 0.1, 30)])
    np.testing.assert_allclose(ours[:, 0], boosted(smoothers, y[:-1, 0], 0.1, 30)[-1], atol=1e-5)


def autoregression(advance, deviation, seed, lags=3, rows=500, queries=500):
    """A training set of 500 rows, and later rows with their conditional means."""
    random, g = np.random.default_rng(seed), [0.0] * lags
    for _ in range(rows + queries + 100):
        g.append(advance(g) + deviation * random.normal())
    past = np.lib.stride_tricks.sliding_window_view(g[100:], lags + 1)
    x, y = past[:, -2::-1].copy(), past[:, -1].copy()
    return training(x[:rows], y[:rows], own=lags), x[rows:], y[rows:]


def mean_squared_errors(advance, deviation):
    models, errors = (AR(min_lags=0), SB(), SB(first_stage="direct")), np.zeros(3)
    for seed in range(8):
        train, query, actual = autoregression(advance, deviation, seed, lags=12)
        for at, model in enumerate(models):
            errors[at] += np.mean(
                (staged.distribution(model, train, query, staged.tune(model, train))[0][:, 0] - actual) ** 2
            )
    return errors


def test_boosting_wins_clearly_on_an_exponential_autoregression():
    ar, boosting, two_stage = mean_squared_errors(lambda g: (0.5 + 2 * np.exp(-(g[-1] ** 2))) * g[-1], 0.5)
    assert max(boosting, two_stage) < 0.9 * ar


def test_the_ar_wins_narrowly_on_a_linear_process_with_two_stage_closest():
    ar, boosting, two_stage = mean_squared_errors(lambda g: 0.21 * g[-1] + 0.35 * g[-2] + 0.17 * g[-3], 0.1)
    assert ar < two_stage < boosting < 1.1 * ar


def test_an_iterated_first_stage_follows_the_recursion():
    train, query, _ = autoregression(lambda g: 1 + 0.6 * g[-1], 1, 0, lags=1, queries=3)
    slope, constant = np.polyfit(train.x[:, 0], train.next_g, 1)
    two_ahead = training(train.x, np.column_stack([train.y, train.y]), own=1)
    first = staged.after_first_stage(Mean(first_stage="iterated"), two_ahead, query)[1]
    np.testing.assert_allclose(first[:, 1], constant + slope * (constant + slope * query[:, 0]))


def test_the_fallback_takes_over_only_outside_the_training_range():
    train, _, _ = autoregression(lambda g: 0.6 * g[-1], 1, 0)
    query = np.array([[0.5, 0, 0], [0.5, 0, 40]])
    ours = staged.distribution(Mean(fallback=True), train, query, [None])[0][:, 0]
    np.testing.assert_allclose(ours, [train.y.mean(), predict(AR(), train, query)[1, 0]])


def test_spline_tuning_is_the_same_with_and_without_the_cross_products(monkeypatch):
    x, y, _ = regression(columns=4, responses=1)
    quick = SB(steps=40).tune(training(x, y))
    monkeypatch.setattr("macroml.models.spline_boosting._CROSS_COLUMNS", 0)
    assert SB(steps=40).tune(training(x, y))[0] == pytest.approx(quick[0])
