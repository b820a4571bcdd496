"""outlook.html: one round on one page, for a committee that did not make it."""

import base64
import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from macroml.files import write_atomically
from macroml.live.caption import Caption
from macroml.live.news.parts import BEFORE, RELEASE
from macroml.live.outlook.bands import probability_column
from macroml.live.outlook.fan import Fan
from macroml.live.rounds import RoundContent
from macroml.report import news, scenarios, track
from macroml.report.breakdown import breakdown_figure
from macroml.report.fan_chart import MOST_PANELS, fan_figure
from macroml.report.outlook import (
    Row,
    backtest_sentence,
    band_entry,
    forecast_in_words,
    has_lost,
    probability_entry,
    rows_by_horizon,
)
from macroml.report.page import template
from macroml.report.plain import (
    Decimals,
    Wording,
    calendar_rounding,
    calendar_units,
    plain_date,
    plain_units,
    typeset,
    without_code,
)
from macroml.report.steps import Grouping, Step
from macroml.report.style import file_name, for_phones, save, styled
from macroml.report.tables import Entry, Number, Table, rounding
from macroml.store.rounds import PAGE, Round
from macroml.store.track_record import TrackRecord

_MOST_DATES = 12  # in a table; a longer path shows its first dates, and then every few
_FIRST_DATES = 3
_PAST_PERIODS = 2  # above the forecasts, in the tables of quarters and years
_BASES = {1: "data", 0: "forecast"}  # of such a period, by the share of it that is known
_MOST_SURPRISES = 5
_SURPRISE_DIGITS = 2  # of the gap between a new figure and what was expected
_LEAST_SURPRISE = 0.001  # as a share of the figure; a smaller one earns no more decimals
_ERROR_DIGITS = 2
_FEW_OUTCOMES = 20  # with fewer, a track record says little


class Chart(NamedTuple):
    png: str  # in base 64
    description: str


@dataclass
class Section:
    """One part of a target's chapter, in the order in which it is shown. A table may have no title."""

    heading: str
    sentences: list[str] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)
    steps: list[Step] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    footnote: str = ""


def headline_sentence(fan: Fan, horizon: int) -> str:
    forecast = forecast_in_words(fan, horizon, Decimals.of(fan).figure, plain_date)
    units = "" if fan.event or fan.units == "level" else f" ({fan.units})"
    return f"{fan.title}{units}: the forecast is {forecast}"


def _span(dates: list[pd.Period]) -> str:
    return " to ".join(dict.fromkeys([plain_date(dates[0]), plain_date(dates[-1])]))


def _surprise(row: Row, wording: Wording) -> list[Entry]:
    """A new figure beside what was expected, with the decimals that tell them apart."""
    gap = max(abs(row["released"] - row["expected"]), _LEAST_SURPRISE * abs(row["released"]))
    written = typeset(rounding(pd.Series([gap]), _SURPRISE_DIGITS))
    name = f"{wording.name(row['part'])}, {wording.phrase(row['period'])}"
    return [name, Number(written(row["released"])), Number(written(row["expected"]))]


