"""What a results folder records about the run that wrote it."""

import platform
from importlib import metadata
from typing import Any

from macroml.data.codes import TRANSFORM_NAMES
from macroml.data.groups import group_of
from macroml.spec.scoring import Scoring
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
        name: t.model_dump() | {"transform": TRANSFORM_NAMES[t.code]} for name, t in study.targets.items()
    }
    spec["models"] = [listed["entry"] | listed["settings"] for listed in spec["models"]]
    return spec


def describe(study: Study) -> dict[str, Any]:
    experiment, panel = study.experiment, study.history.latest
    evaluation = experiment.spec.evaluation
    return {
        "name": experiment.run_name,
        "freq": panel.freq,
        "seed": experiment.spec.seed,
        "benchmark": list(experiment.benchmark),
        "scoring": evaluation.model_dump(mode="json", include=set(Scoring.model_fields)),
        "periods": {name: ranges(spans, panel.freq) for name, spans in evaluation.periods.items()},
        "groups": {name: group_of(target.series, panel.freq) for name, target in study.targets.items()},
        "packages": _versions(),
        "notes": study.notes,
        "spec": _resolved_spec(study),
        "data": {
            "hash": f"{study.history.stamp(panel.last):016x}",
            "first": panel.label(panel.first),
            "last": panel.label(panel.last),
            "series": len(panel.names),
            "stamps": {panel.label(at): f"{study.history.stamp(at):016x}" for at in _stamped(study)},
        },
        "cells": [
            {
                "target": cell.target_name,
                **cell.contender.label._asdict(),
                "strategies": cell.strategies,
                "key": cell.key,
            }
            for cell in study.cells
        ],
    }


def _stamped(study: Study) -> list[int]:
    panel = study.history.latest
    return [at for at in range(panel.first, panel.last + 1) if study.history.has_vintage(at)]
