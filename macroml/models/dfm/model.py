"""The dynamic factor model."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg

from macroml.arrays import Array
from macroml.data.codes import DIFF, DIFF2, GROWTH_DIFF, LOG_DIFF, LOG_DIFF2, ROWS_LOST, levels
from macroml.data.panel import MONTHS_IN, Panel
from macroml.data.published import Slot
from macroml.models.base.paths import Condition, ConditionalPath, ForecastPath, Past, PathModel, left_out_error, p_value
from macroml.models.dfm import em, library
from macroml.models.dfm.monthly_grid import TARGET, Futures, monthly_grid
from macroml.models.dfm.solutions import solution
from macroml.models.dfm.system import FactorParameters, FactorSystem
from macroml.settings import Count, Lags, Positive

_FEWEST_VALUES = 12  # a series with fewer is left out
_LARGEST_ROOT = 1.1  # beyond it, a shock more than triples in twelve steps
_MOST_MONTHS_LEFT_OUT = 12  # at the end of a window whose estimate is explosive
_ROUNDING = 1e-9  # of a variance
_DIFFERENCED_ONCE = {DIFF2: DIFF, LOG_DIFF2: LOG_DIFF}

# To estimate a run's time with statsmodels.


class Layout(NamedTuple):
    """The series of a model, and how they are standardised. Each field goes by series."""

    mean: pd.Series
    deviation: pd.Series
    months_in_period: pd.Series

    @property
    def is_quarterly(self) -> Array:
        """Which of the series are coarser than the finest."""
        return (self.months_in_period > self.months_in_period.min()).to_numpy()

    def standardised(self, by_month: pd.DataFrame) -> pd.DataFrame:
        """These series with a row for each period of the finest, under its last month. A missing one is all gaps."""
        ends_period = (by_month.index + 1) % self.months_in_period.min() == 0
        rows = by_month.loc[ends_period].reindex(columns=self.mean.index)
        return (rows - self.mean) / self.deviation


class FittedDFM(NamedTuple):
    """EM's estimate for the standardised series."""

    layout: Layout
    parameters: FactorParameters
    periods: range  # of the window on which it was made


def _layout(x: pd.DataFrame, months_in_period: pd.Series) -> Layout:
    """The layout of those series that have enough values and that vary."""
    usable = (x.count() >= _FEWEST_VALUES) & (x.std() > 0)
    x = x.loc[:, usable]
    if TARGET not in x:
        raise ValueError(f"the target needs {_FEWEST_VALUES} values that vary; start the test period later")
    months_in_period = months_in_period[x.columns]
    lengths = set(months_in_period)
    if len(lengths) > 1 and lengths != {MONTHS_IN["M"], MONTHS_IN["Q"]}:
        cure = "leave the annual ones out of its set"
        if months_in_period[TARGET] == MONTHS_IN["Y"]:
            cure = "for an annual target, give the finer ones a `resample`, or leave them out of its set"
        raise ValueError(f"it mixes only monthly and quarterly series; {cure}")
    return Layout(x.mean(), x.std(), months_in_period)


class Smoothed(NamedTuple):
    """The smoother's estimate of some gaps."""

    mean: Array
    covariance: Array


def _smoothed(estimate: FittedDFM, x: pd.DataFrame, months: Array, names: list[str]) -> Smoothed:
    """Some series' values in some months, which must be gaps, given the data `x`."""
    layout, parameters, _ = estimate
    last_month = max(months.max(), x.index[-1])
    z = layout.standardised(x.reindex(range(x.index[0], last_month + 1)))
    rows = z.index.get_indexer(months)
    columns = z.columns.get_indexer(names)
    asked = np.zeros(z.shape, bool)
    asked[rows, columns] = True

    system = FactorSystem(z.to_numpy(), layout.is_quarterly, parameters.factors, parameters.lags, asked)
    mean, covariance = solution(system, parameters).gaps(rows, columns)
    deviation = layout.deviation[names].to_numpy()
    return Smoothed(layout.mean[names].to_numpy() + deviation * mean, np.outer(deviation, deviation) * covariance)


def _months_ahead(past: Past, steps: int) -> Array:
    """The last month of each of the periods after the origin."""
    periods = past.origin + 1 + np.arange(steps)
    return (periods + 1) * MONTHS_IN[past.window.panel.freq] - 1


