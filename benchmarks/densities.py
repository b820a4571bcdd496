"""The two interval rules on FRED-MD 2026-04, and the quantile forest's cost. Name parts to run only those."""

import tempfile

from common import parts, problem, seconds, show

# isort: split
import numpy as np
from quantile_forest import RandomForestQuantileRegressor

import macroml
from macroml.data.quantiles import TAUS
from macroml.models.quantile_regression import QR
from macroml.models.trees.random_forest import QRF, RF

GROWTH = "INDPRO PAYEMS W875RX1 DPCERA3M086SBEA RETAILx HOUST M2SL CPIAUCSL WPSFD49207"


def intervals():
    """The AR on the ten targets of the 2021 design. Errors start in 1980, scores in 1990, and 2020 is left in."""
    spec = {"data": {"source": "fred-md", "vintage": "2026-04", "start": "1960-01"}, "horizons": [1, 3, 12]}
    spec |= {"targets": dict.fromkeys(GROWTH.split(), "log_diff") | {"UNRATE": "diff"}, "models": ["AR"]}
    with tempfile.TemporaryDirectory() as out:
        results = macroml.run(spec | {"window": {"test_start": "1980-01", "exclude": []}}, out=out)
        ours, theirs = (results.analyse("calibration", start="1990", intervals=rule) for rule in ("scaled", "absolute"))
    table = ours[["horizon"]].assign(
        score=ours["interval_score_90"] / theirs["interval_score_90"],
        scaled=100 * (ours["coverage_90"] - 0.9).abs(),
        absolute=100 * (theirs["coverage_90"] - 0.9).abs(),
    )
    header = ["h", "score, scaled over absolute", "coverage's miss, scaled", "coverage's miss, absolute"]
    show("90% intervals: means over ten targets", header, table.groupby("horizon").mean().itertuples())


def quantile_forest():
    train, query = problem("F-X")
    rows, seen = [], train.observed[0]
    oracle = RandomForestQuantileRegressor(200, max_features=1 / 3, min_samples_leaf=3, max_samples_leaf=None)
    theirs = seconds(lambda: oracle.fit(train.x[seen], train.y[seen, 0]).predict(query, list(TAUS)))
    for splits in ("exact", "screened"):
        part, models = train.only(list(range(8))), (RF(splits=splits), QRF(splits=splits))
        mean, dense = (seconds(lambda m=m, part=part: m.distribution(part, query, [None] * 8), 3) / 8 for m in models)
        rows.append((splits, mean, dense, dense / mean, theirs, f"{theirs / dense:.0f}"))
    show("Seconds per response on F-X, of 8", ["splits", "RF", "QRF", "ratio", "quantile-forest", "ratio"], rows)


def quantile_regression():
    train, query = problem("F", settings=["lags=2"])
    one = train.only([0])
    ours, theirs = (
        seconds(lambda e=e: QR(engine=e).distribution(one, query, [None]), 2) for e in ("native", "sklearn")
    )
    show(f"QR at 19 levels on {np.shape(one.x)}", ["native", "scikit-learn", "ratio"], [(ours, theirs, theirs / ours)])


if __name__ == "__main__":
    parts(intervals, quantile_forest, quantile_regression)
