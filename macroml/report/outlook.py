"""Live forecasts in tables and sentences: each target's headline and its record, and if asked the other contenders."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd

from macroml.data.as_of import with_as_of
from macroml.data.quantiles import TAUS
from macroml.errors import listing
from macroml.evaluation.accuracy import TIE
from macroml.evaluation.races import Entrant
from macroml.evaluation.variance import FEWEST_TO_JUDGE
from macroml.live.caption import fans_in
from macroml.live.outlook.bands import probability_column
from macroml.live.outlook.fan import Fan
from macroml.report.panels import distinct
from macroml.report.tables import Entry, Number, Table, decimals, rounding, significant
from macroml.store.run import ENTRANT

_BANDS_NOTE = "`covered` is how often such bands, as known at the time, held the outcome in the backtest."
_BEST_NOTE = "The best is the contender with the least RMSE in the backtest at that horizon."
_CALENDAR_NOTE = (
    "The mean and the end are of the level, and their growth is on a year earlier. `known` is the share of the period "
    "that is already observed."
)
_OVERVIEW_NOTE = (
    "The last column is the backtest's RMSE over the benchmark's, on average over the horizons: below 1 beats it. "
    "--target NAME shows a whole path, and --headline all of them."
)
_MOST_PATHS = 4  # with more targets, each gets a row and not a table
_REACH_DIGITS = 2  # of a band's usual reach, which set the decimals of a forecast
_LARGEST_RATE = 100
_RMSE_DIGITS = 2
_PROBABILITY_DIGITS = 4  # of a certainty, which gives three decimals
_FEWEST_SEPARATE_OUTCOMES = 3  # whose horizons do not overlap, for a comparison to be more than chance
_BANDED_HORIZONS = 3  # with more, the other contenders' bands are only in the CSV
_MEASURE_NAMES = {
    "mean": "mean",
    "growth": "growth of the mean, %",
    "end": "end",
    "end_growth": "growth at the end, %",
}
_EVENT_WORDS = {  # by aggregate, what comes before the figures and before each date
    "point": ("a probability of", "that it happens in"),
    "any": ("a probability of", "that it happens by"),
    "mean": ("that it happens in", "of the periods up to"),
}

Row = Mapping[str, Any]
Rounding = Callable[[float], str]
Dating = Callable[[pd.Period], str]
Detail = Literal["short", "headline", "best", "all"]  # how much `macroml forecast` prints


def rounding_by_band(values: pd.Series, upper_ends: pd.Series) -> Rounding:
    """No more decimals than the usual width of the bands warrants. Without a band, they suit the values."""
    reaches = (upper_ends - values).dropna()
    if not reaches.any():
        return rounding(values)
    reach = reaches.median()
    if values.abs().max() < _LARGEST_RATE:
        reach = min(reach, 1)  # so that a rate keeps one decimal, however uncertain it is
    return rounding(pd.Series([reach]), _REACH_DIGITS)


def _chance(value: float) -> str:
    """No model can rule an event out, or in."""
    return {"0%": "under 1%", "100%": "over 99%"}.get(_share(value).text, _share(value).text)


def rounding_of(fan: Fan) -> Rounding:
    """The decimals in which the forecast is stated."""
    if fan.event:
        return _chance
    rows = pd.DataFrame(fan.columns)
    return rounding_by_band(rows["forecast"], rows[f"upper_{fan.levels[-1]}"])


def level_rounding_of(fan: Fan) -> Rounding:
    """The same for the level that it implies."""
    rows = pd.DataFrame(fan.columns)
    return rounding_by_band(rows["level"], rows[f"level_upper_{fan.levels[-1]}"])


def fine_rounding_of(fan: Fan) -> Rounding:
    """The decimals in which it is told from another forecast, such as a rival's or a scenario's."""
    if fan.event:
        return rounding(pd.Series([1.0]), _PROBABILITY_DIGITS)
    rows = pd.DataFrame(fan.columns)
    reaches = rows[f"upper_{fan.levels[-1]}"] - rows["forecast"]
    return rounding(reaches.fillna(rows["forecast"]))


def rows_by_horizon(fan: Fan) -> dict[int, Row]:
    rows = pd.DataFrame(fan.columns).assign(date=fan.dates).to_dict("records")
    return {row["horizon"]: row for row in rows}


def band_entry(row: Row, level: int, written: Rounding) -> Number:
    ends = [written(row[f"{side}_{level}"]) for side in ("lower", "upper")]
    return Number(" to ".join(end for end in ends if end))


def _share(value: float) -> Number:
    return Number("" if np.isnan(value) else f"{value:.0%}")


def probability_entry(value: float) -> Number:
    """Beyond the outermost quantiles, only the side is known."""
    if value < TAUS[0]:
        return Number(f"under {TAUS[0]:.0%}")
    if value > TAUS[-1]:
        return Number(f"over {TAUS[-1]:.0%}")
    return _share(value)


# Sentences


def _event_in_words(fan: Fan, stated: list[Row], dated: Dating) -> str:
    opening, when = _EVENT_WORDS[fan.event]
    figures = " and ".join(f"{_chance(row['forecast'])} {when} {dated(row['date'])}" for row in stated)
    happened = "It happened" if fan.history[-1] else "It did not happen"
    return f"{opening} {figures}. {happened} in {dated(fan.past_dates[-1])}, the last date on record."


def forecast_in_words(fan: Fan, horizon: int, written: Rounding, dated: Dating = str) -> str:
    """The forecast for the first date and for one more, with the band of that one. It begins with the figure."""
    rows = rows_by_horizon(fan)
    first = rows[min(rows)]
    focus = rows.get(horizon, first)
    stated = [first] if first is focus else [first, focus]
    if fan.event:
        return _event_in_words(fan, stated, dated)
    words = " and ".join(f"{written(row['forecast'])} in {dated(row['date'])}" for row in stated)
    level = fan.levels[-1]
    if np.isfinite(focus[f"upper_{level}"]):
        which = "" if first is focus else " for the latter"
        words += f", with a {level}% band{which} of {band_entry(focus, level, written).text}"
    last_figure = fan.history[-1]  # zero for a change from the origin, and unknown for a change from a gap
    if np.isfinite(last_figure) and last_figure != 0:
        words += f". The last figure was {written(last_figure)}, in {dated(fan.past_dates[-1])}"
    return f"{words}."


def _mean_ratio(fan: Fan) -> float:
    """Its score over the benchmark's, as a geometric mean over the horizons. It is NaN without a backtest."""
    ratios = fan.scored(np.array(fan.scores.get("relative_rmse", [])))
    return float(np.prod(ratios ** (1 / len(ratios)))) if len(ratios) else np.nan


