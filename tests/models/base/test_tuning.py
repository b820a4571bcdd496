import pytest
from support import regression, training

from macroml.models.boosting.linear import LB


@pytest.mark.parametrize("search", ["genetic", "bayes"])
def test_optuna_searches_are_seeded_and_about_as_good_as_the_grid(search):
    x, y, _ = regression(responses=1)
    first, again = (LB(search=search, trials=12, steps=60).tune(training(x, y))[0] for _ in range(2))
    assert first == again
    assert first.rate not in LB().rates
    assert first.loss < 1.1 * LB(steps=60).tune(training(x, y))[0].loss
