import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize, stats
from support import noise, predict, training

from macroml.models.probit import Probit


def sample(rows=300, columns=4, seed=0):
    x = noise(rows, columns, seed=seed) * np.arange(1, columns + 1) + 5
    index = 0.8 * (x[:, 0] - 5) - 0.3 * (x[:, 1] - 5) - 0.7
    return x, (index + noise(rows, seed=seed + 1) > 0).astype(float)


def test_it_agrees_with_statsmodels():
    x, y = sample()
    responses = np.column_stack([y, y])
    responses[-40:, 1] = np.nan

    ours = predict(Probit(), training(x, responses), x[:20])

    for column, rows in enumerate([300, 260]):
        theirs = sm.Probit(y[:rows], sm.add_constant(x[:rows])).fit(disp=False)
        np.testing.assert_allclose(ours[:, column], theirs.predict(sm.add_constant(x)[:20]), atol=1e-9)


def test_own_lags_can_be_left_out():
    x, y = sample()
    ours = predict(Probit(own_lags=False), training(x, y, own=1), x[:20])
    others = sm.add_constant(x[:, 1:])
    np.testing.assert_allclose(ours[:, 0], sm.Probit(y, others).fit(disp=False).predict(others[:20]), atol=1e-9)


@pytest.mark.parametrize("columns", [5, 45])
def test_a_penalty_agrees_with_a_general_optimiser(columns):
    x, y = sample(rows=40, columns=columns)
    z = sm.add_constant(stats.zscore(x))
    likelihood = sm.Probit(y, z, check_rank=False)

    def loss(coefficients):
        slopes = np.append(0, coefficients[1:])
        return 3 * slopes @ slopes / 2 - likelihood.loglike(coefficients), 3 * slopes - likelihood.score(coefficients)

    best = optimize.minimize(loss, np.zeros(columns + 1), jac=True).x
    ours = predict(Probit(penalty=3), training(x, y), x)
    np.testing.assert_allclose(ours[:, 0], stats.norm.cdf(z @ best), atol=1e-5)


@pytest.mark.parametrize("separation", ["complete", "partial"])
def test_separation_gives_no_certainty(separation):
    x, y = sample()
    if separation == "complete":
        y = (x[:, 0] > 5).astype(float)
    else:
        x[:, 0] = y * (x[:, 2] > 5)  # where it is 1, so is the outcome
    query = np.tile(x.mean(axis=0), (2, 1))
    query[:, 0] = [4.5, 5.5] if separation == "complete" else [0, 1]

    low, high = predict(Probit(), training(x, y), query)[:, 0]

    assert 0.001 < low < 0.3
    assert 0.7 < high < 0.999


def test_repeated_and_constant_columns_do_little_harm():
    x, y = sample()
    padded = np.column_stack([x, x[:, 0], np.ones(len(x))])
    plain = predict(Probit(), training(x, y), x)
    np.testing.assert_allclose(predict(Probit(), training(padded, y), padded), plain, atol=0.05)


def test_a_wide_set_beats_the_base_rate():
    factor = noise(600, 1)
    x = factor + 2 * noise(600, 300, seed=1)
    y = (factor[:, 0] + noise(600, seed=2) > 1).astype(float)

    chances = predict(Probit(), training(x[:100], y[:100]), x[100:])[:, 0]

    assert np.mean((chances - y[100:]) ** 2) < 0.8 * y[100:].var()


@pytest.mark.parametrize(("outcome", "expected"), [(0.0, 0.01), (1.0, 0.99)])
def test_a_window_with_one_outcome(outcome, expected):
    x, _ = sample(rows=49)
    np.testing.assert_allclose(predict(Probit(), training(x, np.full(49, outcome)), x[:2]), expected)
