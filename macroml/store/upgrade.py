"""What an earlier release stored, brought up to date as it is opened. Nothing on disk is rewritten.

A stored spec lacks the keys that did not exist yet. Each gets the value under which such a run was made and read,
whatever its default is today. So every new key of the spec needs a line in the tables below.
"""

import re
from copy import deepcopy
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from macroml.data.groups import UNGROUPED
from macroml.files import visible
from macroml.reading.keys import Layout
from macroml.reading.sources import NAMED_SOURCES

Fields = dict[str, Any]

_SPEC: Fields = {"each": None, "as_of": None, "predictors": None, "headline": None, "scenarios": {}}
_OVERLAY = {"baseline": None, "judgement": None}
_FOR_TARGETS = {"deseasonalise": False}  # the spec's, for each target that sets none
_FOR_MODELS = {"tuning": "kfold", "splits": "exact"}  # the spec's, for each model that sets none
_TREES = {"splits": "exact", "max_columns": None}
_LAYOUT = dict.fromkeys(Layout.model_fields)  # a key on how to read a file was unset
_JOINED = _LAYOUT | {"vintages": None, "prefix": ""}
_DATA: Fields = _LAYOUT | {"join": [], "groups": {}, "delays": None, "clip": None}
_TARGET: Fields = _FOR_TARGETS | {
    "known_ahead": [],
    "parts": {},
    "percent": False,
    "label": None,
    "thresholds": [],
    "bounds": [None, None],
    "event": False,
}
_FEATURE_SET = {"series": None, "without": None}
_REGRESSION = {"reselect": "refit"}
_WINDOW = {"excluded_lags": "keep"}
_SCORING = {"dm_variance": None, "intervals": "centred", "recessions": None}

# The values that a stored hash of the `data` section leaves out.
UNHASHED_DATA: Fields = _JOINED | _DATA | {"missing": "impute", "outliers": None, "outlier_fill": "impute", "codes": {}}

_LATER_ACTUALS = ("lowest", "highest", "level", "anchor", "shock")

_IN_EVERY_REPORT = b"""content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">"""
_IN_LIVE_NOTES = re.compile(
    rb"^the (chart is|waterfall charts are) .*figures.(explain-\*|news-\*|scenarios)\.png", re.MULTILINE
)
_LIVE_FIGURE = re.compile(r"((explain|news)-[A-Za-z0-9-]+|scenarios)\.(png|pdf)")


def _filled(stored: Fields, absent: Fields) -> Fields:
    """The stored fields in their order, and then those of `absent` that they lack."""
    return stored | {key: deepcopy(value) for key, value in absent.items() if key not in stored}


def _model(entry: Fields) -> Fields:
    if "min_leaf" in entry:
        entry = _filled(entry, _TREES)
    is_regression = "first_stage" in entry
    return _filled(entry, _REGRESSION) if is_regression else entry


def _spec(stored: Fields) -> Fields:
    spec = _filled(stored, _SPEC | _OVERLAY | _FOR_TARGETS | _FOR_MODELS)
    spec["data"] = _filled(spec["data"], _DATA)
    spec["data"]["join"] = [_filled(entry, _JOINED) for entry in spec["data"]["join"]]
    spec["targets"] = {name: _filled(target, _TARGET) for name, target in spec["targets"].items()}
    spec["feature_sets"] = {name: _filled(each, _FEATURE_SET) for name, each in spec["feature_sets"].items()}
    spec["models"] = [_model(entry) for entry in spec["models"]]
    spec["window"] = _filled(spec["window"], _WINDOW)
    spec["evaluation"] = _filled(spec["evaluation"], _SCORING)
    return spec


def _is_us_data(stored: Fields) -> bool:
    """For format 1. The named sources are American, and so are the series whose groups were known."""
    has_groups = set(stored["groups"].values()) != {UNGROUPED}
    return stored["spec"]["data"]["source"] in NAMED_SOURCES or has_groups


def manifest(stored: Fields) -> Fields:
    """The fields of a `manifest.json` of any format."""
    fields = stored | {"spec": _spec(stored["spec"]), "scoring": _filled(stored["scoring"], _SCORING)}
    if fields.get("us_data") is None:
        fields["us_data"] = _is_us_data(stored)
    return fields


def round_record(stored: Fields) -> Fields:
    """The fields of a `round.json` of any format."""
    return stored | {"run": manifest(stored["run"])}


def actuals(stored: pd.DataFrame) -> pd.DataFrame:
    """A table of actuals, with NaN in each column that its format did not have. No forecast had a start then."""
    if "start" not in stored:
        stored = stored.assign(start=0.0)
    return stored.assign(**{name: np.nan for name in _LATER_ACTUALS if name not in stored})


def lacks_release_dates(spec: Fields, stored_actuals: pd.DataFrame) -> bool:
    """Whether a real-time run did not record when each outcome was published. Only its data could tell that."""
    return bool(spec["data"]["vintages"]) and "known_from" not in stored_actuals


def forecasts(stored: pa.Table, wanted: pa.Schema) -> pa.Table:
    """A file of forecasts, with nulls for the quantiles if they are wanted and its format did not have them."""
    if "quantiles" not in wanted.names or "quantiles" in stored.column_names:
        return stored
    field = wanted.field("quantiles")
    return stored.append_column(field, pa.nulls(len(stored), field.type))


def _content(path: Path) -> bytes:
    return path.read_bytes() if path.is_file() else b""


def _is_live_figure(path: Path) -> bool:
    """Whether this is one of a pair that `explain`, `news` or `scenario` drew. Their PDFs carry no date."""
    if not _LIVE_FIGURE.fullmatch(path.name):
        return False
    pdf = _content(path.with_suffix(".pdf"))
    return b"/Creator (Matplotlib" in pdf and b"/CreationDate" not in pdf


def outputs(folder: Path, *, holds_results: bool) -> set[str]:
    """The outputs that are macroml's in a folder which has no list of them. Each is known by what is in it."""
    names = set()
    if holds_results:
        names |= {"notes.txt", "failures.log", "figures", "each.txt"}
    if _IN_EVERY_REPORT in _content(folder / "report.html"):
        names |= {"report.html", "figures"}
    if _IN_LIVE_NOTES.search(_content(folder / "notes.txt")):
        names.add("notes.txt")
    figures = visible(folder / "figures", "*") if (folder / "figures").is_dir() else []
    if figures and all(map(_is_live_figure, figures)):
        names.add("figures")
    return {name for name in names if (folder / name).exists()}
