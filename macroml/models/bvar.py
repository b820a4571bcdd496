"""The Bayesian vector autoregression."""

from typing import Annotated, NamedTuple

import numpy as np
from pydantic import AfterValidator

from macroml.arrays import Array
from macroml.data.codes import ROWS_LOST, transformed, without_log
from macroml.data.dates import checked, period
from macroml.errors import InputError
from macroml.models.fitting.conjugate_var import ConjugateVAR, draw_parameters, var_regressors
from macroml.models.fitting.paths import ForecastPath, Past, PathModel
from macroml.models.fitting.var_data import usable_predictors, var_data
from macroml.models.fitting.var_hyperparameters import Hyperparameters
from macroml.settings import Count, Lags

# Every draw holds all the coefficients, which limits the size of the VAR.
_MOST_SERIES = 40
_MOST_COLUMNS = 600  # series times lags

_ANNUAL_LAGS = 2  # for annual data, in place of a year's lags
_BEFORE_PANDEMIC = -1  # as a count of periods since it began
_TARGET = 0  # its position among the series


class TunedPrior(NamedTuple):
    hyper: Hyperparameters
    identified: list[str]  # the names of those that the tuning's rows said something about


class FittedVAR(NamedTuple):
    """The parameters of each simulated path. The first path has the posterior mean and no shocks: the forecast."""

    predictors: list[str]
    hyper: Hyperparameters
    coefficients: Array  # by path, regressor and series
    shock_roots: Array  # by path, the lower Cholesky factor of the shocks' covariance
    last_levels: Array  # by series; one that a later vintage lacks stays there


class BVAR(PathModel):
    """A Bayesian VAR of the target and its set's series, in (log) levels:

        y(t) = c + B₁y(t − 1) + .. + Bₚy(t − p) + ε(t)

    It has the Minnesota, sum-of-coefficients and single-unit-root priors, and its shocks are larger for a time from the
    start of the pandemic. At retunings, the priors' tightness and the shocks' scales are set to their posterior mode.
    The forecast iterates the posterior mean, and the quantiles come from draws of the parameters and of the shocks.
    `fitting/conjugate_var.py` has the formulas.

    Giannone, Lenza and Primiceri (2015), "Prior selection for vector autoregressions".
    Lenza and Primiceri (2022), "How to estimate a vector autoregression after March 2020".
    """

    has_quantiles = True
    libraries = ("scipy.optimize", "scipy.stats")
    reads_panel = True

    lags: Lags | None = None  # p; unset, the feature set's, up to a year's
    pandemic: Annotated[str, AfterValidator(checked)] | None = "2020-03"  # from when the shocks are scaled, if ever
    draws: Count = 500  # the simulated paths

    def for_data(self, per_year: int, columns: int, lags: int) -> "BVAR":
        """The model with its number of lags settled. A VAR that would be too large is refused."""
        most_lags = max(per_year, _ANNUAL_LAGS)
        lags = self.lags or min(lags, most_lags)
        if columns > _MOST_SERIES or columns * lags > _MOST_COLUMNS:
            raise InputError(
                f"a BVAR bears {_MOST_SERIES} series, and {_MOST_COLUMNS} series times lags; this has {columns} with "
                f"{lags} lags",
                "Give it `features`: a set with fewer `series`.",
                key="models.features",
            )
        return self.replace(lags=lags)

    def _since_pandemic(self, past: Past, dates: Array) -> Array:
        """The number of periods from the start of the pandemic to each date. It is negative before."""
        if not self.pandemic:
            return np.full(len(dates), _BEFORE_PANDEMIC)
        return dates - period(self.pandemic, past.window.panel.freq)

    def _var(self, past: Past, predictors: list[str]) -> ConjugateVAR:
        """The VAR of the target and these predictors in the window."""
        data = var_data(past, predictors)
        dates = past.window.periods[-len(data.levels) :]
        return ConjugateVAR(data.levels, data.is_walk, self.lags or 1, data.is_sound, self._since_pandemic(past, dates))

    def tune(self, past: Past) -> TunedPrior:
        past.check_varies()
        var = self._var(past, usable_predictors(past))
        return TunedPrior(var.mode(), var.identified)

    def fit(self, past: Past, tuned: TunedPrior) -> FittedVAR:
        """The posterior under the tuned prior. It tunes again if the window has a pandemic scale not yet tuned."""
        predictors = usable_predictors(past)
        var = self._var(past, predictors)
        newly_identified = set(var.identified) - set(tuned.identified)
        newly_identified.discard("decay")  # its default serves until the next retuning
        hyper = var.mode() if newly_identified else tuned.hyper

        posterior = var.posterior(hyper)
        draws = draw_parameters(posterior, self.draws, past.random_for_fit())
        no_shocks = np.zeros_like(draws.shock_roots[:1])
        return FittedVAR(
            predictors=predictors,
            hyper=hyper,
            coefficients=np.concatenate([posterior.coefficients[None], draws.coefficients]),
            shock_roots=np.concatenate([no_shocks, draws.shock_roots]),
            last_levels=var.y[-1],
        )

    def path(self, past: Past, fitted: FittedVAR, steps: int) -> ForecastPath:
        known = var_data(past, fitted.predictors).levels
        known = np.where(np.isnan(known), fitted.last_levels, known)
        future = self._simulate_target(past, fitted, known, steps)
        path_count = future.shape[1]

        # To become g, each path is differenced from the last known levels. Any logs are already taken.
        target = past.window.target
        last_known = np.tile(known[-ROWS_LOST:, _TARGET, None], path_count)
        codes = [without_log(target.code)] * path_count
        g = target.scale * transformed(np.vstack([last_known, future]), codes)[ROWS_LOST:]
        return ForecastPath(mean=g[:, 0], draws=g[:, 1:])

    def _simulate_target(self, past: Past, fitted: FittedVAR, known: Array, steps: int) -> Array:
        """The target's future levels by step and path, from iterating the VAR on from the `known` levels."""
        path_count = len(fitted.coefficients)
        series_count = known.shape[1]
        dates = past.origin + 1 + np.arange(steps)
        scales = fitted.hyper.shock_scales(self._since_pandemic(past, dates))
        random = past.random_for_path()

        regressors = np.tile(var_regressors(known, self.lags or 1)[-1], (path_count, 1))  # by path
        future = np.empty((steps, path_count))
        for step, scale in enumerate(scales):
            expected = (regressors[:, None] @ fitted.coefficients)[:, 0]
            normals = random.standard_normal((path_count, series_count, 1))
            shocks = ((scale * fitted.shock_roots) @ normals)[:, :, 0]
            new_levels = expected + shocks
            future[step] = new_levels[:, _TARGET]

            constant = regressors[:, :1]
            all_but_oldest_lag = regressors[:, 1:-series_count]
            regressors = np.hstack([constant, new_levels, all_but_oldest_lag])
        return future
