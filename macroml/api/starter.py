"""A commented spec that runs as it stands on given files."""

import json
import os
import textwrap
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from macroml.api.reading import Files
from macroml.arrays import Array
from macroml.data.codes import LOG_CODES, ROWS_LOST, TRANSFORM_NAMES, transformed
from macroml.data.panel import MONTHS_IN, Panel
from macroml.data.patterns import is_seasonal
from macroml.data.ragged import FREQ_OF, own_dates
from macroml.data.sources import NAMED_SOURCES
from macroml.data.turmoil import as_ranges, turmoil
from macroml.data.unit_roots import propose_code
from macroml.errors import InputError
from macroml.models.factor_model import FM
from macroml.study.cell import FEWEST_ROWS
from macroml.study.dating import usual_test_start

_USUAL = {"M": ([1, 3, 12], 12, 24), "Q": ([1, 4], 4, 8), "Y": ([1], 2, 1)}  # horizons, lags, periods between retunings
_HEADLINE = ("GDPC1", "INDPRO", "CPIAUCSL", "UNRATE", "IOP_PROD", "CPI_ALL", "UNEMP_RATE")
_TARGETS = 3
_PRESENT_SHARE = 0.8  # of the series, at the start of the sample
_FEW_SERIES = 10  # with no more, there is little for factors to summarise
_MOST_NOWCAST_SERIES = 40  # for the dynamic factor model to be quick
_LONGEST_DELAY = 12  # months; a series that is further behind has ended

_TEMPLATE = """\
# A forecasting race. Run it with `macroml run`, score it with `macroml table`, then try `macroml forecast`.
name: {name}
data:
{data}  start: {start}  # the first row of the estimation sample
  # codes: {{SERIES: 5}}  # 1 level, 2 diff, 3 diff2, 4 log, 5 log_diff, 6 log_diff2; `macroml data show` lists them
targets:  # any of the series; the others serve as predictors
{targets}horizons: {horizons}
{as_of}strategies: [direct]  # add path_average to forecast each step and average the steps
lags: {lags}
features: [{features}]  # F is factors and X the series; try also MARX, MAF, Level and combinations such as F-MARX
models: [{models}]
# Try also AL, LB, BT, QRF, or settings such as {{model: RF, trees: 500}}.
window:
  test_start: {test_start}  # the first date to be forecast
  refit_every: {refit}
  retune_every: {retune}
{exclude}evaluation:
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


def _code(panel: Panel, column: int, start: int, test_start: int) -> int:
    return panel.codes[column] or propose_code(panel.values[start - panel.first : test_start - panel.first, column])


def _target_code(code: int, values: Array) -> int:
    """The series' code, but inflation in place of its change, and no logs of what is not positive."""
    code = {3: 2, 6: 5}.get(code, code)
    return code - 3 * (code in LOG_CODES and bool((values <= 0).any()))


def _data(files: Files, path: Path) -> str:
    def located(keys: dict[str, Any], panel: Panel) -> dict[str, Any]:
        if (source := keys["source"]) in NAMED_SOURCES:
            return keys
        if not Path(source).is_absolute():
            source = Path(os.path.relpath(Path(source).resolve(), path.resolve().parent)).as_posix()
        return keys | _close_guesses(panel.layout) | {"source": source}

    data = located(files.section.model_dump(mode="json", exclude_unset=True, exclude={"start"}), files.each[0])
    if others := [located(keys, panel) for keys, panel in zip(data.get("join", ()), files.each[1:], strict=True)]:
        data["join"] = [keys if len(keys) > 1 else keys["source"] for keys in others]
    if not files.mixed or files.section.delays:
        return as_yaml(data)
    usual = min(Counter(files.delays.values()).most_common(1)[0][0], _LONGEST_DELAY)
    own = {name: months for name, months in files.delays.items() if months != usual and months <= _LONGEST_DELAY}
    comment = "  # Months from a period's end to its publication, read off the data's ragged edge. Check them.\n"
    delays = yaml.safe_dump({"default": usual} | own, default_flow_style=True, sort_keys=False, allow_unicode=True)
    return f"{as_yaml(data)}{comment}  delays:\n{textwrap.indent(delays, '    ')}"


