"""Forecasts beyond the last observation, with their bands and implied levels, and why each is what it is."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Unpack

import pandas as pd

from macroml.api.each import Jobs
from macroml.api.keywords import LiveKeywords, RunKeywords, spelt_out
from macroml.errors import InputError, match
from macroml.live.caption import Caption
from macroml.live.outlook.bands import LEVELS, band_levels
from macroml.live.outlook.calendar import CALENDARS
from macroml.live.outlook.table import Outlook, leaders
from macroml.notices import notice
from macroml.spec import SpecSource
from macroml.spec.filters import listed
from macroml.store.notes import summed_up

if TYPE_CHECKING:
    from macroml.live.job import Job
    from macroml.live.scenarios.overlaying import Overlaying


def _table_of(
    outlook: Outlook, job: "Job", overlaying: "Overlaying", *, best: bool, calendar: str | None
) -> pd.DataFrame:
    """The rows that are asked for, after the outlook's notices. It also writes the fan chart and the workbook."""
    from macroml.live.summary import remarks_of
    from macroml.report.fan_chart import write_fan_chart
    from macroml.report.outlook_workbook import write_workbook

    if calendar:
        table = outlook.by_calendar(calendar)
    elif job.headline_only:
        table = outlook.headline
    elif best:
        table = leaders(outlook.contenders).reset_index(drop=True)
    else:
        table = outlook.contenders
    notes = list(outlook.notes())
    for note in notes:
        notice(note)
    fans = outlook.headline_fans if job.headline_only else outlook.fans
    caption = Caption.of_fans("forecast", fans).retitled(job.titled)
    if fans:
        caption = replace(caption, chart=str(write_fan_chart(list(caption.fans.values()), job.folder)))
        workbook = write_workbook(outlook, job, remarks_of(job, overlaying, notes))
        notice(f"the fan chart is {caption.chart}" + (f", and the workbook is {workbook}" if workbook else ""))
    return caption.put_on(table)


def _charted(breakdown: pd.DataFrame | None, job: "Job") -> pd.DataFrame | None:
    """The table of the targets' parts, if they have any, with the path of its chart, which is drawn here."""
    from macroml.report.breakdown import write_breakdown_chart

    if breakdown is None:
        return None
    chart = str(write_breakdown_chart(breakdown, job.folder))
    notice(f"the chart of the parts is {chart}")
    return replace(Caption.on(breakdown), chart=chart).put_on(breakdown)


@spelt_out
def forecast(
    spec: SpecSource,
    *,
    headline: bool = False,
    calendar: str | None = None,
    best: bool = False,
    parts: bool = False,
    intervals: int | Sequence[int] = LEVELS,
    backtest: bool = True,
    keep_backtest: bool = False,
    **keywords: Unpack[LiveKeywords],
) -> pd.DataFrame:
    """Forecast from all that is published, under the columns of `macroml forecast --format csv`.

    The backtest is completed first, since its errors give the bands, whose `intervals` are in percent. `headline` gives
    only the forecast that is published, and `calendar` gives that by `year` or `quarter`. `best` keeps the backtest's
    winner of each race. `parts` gives what each of a target's parts contributes to the headline, past and forecast.
    The table's `attrs` have the `units` by target and the path of the `chart`.

    After a revision, `keep_backtest` keeps the stored backtest and computes only what it lacks.

    Examples:
        >>> ahead = macroml.forecast({"targets": ["unemp"], "models": ["AR", "FM"]}, data=panel, intervals=80)
    """
    from macroml.live.breakdown import BreakingDown
    from macroml.live.outlook.making import Forecasting, check_calendar
    from macroml.live.scenarios.overlaying import Overlaying
    from macroml.live.today import TodaysFit
    from macroml.runner.failures import failure_error

    levels = band_levels(listed(intervals))
    calendar = match("calendar", calendar, CALENDARS) if calendar else None
    if parts and (best or calendar):
        raise InputError("--parts is of the headline at each date", "Drop --best and --calendar.")
    headline = headline or parts or bool(calendar)
    if best and headline:
        raise InputError("--best picks a contender for each horizon, and the headline is one for all", "Drop --best.")
    jobs = Jobs.of(spec, keywords, live=True)

    def outlook_of(job: "Job") -> pd.DataFrame:
        job = replace(job, headline_only=headline, keep_backtest=keep_backtest)
        with summed_up(job.folder, verbose=jobs.verbose):
            if calendar:
                check_calendar(job.study, job.asked, calendar)
            overlaying = Overlaying.of(job)
            breaking_down = BreakingDown.of(job)
            if parts and not breaking_down.enquiries:
                raise InputError("--parts is for a target that has `parts`", "Give it some, or drop the option.")
            forecasting = Forecasting.of(job, backtest=backtest)
            today = TodaysFit.of(job, [*forecasting.enquiries, *overlaying.enquiries, *breaking_down.enquiries])
            outlook, failures = forecasting.outlook(today, overlaying.overlay(today), levels)
            table = _table_of(outlook, job, overlaying, best=best, calendar=calendar) if outlook else None
            breakdown = _charted(breaking_down.table(today, outlook.fans), job) if outlook else None
            if parts:
                table = breakdown
            if failures:
                raise failure_error(job.study, failures, job.folder, table)
            if table is None or table.empty:
                who = "the headline has no" if headline else "no contender has a"
                raise InputError(f"{who} forecast from the last observation", "Add a model, or update the files.")
        return table

    return jobs.tables(outlook_of)


@spelt_out
def explain(
    spec: SpecSource,
    *,
    by: str = "series",
    origin: str | None = None,
    headline: bool = False,
    **keywords: Unpack[RunKeywords],
) -> pd.DataFrame:
    """Split each forecast into a `base` and a contribution from each series, group or block, and draw the waterfalls.

    They sum to what `forecast` gives, or with `origin` to what the backtest stores. `headline` explains only
    the forecast that is published. The table's `attrs` have the `units` and the `origins` by target.

    Examples:
        >>> parts = macroml.explain({"targets": ["unemp"], "models": ["FM"]}, data=panel, origin="2008Q3")
    """
    from macroml.live.explanation import Explaining
    from macroml.live.importance import PARTS
    from macroml.live.scenarios.overlaying import Overlaying
    from macroml.live.today import TodaysFit
    from macroml.report.reasons import write_waterfalls

    by = match("part", by, PARTS)
    date = str(origin) if origin else None
    jobs = Jobs.of(spec, keywords, live=True)

    def parts_of(job: "Job") -> pd.DataFrame:
        with summed_up(job.folder, verbose=jobs.verbose):
            explaining = Explaining.of(replace(job, headline_only=headline), by=by, origin=date)
            overlaying = Overlaying.of(job) if explaining.is_live else None
            today = TodaysFit.of(job, [*explaining.enquiries, *(overlaying.enquiries if overlaying else ())])
            table = explaining.table(today, overlaying.overlay(today) if overlaying else None)
            table = Caption.on(table).retitled(job.titled).put_on(table)
            notice(write_waterfalls(table, job.folder))
        return table

    return jobs.tables(parts_of)
