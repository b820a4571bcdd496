"""The estimate of a dynamic factor model by statsmodels' `DynamicFactorMQ`, which is the DFM's other engine."""

from typing import Any

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.models.base.paths import quietly
from macroml.models.dfm.system import FactorParameters, FactorSystem

_DIFFUSE_VARIANCE = 1e4  # of each first state, where the series have variance one
_ANY_JANUARY = pd.Period("1700-01", "M")  # the library needs dates, and takes the finest series for monthly


def _library_model(system: FactorSystem, persistent: bool) -> Any:
    """The library's model of the system's data. It has the quarterly series after the others."""
    from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ

    table = pd.DataFrame(system.data).add_prefix("y")
    quarter_ends = np.flatnonzero(table.loc[:, system.is_quarterly].notna().any(axis=1))
    months_into_quarter = (2 - quarter_ends[0]) % 3 if len(quarter_ends) else 0
    table.index = pd.period_range(_ANY_JANUARY + months_into_quarter, periods=len(table))

    quarterly = None
    if len(quarter_ends):
        quarterly = table.loc[table.index.month % 3 == 0, system.is_quarterly]
        quarterly.index = quarterly.index.asfreq("Q")
    return DynamicFactorMQ(
        table.loc[:, ~system.is_quarterly],
        endog_quarterly=quarterly,
        factor_multiplicities=system.factors,
        factor_orders=system.lags,
        idiosyncratic_ar1=persistent,
        standardize=False,
    )


def _is_stationary(model: Any, estimates: Array) -> bool:
    model.update(estimates)
    return bool(np.abs(np.linalg.eigvals(model["transition"])).max() < 1)


def _as_parameters(model: Any, estimates: Array, system: FactorSystem, persistent: bool) -> FactorParameters:
    """The library's estimates, which end with each series' ρ, if it has one, and then each series' variance."""
    model.update(estimates)
    factors = system.factors
    series = len(system.is_quarterly)
    library_order = np.argsort(system.is_quarterly, kind="stable")
    our_order = np.argsort(library_order)
    persistence = estimates[-2 * series : -series] if persistent else np.zeros(series)
    return FactorParameters(
        loadings=model["design"][our_order, :factors],
        persistence=persistence[our_order],
        noise=estimates[-series:][our_order],
        transition=model["transition"][:factors, : factors * system.lags].copy(),
        shocks=model["state_cov"][:factors, :factors].copy(),
        first_variance=_DIFFUSE_VARIANCE,
    )


def estimate(system: FactorSystem, *, persistent: bool, iterations: int, tolerance: float) -> FactorParameters:
    """The parameters after this many steps, or once the log likelihood changes by less than the share `tolerance`."""
    with quietly():
        model = _library_model(system, persistent)
        start = model.start_params
        if not _is_stationary(model, start):  # EM's first step would otherwise assume a stationary state
            model.ssm.initialize_approximate_diffuse(_DIFFUSE_VARIANCE)
        estimates = model.fit(start, maxiter=iterations, tolerance=tolerance, return_params=True)
    return _as_parameters(model, np.asarray(estimates), system, persistent)