def _models(series: int, rows: int, seasonal: bool, nowcast: bool) -> list[str]:
    """Those that this many series and training rows can bear."""

    def regression(name: str) -> str:
        return f"{{model: {name}, add_blocks: Season}}" if seasonal else name

    if nowcast:
        return [regression("AR"), *["DFM"] * (series <= _MOST_NOWCAST_SERIES), "Ridge", "RF"]
    if series > _FEW_SERIES:
        return [regression("AR"), regression("FM"), "EN", "RF"]
    several = [*[regression("ADL")] * (rows >= 2 * (series + 13 * seasonal + 2)), "BVAR", "Ridge"]
    return [regression("AR"), "AO", "UCSV", "ARIMA", "ETS", *several * (series > 1)]


def _coded(files: Files, start: int, test_start: int, months_in_period: int) -> Panel:
    """Every series on the monthly grid, with its file's code or else one proposed from the training sample."""
    panel = files.monthly
    months = np.arange(panel.first, panel.last + 1)
    training = (months >= start * months_in_period) & (months < test_start * months_in_period)
    codes = [code or propose_code(values) for code, values in zip(panel.codes, panel.values[training].T, strict=True)]
    return replace(panel, codes=tuple(codes))


def _exclusion(series: Panel, targets: Array, start: int, freq: str) -> str:
    spans = turmoil(series, targets, start, freq)
    if not spans:
        return ""
    return (
        f"  exclude: [{as_ranges(spans, freq)}]  # much of the data is wildly out of range here; not fitted or scored\n"
        "  excluded_lags: fill  # nor used as lags\n"
    )


def starter_spec(files: Files, path: Path) -> str:
    """With series of several frequencies it is a nowcast, of the quarterly ones if there are any."""
    nowcast, steps = files.mixed or bool(files.section.delays), files.monthly.steps
    step = 3 if 3 in steps else min(steps)
    panel = own_dates(files.monthly, FREQ_OF[step]) if nowcast else files.whole
    seen = np.isfinite(panel.values)
    present = seen.mean(axis=1)
    first = min(int(np.argmax(present >= _PRESENT_SHARE * present.max())), len(seen) // 4 * 3)
    last = panel.first + int(np.flatnonzero(present)[-1])
    start, (horizons, lags, retune) = panel.first + first + ROWS_LOST, _USUAL[panel.freq]
    test_start, few = usual_test_start(start, last, panel.freq), len(steps) <= _FEW_SERIES
    if short := test_start - start < 2 * FEWEST_ROWS + lags + retune + max(horizons):
        horizons, lags, retune = [1], 1, 1
        test_start = max(test_start, start + FEWEST_ROWS + FM().factor_lags)
    if test_start > last - 2:
        needed = test_start - panel.first + 3
        raise InputError(f"{files.section.source} has too few dates to race on. It needs {needed} or more.")
    coverage = seen[first:].mean(axis=0).round(1)
    ranked = sorted(range(len(coverage)), key=lambda at: (-coverage[at], panel.names[at].upper() not in _HEADLINE))
    chosen = [at for at in ranked[: 1 if nowcast else _TARGETS] if coverage[at] >= coverage.max() - 0.1]
    own = {at: _target_code(_code(panel, at, start, test_start), panel.values[:, at]) for at in chosen}
    growth = transformed(panel.values[:, chosen], list(own.values()))
    seasonal = not short and any(is_seasonal(g, panel.per_year) for g in growth.T)
    exclusion = ""
    if not short:
        series = _coded(files, start, test_start, MONTHS_IN[panel.freq])
        exclusion = _exclusion(series, growth[start - panel.first :], start, panel.freq)
    if nowcast:
        horizons, lags, retune = [1], min(lags, 2), retune
    delay = files.delays[panel.names[chosen[0]]] if nowcast else 0
    days = f"as_of: {list(range(delay, delay + step))}  # months from the last published period's end to the forecast\n"
    return _TEMPLATE.format(
        name=_quoted(path.stem),
        data=_data(files, path),
        start=panel.label(start),
        targets="".join(
            f"  {_quoted(panel.names[at])}: {{transform: {TRANSFORM_NAMES[code]}{', scale: 100' * (code == 5)}}}\n"
            for at, code in own.items()
        ),
        horizons=horizons,
        as_of=days * (nowcast and delay <= _LONGEST_DELAY),
        lags=lags,
        features=("X" if few or nowcast else "F") + "-Season" * seasonal,
        models=", ".join(_models(len(steps), test_start - start - lags - retune - max(horizons), seasonal, nowcast)),
        test_start=panel.label(test_start),
        refit=panel.per_year if few and not short and not nowcast else 1,
        retune=retune,
        exclude=exclusion,
    )
