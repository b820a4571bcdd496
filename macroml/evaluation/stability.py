"""When a contender gained on the benchmark, and whether that lasted."""

import numpy as np
import pandas as pd

from macroml.errors import InputError, listing
from macroml.evaluation.accuracy import ratio
from macroml.evaluation.periods import NBER_PEAKS, around_peak, freq_of
from macroml.evaluation.races import ENTRANT, RACE, duels
from macroml.evaluation.variance import bartlett, root, usual_lags
from macroml.spec.filters import Label

WINDOW_SHARE = 0.3
EPISODE_MONTHS = 24
_CRITICAL = {  # Giacomini and Rossi's two-sided values at 5% and 10%, by the window's share of the dates
    0.1: (3.393, 3.170),
    0.2: (3.179, 2.948),
    0.3: (3.012, 2.766),
    0.4: (2.890, 2.626),
    0.5: (2.779, 2.500),
    0.6: (2.634, 2.356),
    0.7: (2.560, 2.252),
    0.8: (2.433, 2.130),
    0.9: (2.248, 1.950),
}


def _stacked(frames: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()


def fluctuation_path(forecasts: pd.DataFrame, benchmark: Label, share: float = WINDOW_SHARE) -> pd.DataFrame:
    """Giacomini and Rossi's (2010) rolling statistic, dated at each window's end. Negative favours the contender."""
    if share not in _CRITICAL:
        raise InputError(
            f"the fluctuation test has no critical values for a share of {share}. Use {listing(_CRITICAL, 9)}."
        )
    frames, critical = [], dict(zip(("critical_5", "critical_10"), _CRITICAL[share], strict=True))
    for duel in duels(forecasts, benchmark):
        d, size = duel.differential, round(share * len(duel.dates))
        spread = root(bartlett(d, usual_lags(len(d), duel.horizon)), d)
        if size >= 2 and np.isfinite(spread):
            statistic = np.convolve(d, np.ones(size), "valid") / (np.sqrt(size) * spread)
            frames.append(pd.DataFrame(duel.row | {"date": duel.dates[size - 1 :], "statistic": statistic} | critical))
    return _stacked(frames)


def fluctuation(forecasts: pd.DataFrame, benchmark: Label, share: float = WINDOW_SHARE) -> pd.DataFrame:
    """The test itself: each path's most extreme point, and whether it is beyond the 5% value."""
    path = fluctuation_path(forecasts, benchmark, share)
    if path.empty:
        return path
    peaks = path.loc[path["statistic"].abs().groupby([path[key] for key in RACE + ENTRANT], sort=False).idxmax()]
    return peaks.assign(rejects=peaks["statistic"].abs() > peaks["critical_5"]).reset_index(drop=True)


def cumulative(forecasts: pd.DataFrame, benchmark: Label) -> pd.DataFrame:
    """Running sums of squared errors. `gain` is the benchmark's less the contender's, as a share of its total."""
    frames = []
    for duel in duels(forecasts, benchmark):
        own, other = np.cumsum(duel.errors**2), np.cumsum(duel.benchmark_errors**2)
        sums = {"squared_error": own, "benchmark_squared_error": other, "gain": (other - own) / (other[-1] or np.nan)}
        frames.append(pd.DataFrame(duel.row | {"date": duel.dates} | sums))
    return _stacked(frames)


def episodes(forecasts: pd.DataFrame, benchmark: Label) -> pd.DataFrame:
    """Relative RMSE from three months before each NBER peak to two years after."""
    spans, rows = {peak: around_peak(peak, EPISODE_MONTHS, freq_of(forecasts)) for peak in NBER_PEAKS}, []
    for duel in duels(forecasts, benchmark):
        for peak, (first, last) in spans.items():
            inside = (duel.dates.asi8 >= first) & (duel.dates.asi8 <= last)
            if inside.any():
                relative = ratio(
                    *(float(np.linalg.norm(each[inside])) for each in (duel.errors, duel.benchmark_errors))
                )
                rows.append(duel.row | {"peak": peak, "n": int(inside.sum()), "relative_rmse": relative})
    return pd.DataFrame(rows)
