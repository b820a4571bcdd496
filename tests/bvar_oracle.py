"""The marginal likelihood of `covbayesvar`, on the data of one of our systems."""

import numpy as np
from covbayesvar import large_bvar
from scipy.special import logit

LOW = {"lambda": 1e-4, "theta": 1e-4, "miu": 1e-4, "eta": np.array([1, 1, 1, 0.005])}
HIGH = {"lambda": 5, "theta": 50, "miu": 50, "eta": np.array([500, 500, 500, 0.995])}


def evaluate(system, levels, hyper):
    """The log density and the posterior mean of the coefficients."""
    lags, (rows, count), shaken = system.lags, system.y.shape, system.since_pandemic.max() >= 0
    x = np.hstack([np.ones((rows, 1)), *(levels[lags - lag : -lag] for lag in range(1, lags + 1))])
    values = {
        "lambda": hyper.tightness,
        "eta": np.array(hyper[3:]),
        "theta": hyper.single_unit_root,
        "miu": hyper.sum_of_coefficients,
    }
    names = [name for name in values if shaken or name != "eta"]
    par = np.hstack([logit((values[name] - LOW[name]) / (HIGH[name] - LOW[name])) for name in names])[:, None]
    data = levels[lags:], x, lags, rows, count, system.prior_mean, LOW, HIGH, system.psi[:, None], 1e7
    priors = np.flatnonzero(~system.is_walk), {"psi": 0, "alpha": 0}, 1, 1, levels[:lags].mean(axis=0)[None], 0, {}
    if shaken:
        found = large_bvar.logMLVAR_formin_covid(par, *data, *priors, int(np.argmax(system.since_pandemic == 0)) + 1)
    else:
        found = large_bvar.logMLVAR_formin(par, *data, *priors, 0, 0)
    return -float(np.ravel(found[0])[0]), found[1]