def has_lost(fan: Fan) -> bool:
    """Whether the backtest's sentence says that the benchmark did better."""
    return round(_mean_ratio(fan), 2) > 1


def _against_benchmark(fan: Fan, scores: pd.DataFrame) -> str:
    """How a forecast that differs from the benchmark's did against it."""
    ratio = _mean_ratio(fan)
    if np.isnan(ratio):
        return f"it lost to the benchmark, {fan.benchmark}, which made no error"
    gap = f"{abs(ratio - 1):.0%}"
    if gap == "0%":
        words = f"it was level with the benchmark, {fan.benchmark}: its {fan.score} was about the same"
    elif ratio < 1:
        words = f"it beat the benchmark, {fan.benchmark}: its {fan.score} was {gap} lower"
    else:
        words = f"it lost to the benchmark, {fan.benchmark}: its {fan.score} was {gap} higher"
    if len(scores) > 1:
        wins = (scores["relative_rmse"] < 1 - TIE).sum()
        words += f" on average, and it won at {wins or 'none'} of {len(scores)} horizons"
    is_short = scores["n"] < np.maximum(FEWEST_TO_JUDGE, _FEWEST_SEPARATE_OUTCOMES * scores["horizon"])
    if is_short.any():
        words += "; on so short a record, that may be chance"
    return words


