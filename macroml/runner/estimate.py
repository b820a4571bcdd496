"""How long tasks will take on this computer, from a sample of their own tunings and refits.

A model's trials go round its feature sets, the narrowest and the widest first, and move through the targets and the
origins. They stop at a tenth of the model's own time, or sooner if that is long. A set that has had no trial gets the
pace of those beside it in width.

Every model is tried at the same origins, and in the order of a run. So the work that models share, such as factors,
falls to the first that needs it, as it will in the run.
"""

import math
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import count, islice
from typing import Any, NamedTuple

import numpy as np

from macroml.arrays import Array
from macroml.features.memo import forget
from macroml.notices import notice_if_slow
from macroml.runner.failures import MODEL_ERRORS, Failure
from macroml.runner.pools import WorkerPool, fitting
from macroml.runner.tasks import Task, goals_of
from macroml.runner.timing import Work, count_work, work_of
from macroml.runner.trials import Timing, time_trial, trial_of
from macroml.spec.filters import Label
from macroml.study.cell import Cell

MOST_TRIAL_SECONDS = 60  # which a run of some hours gets

_MOST_SHARE = 0.1  # of a model's own time, that its trials may take
_UNNOTICED_SECONDS = 0.3  # which they may take in any case
_FEWEST_TRIALS = 3  # of a model, unless one takes long: a narrow, a wide and a middling set, or three origins
_MOST_TRIALS = 48
_LONG_TRIAL_SECONDS = 20  # a trial that could take longer fits fewer responses
_TASK_SECONDS = 0.008  # to send a task out and store its result
_GOLDEN_SECTION = (3 - math.sqrt(5)) / 2  # its multiples fall evenly between whole numbers, however few they are
_LEAST_SECONDS = 1e-6  # so that a trial too short for the clock can be divided by


@dataclass(frozen=True)
class TimeEstimate:
    seconds: dict[Task, float]  # on one core
    work: dict[Task, Work]
    notes: list[str]


class _Trial(NamedTuple):
    cell: Cell
    work: Work
    timing: Timing
    opens_origin: bool  # whether it is the contender's first there, and so found none of its own work in the memo


def _share_of_backtest(turn: int) -> float:
    """The middle, and then pairs of points on either side of it, which fill the backtest ever more finely."""
    distance = math.ceil(turn / 2) * _GOLDEN_SECTION % 1 / 2
    return 0.5 - distance if turn % 2 else 0.5 + distance


def _ends_first(item_count: int) -> list[int]:
    """Positions in a row: the last, the first, the middle one, the middles of the two halves, and so on."""
    positions = [item_count - 1, 0]
    gaps = deque([(0, item_count - 1)])
    while gaps:
        low, high = gaps.popleft()
        if high - low > 1:
            middle = (low + high) // 2
            positions.append(middle)
            gaps += [(low, middle), (middle, high)]
    return list(dict.fromkeys(positions))


@dataclass(eq=False)
class _Contender:
    """The cells of one model and feature set on one `as_of`, which differ in their targets."""

    tasks: dict[Cell, list[Task]]  # in order of time
    total: Work
    columns: int = 0
    trials: list[_Trial] = field(default_factory=list)

    def count_columns(self) -> int:
        (task, *_), *_ = self.tasks.values()
        refit, requests = next(iter(task.refits().items()))
        return task.cell.forecaster.count_columns(task.history.snapshot(refit.origin), goals_of(requests))

    def trial(self, target: int, share: float, most_fits: int) -> Task:
        """That of the target with this number, when this share of its origins has passed."""
        tasks = list(self.tasks.values())[target % len(self.tasks)]
        origins = np.unique(np.concatenate([task.wanted["origin"] for task in tasks]))
        origin = int(origins[int(share * len(origins))])
        task = next(task for task in reversed(tasks) if task.first_origin <= origin)
        return trial_of(task, origin, most_fits)

    def paces(self) -> Array:
        """The seconds for each unit of size, of an opening refit and of a following one. Each target counts alike."""
        trials_of = Counter(trial.cell for trial in self.trials)
        weights = np.array([1 / trials_of[trial.cell] for trial in self.trials])
        seconds = weights @ [(trial.timing.opening, trial.timing.following) for trial in self.trials]
        sizes = weights @ [(trial.work.opening, trial.work.following) for trial in self.trials]
        if not sizes[1]:
            return np.full(2, seconds[0] / sizes[0])
        return seconds / sizes

    def shared_pace(self) -> float:
        """The seconds for each refit that go on work for the memo. Most is done for the first target alone."""
        of_first = [trial.timing.shared for trial in self.trials if trial.opens_origin]
        of_others = [trial.timing.shared for trial in self.trials if not trial.opens_origin]
        if not of_others:
            selects = next(iter(self.tasks)).forecaster.features.select  # and so works anew for each target
            of_others = of_first if selects else [0.0]
        others = len(self.tasks) - 1
        return float(np.mean(of_first) + others * np.mean(of_others)) / len(self.tasks)


