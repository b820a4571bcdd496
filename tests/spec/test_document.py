"""Reading a spec's file and its YAML."""

from pathlib import Path

import pytest
from support import TEXT, cli, load, load_experiment, refusal

from macroml.errors import InputError
from macroml.spec.document import parse


def nested_aliases():
    """Ten lines that stand for 9⁹ values."""
    text = "a0: &a0 [x]\n"
    for level in range(1, 10):
        aliases = f"*a{level - 1}," * 9
        text += f"a{level}: &a{level} [{aliases}]\n"
    return text


def test_yaml_keeps_names_and_dates_as_written():
    text = "a: &x {p: NO, q: 1960-01-01, r: 1e-3, s: 010, t: 1960:01}\nb: {<<: *x, p: '1'}"
    assert parse(text, "s").values["b"] == {"p": "1", "q": "1960-01-01", "r": 0.001, "s": 10, "t": "1960:01"}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_spec_as_windows_saves_it(encoding):
    Path("spec.yaml").write_bytes(("name: é\n" + TEXT).replace("\n", "\r\n").encode(encoding))
    assert load_experiment("spec.yaml").run_name == "é"


@pytest.mark.parametrize("encoding", ["cp1251", "gbk"])
def test_a_spec_in_another_code_page_shows_how_it_was_read(encoding):
    Path("spec.yaml").write_bytes(("# Цены\n" + TEXT).encode(encoding))
    garbled = "Цены".encode(encoding).decode("cp1252")
    assert f"which gives '# {garbled}'" in cli("plan", "spec.yaml", status=2).stderr  # 2 for want of its data


@pytest.mark.parametrize(
    "text",
    [
        nested_aliases(),
        "a: &a [*a]",
        "a: " + "[" * 5000,
        "#" * 1_000_001,
    ],
    ids=["aliases", "cycle", "depth", "size"],
)
def test_limits(text):
    with pytest.raises(InputError, match="a spec may"):
        load(text)


@pytest.mark.parametrize("path", [r"C:\Users\me\data.csv", r"C:\data\prices.csv", r"new\table.csv"])
def test_a_windows_path_in_double_quotes(path):
    Path("spec.yaml").write_text(f'targets: Y\nmodels: AR\ndata: {{source: "{path}"}}\n')
    assert "line 3: in double quotes, YAML takes a path's backslashes" in refusal("plan", "spec.yaml")
