"""What a results folder records about the run that wrote it."""

import platform
from collections.abc import Sequence
from importlib import metadata
from typing import Any

from macroml.data.codes import TRANSFORM_NAMES
from macroml.data.groups import UNGROUPED, group_of
from macroml.data.sources import NAMED_SOURCES
from macroml.spec.scoring import Scoring
from macroml.store.manifest import Manifest
from macroml.study.cell import Cell
from macroml.study.dating import ranges
from macroml.study.study import Study

_PACKAGES = "macroml numpy scipy pandas numba scikit-learn statsmodels xgboost xgboost-cpu optuna"


def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in _PACKAGES.split():
        for found in metadata.distributions(name=package):
            versions.setdefault(package, found.version)
    return versions


def _resolved_spec(study: Study) -> dict[str, Any]:
    spec = study.experiment.spec.model_dump(mode="json", by_alias=True)
    spec["targets"] = {
        name: t.model_dump(exclude={"periods"}) | {"transform": TRANSFORM_NAMES[t.code]}
        for name, t in study.targets.items()
    }
    spec["models"] = [listed["entry"] | listed["settings"] for listed in spec["models"]]
    return spec


def _described(cell: Cell, horizons: Sequence[int]) -> dict[str, Any]:
    contender = cell.contender
    extras = {
        "as_of": cell.as_of,
        "quantiles": contender.model.has_quantiles or None,
        "direct_only": contender.direct_only or None,
        "due": None if cell.given is None else len(cell.wanted(horizons)),
    }
    common = {"target": cell.target_name, **contender.label._asdict(), "strategies": cell.strategies, "key": cell.key}
    return common | {key: value for key, value in extras.items() if value is not None}


def describe(study: Study) -> Manifest:
    experiment, panel = study.experiment, study.history.latest
    evaluation, history = experiment.spec.evaluation, study.history_at(study.cells[0].as_of)
    known = [name for name in study.groups if group_of(name, panel.freq) != UNGROUPED]
    dates = range(panel.first, panel.last + 1)
    fields = {
        "name": experiment.run_name,
        "freq": panel.freq,
        "seed": experiment.spec.seed,
        "benchmark": list(experiment.benchmark),
        "scoring": evaluation.model_dump(mode="json", include=set(Scoring.model_fields)),
        "periods": {name: ranges(spans, panel.freq) for name, spans in evaluation.periods.items()},
        "groups": {name: study.groups[target.series] for name, target in study.targets.items()},
        "us_data": experiment.spec.data.source in NAMED_SOURCES or 2 * len(known) > len(study.groups),
        "delays": {name: study.timetable.delays[t.series] for name, t in study.targets.items()}
        if study.timetable
        else {},
        "packages": _versions(),
        "notes": study.notes,
        "spec": _resolved_spec(study),
        "data": {
            "hash": f"{history.stamp(panel.last) if history.has_vintage(panel.last) else 0:016x}",
            "first": panel.label(panel.first),
            "last": panel.label(panel.last),
            "series": len(study.groups),
            "stamps": {panel.label(at): f"{history.stamp(at):016x}" for at in dates if history.has_vintage(at)},
        },
        "cells": [_described(cell, experiment.spec.horizons) for cell in study.cells],
    }
    return Manifest.model_validate(fields)
