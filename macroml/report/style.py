"""What every figure shares: its look, its layout in panels, and how it is saved."""

import io
import math
import re
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
import numpy as np
import pandas as pd
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator
from PIL import Image

from macroml.arrays import Array
from macroml.data.panel import MONTHS_IN
from macroml.evaluation.periods import NBER_PEAKS
from macroml.evaluation.races import Entrant
from macroml.files import write_atomically
from macroml.notices import notice
from macroml.report.panels import race_name
from macroml.spec.filters import STRATEGIES, Label
from macroml.store.run import ENTRANT, TIMING

# Okabe and Ito's colours, then Tol's, both made for colour-blind readers. Dashes tell the strategies apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#332288", "#882255", "#999933", "#44AA99")
_DASHES = ("-", "--", "-.")
MARKERS = "os^Dv<>PXh"
DIVERGING = "RdBu"
HEAT_RANGE = 0.3  # the gain on the benchmark at which a table's colour is fullest
GREY = "#555555"
LABEL_SIZE = 8  # points, of a label that all the panels share
TITLE_WIDTH = 24  # characters of a target's name on one line above a panel
_WHITE = 255  # of red, green and blue
_NEARLY_WHITE = 250
_BENCHMARK_COLOUR = "#999999"
_PEAK_COLOUR = "#CCCCCC"
_WIDTH = 7.2  # inches
_LEGEND_HEIGHT = 0.7  # inches
_NARROW_PANEL = 0.3  # as a share of the figure's width; a narrower panel gets fewer ticks
_FIRST_YEAR = 1970  # from which pandas counts periods
_LONGEST_FILE_NAME = 80
_NOTEBOOK_DPI = 120
_SAVED_DPI = 200
# For the scripts that matplotlib's own font lacks: those that come with Windows, with macOS and with Linux.
_FALLBACK_FONTS = (
    *("Yu Gothic", "Microsoft YaHei", "Malgun Gothic", "Leelawadee UI", "Nirmala UI"),
    "Arial Unicode MS",
    *("Noto Sans CJK JP", "WenQuanYi Zen Hei", "IPAexGothic", "Noto Sans Thai", "Noto Sans Devanagari"),
)
_STYLE: Any = {
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "lines.linewidth": 1.1,
    "legend.frameon": False,
    "text.parse_math": False,  # a dollar sign in a name stays a dollar sign
    "pdf.fonttype": 42,  # TrueType, so that the text can be searched and edited
}


# The look


@cache
def _installed_fallbacks() -> list[str]:
    installed = set(font_manager.get_font_names())
    return [name for name in _FALLBACK_FONTS if name in installed]


@contextmanager
def styled() -> Iterator[None]:
    """Draw in our style. A letter that no font has gets one notice when it is saved, and no warning here."""
    families = dict.fromkeys([*matplotlib.rcParams["font.family"], *_installed_fallbacks()])
    with matplotlib.rc_context(_STYLE | {"font.family": list(families)}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing")
        yield


class StyledFigure(Figure):
    """A figure that keeps its style wherever it is drawn, and shows itself in a notebook without pyplot."""

    def draw(self, renderer: Any) -> None:
        with styled():
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with styled():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=_NOTEBOOK_DPI)
        return buffer.getvalue()


class Palette:
    """A contender looks the same in all of a run's figures. Where they outnumber the colours, a model's share one."""

    def __init__(self, labels: Sequence[Label], benchmark: Label) -> None:
        self.labels = [label for label in labels if label != benchmark]
        self.models = list(dict.fromkeys(label.model for label in self.labels))

    def colour(self, model: str, features: str | None = None) -> str:
        """A contender's colour, or without `features` that of the model's first. The run's benchmark is grey."""
        for position, label in enumerate(self.labels):
            if label.model == model and features in (None, label.features):
                if len(self.labels) <= len(COLOURS):
                    return COLOURS[position]
                return COLOURS[self.models.index(model) % len(COLOURS)]
        return _BENCHMARK_COLOUR

    def look(self, entrant: Entrant) -> dict[str, Any]:
        """The keywords for an entrant's line. Models that share a colour get different dashes."""
        dashes = STRATEGIES.index(entrant.strategy)
        if entrant.model in self.models:
            dashes += self.models.index(entrant.model) // len(COLOURS)
        return {"color": self.colour(entrant.model, entrant.features), "linestyle": _DASHES[dashes % len(_DASHES)]}


# Panels, legends and axes


def short(text: object, width: int = 40) -> str:
    """The text on at most two lines of this width."""
    return textwrap.fill(str(text), width, max_lines=2, placeholder="…")


