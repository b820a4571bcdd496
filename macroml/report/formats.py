"""Sheets as plain text, Markdown or LaTeX."""

import textwrap
from collections.abc import Callable, Iterator, Sequence

from tabulate import tabulate

from macroml.report.escaping import for_latex, for_markdown, plain
from macroml.report.tables import Entry, Number, Table

WIDTH = 120
_WIDEST_NAME, _NARROW_NAME = 28, 8
_LATEX_WIDTH = 78  # characters of small type across an article's text block
_LATEX_ROWS = 40
_LATEX_RULES = "".join(rf"\providecommand{{\{rule}rule}}{{\hline}}" for rule in ("top", "mid", "bottom"))
MARKS = {  # how each format shows membership of the confidence set, and the best entry
    "text": ("+", "<"),
    "markdown": ("†", "Bold"),
    "latex": ("Dagger", "Bold"),
    "html": ("†", "Bold"),
}


def _marks(figure: Number) -> str:
    return "*" * figure.stars + MARKS["text"][0] * figure.in_set + MARKS["text"][1] * figure.best


def _text_cells(sheet: Table) -> list[list[str]]:
    """With the marks padded, so that the digits line up."""
    pads = [
        max((len(_marks(e)) for e in column if isinstance(e, Number)), default=0)
        for column in zip(*sheet.rows, strict=True)
    ]
    return [
        [
            e.text + _marks(e).ljust(pad) if isinstance(e, Number) else _wrapped(e)
            for e, pad in zip(row, pads, strict=True)
        ]
        for row in sheet.rows
    ]


def _wrapped(text: str) -> str:
    return textwrap.fill(plain(text), _WIDEST_NAME)


def _stacked(text: str) -> str:
    return "\n".join(map(_wrapped, textwrap.wrap(plain(text), _NARROW_NAME, break_long_words=False)))


def _fitted(sheet: Table, room: int, name: Callable[[str], str] = _wrapped) -> Iterator[Table]:
    def width(cell: str) -> int:
        return max(map(len, cell.split("\n")))

    columns = zip(sheet.header, *_text_cells(sheet), strict=True)
    return sheet.split([2 + max(2 + width(name(top)), *map(width, cells)) for top, *cells in columns], room)


def _alignment(sheet: Table) -> list[str]:
    return ["right" if sheet.numeric(at) else "left" for at in range(len(sheet.header))]


def _text(sheet: Table) -> Iterator[str]:
    """Names in the header are broken over lines where that saves splitting the table."""
    fits = ((name, list(_fitted(sheet, WIDTH, name))) for name in (_wrapped, _stacked))
    name, parts = min(fits, key=lambda fit: len(fit[1]))
    for part in parts:
        header, rows = list(map(name, part.header)), _text_cells(part)
        table = tabulate(rows, header, disable_numparse=True, colalign=_alignment(part), preserve_whitespace=True)
        lines = [line.rstrip() for line in table.splitlines()]
        yield "\n".join([textwrap.fill(plain(part.title), WIDTH), *lines])


def _markdown(sheet: Table) -> Iterator[str]:
    def cell(entry: Entry) -> str:
        if isinstance(entry, str):
            return for_markdown(entry)
        return (
            (f"**{entry.text}**" if entry.best else entry.text)
            + r"\*" * entry.stars
            + MARKS["markdown"][0] * entry.in_set
        )

    header, *rows = ([cell(entry) for entry in row] for row in sheet.lines)
    yield f"### {for_markdown(sheet.title)}\n\n" + tabulate(
        rows, header, "pipe", disable_numparse=True, colalign=_alignment(sheet)
    )


def _latex_cell(entry: Entry) -> str:
    if isinstance(entry, str):
        return for_latex(entry)
    number, marks = entry.text.replace("-", "$-$"), "*" * entry.stars + r"\dagger" * entry.in_set
    return (rf"\textbf{{{number}}}" if entry.best else number) + (rf"\rlap{{$^{{{marks}}}$}}" if marks else "")


def _latex(sheet: Table) -> Iterator[str]:
    """Plain tabulars that need no package, and use booktabs' rules where it is loaded."""
    for part in _fitted(sheet, _LATEX_WIDTH):
        header, *rows = (" & ".join(map(_latex_cell, row)) + r" \\" for row in part.lines)
        marked = any(isinstance(entry, Number) and _marks(entry) for row in part.rows for entry in row)
        number = r"r@{\hspace{2.4em}}" if marked else "r"
        columns = "".join(number if side == "right" else "l" for side in _alignment(part))
        for start in range(0, len(rows), _LATEX_ROWS):
            title = for_latex(part.title) + " (continued)" * (start > 0 and not part.title.endswith("(continued)"))
            opening = [r"\begin{center}\footnotesize" + _LATEX_RULES, rf"\textbf{{{title}}}\par\nopagebreak\smallskip"]
            body = [
                rf"\begin{{tabular}}{{{columns}}}",
                r"\toprule",
                header,
                r"\midrule",
                *rows[start : start + _LATEX_ROWS],
            ]
            yield "\n".join([*opening, *body, r"\bottomrule", r"\end{tabular}", r"\end{center}"])


def render(sheets: Sequence[Table], style: str, note: str = "") -> str:
    draw = {"text": _text, "markdown": _markdown, "latex": _latex}[style]
    notes = {
        "text": textwrap.fill(plain(note), WIDTH),
        "markdown": for_markdown(note),
        "latex": rf"\noindent{{\footnotesize {for_latex(note)}\par}}",
    }
    return "\n\n".join(
        [*(block for sheet in sheets if sheet.rows for block in draw(sheet)), *([notes[style]] if note else [])]
    )
