"""Forecasts under scenarios, as tables and as a chart."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from macroml.live.caption import Caption, fans_in
from macroml.live.outlook.fan import Fan
from macroml.live.overlay import UNUSUAL, p_in_words
from macroml.report.outlook import band_entry, fine_rounding_of
from macroml.report.tables import Entry, Number, Table
from macroml.spec.filters import Label
from macroml.store.run import CONTENDER

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NOTE = (
    "A scenario shows what has usually gone with such a path. It is not the effect of a policy or of a shock. "
    "p is the chance of a path at least as far from the model's own; where it is small, the data holds little like it."
)
_SAME_EFFECT = 0.05  # the share by which two effects may differ; converting to percent parts them a little


class TargetScenario(NamedTuple):
    """The rows of one target under one scenario."""

    name: str
    assumption: str  # in words
    by_model: dict[Label, pd.DataFrame]  # the leading one first

    @property
    def leader(self) -> Label:
        return next(iter(self.by_model))

    @property
    def verdict(self) -> str:
        """How unusual the path is, in words."""
        p_value = self.by_model[self.leader]["p_value"].iloc[0]
        if np.isnan(p_value):
            return ""
        shown = p_in_words(p_value)
        return f"An unusual path, {shown}" if p_value < UNUSUAL else f"Not an unusual path, {shown}"


def scenarios_of(table: pd.DataFrame, target: str) -> list[TargetScenario]:
    """From a table of `macroml.scenario`. The headline leads if it is there."""
    caption = Caption.on(table)
    rows = pd.DataFrame(table[table["target"] == target])
    headline = caption.headlines[target]
    found = []
    for name, own in rows.groupby("scenario", sort=False):
        by_model = {Label(*label): group for label, group in own.groupby(CONTENDER, sort=False)}
        in_order = dict(sorted(by_model.items(), key=lambda item: item[0] != headline))
        found.append(TargetScenario(name, caption.assumptions[target][name], in_order))
    return found


def _only_repeats(leading: pd.DataFrame, others: list[pd.DataFrame]) -> bool:
    """Whether the leader is a headline that one model has moved, and so has that model's p-value and effect."""
    if len(others) != 1:
        return False
    (model,) = others
    has_its_p_value = np.array_equal(model["p_value"], leading["p_value"], equal_nan=True)
    return has_its_p_value and np.allclose(model["effect"], leading["effect"], rtol=_SAME_EFFECT)


def scenario_table(scenario: TargetScenario, fan: Fan, levels: list[int]) -> Table:
    """The leading forecast by date, and beside it the effect in each model."""
    written = fine_rounding_of(fan)

    def signed(value: float) -> Number:
        text = written(value)
        return Number(f"+{text}" if text and float(text) > 0 else text)

    leading = scenario.by_model[scenario.leader]
    others = {  # at the leader's horizons, which are fewer if it is an outside forecast that lacks some
        label: own.set_index("horizon").reindex(leading["horizon"])
        for label, own in scenario.by_model.items()
        if label != scenario.leader
    }
    leader = str(scenario.leader)
    if _only_repeats(leading, list(others.values())):
        mover, _ = others.popitem()
        leader += f", moved as in {mover}"

    rows: list[list[Entry]] = []
    for row in leading.to_dict("records"):
        figures = [Number(written(row["baseline"])), Number(written(row["forecast"])), signed(row["effect"])]
        bands = [band_entry(row, level, written) for level in levels]
        effects = [signed(own.loc[row["horizon"], "effect"]) for own in others.values()]
        rows.append([str(row["date"]), *figures, *bands, *effects])
    header = ["date", "baseline", "scenario", "effect", *(f"{level}% band" for level in levels)]
    header += [f"effect in {label}" for label in others]
    sentences = [
        f"{fan.title} under {scenario.name}: {scenario.assumption}",
        scenario.verdict,
        f"{leader}: {fan.units}",
    ]
    return Table(". ".join(filter(None, sentences)), header, rows, 1)


def scenario_tables(table: pd.DataFrame) -> Iterator[Table]:
    for target, fan in fans_in(table).items():
        for scenario in scenarios_of(table, target):
            yield scenario_table(scenario, fan, fan.banded)


def scenario_figure(table: pd.DataFrame, targets: list[str] | None = None) -> "Figure":
    """A panel for each target, with the baseline and its bands, and a line for each scenario."""
    from macroml.report.fan_chart import Alternative, fan_figure

    fans = {name: fan for name, fan in fans_in(table).items() if targets is None or name in targets}
    names = list(table["scenario"].unique())
    alternatives = []
    for target, fan in fans.items():
        lines = []
        for scenario in scenarios_of(table, target):
            path = scenario.by_model[scenario.leader].set_index("horizon")["forecast"].reindex(fan.columns["horizon"])
            lines.append(Alternative(scenario.name, path.tolist(), names.index(scenario.name)))
        alternatives.append(lines)
    return fan_figure(list(fans.values()), alternatives)


def write_scenario_chart(table: pd.DataFrame, folder: Path) -> Path:
    from macroml.report.style import save, styled

    with styled():
        save(scenario_figure(table), folder / "figures" / "scenarios")
    return folder / "figures" / "scenarios.png"
