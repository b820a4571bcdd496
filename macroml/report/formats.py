"""Tables as plain text, Markdown, LaTeX or CSV.

Users' text stays text in each of them. The HTML template escapes by itself.
"""

import re
import textwrap
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TextIO

import pandas as pd
from tabulate import tabulate

from macroml.report.tables import CONTINUED, Entry, Table

_WIDTH = 120  # characters of a line of text
_WIDEST_NAME = 28  # characters, beyond which a name is wrapped
_NARROW_NAME = 8  # the width at which a heading is broken between words, to save splitting its table
_COLUMN_GAP = 2  # spaces that tabulate puts between columns
_HEADING_PADDING = 2  # and that it adds to a heading's width
_LATEX_WIDTH = 78  # characters of small type across an article's text block
_LATEX_ROWS = 40  # of one tabular, which cannot break across pages
_LATEX_RULES = "".join(rf"\providecommand{{\{rule}rule}}{{\hline}}" for rule in ("top", "mid", "bottom"))

_LATEX_ESCAPES = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': "''",
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    **{sign: "{" + sign + "}" for sign in "[]*`"},  # these would join a preceding \\ or form a ligature
}
# What pdfLaTeX prints beyond ASCII: these signs, and an ASCII letter with one of these accents.
_LATIN_SIGNS = "ßæÆøØœŒłŁı¡¿–—‘’“”€£¥°§±×µ²³…"
_ACCENTS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"
_GREEK_LIKE_LATIN = {  # LaTeX has no name for these Greek letters, since they look like Latin ones
    "Alpha": "A",
    "Beta": "B",
    "Epsilon": "E",
    "Zeta": "Z",
    "Eta": "H",
    "Iota": "I",
    "Kappa": "K",
    "Mu": "M",
    "Nu": "N",
    "Omicron": "O",
    "Rho": "P",
    "Tau": "T",
    "Chi": "X",
    "omicron": "o",
}
_GREEK_NAME = re.compile(r"GREEK (?P<case>SMALL|CAPITAL) LETTER (?:FINAL )?(?P<letter>[A-Z]+)")  # as Unicode has it
_CONTROL_CHARACTER = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_MARKDOWN_SIGN = re.compile(r"[\\`*_\[\]|$~]")
_FORMULA_START = re.compile(r"[\t\r]|\s*[=+\-@]")


class Marks(NamedTuple):
    """How a format shows membership of the confidence set, and the best entry, in the words of its legend."""

    in_set: str
    best: str


MARKS = {
    "text": Marks("+", "<"),
    "markdown": Marks("†", "Bold"),
    "latex": Marks("Dagger", "Bold"),
    "html": Marks("†", "Bold"),
}


# Escaping users' text


def plain(text: str) -> str:
    """The text on one line, and without the control characters that a terminal would act on."""
    return _CONTROL_CHARACTER.sub(" ", text)


def _greek_in_latex(letter: str) -> str | None:
    """A Greek letter as LaTeX writes it in mathematics, or None for any other character."""
    greek = _GREEK_NAME.fullmatch(unicodedata.name(letter, ""))
    if not greek:
        return None
    name = greek["letter"].lower().replace("lamda", "lambda")
    if greek["case"] == "CAPITAL":
        name = name.title()
    return _GREEK_LIKE_LATIN.get(name) or rf"\ensuremath{{\{name}}}"


def _character_in_latex(character: str) -> str:
    """One character as LaTeX. For one that is neither Latin nor Greek, pdfLaTeX prints its code and XeLaTeX itself."""
    letter, *accents = list(unicodedata.normalize("NFD", character))
    is_latin = letter.isascii() and len(accents) <= 1 and set(accents) <= set(_ACCENTS)
    if is_latin or character in _LATIN_SIGNS:
        return _LATEX_ESCAPES.get(character, character)
    code = f"[U+{ord(character):04X}]"
    return _greek_in_latex(letter) or rf"{{\ifdefined\Umathchar {character}\else{{{code}}}\fi}}"


