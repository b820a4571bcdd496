"""Each guide runs as typed in an empty folder, and shows what is printed. `make examples` rewrites what they show."""

import re
from pathlib import Path

import pytest
from click.testing import CliRunner
from follow_guides import GUIDES, Printed, agree, check, excerpt, unshown_figures

from macroml.cli.main import main
from macroml.starter.examples.writing import EXAMPLES

each_guide = pytest.mark.parametrize("guide", GUIDES, ids=lambda guide: guide.stem)


def run_as_typed(arguments):
    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return Printed(result.stdout, result.stderr)


@each_guide
def test_a_guide_shows_what_its_commands_print(guide, monkeypatch, request):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # a machine with one core starts no workers, which is quicker
    if guide.stem == "replicate":
        request.getfixturevalue("fred")
    assert list(Path().iterdir()) == []
    check(guide, run_as_typed)


@each_guide
def test_a_guide_starts_with_its_example_and_has_a_picture(guide):
    page = guide.read_text(encoding="utf-8")
    assert re.search(r"```sh\n(.*)", page)[1] == f"macroml example {guide.stem}"
    assert "](pictures/" in page


@each_guide
def test_a_guide_quotes_only_figures_that_it_shows(guide):
    assert unshown_figures(guide) == []


def test_each_example_has_its_guide_and_each_picture_is_used():
    assert {guide.stem for guide in GUIDES} == set(EXAMPLES)
    pages = "".join(guide.read_text(encoding="utf-8") for guide in GUIDES)
    stored = {picture.name for picture in (GUIDES[0].parent / "pictures").iterdir()}
    assert stored == set(re.findall(r"\]\(pictures/(.*?)\)", pages))


@pytest.mark.parametrize(
    ("real", "expected"),
    [("AR   0.906+", True), ("AR 0.907+", False), ("AR -0.905+", False), ("AR 0.905*+", False), ("AR", False)],
)
def test_only_spacing_and_rounding_may_differ(real, expected):
    assert agree("AR 0.905+", real) == expected


def test_an_excerpt_marks_what_it_leaves_out():
    assert excerpt("a\nb\nc\nd\ne\nf", ranges="1-2 4 6-") == "a\nb\n...\nd\n...\nf\n"
    assert excerpt("a\nb\nc", pattern="c") == "...\nc\n"


@pytest.mark.parametrize(
    ("ending", "complaint"),
    [
        ("<!-- shows output -->\n```text\nwrote nothing\n```", "but the reader gets"),
        ("```text\nwrote prices.csv\n```", "does not say where this comes from"),
        ("<!-- shows fan.png -->\n![A fan](fan.png)", "has drawn fan.png"),
    ],
)
def test_a_guide_that_is_wrong_is_caught(ending, complaint):
    guide = Path("guide.md")
    guide.write_text(f"```sh\nmacroml example own-data\n```\n\n{ending}\n", encoding="utf-8")
    with pytest.raises(AssertionError, match=complaint):
        check(guide, run_as_typed)
