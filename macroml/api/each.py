"""Doing a command's work for each run of a spec, and joining the results. A spec without `each` has one run.

Each run's work is a `Job`, and they all share one set of workers:

    return Jobs.of(spec, keywords).tables(lambda job: some_table(job))
"""

import logging
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import astuple, dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import pandas as pd

from macroml.api.keywords import DEFAULTS
from macroml.data.as_of import for_output
from macroml.errors import InputError, MacromlError, RunError, listing
from macroml.evaluation.choosing import refuse_unmade_headline
from macroml.notices import LOGGER, notice
from macroml.report.joined import joined
from macroml.spec import SpecSource
from macroml.spec.each import Each, has_word
from macroml.spec.filters import Filters, listed, names_in
from macroml.store.listing import SPEC_HASH_FILE, Listing, check_kind
from macroml.store.ownership import FIGURES, OF_EVERY_RUN, claimed_for_work, refuse_rounds

if TYPE_CHECKING:
    from macroml.live.job import Job
    from macroml.releases.loading import Reader
    from macroml.runner.workers import Workers
    from macroml.spec.experiment import Experiment
    from macroml.store.choices import Choices
    from macroml.study.study import Study

T = TypeVar("T")
J = TypeVar("J")
_MOST_FAILURES_SHOWN = 12


@contextmanager
def speaking_of(value: str, common: Collection[str] = (), *, is_first: bool = True) -> Iterator[None]:
    """A context in which every notice and progress line starts with this value.

    The notes that are `common` to all the runs do not, and only the first run gives them.
    """

    def prefix(record: logging.LogRecord) -> bool:
        if record.getMessage().removeprefix("note: ") in common:
            return is_first
        record.msg = f"{value}: {record.getMessage()}"
        record.args = None
        return True

    LOGGER.addFilter(prefix)
    try:
        yield
    finally:
        LOGGER.removeFilter(prefix)


def failure_lines(failures: dict[str, MacromlError]) -> str:
    """A line for each distinct failure, after the values that had it."""
    values_by_message: dict[str, list[str]] = {}
    for value, error in failures.items():
        values_by_message.setdefault(str(error).replace("\n", "\n  "), []).append(value)
    lines = [f"\n  {', '.join(values)}: {message}" for message, values in values_by_message.items()]
    hidden = [value for values in list(values_by_message.values())[_MOST_FAILURES_SHOWN:] for value in values]
    rest = f"\n  and {listing(hidden)}" if hidden else ""
    return "".join(lines[:_MOST_FAILURES_SHOWN]) + rest


def _remembered_in(folder: Path) -> list["Choices"]:
    """The choices of the folder's last run, or if only its rounds are there, of the last of those."""
    from macroml.store.folder import Store
    from macroml.store.rounds import ROUNDS, rounds_in

    with suppress(InputError):  # a folder that cannot be read is refused by the command that needs it
        if Store(folder).exists():
            return Store(folder).manifest().choices
        if rounds := rounds_in(folder / ROUNDS):
            return rounds[-1].record.run.choices
    return []


