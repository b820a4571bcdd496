"""How every figure looks, and how it is saved."""

import io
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
from macroml.files import write_atomically

# Okabe and Ito's colours, then Tol's, both made for colour-blind readers. Lines also differ in their dashes.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#332288", "#999999", "#882255", "#F0E442")
DASHES = ("-", "--", "-.", ":")
MARKERS = "os^Dv<>PXh"
DIVERGING = "RdBu"
GREY = "#555555"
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


def short(text: object, width: int = 40) -> str:
    return textwrap.fill(str(text), width, max_lines=2, placeholder="…")


def grid(count: int, height: float = 1.9, across: int = 3, **sharing: Any) -> tuple[Figure, list[Axes]]:
    """A figure with `count` panels."""
    columns = 2 if count == 4 else min(count, across)
    rows = -(-count // columns)
    figure = Figure((_WIDTH, rows * height + 0.7), layout="constrained")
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
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    axes.ticklabel_format(axis="x", useOffset=False)
    for peak in years([pd.Period(peak) for peak in NBER_PEAKS]) if peaks else ():
        if low <= peak <= high:
            axes.axvline(peak, color="#CCCCCC", linewidth=0.7, zorder=0)


def save(figure: Figure, stem: Path) -> bytes:
    """Write the figure as PDF and PNG, and return the PNG in a palette, which is a third of the size."""
    for kind, options in (("pdf", {"metadata": {"CreationDate": None}}), ("png", {"dpi": 200})):
        buffer = io.BytesIO()
        figure.savefig(buffer, format=kind, **options)
        write_atomically(stem.with_name(f"{stem.name}.{kind}"), buffer.getvalue())
    small = io.BytesIO()
    Image.open(buffer).convert("RGB").quantize(dither=Image.Dither.NONE).save(small, "png")
    return small.getvalue()
