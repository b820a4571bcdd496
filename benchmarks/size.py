"""The size and power of the tests, by simulation. Name parts to run only those."""

from common import parts, show

# isort: split
import numpy as np
from scipy import signal, stats

from macroml.evaluation.calibration import pit_test
from macroml.evaluation.confidence_set import block_length, eliminations_by_range, mcs_p_values
from macroml.evaluation.significance import diebold_mariano
from macroml.quantiles import TAUS
from macroml.spec.scoring import Scoring

VARIANCES = Scoring(), Scoring(dm_variance="bartlett")


def errors(horizon, *shape):
    """Of unit variance, and overlapping as those of h-step forecasts do. Dates are in the last axis."""
    shocks = np.random.default_rng(horizon).normal(size=(*shape[:-1], shape[-1] + horizon - 1))
    return np.lib.stride_tricks.sliding_window_view(shocks, horizon, axis=-1).sum(axis=-1) / np.sqrt(horizon)


def diebold():
    """Power is against a rival whose errors are 15% smaller."""
    rows = []
    for dates in (40, 120, 456):
        for horizon, persistence in ((1, 0), (3, 0), (12, 0), (1, 0.5), (1, 0.8)):
            ours, theirs = errors(horizon, 2, 4000, dates) ** 2
            samples = [signal.lfilter([1], [1, -persistence], share**2 * ours - theirs) for share in (1, 0.85)]
            rates = [np.mean([diebold_mariano(d, horizon, v).p < 0.05 for d in s]) for s in samples for v in VARIANCES]
            rows.append((dates, horizon, persistence, *(f"{100 * rate:.1f}" for rate in rates)))
    header = ["n", "h", "AR(1) of d", "size, cosine", "size, Bartlett", "power, cosine", "power, Bartlett"]
    show("Diebold-Mariano: rejections at 5%, in percent of 4,000", header, rows)


def confidence_set():
    """For the last column, independent samples stand in for the bootstrap's, so that the variances are right."""
    rows = []
    for dates, horizon, count in ((120, 1, 10), (456, 1, 10), (120, 12, 10), (456, 12, 10), (456, 12, 40)):
        samples, block = errors(horizon, 800, count, dates) ** 2, block_length(dates, horizon, None)
        means = samples.mean(axis=2)
        kept = [
            np.mean([mcs_p_values(losses.T, block, 500, kind, 0).min() >= 0.1 for losses in samples[:300]])
            for kind in ("max", "range")
        ]
        known = np.mean([eliminations_by_range(each, means[300:].T - 1)[0].p >= 0.1 for each in means[:300]])
        rows.append((dates, horizon, count, *(f"{100 * rate:.0f}" for rate in (*kept, known))))
    header = ["n", "h", "contenders", "max", "range", "range, variances known"]
    show("The 90% confidence set keeps all of equal contenders, in percent of 300", header, rows)


def pit():
    rows = []
    for dates, horizon in ((240, 1), (80, 4), (240, 4), (456, 12)):
        below = errors(horizon, 1000, dates)[:, :, None] <= stats.norm.ppf(TAUS)
        rows.append(
            (dates, horizon, 100 * np.mean([pit_test(b, TAUS, horizon, Scoring(), 0)[1] < 0.05 for b in below]))
        )
    show("The PIT test: rejections of true quantiles at 5%, in percent of 1,000", ["n", "h", "size"], rows)


if __name__ == "__main__":
    parts(diebold, confidence_set, pit)
