"""The monthly round: what if, what has changed, and publishing it."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

import pandas as pd

from macroml.api.each import Jobs
from macroml.api.keywords import LiveKeywords, PublishKeywords, spelt_out
from macroml.errors import match
from macroml.live.caption import Caption
from macroml.live.outlook.bands import LEVELS, band_levels
from macroml.notices import notice
from macroml.spec import SpecSource
from macroml.spec.filters import Names, listed
from macroml.store.notes import summed_up

if TYPE_CHECKING:
    from macroml.live.job import Job
    from macroml.store.rounds import Round

_NEWS_PARTS = ("series", "group")


@spelt_out
def scenario(
    spec: SpecSource,
    names: Names = (),
    *,
    intervals: int | Sequence[int] = LEVELS,
    backtest: bool = True,
    keep_backtest: bool = False,
    **keywords: Unpack[LiveKeywords],
) -> pd.DataFrame:
    """Forecast under the spec's `scenarios`, or those of these `names`, and draw them beside the baseline.

    A BVAR or a DFM takes each scenario, and the headline moves by their mean effect. The headline's bands need the
    backtest, which is completed first. With a filter on models there is no headline, and no backtest is run.

    Examples:
        >>> spec = {"targets": ["unemp"], "models": ["BVAR"], "scenarios": {"slump": {"realgdp": {"times": 0.97}}}}
        >>> what_if = macroml.scenario(spec, data=panel)
    """
    from macroml.live.scenarios.effects import make_scenarios
    from macroml.report.scenarios import write_scenario_chart

    levels = band_levels(listed(intervals))
    jobs = Jobs.of(spec, keywords, live=True)

    def scenarios_of(job: "Job") -> pd.DataFrame:
        job = replace(job, keep_backtest=keep_backtest)
        with summed_up(job.folder, verbose=jobs.verbose):
            table = make_scenarios(job, listed(names), levels, backtest=backtest)
            caption = Caption.on(table).retitled(job.titled)
            chart = write_scenario_chart(caption.put_on(table), job.folder)
            notice(f"the chart is {chart}")
        return replace(caption, chart=str(chart)).put_on(table)

    return jobs.tables(scenarios_of)


@spelt_out
def news(
    spec: SpecSource,
    *,
    since: str | int | Path | pd.DataFrame | None = None,
    by: str = "series",
    headline: bool = False,
    keep_backtest: bool = False,
    **keywords: Unpack[LiveKeywords],
) -> pd.DataFrame:
    """Split the move of each forecast `since` earlier data into revisions, releases and the rest, and draw it.

    `since` is a round, a data file, a DataFrame or a vintage, and by default the last round. The parts sum to today's
    forecast, or for a mean or a change over the horizon to the level that it implies.

    Examples:
        >>> spec = {"targets": ["unemp"], "horizons": "1-4", "models": ["FM"]}
        >>> moves = macroml.news(spec, data=panel, since=panel[:-1])
    """
    from macroml.live.news.earlier import earlier_named
    from macroml.live.news.making import make_news
    from macroml.report.news import write_news_charts
    from macroml.store.rounds import ROUNDS

    by = match("part", by, _NEWS_PARTS)
    jobs = Jobs.of(spec, keywords, live=True)

    def news_of(job: "Job") -> pd.DataFrame:
        job = replace(job, headline_only=headline, keep_backtest=keep_backtest)
        old = jobs.each.filled(since, job.value) if jobs.each else since
        earlier = earlier_named(job.study, old, job.folder / ROUNDS)
        with summed_up(job.folder, verbose=jobs.verbose):
            table = make_news(job, earlier, by=by)
            table = Caption.on(table).retitled(job.titled).put_on(table)
            notice(f"the waterfall charts are {write_news_charts(table, job.folder)}")
        return table

    return jobs.tables(news_of)


def _already_published(last: "Round") -> Path:
    notice(f"this data and spec are already published as round {last.name}, so nothing was added")
    return last.folder


def _publish(job: "Job", levels: list[int]) -> Path:
    from macroml.files import write_atomically
    from macroml.live.rounds import fingerprint_of, is_repeat, make_content, record_of_round, refuse_older_data
    from macroml.live.scenarios.effects import Scenarios
    from macroml.live.scenarios.overlaying import Overlaying
    from macroml.report.outlook_page import write_outlook_page
    from macroml.report.outlook_workbook import outlook_workbook, replace_workbook
    from macroml.report.round_files import write_round_files
    from macroml.store.ownership import WORKBOOK
    from macroml.store.rounds import ROUNDS, appearing_whole, last_number, only_publisher, rounds_in, write_round
    from macroml.store.track_record import TrackRecord

    study = job.study
    spec = study.experiment.spec
    scenarios = Scenarios.of(job, ()) if set(spec.scenarios) - {spec.baseline} else None
    overlaying = Overlaying.of(job)
    fingerprint = fingerprint_of(study, scenarios, overlaying)
    rounds = job.folder / ROUNDS
    with only_publisher(rounds):
        earlier = rounds_in(rounds)
        for published in earlier:
            published.check()
        last = earlier[-1] if earlier else None
        repeated = last if last and is_repeat(last, fingerprint, levels) else None
        may_differ_unseen = not all(cell.forecaster.model.is_reusable for cell in study.cells)  # a user's own code
        if repeated and not may_differ_unseen:
            return _already_published(repeated)
        if earlier:
            refuse_older_data(study, earlier)

        content = make_content(job, scenarios, overlaying, last, levels)
        if repeated and content.says_the_same_as(repeated):
            return _already_published(repeated)
        highest_number = max(last_number(rounds), last.record.number if last else 0)
        record = record_of_round(study, content, highest_number + 1, fingerprint)
        folder = rounds / record.folder_name
        workbook = outlook_workbook(content.outlook, content.summaries, last, content.remarks)
        with appearing_whole(folder) as unfinished:
            published = write_round(unfinished, record, content.forecasts, study.releases.at_own_dates.latest)
            write_round_files(study, content, unfinished)
            write_outlook_page(content, published, TrackRecord(rounds, [*earlier, published]))
            write_atomically(unfinished / WORKBOOK, workbook)
    replace_workbook(workbook, job.folder)
    return folder


@spelt_out
def publish(
    spec: SpecSource,
    *,
    intervals: int | Sequence[int] = LEVELS,
    keep_backtest: bool = False,
    **keywords: Unpack[PublishKeywords],
) -> Path | dict[str, Path]:
    """Keep today's forecasts, data and spec in a new folder under `rounds`, with outlook.html and outlook.xlsx.

    It gives that folder, or with `each` the folders by value. If the last round has the same data and spec, it
    adds nothing and gives that round's folder.

    Examples:
        >>> folder = macroml.publish({"targets": ["unemp"], "horizons": "1-4", "models": ["AR", "FM"]}, data=panel)
    """

    levels = band_levels(listed(intervals))
    jobs = Jobs.of(spec, keywords, live=True)

    def round_of(job: "Job") -> Path:
        with summed_up(job.folder, verbose=jobs.verbose):
            return _publish(replace(job, keep_backtest=keep_backtest), levels)

    return jobs.carry_out(round_of, lambda _, folders: folders)
