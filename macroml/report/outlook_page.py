"""outlook.html: one round on one page, for readers who did not make it."""

import base64
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from macroml.files import write_atomically
from macroml.live.outlook.bands import probability_column
from macroml.live.outlook.fan import Fan
from macroml.live.rounds import RoundContent
from macroml.report import news, reasons, scenarios, track
from macroml.report.fan_chart import MOST_PANELS, fan_figure
from macroml.report.outlook import (
    Row,
    backtest_sentence,
    band_entry,
    calendar_table,
    fine_rounding_of,
    forecast_in_words,
    probability_entry,
    rounding_of,
    rows_by_horizon,
)
from macroml.report.page import template
from macroml.report.style import file_name, save, styled
from macroml.report.tables import Entry, Number, Table, decimals, rounding
from macroml.store.rounds import PAGE, Round
from macroml.store.track_record import TrackRecord

_MOST_DATES = 12  # in a table; a longer path shows its first dates, and then every few
_FIRST_DATES = 3
_FACTOR_PART = r"F \d+"
_FEW_OUTCOMES = 20  # with fewer, a track record says little


class Chart(NamedTuple):
    png: str  # in base 64
    description: str


@dataclass
class Section:
    """One part of a target's chapter. A table's title is printed only where it says more than the heading."""

    heading: str
    sentences: list[str] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    footnote: str = ""


class Chapter(NamedTuple):
    title: str
    sentence: str
    sections: list[Section]


def _shown_rows(fan: Fan) -> list[Row]:
    rows = list(rows_by_horizon(fan).values())
    if len(rows) <= _MOST_DATES:
        return rows
    step = math.ceil(len(rows) / (_MOST_DATES - _FIRST_DATES))
    counts = {*range(1, _FIRST_DATES + 1), *range(step, len(rows), step), len(rows)}
    return [rows[count - 1] for count in sorted(counts)]


def _minus(text: str) -> str:
    return text.replace("-", "−")


def headline_sentence(fan: Fan, horizon: int) -> str:
    written = rounding_of(fan)
    forecast = forecast_in_words(fan, horizon, lambda value: _minus(written(value)))
    return f"{fan.title} ({fan.units}): the forecast is {forecast}"


def _path_table(fan: Fan) -> Table:
    written = rounding_of(fan)
    body: list[list[Entry]] = []
    for row in _shown_rows(fan):
        bands = [band_entry(row, level, written) for level in fan.banded]
        body.append([str(row["date"]), Number(written(row["forecast"])), *bands])
    return Table("", ["date", "forecast", *(f"{level}% band" for level in fan.banded)], body, 1)


def _probability_table(fan: Fan) -> Table:
    body: list[list[Entry]] = []
    for row in _shown_rows(fan):
        body.append([str(row["date"]), *(probability_entry(row[probability_column(each)]) for each in fan.thresholds)])
    return Table("", ["date", *(f"above {threshold:g}" for threshold in fan.thresholds)], body, 1)


def _untitled(table: Table) -> Table:
    return Table("", table.header, table.rows, table.labels)


