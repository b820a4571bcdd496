"""Each target that the data can bear, with its contenders and their schedules."""

from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

from macroml.data.quoting import Quoted
from macroml.errors import InputError
from macroml.features.target import Target
from macroml.releases.base import Releases
from macroml.spec.experiment import Contender, Experiment
from macroml.study.bottom_up import contenders_for
from macroml.study.checks import check_bounds, check_logs, earliest_origins
from macroml.study.events import check_strategies, event_notes, suited_to
from macroml.study.predictors import Predictors
from macroml.study.schedule import Schedule
from macroml.study.targets import resolved


class Scheduled(NamedTuple):
    contender: Contender
    schedule: Schedule


class Field(NamedTuple):
    """A target, and those who race to forecast it."""

    target: Target
    contenders: list[Scheduled]

    def in_real_time(self, skipped: tuple[int, ...], new_units: tuple[int, ...]) -> "Field":
        """The same field, in which every contender skips some origins, and starts afresh in each new unit."""
        contenders = []
        for contender, schedule in self.contenders:
            contenders.append(Scheduled(contender, replace(schedule, skipped=skipped, extra_tunings=new_units)))
        return Field(self.target, contenders)


class Fields(NamedTuple):
    by_target: dict[str, Field]
    notes: list[str]


def _targets_of(fields: dict[str, Field]) -> dict[str, Target]:
    return {name: field.target for name, field in fields.items()}


@dataclass(frozen=True)
class Entrants:
    experiment: Experiment
    releases: Releases
    schedule: Schedule
    predictors: Predictors
    quoted: dict[str, Quoted]  # by the series of each bare target

    def _scheduled(self, target: Target, contenders: list[Contender]) -> list[Scheduled]:
        """A contender's first fit and tuning wait until it has enough training rows."""

        @cache
        def waiting(lags: int, tunes: bool) -> Schedule:
            horizons = self.experiment.spec.horizons
            earliest = earliest_origins(self.releases.outturns, self.schedule, target, horizons, lags, tunes)
            return replace(self.schedule, earliest=earliest)

        scheduled = []
        for contender in contenders:
            schedule = self.schedule
            if not contender.is_outside:
                schedule = waiting(contender.features.reach, contender.model.tunes)
            scheduled.append(Scheduled(contender, schedule))
        return scheduled

    def _field(self, name: str, given: Target | None) -> Field:
        experiment = self.experiment
        with experiment.at("targets", name):
            target = resolved(experiment.spec.target(name, given), self.releases.outturns, self.quoted)
        check_strategies(experiment, target)
        with experiment.at("targets", name):
            suited = suited_to(target, contenders_for(experiment, name, target))
        contenders = [self.predictors.for_target(contender, target.series) for contender in suited]
        with experiment.at("targets", name):
            self.releases.check_target(target.series)
            check_logs(self.releases.outturns, self.schedule, target)
            check_bounds(self.releases.outturns.latest, self.schedule, target, experiment.spec.horizons)
            return Field(target, self._scheduled(target, contenders))

    def _of_every_series(self) -> Fields:
        """Under `targets: all`, a series that cannot be a target is left out, unless none can."""
        fields = {}
        errors = []
        for name in self.releases.outturns.latest.names:
            try:
                fields[name] = self._field(name, None)
            except InputError as error:
                errors.append(error)
        if not fields:
            raise errors[-1]
        notes = [f"left out of `targets: all`: {error}" for error in errors]
        return Fields(fields, notes + event_notes(_targets_of(fields)))

    def fields(self) -> Fields:
        """A target that is only a name takes the data's spelling of it."""
        if not self.experiment.spec.targets:
            return self._of_every_series()
        fields = {}
        for name, given in self.experiment.spec.targets.items():
            field = self._field(name, given)
            has_settings = given is not None and given.model_fields_set
            fields[name if has_settings else field.target.series] = field
        return Fields(fields, event_notes(_targets_of(fields)))
