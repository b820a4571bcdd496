"""What a command is asked to do for one study: the models and combinations that it needs, and their backtest."""

from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from macroml.evaluation.combinations import LEARNING_METHODS
from macroml.evaluation.view import View
from macroml.notices import notice
from macroml.runner.backtest import run_study
from macroml.runner.failures import failure_error
from macroml.runner.workers import Workers
from macroml.spec.each import has_word
from macroml.spec.filters import Filters, Label
from macroml.spec.lineup import CombinationPool
from macroml.store.stored import StoredRun
from macroml.study.study import Study


@dataclass(frozen=True, eq=False)
class Job:
    study: Study
    folder: Path
    asked: Filters  # the user's, which may name combinations
    workers: Workers
    value: str = ""  # of the spec's `each`, if it has one
    headline_only: bool = False
    keep_backtest: bool = False  # what the folder has of it from earlier data

    def titled(self, title: str) -> str:
        """A heading that says which run of `each` it is of."""
        if not self.value or has_word(title, self.value):
            return title
        return f"{self.value}, {title}"

    @property
    def picks_contenders(self) -> bool:
        return bool(self.asked.models or self.asked.features or self.asked.strategies)

    @property
    def to_run(self) -> Filters:
        """The filters that keep the models behind what is asked for."""
        lineup = self.study.experiment.lineup
        if self.headline_only:
            return lineup.for_headlines(self.asked, self.asked.keep_targets(self.study.targets))
        return lineup.for_running(self.asked)

    @property
    def pools(self) -> list[CombinationPool]:
        """The combinations that are asked for. The default headline is among them only if it is named."""
        lineup = self.study.experiment.lineup
        if self.headline_only:
            labels = [lineup.headline(target) for target in self.asked.keep_targets(self.study.targets)]
        elif self.asked.models:
            labels = lineup.behind(lineup.named_in(self.asked))
        else:
            labels = lineup.behind([*lineup.with_combinations, *lineup.stages])
        return [pool for pool in [*lineup.pools, lineup.default_headline] if pool.label in labels]

    @property
    def stages(self) -> list[Label]:
        """Those of an adjusted headline that are asked for by name. Without a name, it is the published one."""
        lineup = self.study.experiment.lineup
        if self.asked.models:
            return [label for label in lineup.named_in(self.asked) if label in lineup.stages]
        return lineup.stages[-1:]

    def stored_backtest(self, filters: Filters) -> View:
        """The folder's backtest, after a notice if part of it was made from earlier data."""
        run = StoredRun.open(self.folder)
        if kept := run.kept():
            notice(kept)
        return View.of(run, filters)

    def completed_backtest(self, filters: Filters, as_of: set[int], *, keep: bool | None) -> pd.DataFrame:
        """The backtest at these `as_of`. With `keep` None, one that was kept from earlier data stays so."""
        if self.study.has_delays:
            filters = replace(filters, as_of=sorted(as_of))
        if failures := run_study(self.study, self.folder, filters, self.workers, keep_backtest=keep):
            raise failure_error(self.study, failures, self.folder, None)
        return self.stored_backtest(filters).history


def any_learns(pools: list[CombinationPool]) -> bool:
    """Whether any of these combinations learns its weights from the backtest."""
    return any(pool.method in LEARNING_METHODS for pool in pools)