@dataclass(frozen=True, eq=False)
class _Writer:
    """Makes the sections of the page, and saves each chart as it goes."""

    content: RoundContent
    record: TrackRecord
    folder: Path
    taken_names: set[str] = field(default_factory=set)

    def _chart(self, figure: Figure, name: str, description: str) -> Chart:
        png = save(figure, self.folder / "figures" / file_name(name, self.taken_names), with_preview=True)
        return Chart(base64.b64encode(png).decode(), description)

    def _forecast(self, name: str, fan: Fan) -> Iterator[Section]:
        chart = self._chart(fan_figure([fan]), f"forecast-{name}", f"A fan chart of {fan.title}")
        remarks = [fan.warning]
        if len(fan.dates) > _MOST_DATES:
            remarks.append("The tables show some of the dates, and forecasts.csv has them all.")
        footnote = " ".join(filter(None, remarks))
        yield Section("The forecast", charts=[chart], tables=[_path_table(fan)], footnote=footnote)
        years = self.content.calendar[self.content.calendar["target"] == name]
        if len(years):
            footnote = (
                "The end is the year's last period. Growth is on a year earlier. Known is the share of the year that "
                "is already observed."
            )
            yield Section("By calendar year", tables=[_untitled(calendar_table(years, fan))], footnote=footnote)
        if fan.thresholds and np.isfinite(fan.columns[probability_column(fan.thresholds[0])]).any():
            yield Section("Probabilities", tables=[_probability_table(fan)])

    def _news(self, name: str, fan: Fan) -> Iterator[Section]:
        table = self.content.news
        if table is None or name not in set(table["target"]):
            return
        story, *_ = news.stories_of(table, name)
        if story.label != story.caption.headlines[name]:
            return  # the headline has no date in both rounds, and another's news would pass for its own
        focus = pd.Period(ordinal=fan.origin + self.content.focus, freq=fan.freq)
        date = max([each for each in story.dates if each <= focus], default=story.dates[0])
        account = story.account(date)
        in_levels = story.in_implied_levels
        written = story.written if in_levels else fine_rounding_of(fan)
        before = _minus(written(account.parts.iloc[0]))
        today = _minus(written(account.parts.sum()))
        what = "level that the forecast implies" if in_levels else "forecast"
        move = f"stays at {today}" if before == today else f"has moved from {before} to {today}"
        sentence = f"Since {story.caption.since[name]}, the {what} for {date} {move}."
        notes = [f"{note[0].upper()}{note[1:]}." for note in story.caption.notes]
        chart = self._chart(reasons.waterfall(account, "today"), account.file_name, account.title)
        shown = [row["date"] for row in _shown_rows(fan) if row["date"] in story.dates]
        tables = [_untitled(story.table([date]))]
        if len(shown) > 1:
            tables.append(news.kinds_table([story], [(str(each), story, each) for each in shown], "By date", "date"))
        yield Section("What has changed", [sentence, *notes], [chart], tables, news.NOTE)

    def _reasons(self, name: str) -> Iterator[Section]:
        table = self.content.reasons
        for account in reasons.accounts(table[table["target"] == name]):
            if len(account.parts) > 1:
                chart = self._chart(reasons.waterfall(account), f"reasons-{name}", account.title)
                footnote = reasons.NOTE
                if account.parts.index.str.fullmatch(_FACTOR_PART).any():
                    footnote += " F 1, F 2 and so on are factors, each of which sums up many series."
                yield Section("The reasons", charts=[chart], footnote=footnote)

    def _scenarios(self, name: str, fan: Fan) -> Iterator[Section]:
        table = self.content.scenarios
        if table is None or name not in set(table["target"]):
            return
        shown = {str(row["date"]) for row in _shown_rows(fan)}
        tables = []
        for scenario in scenarios.scenarios_of(table, name):
            whole = scenarios.scenario_table(scenario, fan, fan.banded[-1:])
            title = ". ".join(filter(None, [f"{scenario.name}: {scenario.assumption}", scenario.verdict]))
            tables.append(Table(f"{title}.", whole.header, [row for row in whole.rows if row[0] in shown], 1))
        chart = self._chart(scenarios.scenario_figure(table, [name]), f"scenarios-{name}", f"{fan.title} by scenario")
        yield Section("Scenarios", charts=[chart], tables=tables, footnote=scenarios.NOTE)

    def _backtest(self, name: str, fan: Fan) -> Iterator[Section]:
        """The headline's past errors at the shortest horizon, the one that the page dwells on, and the longest."""
        if not fan.scores.get("horizon"):
            return
        scores = pd.DataFrame(fan.scores).set_index("horizon")
        sentence = backtest_sentence(fan)
        if self.content.outlook.view.run.manifest.excluded_for(name):
            sentence += " The periods that are excluded were neither fitted nor scored."
        shown = scores[scores.index.isin([scores.index[0], self.content.focus, scores.index[-1]])]
        written = rounding(fan.scored(shown["rmse"]))
        body: list[list[Entry]] = []
        for row in shown.itertuples():
            ratio = fan.scored(row.relative_rmse)
            figures = [str(row.Index), str(row.n), written(fan.scored(row.rmse)), decimals(ratio)]
            body.append([Number(figure) for figure in figures])
        benchmark = fan.benchmark
        table = Table("", ["horizon", "outcomes", fan.score, f"{fan.score} over {benchmark}'s"], body, 1)
        meaning = "the mean squared error of the probability" if fan.event else "the root mean squared error"
        footnote = f"{fan.score} is {meaning}. {benchmark} is the benchmark, and a ratio below 1 beats it."
        yield Section("In the backtest", [sentence], tables=[table], footnote=footnote)

    def _track_record(self, name: str) -> Iterator[Section]:
        if len(self.record.rounds_of(name)) < 2:
            return
        chart = self._chart(track.track_figure(self.record, [name]), f"track-record-{name}", track.CAPTION)
        section = Section("Track record", [track.CAPTION], [chart])
        if table := track.track_table(self.record, name):
            section.tables.append(table)
            section.footnote = "An error is the outcome less the published forecast."
            if len(self.record.rounds) < _FEW_OUTCOMES:
                section.footnote += " So few outcomes say little of how good the forecasts are."
        yield section

    def chapter(self, name: str, fan: Fan) -> Chapter:
        sections = [*self._forecast(name, fan), *self._news(name, fan), *self._reasons(name)]
        sections += [*self._scenarios(name, fan), *self._backtest(name, fan), *self._track_record(name)]
        return Chapter(fan.title, headline_sentence(fan, self.content.focus), sections)


def write_outlook_page(content: RoundContent, published: Round, record: TrackRecord) -> None:
    """Write the page and its charts into a round's folder. The first `MOST_PANELS` targets get a chapter."""
    writer = _Writer(content, record, published.folder)
    fans = list(content.fans.items())
    with styled():
        chapters = [writer.chapter(name, fan) for name, fan in fans[:MOST_PANELS]]
    page = template(PAGE).render(
        record=published.record,
        days=list(dict.fromkeys(observed.day for observed in content.outlook.observed.values())),
        chapters=chapters,
        other_sentences=[headline_sentence(fan, content.focus) for _, fan in fans[MOST_PANELS:]],
        methods=list(dict.fromkeys(fan.contender for _, fan in fans)),
        notes=list(content.outlook.record.left_out_today()),
    )
    write_atomically(published.folder / PAGE, page.encode())
