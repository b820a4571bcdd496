"""The two ways to reach a horizon."""

DIRECT, PATH_AVERAGE = STRATEGIES = ("direct", "path_average")
