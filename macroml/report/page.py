"""One self-contained HTML page for a run, with its figures also saved for papers."""

import base64
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import jinja2
import matplotlib
import numpy as np
import yaml

from macroml.evaluation import accuracy
from macroml.evaluation.analyses import ANALYSES
from macroml.evaluation.races import Entrant
from macroml.evaluation.view import View
from macroml.files import write_atomically
from macroml.report.exhibits import CALIBRATION, ReportFigures, exhibits
from macroml.report.findings import exclusions, findings
from macroml.report.panels import distinct, legend, panels, with_printed_strategies
from macroml.report.saving import saving
from macroml.report.style import DIVERGING, HEAT_RANGE, file_name
from macroml.report.tables import Entry, Number, Table, decimals, frame_table
from macroml.store.run import ENTRANT

_OPEN_ROWS = 45  # a longer table starts folded
_MOST_ROWS = 150  # of a diagnostic table; a larger run shows its leading contenders
_DEEPEST_SHADE = 0.24  # how far from the middle of the colour map a cell may go, and stay pale enough for black type
_SPEC_WIDTH = 110  # characters
_TARGETS_PER_WORKER = 4  # the figures of fewer are saved in the time that a worker takes to start


class _SavedFigure(NamedTuple):
    name: str  # of its files
    caption: str
    png: str  # in base 64


def _shade(gain: float) -> str:
    """The background of a cell, which is blue for a gain on the benchmark and red for a loss."""
    strength = np.clip(gain / HEAT_RANGE, -1, 1)
    colour = matplotlib.colormaps[DIVERGING](0.5 + _DEEPEST_SHADE * strength)
    return matplotlib.colors.to_hex(colour)


def template(name: str) -> jinja2.Template:
    loader = jinja2.PackageLoader(__package__, ".")
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.globals |= {"shade": _shade, "open_rows": _OPEN_ROWS}
    return environment.get_template(name)


def _group_table(view: View) -> Table:
    """Each entrant's median R² for each group of targets, which stands in for the panels when there are many."""
    summaries = accuracy.by_group(view.table, view.run.manifest.groups)
    r2 = summaries.pivot_table(values="median_r2", index="group", columns=ENTRANT, aggfunc="median", sort=False)
    rows: list[list[Entry]] = []
    for group, values in r2.iterrows():
        highest = values.max()
        numbers = [Number(decimals(value), best=value == highest) for value in values]
        rows.append([str(group), *numbers])
    entrants = [str(Entrant(*names)) for names in r2.columns]
    return Table("Median out-of-sample R² by group, over all horizons", ["group", *entrants], rows, 1)


def _analysis_table(view: View, kind: str) -> Table:
    """One of the `ANALYSES`, without the rows that only repeat a direct forecast."""
    analysis = ANALYSES[kind]
    rows = analysis.compute(view)
    if "horizon" in rows:
        rows = distinct(rows)
    rows = with_printed_strategies(rows, view.run.manifest)
    return frame_table(analysis.title, view.for_output(rows))


def _save_figures(figures: ReportFigures, folder: Path) -> dict[str, list[_SavedFigure]]:
    """Write the report's figures into the folder, and return them by section."""
    captions: dict[str, dict[str, str]] = defaultdict(dict)  # by section and name
    taken_names: set[str] = set()
    target_count = figures.view.table["target"].nunique()
    with saving(most_workers=target_count // _TARGETS_PER_WORKER) as saver:
        for section, exhibit in exhibits(figures):
            name = file_name(exhibit.name, taken_names)
            captions[section][name] = exhibit.caption
            saver.add(exhibit.figure, folder / name)

    sections = defaultdict(list)
    for section, by_name in captions.items():
        for name, caption in by_name.items():
            png = base64.b64encode(saver.pictures[folder / name]).decode()
            sections[section].append(_SavedFigure(name, caption, png))
    return sections


def _warnings(view: View) -> list[str]:
    missing = view.run.missing()
    caveats = [*view.caveats(), *view.marginal_effects.notes]
    return [missing, *caveats] if missing else caveats


def tables_html(view: View) -> str:
    """The score tables alone, for a notebook."""
    return template("tables.html").render(score_tables=panels(view), legend=legend(view, "html"))


def write_report(view: View, folder: Path) -> Path:
    """Write report.html and the folder `figures` into `folder`, and return the page's path."""
    manifest = view.run.manifest
    figures = ReportFigures(view)
    sections = _save_figures(figures, folder / "figures")

    section_tables = {}
    if figures.has_many_targets:
        summary = _analysis_table(view, "wins")
        score_tables = [_group_table(view)]
        score_legend = ""
        bias = None
    else:
        summary = _analysis_table(view, "best")
        score_tables = panels(view)
        score_legend = legend(view, "html")
        diagnosed = view if len(view.table) <= _MOST_ROWS else figures.featured
        bias = _analysis_table(diagnosed, "bias")
        if CALIBRATION in sections:
            section_tables[CALIBRATION] = _analysis_table(diagnosed, "calibration")

    spec = yaml.safe_dump(
        manifest.spec, sort_keys=False, default_flow_style=None, allow_unicode=True, width=_SPEC_WIDTH
    )
    page = template("page.html").render(
        manifest=manifest,
        span=view.span,
        exclusions=exclusions(manifest),
        warnings=_warnings(view),
        findings=findings(view),
        summary=summary,
        score_tables=score_tables,
        legend=score_legend,
        bias=bias,
        sections=sections,
        section_tables=section_tables,
        spec=spec,
    )
    path = folder / "report.html"
    write_atomically(path, page.encode())
    return path
