"""The manual stays in step with the code."""

import json
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from jsonschema import Draft7Validator
from pydantic import BaseModel
from samples import output_of, write_folder
from support import ROOT, cli, country_panel, simulated_frame, small_spec, write_data

import macroml
from macroml.cli.main import main
from macroml.evaluation.analyses import ANALYSES
from macroml.features.blocks import BLOCKS
from macroml.features.stationary import METHODS
from macroml.models.base.method import Model
from macroml.reading.keys import Layout
from macroml.spec.entries import Entry
from macroml.spec.json_schema import MODEL_KINDS, SECTIONS, SHARED_OWNERS, fields_of, json_schema, key_rows, row_for

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
NOT_GUIDES = [page for page in PAGES if page.parent.name != "guides"]  # test_guides.py follows the guides
FILE = re.compile(r"# (\w+\.yaml)\n")  # a spec that the page's commands use


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def owners():
    return SECTIONS | BLOCKS | METHODS | MODEL_KINDS | {"all": Entry}


def test_the_reference_has_every_key_with_its_default():
    for owner, kind in owners().items():
        for key, field in fields_of(kind).items():
            if owner in METHODS and key == "method":
                continue
            written = row_for(key, owner, *SHARED_OWNERS).default
            if written.startswith("`"):
                default = list(field.default) if isinstance(field.default, tuple) else field.default
                assert yaml.safe_load(written.strip("`")) == pytest.approx(default, abs=0.001), (owner, key)
            else:
                is_unset = isinstance(field.default, BaseModel) or field.default in (None, "", (), {})
                assert field.is_required() or is_unset, (owner, key)


def test_the_reference_has_no_other_keys():
    kinds = owners() | {"layout": Layout, "regressions": Model}
    for row in key_rows():
        assert row.key == "profiles" or any(row.key in fields_of(kinds[owner]) for owner in row.owners), row


def test_every_model_has_a_section():
    page = (ROOT / "docs/models.md").read_text(encoding="utf-8")
    assert [name for name in MODEL_KINDS if f"## {name}\n" not in page] == ["own"]


def test_the_schema_accepts_every_shipped_spec_and_example():
    validator = Draft7Validator(json.loads(cli("schema").stdout))
    validator.check_schema(validator.schema)
    files = [*(ROOT / "configs").glob("*.yaml"), *(ROOT / "macroml/starter/examples").rglob("*.yaml")]
    texts = [path.read_text(encoding="utf-8") for path in files]
    texts += [text for page in NOT_GUIDES for text in blocks(page, "yaml")]
    texts.append(cli("init", "macrodata").stdout)
    for text in texts:
        validator.validate({"targets": "GDP", "models": "AR"} | yaml.safe_load(text))


@pytest.mark.parametrize(
    "mistake",
    [
        {"horizon": 1},
        {"window": {"refit_every": "often"}},
        {"models": [{"model": "RF", "tress": 5}]},
        {"models": [{"model": "AR", "trees": 5}]},
        {"targets": {"GDP": {"aggregate": "total"}}},
    ],
)
def test_the_schema_marks_mistakes(mistake):
    assert not Draft7Validator(json_schema()).is_valid({"targets": "GDP", "models": "AR"} | mistake)


def test_the_schema_describes_keys_and_overwrites_only_itself():
    for _ in range(2):
        cli("schema", "--out", "schema.json")
    window = json.loads(Path("schema.json").read_text())["definitions"]["window"]["properties"]
    assert window["retune_every"]["description"] == "The periods between two tunings. Default: `24`."
    assert "macroml schema" in cli("init", "demo").stderr
    assert "left as it is" in cli("schema", "--out", "demo.yaml", status=2).stderr


def write_the_examples_files(frame):
    """Every file that a YAML example names."""
    write_data(frame)
    write_data(frame.rename(columns={"U": "UNRATE"}), "abroad.csv")
    for rows in (148, 149, 150):
        write_data(frame[:rows], f"{frame.index[rows - 1] + 1}.csv")
    shutil.move(shutil.make_archive("../" + Path.cwd().name, "zip"), "vintages.zip")
    output = {month: output_of(month).rename(columns={"Y": "GDP"}) for month in frame.index[147:151]}
    write_folder("gdp_vintages", output)
    days = pd.date_range(frame.index[0].start_time, frame.index[-1].start_time + pd.Timedelta(days=48))
    pd.DataFrame({"FUEL": np.random.default_rng(0).normal(size=len(days))}, days).to_csv("fuel.csv")
    Path("shrunk.py").write_text(blocks(ROOT / "docs/extending.md", "python")[0])


@pytest.mark.parametrize(
    "example",
    [text for page in NOT_GUIDES for text in blocks(page, "yaml") if not FILE.match(text)],
    ids=lambda text: text[:12],
)
def test_the_yaml_examples_run(frame, example):
    write_the_examples_files(frame)
    spec = small_spec(window={"test_start": "2002-05"}, horizons=[1]) | yaml.safe_load(example)
    if isinstance(spec["data"], dict):
        spec["data"].setdefault("source", "data.csv")
    table = macroml.run(spec, settings=["window.refit_every=24"], jobs=1).table()
    assert table["model"].nunique() >= len(spec["models"])


def write_the_readers_files():
    """What the pages suppose that the reader has."""
    frame = simulated_frame(220).rename(columns={"Y": "CPI", "U": "UNRATE"})
    frame[["CPI"]].to_csv("prices.csv")
    bonds = country_panel(["DE", "IT", "PL", "UK"], rows=400).drop(columns="cpi")
    bonds.rename(columns={"unemp": "yield", "ip": "spread"}).to_csv("bonds.csv", index=False)


@pytest.mark.parametrize("page", [page for page in NOT_GUIDES if blocks(page, "sh")], ids=lambda page: page.name)
def test_a_pages_commands_run_in_order(page):
    write_the_readers_files()
    for language, text in re.findall(r"```(\w*)\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL):
        if name := FILE.match(text):
            Path(name[1]).write_text(text, encoding="utf-8")
        if language != "sh":
            continue
        for line in text.splitlines():
            program, *arguments = shlex.split(line, comments=True)
            if program == "make":
                assert f"\n{arguments[0]}:" in (ROOT / "Makefile").read_text(encoding="utf-8")
            else:
                assert program == "macroml"
                assert cli(*arguments).stdout


def test_the_python_page_runs():
    space = {}
    exec(blocks(ROOT / "docs/python.md", "python")[0], space)
    assert list(space["results"].table()["model"]) == ["AR", "Mine"]


def test_the_python_example_of_each_runs():
    write_the_readers_files()
    page = ROOT / "docs/each.md"
    Path("yields.yaml").write_text(blocks(page, "yaml")[0], encoding="utf-8")
    space = {}
    exec(blocks(page, "python")[0], space)
    assert list(space["results"].summary()["runs"]) == [4, 4, 4]


def test_every_command_and_analysis_is_described():
    page = (ROOT / "docs/commands.md").read_text(encoding="utf-8")
    assert all(f"| `{name} " in page for name in main.commands)
    assert all(f"`{kind}`" in page and kind in cli("analyse", "--help").stdout for kind in ANALYSES)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        linked = page.parent / path if path else page
        assert linked.exists(), path
        assert not anchor or anchor in anchors(linked), (path, anchor)
