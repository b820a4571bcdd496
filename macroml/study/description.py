"""What a results folder records about the run that wrote it."""

import platform
from collections.abc import Sequence
from importlib import metadata
from typing import Any

from macroml.data.codes import TRANSFORM_NAMES
from macroml.data.history import History
from macroml.spec.scoring import Scoring
from macroml.store.manifest import CellRecord, DataRecord, Manifest
from macroml.study.cell import Cell
from macroml.study.dating import as_periods
from macroml.study.study import Study

_PACKAGES = "macroml numpy scipy pandas numba scikit-learn statsmodels xgboost xgboost-cpu optuna"


def _versions() -> dict[str, str]:
    """The versions of Python and of those numerical packages that are installed."""
    versions = {"python": platform.python_version()}
    for package in _PACKAGES.split():
        for found in metadata.distributions(name=package):
            versions.setdefault(package, found.version)
    return versions


def _resolved_spec(study: Study) -> dict[str, Any]:
    """The spec with every default filled in, and with its targets as they have met the data."""
    spec = study.experiment.spec.model_dump(mode="json", by_alias=True)
    spec["targets"] = {
        name: target.model_dump(exclude={"periods"}) | {"transform": TRANSFORM_NAMES[target.code]}
        for name, target in study.targets.items()
    }
    spec["models"] = [listed["entry"] | listed["settings"] for listed in spec["models"]]
    return spec


def _cell_record(cell: Cell, horizons: Sequence[int]) -> CellRecord:
    forecaster = cell.forecaster
    return CellRecord(
        target=cell.target_name,
        model=cell.label.model,
        features=cell.label.features,
        strategies=list(cell.strategies),
        key=cell.key,
        as_of=cell.as_of,
        quantiles=forecaster.model.has_quantiles,
        direct_only=forecaster.direct_only,
        due=None if forecaster.covers_every_origin else len(cell.wanted(horizons)),
    )


def recorded_history(study: Study) -> History:
    """The data whose stamps the manifest lists: that of the first `as_of`."""
    return study.history_of(study.cells[0])


def printed_stamp(history: History, origin: int) -> str:
    return f"{history.stamp(origin):016x}"


def _data_record(study: Study) -> DataRecord:
    panel = study.releases.outturns.latest
    history = recorded_history(study)
    origins = [origin for origin in range(panel.first, panel.last + 1) if history.has_vintage(origin)]
    stamps = {panel.label(origin): printed_stamp(history, origin) for origin in origins}
    last = panel.label(panel.last)
    whole = stamps.get(last, "0" * 16)
    return DataRecord(hash=whole, first=panel.label(panel.first), last=last, series=len(study.groups), stamps=stamps)


def describe(study: Study) -> Manifest:
    experiment = study.experiment
    spec = experiment.spec
    delays = study.releases.delays
    return Manifest(
        name=experiment.run_name,
        freq=study.freq,
        seed=spec.seed,
        benchmark=experiment.benchmark,
        scoring=spec.evaluation.model_dump(mode="json", include=set(Scoring.model_fields)),
        periods={name: list(as_periods(spans, study.freq)) for name, spans in spec.evaluation.periods.items()},
        groups={name: study.groups[target.series] for name, target in study.targets.items()},
        us_data=study.is_us_data,
        delays={name: delays[target.series] for name, target in study.targets.items() if delays},
        pandemic={name: list(each.pandemic) for name, each in study.excluded.items() if each.pandemic},
        packages=_versions(),
        notes=study.notes,
        spec=_resolved_spec(study),
        data=_data_record(study),
        choices=study.choices,
        cells=[_cell_record(cell, spec.horizons) for cell in study.cells],
    )
