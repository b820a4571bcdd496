"""One race, end to end, beside a plain scikit-learn loop that is handed its features for nothing.

INDPRO on F-MAF, EN and RF, both strategies at 1, 3, 6 and 12 months, six origins and one tuning, on one core.
The loop's forest takes the same time at every origin, so it is timed at the first and multiplied.
"""

import tempfile

from common import CONFIG, problem, seconds, show, warm_up

# isort: split
import libraries

import macroml
from macroml.models.catalogue import MODELS

ORIGINS = ["1998-12", "1999-01", "1999-02", "1999-03", "1999-04", "1999-05"]
HORIZONS = "horizons=[1, 3, 6, 12]"


def plain_loop():
    problems = [problem("F-MAF", origin, [HORIZONS]) for origin in ORIGINS]
    responses = range(len(problems[0][0].responses))

    def nets():
        for response in responses:
            tuned = libraries.tune_net(*libraries.rows_of(problems[0][0], response))
            for train, query in problems:
                libraries.net(*libraries.rows_of(train, response), tuned).predict(train.standardise(query))

    def forests():
        train, query = problems[0]
        for response in responses:
            libraries.forest(*libraries.rows_of(train, response)).predict(train.standardise(query))

    return seconds(nets) + len(ORIGINS) * seconds(forests)


def main():
    warm_up(MODELS["EN"](), MODELS["RF"]())
    settings = [HORIZONS, "targets=[INDPRO]", "features=F-MAF", "strategies=[direct, path_average]"]
    settings += ["models=[EN, RF]", "evaluation.benchmark=EN"]
    settings += [f"window.first_origin={ORIGINS[0]}", f"window.last_origin={ORIGINS[-1]}"]
    with tempfile.TemporaryDirectory() as out:
        ours = seconds(lambda: macroml.run(CONFIG, out=out, settings=settings, jobs=1).table())
    theirs = plain_loop()
    show("Seconds for the whole race", ["macroml", "scikit-learn loop", "ratio"], [(ours, theirs, theirs / ours)])


if __name__ == "__main__":
    main()
