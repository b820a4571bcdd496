"""The three kernels beside their libraries, on F-X-MARX and one core."""

from common import problem, seconds, show, warm_up

# isort: split
import libraries

from macroml.models.base.stagewise import Choice
from macroml.models.penalised.elastic_net import EN
from macroml.models.trees.boosted_trees import BT
from macroml.models.trees.random_forest import RF


def main():
    forest = RF(splits="exact")
    boosted = BT(splits="exact")
    warm_up(forest, boosted.replace(steps=2), EN())
    train, query = problem("F-X-MARX")
    x, y = libraries.rows_of(train)
    jobs = {
        "RF, 200 trees": (lambda: libraries.forest(x, y), lambda part: forest.forecast(part, query, []), (29, 8, 1)),
        "BT, 100 rounds": (
            lambda: libraries.boosting(x, y, 100),
            lambda part: boosted.forecast(part, query, [Choice(0, 0.1, 100)] * len(part.responses)),
            (29, 8, 1),
        ),
        "EN, tuning": (lambda: libraries.tune_net(x, y), EN().tune, (29, 1)),
    }
    rows = []
    for name, (library, ours, counts) in jobs.items():
        theirs = seconds(library)
        for count in counts:
            each = seconds(lambda ours=ours, count=count: ours(train.only(list(range(count))))) / count
            rows.append((name, count, each, theirs, f"{theirs / each:.0f}"))
    title = f"Seconds per response: INDPRO, {x.shape[0]} rows, {x.shape[1]} columns"
    show(title, ["work", "responses", "macroml", "library", "ratio"], rows)


if __name__ == "__main__":
    main()