def for_latex(text: str) -> str:
    """LaTeX that prints this text and needs no package."""
    escaped = "".join(map(_character_in_latex, plain(text)))
    return re.sub(r"-(?=-)", "-{}", escaped)  # two hyphens would become a dash


def _for_markdown(text: str) -> str:
    """Markdown that shows this text, with nothing in it taken as formatting or as HTML."""
    escaped = _MARKDOWN_SIGN.sub(r"\\\g<0>", plain(text))
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def _for_csv(text: str) -> str:
    """The text with an apostrophe in front if a spreadsheet would run it as a formula."""
    return "'" + text if _FORMULA_START.match(text) else text


# Plain text, by which the widths of LaTeX columns are also judged


def _alignment(table: Table) -> list[str]:
    return ["right" if table.numeric(column) else "left" for column in range(len(table.header))]


def _text_marks(entry: Entry) -> str:
    """The stars and other marks that follow a number. A name has none."""
    if isinstance(entry, str):
        return ""
    marks = "*" * entry.stars
    if entry.in_set:
        marks += MARKS["text"].in_set
    if entry.best:
        marks += MARKS["text"].best
    return marks


def _wrapped(name: str) -> str:
    return textwrap.fill(plain(name), _WIDEST_NAME)


def _stacked(name: str) -> str:
    """The name over several short lines."""
    lines = textwrap.wrap(plain(name), _NARROW_NAME, break_long_words=False)
    return "\n".join(map(_wrapped, lines))


def _text_cell(entry: Entry, marks_width: int) -> str:
    if isinstance(entry, str):
        return _wrapped(entry)
    return entry.text + _text_marks(entry).ljust(marks_width)


def _text_rows(table: Table) -> list[list[str]]:
    """The table's cells as text. The marks in a column are padded to one width, so that the digits line up."""
    marks_widths = []
    for column in zip(*table.rows, strict=True):
        marks_widths.append(max(len(_text_marks(entry)) for entry in column))
    return [list(map(_text_cell, row, marks_widths)) for row in table.rows]


def _width(cell: str) -> int:
    return max(len(line) for line in cell.split("\n"))


def _parts_that_fit(table: Table, room: int, write_heading: Callable[[str], str] = _wrapped) -> list[Table]:
    """The table split into parts that are each at most `room` characters wide."""
    widths = []
    for heading, *cells in zip(table.header, *_text_rows(table), strict=True):
        heading_width = _width(write_heading(heading)) + _HEADING_PADDING
        widths.append(max(heading_width, *map(_width, cells)) + _COLUMN_GAP)
    return list(table.split(widths, room))


def _text(table: Table) -> Iterator[str]:
    """Each part of the table as text. Headings are broken over lines where that makes fewer parts."""
    write_heading = _wrapped
    parts = _parts_that_fit(table, _WIDTH, _wrapped)
    stacked_parts = _parts_that_fit(table, _WIDTH, _stacked)
    if len(stacked_parts) < len(parts):
        write_heading = _stacked
        parts = stacked_parts
    for part in parts:
        header = [write_heading(name) for name in part.header]
        body = tabulate(
            _text_rows(part), header, disable_numparse=True, colalign=_alignment(part), preserve_whitespace=True
        )
        lines = [line.rstrip() for line in body.splitlines()]
        yield "\n".join([_text_paragraph(part.title), *lines])


def _text_paragraph(text: str) -> str:
    return textwrap.fill(plain(text), _WIDTH, break_on_hyphens=False)


# Markdown


def _markdown_cell(entry: Entry) -> str:
    if isinstance(entry, str):
        return _for_markdown(entry)
    cell = f"**{entry.text}**" if entry.best else entry.text
    cell += r"\*" * entry.stars
    if entry.in_set:
        cell += MARKS["markdown"].in_set
    return cell


