"""Which models take each scenario, what they are asked, and the effect that they find.

An effect is the difference between two forecasts of one fit: under the scenario, and under what it is told against.
That is the spec's `baseline` if it has one, which the scenario's own paths are then laid over.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
import yaml

from macroml.data.codes import LOG_CODES
from macroml.data.published import Slot
from macroml.errors import InputError, listing
from macroml.features.sets import FeatureSet
from macroml.forecasters.base import Prediction
from macroml.forecasters.iterated import Iterated
from macroml.live.job import Job
from macroml.live.overlay import Effect
from macroml.live.scenarios.assumptions import Assumptions, assumptions_of
from macroml.live.today import TodaysFit, todays_cells, todays_task
from macroml.models.base.paths import Condition
from macroml.models.bvar.model import BVAR
from macroml.notices import notice
from macroml.runner.performing import live_fit
from macroml.runner.tasks import Enquiry, Fit, Task
from macroml.spec.contenders import Contender
from macroml.spec.filters import DIRECT, Filters, Label
from macroml.study.cell import Cell
from macroml.study.predictors import Predictors
from macroml.study.study import Study

_NO_CHANGE = {"times": 1.0, "plus": 0.0}

Conditions = tuple[Condition, ...]
OwnPaths = dict[Slot, float]  # a model's forecasts of the assumed series, in their own units


class Case(NamedTuple):
    """One scenario, as a model is asked about it."""

    baseline: Conditions  # those of the published headline
    against: Conditions  # the same, and the series that the scenario shifts on the path that it shifts them from
    under: Conditions


class Answer(NamedTuple):
    """One model's forecasts for one case, by horizon and in the models' units."""

    baseline: dict[int, float]
    predictions: dict[int, Prediction]  # that plus the effect
    conditional: dict[int, float]  # under the scenario's conditions as they stand
    p_value: float
    own_paths: OwnPaths


def _answer(cases: dict[str, Case], task: Task, fit: Fit) -> dict[str, Answer]:
    fitted, snapshot, goals = live_fit(task, fit)
    (plain,) = fitted.predict([snapshot], goals)
    distinct = dict.fromkeys(conditions for case in cases.values() for conditions in case if conditions)
    given = {conditions: fitted.predict_under(conditions, snapshot, goals) for conditions in distinct}

    def means(conditions: Conditions) -> dict[int, float]:
        predictions = given[conditions].predictions if conditions else plain
        return {goal.horizon: prediction.mean for goal, prediction in predictions.items()}

    answers = {}
    for name, case in cases.items():
        baseline = means(case.baseline)
        against = means(case.against)
        under, p_value, own_paths = given[case.under]
        moved = {goal.horizon: under[goal].plus(baseline[goal.horizon] - against[goal.horizon]) for goal in goals}
        answers[name] = Answer(baseline, moved, means(case.under), p_value, own_paths)
    return answers


def _unshifted(conditions: Sequence[Condition]) -> Conditions:
    """The conditions that hold each shifted series on the path that it is shifted from."""
    shifted = [each for each in conditions if each.relation != "is"]
    return tuple(each._replace(number=_NO_CHANGE[each.relation]) for each in shifted)


def _own_paths(conditions: Sequence[Condition], task: Task, fit: Fit) -> OwnPaths:
    fitted, snapshot, goals = live_fit(task, fit)
    return fitted.predict_under(_unshifted(conditions), snapshot, goals).unconditional


def _stated(conditions: Sequence[Condition], paths: OwnPaths) -> Conditions:
    """The conditions, with each shift of one of these paths as the value that it gives."""
    return tuple(
        Condition(each.slot, "is", each.value(paths[each.slot])) if each.slot in paths else each for each in conditions
    )


def _values(conditions: Conditions) -> OwnPaths:
    return {each.slot: each.number for each in conditions if each.relation == "is"}


def _carried_on(own: OwnPaths, stated: OwnPaths, in_logs: set[str]) -> OwnPaths:
    """A model's own paths, each going on from the last value that is stated of its series, if any is."""
    last_stated: dict[str, Slot] = {}
    paths = {}
    for slot in sorted(own):
        if slot in stated:
            last_stated[slot.series] = slot
        start = last_stated.get(slot.series)
        if start is None:
            paths[slot] = own[slot]
        elif slot.series in in_logs:
            paths[slot] = stated[start] * own[slot] / own[start]
        else:
            paths[slot] = stated[start] + own[slot] - own[start]
    return paths


def _laid_over(lower: Conditions, upper: Conditions) -> Conditions:
    return tuple({each.slot: each for each in (*lower, *upper)}.values())


def _lacking(cell: Cell, series: list[str]) -> list[str]:
    """Those of the series that are not in a model's set."""
    read = cell.forecaster.series_read(series)
    return [name for name in series if name not in read]


