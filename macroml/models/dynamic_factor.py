from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.data.panel import MONTHS_IN, periods
from macroml.models.fitting.paths import Past, Path, PathModel, quietly
from macroml.settings import Count, Lags, Positive

_TARGET = ""  # the name of g among the series
_FEWEST_VALUES = 12
_SAMPLE_STEPS = 3
_USUAL_STEPS = 100  # to convergence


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


class DFM(PathModel):
    """A dynamic factor model of monthly and quarterly series with gaps (Bańbura and Modugno 2014), by statsmodels.

    EM estimates it at retunings, from principal components. In between, the Kalman smoother only meets the new data.
    """

    dense = True
    libraries = ("statsmodels.tsa.api",)
    reads_panel = True

    factors: Count = 2  # a lone factor may follow prices, and say nothing of activity
    factor_lags: Lags = 2
    idiosyncratic_ar1: bool = True
    iterations: Count = 500
    tolerance: Positive = 1e-6

    def _model(self, z: pd.DataFrame, steps: pd.Series) -> tuple[Any, int]:
        """Also the months in one of its periods."""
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

    def tune(self, past: Past) -> Estimate:
        past.check_varies()
        x, steps = _at_own_dates(past)
        x = x.loc[:, (x.count() >= _FEWEST_VALUES) & (x.std() > 0)]
        with quietly():
            model = self._model((x - x.mean()) / x.std(), steps)[0]
            return Estimate(
                x.mean(),
                x.std(),
                np.asarray(model.fit(maxiter=self.iterations, tolerance=self.tolerance, return_params=True)),
            )

    def path(self, past: Past, fitted: Estimate, steps: int) -> Path:
        (x, own), step = _at_own_dates(past), MONTHS_IN[past.window.panel.freq]
        ends = (past.origin + 2 + np.arange(steps)) * step - 1
        x = x.reindex(index=range(x.index[0], max(ends[-1], x.index[-1]) + 1), columns=fitted.mean.index)
        with quietly():
            model, base = self._model((x - fitted.mean) / fitted.deviation, own.reindex(x.columns, fill_value=step))
            model.update(fitted.parameters)
            smoothed = model.ssm.smooth()
        target, rows = (
            list(model.endog_names).index("y") if x.shape[1] > 1 else 0,
            model.nobs - 1 - (x.index[-1] - ends) // base,
        )
        design, covariance = smoothed.design[target, :, 0], np.zeros((steps, steps))
        for apart in range(steps):
            lag = apart * step // base
            cross = smoothed.smoothed_state_autocovariance(lag, start=rows[apart], end=rows[-1] + 1)[
                :, :, :: step // base
            ]
            later = np.arange(apart, steps)
            covariance[later, later - apart] = covariance[later - apart, later] = np.einsum(
                "i,ijt,j->t", design, cross, design
            )
        covariance += smoothed.obs_cov[target, target, 0] * np.eye(steps)
        mean, deviation = fitted.mean[_TARGET], fitted.deviation[_TARGET]
        return Path(mean + deviation * design @ smoothed.smoothed_state[:, rows], covariance=deviation**2 * covariance)

    def sample(self) -> tuple["DFM", float]:
        steps = min(self.iterations, _SAMPLE_STEPS)
        return self.replace(iterations=steps), min(self.iterations, _USUAL_STEPS) / (steps + 1)
