"""What a command must read and ask in order to have today's overlay: the judgement, and the baseline's effect."""

from dataclasses import dataclass
from typing import Any, Self

from macroml.live.job import Job
from macroml.live.judgement import JudgementEntry, judgement_of
from macroml.live.overlay import Effect, Overlay
from macroml.live.scenarios.conditioning import Conditioning
from macroml.live.today import TodaysFit
from macroml.notices import notice
from macroml.runner.tasks import Enquiry
from macroml.spec.filters import Filters
from macroml.study.study import Study


@dataclass(frozen=True, eq=False)
class Overlaying:
    """Both are checked before anything is fitted. A spec with neither asks nothing, and its overlay changes nothing."""

    study: Study
    baseline: Conditioning | None
    entries: list[JudgementEntry]

    @classmethod
    def of(cls, job: Job) -> Self:
        entries, notes = judgement_of(job.study)
        for note in notes:
            notice(note)
        name = job.study.experiment.spec.baseline
        baseline = Conditioning.of(job, [name], Filters(targets=job.asked.targets)) if name else None
        return cls(job.study, baseline, entries)

    @property
    def enquiries(self) -> list[Enquiry[Any]]:
        return self.baseline.enquiries if self.baseline else []

    def overlay(self, today: TodaysFit) -> Overlay:
        if self.baseline is None:
            return Overlay(self.study, {}, self.entries)
        effects: dict[tuple[str, int], Effect] = {}
        in_words = {}
        p_values = {}
        for name, target in self.baseline.takers:
            by_horizon = self.baseline.effects(today, name, target)
            effects |= {(target, horizon): effect for horizon, effect in by_horizon.items()}
            in_words[target] = self.baseline.assumptions[name, target].in_words
            p_values[target] = self.baseline.p_value(today, name, target)
        return Overlay(self.study, effects, self.entries, in_words, p_values)
