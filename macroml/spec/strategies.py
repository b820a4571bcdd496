"""The ways to reach a horizon. The store keeps a strategy as its position here."""

DIRECT, PATH_AVERAGE, PATH_SMOOTHED = STRATEGIES = ("direct", "path_average", "path_smoothed")
