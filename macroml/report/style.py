"""How every figure looks, and how it is saved."""

import io
import re
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from PIL import Image

from macroml.arrays import Array
from macroml.data.panel import MONTHS_IN
from macroml.evaluation.periods import NBER_PEAKS
from macroml.evaluation.races import Entrant
from macroml.files import write_atomically
from macroml.spec.filters import Label
from macroml.spec.strategies import STRATEGIES

# Okabe and Ito's colours, then Tol's, both made for colour-blind readers. Dashes tell the strategies apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#332288", "#882255", "#999933", "#44AA99")
DASHES = ("-", "--", "-.")
MARKERS = "os^Dv<>PXh"
DIVERGING = "RdBu"
GREY = "#555555"
_BENCHMARK = "#999999"
_WIDTH = 7.2
_STYLE: Any = {
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "lines.linewidth": 1.1,
    "legend.frameon": False,
    "text.parse_math": False,  # a dollar sign in a name stays a dollar sign
    "pdf.fonttype": 42,
}


@contextmanager
def styled() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing")
        yield


class Picture(Figure):
    """A figure that keeps its style wherever it is drawn, and shows itself in a notebook without pyplot."""

    def draw(self, renderer: Any) -> None:
        with styled():
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with styled():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        self.savefig(buffer := io.BytesIO(), format="png", dpi=120)
        return buffer.getvalue()


class Palette:
    """A contender looks the same in all of a run's figures. Where they outnumber the colours, a model's share one."""

    def __init__(self, labels: Sequence[Label], benchmark: Label) -> None:
        self.labels = [label for label in labels if label != benchmark]
        self.models = list(dict.fromkeys(label.model for label in self.labels))

    def colour(self, model: str, features: str | None = None) -> str:
        """The run's benchmark is grey."""
        own = [
            at for at, label in enumerate(self.labels) if label.model == model and features in (None, label.features)
        ]
        if not own:
            return _BENCHMARK
        return COLOURS[own[0] if len(self.labels) <= len(COLOURS) else self.models.index(model) % len(COLOURS)]

    def look(self, entrant: Entrant) -> dict[str, Any]:
        lap = self.models.index(entrant.model) // len(COLOURS) if entrant.model in self.models else 0
        dashes = DASHES[(STRATEGIES.index(entrant.strategy) + lap) % len(DASHES)]
        return {"color": self.colour(*entrant.label), "linestyle": dashes}


def short(text: object, width: int = 40) -> str:
    return textwrap.fill(str(text), width, max_lines=2, placeholder="…")


def grid(count: int, height: float = 1.9, across: int = 3, **sharing: Any) -> tuple[Figure, list[Axes]]:
    """A figure with `count` panels."""
    columns = 2 if count == 4 else min(count, across)
    rows = -(-count // columns)
    figure = Picture((_WIDTH, rows * height + 0.7), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def legend_below(figure: Figure, handles: dict[str, Any], columns: int = 4) -> None:
    if handles:
        columns = -(-len(handles) // -(-len(handles) // columns))  # rows of equal length
        figure.legend(
            list(handles.values()), [short(name) for name in handles], loc="outside lower center", ncols=columns
        )


def years(dates: Sequence[pd.Period] | pd.Series) -> Array:
    index = pd.PeriodIndex(dates)
    return 1970 + index.asi8 * MONTHS_IN[index.freqstr[0]] / 12


def time_axis(axes: Axes, peaks: bool = False) -> None:
    low, high = axes.get_xlim()
    axes.xaxis.set_major_locator(
        MaxNLocator(4 if axes.get_position().width < 0.3 else 6, integer=True, steps=[1, 2, 5, 10])
    )
    axes.ticklabel_format(axis="x", useOffset=False)
    for peak in years([pd.Period(peak) for peak in NBER_PEAKS]) if peaks else ():
        if low <= peak <= high:
            axes.axvline(peak, color="#CCCCCC", linewidth=0.7, zorder=0)


def file_name(name: str, taken: set[str]) -> str:
    """Safe on any system, and not among those `taken`, which it joins."""
    name = re.sub(r"[^A-Za-z0-9]+", "-", name).strip("-")[:80]
    while name.lower() in taken:
        name += "-again"
    taken.add(name.lower())
    return name


def save(figure: Figure, stem: Path) -> bytes:
    """Write the figure as PDF and PNG, and return the PNG in a palette, which is a third of the size."""
    for kind, options in (("pdf", {"metadata": {"CreationDate": None}}), ("png", {"dpi": 200})):
        buffer = io.BytesIO()
        figure.savefig(buffer, format=kind, **options)
        write_atomically(stem.with_name(f"{stem.name}.{kind}"), buffer.getvalue())
        figure.set_layout_engine("none")  # laying it out takes longer than drawing it
    small = io.BytesIO()
    Image.open(buffer).convert("RGB").quantize(dither=Image.Dither.NONE).save(small, "png")
    return small.getvalue()
