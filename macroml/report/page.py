"""One self-contained HTML page for a run, with its figures also saved for papers."""

import base64
from collections import defaultdict
from pathlib import Path

import jinja2
import matplotlib
import numpy as np
import yaml

from macroml.evaluation import accuracy
from macroml.evaluation.races import ENTRANT, Entrant
from macroml.evaluation.view import ANALYSES, View
from macroml.files import write_atomically
from macroml.report.exhibits import CALIBRATION, MANY_TARGETS, ReportFigures, exhibits
from macroml.report.figures import HEAT_RANGE
from macroml.report.findings import findings
from macroml.report.panels import distinct, legend, panels
from macroml.report.style import DIVERGING, file_name, save, styled
from macroml.report.tables import Entry, Number, Table, decimals, frame_table

_OPEN_ROWS = 45  # a longer table starts folded
_MOST_ROWS = 150  # of a diagnostic table; a larger run shows its leading contenders


def _shade(gain: float) -> str:
    """Pale enough for black type."""
    return matplotlib.colors.to_hex(matplotlib.colormaps[DIVERGING](0.5 + 0.24 * np.clip(gain / HEAT_RANGE, -1, 1)))


def _group_sheet(view: View) -> Table:
    means = accuracy.by_group(view.table, view.run.manifest.groups)
    r2 = means.pivot_table("r2", "group", ENTRANT, sort=False)
    rows: list[list[Entry]] = [
        [str(group), *(Number(decimals(value), best=value == values.max()) for value in values)]
        for group, values in r2.iterrows()
    ]
    header = ["group", *(str(Entrant(*names)) for names in r2.columns)]
    return Table("Mean out-of-sample R² by group, over all horizons", header, rows, 1)


def _analysis(view: View, kind: str) -> Table:
    title, compute = ANALYSES[kind]
    rows = compute(view)
    return frame_table(title, view.for_output(distinct(rows) if "horizon" in rows else rows))


def _template(name: str) -> jinja2.Template:
    loader = jinja2.PackageLoader(__package__, ".")
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.globals |= {"shade": _shade, "open_rows": _OPEN_ROWS}
    return environment.get_template(name)


def tables_html(view: View) -> str:
    """The score tables alone, for a notebook."""
    return _template("tables.html").render(sheets=panels(view), legend=legend(view, "html"))


def write_report(view: View, folder: Path) -> Path:
    manifest, gallery, many = view.run.manifest, ReportFigures(view), view.table["target"].nunique() > MANY_TARGETS
    sections, names = defaultdict(list), set[str]()
    with styled():
        for section, exhibit in exhibits(gallery):
            name = file_name(exhibit.name, names)
            png = base64.b64encode(save(exhibit.figure, folder / "figures" / name)).decode()
            sections[section].append({"name": name, "caption": exhibit.caption, "png": png})
    diagnosed = None if many else view if len(view.table) <= _MOST_ROWS else gallery.featured
    page = _template("page.html").render(
        manifest=manifest,
        span=view.span,
        warnings=[*filter(None, [view.run.missing()]), *view.caveats()],
        findings=findings(view, gallery.marginal),
        summary=_analysis(view, "wins" if many else "best"),
        sheets=[_group_sheet(view)] if many else panels(view),
        legend="" if many else legend(view, "html"),
        bias=diagnosed and _analysis(diagnosed, "bias"),
        sections=sections,
        tables={CALIBRATION: _analysis(diagnosed, "calibration")} if diagnosed and CALIBRATION in sections else {},
        spec=yaml.safe_dump(manifest.spec, sort_keys=False, default_flow_style=None, allow_unicode=True, width=110),
    )
    write_atomically(folder / "report.html", page.encode())
    return folder / "report.html"