@dataclass(frozen=True)
class Jobs:
    """The runs that a command is asked for, each with a valid spec."""

    each: Each | None
    experiments: dict[str, "Experiment"]  # by value
    folder: Path  # of them all
    filters: Filters
    workers: "Workers"
    verbose: bool
    live: bool

    @classmethod
    def of(cls, spec: SpecSource, keywords: Mapping[str, Any], *, live: bool = False) -> "Jobs":
        """From the shared keywords that were given. A `live` study also knows the day of its next forecast."""
        from macroml.runner.workers import Workers
        from macroml.spec.experiment import load_experiments

        given: dict[str, Any] = {**DEFAULTS, **keywords}
        workers = Workers(given["jobs"], given["backend"], given["scheduler"])
        filters = Filters.of(*(given[field.name] for field in fields(Filters)))
        each, experiments = load_experiments(spec, given["profile"], listed(given["settings"]), given["data"])
        wanted = listed(given["each"])
        if wanted and each is None:
            raise InputError("--each picks values of the key `each`, and this spec has none", "Leave it out.")
        values = names_in(each.name if each else "", wanted, experiments)
        folder = experiments[values[0]].folder(given["out"])
        kept = {value: experiments[value] for value in values}
        return cls(each, kept, folder, filters, workers, verbose=given["verbose"], live=live)

    @cached_property
    def _read(self) -> "Reader":
        from macroml.releases.loading import SharedFiles, read_files

        return SharedFiles().read if self.each else read_files

    def _job(self, value: str, workers: "Workers") -> "Job":
        """Prepare one run. A caller drops it before it asks for the next, so that memory holds only one."""
        from macroml.live.job import Job
        from macroml.study.preparation import prepare_study

        folder = self.each.folder(self.folder, value) if self.each else self.folder
        study = prepare_study(self.experiments[value], self.live, self._read, remembered=_remembered_in(folder))
        refuse_unmade_headline(study.experiment.lineup, study.targets, self.filters.models)
        if self.each is None:
            return Job(study, folder, self.filters, workers)
        filters = Filters(*self.each.filled(astuple(self.filters), value))
        return Job(study, folder, filters, workers, value)

    def _check_all(self, each: Each) -> set[str]:
        """Refuse to start unless every run's spec and filters fit its data. It gives the notes that they all have."""
        failures: dict[str, MacromlError] = {}
        note = None
        notes_by_run = []
        for value in self.experiments:
            try:
                job = self._job(value, self.workers)
                job.asked.keep_targets(job.study.targets)
                job.asked.keep_horizons(job.study.experiment.spec.horizons)
                note = note or _foreign_predictors_note(job.study, each, value)
                notes_by_run.append(set(job.study.notes))
            except InputError as error:
                failures[value] = error
        if failures:
            cure = f" Mend it, or drop the {each.name} from `each`." if len(failures) < len(self.experiments) else ""
            count = f"{len(failures)} of the {len(self.experiments)} runs" if len(self.experiments) > 1 else "the data"
            raise InputError(f"nothing was run, since the spec does not fit {count}.{cure}{failure_lines(failures)}")
        if note:
            notice(note)
        return set.intersection(*notes_by_run)

    def _holding(self, job: "Job", *, writes: bool) -> AbstractContextManager[None]:
        """A context in which this run's folder is the command's alone, if it `writes` there."""
        if not writes:
            return nullcontext()
        outputs = list(OF_EVERY_RUN)
        if self.live:
            outputs.append(FIGURES)
        if self.each:
            outputs.append(SPEC_HASH_FILE)
        return claimed_for_work(job.folder, outputs)

    def carry_out(
        self,
        work: Callable[["Job"], T],
        join: Callable[[Each, dict[str, T]], J],
        *,
        writes: bool = True,
    ) -> T | J:
        """What `work` gives for the only run, or with `each` what `join` makes of its results by value.

        A run that fails does not stop the others. The `RunError` at the end has what did finish as its `partial`.
        Only work that `writes` to the results folder needs one of the right kind, and holds its lock.
        """
        if writes:
            refuse_rounds(self.folder)
            check_kind(self.folder, self.each is not None)
        if self.each is None:
            with self.workers.kept() as workers:
                job = self._job("", workers)
                with self._holding(job, writes=writes):
                    return work(job)
        common_notes = self._check_all(self.each)
        record = Listing(self.folder, self.each)

        def recorded_work(job: "Job") -> T:
            with self._holding(job, writes=writes), record.recording(job.value):
                return work(job)

        done: dict[str, Any] = {}
        failures: dict[str, MacromlError] = {}
        with self.workers.kept(start_now=True) as workers:  # a cluster that cannot start fails once, not in each run
            for value in self.experiments:
                try:
                    is_first = not done and not failures
                    with speaking_of(value, common_notes, is_first=is_first):
                        done[value] = recorded_work(self._job(value, workers))
                except MacromlError as error:
                    failures[value] = error
                    if isinstance(error, RunError) and error.partial is not None:
                        done[value] = error.partial
        if not failures:
            return join(self.each, done)
        raise _failure(failures, len(self.experiments), join(self.each, done) if done else None)

    def tables(self, work: Callable[["Job"], pd.DataFrame]) -> pd.DataFrame:
        """The table that `work` gives. With `each`, the runs' tables follow each other, told apart by a last column.

        Every function that takes a spec returns its table through here, which drops `as_of` if there are no delays.
        """

        def as_users_get_it(job: "Job") -> pd.DataFrame:
            try:
                return for_output(work(job), job.study.has_delays)
            except RunError as error:
                if isinstance(error.partial, pd.DataFrame):
                    error.partial = for_output(error.partial, job.study.has_delays)
                raise

        return self.carry_out(as_users_get_it, joined)


def _failure(failures: dict[str, MacromlError], count: int, partial: object) -> MacromlError:
    """The error that reports every run that failed. It is bad input only if nothing else came of the command."""
    lines = failure_lines(failures)
    if partial is None and all(isinstance(error, InputError) for error in failures.values()):
        return InputError(f"no run could be done:{lines}")
    rest = ", and the rest finished" if len(failures) < count else ""
    error = RunError(f"{len(failures)} of the {count} runs failed{rest}:{lines}")
    error.partial = partial
    return error


def _foreign_predictors_note(study: "Study", each: Each, value: str) -> str | None:
    """A note if a contender takes every series of the data, although some are named after other values."""
    contenders = study.experiment.contenders
    unrestricted = [one.label for one in contenders if one.features.reads_panel and not one.features.series]
    if not unrestricted:
        return None
    others = [other for other in each.values if other != value]
    for series in study.groups:
        owner = next((other for other in others if has_word(series, other)), None)
        if owner and not has_word(series, value):
            return (
                f"for {value}, the predictors of {listing(unrestricted)} include {series}; to give each {each.name} "
                f"only its own, add a line such as `predictors: {each.placeholder}_*`, or to keep all `predictors: '*'`"
            )
    return None
