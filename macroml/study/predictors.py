"""A contender meeting its data: the series of its feature set by name, and its model at the data's frequency."""

from collections.abc import Sequence
from dataclasses import replace

from macroml.data.groups import group_of, matching
from macroml.data.history import History
from macroml.data.panel import MONTHS_IN
from macroml.errors import match, unknown
from macroml.features.sets import Group
from macroml.spec.experiment import Contender, Experiment


class Catalogue:
    """The series of every release."""

    def __init__(self, experiment: Experiment, releases: History, freq: str) -> None:
        self.experiment, self.latest, self.step = experiment, releases.latest, MONTHS_IN[freq]
        self.names = list(dict.fromkeys(name for panel in reversed(releases.panels) for name in panel.names))
        own = experiment.spec.data.groups
        for group, patterns in own.items():
            with experiment.at("data", "groups", group):
                self._picked(patterns)
        self.groups = {name: group_of(name, freq, own) for name in self.names}

    def _picked(self, picks: Sequence[str | Group]) -> set[str]:
        names, own = set(), self.experiment.spec.data.groups
        for pick in picks:
            if isinstance(pick, Group):
                group = match("group", pick.group, dict.fromkeys([*own, *self.groups.values()]))
                names |= self._picked(own[group]) if group in own else {n for n, g in self.groups.items() if g == group}
            elif found := matching(pick, self.names):
                names.update(found)
            else:
                if matching(pick, self.latest.left_out):
                    self.latest.column(pick)
                raise unknown("series", pick, self.names)
        return names

    def _series(self, contender: Contender, target: str) -> list[str]:
        features, kept = contender.features, set(self.names)
        with self.experiment.at("feature_sets", contender.label.features, "series"):
            kept = self._picked(features.series) | {target} if features.series else kept
        with self.experiment.at("feature_sets", contender.label.features, "without"):
            kept -= self._picked(features.without or ())
        kept -= set() if getattr(contender.model, "target_as_predictor", True) else {target}
        return [name for name in self.names if name in kept]

    def meet(self, contender: Contender, target: str) -> Contender:
        features, model = contender.features, contender.model
        names = self._series(contender, target) if features.reads_panel else []
        steps = dict(zip(self.latest.names, self.latest.steps, strict=False))
        columns = sum(max(self.step // steps.get(name, self.step), 1) for name in names)
        with self.experiment.at("models", contender.entry):
            if features.reads_panel and not names:
                raise ValueError(f"{contender.label} has no predictor for {target}. Add series to the data or its set.")
            if features.seasonal and self.step == 12:
                raise ValueError("annual data has no season. Remove Season.")
            met = model.for_data(12 // self.step, columns, features.own_lags)
        features = features if met is model else met.regressors(features)
        if features.reads_panel and (features.series or features.without or len(names) < len(self.names)):
            features = features.replace(series=tuple(sorted(names)), without=None)
        return replace(contender, model=met, features=features)