def backtest_sentence(fan: Fan) -> str:
    """How the forecast did against the benchmark, whether it won or lost."""
    scores = pd.DataFrame(fan.scores)
    if scores.empty:
        return "It has no scored backtest, so nothing shows yet how well it forecasts."
    backtest = f"the backtest of {scores['first'].min()} to {scores['last'].max()}"
    is_benchmark = ((scores["relative_rmse"] - 1).abs() <= TIE).all()
    if not is_benchmark:
        return f"In {backtest} {_against_benchmark(fan, scores)}."
    ends = scores.iloc[[0, -1]].drop_duplicates("horizon")
    sizes = [significant(fan.scored(rmse), _RMSE_DIGITS) for rmse in ends["rmse"]]
    errors = " and ".join(f"{size} at horizon {horizon}" for size, horizon in zip(sizes, ends["horizon"], strict=True))
    return f"It is the same as the benchmark, {fan.benchmark}, whose {fan.score} in {backtest} was {errors}."


def _summary(fan: Fan) -> str:
    forecast = forecast_in_words(fan, int(max(fan.columns["horizon"])), rounding_of(fan))
    return " ".join(filter(None, [f"The forecast is {forecast}", backtest_sentence(fan), fan.warning]))


# Tables


def _path_table(
    title: str, rows: pd.DataFrame, fan: Fan, *, with_coverage: bool, names: list[str] | None = None
) -> Table:
    """A row for each date. `names` gives each row's contender, where that is not the same for all."""
    written = rounding_of(fan)
    records = rows.to_dict("records")
    columns: list[tuple[str, list[Entry]]] = [
        ("date", [str(row["date"]) for row in records]),
        ("h", [Number(str(row["horizon"])) for row in records]),
    ]
    if names:
        columns.append(("best", list(names)))
    label_count = len(columns)
    columns.append(("forecast", [Number(written(row["forecast"])) for row in records]))
    for level in fan.banded:
        columns.append((f"{level}% band", [band_entry(row, level, written) for row in records]))
        if with_coverage:
            columns.append(("covered", [_share(row[f"coverage_{level}"]) for row in records]))
    if rows["level"].notna().any() and not np.allclose(rows["level"], rows["forecast"]):
        level_written = rounding_by_band(rows["level"], rows[f"level_upper_{fan.levels[-1]}"])
        columns.append(("level", [Number(level_written(row["level"])) for row in records]))
    for threshold in fan.thresholds:
        name = probability_column(threshold)
        columns.append((f"above {threshold:g}", [probability_entry(row[name]) for row in records]))
    header = [heading for heading, _ in columns]
    body = [list(row) for row in zip(*(entries for _, entries in columns), strict=True)]
    return Table(title, header, body, label_count)


def _leading_table(fan: Fan, *, with_coverage: bool) -> Table:
    rows = pd.DataFrame(fan.columns).assign(date=fan.dates)
    title = f"{fan.title} {fan.basis}: {fan.units}. {fan.contender}"
    return _path_table(title, rows, fan, with_coverage=with_coverage)


def _best_table(rows: pd.DataFrame, fan: Fan) -> Table:
    names = [str(Entrant(*entrant)) for entrant in rows[ENTRANT].itertuples(index=False)]
    return _path_table(f"{fan.title}: the backtest's best at each horizon", rows, fan, with_coverage=True, names=names)


def contenders_table(rows: pd.DataFrame, fan: Fan) -> Table:
    written = fine_rounding_of(fan)
    level = fan.levels[-1]
    dates = sorted(set(rows["date"]))
    with_bands = len(dates) <= _BANDED_HORIZONS and not fan.event
    header = ["contender"]
    for date in dates:
        header += [str(date), f"{level}% band"] if with_bands else [str(date)]
    body = []
    for entrant, own in rows.groupby(ENTRANT, sort=False):
        by_date = {row["date"]: row for row in own.to_dict("records")}
        line: list[Entry] = [str(Entrant(*entrant))]
        for date in dates:
            row = by_date.get(date)
            line.append(Number(written(row["forecast"]), best=row["best"]) if row else Number(""))
            if with_bands:
                line.append(band_entry(row, level, written) if row else Number(""))
        body.append(line)
    return Table(f"{fan.title}: every contender, with the backtest's best marked", header, body, 1)


