"""The units of a target's forecasts, in words."""

from macroml.data.codes import DIFFERENCES, GROWTH_DIFF, LOG_CODES

_PERIOD_NAMES = {12: "month", 4: "quarter", 1: "year"}  # by the number of periods in a year
_PERCENT = 100  # the scale that turns a log change into a percent


def _aggregation(aggregate: str, longest_horizon: int) -> str:
    """The ending that says how several periods are put together, if they are."""
    if aggregate == "mean" and longest_horizon > 1:
        return ", mean over the horizon"
    if aggregate == "yoy":
        return ", sum over a year"
    return ""


def units_in_words(code: int, scale: float, aggregate: str, per_year: int, longest_horizon: int, percent: bool) -> str:
    """A phrase such as "% change on a year earlier" or "change a month, mean over the horizon".

    A log change is only near a percentage, so it is called one only if it is converted, which `percent` says.
    """
    is_relative = code in LOG_CODES or code == GROWTH_DIFF
    differences = DIFFERENCES[code]
    if code == GROWTH_DIFF:
        differences += 1  # a growth rate is itself a change
    times = "" if scale == 1 else f"{scale:g} × "
    aggregation = _aggregation(aggregate, longest_horizon)

    if differences == 0:
        level = "log" if is_relative else "units of the data"
        return f"{times}{level}{aggregation}"

    is_percentage = percent or code == GROWTH_DIFF
    if is_percentage and scale == _PERCENT:
        change = "% change"
    elif is_relative:
        change = f"{times}log change"
    else:
        change = f"{times}change"
    if percent and scale != _PERCENT:
        change = f"% change, compounded {scale / _PERCENT:g} times,"
    if differences == 1 and aggregate == "yoy":
        return f"{change} on a year earlier"
    if differences == 1 and aggregate == "change":
        return f"{change} from the origin"

    is_annualised = is_relative and per_year > 1 and scale == _PERCENT * per_year
    rate = f"{change} a {_PERIOD_NAMES[per_year]}"
    if is_annualised:
        rate = "% change, annual rate" if is_percentage else "100 × log change, annual rate"
    if differences == 1:
        return f"{rate}{aggregation}"
    return f"change in the {rate}{aggregation}"
