"""The estimate of exponential smoothing by statsmodels, which is that model's other engine."""

from typing import Any

import numpy as np

from macroml.arrays import Array
from macroml.models.base.paths import quietly
from macroml.models.ets.likelihood import Fit, Form, State, Weights


def estimate(z: Array, form: Form, per_year: int) -> Fit:
    """The maximum likelihood estimate of one form."""
    from statsmodels.tsa.exponential_smoothing.ets import ETSModel

    settings: dict[str, Any] = {}
    if form.trend != "none":
        settings |= {"trend": "add", "damped_trend": form.trend == "damped"}
    if form.seasonal:
        settings |= {"seasonal": "add", "seasonal_periods": per_year}
    with quietly():
        fit = ETSModel(z, **settings).fit(disp=False)

    # The library's result lacks the attributes of a part that the form does not have.
    state = State(
        level=fit.level[-1],
        slope=getattr(fit, "slope", [0.0])[-1],
        seasons=fit.season[-per_year:] if form.seasonal else np.zeros(1),
    )
    weights = Weights(
        alpha=fit.smoothing_level,
        beta=getattr(fit, "smoothing_trend", 0.0),
        gamma=getattr(fit, "smoothing_seasonal", 0.0),
        damping=getattr(fit, "damping_trend", 1.0),
    )
    return Fit(state, weights, fit.mse, fit.aicc)
