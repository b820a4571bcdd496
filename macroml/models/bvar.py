from typing import Annotated, NamedTuple

import numpy as np
import pandas as pd
from pydantic import AfterValidator

from macroml.arrays import Array
from macroml.data.codes import DIFFERENCES, LOG_CODES, ROWS_LOST, levels, transformed
from macroml.data.dates import checked, period
from macroml.models.fitting.minnesota import Hyper, System, draw_parameters, regressors
from macroml.models.fitting.paths import ForecastPath, Past, PathModel
from macroml.settings import Count, Lags

_MOST_SERIES, _MOST_COLUMNS = 40, 600


class Tuned(NamedTuple):
    hyper: Hyper
    free: list[int]


class Fitted(NamedTuple):
    names: list[str]
    hyper: Hyper
    coefficients: Array  # the posterior mean, then each draw
    roots: Array
    last: Array  # levels, at which a series stays that a later vintage lacks


def _others(past: Past) -> list[str]:
    panel, target = past.window.panel, past.window.target
    x = levels(panel.values[-len(past.window) :], panel.codes)
    usable = past.cleaning.usable(x) & (pd.DataFrame(x).nunique().to_numpy() > 1)
    return [name for name, kept in zip(panel.names, usable, strict=True) if kept and name != target.series]


def _levels(past: Past, names: list[str]) -> tuple[Array, Array, Array]:
    """The target and these series from when all have begun, which of them are walks, and which rows are whole."""
    window, panel = past.window, past.window.panel
    columns = [panel.names.index(name) for name in names]
    codes = [window.target.code, *(panel.codes[at] for at in columns)]
    walks, rows = np.array([DIFFERENCES[code] > 0 for code in codes]), slice(-len(window), None)
    published = levels(np.column_stack([window.raw_target[rows], panel.values[rows, columns]]), codes)
    begun = np.isfinite(published).argmax(axis=0).max()
    filled = pd.DataFrame(published).interpolate().to_numpy(copy=True)[begun:]
    if window.hides:  # a walk goes on from where it was, at its mean step
        shown = levels(np.column_stack([window.raw_unexcluded[rows], window.regressors.values[rows, columns]]), codes)
        masked = np.where((np.isnan(shown) & np.isfinite(published))[begun:], np.nan, filled)
        moves = pd.DataFrame(np.diff(masked, axis=0, prepend=filled[:1]))
        walked = filled[0] + moves.fillna(moves.mean()).cumsum().to_numpy()
        filled = np.where(walks, walked, pd.DataFrame(masked).interpolate(limit_direction="both"))
    return filled, walks, (np.isfinite(published).all(axis=1) & window.included)[begun:]


class BVAR(PathModel):
    """A Bayesian VAR in (log) levels, whose prior's tightness maximises the marginal likelihood at retunings."""

    has_quantiles = True
    libraries = ("scipy.optimize", "scipy.stats")
    reads_panel = True

    lags: Lags | None = None  # unset, the feature set's, up to a year's
    pandemic: Annotated[str, AfterValidator(checked)] | None = "2020-03"  # from when the shocks are scaled
    draws: Count = 500

    def for_data(self, per_year: int, columns: int, lags: int) -> "BVAR":
        lags = self.lags or min(lags, max(per_year, 2))
        if columns > _MOST_SERIES or columns * lags > _MOST_COLUMNS:
            raise ValueError(
                f"a BVAR bears {_MOST_SERIES} series, and {_MOST_COLUMNS} series times lags; this has {columns} with "
                f"{lags} lags. Give it `features`: a set with fewer `series`."
            )
        return self.replace(lags=lags)

    def _since(self, past: Past, dates: Array) -> Array:
        return dates - period(self.pandemic, past.window.panel.freq) if self.pandemic else np.full(len(dates), -1)

    def system(self, past: Past, names: list[str]) -> System:
        data, walks, whole = _levels(past, names)
        return System(data, walks, self.lags or 1, whole, self._since(past, past.window.periods[-len(data) :]))

    def tune(self, past: Past) -> Tuned:
        past.check_varies()
        system = self.system(past, _others(past))
        return Tuned(system.mode(), system.free)

    def fit(self, past: Past, tuned: Tuned) -> Fitted:
        """One solve, unless the pandemic has begun since the tuning and its scales are still unknown."""
        system = self.system(past, names := _others(past))
        hyper = tuned.hyper if set(system.free) - {6} <= set(tuned.free) else system.mode()
        posterior = system.posterior(hyper)
        draws, roots = draw_parameters(posterior, self.draws, np.random.default_rng(past.seed))
        coefficients = np.concatenate([posterior.coefficients[None], draws])
        return Fitted(names, hyper, coefficients, np.pad(roots, ((1, 0), (0, 0), (0, 0))), system.y[-1])

    def path(self, past: Past, fitted: Fitted, steps: int) -> ForecastPath:
        data, target, random = _levels(past, fitted.names)[0], past.window.target, np.random.default_rng([past.seed, 1])
        data = np.where(np.isnan(data), fitted.last, data)
        rows, count = np.tile(regressors(data, self.lags or 1)[-1], (self.draws + 1, 1)), data.shape[1]
        path = [np.full(self.draws + 1, level) for level in data[-ROWS_LOST:, 0]]
        for scale in fitted.hyper.scales(self._since(past, past.origin + 1 + np.arange(steps))):
            shocks = scale * fitted.roots @ random.standard_normal((self.draws + 1, count, 1))
            new = (rows[:, None] @ fitted.coefficients)[:, 0] + shocks[:, :, 0]
            rows = np.hstack([rows[:, :1], new, rows[:, 1:-count]])
            path.append(new[:, 0])
        unlogged = target.code - 3 * (target.code in LOG_CODES)
        g = target.scale * transformed(np.array(path), [unlogged] * (self.draws + 1))[ROWS_LOST:]
        return ForecastPath(g[:, 0], g[:, 1:])