@dataclass(frozen=True, eq=False)
class _Chapter:
    """Makes the sections on one target, and saves each chart as it goes."""

    name: str
    fan: Fan  # with its title and units in plain words
    content: RoundContent
    record: TrackRecord
    wording: Wording
    folder: Path
    taken_names: set[str]  # of the whole round's figures

    @cached_property
    def _decimals(self) -> Decimals:
        return Decimals.of(self.fan)

    @cached_property
    def _grouping(self) -> Grouping:
        study = self.content.outlook.overlay.study
        return Grouping(study.targets[self.name].series, study.groups, self.wording)

    @cached_property
    def _shown_rows(self) -> list[Row]:
        rows = list(rows_by_horizon(self.fan).values())
        if len(rows) <= _MOST_DATES:
            return rows
        step = math.ceil(len(rows) / (_MOST_DATES - _FIRST_DATES))
        counts = {*range(1, _FIRST_DATES + 1), *range(step, len(rows), step), len(rows)}
        return [rows[count - 1] for count in sorted(counts)]

    @property
    def _focus(self) -> pd.Period:
        return self.fan.past_dates[-1] + self.content.focus

    def _own(self, table: pd.DataFrame | None) -> pd.DataFrame:
        """This target's rows of a table that the round may lack, without its caption."""
        return pd.DataFrame() if table is None else pd.DataFrame(table)[table["target"] == self.name]

    def _captioned(self, table: pd.DataFrame) -> pd.DataFrame:
        """This target's rows, with a caption in plain words."""
        fan = self.fan
        caption = replace(
            Caption.on(table),
            titles={self.name: fan.title},
            units={self.name: fan.units},
            fans={self.name: fan},
            names=dict(self.wording.names),
        )
        return caption.put_on(self._own(table))

    def _chart(self, figure: Figure, kind: str, description: str) -> Chart:
        png = save(for_phones(figure), self.folder / "figures" / file_name(f"{kind}-{self.name}", self.taken_names))
        return Chart(base64.b64encode(png).decode(), description)

    def _forecast(self) -> Iterator[Section]:
        fan = self.fan
        written = self._decimals.figure
        judged = self._own(self.content.judgement).drop_duplicates("date").set_index("date")
        added = judged["headline"] - judged["models"]
        levels = fan.banded[-1:] if len(added) else fan.banded  # a phone has room for four columns
        body: list[list[Entry]] = []
        for row in self._shown_rows:
            figures = [Number(written(row["forecast"])), *(band_entry(row, level, written) for level in levels)]
            if len(added):
                figures.append(Number(self._decimals.move(added[row["date"]]) if row["date"] in added else ""))
            body.append([plain_date(row["date"]), *figures])
        header = ["", "Forecast", *(f"{level}% band" for level in levels)]
        if len(added):
            header.append("Of which judgement")
        remarks = [f"The outcome should lie in the {level}% band {level} times in 100." for level in fan.banded[-1:]]
        if len(fan.dates) > _MOST_DATES:
            remarks.append("The table shows some of the dates, and the workbook has them all.")
        chart = self._chart(fan_figure([fan]), "forecast", f"A fan chart of {fan.title}")
        yield Section("The forecast", charts=[chart], tables=[Table("", header, body, 1)], footnote=" ".join(remarks))

    def _by_calendar(self, kind: str, heading: str) -> Iterator[Section]:
        calendars = self.content.summaries[self.name].calendars
        if kind not in calendars or kind == self.wording.period:
            return
        is_growth, figures = calendars[kind]
        figures = figures.tail((figures["known"] < 1).sum() + _PAST_PERIODS)
        written = typeset(calendar_rounding(self.fan, calendars[kind]))
        body: list[list[Entry]] = []
        for row in figures.itertuples():
            basis = _BASES.get(row.known, "part data")
            band = " to ".join(filter(None, map(written, (row.lower, row.upper))))
            ends = [Number(written(row.end))] if kind == "year" else []
            body.append([plain_date(row.Index), basis, Number(written(row.mean)), Number(band), *ends])
        header = ["", "", f"Whole {kind}", f"{self.fan.levels[-1]}% band"]
        if kind == "year":
            header.append(f"Its last {self.wording.period}")
        yield Section(heading, tables=[Table(calendar_units(is_growth=is_growth).capitalize(), header, body, 2)])

    def _probabilities(self) -> Iterator[Section]:
        thresholds = self.fan.thresholds
        if not thresholds or not np.isfinite(self.fan.columns[probability_column(thresholds[0])]).any():
            return
        body: list[list[Entry]] = []
        for row in self._shown_rows:
            chances = [probability_entry(row[probability_column(threshold)]) for threshold in thresholds]
            body.append([plain_date(row["date"]), *chances])
        header = ["", *(f"Above {threshold:g}".replace(" -", " −") for threshold in thresholds)]
        yield Section("Probabilities", tables=[Table("", header, body, 1)])

    def _baseline(self) -> Iterator[Section]:
        rows = self._own(self.content.baseline)
        if rows.empty:
            return
        at_focus = rows[rows["date"] <= self._focus].tail(1)
        row = (at_focus if len(at_focus) else rows).iloc[0]
        assumed = f"The forecast rests on the baseline “{row['scenario']}”: {self.wording.phrase(row['assumption'])}."
        effect = f"That moves the figure for {plain_date(row['date'])} by {self._decimals.move(row['effect'])}."
        yield Section("What it assumes", [f"{assumed} {effect}"])

    def _judgement(self) -> Iterator[Section]:
        """An entry that holds for a run of dates has one row."""
        rows = self._own(self.content.judgement)
        if rows.empty:
            return
        body: list[list[Entry]] = []
        for (plus, value, reason), same in rows.groupby(["plus", "value", "reason"], sort=False, dropna=False):
            dates = sorted(same["date"])
            change = f"set to {self._decimals.finer(value)}" if np.isnan(plus) else self._decimals.move(plus)
            runs = pd.Series(dates).groupby([date.ordinal - count for count, date in enumerate(dates)])
            body.append([", ".join(_span(list(run)) for _, run in runs), Number(change), reason])
        sentence = "These changes were made to what the models gave, and are in the forecast."
        yield Section("Judgement", [sentence], tables=[Table("", ["", "Change", "Reason"], body, 1)])

    def _news_tables(self, story: news.Story, at_date: pd.DataFrame, decimals: Decimals) -> Iterator[Table]:
        before = story.rows[story.rows["kind"] == BEFORE].set_index("date")["contribution"]
        now = story.rows.groupby("date")["contribution"].sum()
        body: list[list[Entry]] = []
        for date in [row["date"] for row in self._shown_rows if row["date"] in now]:
            figures = [decimals.finer(before[date]), decimals.finer(now[date]), decimals.move(now[date] - before[date])]
            body.append([plain_date(date), *map(Number, figures)])
        if len(body) > 1:
            yield Table("", ["", "Last round", "This round", "Change"], body, 1)

        released = at_date[at_date["kind"] == RELEASE].dropna(subset=["released", "expected"])
        weightiest = released.sort_values("contribution", key=abs, ascending=False).head(_MOST_SURPRISES)
        body = []
        for row in weightiest.to_dict("records"):
            if decimals.shows(row["contribution"]):
                body.append([*_surprise(row, self.wording), Number(decimals.move(row["contribution"]))])
        if body:
            title = "The new figures that mattered most, each in the units in which it is published"
            yield Table(title, ["", "Came in at", "Expected", "Effect"], body, 1)

    def _news(self) -> Iterator[Section]:
        if self.content.news is None or self._own(self.content.news).empty:
            return
        story, *_ = news.stories_of(self.content.news, self.name)
        if story.label != story.caption.headlines[self.name]:
            return  # the headline has no date in both rounds, and another's news would pass for its own
        date = max([each for each in story.dates if each <= self._focus], default=story.dates[0])
        at_date = story.rows[story.rows["date"] == date]
        decimals = Decimals.of(self.fan, in_levels=story.in_implied_levels)
        steps = self._grouping.news(at_date, decimals)
        before = steps[0].text
        today = steps[-1].text
        what = "level that the forecast implies" if story.in_implied_levels else "forecast"
        move = f"stays at {today}" if before == today else f"has moved from {before} to {today}"
        since = self.wording.phrase(story.caption.since[self.name])
        sentence = f"Since {since}, the {what} for {plain_date(date)} {move}."
        footnote = "A new figure counts by how far it was from what the models expected."
        footnote = " ".join([footnote, *map(self.wording.sentence, story.caption.notes)])
        tables = list(self._news_tables(story, at_date, decimals))
        yield Section("What has changed", [sentence], steps=steps, tables=tables, footnote=footnote)

    def _reasons(self) -> Iterator[Section]:
        rows = self._own(self.content.reasons)
        if len(rows) < 2:
            return
        start = "the last figure and its usual drift" if self.fan.units == "level" else "the usual figure"
        footnote = (
            f"The starting point is {start}. Each line is what the models make of something being unusual, which "
            "need not be a cause."
        )
        sentence = f"How the forecast for {plain_date(self._focus)} comes about."
        yield Section("The reasons", [sentence], steps=self._grouping.reasons(rows, self._decimals), footnote=footnote)

    def _parts(self) -> Iterator[Section]:
        table = self.content.breakdown
        if table is None or self._own(table).empty:
            return
        chart = self._chart(breakdown_figure(self._captioned(table)), "parts", f"{self.fan.title} by part")
        footnote = "Each part is forecast by itself. The gap is what is then left to reach the published forecast."
        yield Section("Its parts", charts=[chart], footnote=footnote)

    def _scenario_table(self, scenario: scenarios.TargetScenario) -> Table:
        decimals = self._decimals
        levels = self.fan.banded[-1:]
        shown = {row["date"] for row in self._shown_rows}
        body: list[list[Entry]] = []
        for row in scenario.by_model[scenario.leader].to_dict("records"):
            if row["date"] in shown:
                figures = [Number(decimals.finer(row["forecast"])), Number(decimals.move(row["effect"]))]
                bands = [band_entry(row, level, decimals.figure) for level in levels]
                body.append([plain_date(row["date"]), *figures, *bands])
        how_usual, *_ = scenario.verdict.partition(",")  # without its p-value
        sentences = [f"“{scenario.name}”: {self.wording.phrase(scenario.assumption)}", how_usual]
        header = ["", "Scenario", "Effect", *(f"{level}% band" for level in levels)]
        return Table(". ".join(filter(None, sentences)) + ".", header, body, 1)

    def _scenarios(self) -> Iterator[Section]:
        if self.content.scenarios is None or self._own(self.content.scenarios).empty:
            return
        table = self._captioned(self.content.scenarios)
        tables = [self._scenario_table(scenario) for scenario in scenarios.scenarios_of(table, self.name)]
        chart = self._chart(scenarios.scenario_figure(table), "scenarios", f"{self.fan.title} by scenario")
        footnote = "A scenario shows what has usually gone with such a path. It is not the effect of a policy."
        yield Section("Scenarios", charts=[chart], tables=tables, footnote=footnote)

    def _backtest(self) -> Iterator[Section]:
        """The headline's past errors at the shortest horizon, the one that the page dwells on, and the longest."""
        fan = self.fan
        if not fan.scores.get("horizon"):
            return
        scores = pd.DataFrame(fan.scores).set_index("horizon")
        sentence = self.wording.sentence(backtest_sentence(fan))
        if self.content.outlook.view.run.manifest.excluded_for(self.name):
            sentence += " The periods that are excluded were neither fitted nor scored."
        shown = scores[scores.index.isin([scores.index[0], self.content.focus, scores.index[-1]])]
        written = typeset(rounding(fan.scored(shown["rmse"]).nsmallest(1), _ERROR_DIGITS))
        body: list[list[Entry]] = []
        for row in shown.itertuples():
            figures = [str(row.n), written(fan.scored(row.rmse)), track.against(fan.scored(row.relative_rmse))]
            body.append([self.wording.ahead(row.Index), *map(Number, figures)])
        score = fan.score if fan.event else "Typical error"
        table = Table("", ["Ahead", "Forecasts", score, f"Against {fan.benchmark}"], body, 1)
        meaning = "the mean squared error of the probability" if fan.event else "the root of the mean squared error"
        footnote = (
            f"A backtest makes the forecasts again for past dates. {score} is {meaning}. {fan.benchmark} is the "
            "benchmark, a simple model to beat."
        )
        yield Section("How accurate it has been", [sentence], tables=[table], footnote=footnote)

    def _track_record(self) -> Iterator[Section]:
        if len(self.record.rounds_of(self.name)) < 2:
            return
        figure = track.track_figure(self.record, [self.name], {self.name: self.fan})
        verdicts = map(self.wording.sentence, self.record.verdicts(self.name))
        chart = self._chart(figure, "track-record", track.CAPTION)
        section = Section("Track record", [track.CAPTION, *verdicts], [chart])
        if table := track.track_table(self.record, self.name, self.wording):
            section.tables.append(table)
            section.footnote = "An error is the outcome less the published forecast."
            if len(self.record.rounds) < _FEW_OUTCOMES:
                section.footnote += " So few outcomes say little of how good the forecasts are."
        yield section

    def sections(self) -> list[Section]:
        """A part that does not apply is left out."""
        return [
            *self._forecast(),
            *self._by_calendar("quarter", "By quarter"),
            *self._by_calendar("year", "By calendar year"),
            *self._probabilities(),
            *self._baseline(),
            *self._judgement(),
            *self._news(),
            *self._reasons(),
            *self._parts(),
            *self._scenarios(),
            *self._backtest(),
            *self._track_record(),
        ]