def _not_in_set_error(study: Study, name: str, cell: Cell, lacking: list[str]) -> InputError:
    contender = next(each for each in study.experiment.contenders if each.label == cell.label)
    sets = study.experiment.spec.feature_sets
    named = [key for key, features in sets.items() if features.series and features.series == contender.features.series]
    keys = sets[named[0]].model_dump(mode="json", exclude_unset=True) if named else {}
    keys["series"] = [*(cell.forecaster.features.series or ()), *lacking]
    mended = yaml.safe_dump(keys, default_flow_style=True, sort_keys=False, width=math.inf, allow_unicode=True)
    cure = f"Give its set these series:\nfeature_sets:\n  {named[0] if named else 'small'}: {mended.strip()}"
    cause = f"the scenario {name} sets {listing(lacking)}, which {cell.label} does not have"
    return InputError(cause, cure, key="feature_sets")


def _small_bvar(study: Study, target: str, series: list[str], predictors: Predictors) -> Cell:
    """A BVAR of the target and these series, fitted today. It enters no race."""
    today = study.today[target]
    like = next(cell for cell in study.cells if (cell.target_name, cell.as_of) == (target, today.as_of))
    model = BVAR()
    features = model.regressors(FeatureSet(series=tuple(series), lags=study.experiment.spec.lags))
    label = Label("BVAR", "+".join(series))
    try:
        contender = predictors.for_target(Contender(label, model, features), like.target.series)
    except InputError:
        cure = "Assume fewer, or add a DFM to the models."
        raise InputError(f"a BVAR cannot bear the {len(series)} series that are assumed", cure) from None
    assert isinstance(contender.model, BVAR)
    forecaster = Iterated(like.forecaster.question, contender.model, contender.features)
    schedule = replace(like.schedule, extra_tunings=(today.origin,))
    return Cell(target, today.as_of, label, forecaster, (DIRECT,), schedule)


