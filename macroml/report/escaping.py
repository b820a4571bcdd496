"""Users' text stays text in CSV, Markdown and LaTeX. The HTML template escapes by itself."""

import re
import unicodedata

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


def for_markdown(text: str) -> str:
    """Markdown that shows this text, with nothing in it taken as formatting or as HTML."""
    escaped = _MARKDOWN_SIGN.sub(r"\\\g<0>", plain(text))
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def for_csv(text: str) -> str:
    """The text with an apostrophe in front if a spreadsheet would run it as a formula."""
    return "'" + text if _FORMULA_START.match(text) else text