def _warnings(content: RoundContent, fans: dict[str, Fan], wording: Wording) -> Iterator[str]:
    yield from map(wording.sentence, content.remarks.warnings)
    for fan in fans.values():
        if fan.warning:
            yield f"{fan.title}: {wording.sentence(fan.warning)}"
        if has_lost(fan):
            yield f"{fan.title}: {wording.sentence(backtest_sentence(fan))}"


def write_outlook_page(content: RoundContent, published: Round, record: TrackRecord) -> None:
    """Write the page and its charts into a round's folder. The first `MOST_PANELS` targets get a chapter."""
    observed = content.outlook.observed
    wording = Wording.of(content.outlook.overlay.study)
    fans = {}
    for name, summary in content.summaries.items():
        title = without_code(summary.fan.title, observed[name].target.series)
        fans[name] = replace(summary.fan, title=title, units=plain_units(summary.fan))

    chapters = []
    taken_names: set[str] = set()
    with styled():
        for name, fan in list(fans.items())[:MOST_PANELS]:
            chapter = _Chapter(name, fan, content, record, wording, published.folder, taken_names)
            chapters.append((fan.title, chapter.sections()))
    page = template(PAGE).render(
        record=published.record,
        days=list(dict.fromkeys(wording.phrase(f"on {past.day}") for past in observed.values())),
        sentences=[headline_sentence(fan, content.focus) for fan in fans.values()],
        warnings=list(_warnings(content, fans, wording)),
        chapters=chapters,
        notes=list(map(wording.sentence, content.remarks.on_inputs)),
        methods=list(dict.fromkeys(fan.contender for fan in fans.values())),
    )
    write_atomically(published.folder / PAGE, page.encode())
