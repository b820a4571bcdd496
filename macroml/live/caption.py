"""What a live table is, and the words and fans that go with it into print and into charts.

A caption travels in the table's `attrs` as plain values, so that the table can be pickled and written to Parquet.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any, Literal, Self, get_args

import pandas as pd

from macroml.live.outlook.fan import Fan
from macroml.spec.filters import Label
from macroml.study.study import Study

Kind = Literal["forecast", "scenario", "explain", "news", "parts"]  # the function or option that gives the table

_BY_TARGET = ("units", "titles", "fans", "origins", "days", "headlines", "assumptions", "since")


@dataclass(frozen=True)
class Caption:
    kind: Kind

    # By target
    units: dict[str, str] = field(default_factory=dict)
    titles: dict[str, str] = field(default_factory=dict)
    fans: dict[str, Fan] = field(default_factory=dict)
    origins: dict[str, str] = field(default_factory=dict)
    days: dict[str, str] = field(default_factory=dict)  # the date of the data, such as `data to 2009Q3`
    headlines: dict[str, Label] = field(default_factory=dict)  # the contender that leads
    assumptions: dict[str, dict[str, str]] = field(default_factory=dict)  # of each scenario, in words
    since: dict[str, str] = field(default_factory=dict)  # what the news is told against

    names: dict[str, str] = field(default_factory=dict)  # of series, as they are printed
    benchmark: Label | None = None
    notes: list[str] = field(default_factory=list)
    chart: str | dict[str, str] = ""  # its path, or with `each` the paths by value

    @classmethod
    def of_fans(cls, kind: Kind, fans: dict[str, Fan]) -> Self:
        return cls(kind, units={target: fan.units for target, fan in fans.items()}, fans=fans)

    @classmethod
    def of_parts(cls, kind: Kind, study: Study, horizons: Sequence[int], by: str) -> Self:
        """The caption that names the targets, their units and the parts of a table of parts."""
        return cls(
            kind,
            units={target: study.units(target, horizons) for target in study.targets},
            titles={target: study.title(target) for target in study.targets},
            names=study.plain_names if by == "series" else {},
        )

    @classmethod
    def on(cls, table: pd.DataFrame) -> Self:
        """The caption that was put on a table."""
        plain = {each.name: table.attrs[each.name] for each in fields(cls) if each.name in table.attrs}
        plain["fans"] = {target: Fan(**fan) for target, fan in plain.get("fans", {}).items()}
        plain["headlines"] = {target: Label(*label) for target, label in plain.get("headlines", {}).items()}
        if "benchmark" in plain:
            plain["benchmark"] = Label(*plain["benchmark"])
        return cls(**plain)

    def put_on(self, table: pd.DataFrame) -> pd.DataFrame:
        """The table with this caption. It always has `units`, and any other field only if that is set."""
        captioned = pd.DataFrame(table)
        captioned.attrs = {name: value for name, value in asdict(self).items() if value or name == "units"}
        return captioned

    def retitled(self, titled: Callable[[str], str]) -> Self:
        titles = {target: titled(title) for target, title in self.titles.items()}
        fans = {target: replace(fan, title=titled(fan.title)) for target, fan in self.fans.items()}
        return replace(self, titles=titles, fans=fans)


def has_caption(table: object) -> bool:
    return isinstance(table, pd.DataFrame) and table.attrs.get("kind") in get_args(Kind)


def joined_caption(by_value: Mapping[str, Caption]) -> Caption:
    """The caption of the runs of `each` together. What went by target goes by `value/target`."""
    joined: dict[str, Any] = {name: {} for name in (*_BY_TARGET, "names", "chart")}
    for value, caption in by_value.items():
        for name in _BY_TARGET:
            joined[name] |= {f"{value}/{target}": item for target, item in getattr(caption, name).items()}
        joined["names"] |= caption.names
        if caption.chart:
            joined["chart"][value] = caption.chart
    *_, last = by_value.values()
    return replace(last, **joined)


def fans_in(table: pd.DataFrame) -> dict[str, Fan]:
    """The fans of the targets that a table has rows of."""
    targets = set(table["target"])
    return {target: fan for target, fan in Caption.on(table).fans.items() if target in targets}
