"""Tuning: blocked folds, the holdout's partitions, Optuna's searches, and a boosted model's number of steps."""

from dataclasses import replace

import numpy as np
import pytest
from model_support import boosted, lines
from sklearn import linear_model
from sklearn.model_selection import KFold
from support import regression, training

from macroml.features.target import step
from macroml.models.boosting.linear import LB
from macroml.models.boosting.splines import SB
from macroml.models.estimators.custom import Custom
from macroml.models.estimators.user_code import ClassSource
from macroml.models.kernel_ridge import KRR
from macroml.models.penalised.elastic_net import AL, EN, Lasso
from macroml.models.penalised.ridge import Ridge


def overlapping_problem(rows, horizon, columns=30):
    """Random walks as columns, and a response that shares all but one of its shocks with the next row's."""
    random = np.random.default_rng(rows)
    x = random.normal(size=(rows, columns)).cumsum(axis=0)
    y = np.convolve(random.normal(size=rows + horizon - 1), np.ones(horizon), mode="valid") + 0.5 * x[:, 0]
    y[-horizon:] = np.nan
    return replace(training(x, y), responses=[step(horizon)])


def with_gaps(train):
    """The training set with eight dates left out, and with no response in the rows that lead up to them."""
    periods = np.where(train.periods >= 70, train.periods + 8, train.periods)
    y = train.y.copy()
    y[64:70] = np.nan
    return replace(train, y=y, periods=periods)


def purged_folds(train, horizon):
    """Scikit-learn's unshuffled folds, less each learning row that is dated within the horizon of a scored one."""
    rows = np.flatnonzero(np.isfinite(train.y[:, 0]))
    for others, block in KFold(5).split(rows):
        dates = train.periods[rows[block]]
        far = [row for row in rows[others] if np.abs(train.periods[row] - dates).min() > horizon]
        yield far, list(rows[block])


def purged_error(train, horizon, estimator_for):
    """The squared error over all folds. `estimator_for` takes the number of learning rows."""
    y = train.unit_y[0]
    total = 0
    for learning, scoring in purged_folds(train, horizon):
        estimator = estimator_for(len(learning)).fit(train.z[learning], y[learning])
        errors = y[scoring] - estimator.predict(train.z[scoring])
        total += errors @ errors
    return total


@pytest.mark.parametrize("horizon", [1, 6, 12])
def test_blocked_folds_are_purged_by_dates(horizon):
    train = with_gaps(overlapping_problem(183, horizon))
    splits = Ridge().partitions(train, 0).splits()
    ours = [(list(np.flatnonzero(learning)), list(np.flatnonzero(scoring))) for learning, scoring in splits]
    assert ours == list(purged_folds(train, horizon))


@pytest.mark.parametrize("columns", [30, 200])
def test_ridge_and_a_users_estimator_choose_what_a_loop_with_scikit_learn_chooses(columns):
    train = with_gaps(overlapping_problem(150, 6, columns))
    penalties = np.geomspace(1e4, 1e-4, 9)
    errors = [purged_error(train, 6, lambda rows, at=at: linear_model.Ridge(rows * at)) for at in penalties]
    assert Ridge(penalties=9).tune(train) == [penalties[np.argmin(errors)]]

    alphas = [1, 10, 100, 1000]
    errors = [purged_error(train, 6, lambda rows, at=at: linear_model.Ridge(at)) for at in alphas]
    estimator = linear_model.Ridge()
    users = Custom(origin=ClassSource.of_live(estimator), live=estimator, tune={"alpha": alphas})
    assert users.tune(train) == [{"alpha": alphas[np.argmin(errors)]}]


def test_the_lassos_losses_are_those_of_a_loop_with_scikit_learn():
    train = with_gaps(overlapping_problem(150, 6, columns=8))
    paths = Lasso(penalties=5, depth=0.01, early_stop=False).penalty_paths(train, 0, None)
    errors = [purged_error(train, 6, lambda rows, at=at: linear_model.Lasso(at, tol=1e-9)) for at in paths.penalties[0]]
    np.testing.assert_allclose(np.exp(paths.losses[0]) * train.observed.sum(), errors, rtol=1e-3)


@pytest.mark.parametrize("folds", [2, 5, 50])
@pytest.mark.parametrize("horizon", [8, 24, 100])
def test_a_short_sample_learns_from_the_rows_farthest_from_each_block(horizon, folds):
    train = overlapping_problem(20 + horizon, horizon)
    partitions = Ridge(folds=folds).partitions(train, 0)
    np.testing.assert_array_equal(partitions.scoring.sum(axis=0), train.observed[0])
    for learning, scoring in partitions.splits():
        distances = np.abs(train.periods[:, None] - train.periods[scoring]).min(axis=1)
        unused = train.observed[0] & ~learning
        assert learning.sum() >= 5
        assert distances[learning].min() > distances[unused].max()


@pytest.mark.parametrize("model", [Ridge(), EN(), AL(), KRR(), LB(steps=20), SB(steps=20)])
def test_every_model_is_tuned_on_twenty_rows_at_a_long_horizon(model):
    train = overlapping_problem(44, 24, columns=6)
    forecast = model.forecast(train, train.x[-1:], model.tune(train))
    assert model.tuning == "blocked"
    assert np.isfinite(forecast).all()


def test_the_holdout_rolls_forward_and_learns_only_from_known_responses():
    x, y, _ = regression(rows=103)
    learning, scoring = Lasso(tuning="holdout", holdout_refit=5).partitions(training(x, y), 2)
    starts = range(70, 100, 5)
    scored = [list(np.flatnonzero(block)) for block in scoring]
    last_learnt = [np.flatnonzero(rows).max() for rows in learning]
    assert scored == [list(range(at, at + 5)) for at in starts]
    assert last_learnt == [at - 3 for at in starts]


@pytest.mark.parametrize("search", ["genetic", "bayes"])
def test_optuna_searches_are_seeded_and_about_as_good_as_the_grid(search):
    x, y, _ = regression(responses=1)
    first, again = (LB(search=search, trials=12, steps=60).tune(training(x, y))[0] for _ in range(2))
    assert first == again
    assert first.rate not in LB().rates
    assert first.loss < 1.1 * LB(steps=60).tune(training(x, y))[0].loss


def test_one_run_scores_every_number_of_steps():
    x, y, _ = regression(responses=1)
    model = LB(column_share=1, steps=45, rates=(0.1, 0.6), patience=None)
    train = training(x, y)
    unit = train.unit_y[0]
    losses = {}
    for rate in model.rates:
        folds = zip(*model.partitions(train, 0), strict=True)
        errors = np.zeros(45)
        for learning, scoring in folds:
            forecasts = boosted(lines(x[learning], x[scoring]), unit[learning], rate, 45)
            errors += ((forecasts - unit[scoring]) ** 2).sum(axis=1)
        losses[errors.min()] = rate, errors.argmin() + 1
    least = min(losses)
    rate, steps = losses[least]
    assert model.tune(train)[0] == pytest.approx((least, rate, steps))
