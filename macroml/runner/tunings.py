"""The latest tunings are kept in the results folder as JSON, so that a live forecast need not repeat the backtest's.

One is reused only for the same cell, data and goals. It is then exactly what tuning again would give.

Only plain values and the records in `_RECORDS` can be written, so reading imports and runs nothing that the text names.
A tuning that holds anything else, such as an array or a fitted model, has no text.
"""

import json
from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np

from macroml.features.blocks.base import Column
from macroml.files import digest
from macroml.forecasters.base import Tuned
from macroml.models import kernel_ridge
from macroml.models.base import stagewise
from macroml.models.penalised import tuning as penalised
from macroml.runner.tasks import Task
from macroml.store.folder import Store

_PLAIN = (type(None), bool, int, float, str)
_SEQUENCES: dict[str, Any] = {"list": list, "tuple": tuple}
_RECORDS: dict[str, Any] = {
    "penalty": penalised.PenaltyChoice,
    "boosting": stagewise.Choice,
    "kernel": kernel_ridge.Choice,
    "column": Column,
}
_KIND_OF_TYPE = {kind: name for name, kind in (_SEQUENCES | _RECORDS).items()}


def _fields_of(record: Any) -> dict[str, Any]:
    if is_dataclass(record):
        return {field.name: getattr(record, field.name) for field in fields(record)}
    return record._asdict()


def _encoded(value: Any) -> Any:
    """A plain value as it is, and any other as an object whose one key says what kind it is."""
    if type(value) in _PLAIN:
        return value
    if type(value) is np.float64:
        return {"float64": float(value)}
    if type(value) is dict:
        return {"pairs": [[_encoded(key), _encoded(item)] for key, item in value.items()]}
    kind = _KIND_OF_TYPE[type(value)]
    if kind in _SEQUENCES:
        return {kind: [_encoded(item) for item in value]}
    return {kind: {name: _encoded(item) for name, item in _fields_of(value).items()}}


def _decoded(value: Any) -> Any:
    if type(value) in _PLAIN:
        return value
    ((kind, content),) = value.items()
    if kind == "float64":
        return np.float64(content)
    if kind == "pairs":
        return {_decoded(key): _decoded(item) for key, item in content}
    if kind in _SEQUENCES:
        return _SEQUENCES[kind](_decoded(item) for item in content)
    return _RECORDS[kind](**{name: _decoded(item) for name, item in content.items()})


def as_text(tuned: Tuned) -> str | None:
    """The tuning in JSON, or None if it holds something that cannot be written."""
    try:
        return json.dumps(_encoded(tuned), allow_nan=False)
    except (KeyError, ValueError):
        return None


def from_text(text: str) -> Tuned:
    """The tuning that `as_text` wrote. It raises ValueError for any other text."""
    try:
        return _decoded(json.loads(text))
    except (KeyError, TypeError, AttributeError, RecursionError) as error:
        raise ValueError("it is not the text of a tuning") from error


def _stamps(task: Task) -> dict[int, str]:
    """By origin, a hash of all that each of the task's tunings rests on besides its cell."""
    stamps = {}
    for origin, goals in task.tunings().items():
        of_data = task.history.snapshot(origin).stamp_for(task.cell.target.known_ahead, origin + 1)
        stamps[origin] = digest([int(origin), of_data, goals])
    return stamps


def _is_readable(text: str) -> bool:
    try:
        from_text(text)
    except ValueError:
        return False
    return True


def with_stored_tunings(task: Task, store: Store) -> Task:
    """The task with those of its tunings that the folder has."""
    texts = {origin: store.tuning(task.cell.key, stamp) for origin, stamp in _stamps(task).items()}
    readable = {origin: text for origin, text in texts.items() if text and _is_readable(text)}
    return replace(task, stored_tunings=readable)


def keep_tunings(task: Task, texts: dict[int, str], store: Store) -> None:
    """Store those of the task's new tunings that are still in use at the end of the backtest, or later."""
    schedule = task.cell.schedule
    last_origin = schedule.origins(int(task.wanted["horizon"].min())).max(initial=task.first_origin)
    latest = [origin for origin in texts if origin >= schedule.tune_origin(last_origin)]
    if not latest:
        return
    stamps = _stamps(task)
    for origin in latest:
        store.put_tuning(task.cell.key, stamps[origin], texts[origin])
