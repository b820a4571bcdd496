"""The ways to reach a horizon."""

DIRECT = "direct"  # fit the horizon's own response
PATH_AVERAGE = "path_average"  # fit each step up to the horizon, and aggregate the forecasts
PATH_SMOOTHED = "path_smoothed"  # reuse those fits, with more weight on the nearer steps; for means only

STRATEGIES = (DIRECT, PATH_AVERAGE, PATH_SMOOTHED)  # the store keeps a strategy as its position here
