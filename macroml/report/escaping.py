"""Users' text stays text in CSV, Markdown and LaTeX. The HTML template escapes by itself."""

import re
import unicodedata

_LATEX = {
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
_LATIN = "ßæÆøØœŒłŁı¡¿–—‘’“”€£¥°§±×µ²³…"
_ACCENTS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"
_TWINS = "Alpha Beta Epsilon Zeta Eta Iota Kappa Mu Nu Omicron Rho Tau Chi omicron"
_LIKE_LATIN = dict(zip(_TWINS.split(), "ABEZHIKMNOPTXo", strict=True))  # Greek letters that LaTeX has no name for


def plain(text: str) -> str:
    """On one line, and without the control characters that a terminal would act on."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


def _latex_sign(sign: str) -> str:
    """pdfLaTeX has most Latin letters and Greek as mathematics. For others it prints the code; XeLaTeX prints them."""
    base, *accents = list(unicodedata.normalize("NFD", sign))
    if sign in _LATIN or (base.isascii() and len(accents) < 2 and set(accents) <= set(_ACCENTS)):
        return _LATEX.get(sign, sign)
    fallback = f"[U+{ord(sign):04X}]"
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (?:FINAL )?([A-Z]+)", unicodedata.name(base, "")):
        name = greek[2].lower().replace("lamda", "lambda")
        name = name.title() if greek[1] == "CAPITAL" else name
        return _LIKE_LATIN.get(name) or rf"\ensuremath{{\{name}}}"
    return rf"{{\ifdefined\Umathchar {sign}\else{{{fallback}}}\fi}}"


def for_latex(text: str) -> str:
    return re.sub(r"-(?=-)", "-{}", "".join(map(_latex_sign, plain(text))))


def for_markdown(text: str) -> str:
    escaped = re.sub(r"[\\`*_\[\]|$~]", r"\\\g<0>", plain(text))
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def for_csv(text: str) -> str:
    """An apostrophe in front of what a spreadsheet would run as a formula."""
    return "'" + text if re.match(r"[\t\r]|\s*[=+\-@]", text) else text
