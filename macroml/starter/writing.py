"""A proposed race as a commented spec that runs as it stands, in YAML that a person can edit."""

import json
import os
import textwrap
from collections import Counter
from pathlib import Path
from typing import Any

import yaml

from macroml.data.codes import LOG_DIFF, TRANSFORM_NAMES
from macroml.data.panel import Panel, label
from macroml.data.turmoil import as_ranges
from macroml.notices import notice
from macroml.reading.sources import NAMED_SOURCES
from macroml.releases.files import Files
from macroml.starter.clashes import joinable
from macroml.starter.proposal import LONGEST_DELAY, Proposal, ProposedTarget, propose

_TEMPLATE = """\
# A forecasting race. Run it with `macroml run`, score it with `macroml table`, then try `macroml forecast`.
name: {name}
data:
{data}  start: {start}  # the first row of the estimation sample
  # codes: {{SERIES: 5}}  # 1 level, 2 diff, 3 diff2, 4 log, 5 log_diff, 6 log_diff2; `macroml data show` lists them
targets:  # any of the series; the others serve as predictors
{targets}  # A target also takes `label: Consumer prices`, its name on charts, and `thresholds: [2, 3]`, for the
  # chance of being above each.
horizons: {horizons}  # today that reaches {last_forecast}
{as_of}strategies: [direct]  # add path_average to forecast each step and average the steps
lags: {lags}
features: [{features}]  # F is factors and X the series; try also MARX, MAF, Level and combinations such as F-MARX
models: [{models}]
# Try also AL, LB, BT, QRF, or settings such as {{model: RF, trees: 500}}.
# headline: AR  # the one forecast to publish; unset, it is the mean of the models
window:
  {test_start}
  refit_every: {refit}  # periods between estimations; fewer take longer
  retune_every: {retune}
{exclude}evaluation:
  benchmark: AR
"""
_COMMENT_WIDTH = 116  # characters
_MEANING_OF_GROWTH = {"yoy": "% change on a year earlier", "point": "% change on the period before"}
_MEANING_OF_OTHERS = {
    "point": "the transformed series in each period",
    "change": "the change from its last value; `forecast` also gives the level",
}
_PLAIN_LAYOUT = {
    "orientation": "down",
    "header_row": 1,
    "date_format": "written",
    "date_marks": None,
    "date_order": None,
}


def _quoted(value: object) -> str:
    """JSON is valid YAML, and keeps a name such as NO or 010 a name."""
    return json.dumps(value, ensure_ascii=False)


def section_lines(keys: dict[str, Any]) -> str:
    """The indented lines of a section."""
    return "".join(f"  {key}: {_quoted(value)}\n" for key, value in keys.items())


def _layout_worth_keeping(layout: dict[str, Any]) -> dict[str, Any]:
    """The layout if it is an unusual one, less the keys that would cut off the data that the file gains."""
    is_plain = all(layout.get(key) == value for key, value in _PLAIN_LAYOUT.items())
    if is_plain and isinstance(layout["date_column"], str):
        return {}
    moving = ("last_row", "skip_columns") if layout.get("orientation") == "across" else ("last_row",)
    return {key: value for key, value in layout.items() if key not in moving}


def _seen_from(spec_path: Path, path: str) -> str:
    """A path from the working folder as one from the spec's."""
    if Path(path).is_absolute():
        return path
    absolute = Path(path).resolve()
    try:
        return Path(os.path.relpath(absolute, spec_path.resolve().parent)).as_posix()
    except ValueError:  # on Windows, they are on different drives
        return absolute.as_posix()


def _file_keys(given: dict[str, Any], panel: Panel, spec_path: Path) -> dict[str, Any]:
    """The keys that read one file, with its path as seen from the spec."""
    if given.get("vintages"):  # whose layout may change from one to the next
        keys = {key: value for key, value in given.items() if key not in ("source", "vintages")}
        return {"vintages": _seen_from(spec_path, given["vintages"])} | keys
    source = given["source"]
    given = {"source": source} | given  # so that it is written first
    if source in NAMED_SOURCES:
        return given
    return given | _layout_worth_keeping(panel.layout) | {"source": _seen_from(spec_path, source)}