@dataclass(eq=False)
class _Model:
    name: str
    contenders: list[_Contender]  # the narrowest first, once their columns are counted
    seconds_of_one_fit: float = 0.0  # of a trial with one response, on the widest set

    def turns(self) -> Iterator[tuple[_Contender, Task, bool]]:
        """Each next trial, and whether it opens an origin. Two targets follow each other at every origin."""
        most_fits = max(int(_LONG_TRIAL_SECONDS / self.seconds_of_one_fit), 1)
        for turn in count():
            for first_target, position in enumerate(_ends_first(len(self.contenders))):
                contender = self.contenders[position]
                origin_turn, target_turn = divmod(turn, min(len(contender.tasks), 2))
                trial = contender.trial(first_target + turn, _share_of_backtest(origin_turn), most_fits)
                yield contender, trial, target_turn == 0

    def rates(self) -> dict[_Contender, Array]:
        """By contender, the seconds for a unit of each field of `Work`."""
        timed = [contender for contender in self.contenders if contender.trials]
        widths = [contender.columns for contender in timed]
        paces = np.array([contender.paces() for contender in timed])
        rates = {}
        for contender in self.contenders:
            if contender.trials:
                rates[contender] = np.array([0, contender.shared_pace(), *contender.paces()])
            else:
                between = [np.interp(contender.columns, widths, of_step) for of_step in paces.T]
                rates[contender] = np.array([0, 0, *between])
        return rates

    def seconds(self) -> float:
        return float(sum(rate @ contender.total for contender, rate in self.rates().items()))


def _models(work: dict[Task, Work]) -> list[_Model]:
    cells: dict[tuple[Label, int], dict[Cell, list[Task]]] = defaultdict(dict)
    for task in sorted(work, key=lambda task: task.first_origin):
        cells[task.cell.label, task.cell.as_of].setdefault(task.cell, []).append(task)
    models: dict[str, _Model] = {}
    for (label, _), tasks in cells.items():
        total = np.sum([work[task] for of_cell in tasks.values() for task in of_cell], axis=0)
        model = models.setdefault(label.model, _Model(label.model, []))
        model.contenders.append(_Contender(tasks, Work(*total.tolist())))
    return list(models.values())


def _call(function: Callable[[], Any], pool: WorkerPool) -> Any:
    ((_, result),) = pool(iter([(0, function)]))
    return result


def _sort_by_width(model: _Model, widths: dict[str, int]) -> None:
    """Count the columns of its sets. `widths` remembers them by feature set."""
    for contender in model.contenders:
        cell = next(iter(contender.tasks))
        features = repr((type(cell.forecaster), cell.forecaster.features, cell.as_of))
        if features not in widths:
            with fitting():
                widths[features] = contender.count_columns()
        contender.columns = widths[features]
    model.contenders.sort(key=lambda contender: contender.columns)


def _prepare(model: _Model, widths: dict[str, int], pool: WorkerPool) -> str | None:
    """Sort its sets by width, and load its code by a trial of one fit. It returns why that failed, if it did."""
    if len(model.contenders) > 1:
        try:
            _sort_by_width(model, widths)
        except MODEL_ERRORS as error:
            return Failure.of(error, origin=0).reason

    trial = model.contenders[-1].trial(target=0, share=0.5, most_fits=1)
    timing = _call(partial(time_trial, trial.for_worker()), pool)
    if not isinstance(timing, Timing):
        return timing.reason
    model.seconds_of_one_fit = max(timing.opening + timing.following, _LEAST_SECONDS)
    return None


def _sample(model: _Model, most_seconds: float, pool: WorkerPool) -> str | None:
    """Time trials until the model's budget is spent. It returns why one failed, if one did.

    A longer run is worth a closer look, so the trials get up to the square root of its seconds: 10 s for 100 s.
    """
    task_count = sum(len(tasks) for contender in model.contenders for tasks in contender.tasks.values())
    most_trials = min(task_count, _MOST_TRIALS)
    both_ends = min(len(model.contenders), 2)
    spent = 0.0
    for done, (contender, trial, opens_origin) in enumerate(islice(model.turns(), most_trials), 1):
        timing = _call(partial(time_trial, trial.for_worker()), pool)
        if not isinstance(timing, Timing):
            return timing.reason
        contender.trials.append(_Trial(trial.cell, work_of(trial), timing, opens_origin))
        spent += sum(timing)

        whole = model.seconds()
        fewest = both_ends if spent > _LONG_TRIAL_SECONDS else _FEWEST_TRIALS
        budget = min(_MOST_SHARE * whole, math.sqrt(whole), most_seconds)
        if done >= fewest and spent >= max(budget, _UNNOTICED_SECONDS):
            break
    return None


def estimate(tasks: Sequence[Task], benchmark: Label, budget: float, pool: WorkerPool) -> TimeEstimate:
    """Seconds on one core for each task. Beyond a few for each model, the trials take `budget` at most.

    A model whose first trial fails is left out with a note. The run itself reports the failure with its cell.
    """
    work = count_work(tasks)
    seconds = dict.fromkeys(tasks, _TASK_SECONDS)
    notes = []
    widths: dict[str, int] = {}
    models = []
    with notice_if_slow("timing trial fits; the first use of a model also compiles it"):
        for model in _models(work):
            if reason := _prepare(model, widths, pool):
                notes.append(f"the estimate leaves out {model.name}, whose trial fit failed: {reason}")
            else:
                models.append(model)
        _call(forget, pool)
        models.sort(key=lambda model: (model.name != benchmark.model, model.seconds_of_one_fit))
        for model in models:
            reason = _sample(model, budget / len(models), pool)
            if not any(contender.trials for contender in model.contenders):
                notes.append(f"the estimate leaves out {model.name}, whose trial fit failed: {reason}")
                continue
            if reason:
                notes.append(f"one of {model.name}'s trial fits failed: {reason}")
            for contender, rate in model.rates().items():
                for of_cell in contender.tasks.values():
                    seconds |= {task: _TASK_SECONDS + float(rate @ work[task]) for task in of_cell}
    return TimeEstimate(seconds, work, notes)
