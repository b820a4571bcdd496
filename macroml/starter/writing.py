"""A proposed race as a commented spec that runs as it stands, in YAML that a person can edit."""

import json
import os
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml

from macroml.data.panel import Panel
from macroml.errors import listing
from macroml.notices import notice
from macroml.reading.sources import NAMED_SOURCES
from macroml.releases.files import Files
from macroml.spec.sections import AUTO
from macroml.starter.clashes import joinable
from macroml.starter.proposal import Proposal, propose, with_calendars_apart

_TEMPLATE = """\
# `macroml forecast` gives the outlook. `macroml run` and `macroml table` race the models over the past.
name: {name}
data:
{data}targets:  # any of the series; the others serve as predictors
{targets}horizons: {horizons}  # today that reaches {last_forecast}
{as_of}{window}
# The rest is left to the defaults. You might add:
#   models: [AR, Auto, BVAR, Ridge, RF]  # AR is the benchmark, and Auto the headline
# and for a target:
#   {{label: Consumer prices, thresholds: [2, 3]}}  # its name on charts, and the chance of being above each
#   {{transform: log_diff, scale: 100, aggregate: point, percent: true}}  # % change on the period before
#   {{known_ahead: [EASTER, VAT]}}  # calendars, tax rates and dummies, whose future rows are used
"""
_COMMENT_WIDTH = 116  # characters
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


def _delay_lines(delays: dict[str, int] | str) -> str:
    if delays == AUTO:
        return "  delays: auto  # the months to each series' publication are read off the data's ragged edge\n"
    mapping = yaml.safe_dump(delays, default_flow_style=True, sort_keys=False, allow_unicode=True)
    comment = "  # Months from a period's end to its publication, read off the data's ragged edge. Check them.\n"
    return f"{comment}  delays:\n{textwrap.indent(mapping, '    ')}"


def _data_lines(files: Files, proposal: Proposal, spec_path: Path) -> str:
    first, *others = files.each
    given = files.section.model_dump(mode="json", exclude_unset=True)
    keys = _file_keys(given, first, spec_path)
    if others:
        joined = [_file_keys(entry, panel, spec_path) for entry, panel in zip(given["join"], others, strict=True)]
        keys["join"] = [entry["source"] if list(entry) == ["source"] else entry for entry in joined]
    lines = section_lines(keys)
    if start := proposal.data.get("start"):
        lines += f"  start: {start}  # the first row to estimate on, where the targets begin\n"
    if delays := proposal.data.get("delays"):
        lines += _delay_lines(delays)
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


def _target_line(proposal: Proposal, name: str) -> str:
    keys = yaml.safe_dump(proposal.targets[name], default_flow_style=True, sort_keys=False).strip()
    return f"  {_quoted(name)}: {keys}  # {proposal.study.units(name, proposal.horizons)}\n"


def _known_ahead_lines(files: Files) -> str:
    if not files.known_ahead:
        return ""
    taken = f"The data runs ahead for {listing(files.known_ahead)}, so each past forecast is given its later values too"
    return _comment_lines([f"{taken}. Remove `known_ahead` if they were not known in advance"])


def _horizons(horizons: list[int]) -> str:
    is_range = len(horizons) > 1 and horizons[-1] - horizons[0] == len(horizons) - 1
    return f"{horizons[0]}-{horizons[-1]}" if is_range else str(horizons)


def _as_of_line(as_of: list[int]) -> str:
    return f"as_of: {as_of}  # months from the last published period's end to the forecast\n" if as_of else ""


def _window_line(refit_every: int) -> str:
    if refit_every == 1:
        return ""
    return f"window: {{refit_every: {refit_every}}}  # periods between estimations; fewer take longer\n"


def starter_spec(files: Files, path: Path, targets: Sequence[str] = (), horizons: Sequence[str] = ()) -> str:
    """The text of a spec for these files, to be saved at `path`. Targets and horizons are chosen if none are given."""
    files, remedies = joinable(files)
    files = with_calendars_apart(files, targets)
    for note in files.future_notes:
        notice(note)
    proposal = propose(files, targets, horizons)
    study = proposal.study
    if not targets and len(study.targets) < len(files.monthly.names):
        notice(
            f"chose {listing(study.targets)}; name your own with --target, from those that `macroml data show` lists"
        )
    earliest_origin = min(today.origin for today in study.today.values())
    return _TEMPLATE.format(
        name=_quoted(path.stem),
        data=_comment_lines(remedies) + _data_lines(files, proposal, path),
        targets=_known_ahead_lines(files) + "".join(_target_line(proposal, name) for name in proposal.targets),
        horizons=_horizons(proposal.horizons),
        last_forecast=study.label(earliest_origin + proposal.horizons[-1]),
        as_of=_as_of_line(proposal.as_of),
        window=_window_line(proposal.refit_every),
    )
