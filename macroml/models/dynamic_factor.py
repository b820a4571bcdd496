"""The dynamic factor model."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.data.panel import MONTHS_IN, periods
from macroml.models.fitting.monthly_grid import TARGET, monthly_grid
from macroml.models.fitting.paths import ForecastPath, Past, PathModel, quietly
from macroml.settings import Count, Lags, Positive

_FEWEST_VALUES = 12  # a series with fewer is left out
_DIFFUSE_VARIANCE = 1e4  # of each first state, where the series have variance one
_LARGEST_ROOT = 1.1  # beyond it, a shock more than triples in twelve steps
_MOST_MONTHS_LEFT_OUT = 12  # at the end of a window whose estimate is explosive

# To estimate a run's time.
_ITERATIONS_TO_TIME = 3
_USUAL_ITERATIONS = 100  # that EM takes to converge


class Estimate(NamedTuple):
    """EM's estimate for the standardised series."""

    mean: pd.Series  # by series, for those that are in the model
    deviation: pd.Series  # likewise
    parameters: Array  # in statsmodels' order
    largest_root: float


def _library_name(name: str) -> str:
    """The name under which statsmodels knows a series. It is never empty, as the target's own is."""
    return f"y{name}"


def _one_row_per_period(by_month: pd.DataFrame, months_in_period: int, freq: str) -> pd.DataFrame:
    """The rows of each period's last month, labelled as successive periods of the frequency `freq`."""
    ends_period = (by_month.index + 1) % months_in_period == 0
    rows = by_month.loc[ends_period]
    return rows.set_axis(periods(rows.index // months_in_period, freq))


def _largest_root(model: Any, parameters: Array) -> float:
    """The largest modulus among the roots of the state's transition. From one upwards, a shock never dies out."""
    model.update(parameters)
    return float(np.abs(np.linalg.eigvals(model["transition"])).max())


def _target_covariance(smoothed: Any, target: int, rows: Array) -> Array:
    """The covariance of one series' values in these rows of the smoother's output, which are evenly spaced.

    The series is z′α plus noise, so two of its values have the covariance z′ cov(α(t), α(t − lag)) z.
    """
    design = smoothed.design[target, :, 0]  # z
    noise_variance = smoothed.obs_cov[target, target, 0]
    covariance = noise_variance * np.eye(len(rows))
    for steps_apart, first_row in enumerate(rows):  # one diagonal of the matrix at a time
        lag = first_row - rows[0]
        of_states = smoothed.smoothed_state_autocovariance(lag, start=first_row, end=rows[-1] + 1)
        of_target = np.einsum("i,ijt,j->t", design, of_states, design)
        later = np.arange(steps_apart, len(rows))
        earlier = later - steps_apart
        covariance[later, earlier] += of_target[rows[later] - first_row]
        covariance[earlier, later] = covariance[later, earlier]
    return covariance


class DFM(PathModel):
    """A dynamic factor model of monthly and quarterly series with gaps, by statsmodels' `DynamicFactorMQ`.

    The standardised series are x(t) = Λf(t) + e(t), where the factors f follow a VAR(p) and each e an AR(1). Among
    monthly series, a quarterly one is the sum of five months of a latent monthly series, weighted 1, 2, 3, 2, 1.

    EM estimates it at retunings, from principal components. In between, the Kalman smoother only meets the new data.
    The smoother starts from a diffuse state. A stationary one does not exist if EM ends with a root of one or more,
    and EM's own first state belongs to a date that a rolling window leaves behind.

    Bańbura and Modugno (2014), "Maximum likelihood estimation of factor models on datasets with arbitrary pattern of
    missing data".
    """

    version = 2
    has_quantiles = True
    libraries = ("statsmodels.tsa.api",)
    reads_panel = True

    factors: Count = 2  # how many; a lone factor may follow prices, and say nothing of activity
    factor_lags: Lags = 2  # p
    idiosyncratic_ar1: bool = True  # false makes each e white noise, which is much quicker with many series
    iterations: Count = 500  # the most steps of EM
    tolerance: Positive = 1e-6  # EM stops when the log likelihood changes by less than this share

    def _statsmodels_dfm(self, z: pd.DataFrame, months_in_period: pd.Series) -> Any:
        """The library's model of the standardised series `z`, which go by month.

        It has a row for each period of the finest series, which it takes for monthly whatever their frequency.
        """
        from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ

        months_in_period = months_in_period[z.columns]
        months_in_row = months_in_period.min()
        is_finest = (months_in_period == months_in_row).to_numpy()
        z = z.rename(columns=_library_name)

        quarterly = None
        if not is_finest.all():
            if set(months_in_period) != {MONTHS_IN["M"], MONTHS_IN["Q"]}:
                raise ValueError("it mixes only monthly and quarterly series; leave the annual ones out of its set")
            quarterly = _one_row_per_period(z.loc[:, ~is_finest], MONTHS_IN["Q"], "Q")
        return DynamicFactorMQ(
            _one_row_per_period(z.loc[:, is_finest], months_in_row, "M"),
            endog_quarterly=quarterly,
            factor_multiplicities=min(self.factors, is_finest.sum()),
            factor_orders=self.factor_lags,
            idiosyncratic_ar1=self.idiosyncratic_ar1,
            standardize=False,
        )

    def _estimated(self, x: pd.DataFrame, months_in_period: pd.Series) -> Estimate:
        """EM's estimate on these months, for the series that have enough values and that vary."""
        usable = (x.count() >= _FEWEST_VALUES) & (x.std() > 0)
        x = x.loc[:, usable]
        if TARGET not in x:
            raise ValueError(f"the target needs {_FEWEST_VALUES} values that vary; start the test period later")
        mean = x.mean()
        deviation = x.std()
        with quietly():
            model = self._statsmodels_dfm((x - mean) / deviation, months_in_period)
            start = model.start_params
            if _largest_root(model, start) >= 1:  # EM's first step would otherwise assume a stationary state
                model.ssm.initialize_approximate_diffuse(_DIFFUSE_VARIANCE)
            parameters = model.fit(start, maxiter=self.iterations, tolerance=self.tolerance, return_params=True)
        return Estimate(mean, deviation, np.asarray(parameters), _largest_root(model, parameters))

    def tune(self, past: Past) -> Estimate:
        """EM's estimate on the window, less as many of its last periods as make the estimate explosive.

        A window that ends in a collapse, as in April 2020, is fitted best by a factor that goes on multiplying.
        """
        past.check_varies()
        grid = monthly_grid(past)
        x = grid.values.loc[: grid.values.last_valid_index()]
        for months_left_out in range(0, _MOST_MONTHS_LEFT_OUT + 1, grid.months_in_period.min()):
            estimate = self._estimated(x.iloc[: len(x) - months_left_out], grid.months_in_period)
            if estimate.largest_root <= _LARGEST_ROOT:
                return estimate
        raise ValueError(
            "its estimate is explosive, even without the window's last year; give the series codes that make them "
            "stationary, or put a time of turmoil in window.exclude"
        )

    def path(self, past: Past, fitted: Estimate, steps: int) -> ForecastPath:
        """The smoother's estimate of g in the coming periods, which it treats as gaps."""
        grid = monthly_grid(past)
        months_in_step = MONTHS_IN[past.window.panel.freq]
        forecast_periods = past.origin + 1 + np.arange(steps)
        forecast_months = (forecast_periods + 1) * months_in_step - 1  # the last month of each
        last_month = max(forecast_months[-1], grid.values.index[-1])

        # The series are those of the fit. One that a later vintage lacks is all gaps.
        series = fitted.mean.index
        x = grid.values.reindex(index=range(grid.values.index[0], last_month + 1), columns=series)
        months_in_period = grid.months_in_period.reindex(series, fill_value=months_in_step)
        with quietly():
            model = self._statsmodels_dfm((x - fitted.mean) / fitted.deviation, months_in_period)
            model.update(fitted.parameters)
            model.ssm.initialize_approximate_diffuse(_DIFFUSE_VARIANCE)
            smoothed = model.ssm.smooth()

        # For a lone series, the library's `endog_names` is no list.
        target = list(model.endog_names).index(_library_name(TARGET)) if len(series) > 1 else 0
        rows_before_last = (last_month - forecast_months) // months_in_period.min()
        rows = model.nobs - 1 - rows_before_last
        standardised = smoothed.design[target, :, 0] @ smoothed.smoothed_state[:, rows]
        deviation = fitted.deviation[TARGET]
        covariance = deviation**2 * _target_covariance(smoothed, target, rows)
        return ForecastPath(fitted.mean[TARGET] + deviation * standardised, covariance=covariance)

    def sample(self) -> tuple["DFM", float]:
        timed = min(self.iterations, _ITERATIONS_TO_TIME)
        expected = min(self.iterations, _USUAL_ITERATIONS)
        return self.replace(iterations=timed), expected / (timed + 1)  # setting up costs about one iteration
