"""The key `each`, which repeats a spec for several values."""

from pathlib import Path

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from support import load_experiment, small_spec

from macroml.errors import InputError
from macroml.spec.each import MOST_VALUES
from macroml.spec.experiment import load_experiments


def spec_with(each, **changes):
    return small_spec(**{"each": each, "targets": ["<country>_cpi"]} | changes)


def test_the_placeholder_is_filled_in_values_keys_and_paths():
    spec = spec_with(
        {"country": ["US", "UK"]},
        data={"source": Path("<country>.csv"), "codes": {"<country>_ip": 5}},
        targets={"<country>_cpi": {"label": "Prices in <country>"}},
    )
    each, experiments = load_experiments(spec)
    filled = experiments["UK"].spec
    assert (filled.data.source, filled.data.codes) == ("UK.csv", {"UK_ip": 5})
    assert filled.targets["UK_cpi"].label == "Prices in UK"
    assert experiments["UK"].run_name == "race/UK"
    assert each.template_of("uk_CPI", "UK") == "<country>_cpi"
    assert spec["data"]["codes"] == {"<country>_ip": 5}


def test_values_keep_their_spelling_and_numbers_stay_numbers():
    Path("a.yaml").write_text("each: {n: [NO, 010, 4]}\ndata: x.csv\ntargets: [<n>]\nmodels: AR\n")
    _, experiments = load_experiments("a.yaml")
    assert [list(one.spec.targets) for one in experiments.values()] == [["NO"], ["010"], ["4"]]
    _, experiments = load_experiments(small_spec(each={"n": [1, 2]}, data={"delays": "<n>"}))
    assert experiments["2"].spec.data.delays == {"default": 2}


def test_a_profile_and_settings_come_before_the_filling():
    spec = spec_with({"country": ["US"]}, profiles={"north": {"each": {"country": ["SE", "NO"]}}})
    assert list(load_experiments(spec, "north")[1]) == ["SE", "NO"]
    _, experiments = load_experiments(spec, None, ["each.country=[DE, FR]", "targets.<country>_cpi.label=<country>"])
    assert experiments["FR"].spec.targets["FR_cpi"].label == "FR"


@pytest.mark.parametrize(
    ("each", "changes", "message"),
    [
        *[({"country": [bad]}, {}, "cannot be the name") for bad in ("a/b", "a\\b", "..", ".x", "", "a ", "Each.json")],
        ({"country": ["x" * 101]}, {}, "100 bytes"),
        ({"country": ["US", "us"]}, {}, "'US' and 'us' would share a folder"),
        (yaml.safe_load("country: [SE, NO]"), {}, "Norway.*quotes"),
        ({"country": [None]}, {}, "one name or number"),
        ({"country": [["US"]]}, {}, "one name or number"),
        ({"country": []}, {}, "empty"),
        ({"country": list(range(MOST_VALUES + 1))}, {}, "the limit"),
        ({"country": ["US"], "sector": ["A"]}, {}, "takes one name"),
        ({"a b": ["US"]}, {}, "cannot be a placeholder"),
        (["US", "UK"], {}, "a name and its values"),
        ({"country": ["US"]}, {"targets": ["Y"]}, "never uses <country>"),
        ({"country": ["US"]}, {"headline": "<contry>"}, "headline: unknown placeholder '<contry>'.*'<country>'"),
        ({"country": ["US"]}, {"name": "race-<country>"}, "Remove <country>"),
        ({"country": ["US"]}, {"targets": {"US": None, "<country>": None}}, "both become 'US'"),
        ({"country": ["FM", "Nope"]}, {"models": ["<country>"]}, "for country Nope: .*unknown model"),
    ],
)
def test_refusals(each, changes, message):
    with pytest.raises(InputError, match=message):
        load_experiments(spec_with(each, **changes))


def test_a_fault_under_a_filled_key_keeps_its_line():
    Path("a.yaml").write_text("each: {c: [US]}\ndata: x.csv\nmodels: AR\ntargets:\n  <c>:\n    scale: -1\n")
    with pytest.raises(InputError, match=r"line 6: targets\.US\.scale"):
        load_experiments("a.yaml")


def test_a_spec_without_each_keeps_its_brackets():
    assert load_experiment(small_spec(targets={"Y": {"label": "<b>"}})).spec.targets["Y"].label == "<b>"


@given(st.lists(st.text("aA./\\ <_", max_size=3), min_size=1, max_size=3))
def test_values_that_pass_have_distinct_folders_directly_inside(values):
    try:
        each, _ = load_experiments(spec_with({"country": values}))
    except InputError:
        return
    folders = [each.folder(Path.cwd(), value).resolve() for value in each.values]
    assert {folder.parent for folder in folders} == {Path.cwd().resolve()}
    assert len({folder.name.casefold() for folder in folders}) == len(values)
