"""The Bayesian vector autoregression."""

from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import AfterValidator

from macroml.arrays import Array
from macroml.data.codes import ROWS_LOST, in_own_units, transformed, without_log
from macroml.data.dates import checked, period
from macroml.data.published import Slot
from macroml.errors import InputError
from macroml.models.base.paths import Condition, ConditionalPath, ForecastPath, Past, PathModel, left_out_error, p_value
from macroml.models.bvar.hyperparameters import Hyperparameters
from macroml.models.bvar.paths import Dynamics, Places, moves, shock_weights, simulate
from macroml.models.bvar.posterior import ConjugateVAR, draw_parameters, var_regressors
from macroml.models.bvar.series import VarColumns, usable_predictors, var_data
from macroml.settings import Count, Lags

# Every draw holds all the coefficients, which limits the size of the VAR.
_MOST_SERIES = 40
_MOST_COLUMNS = 600  # series times lags

_ANNUAL_LAGS = 2  # for annual data, in place of a year's lags
_BEFORE_PANDEMIC = -1  # as a count of periods since it began
_TARGET = 0  # its position among the series
_MEAN_PATH = slice(1)  # among the paths
_MOST_ROWS_EXPECTED = 24  # at the end of the window, for whose gaps it gives its own expectation


class TunedPrior(NamedTuple):
    hyper: Hyperparameters
    identified: list[str]  # the names of those that the tuning's rows said something about


class FittedVAR(NamedTuple):
    """The parameters of each simulated path. The first path has the posterior mean and no shocks: the forecast."""

    predictors: list[str]
    hyper: Hyperparameters
    coefficients: Array  # by path, regressor and series
    shock_roots: Array  # by path, the lower Cholesky factor of the shocks' covariance
    mean_shock_root: Array  # that of the posterior mean of the covariance
    last_levels: Array  # by series; one that a later vintage lacks stays there