@dataclass(frozen=True, eq=False)
class Conditioning:
    """Some of a study's scenarios, checked against the data and the models before anything is fitted."""

    job: Job
    names: list[str]
    filters: Filters

    @classmethod
    def of(cls, job: Job, names: list[str], filters: Filters) -> Self:
        conditioning = cls(job, names, filters)
        for note in dict.fromkeys(conditioning._notes()):
            notice(note)
        return conditioning

    @property
    def study(self) -> Study:
        return self.job.study

    @property
    def _baseline(self) -> list[str]:
        """Its name, if the spec has one."""
        baseline = self.study.experiment.spec.baseline
        return [baseline] if baseline else []

    @cached_property
    def targets(self) -> list[str]:
        return self.filters.keep_targets(self.study.targets)

    @cached_property
    def _leading_target(self) -> str:
        """The one whose model says what a shift is against. It has the latest origin, whatever the filters."""
        return max(self.study.targets, key=lambda name: self.study.today[name].origin)

    @cached_property
    def assumptions(self) -> dict[tuple[str, str], Assumptions]:
        """By scenario and target."""
        names = dict.fromkeys([*self.names, *self._baseline])
        targets = dict.fromkeys([*self.targets, self._leading_target])
        return {(name, target): assumptions_of(self.study, name, target) for name in names for target in targets}

    def _series(self, name: str, target: str) -> list[str]:
        """Those that a model must have to take the scenario."""
        names = [*self._baseline, name]
        return list(dict.fromkeys(series for each in names for series in self.assumptions[each, target].series))

    @cached_property
    def _spec_has_taker(self) -> bool:
        return any(cell.forecaster.takes_conditions for cell in self.study.cells)

    @cached_property
    def _predictors(self) -> Predictors:
        return Predictors(self.study.experiment, self.study.releases)

    def _candidates(self, name: str, target: str, filters: Filters) -> list[Cell]:
        """The spec's models that take conditions. If it has none, a small BVAR stands in."""
        if not self._spec_has_taker and (filters.models or filters.features or filters.strategies):
            raise InputError("no model here takes a scenario, so only the headline is moved", "Pick no models.")
        if not self._spec_has_taker:
            return [_small_bvar(self.study, target, self._series(name, target), self._predictors)]
        cells, _ = todays_cells(self.study, replace(filters, targets=[target]))
        return [cell for cell in cells if cell.forecaster.takes_conditions]

    def _having_series(self, name: str, target: str, candidates: list[Cell]) -> list[Cell]:
        if not candidates:
            raise InputError("the filters leave no BVAR or DFM, and only these take a scenario", "Loosen them.")
        lacking = {cell: _lacking(cell, self._series(name, target)) for cell in candidates}
        if all(lacking.values()):
            nearest = min(candidates, key=lambda cell: len(lacking[cell]))
            raise _not_in_set_error(self.study, name, nearest, lacking[nearest])
        return [cell for cell in candidates if not lacking[cell]]

    @cached_property
    def _all_candidates(self) -> dict[tuple[str, str], list[Cell]]:
        pairs = [(name, target) for name in self.names for target in self.targets]
        return {(name, target): self._candidates(name, target, self.filters) for name, target in pairs}

    @cached_property
    def takers(self) -> dict[tuple[str, str], list[Cell]]:
        """By scenario and target, the models that are asked."""
        return {pair: self._having_series(*pair, cells) for pair, cells in self._all_candidates.items()}

    def _notes(self) -> list[str]:
        notes = [note for pair in self.takers for note in self.assumptions[pair].notes]
        for (name, target), cells in self._all_candidates.items():
            for cell in cells:
                if lacking := _lacking(cell, self._series(name, target)):
                    notes.append(f"{cell} is left out of the scenario {name}, since its set lacks {listing(lacking)}")
        if not self._spec_has_taker:
            notes.append(
                "no model here takes a scenario, so a BVAR of each target and the assumed series gives the effect"
            )
        return notes

    @cached_property
    def _common_paths(self) -> dict[str, OwnPaths]:
        """By scenario, the one path that `times` and `plus` shift for every target. It costs a fit of its own.

        One target without a baseline needs none, and each of its models shifts its own.
        """
        if len(self.study.targets) == 1 and not self._baseline:
            return {}
        target = self._leading_target
        enquiries = {}
        for name in dict.fromkeys([*self.names, *self._baseline]):
            conditions = self.assumptions[name, target].conditions
            if _unshifted(conditions):
                cell, *_ = self._having_series(name, target, self._candidates(name, target, Filters()))
                task = todays_task(self.study, cell, list(self.study.experiment.spec.horizons))
                enquiries[name] = Enquiry(task, partial(_own_paths, conditions))
        today = TodaysFit.of(self.job, list(enquiries.values()))
        return {name: today.answer(enquiry) for name, enquiry in enquiries.items()}

    def _of_baseline(self, name: str, target: str) -> Conditions:
        """The conditions that a scenario is laid over. The baseline itself has none."""
        if self._baseline in ([], [name]):
            return ()
        (baseline,) = self._baseline
        return _stated(self.assumptions[baseline, target].conditions, self._common_paths.get(baseline, {}))

    def starting_paths(self, name: str, target: str) -> OwnPaths:
        """The values that a scenario takes the place of, where they are not each model's own."""
        stated = _values(self._of_baseline(name, target))
        panel = self.study.today[self._leading_target].snapshot.panel
        in_logs = {series for series, code in zip(panel.series, panel.codes, strict=True) if code in LOG_CODES}
        return _carried_on(self._common_paths.get(name, {}), stated, in_logs) | stated

    def _case(self, name: str, target: str) -> Case:
        baseline = self._of_baseline(name, target)
        paths = self.starting_paths(name, target)
        conditions = self.assumptions[name, target].conditions
        unshifted = _stated([each for each in _unshifted(conditions) if each.slot in paths], paths)
        return Case(baseline, _laid_over(baseline, unshifted), _laid_over(baseline, _stated(conditions, paths)))

    @cached_property
    def _enquiries(self) -> dict[tuple[str, Label], Enquiry[dict[str, Answer]]]:
        """One for each target and model."""
        horizons = self.filters.keep_horizons(sorted(self.study.experiment.spec.horizons))
        cells = {}
        cases: dict[tuple[str, Label], dict[str, Case]] = {}
        for (name, target), takers in self.takers.items():
            for cell in takers:
                cells[target, cell.label] = cell
                cases.setdefault((target, cell.label), {})[name] = self._case(name, target)
        tasks = {key: todays_task(self.study, cell, horizons) for key, cell in cells.items()}
        return {key: Enquiry(task, partial(_answer, cases[key])) for key, task in tasks.items()}

    @property
    def enquiries(self) -> list[Enquiry[dict[str, Answer]]]:
        return list(self._enquiries.values())

    def answers(self, today: TodaysFit, name: str, target: str) -> dict[Label, Answer]:
        """By model."""
        labels = [cell.label for cell in self.takers[name, target]]
        return {label: today.answer(self._enquiries[target, label])[name] for label in labels}

    def p_value(self, today: TodaysFit, name: str, target: str) -> float:
        """The mean of the models' p-values of the scenario's path."""
        return pd.Series([answer.p_value for answer in self.answers(today, name, target).values()]).mean()

    def effects(self, today: TodaysFit, name: str, target: str) -> dict[int, Effect]:
        """By horizon, the effect on the headline: its own if it takes the scenario, and otherwise the models' mean."""
        by_model = self.answers(today, name, target)
        headline = self.study.experiment.lineup.headline(target)
        answers = [by_model[headline]] if headline in by_model else list(by_model.values())
        stated = {slot.series for slot in _values(tuple(self.assumptions[name, target].conditions))}
        is_stated = self.study.targets[target].series in stated
        effects = {}
        for horizon in answers[0].baseline:
            move = np.mean([answer.predictions[horizon].mean - answer.baseline[horizon] for answer in answers])
            path = np.mean([answer.conditional[horizon] for answer in answers])
            effects[horizon] = Effect(float(move), float(path) if is_stated else None)
        return effects
