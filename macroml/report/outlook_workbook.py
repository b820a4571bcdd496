"""outlook.xlsx: the headline of every target, for colleagues who work in a spreadsheet."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from macroml.errors import InputError, MacromlError
from macroml.files import write_atomically
from macroml.live.job import Job
from macroml.live.outlook.bands import band_columns, probability_column
from macroml.live.outlook.fan import Fan
from macroml.live.outlook.table import Outlook
from macroml.live.summary import Remarks, Summary, judgement_table, summaries_of
from macroml.notices import notice
from macroml.report.outlook import level_rounding_of, rounding_of, rows_by_horizon
from macroml.report.plain import Decimals, calendar_rounding, calendar_units, plain_units
from macroml.report.workbook import Cell, Sheet, Value, format_like, workbook
from macroml.store.ownership import WORKBOOK, claimed
from macroml.store.rounds import ROUNDS, Round, rounds_in

_PERCENT = "0%"
_PAST_IN_VIEW = 6  # rows, as a sheet opens


class _Column(NamedTuple):
    heading: str
    figures: pd.Series  # by date
    number_format: str
    first_forecast: pd.Period


def _format_of(fan: Fan, *, in_levels: bool = False) -> str:
    if in_levels:
        return format_like(level_rounding_of(fan)(np.nanmax(fan.columns["level"])))
    return _PERCENT if fan.event else format_like(rounding_of(fan)(fan.columns["forecast"][0]))


def _dates_down(name: str, heading: str, columns: Sequence[_Column]) -> Sheet:
    """Every date from the first figure to the last, with the forecasts shaded."""
    if not columns:
        return Sheet(name, [], [])
    known = pd.concat([column.figures.dropna() for column in columns]).index
    dates = pd.period_range(known.min(), known.max())
    rows: list[list[Cell]] = [[date] for date in dates]
    for column in columns:
        for row, (date, number) in zip(rows, column.figures.reindex(dates).items(), strict=True):
            row.append(Value(number, column.number_format, shaded=date >= column.first_forecast))
    past_rows = (dates < min(column.first_forecast for column in columns)).sum()
    return Sheet(name, [heading, *(column.heading for column in columns)], rows, max(past_rows - _PAST_IN_VIEW, 0))


def _forecasts(summaries: Iterable[Summary]) -> Sheet:
    columns = []
    for summary in summaries:
        fan = summary.fan
        columns.append(_Column(f"{fan.title}\n{plain_units(fan)}", summary.path, _format_of(fan), fan.dates[0]))
    return _dates_down("Forecast", "Date", columns)


def _levels(summaries: Iterable[Summary]) -> Sheet:
    """For the targets that imply a level and are not shown as that."""
    columns = []
    for summary in summaries:
        fan = summary.fan
        implied = fan.columns["level"]
        if np.isfinite(implied).any() and not np.allclose(implied, fan.columns["forecast"]):
            columns.append(_Column(fan.title, summary.levels, _format_of(fan, in_levels=True), fan.dates[0]))
    return _dates_down("Levels", "Date", columns)


def _bands(fans: Sequence[Fan]) -> Sheet:
    levels = fans[0].levels
    thresholds = sorted({threshold for fan in fans for threshold in fan.thresholds})
    header = ["Target", "Date", "Forecast"]
    header += [f"{level}% band, {side}" for level in levels for side in ("from", "to")]
    header += [f"Chance above {threshold:g}" for threshold in thresholds]
    rows: list[list[Cell]] = []
    for fan in fans:
        if not fan.banded:
            continue
        number_format = _format_of(fan)
        for row in rows_by_horizon(fan).values():
            figures = [Value(row[name], number_format) for name in ("forecast", *band_columns(levels))]
            chances = [Value(row.get(probability_column(threshold), np.nan), _PERCENT) for threshold in thresholds]
            rows.append([fan.title, row["date"], *figures, *chances])
    return Sheet("Bands", header, rows)


def _by_calendar(summaries: Iterable[Summary], kind: str) -> Sheet:
    columns = []
    for summary in summaries:
        if kind not in summary.calendars:
            continue
        fan = summary.fan
        is_growth, figures = summary.calendars[kind]
        number_format = format_like(calendar_rounding(fan, summary.calendars[kind])(figures["mean"].iloc[-1]))
        first_forecast = (fan.past_dates[-1] + 1).asfreq(figures.index.freq)
        band = f"{fan.levels[-1]}% band"
        headings = {"mean": calendar_units(is_growth=is_growth), "lower": f"{band}, from", "upper": f"{band}, to"}
        if kind == "year" and fan.freq != "Y":
            headings["end"] = "at the year's end"
        for name, heading in headings.items():
            columns.append(_Column(f"{fan.title}\n{heading}", figures[name], number_format, first_forecast))
    return _dates_down(f"{kind.title()}s", kind.title(), columns)


def _changes(summaries: Iterable[Summary], last: Round | None) -> Sheet:
    rows: list[list[Cell]] = []
    for summary in summaries:
        if summary.since is None:
            continue
        fan = summary.fan
        in_levels, figures = summary.since
        units = "level" if in_levels else plain_units(fan)
        number_format = _PERCENT if fan.event else format_like(Decimals.of(fan, in_levels=in_levels).finer(0))
        for date, before, now in figures.itertuples():
            today = Value(now, number_format, shaded=date.ordinal > fan.origin)
            said = Value(before, number_format, shaded=True)
            rows.append([fan.title, date, said, today, Value(now - before, number_format), units])
    header = ["Target", "Date", f"In {last.in_words}" if last else "", "Now", "Change", "Units"]
    return Sheet("Change", header, rows)


def _judgement(table: pd.DataFrame, fans: Mapping[str, Fan]) -> Sheet:
    formats = {name: _format_of(fan) for name, fan in fans.items()}
    rows: list[list[Cell]] = []
    for row in table[table["target"].isin(fans)].itertuples():
        figures = [Value(number, formats[row.target]) for number in (row.models, row.headline)]
        rows.append([fans[row.target].title, row.date, Value(row.plus), Value(row.value), *figures, row.reason])
    header = ["Target", "Date", "Added", "Set to", "Without judgement", "With judgement", "Reason"]
    return Sheet("Judgement", header, rows)


def _about(outlook: Outlook, fans: Mapping[str, Fan], remarks: Remarks) -> Sheet:
    rows: list[list[Cell]] = [["Shading", "Shaded figures are forecasts, and the others are data."]]
    rows.append(["Dates", "A month, a quarter or a year is stored as its first day."])
    for subject, notes in (("Warning", remarks.warnings), ("The data", remarks.on_inputs)):
        rows += [[subject, f"{note[0].upper()}{note[1:]}."] for note in notes]
    for name, fan in fans.items():
        sentences = [f"{fan.contender}, on {outlook.observed[name].day}.", fan.warning]
        if assumption := outlook.overlay.assumptions.get(name):
            sentences.append(f"It assumes {assumption}.")
        rows.append([fan.title, " ".join(filter(None, sentences))])
    return Sheet("About", ["Subject", "Note"], rows)


def outlook_workbook(outlook: Outlook, summaries: Mapping[str, Summary], last: Round | None, remarks: Remarks) -> bytes:
    """A sheet that does not apply is left out."""
    fans = {name: summary.fan for name, summary in summaries.items()}
    each = summaries.values()
    sheets = [_forecasts(each), _bands(list(fans.values())), _by_calendar(each, "quarter"), _by_calendar(each, "year")]
    sheets += [_changes(each, last), _judgement(judgement_table(outlook), fans), _levels(each)]
    return workbook([*sheets, _about(outlook, fans, remarks)])


def replace_workbook(content: bytes, folder: Path) -> Path | None:
    """Write a results folder's workbook. One that is open in Excel, or is the user's own, stays, and stops nothing."""
    try:
        with claimed(folder, [WORKBOOK]):
            write_atomically(folder / WORKBOOK, content)
    except MacromlError as error:
        notice(f"{WORKBOOK} was left as it is: {error}")
        return None
    return folder / WORKBOOK


def _last_round(folder: Path) -> Round | None:
    """A damaged round is no reason not to forecast."""
    try:
        for last in rounds_in(folder / ROUNDS)[-1:]:
            last.check()
            return last
    except InputError as error:
        notice(f"{WORKBOOK} lacks the change since the last round: {error}")
    return None


def write_workbook(outlook: Outlook, job: Job, remarks: Remarks) -> Path | None:
    """The workbook of `forecast`. It is of the headline, so there is none where other contenders were asked for."""
    if job.picks_contenders or not outlook.headline_fans:
        return None
    last = _last_round(job.folder)
    return replace_workbook(outlook_workbook(outlook, summaries_of(outlook, job, last), last, remarks), job.folder)