def calendar_table(rows: pd.DataFrame, fan: Fan) -> Table:
    body: list[list[Entry]] = []
    for measure in fan.calendar_measures:
        own = rows[rows["measure"] == measure]
        written = rounding_by_band(own["forecast"], own[f"upper_{fan.levels[-1]}"])
        for row in own.to_dict("records"):
            bands = [band_entry(row, level, written) for level in fan.levels]
            figures = [Number(written(row["forecast"])), *bands, _share(row["known"])]
            body.append([_MEASURE_NAMES[measure], str(row["period"]), *figures])
    header = ["measure", "period", "forecast", *(f"{level}% band" for level in fan.levels), "known"]
    return Table(f"{fan.title} {fan.basis}. {fan.contender}", header, body, 2)


def _overview_table(fans: Mapping[str, Fan]) -> Table:
    """A row for each of these targets, which share their dates, units and contender."""
    any_fan = next(iter(fans.values()))
    level = any_fan.levels[-1]
    horizons = list(rows_by_horizon(any_fan))
    shown = sorted({horizons[0], horizons[(len(horizons) - 1) // 2], horizons[-1]})
    body: list[list[Entry]] = []
    for name, fan in fans.items():
        written = rounding_of(fan)
        rows = rows_by_horizon(fan)
        last = f"{fan.history[-1]:g}" if fan.event else written(fan.history[-1])
        figures = [last, *(written(rows[horizon]["forecast"]) for horizon in shown)]
        band = band_entry(rows[shown[-1]], level, written)
        body.append([name, *map(Number, figures), band, Number(decimals(_mean_ratio(fan)))])
    dates = [str(rows_by_horizon(any_fan)[horizon]["date"]) for horizon in shown]
    header = ["target", "last figure", *dates, f"its {level}% band", f"{any_fan.score} over {any_fan.benchmark}'s"]
    return Table(f"Forecasts {any_fan.basis}: {any_fan.units}. {any_fan.contender}", header, body, 1)


def _overview(fans: Mapping[str, Fan]) -> Iterator[Table | str]:
    alike: dict[tuple, dict[str, Fan]] = {}
    for name, fan in fans.items():
        kind = (fan.basis, fan.units, fan.contender, *fan.dates)
        alike.setdefault(kind, {})[name] = fan
    yield from map(_overview_table, alike.values())
    if too_narrow := [name for name, fan in fans.items() if fan.warning]:
        yield f"In the backtest, some bands of {listing(too_narrow)} were too narrow."
    yield _OVERVIEW_NOTE


# What `macroml forecast` prints


def _rows_of_target(table: pd.DataFrame, name: str) -> pd.DataFrame:
    rows = table[table["target"] == name]
    rows.attrs = {}  # which pandas would copy at every step
    return rows


def _by_calendar(table: pd.DataFrame, fans: Mapping[str, Fan]) -> Iterator[Table | str]:
    for name, fan in fans.items():
        yield calendar_table(_rows_of_target(table, name), fan)
        yield " ".join(filter(None, [backtest_sentence(fan), fan.warning]))
    yield _CALENDAR_NOTE


def _with_rivals(table: pd.DataFrame, fans: Mapping[str, Fan], detail: Detail) -> Iterator[Table | str]:
    for name, fan in fans.items():
        yield _leading_table(fan, with_coverage=True)
        yield _summary(fan)
        rows = with_as_of(_rows_of_target(table, name))
        if detail == "best":
            yield _best_table(rows, fan)
        elif len(rows) > len(fan.dates):
            yield contenders_table(distinct(rows), fan)
    yield f"{_BANDS_NOTE} {_BEST_NOTE}" if any(fan.banded for fan in fans.values()) else _BEST_NOTE


def printed_outlook(table: pd.DataFrame, detail: Detail) -> Sequence[Table | str]:
    """The tables and paragraphs that are printed of the table that `macroml.forecast` gave."""
    fans = fans_in(table)
    if "measure" in table:
        return list(_by_calendar(table, fans))
    if detail in ("best", "all"):
        return list(_with_rivals(table, fans, detail))

    parts: list[Table | str] = []
    if detail == "short" and len(fans) > _MOST_PATHS:
        parts += _overview(fans)
    else:
        for fan in fans.values():
            parts += [_leading_table(fan, with_coverage=False), _summary(fan)]
    return parts
