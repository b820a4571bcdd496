"""The estimate and the filter of a seasonal ARIMA by statsmodels, which is the ARIMA's other engine."""

from typing import Any

import numpy as np

from macroml.arrays import Array
from macroml.models.arima.likelihood import Filtered, Fit, Orders
from macroml.models.base.paths import quietly


def _library_model(z: Array, orders: Orders) -> Any:
    from statsmodels.tsa.arima.model import ARIMA

    seasonal = (orders.seasonal_p, orders.seasonal_d, orders.seasonal_q)
    cycle = orders.cycle if any(seasonal) else 0
    return ARIMA(z, order=(orders.p, orders.d, orders.q), seasonal_order=(*seasonal, cycle))


def estimate(z: Array, orders: Orders, start: Array | None) -> Fit:
    """The maximum likelihood estimate, found from the parameters `start` if there are any."""
    with quietly():
        result = _library_model(z, orders).fit(start, cov_type="none", low_memory=True)
        broke_down = result.llf == 0  # the library's log likelihood when its filter fails
        aicc = np.inf if broke_down else np.nan_to_num(result.aicc, nan=np.inf)
    return Fit(result.params, aicc)


def filtered(z: Array, orders: Orders, parameters: Array, steps: int) -> Filtered:
    """The forecast of this many steps after the end of `z`."""
    with quietly():
        result = _library_model(z, orders).filter(parameters, cov_type="none")
    system = result.filter_results
    selection = system.selection[:, :, 0]
    return Filtered(
        mean=result.forecast(steps),
        design=system.design[0, :, 0],
        transition=system.transition[:, :, 0],
        shock_covariance=selection @ system.state_cov[:, :, 0] @ selection.T,
        state_covariance=system.predicted_state_cov[:, :, -1],
    )
