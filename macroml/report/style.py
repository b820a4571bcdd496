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
import pypdfium2
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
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
_LEGEND_LINE = 0.17  # inches
_NARROW_WIDTH = 4.0  # inches, of a figure for phones
_NARROW_HEIGHT = 2.5
_NARROW_TITLE = 38  # characters on one of its lines
_NARROW_NAME = 24  # and in one of its legend's two columns
_NARROW_PANEL = 0.3  # as a share of the figure's width; a narrower panel gets fewer ticks
_FIRST_YEAR = 1970  # from which pandas counts periods
_LONGEST_FILE_NAME = 80
_NOTEBOOK_DPI = 120
_SAVED_DPI = 200
_POINTS_PER_INCH = 72
_WHOLE_FONT = "DejaVu Sans"  # matplotlib's own
_LATIN_FONT = "DejaVu Latin"
_LATIN_CODES = [*range(ord(" "), ord("ÿ") + 1), *map(ord, "−–—…‘’€")]
_IDS_OF_FONT_NAMES = (1, 3, 4, 6, 16)  # in a TrueType file's table of names
# For the scripts that matplotlib's own font lacks: those that come with Windows, with macOS and with Linux.
_FALLBACK_FONTS = (
    *("Yu Gothic", "Microsoft YaHei", "Malgun Gothic", "Leelawadee UI", "Nirmala UI"),
    "Arial Unicode MS",
    *("Noto Sans CJK JP", "WenQuanYi Zen Hei", "IPAexGothic", "Noto Sans Thai", "Noto Sans Devanagari"),
)
_STYLE: Any = {
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.titley": 1.0,  # so that no panel is measured to place its title
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "lines.linewidth": 1.1,
    "legend.frameon": False,
    "text.parse_math": False,  # a dollar sign in a name stays a dollar sign
    "pdf.fonttype": 42,  # TrueType, so that the text can be searched and edited
}
_WHILE_SAVING: Any = {"figure.autolayout": False, "figure.constrained_layout.use": False, "text.hinting": "none"}


# The look


@cache
def _installed_fallbacks() -> list[str]:
    installed = set(font_manager.get_font_names())
    return [name for name in _FALLBACK_FONTS if name in installed]


@contextmanager
def styled() -> Iterator[None]:
    """Draw in our style. A letter that no font has gets one notice when it is saved, and no warning here."""
    families = dict.fromkeys([*matplotlib.rcParams["font.family"], _WHOLE_FONT, *_installed_fallbacks()])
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


def for_phones(figure: Figure) -> Figure:
    """A figure of one panel, made so narrow that its type can be read on a phone. It loses its caption."""
    (axes,) = figure.axes
    legend = axes.get_legend() or figure.legends[0]
    legend.remove()
    names = [short(text.get_text(), _NARROW_NAME) for text in legend.get_texts()]
    columns = 3 if max(map(len, names)) <= _NARROW_NAME * 2 // 3 else 2
    handles: list[Any] = legend.legend_handles
    figure.legend(handles, names, loc="outside lower center", ncols=columns)
    legend_lines = sum(name.count("\n") + 1 for name in names) / columns
    figure.set_size_inches(_NARROW_WIDTH, _NARROW_HEIGHT + _LEGEND_LINE * legend_lines)
    write_title(axes, short(axes.get_title("left"), _NARROW_TITLE))
    axes.set_xlabel("")
    for note in axes.texts:
        note.set_fontsize(LABEL_SIZE)
    return figure


def write_title(axes: Axes, title: str) -> None:
    """It leaves room for a line of units."""
    axes.set_title(title, loc="left", weight="bold", size=9.5, pad=14)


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


def _latin_subset(path: Path) -> bytes:
    """A font with only its Latin letters, its signs and its kerning, as the family `_LATIN_FONT`."""
    from fontTools import subset

    options = subset.Options(layout_features=[], legacy_kern=True, hinting=False, name_IDs=["*"])
    options.drop_tables += ["FFTM", "GDEF", "GPOS", "GSUB", "MATH"]
    font = subset.load_font(path, options)
    subsetter = subset.Subsetter(options)
    subsetter.populate(unicodes=_LATIN_CODES)
    subsetter.subset(font)
    for record in font["name"].names:
        if record.nameID in _IDS_OF_FONT_NAMES:
            record.string = re.sub("DejaVu( ?)Sans", r"DejaVu\1Latin", str(record))
    content = io.BytesIO()
    font.save(content)
    return content.getvalue()


@cache
def _add_latin_font() -> None:
    """Cutting matplotlib's font of 6,000 letters down for a PDF takes longer than drawing, so most of that is kept."""
    for name in ("DejaVuSans.ttf", "DejaVuSans-Bold.ttf"):
        path = Path(matplotlib.get_cachedir(), f"macroml-latin-{name}")
        if not path.exists():
            write_atomically(path, _latin_subset(Path(matplotlib.get_data_path(), "fonts", "ttf", name)))
        font_manager.fontManager.addfont(path)


def _lay_out(figure: Figure) -> None:
    """Place everything once and for all. With any engine, even the one called "none", saving would draw twice."""
    for axes in figure.axes:
        axes.spines[:].set_in_layout(False)  # each would work out its ticks again
        for axis in (axes.xaxis, axes.yaxis):
            if not axis.get_label_text():
                axis.set_label_coords(0, 0)  # or every tick would be measured, to keep nothing clear of them
    if engine := figure.get_layout_engine():
        FigureCanvasAgg(figure)
        engine.execute(figure)
    figure.set_layout_engine(None)


def _picture_of(pdf: bytes) -> bytes:
    """The page as a PNG in 256 colours, which are enough for a chart. That is far quicker than drawing it again."""
    with pypdfium2.PdfDocument(pdf) as document:
        page = document[0].render(scale=_SAVED_DPI / _POINTS_PER_INCH).to_pil()
    image = page.quantize(method=Image.Quantize.FASTOCTREE)
    palette = np.reshape(image.getpalette() or [], (-1, 3))
    palette[palette.min(axis=1) >= _NEARLY_WHITE] = _WHITE  # the background was averaged with its neighbours
    image.putpalette(palette.ravel().tolist())
    png = io.BytesIO()
    image.save(png, "png", dpi=(_SAVED_DPI, _SAVED_DPI))
    return png.getvalue()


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


def rendered(figure: Figure) -> Rendering:
    """The figure as PDF and PNG."""
    _add_latin_font()
    fonts = [_LATIN_FONT if name == _WHOLE_FONT else name for name in matplotlib.rcParams["font.sans-serif"]]
    pdf = io.BytesIO()
    with matplotlib.rc_context(_WHILE_SAVING | {"font.sans-serif": fonts}):
        _lay_out(figure)
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return Rendering(pdf.getvalue(), _picture_of(pdf.getvalue()), _letters_without_font(figure))


def save(figure: Figure, stem: Path) -> bytes:
    """Write the figure as PDF and PNG, and return the PNG."""
    rendering = rendered(figure)
    rendering.write(stem)
    return rendering.png
