"""The files of a round that are for people: its tables as CSV, and the spec."""

import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from macroml.files import write_atomically
from macroml.live.rounds import RoundContent
from macroml.report.formats import write_csv
from macroml.study.study import Study


def _plain(value: Any) -> Any:
    """A value of a spec that YAML can write. What came from Python, such as an estimator, becomes its text."""
    if isinstance(value, Mapping):
        return {_plain(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value if value is None or type(value) in (str, int, float, bool) else str(value)


def _write_table(path: Path, table: pd.DataFrame) -> None:
    text = io.StringIO()
    write_csv(table, text)
    write_atomically(path, text.getvalue().encode())


def write_round_files(study: Study, content: RoundContent, folder: Path) -> None:
    """A table that the round does not have gets no file."""
    tables = {
        "forecasts": content.forecasts,
        "calendar": content.calendar,
        "reasons": content.reasons,
        "scenarios": content.scenarios,
        "news": content.news,
        "judgement": content.judgement,
        "baseline": content.baseline,
        "parts": content.breakdown,
    }
    for name, table in tables.items():
        if table is not None and len(table):
            _write_table(folder / f"{name}.csv", content.outlook.view.for_output(table))
    values = {key: value for key, value in study.experiment.document.values.items() if key != "profiles"}
    spec = yaml.safe_dump(_plain(values), sort_keys=False, default_flow_style=None, allow_unicode=True)
    write_atomically(folder / "spec.yaml", spec.encode())
