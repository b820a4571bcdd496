"""News as tables and as waterfall charts."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from macroml.live.caption import Caption
from macroml.live.news.parts import BEFORE, KINDS, RELEASE, REVISION
from macroml.live.news.table import LINES
from macroml.live.overlay import JUDGEMENT
from macroml.report.reasons import Account, waterfall
from macroml.report.tables import Entry, Number, Table, rounding, significant
from macroml.spec.filters import Label
from macroml.store.run import CONTENDER

NOTE = (
    "A revision is a change to a figure that the earlier round had. A release is a new figure, and its part is what "
    "the model makes of its distance from what was expected. Each model has its own expectation, or else takes an "
    "autoregression's. Series that act together share their joint effect. "
    "Re-estimation includes the move to a shorter horizon. A series that did not change has no line."
)
_MOST_SHOWN = {REVISION: 4, RELEASE: 7}  # series, beyond which the rest are added up
_VERBS = {REVISION: "revised", RELEASE: "released"}
_PLURALS = {REVISION: "revisions", RELEASE: "releases"}
_FIGURE_DIGITS = 5
_NEGLIGIBLE = 1e-12  # of the earlier forecast's size
_MOST_CHARTS = 12


@dataclass(frozen=True, eq=False)
class Story:
    """One contender's news for one target."""

    target: str
    label: Label
    rows: pd.DataFrame
    caption: Caption  # of the table of news

    @property
    def dates(self) -> list[pd.Period]:
        return sorted(set(self.rows["date"]))

    @property
    def in_implied_levels(self) -> bool:
        """Whether it is told in the level that the forecasts imply, and not in the forecasts themselves."""
        return self.rows["measure"].iloc[0] == "level"

    @property
    def units(self) -> str:
        return "level" if self.in_implied_levels else self.caption.units[self.target]

    @cached_property
    def written(self) -> Callable[[float], str]:
        """Writes numbers with the decimals that suit the parts."""
        moves = self.rows["contribution"][self.rows["kind"] != BEFORE]
        sizes = self.rows["contribution"].abs()
        return rounding(moves if moves.abs().max() > _NEGLIGIBLE * sizes.max() else sizes)

    def _name(self, kind: str, part: str) -> str:
        if kind in _VERBS:
            return f"{self.caption.names.get(part, part)}, {_VERBS[kind]}"
        return LINES.get(part, part)

    def lines(self, dates: list[pd.Period]) -> pd.DataFrame:
        """By line, the parts at these dates and what was released. Series that matter little are added up."""
        rows = self.rows[self.rows["date"].isin(dates)]
        parts = rows.pivot_table("contribution", ["kind", "part"], "date", "sum", fill_value=0.0, sort=False)
        sizes = parts.abs().max(axis=1)
        parts = parts[(sizes > _NEGLIGIBLE * sizes.max()) | (parts.index.get_level_values("kind") == BEFORE)]
        figures = rows.drop_duplicates(["kind", "part"]).set_index(["kind", "part"])[["released", "expected", "period"]]
        lines: dict[str, dict] = {}
        for kind in KINDS:
            own = [key for key in sizes.sort_values(ascending=False).index if key[0] == kind and key in parts.index]
            most = _MOST_SHOWN.get(kind, len(own))
            shown = own if len(own) <= most + 1 else own[:most]
            lines |= {self._name(*key): {**parts.loc[key], **figures.loc[key]} for key in shown}
            if rest := own[len(shown) :]:
                lines[f"{len(rest)} more, {_VERBS[kind]}"] = dict(parts.loc[rest].sum())
        return pd.DataFrame.from_dict(lines, "index", columns=[*dates, *figures.columns])

    def title(self, when: str = "") -> str:
        return (
            f"{self.caption.titles[self.target]}{when}, by {self.label}: news since {self.caption.since[self.target]}"
        )

    def account(self, date: pd.Period) -> Account:
        return Account(f"news-{self.target}-{date}", self.title(f" in {date}"), self.units, self.lines([date])[date])

    def table(self, dates: list[pd.Period]) -> Table:
        lines = self.lines(dates)
        has_figures = lines["released"].notna().any()
        body: list[list[Entry]] = []
        for name, line in lines.iterrows():
            entries: list[Entry] = [str(name)]
            if has_figures:
                period = line["period"] if isinstance(line["period"], str) else ""
                entries += [
                    period,
                    *(Number(significant(line[key], _FIGURE_DIGITS)) for key in ("released", "expected")),
                ]
            body.append([*entries, *(Number(self.written(line[date])) for date in dates)])
        blanks: list[Entry] = ["", Number(""), Number("")] if has_figures else []
        body.append(["today", *blanks, *(Number(self.written(lines[date].sum())) for date in dates)])
        header = ["part", *(["period", "released", "expected"] if has_figures else []), *map(str, dates)]
        return Table(f"{self.title()}; {self.units}", header, body, 1)


def stories_of(table: pd.DataFrame, target: str) -> list[Story]:
    """From a table of `macroml.news`. The headline comes first if it is there, and the benchmark last."""
    caption = Caption.on(table)
    rows = pd.DataFrame(table[table["target"] == target])
    stories = [Story(target, Label(*label), own, caption) for label, own in rows.groupby(CONTENDER, sort=False)]
    headline = caption.headlines[target]
    return sorted(stories, key=lambda story: (story.label != headline, story.label == caption.benchmark))


def kinds_table(stories: list[Story], rows: list[tuple[str, Story, pd.Period]], title: str, first: str) -> Table:
    """The sum of each kind of part, for each of some named forecasts."""
    written = stories[0].written
    has_judgement = any((story.rows["kind"] == JUDGEMENT).any() for story in stories)
    kinds = [kind for kind in KINDS if has_judgement or kind != JUDGEMENT]
    body: list[list[Entry]] = []
    for name, story, date in rows:
        sums = story.rows[story.rows["date"] == date].groupby("kind")["contribution"].sum().reindex(kinds, fill_value=0)
        body.append([name, *(Number(written(value)) for value in [*sums, np.sum(sums)])])
    return Table(title, [first, *(_PLURALS.get(kind, kind) for kind in kinds), "today"], body, 1)


def _spread(dates: list[pd.Period], most: int) -> list[pd.Period]:
    """Up to this many of the dates, evenly spaced from the first to the last."""
    return [dates[position] for position in np.unique(np.linspace(0, len(dates) - 1, most).round().astype(int))]


def news_tables(table: pd.DataFrame) -> Iterator[Table]:
    """For each target, the leading contender's lines, and the others' sums for the first date."""
    for target in table["target"].unique():
        leader, *others = stories = stories_of(table, target)
        yield leader.table(_spread(leader.dates, 4))
        if others:
            date = leader.dates[0]
            rows = [(str(story.label), story, date) for story in stories if date in story.dates]
            yield kinds_table(stories, rows, f"{leader.caption.titles[target]} in {date}: every contender", "contender")


def leading_accounts(table: pd.DataFrame) -> list[Account]:
    """The waterfalls of each target's leading contender, for its first and last date."""
    leaders = [stories_of(table, target)[0] for target in table["target"].unique()]
    return [story.account(date) for story in leaders for date in _spread(story.dates, 2)]


def write_news_charts(table: pd.DataFrame, folder: Path) -> Path:
    """Draw the first waterfalls into the folder, and return the pattern of their paths."""
    from macroml.report.style import file_name, save, styled

    taken: set[str] = set()
    with styled():
        for account in leading_accounts(table)[:_MOST_CHARTS]:
            save(waterfall(account, "today"), folder / "figures" / file_name(account.file_name, taken))
    return folder / "figures" / "news-*.png"
