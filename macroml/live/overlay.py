"""From the models' headline to the one that is published: it is conditioned on the baseline, and then judged.

An entry changes the figure of its own date and no other, but that the chance of an event by some date must not fall
with that date. Bands, probabilities, levels and calendar figures all follow from the changed figures, as they do from
any contender's.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from macroml.errors import InputError, listing
from macroml.features.target import Target
from macroml.live.judgement import JudgementEntry
from macroml.spec.filters import Label
from macroml.spec.lineup import MODELS_ALONE, UNCONDITIONAL
from macroml.study.study import Study

# The names of their parts in `explain` and `news`.
BASELINE = "baseline"
JUDGEMENT = "judgement"

UNUSUAL = 0.05  # a path with a smaller p-value is called so
_LEAST_P_SHOWN = 0.001
_ROUNDING = 1e-9


def p_in_words(p_value: float) -> str:
    return f"p < {_LEAST_P_SHOWN}" if p_value < _LEAST_P_SHOWN else f"p = {p_value:.2g}"


class Effect(NamedTuple):
    """What a scenario does to one forecast of the headline, in the models' units."""

    move: float
    path: float | None  # takes the forecast's place, where the scenario states the target's own series

    def on(self, forecast: float, target: Target) -> float:
        return float(target.held(forecast + self.move if self.path is None else self.path))


class Stages(NamedTuple):
    """One forecast on its way to being published."""

    unconditional: float
    conditioned: float  # on the baseline
    judged: float

    def up_to(self, label: Label) -> "Stages":
        """The same for one of the contenders in `Lineup.stages`, whose own forecast is then `judged`."""
        if label == UNCONDITIONAL:
            return Stages(self.unconditional, self.unconditional, self.unconditional)
        return self._replace(judged=self.conditioned) if label == MODELS_ALONE else self


@dataclass(frozen=True, eq=False)
class Overlay:
    """What is laid over the headline today."""

    study: Study
    effects: Mapping[tuple[str, int], Effect]  # of the baseline, by target and horizon
    entries: list[JudgementEntry]
    assumptions: Mapping[str, str] = field(default_factory=dict)  # of the baseline in words, by target
    p_values: Mapping[str, float] = field(default_factory=dict)  # of its path, by target

    @cached_property
    def _entries_by_forecast(self) -> dict[tuple[str, int], list[JudgementEntry]]:
        grouped: dict[tuple[str, int], list[JudgementEntry]] = {}
        for entry in self.entries:
            grouped.setdefault((entry.target, entry.horizon), []).append(entry)
        return grouped

    def _between_values(self, name: str, horizon: int, chance: float) -> float:
        """A chance by some date is at least any `value` for an earlier date, and at most any for a later one."""
        stated = {each.horizon: each.value for each in self.entries if each.target == name and each.value is not None}
        lowest = max((value for step, value in stated.items() if step < horizon), default=0)
        highest = min((value for step, value in stated.items() if step > horizon), default=1)
        return min(max(chance, lowest), highest)

    def _asked(self, name: str, horizon: int, forecast: float) -> float:
        """A forecast with its date's entries, before any bounds. Both are in the models' units."""
        entries = self._entries_by_forecast.get((name, horizon))
        target = self.study.targets[name]
        if not entries:
            return self._between_values(name, horizon, forecast) if target.aggregate == "any" else forecast
        figure = entries[0].value
        if figure is None:
            figure = target.reported(forecast) + sum(entry.plus or 0 for entry in entries)
        with np.errstate(all="ignore"):
            asked = float(target.in_models_units(figure))
        if not np.isfinite(asked):
            cause = f"the judgement takes {name} to {figure:.4g} in {self._date(name, horizon)}, which it cannot be"
            raise InputError(cause, "Give `plus` in the units of the forecast.", key="judgement")
        return asked

    def _date(self, name: str, horizon: int) -> str:
        return self.study.label(self.study.today[name].origin + horizon)

    def stages(self, name: str, horizon: int, forecast: float) -> Stages:
        """From the models' headline. All are in the models' units."""
        target = self.study.targets[name]
        effect = self.effects.get((name, horizon))
        conditioned = effect.on(forecast, target) if effect else forecast
        return Stages(forecast, conditioned, float(target.held(self._asked(name, horizon, conditioned))))

    def in_words(self, name: str) -> list[str]:
        """What a target's published headline has that the models' has not."""
        baseline = self.study.experiment.spec.baseline
        clauses = [f"conditioned on {baseline}"] if baseline else []
        if any(entry.target == name for entry in self.entries):
            clauses.append("with judgement")
        return clauses

    def notes(self, name: str, by_horizon: Mapping[int, Stages]) -> Iterator[str]:
        """On an unusual baseline, on judgement that a bound stops, and on a chance that is made to fall."""
        if self.p_values.get(name, np.nan) < UNUSUAL:
            yield (
                f"the baseline {self.study.experiment.spec.baseline} is an unusual path, "
                f"{p_in_words(self.p_values[name])}: the data holds little like it, so its effect on {name} is in doubt"
            )
        stopped = []
        for horizon, stages in by_horizon.items():
            if abs(stages.judged - self._asked(name, horizon, stages.conditioned)) > _ROUNDING:
                stopped.append(self._date(name, horizon))
        if stopped:
            yield f"the judgement would take {name} beyond its bounds in {listing(stopped, 3)}, so it stops there"
        if self.study.targets[name].aggregate == "any":
            yield from self._falling_chance(name, by_horizon)

    def _falling_chance(self, name: str, by_horizon: Mapping[int, Stages]) -> Iterator[str]:
        for (_, earlier), (horizon, later) in pairwise(sorted(by_horizon.items())):
            if later.judged < earlier.judged - _ROUNDING and later.unconditional >= earlier.unconditional:
                yield (
                    f"the chance of {name} by {self._date(name, horizon)} is below that by an earlier date, which "
                    "cannot be; give the judgement a `value` there, or an `until` at the last date"
                )
                return
