"""A commented spec that runs as it stands on a given panel."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from macroml.data.codes import LOG_CODES, ROWS_LOST, TRANSFORM_NAMES
from macroml.data.panel import Panel
from macroml.data.sources import NAMED_SOURCES
from macroml.data.unit_roots import propose_code
from macroml.errors import InputError
from macroml.models.factor_model import FM
from macroml.spec.sections import Data
from macroml.study.cell import FEWEST_ROWS
from macroml.study.dating import usual_test_start

_USUAL = {"M": ([1, 3, 12], 12, 24), "Q": ([1, 4], 4, 8), "Y": ([1], 2, 1)}  # horizons, lags, periods between retunings
_HEADLINE = ("GDPC1", "INDPRO", "CPIAUCSL", "UNRATE", "IOP_PROD", "CPI_ALL", "UNEMP_RATE")
_TARGETS = 3
_PRESENT_SHARE = 0.8  # of the series, at the start of the sample

_TEMPLATE = """\
# A forecasting race. Run it with `macroml run`, score it with `macroml table`, then try `macroml forecast`.
name: {name}
data:
{data}  start: {start}  # the first row of the estimation sample
  # codes: {{SERIES: 5}}  # 1 level, 2 diff, 3 diff2, 4 log, 5 log_diff, 6 log_diff2; `macroml data show` lists them
targets:  # any of the series; the others serve as predictors
{targets}horizons: {horizons}
strategies: [direct]  # add path_average to forecast each step and average the steps
lags: {lags}
features: [F]  # factors; try also X, MARX, MAF, Level and combinations such as F-MARX
models: [AR, FM, EN, RF]  # try also AL, LB, BT, or settings such as {{model: RF, trees: 500}}
window:
  test_start: {test_start}  # the first date to be forecast
  refit_every: 1
  retune_every: {retune}
evaluation:
  benchmark: AR
"""


def _quoted(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def as_yaml(keys: dict[str, Any]) -> str:
    """The lines of a section."""
    return "".join(f"  {key}: {_quoted(value)}\n" for key, value in keys.items())


def _close_guesses(layout: dict[str, Any]) -> dict[str, Any]:
    """The layout if it is an unusual one, less the last row, which would cut off the data that the file gains."""
    plain = {"orientation": "down", "header_row": 1, "date_format": "written", "date_marks": None, "date_order": None}
    usual = all(layout.get(key) == value for key, value in plain.items()) and isinstance(layout["date_column"], str)
    moving = ("last_row", "skip_columns") if layout.get("orientation") == "across" else ("last_row",)
    return {} if usual else {key: value for key, value in layout.items() if key not in moving}


def _transform(panel: Panel, column: int, start: int, test_start: int) -> str:
    """The series' code, but inflation in place of its change, and no logs of what is not positive."""
    values = panel.values[:, column]
    code = panel.codes[column] or propose_code(values[start - panel.first : test_start - panel.first])
    code = {3: 2, 6: 5}.get(code, code)
    if code in LOG_CODES and (values <= 0).any():
        code -= 3
    return TRANSFORM_NAMES[code]


def starter_spec(panel: Panel, section: Data, path: Path) -> str:
    seen = np.isfinite(panel.values)
    present = seen.mean(axis=1)
    first = min(int(np.argmax(present >= _PRESENT_SHARE * present.max())), len(seen) // 4 * 3)
    start, (horizons, lags, retune) = panel.first + first + ROWS_LOST, _USUAL[panel.freq]
    test_start = usual_test_start(start, panel.last, panel.freq)
    if test_start - start < 2 * FEWEST_ROWS + lags + retune + max(horizons):  # a short sample
        horizons, lags, retune = [1], 1, 1
        test_start = max(test_start, start + FEWEST_ROWS + FM().factor_lags)
    if test_start > panel.last - 2:
        raise InputError(
            f"{section.source} has too few dates to race on. It needs {test_start - panel.first + 3} or more."
        )
    coverage = seen[first:].mean(axis=0).round(1)
    ranked = sorted(range(len(coverage)), key=lambda at: (-coverage[at], panel.names[at] not in _HEADLINE))
    chosen = [at for at in ranked[:_TARGETS] if coverage[at] >= coverage.max() - 0.1]
    data = section.model_dump(mode="json", exclude_unset=True, exclude={"start"})
    data |= _close_guesses(panel.layout) if section.source not in NAMED_SOURCES else {}
    if section.source not in NAMED_SOURCES and not Path(section.source).is_absolute():
        data["source"] = Path(os.path.relpath(Path(section.source).resolve(), path.resolve().parent)).as_posix()
    return _TEMPLATE.format(
        name=_quoted(path.stem),
        data=as_yaml(data),
        start=panel.label(start),
        targets="".join(
            f"  {_quoted(panel.names[at])}: {{transform: {_transform(panel, at, start, test_start)}}}\n"
            for at in chosen
        ),
        horizons=horizons,
        lags=lags,
        test_start=panel.label(test_start),
        retune=retune,
    )