def grid(count: int, height: float = 1.9, across: int = 3, **sharing: Any) -> tuple[Figure, list[Axes]]:
    """A figure with `count` panels, each `height` inches high. A row has up to `across`, but four make a square."""
    columns = 2 if count == 4 else min(count, across)
    rows = math.ceil(count / columns)
    figure = StyledFigure((_WIDTH, rows * height + _LEGEND_HEIGHT), layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
    for spare in panels[count:]:
        spare.remove()
    return figure, panels[:count]


def race_panels(table: pd.DataFrame, **layout: Any) -> tuple[Figure, list[tuple[Axes, pd.DataFrame]]]:
    """A figure for one target, and for each of its races a titled panel with that race's rows."""
    races = table.groupby(TIMING)
    figure, panels = grid(races.ngroups, **layout)
    panels_with_rows = []
    for axes, ((horizon, as_of), rows) in zip(panels, races, strict=True):
        target = short(rows["target"].iloc[0], TITLE_WIDTH)
        axes.set_title(f"{target}, {race_name(horizon, as_of)}")
        panels_with_rows.append((axes, rows))
    return figure, panels_with_rows


def entrants_in(rows: pd.DataFrame) -> list[tuple[Entrant, pd.DataFrame]]:
    """Each entrant with its rows, in order of appearance."""
    return [(Entrant(*names), own) for names, own in rows.groupby(ENTRANT, observed=True, sort=False)]


def first_entrant(rows: pd.DataFrame) -> Entrant:
    return Entrant(*rows[ENTRANT].iloc[0])


def legend_below(figure: Figure, handles: dict[str, Any], columns: int = 4) -> None:
    """Put a legend of the handles, by their names, under the figure. Its rows are of equal length, up to `columns`."""
    if not handles:
        return
    rows = math.ceil(len(handles) / columns)
    per_row = math.ceil(len(handles) / rows)
    names = [short(name) for name in handles]
    figure.legend(list(handles.values()), names, loc="outside lower center", ncols=per_row)


def years(dates: Sequence[pd.Period] | pd.Series) -> Array:
    """The start of each period as a year with a fraction, such as 2008.75, which is how a time axis counts."""
    index = pd.PeriodIndex(dates)
    months = index.asi8 * MONTHS_IN[index.freqstr[0]]
    return _FIRST_YEAR + months / 12


def time_axis(axes: Axes, peaks: bool = False) -> None:
    """Put whole years on a panel's horizontal axis and, if asked, a line at each NBER peak in its range."""
    first, last = axes.get_xlim()
    most_intervals = 4 if axes.get_position().width < _NARROW_PANEL else 6
    axes.xaxis.set_major_locator(MaxNLocator(most_intervals, integer=True, steps=[1, 2, 5, 10]))
    axes.ticklabel_format(axis="x", useOffset=False)
    if peaks:
        for peak in years([pd.Period(month) for month in NBER_PEAKS]):
            if first <= peak <= last:
                axes.axvline(peak, color=_PEAK_COLOUR, linewidth=0.7, zorder=0)


# Files


def file_name(name: str, taken: set[str]) -> str:
    """The name in a form that is safe on any system and is not among those `taken`, which it then joins."""
    name = re.sub(r"[^A-Za-z0-9]+", "-", name).strip("-")[:_LONGEST_FILE_NAME]
    while name.lower() in taken:
        name += "-again"
    taken.add(name.lower())
    return name


class Rendering(NamedTuple):
    """The content of a figure's files."""

    pdf: bytes
    png: bytes
    preview: bytes  # the PNG in 256 colours, which is a third of the size; empty unless it was asked for
    letters_without_font: str

    def write(self, stem: Path) -> None:
        """Write the files `stem.pdf` and `stem.png`."""
        write_atomically(stem.with_name(f"{stem.name}.pdf"), self.pdf)
        write_atomically(stem.with_name(f"{stem.name}.png"), self.png)
        if self.letters_without_font:
            notice(
                f"no installed font has the letters {self.letters_without_font}, so charts show boxes; install Noto "
                f"Sans for their script, and delete the list of fonts in {matplotlib.get_cachedir()}"
            )


def _content(figure: Figure, kind: str, **options: Any) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format=kind, **options)
    return content.getvalue()


def in_256_colours(png: bytes) -> bytes:
    """The picture in as few colours as a chart needs. Its file is then about a third of the size."""
    image = Image.open(io.BytesIO(png)).convert("RGB").quantize(method=Image.Quantize.FASTOCTREE)
    palette = np.reshape(image.getpalette() or [], (-1, 3))
    palette[palette.min(axis=1) >= _NEARLY_WHITE] = _WHITE  # the background was averaged with its neighbours
    image.putpalette(palette.ravel().tolist())
    small = io.BytesIO()
    image.save(small, "png")
    return small.getvalue()


def _letters_without_font(figure: Figure) -> str:
    """The letters of a drawn figure that none of their fonts has, and that therefore appear as boxes."""
    lacking: set[str] = set()
    for text in figure.findobj(Text):
        letters = {letter for letter in text.get_text() if not letter.isascii()}
        for family in text.get_fontfamily():
            if letters:
                path = font_manager.findfont(font_manager.FontProperties(family=[family]))
                font = font_manager.get_font(path)
                letters = {letter for letter in letters if not font.get_char_index(ord(letter))}
        lacking |= letters
    return "".join(sorted(lacking))


def rendered(figure: Figure, with_preview: bool = True) -> Rendering:
    """The figure as PDF and PNG."""
    pdf = _content(figure, "pdf", metadata={"CreationDate": None})
    # It is now laid out. With any engine, even the one called "none", matplotlib would draw it twice.
    with matplotlib.rc_context({"figure.autolayout": False, "figure.constrained_layout.use": False}):
        figure.set_layout_engine(None)
        png = _content(figure, "png", dpi=_SAVED_DPI)
    preview = in_256_colours(png) if with_preview else b""
    return Rendering(pdf, png, preview, _letters_without_font(figure))


def save(figure: Figure, stem: Path, with_preview: bool = False) -> bytes:
    """Write the figure as PDF and PNG, and return its preview if that is asked for."""
    rendering = rendered(figure, with_preview)
    rendering.write(stem)
    return rendering.preview