def _markdown(table: Table) -> Iterator[str]:
    """The table under a heading. It is never split."""
    header = [_markdown_cell(name) for name in table.header]
    rows = [list(map(_markdown_cell, row)) for row in table.rows]
    body = tabulate(rows, header, "pipe", disable_numparse=True, colalign=_alignment(table))
    yield f"### {_for_markdown(table.title)}\n\n{body}"


# LaTeX


def _latex_cell(entry: Entry) -> str:
    if isinstance(entry, str):
        return for_latex(entry)
    cell = entry.text.replace("-", "$-$")
    if entry.best:
        cell = rf"\textbf{{{cell}}}"
    marks = "*" * entry.stars
    if entry.in_set:
        marks += r"\dagger"
    if marks:
        cell += rf"\rlap{{$^{{{marks}}}$}}"  # they take no width, so that the digits line up
    return cell


def _latex_row(entries: Sequence[Entry]) -> str:
    return " & ".join(map(_latex_cell, entries)) + r" \\"


def _latex_columns(table: Table) -> str:
    """The tabular's column specification. Where numbers have marks, it leaves room for them."""
    has_marks = any(_text_marks(entry) for row in table.rows for entry in row)
    number_column = r"r@{\hspace{2.4em}}" if has_marks else "r"
    return "".join(number_column if side == "right" else "l" for side in _alignment(table))


def _latex(table: Table) -> Iterator[str]:
    """The table as plain tabulars that each fit a page, need no package, and use booktabs' rules where it is loaded."""
    for part in _parts_that_fit(table, _LATEX_WIDTH):
        columns = _latex_columns(part)
        for start in range(0, len(part.rows), _LATEX_ROWS):
            title = part.title
            if start > 0 and not title.endswith(CONTINUED):
                title += CONTINUED
            lines = [
                r"\begin{center}\footnotesize" + _LATEX_RULES,
                rf"\textbf{{{for_latex(title)}}}\par\nopagebreak\smallskip",
                rf"\begin{{tabular}}{{{columns}}}",
                r"\toprule",
                _latex_row(part.header),
                r"\midrule",
                *map(_latex_row, part.rows[start : start + _LATEX_ROWS]),
                r"\bottomrule",
                r"\end{tabular}",
                r"\end{center}",
            ]
            yield "\n".join(lines)


def _latex_note(note: str) -> str:
    return rf"\noindent{{\footnotesize {for_latex(note)}\par}}"


# Any of those three, by its name


class _Format(NamedTuple):
    write_table: Callable[[Table], Iterator[str]]
    write_note: Callable[[str], str]


_FORMATS = {
    "text": _Format(_text, _text_paragraph),
    "markdown": _Format(_markdown, _for_markdown),
    "latex": _Format(_latex, _latex_note),
}


def render(parts: Sequence[Table | str], style: str, note: str = "") -> str:
    """The paragraphs and the tables that have any rows, and then the note, as `text`, `markdown` or `latex`."""
    write_table, write_note = _FORMATS[style]
    blocks: list[str] = []
    for part in parts:
        if isinstance(part, str):
            blocks.append(write_note(part))
        elif part.rows:
            blocks += write_table(part)
    if note:
        blocks.append(write_note(note))
    return "\n\n".join(blocks)


# CSV, at full precision


def _escaped(column: pd.Series) -> pd.Series:
    """A column of numbers as it is, and any other as safe text. Each distinct value is escaped only once."""
    if pd.api.types.is_numeric_dtype(column):
        return column
    categorical = column.astype("category")
    texts = {value: _for_csv(str(value)) for value in categorical.cat.categories}
    return categorical.map(texts)


def write_csv(frame: pd.DataFrame, stream: TextIO) -> None:
    """Write the frame without its index, so that a spreadsheet runs none of its text as a formula."""
    header = [_for_csv(str(name)) for name in frame.columns]
    columns = [_escaped(column) for _, column in frame.items()]
    safe = pd.DataFrame(dict(enumerate(columns)))  # by position, since two columns may share a name
    safe.to_csv(stream, header=header, index=False, lineterminator="\n")
