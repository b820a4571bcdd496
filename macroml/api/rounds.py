"""The monthly round: what if, what has changed, and publishing it."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from macroml.api.each import Run, Runs
from macroml.api.inputs import DataSource, listed
from macroml.data.as_of import for_output
from macroml.errors import match
from macroml.live.outlook.bands import LEVELS, band_levels
from macroml.notices import notice
from macroml.spec.filters import Filters, Names
from macroml.spec.sources import SpecSource
from macroml.store.notes import summed_up

if TYPE_CHECKING:
    from macroml.store.rounds import Round

_NEWS_PARTS = ("series", "group")


def scenario(
    spec: SpecSource,
    names: Names = (),
    *,
    intervals: int | Sequence[int] = LEVELS,
    backtest: bool = True,
    keep_backtest: bool = False,
    out: str | Path | None = None,
    data: DataSource = None,
    profile: str | None = None,
    settings: Sequence[str] = (),
    each: Names = (),
    targets: Names = (),
    horizons: Names = (),
    models: Names = (),
    features: Names = (),
    strategies: Names = (),
    jobs: int | None = None,
    backend: str = "local",
    scheduler: str | None = None,
    verbose: bool = False,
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
    from macroml.runner.workers import Workers

    levels = band_levels(listed(intervals))
    filters = Filters.of(targets, horizons, models, features, strategies)

    def scenarios_of(run: Run) -> pd.DataFrame:
        with summed_up(run.folder, verbose):
            study = run.study
            table = make_scenarios(
                study, run.folder, listed(names), run.filters, run.workers, levels, backtest, keep_backtest
            )
            for fan in table.attrs["fans"].values():
                fan["title"] = run.titled(fan["title"])
            table.attrs["chart"] = str(write_scenario_chart(table, run.folder))
            notice(f"the chart is {table.attrs['chart']}")
        return for_output(table, study.has_delays)

    runs = Runs.of(spec, data, profile, settings, each, out, filters, live=True)
    return runs.tables(scenarios_of, Workers(jobs, backend, scheduler))


def news(
    spec: SpecSource,
    *,
    since: str | int | Path | pd.DataFrame | None = None,
    by: str = "series",
    headline: bool = False,
    keep_backtest: bool = False,
    out: str | Path | None = None,
    data: DataSource = None,
    profile: str | None = None,
    settings: Sequence[str] = (),
    each: Names = (),
    targets: Names = (),
    horizons: Names = (),
    models: Names = (),
    features: Names = (),
    strategies: Names = (),
    jobs: int | None = None,
    backend: str = "local",
    scheduler: str | None = None,
    verbose: bool = False,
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
    from macroml.runner.workers import Workers
    from macroml.store.rounds import ROUNDS

    by = match("part", by, _NEWS_PARTS)
    filters = Filters.of(targets, horizons, models, features, strategies)
    runs = Runs.of(spec, data, profile, settings, each, out, filters, live=True)

    def news_of(run: Run) -> pd.DataFrame:
        old = runs.each.filled(since, run.value) if runs.each else since
        earlier = earlier_named(run.study, old, run.folder / ROUNDS)
        with summed_up(run.folder, verbose):
            table = make_news(run.study, run.folder, earlier, run.filters, run.workers, by, headline, keep_backtest)
            table.attrs["titles"] = {name: run.titled(title) for name, title in table.attrs["titles"].items()}
            notice(f"the waterfall charts are {write_news_charts(table, run.folder)}")
        return table

    return runs.tables(news_of, Workers(jobs, backend, scheduler))


def _already_published(last: "Round") -> Path:
    notice(f"this data and spec are already published as round {last.name}, so nothing was added")
    return last.folder


def _publish(run: Run, levels: list[int], keep_backtest: bool) -> Path:
    from macroml.live.rounds import fingerprint_of, is_repeat, make_content, record_of_round, refuse_older_data
    from macroml.live.scenarios.effects import Scenarios
    from macroml.report.outlook_page import write_outlook_page
    from macroml.report.round_files import write_round_files
    from macroml.store.rounds import ROUNDS, appearing_whole, last_number, only_publisher, rounds_in, write_round
    from macroml.store.track_record import TrackRecord

    study = run.study
    scenarios = Scenarios.of(study, (), Filters()) if study.experiment.spec.scenarios else None
    fingerprint = fingerprint_of(study, scenarios)
    rounds = run.folder / ROUNDS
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

        content = make_content(study, run.folder, scenarios, last, run.workers, levels, keep_backtest)
        if repeated and content.says_the_same_as(repeated):
            return _already_published(repeated)
        titled_fans = {name: replace(fan, title=run.titled(fan.title)) for name, fan in content.fans.items()}
        content = replace(content, fans=titled_fans)
        highest_number = max(last_number(rounds), last.record.number if last else 0)
        record = record_of_round(study, content, highest_number + 1, fingerprint)
        folder = rounds / record.folder_name
        with appearing_whole(folder) as unfinished:
            published = write_round(unfinished, record, content.forecasts, study.releases.at_own_dates.latest)
            write_round_files(study, content, unfinished)
            write_outlook_page(content, published, TrackRecord(rounds, [*earlier, published]))
    return folder


def publish(
    spec: SpecSource,
    *,
    intervals: int | Sequence[int] = LEVELS,
    keep_backtest: bool = False,
    out: str | Path | None = None,
    data: DataSource = None,
    profile: str | None = None,
    settings: Sequence[str] = (),
    each: Names = (),
    jobs: int | None = None,
    backend: str = "local",
    scheduler: str | None = None,
    verbose: bool = False,
) -> Path | dict[str, Path]:
    """Keep today's forecasts, data and spec in a new folder under `rounds`, with the page outlook.html.

    It gives that folder, or with `each` the folders by value. If the last round has the same data and spec, it
    adds nothing and gives that round's folder.

    Examples:
        >>> folder = macroml.publish({"targets": ["unemp"], "horizons": "1-4", "models": ["AR", "FM"]}, data=panel)
    """
    from macroml.runner.workers import Workers

    levels = band_levels(listed(intervals))

    def round_of(run: Run) -> Path:
        with summed_up(run.folder, verbose):
            return _publish(run, levels, keep_backtest)

    runs = Runs.of(spec, data, profile, settings, each, out, Filters(), live=True)
    return runs.carry_out(round_of, lambda _, folders: folders, Workers(jobs, backend, scheduler))