def _delay_lines(delays: dict[str, int]) -> str:
    ((commonest, _),) = Counter(delays.values()).most_common(1)
    default = min(commonest, LONGEST_DELAY)
    own = {name: months for name, months in delays.items() if months != default and months <= LONGEST_DELAY}
    mapping = yaml.safe_dump({"default": default} | own, default_flow_style=True, sort_keys=False, allow_unicode=True)
    comment = "  # Months from a period's end to its publication, read off the data's ragged edge. Check them.\n"
    return f"{comment}  delays:\n{textwrap.indent(mapping, '    ')}"


def _data_lines(files: Files, spec_path: Path) -> str:
    first, *others = files.each
    given = files.section.model_dump(mode="json", exclude_unset=True, exclude={"start"})
    keys = _file_keys(given, first, spec_path)
    if others:
        joined = [_file_keys(entry, panel, spec_path) for entry, panel in zip(given["join"], others, strict=True)]
        keys["join"] = [entry["source"] if list(entry) == ["source"] else entry for entry in joined]
    lines = section_lines(keys)
    if files.mixed and not files.section.delays:
        lines += _delay_lines(files.delays)
    if files.real_time and "actuals" not in keys:
        lines += "  actuals: first_release  # or latest, or the number of a release, such as 2\n"
    return lines


def _comment_lines(sentences: list[str]) -> str:
    """Sentences as comments inside a section. A file's name cannot break out of one, whatever it holds."""
    lines = []
    for sentence in sentences:
        printable = "".join(character if character.isprintable() else " " for character in sentence)
        lines += textwrap.wrap(f"{printable}.", _COMMENT_WIDTH, break_long_words=False, break_on_hyphens=False)
    return "".join(f"  # {line}\n" for line in lines)


def _target_line(target: ProposedTarget) -> str:
    transform = TRANSFORM_NAMES[target.code]
    if target.code == LOG_DIFF:
        keys = f"transform: {transform}, scale: 100, aggregate: {target.aggregate}, percent: true"
        meaning = _MEANING_OF_GROWTH[target.aggregate]
    else:
        keys = f"transform: {transform}, aggregate: {target.aggregate}"
        meaning = _MEANING_OF_OTHERS[target.aggregate]
    return f"  {_quoted(target.name)}: {{{keys}}}  # {meaning}\n"


def _horizons(longest: int) -> str:
    return "[1]" if longest == 1 else f"1-{longest}"


def _as_of_line(proposal: Proposal) -> str:
    if not proposal.as_of:
        return ""
    return (
        f"as_of: {proposal.as_of}  # months from the last published period's end to the forecast\n"
        "# For a target of another frequency, remove as_of. Horizons, lags and refits count the target's periods.\n"
    )


def _test_start_line(proposal: Proposal, real_time: bool) -> str:
    first_date = proposal.dates.test_start
    if real_time:  # a longer horizon would need an earlier vintage to forecast the same first date
        return f"first_origin: {label(first_date - 1, proposal.freq)}  # each origin reads the vintage of its own day"
    return f"test_start: {label(first_date, proposal.freq)}  # the first date to be forecast"


def _exclusion_lines(proposal: Proposal) -> str:
    if not proposal.excluded:
        return ""
    ranges = as_ranges(proposal.excluded, proposal.freq)
    return (
        f"  exclude: [{ranges}]  # much of the data is wildly out of range here; not fitted or scored\n"
        "  excluded_lags: fill  # nor used as lags\n"
    )


def starter_spec(files: Files, path: Path) -> str:
    """The text of a spec for these files, to be saved at `path`."""
    files, remedies = joinable(files)
    for note in files.future_notes:
        notice(note)
    proposal = propose(files)
    return _TEMPLATE.format(
        name=_quoted(path.stem),
        data=_comment_lines(remedies) + _data_lines(files, path),
        start=label(proposal.dates.start, proposal.freq),
        targets="".join(_target_line(target) for target in proposal.targets),
        horizons=_horizons(proposal.pace.longest_horizon),
        last_forecast=label(proposal.last_forecast, proposal.freq),
        as_of=_as_of_line(proposal),
        lags=proposal.pace.lags,
        features=proposal.features,
        models=", ".join(proposal.models),
        test_start=_test_start_line(proposal, files.real_time),
        refit=proposal.refit_every,
        retune=proposal.pace.retune_every,
        exclude=_exclusion_lines(proposal),
    )
