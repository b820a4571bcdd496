"""A folder's first run under version 2: the run of version 1 is set aside whole, and the user is told what differs."""

import itertools
import json
import shutil
from pathlib import Path
from typing import Any

from macroml.store.folder import MANIFEST
from macroml.store.manifest import Manifest
from macroml.store.ownership import FIGURES, REPORT
from macroml.store.rounds import ROUNDS, appearing_whole

_FIRST_FORMAT_OF_VERSION_2 = 4
_SET_ASIDE = "before-2.0"
_RESULTS = (MANIFEST, "history", "actuals", "forecasts", "importance", ROUNDS, REPORT, FIGURES)

# The defaults of version 1 that have changed. The changelog's upgrade step lists them too.
_OF_MODELS = {"tuning": "kfold", "splits": "exact"}
_LAGS = 12  # however short the sample was
_OF_SECTIONS: dict[str, dict[str, Any]] = {
    "data": {"missing": "impute", "clip": None},
    "window": {"exclude": [], "excluded_lags": "keep"},
    "evaluation": {"intervals": "centred"},
}
_UNITS = ("transform", "scale", "aggregate", "percent")


def is_of_version_1(manifest: Manifest) -> bool:
    return manifest.macroml_format < _FIRST_FORMAT_OF_VERSION_2


def _is_copy_of(folder: Path, other: Path) -> bool:
    manifest = other / MANIFEST
    return manifest.is_file() and manifest.read_bytes() == (folder / MANIFEST).read_bytes()


def set_aside(folder: Path) -> Path:
    """Copy the results into a folder inside theirs, unless an interrupted run has done so, and return it."""
    numbered_names = (f"{_SET_ASIDE}-{number}" for number in itertools.count(2))
    places = (folder / name for name in itertools.chain([_SET_ASIDE], numbered_names))
    place = next(place for place in places if not place.exists() or _is_copy_of(folder, place))
    if place.exists():
        return place
    with appearing_whole(place) as copy:
        copy.mkdir()
        for name in _RESULTS:
            if (folder / name).is_dir():
                shutil.copytree(folder / name, copy / name, ignore=shutil.ignore_patterns(".*"))
            elif (folder / name).is_file():
                shutil.copy2(folder / name, copy / name)
    return place


def _as_yaml(key: str, value: Any) -> str:
    return f"{key}: {json.dumps(value)}".replace('"', "")


def _pairs(old: dict[str, Any], new: dict[str, Any]) -> list[tuple[Any, Any]]:
    """The old and the new settings of each name that both have."""
    return [(old[name], new[name]) for name in old if name in new]


def _old_defaults(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    """As lines of a spec, the defaults that the old spec had and the new one has not."""
    lines = []
    old_models = {entry["name"]: entry for entry in old["models"]}
    new_models = {entry["name"]: entry for entry in new["models"]}
    for key, default in _OF_MODELS.items():
        if any(then.get(key) == default != now.get(key) for then, now in _pairs(old_models, new_models)):
            lines.append(_as_yaml(key, default))

    targets = _pairs(old["targets"], new["targets"])
    in_new_units = [then for then, now in targets if any(then[key] != now[key] for key in _UNITS)]
    if any(then["aggregate"] == "mean" for then in in_new_units):
        lines.append(_as_yaml("aggregate", "mean"))
    if any(now["deseasonalise"] for _, now in targets):
        lines.append(_as_yaml("deseasonalise", value=False))

    if old["lags"] == _LAGS != new["lags"]:
        lines.append(_as_yaml("lags", _LAGS))

    for section, defaults in _OF_SECTIONS.items():
        changed = {key: value for key, value in defaults.items() if old[section][key] == value != new[section][key]}
        if changed:
            lines.append(_as_yaml(section, changed))
    return lines


def first_run_note(old: Manifest, new: Manifest, copy: Path) -> str:
    """Where the old run now is, which defaults differ for this spec, and how to keep the old ones."""
    note = f"this is the folder's first run under macroml 2. Its earlier results are kept: see `macroml table {copy}`"
    lines = _old_defaults(old.spec, json.loads(json.dumps(new.spec)))
    if not lines:
        return note
    keys = ", ".join(f"`{line}`" for line in lines)
    return f"{note}. New defaults change its forecasts. To keep the old ones, add to the spec {keys}"
