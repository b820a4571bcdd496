from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.data.panel import MONTHS_IN, periods
from macroml.models.fitting.paths import ForecastPath, Past, PathModel, quietly
from macroml.settings import Count, Lags, Positive

_TARGET = ""  # the name of g among the series
_FEWEST_VALUES = 12
_SAMPLE_STEPS = 3
_USUAL_STEPS = 100  # to convergence
_DIFFUSE_VARIANCE = 1e4  # of each first state, where the series have variance one
_LARGEST_ROOT = 1.1  # beyond it, a shock more than triples in twelve steps
_MOST_MONTHS_LEFT_OUT = 12


class Estimate(NamedTuple):
    mean: pd.Series  # by series
    deviation: pd.Series
    parameters: Array


def _at_own_dates(past: Past) -> tuple[pd.DataFrame, pd.Series]:
    """The stationary series by the last month of each value, whatever the panel's frequency, and their steps."""
    window, step = past.window, MONTHS_IN[past.window.panel.freq]
    panel, ends = window.regressors, (window.periods + 1) * step - 1
    x = panel.stationary(len(window), np.arange(len(panel.names)), panel.codes)
    x = past.cleaning.outlier_rule(x[window.included])(x)
    months = panel.timing.months[-len(x) :] if panel.timing else np.tile(ends[:, None], len(panel.names))
    steps = dict(zip(panel.series, panel.timing.steps if panel.timing else [step] * x.shape[1], strict=True))
    names = [_TARGET, *(name for name in steps if name != window.target.series)]
    first, last = window.first * step, max(months.max(), ends[-1])
    values = np.full((last - first + 1, len(names)), np.nan)
    values[ends[-len(past.g) :] - first, 0] = past.g
    for at, name in enumerate(panel.series):
        kept = (months[:, at] >= first) & ~np.isin(months[:, at] // step, window.excluded)
        if name in names:
            values[months[kept, at] - first, names.index(name)] = x[kept, at]
    return pd.DataFrame(values, range(first, last + 1), names), pd.Series(steps | {_TARGET: step})


def _largest_root(model: Any, parameters: Array) -> float:
    """The largest modulus among the roots of the state's transition. From one upwards, a shock never dies out."""
    model.update(parameters)
    return float(np.abs(np.linalg.eigvals(model["transition"])).max())


def _target_covariance(smoothed: Any, target: int, rows: Array) -> Array:
    """The covariance of one series' values in these rows of the smoother's output, which are evenly spaced."""
    design = smoothed.design[target, :, 0]
    covariance = smoothed.obs_cov[target, target, 0] * np.eye(len(rows))
    for apart, first_row in enumerate(rows):
        lag = first_row - rows[0]
        of_states = smoothed.smoothed_state_autocovariance(lag, start=first_row, end=rows[-1] + 1)
        of_target = np.einsum("i,ijt,j->t", design, of_states, design)
        later = np.arange(apart, len(rows))
        earlier = later - apart
        covariance[later, earlier] += of_target[rows[later] - first_row]
        covariance[earlier, later] = covariance[later, earlier]
    return covariance


class DFM(PathModel):
    """A dynamic factor model of monthly and quarterly series with gaps (Bańbura and Modugno 2014), by statsmodels.

    EM estimates it at retunings, from principal components. In between, the Kalman smoother only meets the new data.
    The smoother starts from a diffuse state. A stationary one does not exist if EM ends with a root of one or more,
    and EM's own first state belongs to a date that a rolling window leaves behind.
    """

    version = 2
    has_quantiles = True
    libraries = ("statsmodels.tsa.api",)
    reads_panel = True

    factors: Count = 2  # a lone factor may follow prices, and say nothing of activity
    factor_lags: Lags = 2
    idiosyncratic_ar1: bool = True
    iterations: Count = 500
    tolerance: Positive = 1e-6

    def _model(self, z: pd.DataFrame, steps: pd.Series) -> tuple[Any, int]:
        """The statsmodels model of the standardised series `z`, and the number of months in one of its rows."""
        from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ

        steps, z = steps[z.columns], z.rename(columns="y{}".format)
        base, fine = steps.min(), (steps == steps.min()).to_numpy()
        if not fine.all() and set(steps) != {1, 3}:
            raise ValueError("it mixes only monthly and quarterly series; leave the annual ones out of its set")
        settings = {
            "factor_orders": self.factor_lags,
            "idiosyncratic_ar1": self.idiosyncratic_ar1,
            "standardize": False,
        }
        if not fine.all():
            quarters = z.loc[z.index % 3 == 2, ~fine]
            settings["endog_quarterly"] = quarters.set_axis(periods(quarters.index // 3, "Q"))
        rows = z.loc[(z.index + 1) % base == 0, fine]
        count = min(self.factors, fine.sum())
        return DynamicFactorMQ(
            rows.set_axis(periods(rows.index // base, "M")), factor_multiplicities=count, **settings
        ), base

    def _estimated(self, x: pd.DataFrame, steps: pd.Series) -> tuple[Estimate, float]:
        """EM's estimate on these rows, and its largest root."""
        x = x.loc[:, (x.count() >= _FEWEST_VALUES) & (x.std() > 0)]
        if _TARGET not in x:
            raise ValueError(f"the target needs {_FEWEST_VALUES} values that vary; start the test period later")
        mean = x.mean()
        deviation = x.std()
        with quietly():
            model, _ = self._model((x - mean) / deviation, steps)
            start = model.start_params
            if _largest_root(model, start) >= 1:  # EM's first step would otherwise assume a stationary state
                model.ssm.initialize_approximate_diffuse(_DIFFUSE_VARIANCE)
            parameters = model.fit(start, maxiter=self.iterations, tolerance=self.tolerance, return_params=True)
        return Estimate(mean, deviation, np.asarray(parameters)), _largest_root(model, parameters)

    def tune(self, past: Past) -> Estimate:
        """EM's estimate on the window, less as many of its last periods as make the estimate explosive.

        A window that ends in a collapse, as in April 2020, is fitted best by a factor that goes on multiplying.
        """
        past.check_varies()
        x, steps = _at_own_dates(past)
        x = x.loc[: x.last_valid_index()]
        for months_left_out in range(0, _MOST_MONTHS_LEFT_OUT + 1, steps.min()):
            estimate, root = self._estimated(x.iloc[: len(x) - months_left_out], steps)
            if root <= _LARGEST_ROOT:
                return estimate
        raise ValueError(
            "its estimate is explosive, even without the window's last year; give the series codes that make them "
            "stationary, or put a time of turmoil in window.exclude"
        )

    def path(self, past: Past, fitted: Estimate, steps: int) -> ForecastPath:
        x, series_steps = _at_own_dates(past)
        months_in_period = MONTHS_IN[past.window.panel.freq]
        forecast_months = (past.origin + 2 + np.arange(steps)) * months_in_period - 1
        last_month = max(forecast_months[-1], x.index[-1])
        x = x.reindex(index=range(x.index[0], last_month + 1), columns=fitted.mean.index)
        series_steps = series_steps.reindex(x.columns, fill_value=months_in_period)
        with quietly():
            model, months_in_row = self._model((x - fitted.mean) / fitted.deviation, series_steps)
            model.update(fitted.parameters)
            model.ssm.initialize_approximate_diffuse(_DIFFUSE_VARIANCE)
            smoothed = model.ssm.smooth()
        target = list(model.endog_names).index("y") if x.shape[1] > 1 else 0
        rows = model.nobs - 1 - (last_month - forecast_months) // months_in_row
        standardised = smoothed.design[target, :, 0] @ smoothed.smoothed_state[:, rows]
        deviation = fitted.deviation[_TARGET]
        covariance = deviation**2 * _target_covariance(smoothed, target, rows)
        return ForecastPath(fitted.mean[_TARGET] + deviation * standardised, covariance=covariance)

    def sample(self) -> tuple["DFM", float]:
        steps = min(self.iterations, _SAMPLE_STEPS)
        return self.replace(iterations=steps), min(self.iterations, _USUAL_STEPS) / (steps + 1)
