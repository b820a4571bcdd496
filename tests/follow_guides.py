"""Follow guides with the `macroml` of this Python, each in an empty folder, and check or refresh what they show.

    python tests/follow_guides.py own-data nowcast    # fail if one shows what is not printed
    python tests/follow_guides.py --refresh           # put real output and pictures into every guide

After a refresh, read the sentences around whatever changed.

Each line of an `sh` block is typed. Every other block and picture comes after a comment that says what it shows:

    <!-- shows output -->                     what the last `sh` block printed on standard output
    <!-- shows notices, matching kept -->     the lines on standard error in which this regular expression is found
    <!-- shows prices.csv, lines 1-5 420- --> those lines of a file in the working folder
    <!-- shows results/a/figures/b.png -->    a picture that a command drew

A line of three dots stands for lines that are left out.
"""

import argparse
import contextlib
import re
import shlex
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

GUIDES = sorted((Path(__file__).resolve().parents[1] / "docs/guides").glob("*.md"))

_PART = re.compile(
    r"^(?:<!-- shows (?P<source>[^\s,]+)(?:, lines (?P<lines>[\d -]+)|, matching (?P<pattern>[^\n]+))? -->\n+)?"
    r"(?:```(?P<language>\w*)\n(?P<body>.*?)^```$|!\[[^\]]*\]\((?P<picture>[^)]+)\))",
    re.MULTILINE | re.DOTALL,
)
_DECIMAL = re.compile(r"(-?\d+\.\d+)")
_LEFT_OUT = "..."


@dataclass(frozen=True)
class Printed:
    """What commands wrote on standard output and on standard error."""

    output: str = ""
    notices: str = ""


@dataclass(frozen=True)
class Block:
    """Text that a guide shows between two positions of its page, beside the text that the reader really gets."""

    start: int
    end: int
    shown: str
    real: str


@dataclass(frozen=True)
class Picture:
    """A picture that is stored beside a guide, and the one that the reader's command drew."""

    stored: Path
    drawn: Path


def _type_commands(commands: str, run: Callable[[list[str]], Printed]) -> Printed:
    results = []
    for line in commands.splitlines():
        program, *arguments = shlex.split(line, comments=True)
        assert program == "macroml", f"a guide needs no other program, so that it runs on any system: {line}"
        results.append(run(arguments))
    return Printed("".join(result.output for result in results), "".join(result.notices for result in results))


def _is_in_ranges(number: int, ranges: str) -> bool:
    """Whether a line's number is in ranges such as `1-5 9 420-`."""
    for span in ranges.split():
        first, dash, last = span.partition("-")
        if not dash:
            last = first
        if int(first) <= number <= int(last or number):
            return True
    return False


def excerpt(text: str, ranges: str | None = None, pattern: str | None = None) -> str:
    """The lines in these ranges, or in which the pattern is found, with three dots for each run of the others."""
    kept: list[str] = []
    for number, line in enumerate(text.splitlines(), start=1):
        is_in_range = ranges is None or _is_in_ranges(number, ranges)
        if is_in_range and re.search(pattern or "", line):
            kept.append(line.rstrip())
        elif kept[-1:] != [_LEFT_OUT]:
            kept.append(_LEFT_OUT)
    assert set(kept) - {_LEFT_OUT}, f"nothing to show of:\n{text}"
    return "\n".join(kept) + "\n"


def _text_of(source: str, printed: Printed) -> str:
    if source in ("output", "notices"):
        return getattr(printed, source)
    return Path(source).read_text(encoding="utf-8")


def follow(guide: Path, run: Callable[[list[str]], Printed]) -> Iterator[Block | Picture]:
    """Type a guide's commands in the working folder, and yield each thing that it shows when its turn comes."""
    printed = Printed()
    for part in _PART.finditer(guide.read_text(encoding="utf-8")):
        if part["language"] == "sh":
            printed = _type_commands(part["body"], run)
            continue
        source = part["source"]
        assert source, f"{guide.name} does not say where this comes from:\n{part[0]}"
        if part["picture"]:
            assert Path(source).is_file(), f"no command of {guide.name} has drawn {source}"
            yield Picture(guide.parent / part["picture"], Path(source))
            continue
        real = excerpt(_text_of(source, printed), part["lines"], part["pattern"])
        yield Block(part.start("body"), part.end("body"), part["body"], real)


def agree(shown: str, real: str) -> bool:
    """Whether two texts are the same, but for their spacing and for rounding, which may move a last digit by one."""
    shown_pieces = _DECIMAL.split(" ".join(shown.split()))
    real_pieces = _DECIMAL.split(" ".join(real.split()))
    if shown_pieces[::2] != real_pieces[::2]:
        return False
    for shown_number, real_number in zip(shown_pieces[1::2], real_pieces[1::2], strict=True):
        last_digit = 10.0 ** -len(shown_number.partition(".")[2])
        if abs(float(shown_number) - float(real_number)) > 1.5 * last_digit:
            return False
    return True


def check(guide: Path, run: Callable[[list[str]], Printed]) -> None:
    """Follow a guide, and fail at the first thing that it shows and the reader does not get."""
    for part in follow(guide, run):
        if isinstance(part, Picture):
            assert part.stored.is_file(), f"{part.stored} is missing"
        else:
            assert agree(part.shown, part.real), f"{guide.name} shows\n{part.shown}\nbut the reader gets\n{part.real}"


def unshown_figures(guide: Path) -> list[str]:
    """The figures with two or more decimals that a guide's sentences quote and none of its blocks shows."""
    page = guide.read_text(encoding="utf-8")
    figure = re.compile(r"\d+\.\d\d+")
    shown = {found for part in _PART.finditer(page) for found in figure.findall(part["body"] or "")}
    sentences = re.sub(r"`[^`]*`", "", _PART.sub("", page))
    return [found for found in figure.findall(sentences) if found not in shown]


# The script


def _run_command(arguments: list[str]) -> Printed:
    program = Path(sysconfig.get_path("scripts")) / "macroml"
    done = subprocess.run([program, *arguments], capture_output=True, encoding="utf-8")
    if done.returncode:
        sys.exit(f"macroml {' '.join(arguments)} failed:\n{done.stderr}")
    return Printed(done.stdout, done.stderr)


def store(picture: Picture) -> None:
    picture.stored.parent.mkdir(exist_ok=True)
    picture.stored.write_bytes(picture.drawn.read_bytes())


def refresh(guide: Path) -> None:
    blocks: list[Block] = []
    for part in follow(guide, _run_command):
        if isinstance(part, Picture):
            store(part)
        else:
            blocks.append(part)
    page = guide.read_text(encoding="utf-8")
    for block in reversed(blocks):
        page = page[: block.start] + block.real + page[block.end :]
    guide.write_text(page, encoding="utf-8", newline="\n")
    for figure in unshown_figures(guide):
        print(f"{guide.name} quotes {figure}, which it no longer shows")


def main() -> None:
    guides = {guide.stem: guide for guide in GUIDES}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="GUIDE", help=f"any of {', '.join(guides)}; by default all")
    parser.add_argument("--refresh", action="store_true", help="rewrite the guides in place of checking them")
    options = parser.parse_args()
    if unknown := set(options.names) - set(guides):
        parser.error(f"there is no guide named {', '.join(sorted(unknown))}")
    for name in options.names or guides:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            if options.refresh:
                refresh(guides[name])
            else:
                check(guides[name], _run_command)
        print(f"followed {name}")


if __name__ == "__main__":
    main()
