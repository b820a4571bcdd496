"""The order in which models are first used, so that after an install the workers compile different kernels.

Two workers that need a kernel at once both compile it. One that needs it later loads it (see `kernels/cache.py`).
"""

from collections.abc import Sequence

from macroml.models.fitting.penalised import Penalised
from macroml.models.fitting.trees import Trees
from macroml.runner.tasks import Task

_FAMILIES = (Trees, Penalised)  # of models that share kernels, the slowest to compile first


def in_compiling_order(tasks: Sequence[Task]) -> list[Task]:
    """First the tasks of one model from each family, then those of no family, and last those that reuse kernels."""
    of_no_family = len(_FAMILIES)
    reusing = of_no_family + 1
    first_of_family: dict[int, type] = {}

    def rank(task: Task) -> int:
        kind = type(task.cell.forecaster.model)
        for position, family in enumerate(_FAMILIES):
            if issubclass(kind, family):
                is_first = first_of_family.setdefault(position, kind) is kind
                return position if is_first else reusing + position
        return of_no_family

    return sorted(tasks, key=rank)