class BVAR(PathModel):
    """A Bayesian VAR of the target and its set's series, in (log) levels:

        y(t) = c + B₁y(t − 1) + .. + Bₚy(t − p) + ε(t)

    It has the Minnesota, sum-of-coefficients and single-unit-root priors, and its shocks are larger for a time from the
    start of the pandemic. At retunings, the priors' tightness and the shocks' scales are set to their posterior mode.
    The forecast iterates the posterior mean, and the quantiles come from draws of the parameters and of the shocks.
    `posterior.py` has the formulas.

    Giannone, Lenza and Primiceri (2015), "Prior selection for vector autoregressions".
    Lenza and Primiceri (2022), "How to estimate a vector autoregression after March 2020".
    """

    has_quantiles = True
    takes_conditions = True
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
        mean_covariance = posterior.scatter / (posterior.freedom - var.series_count - 1)
        return FittedVAR(
            predictors=predictors,
            hyper=hyper,
            coefficients=np.concatenate([posterior.coefficients[None], draws.coefficients]),
            shock_roots=np.concatenate([no_shocks, draws.shock_roots]),
            mean_shock_root=np.linalg.cholesky(mean_covariance),
            last_levels=var.y[-1],
        )

    def _dynamics(self, past: Past, fitted: FittedVAR, dates: Array) -> Dynamics:
        scales = fitted.hyper.shock_scales(self._since_pandemic(past, dates))
        return Dynamics(fitted.coefficients, fitted.shock_roots, scales)

    def _start(self, known: Array) -> Array:
        """The regressors of the period after the known levels."""
        return var_regressors(known, self.lags or 1)[-1]

    def path(self, past: Past, fitted: FittedVAR, steps: int) -> ForecastPath:
        known = _known_levels(past, fitted)
        dynamics = self._dynamics(past, fitted, past.origin + 1 + np.arange(steps))
        future = simulate(dynamics, self._start(known), past.random_for_path(), kept=[_TARGET])
        return _as_g(past, known, future[:, :, 0])

    def conditional_path(
        self, past: Past, fitted: FittedVAR, steps: int, conditions: Sequence[Condition]
    ) -> ConditionalPath:
        """Each path meets the conditions under its own parameters. The p-value is under the posterior mean.

        A value for a period up to the origin, which a late series lacks, only takes the place of that gap.
        """
        known = _known_levels(past, fitted)
        columns = VarColumns.of(past, fitted.predictors)
        shifts = var_data(past, fitted.predictors).shifts

        def required_level(condition: Condition, own: float, column: int) -> float:
            """A condition is on the published series, from which the VAR's may be shifted."""
            return condition.level(own + shifts[column], columns.codes[column]) - shifts[column]

        ahead: list[tuple[int, int, Condition]] = []
        for condition in conditions:
            if condition.slot.series not in columns.series:
                raise left_out_error(condition.slot.series)
            for periods_ahead, column in columns.places_of(condition.slot):
                if periods_ahead > 0:
                    ahead.append((periods_ahead - 1, column, condition))
                elif condition.relation == "is":
                    row = periods_ahead - 1
                    known[row, column] = required_level(condition, known[row, column], column)
        fixed = Places(np.array([step for step, _, _ in ahead], int), np.array([at for _, at, _ in ahead], int))

        dates = past.origin + 1 + np.arange(max(steps, fixed.steps.max(initial=0) + 1))
        dynamics = self._dynamics(past, fitted, dates)
        kept = sorted({_TARGET, *fixed.series.tolist()})
        future = simulate(dynamics, self._start(known), past.random_for_path(), kept)
        plain = future[fixed.steps, :, np.searchsorted(kept, fixed.series)].T  # by path and condition
        required = []
        unconditional = {}
        for own, (_, column, condition) in zip(plain[0], ahead, strict=True):
            required.append(required_level(condition, own, column))
            unconditional[condition.slot] = float(in_own_units(own + shifts[column], columns.codes[column]))
        surprises = np.array(required) - plain

        dynamics = _with_mean_shocks(dynamics, fitted)
        target_places = Places(np.arange(steps), np.full(steps, _TARGET))
        target = future[:steps, :, 0] + moves(dynamics, fixed, surprises, target_places).T
        (weights,) = shock_weights(dynamics.of_paths(_MEAN_PATH), fixed)
        return ConditionalPath(_as_g(past, known, target), p_value(surprises[0], weights @ weights.T), unconditional)

    def expected(self, past: Past, fitted: FittedVAR, slots: Sequence[Slot]) -> Array:
        """The VAR is iterated from the last row before these gaps, through the values that later rows do have."""
        expected = np.full(len(slots), np.nan)
        columns = VarColumns.of(past, fitted.predictors)
        first_places = {}
        for position, slot in enumerate(slots):
            places = [place for place in columns.places_of(slot) if -_MOST_ROWS_EXPECTED < place.periods_ahead <= 0]
            if places:
                first_places[position] = places[0]
        if not first_places:
            return expected

        periods_ahead, series = np.array(list(first_places.values())).T
        row_count = 1 - periods_ahead.min()
        wanted = Places(periods_ahead + row_count - 1, series)
        known = _known_levels(past, fitted)
        data = var_data(past, fitted.predictors)
        fixed = Places(*np.nonzero(data.is_published[-row_count:]))
        dynamics = self._dynamics(past, fitted, past.window.periods[-row_count:])
        dynamics = _with_mean_shocks(dynamics, fitted).of_paths(_MEAN_PATH)
        plain = simulate(dynamics, self._start(known[:-row_count]), None, list(range(known.shape[1])))[:, 0]
        surprises = (known[-row_count:] - plain)[fixed]
        (moved,) = moves(dynamics, fixed, surprises[None], wanted)

        levels = plain[wanted] + moved + data.shifts[series]
        for position, level, column in zip(first_places, levels, series, strict=True):
            expected[position] = in_own_units(level, columns.codes[column])
        return expected


def _known_levels(past: Past, fitted: FittedVAR) -> Array:
    known = var_data(past, fitted.predictors).levels
    return np.where(np.isnan(known), fitted.last_levels, known)


def _with_mean_shocks(dynamics: Dynamics, fitted: FittedVAR) -> Dynamics:
    """The first path is simulated without shocks, but it needs their covariance to meet conditions."""
    return dynamics._replace(shock_roots=np.concatenate([fitted.mean_shock_root[None], dynamics.shock_roots[1:]]))


def _as_g(past: Past, known: Array, future: Array) -> ForecastPath:
    """The target's future levels, by step and path, differenced from the last known ones. Logs are already taken."""
    path_count = future.shape[1]
    target = past.window.target
    last_known = np.tile(known[-ROWS_LOST:, _TARGET, None], path_count)
    codes = [without_log(target.code)] * path_count
    g = target.scale * transformed(np.vstack([last_known, future]), codes)[ROWS_LOST:]
    return ForecastPath(mean=g[:, 0], draws=g[:, 1:])