def _check_takes(past: Past, fitted: FittedDFM, series: str) -> None:
    """Raise an error if no condition can be put on this series."""
    if series != past.window.target.series and series not in fitted.layout.mean:
        raise left_out_error(series)
    if past.published.codes[series] == GROWTH_DIFF:
        raise ValueError(f"it cannot take a path of the target {series} under growth_diff; give it another `transform`")


class Joint(NamedTuple):
    """The normal of g in the coming periods and of some series' (log) levels, which follow g in the covariance."""

    g: Array
    values: Array  # the means of the levels, in their series' own units
    covariance: Array


def _joint(past: Past, fitted: FittedDFM, steps: int, slots: list[Slot]) -> Joint:
    """The smoother gives the stationary values, and a level is a sum of these."""
    for series in dict.fromkeys(slot.series for slot in slots):
        _check_takes(past, fitted, series)
    futures = Futures(past, slots)
    months = np.append(_months_ahead(past, steps), futures.months)
    smoothed = _smoothed(fitted, monthly_grid(past).values, months, [TARGET] * steps + futures.names)
    weights = linalg.block_diag(np.eye(steps), futures.level_weights())
    values = futures.values(smoothed.mean[steps:])
    return Joint(smoothed.mean[:steps], values, weights @ smoothed.covariance @ weights.T)


def _first_difference(code: int, values: Array) -> int:
    """The code that differences a series once, in place of one that does so twice."""
    if code == GROWTH_DIFF:
        return LOG_DIFF if (values[np.isfinite(values)] > 0).all() else DIFF
    return _DIFFERENCED_ONCE.get(code, code)


def _differenced_once(past: Past) -> Past:
    """The same data with a first difference in place of each second one. A target under growth_diff keeps its code."""

    def recoded(panel: Panel) -> Panel:
        values = past.published.values
        pairs = zip(panel.codes, panel.series, strict=True)
        return replace(panel, codes=tuple(_first_difference(code, values[name].to_numpy()) for code, name in pairs))

    window = past.window
    target = window.target.replace(transform=_DIFFERENCED_ONCE.get(window.target.code, window.target.code))
    whole = recoded(window.whole) if window.whole else None
    stamp = f"{window.stamp} differenced once"
    return replace(past, window=replace(window, panel=recoded(window.panel), whole=whole, target=target, stamp=stamp))


def _within(past: Past, periods: range) -> Past:
    """The data in the window of an earlier origin."""
    window = past.window
    last = periods[-1]
    first = max(periods[0], window.panel.first + ROWS_LOST)
    whole = window.whole.through(last) if window.whole else None
    stamp = f"{window.stamp} through {last}"
    return replace(
        past, window=replace(window, panel=window.panel.through(last), whole=whole, first=first, stamp=stamp)
    )


