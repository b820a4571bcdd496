import pytest
from model_support import boosted, lines
from support import regression, training

from macroml.models.boosting.linear import LB


def test_one_run_scores_every_number_of_steps():
    x, y, _ = regression(responses=1)
    model, train = LB(column_share=1, steps=45, rates=(0.1, 0.6), patience=None), training(x, y)
    unit, losses = train.unit_y[0], {}
    for rate in model.rates:
        folds = zip(*model.partitions(train, 0), strict=True)
        errors = sum(((boosted(lines(x[a], x[b]), unit[a], rate, 45) - unit[b]) ** 2).sum(axis=1) for a, b in folds)
        losses[errors.min()] = rate, errors.argmin() + 1
    assert model.tune(train)[0] == pytest.approx((min(losses), *losses[min(losses)]))
