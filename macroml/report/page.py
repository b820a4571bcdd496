"""One self-contained HTML page for a run, with its figures also saved for papers."""

import base64
import re
from collections import defaultdict
from pathlib import Path

import jinja2
import matplotlib
import numpy as np
import yaml

from macroml.evaluation import accuracy
from macroml.evaluation.effects import marginal_effects
from macroml.evaluation.races import ENTRANT, Entrant
from macroml.evaluation.view import ANALYSES, View
from macroml.files import write_atomically
from macroml.report.exhibits import MANY_TARGETS, exhibits
from macroml.report.figures import HEAT_RANGE
from macroml.report.findings import findings
from macroml.report.panels import legend, panels
from macroml.report.sheets import Entry, Figure, Sheet, decimals, frame_sheet
from macroml.report.style import DIVERGING, save, styled

_OPEN_ROWS = 45  # a longer table starts folded


def _shade(gain: float) -> str:
    """Pale enough for black type."""
    return matplotlib.colors.to_hex(matplotlib.colormaps[DIVERGING](0.5 + 0.24 * np.clip(gain / HEAT_RANGE, -1, 1)))


def _group_sheet(view: View) -> Sheet:
    means = accuracy.by_group(view.table, view.run.manifest["groups"])
    r2 = means.pivot_table("r2", "group", ENTRANT, sort=False)
    rows: list[list[Entry]] = [
        [str(group), *(Figure(decimals(value), best=value == values.max()) for value in values)]
        for group, values in r2.iterrows()
    ]
    header = ["group", *(str(Entrant(*names)) for names in r2.columns)]
    return Sheet("Mean out-of-sample R² by group, over all horizons", header, rows, 1)


def _analysis(view: View, kind: str) -> Sheet:
    title, compute = ANALYSES[kind]
    return frame_sheet(title, compute(view))


def write_report(view: View, missing: str | None) -> Path:
    folder, manifest = view.run.store.folder, view.run.manifest
    many, effects = view.table["target"].nunique() > MANY_TARGETS, marginal_effects(view.forecasts)
    sections, names = defaultdict(list), set()
    with styled():
        for exhibit in exhibits(view, effects):
            name = re.sub(r"[^A-Za-z0-9]+", "-", exhibit.name).strip("-")[:80]
            while name.lower() in names:
                name += "-again"
            names.add(name.lower())
            png = base64.b64encode(save(exhibit.figure, folder / "figures" / name)).decode()
            sections[exhibit.section].append({"name": name, "caption": exhibit.caption, "png": png})
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    page = environment.get_template("page.html").render(
        manifest=manifest,
        span=view.span,
        missing=missing,
        findings=findings(view, effects),
        summary=_analysis(view, "wins" if many else "best"),
        sheets=[_group_sheet(view)] if many else panels(view),
        legend="" if many else legend(view, "html"),
        sections=sections,
        spec=yaml.safe_dump(manifest["spec"], sort_keys=False, default_flow_style=None, allow_unicode=True, width=110),
        shade=_shade,
        open_rows=_OPEN_ROWS,
    )
    write_atomically(folder / "report.html", page.encode())
    return folder / "report.html"