class DFM(PathModel):
    """A dynamic factor model of monthly and quarterly series with gaps.

    The standardised series are x(t) = Λf(t) + e(t), where the factors f follow a VAR(p) and each e an AR(1). Among
    monthly series, a quarterly one is the sum of five months of a latent monthly series, weighted 1, 2, 3, 2, 1.

    EM estimates it at retunings, from principal components. In between, the smoother only meets the new data.

    Bańbura and Modugno (2014), "Maximum likelihood estimation of factor models on datasets with arbitrary pattern of
    missing data".
    """

    version = 3
    has_quantiles = True
    reads_panel = True
    takes_conditions = True

    factors: Count = 2  # how many; a lone factor may follow prices, and say nothing of activity
    factor_lags: Lags = 2  # p
    idiosyncratic_ar1: bool = True  # false makes each e white noise
    iterations: Count = 500  # the most steps of EM
    tolerance: Positive = 1e-6  # EM stops when the log likelihood changes by less than this share
    engine: Literal["native", "statsmodels"] = "native"  # whose EM to use

    def _estimated(self, x: pd.DataFrame, months_in_period: pd.Series, periods: range) -> FittedDFM:
        layout = _layout(x, months_in_period)
        factors = min(self.factors, int((~layout.is_quarterly).sum()))
        system = FactorSystem(layout.standardised(x).to_numpy(), layout.is_quarterly, factors, self.factor_lags)
        estimate = em.estimate if self.engine == "native" else library.estimate
        parameters = estimate(
            system, persistent=self.idiosyncratic_ar1, iterations=self.iterations, tolerance=self.tolerance
        )
        return FittedDFM(layout, parameters, periods)

    def tune(self, past: Past) -> FittedDFM:
        """EM's estimate on the window, less as many of its last periods as make the estimate explosive.

        A window that ends in a collapse, as in April 2020, is fitted best by a factor that goes on multiplying.
        """
        past.check_varies()
        grid = monthly_grid(past)
        x = grid.values.loc[: grid.values.last_valid_index()]
        periods = range(past.window.first, past.origin + 1)
        for months_left_out in range(0, _MOST_MONTHS_LEFT_OUT + 1, grid.months_in_period.min()):
            estimate = self._estimated(x.iloc[: len(x) - months_left_out], grid.months_in_period, periods)
            if estimate.parameters.largest_root() <= _LARGEST_ROOT:
                return estimate
        raise ValueError(
            "its estimate is explosive, even without the window's last year; give the series codes that make them "
            "stationary, or put a time of turmoil in window.exclude"
        )

    def path(self, past: Past, fitted: FittedDFM, steps: int) -> ForecastPath:
        """The smoother's estimate of g in the coming periods, which it treats as gaps."""
        smoothed = _smoothed(fitted, monthly_grid(past).values, _months_ahead(past, steps), [TARGET] * steps)
        return ForecastPath(smoothed.mean, covariance=smoothed.covariance)

    def _joint_in_first_differences(self, past: Past, fitted: FittedDFM, steps: int, slots: list[Slot]) -> Joint:
        """The joint normal of a twin model that differences no series twice, around this one's path of the target.

        In second differences a lasting rise is a rise and a fall, whose effects a few factors take to cancel.
        """
        once = _differenced_once(past)
        twin = _joint(once, self.tune(_within(once, fitted.periods)), steps, slots)

        target = past.window.target
        to_own_g = np.eye(len(twin.covariance))
        if once.window.target.code != target.code:
            to_own_g[:steps, :steps] -= np.eye(steps, k=-1)
        is_target = [slot.series == target.series for slot in slots]
        values = twin.values.copy()
        values[is_target] = self.expected(past, fitted, list(compress(slots, is_target)))
        return Joint(self.path(past, fitted, steps).mean, values, to_own_g @ twin.covariance @ to_own_g.T)

    def conditional_path(
        self, past: Past, fitted: FittedDFM, steps: int, conditions: Sequence[Condition]
    ) -> ConditionalPath:
        """The normal of g, given that the levels meet the conditions."""
        slots = [condition.slot for condition in conditions]
        linked = {past.window.target.series, *(slot.series for slot in slots)}
        once = _differenced_once(past)
        if any(once.published.codes[series] != past.published.codes[series] for series in linked):
            joint = self._joint_in_first_differences(past, fitted, steps, slots)
        else:
            joint = _joint(past, fitted, steps, slots)

        codes = [once.published.codes[slot.series] for slot in slots]
        (own_levels,) = levels(joint.values[None], codes)
        required = [each.level(own, code) for each, own, code in zip(conditions, own_levels, codes, strict=True)]
        surprises = np.array(required) - own_levels
        of_g = joint.covariance[:steps, :steps]
        with_g = joint.covariance[steps:, :steps]
        among_conditions = joint.covariance[steps:, steps:]
        gain = np.linalg.solve(among_conditions, with_g).T

        left = of_g - gain @ with_g
        left += _ROUNDING * of_g.diagonal().max() * np.eye(steps)  # where a condition fixes g itself
        path = ForecastPath(joint.g + gain @ surprises, covariance=left)
        return ConditionalPath(path, p_value(surprises, among_conditions), dict(zip(slots, joint.values, strict=True)))

    def expected(self, past: Past, fitted: FittedDFM, slots: Sequence[Slot]) -> Array:
        expected = np.full(len(slots), np.nan)
        modelled = {past.window.target.series, *fitted.layout.mean.index} & set(past.published.last_months)
        positions = [position for position, slot in enumerate(slots) if slot.series in modelled]
        if positions:
            futures = Futures(past, [slots[position] for position in positions])
            smoothed = _smoothed(fitted, monthly_grid(past).values, np.array(futures.months), futures.names)
            expected[positions] = futures.values(smoothed.mean)
        return expected
