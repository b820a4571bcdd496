"""No command writes over a user's own file, or among published rounds."""

import shutil
from pathlib import Path

import pytest
from support import ROOT, cli, refusal, small_spec, write_data, write_spec

import macroml
from macroml.errors import InputError

ROUNDS = Path("results/race/rounds")
FIXTURES = ROOT / "tests/fixtures"
EACH = {"each": {"order": [1, 2]}, "lags": "<order>"}


@pytest.fixture
def spec(frame, isolated):
    write_data(frame)
    return write_spec(models=["AR"], horizons=[1])


def write_own(path):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("mine")
    return path


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("run", "notes.txt"),
        ("run", "failures.log"),
        ("run", "manifest.json"),
        ("forecast", "figures/forecast.png"),
        ("explain", "notes.txt"),
        ("scenario", "figures/scenarios.pdf"),
        ("news", "notes.txt"),
        ("publish", "failures.log"),
    ],
)
def test_a_users_file_is_not_written_over(spec, command, name):
    own = write_own(name)

    message = refusal(command, spec, "--out", ".")

    assert own.parts[0] in message
    assert own.read_text() == "mine"


@pytest.mark.parametrize("name", ["each.json", "1/each.txt", "1/notes.txt"])
def test_nor_is_it_by_a_spec_with_each(spec, name):
    own = write_own(name)

    with pytest.raises(InputError, match=own.name):
        macroml.run(small_spec(**EACH), each="1", out=".", jobs=1)

    assert own.read_text() == "mine"


@pytest.mark.parametrize("name", ["report.html", "figures/cumulative-Y.png"])
def test_nor_is_it_by_a_report(spec, name):
    own = write_own(name)
    cli("run", spec, "--out", ".")

    assert own.parts[0] in refusal("report", ".")
    assert own.read_text() == "mine"


@pytest.mark.parametrize("name", ["report.html", "1/report.html"])
def test_nor_is_it_by_the_report_of_each(spec, name):
    own = write_own(Path("pages", name))
    results = macroml.run(small_spec(models=["AR"], **EACH), jobs=1)

    with pytest.raises(InputError, match=r"report\.html of its own"):
        results.report(out="pages")

    assert own.read_text() == "mine"


def test_a_name_is_macromls_only_once_it_has_written_it(spec):
    cli("run", spec, "--out", ".")
    cli("run", spec, "--out", ".")
    own = write_own("failures.log")

    assert "failures.log of its own" in refusal("run", spec, "--out", ".")
    assert own.read_text() == "mine"


def test_outputs_are_recognised_in_a_folder_that_has_no_list_of_them(spec):
    cli("run", spec)
    cli("report", "results/race", "--out", "pages")
    for folder in ("results/race", "pages"):
        Path(folder, ".macroml").unlink()

    cli("run", spec)
    cli("report", "results/race", "--out", "pages")

    assert Path("pages/.macroml").read_text().split() == ["figures", "report.html"]


@pytest.mark.parametrize("inside", [".", "001_2002-03", "001_2002-03/figures", "new/folder"])
def test_nothing_is_written_among_rounds(spec, inside):
    shutil.copytree(FIXTURES / "rounds-1", ROUNDS)
    before = set(ROUNDS.rglob("*"))
    with_each = write_spec("each.yaml", **EACH)
    commands = [("run", spec), ("run", with_each), ("forecast", spec), ("publish", spec), ("report", ROUNDS)]

    for command in commands:
        assert "is among published rounds" in refusal(*command, "--out", ROUNDS / inside)

    assert set(ROUNDS.rglob("*")) == before


def test_the_place_of_the_rounds_is_kept_free_before_the_first(spec):
    cli("run", spec)

    assert "is among published rounds" in refusal("run", spec, "--out", ROUNDS)


def test_a_run_that_lies_among_rounds_does_not_pass_for_their_record():
    shutil.copytree(FIXTURES / "rounds-1", ROUNDS)
    expected = cli("export", ROUNDS).stdout

    shutil.copytree(FIXTURES / "format-3/run", ROUNDS, dirs_exist_ok=True)

    assert cli("export", ROUNDS).stdout == expected


def test_a_round_that_is_withdrawn_into_its_results_folder_is_not_in_the_way(spec):
    cli("run", spec)
    expected = cli("export", "results/race").stdout

    shutil.copytree(FIXTURES / "rounds-1/001_2002-03", "results/race/001_2002-03")
    cli("run", spec)

    assert cli("export", "results/race").stdout == expected


@pytest.fixture
def explained_without_list(spec):
    """A folder with only what `explain` writes, as it was before outputs were listed."""
    cli("explain", spec, "--out", "why")
    Path("why/.macroml").unlink()


@pytest.mark.usefixtures("explained_without_list")
def test_notes_and_figures_are_recognised_without_a_manifest(spec):
    cli("explain", spec, "--out", "why")

    assert Path("why/.macroml").read_text().split() == ["figures", "notes.txt"]


@pytest.mark.usefixtures("explained_without_list")
@pytest.mark.parametrize("name", ["notes.txt", "figures/forecast.png", "figures/scenarios.pdf"])
def test_a_users_file_among_them_is_not_taken_for_macromls(spec, name):
    own = write_own(Path("why", name))

    message = refusal("explain", spec, "--out", "why")

    assert f"{own.parts[1]} of its own" in message
    assert own.read_text() == "mine"
