"""Each model's time per forecast, with a 24th of a tuning, beside its library at three widths.

macroml is timed on all 29 responses and the libraries on the first. For the two boosters, the library's time per
round is measured, and multiplied by the rounds that macroml's tuning and refits take.
"""

from common import problem, seconds, show, warm_up

# isort: split
import libraries
import numpy as np
from sklearn.linear_model import Lasso, Ridge

from macroml.models.catalogue import MODELS

RETUNE_EVERY = 24
TIMED_ROUNDS = 40


def ours(name, train, later, query):
    """Seconds per forecast, and the choices of tuning. The refit is the one at the next origin."""
    model, tuned = MODELS[name](), []
    tuning = seconds(lambda: tuned.extend(model.tune(train)))
    if name in ("EN", "AL"):
        model.forecast(train, query, tuned)
    refit = seconds(lambda: model.forecast(later, query, tuned))
    return (refit + tuning / RETUNE_EVERY) / len(tuned), tuned


def theirs(name, x, y, tuned):
    """By library."""
    if name == "RF":
        return {"scikit-learn": seconds(lambda: libraries.forest(x, y)), "ranger": libraries.r_seconds("ranger", x, y)}
    if name in ("BT", "LB"):
        run, model = (libraries.boosting if name == "BT" else libraries.linear_boosting), MODELS[name]()
        steps = np.array([choice.steps for choice in tuned])
        tuning = (model.folds - 1) * len(model.rates) * np.minimum(steps + model.patience, model.steps).mean()
        per_round = seconds(lambda: run(x, y, TIMED_ROUNDS)) / TIMED_ROUNDS
        return {"xgboost" if name == "BT" else "NumPy loop": per_round * (steps.mean() + tuning / RETUNE_EVERY)}
    found = []
    tuning = seconds(
        lambda: found.append((libraries.tune_net if name == "EN" else libraries.tune_adaptive_lasso)(x, y))
    )
    if name == "AL":
        refit = seconds(lambda: Lasso(found[0].alpha_).fit(x * np.abs(Ridge(len(y)).fit(x, y).coef_), y))
        return {"scikit-learn": refit + tuning / RETUNE_EVERY}
    glmnet = libraries.r_seconds("glmnet", x, y)
    refit = seconds(lambda: libraries.net(x, y, found[0]))
    return {"scikit-learn": refit + tuning / RETUNE_EVERY, "glmnet, tuning only": glmnet and glmnet / RETUNE_EVERY}


def main():
    names, rows = ("EN", "AL", "LB", "RF", "BT"), []
    warm_up(*(MODELS[name]() for name in names))
    for features in ("F", "F-X", "F-X-MARX-Level"):
        (train, query), (later, _) = problem(features), problem(features, "1999-01")
        for name in names:
            own, tuned = ours(name, train, later, query)
            for library, other in theirs(name, *libraries.rows_of(train), tuned).items():
                rows += [(name, train.x.shape[1], own, library, other, other / own)] if other else []
    rows.sort(key=lambda row: names.index(row[0]))
    show("Seconds per forecast", ["model", "columns", "macroml", "library", "its time", "ratio"], rows)


if __name__ == "__main__":
    main()
