"""When a contender gained on the benchmark, and whether that lasted."""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.data.dates import period
from macroml.data.panel import MONTHS_IN
from macroml.errors import InputError
from macroml.evaluation.accuracy import ratio
from macroml.evaluation.periods import NBER_PEAKS, Ranges, around_peak, freq_of
from macroml.evaluation.races import Duel, duels, squared_errors, stacked
from macroml.evaluation.variance import FEWEST_TO_JUDGE, deviation, usual_lags
from macroml.spec.filters import Label
from macroml.store.run import ENTRANT, RACE

WINDOW_SHARE = 0.3  # of the dates, in each window of the fluctuation test
EPISODE_MONTHS = 24  # after a peak
_SHORTEST_WINDOW = 2  # dates
_LEAST_SHARE = 0.1
_GREATEST_SHARE = 0.9
_FEWEST_OVERLAPS = 3  # that the dates must fill
_SIMULATIONS = 4000  # behind a critical value
_TROUGH_AFTER = {  # the last month of each recession, by its NBER peak
    "1980-01": "1980-07",
    "1981-07": "1982-11",
    "1990-07": "1991-03",
    "2001-03": "2001-11",
    "2007-12": "2009-06",
    "2020-02": "2020-04",
}


class _CriticalValues(NamedTuple):
    """Two-sided, at 5% and at 10%."""

    critical_5: float
    critical_10: float


def _rolling_statistics(differentials: Array, window: int, lags: int) -> Array:
    """The fluctuation statistic by window, for loss differentials whose first axis is the dates.

    The variance is Newey and West's, as the mean square of the sums over `lags` + 1 dates, which is quick for many.
    """
    dates = len(differentials)
    centred = differentials - differentials.mean(axis=0)
    padding = np.zeros((lags, *centred.shape[1:]))
    sums = _rolling_sums(np.concatenate([padding, centred, padding]), lags + 1)
    variance = np.sum(sums**2, axis=0) / (dates * (lags + 1))
    return _rolling_sums(differentials, window) / np.sqrt(window * variance)


def _rolling_sums(values: Array, length: int) -> Array:
    """The sum of each run of so many rows."""
    totals = np.cumsum(values, axis=0)
    sums = totals[length - 1 :].copy()
    sums[1:] -= totals[:-length]
    return sums


@lru_cache(maxsize=256)
def _critical_values(dates: int, window: int, overlap: int) -> _CriticalValues:
    """The quantiles of the largest statistic, for two equally good forecasts with overlapping normal errors.

    Giacomini and Rossi's table is their limit for many dates, in which the variance is known.
    """
    shocks = np.random.default_rng(0).standard_normal((dates + overlap - 1, 2, _SIMULATIONS), dtype=np.float32)
    losses = _rolling_sums(shocks, overlap) ** 2
    statistics = _rolling_statistics(losses[:, 0] - losses[:, 1], window, usual_lags(dates, overlap))
    largest = np.abs(statistics).max(axis=0)
    return _CriticalValues(*np.quantile(largest, [0.95, 0.90]).tolist())


def has_dates_to_fluctuate(duel: Duel, share: float) -> bool:
    """Whether there are enough dates for the fluctuation test."""
    dates = len(duel.dates)
    return dates >= max(FEWEST_TO_JUDGE, _FEWEST_OVERLAPS * duel.overlap) and round(share * dates) >= _SHORTEST_WINDOW


def fluctuation_path(contests: Iterable[Duel], share: float = WINDOW_SHARE) -> pd.DataFrame:
    """Giacomini and Rossi's (2010) rolling statistic for each entrant with enough dates, dated at each window's end.

    In a window of m dates, it is √m times the mean loss differential, over the long-run deviation of the whole sample.
    Negative favours the contender.
    """
    if not _LEAST_SHARE <= share <= _GREATEST_SHARE:
        cure = f"Use a share from {_LEAST_SHARE} to {_GREATEST_SHARE}."
        raise InputError(f"the fluctuation test has no critical values for a share of {share}", cure)
    frames = []
    for duel in contests:
        differential = duel.differential
        does_vary = np.isfinite(deviation(differential.var(), differential))
        if not does_vary or not has_dates_to_fluctuate(duel, share):
            continue
        dates = len(differential)
        window = round(share * dates)
        statistics = _rolling_statistics(differential, window, usual_lags(dates, duel.overlap))
        path = {"date": duel.dates[window - 1 :], "statistic": statistics}
        critical_values = _critical_values(dates, window, duel.overlap)._asdict()
        frames.append(pd.DataFrame(duel.names | path | critical_values))
    return stacked(frames)


def fluctuation(paths: pd.DataFrame) -> pd.DataFrame:
    """Giacomini and Rossi's (2010) fluctuation test, whose null is that both forecasts are equally good at every date.

    It gives the most extreme point of each entrant's path, and whether that is beyond the 5% critical value.
    """
    if paths.empty:
        return paths
    sizes = paths.assign(size=paths["statistic"].abs())
    extremes = paths.loc[sizes.groupby(RACE + ENTRANT, sort=False)["size"].idxmax()]
    rejects = extremes["statistic"].abs() > extremes["critical_5"]
    return extremes.assign(rejects=rejects).reset_index(drop=True)


def cumulative(forecasts: pd.DataFrame, benchmark: Label) -> pd.DataFrame:
    """Running sums of squared errors. `gain` is the benchmark's less the contender's, as a share of its total."""
    frames = []
    for duel in duels(squared_errors(forecasts), benchmark):
        own_sums = np.cumsum(duel.errors**2)
        benchmark_sums = np.cumsum(duel.benchmark_errors**2)
        benchmark_total = benchmark_sums[-1] or np.nan  # there is no share of a total of zero
        columns = {
            "date": duel.dates,
            "squared_error": own_sums,
            "benchmark_squared_error": benchmark_sums,
            "gain": (benchmark_sums - own_sums) / benchmark_total,
        }
        frames.append(pd.DataFrame(duel.names | columns))
    return stacked(frames)


def recession_overlaps(peak: str, ranges: Ranges, freq: str) -> bool:
    """Whether any period from an NBER peak to its trough is in one of the ranges, which are at the frequency `freq`."""
    peak_period = period(peak, "M") // MONTHS_IN[freq]
    trough_period = period(_TROUGH_AFTER[peak], "M") // MONTHS_IN[freq]
    return any(first <= trough_period and last >= peak_period for first, last in ranges)


def episodes(forecasts: pd.DataFrame, benchmark: Label) -> pd.DataFrame:
    """Each entrant's relative RMSE from three months before each NBER peak to two years after."""
    freq = freq_of(forecasts)
    spans = {peak: around_peak(peak, EPISODE_MONTHS, freq) for peak in NBER_PEAKS}
    rows = []
    for duel in duels(squared_errors(forecasts), benchmark):
        dates = duel.dates.asi8
        for peak, (first, last) in spans.items():
            inside = (dates >= first) & (dates <= last)
            if not inside.any():
                continue
            own_size = float(np.linalg.norm(duel.errors[inside]))
            benchmark_size = float(np.linalg.norm(duel.benchmark_errors[inside]))
            episode = {"peak": peak, "n": int(inside.sum()), "relative_rmse": ratio(own_size, benchmark_size)}
            rows.append(duel.names | episode)
    return pd.DataFrame(rows)
