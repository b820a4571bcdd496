"""The four FRED tasks of fev-bench, from configs/fev_bench.yaml, beside the published results.

Name profiles to run only those.

The score is twice the pinball loss of the level at 0.1, 0.2, .. 0.9, over the series' mean absolute change up to the
origin. It is averaged over the steps, the 20 windows and the series, and 2020 is scored. The naive forecast is the last
value with normal bands. Its published score shows whether these files and windows are the benchmark's.
"""

import sys
import tempfile

from common import DATA, show
from panels import FEV_BENCH

# isort: split
import numpy as np
from scipy.special import ndtri

import macroml

PERCENTS = range(10, 100, 10)
TAUS = np.array(PERCENTS) / 100
WINDOWS = 20
MONTHLY = "fred-md/2025-11-MD.csv"
QUARTERLY = "fred-qd/2026-02-QD.csv"

# From github.com/autogluon/fev at 1bc95fd. The record is the best of the models not flagged as trained on these data.
PUBLISHED = ["naive, published", "statistical ensemble", "Chronos-2", "record"]
TASKS = {
    "monthly-cee": (MONTHLY, [5.920, 3.745, 3.468, 3.286]),
    "quarterly-cee": (QUARTERLY, [3.676, 1.903, 2.192, 1.636]),
    "monthly-macro": (MONTHLY, [6.405, 5.743, 5.680, 5.040]),
    "quarterly-macro": (QUARTERLY, [4.252, 3.615, 3.537, 3.364]),
}


def quantile_loss(actuals, quantiles):
    """From the actuals by step, and the quantiles by step and level."""
    errors = actuals[:, None] - quantiles
    return 2 * np.nanmean(np.maximum(TAUS * errors, (TAUS - 1) * errors))


def naive_quantiles(known, steps):
    deviation = np.sqrt((known.diff() ** 2).mean())
    return known.dropna().iloc[-1] + deviation * np.outer(np.sqrt(np.arange(1, steps + 1)), ndtri(TAUS))


def scores(profile, file):
    """Auto's, and the naive forecast's."""
    levels = macroml.read(DATA / file)
    with tempfile.TemporaryDirectory() as out:
        forecasts = macroml.run(FEV_BENCH, profile=profile, out=out, jobs=1).export(quantiles=True)
    steps = forecasts["horizon"].max()
    origins = [forecasts["origin"].max() - steps * window for window in range(WINDOWS)]
    scored = forecasts[forecasts["origin"].isin(origins)].sort_values("horizon")

    losses = []
    for (target, origin), made in scored.groupby(["target", "origin"], observed=True):
        known = levels[target].loc[:origin]
        actuals = levels[target].loc[origin + 1 : origin + steps].to_numpy()
        ours = made[[f"q{percent}" for percent in PERCENTS]].to_numpy()
        assert ours.shape == (steps, len(TAUS)) and np.isfinite(ours).all(), f"{target} lacks a forecast from {origin}"
        both = [quantile_loss(actuals, quantiles) for quantiles in (ours, naive_quantiles(known, steps))]
        losses.append(both / known.diff().abs().mean())
    assert len(losses) == WINDOWS * forecasts["target"].nunique(), "a window is missing"
    return np.mean(losses, axis=0)


if __name__ == "__main__":
    rows = []
    for profile in sys.argv[1:] or TASKS:
        file, published = TASKS[profile]
        rows.append([profile, *scores(profile, file), *published])
    show("Scaled quantile loss", ["task", "Auto", "naive", *PUBLISHED], rows, digits=4)
