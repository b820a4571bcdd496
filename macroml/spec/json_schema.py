"""A JSON Schema of the spec, for an editor's completion and hints. Only `load_experiments` decides what is valid.

The hints come from the manual's tables of keys, which are the one place where each key's meaning is written. A comment
such as `<!-- keys of: Lasso, EN -->` stands before each table, and says whose keys it lists.
"""

import re
from collections.abc import Iterable, Iterator
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

from pydantic.fields import FieldInfo

from macroml.data.codes import TRANSFORMS
from macroml.features.blocks import BLOCKS
from macroml.features.selection import Selection
from macroml.features.sets import FeatureSet
from macroml.features.stationary import METHODS
from macroml.features.target import Target
from macroml.files import shipped_folder
from macroml.models.catalogue import MODELS
from macroml.models.estimators.custom import Custom
from macroml.reading.sources import NAMED_SOURCES
from macroml.settings import Settings
from macroml.spec.entries import INTERNAL_KEYS, Entry
from macroml.spec.filters import STRATEGIES
from macroml.spec.schema import Spec
from macroml.spec.scoring import Combination
from macroml.spec.sections import Data, Evaluation, Joined, Windows

_PAGES = ("spec.md", "models.md", "features.md", "data.md")
_TABLE = re.compile(r"^<!-- keys of: (?P<owners>.*) -->\n\|.*\n\|.*\n(?P<rows>(?:\|.*\n)+)", re.MULTILINE)
_BETWEEN_CELLS = re.compile(r"(?<!\\)\|")
_LINK = re.compile(r"\[([^\]]*)\]\([^)]*\)")


Json = dict[str, Any]

TITLE = "A macroml spec"

# By the name under which the manual lists its keys.
SECTIONS: dict[str, type[Settings]] = {
    "spec": Spec,
    "data": Data,
    "join": Joined,
    "target": Target,
    "window": Windows,
    "evaluation": Evaluation,
    "combination": Combination,
    "set": FeatureSet,
    "select": Selection,
}
MODEL_KINDS: dict[str, type[Settings]] = {**MODELS, "own": Custom}
SHARED_OWNERS = ("layout", "regressions", "all")  # whose tables list keys that many others have

_ANYTHING: Json = {}
_TEXT: Json = {"type": ["string", "number"]}  # such as a date, which may be a bare year
_PLACEHOLDER: Json = {"type": "string", "pattern": "^<.+>$"}  # of `each`, in place of a number
_PLAIN_TYPES: dict[Any, Json] = {
    str: _TEXT,
    bool: {"type": "boolean"},
    int: {"anyOf": [{"type": "integer"}, _PLACEHOLDER]},
    float: {"anyOf": [{"type": "number"}, _PLACEHOLDER]},
    NoneType: {"type": "null"},
}


class KeyRow(NamedTuple):
    key: str
    owners: list[str]  # the sections, models or blocks that the row's table is of
    default: str  # in backticks if it is a value; empty if the table has no such column
    meaning: str


def _rows_in(page: str) -> Iterator[KeyRow]:
    for table in _TABLE.finditer(page):
        owners = table["owners"].split(", ")
        for line in table["rows"].splitlines():
            keys, *default, meaning = [cell.strip() for cell in _BETWEEN_CELLS.split(line)[1:-1]]
            plain = _LINK.sub(r"\1", meaning).replace("\\|", "|").replace("**", "")
            for key in keys.split(", "):
                yield KeyRow(key.strip("`"), owners, "".join(default), plain)


@cache
def key_rows() -> list[KeyRow]:
    """Every row of every table of keys."""
    pages = [(shipped_folder("docs", "docs") / name).read_text(encoding="utf-8") for name in _PAGES]
    return [row for page in pages for row in _rows_in(page)]


def row_for(key: str, *owners: str) -> KeyRow:
    """The row of a key under the first of these owners that has one. A table of few owners goes before a wider one."""
    for owner in owners:
        if rows := [row for row in key_rows() if row.key == key and owner in row.owners]:
            return min(rows, key=lambda row: len(row.owners))
    raise KeyError(f"the manual does not list the key {key} of {owners[0]}")


def _either(*forms: Json) -> Json:
    return {"anyOf": list(forms)}


def _one_or_many(item: Json) -> Json:
    return _either(item, {"type": "array", "items": item})


def _by_name(value: Json) -> Json:
    return {"type": "object", "additionalProperties": value}


def _suggested(names: Iterable[str]) -> Json:
    """Any text, with these offered for completion. A name may be written in another case, so they are not enforced."""
    return _either({"enum": list(names)}, _TEXT)


def _section(owner: str) -> Json:
    return {"$ref": f"#/definitions/{owner}"}


def _of_type(annotation: Any) -> Json:
    """The forms of a value that has this type."""
    origin = get_origin(annotation)
    arguments = get_args(annotation)
    if origin is Annotated:
        return _of_type(arguments[0])
    if origin in (Union, UnionType):
        return _either(*map(_of_type, arguments))
    if origin is Literal:
        return {"enum": list(arguments)}
    if origin is tuple:
        return _one_or_many(_of_type(arguments[0]))
    if origin is dict:
        return _by_name(_of_type(arguments[1]))
    for owner, kind in SECTIONS.items():
        if annotation is kind:
            return _section(owner)
    return _PLAIN_TYPES.get(annotation, _ANYTHING)


def _short_forms() -> dict[tuple[str, str], Json]:
    """By owner and key, the values that a spec may write in more ways than their type tells."""
    code = _suggested(TRANSFORMS)
    targets = _by_name(_either(code, _section("target")))
    blocks_with_settings = {"type": "object", "properties": {name: _section(name) for name in BLOCKS}}
    blocks = _either(_one_or_many(_suggested(BLOCKS)), blocks_with_settings)
    method = _of_type(Combination.model_fields["method"].annotation)
    number = _PLAIN_TYPES[float]
    value = _either(number, _PLAIN_TYPES[NoneType])
    values = {"type": "array", "items": value}
    by_date = _by_name(value) | {"propertyNames": {"pattern": "^[0-9]"}}
    spelt_out = _mapping({"times": number, "plus": number, "values": values, "by_date": by_date})
    series_path = _either(spelt_out, values, by_date)
    return {
        ("spec", "each"): _by_name(_ANYTHING),
        ("spec", "data"): _either(_suggested(NAMED_SOURCES), _section("data")),
        ("spec", "targets"): _one_or_many(_either(_TEXT, targets)),
        ("spec", "horizons"): _one_or_many(_TEXT),
        ("spec", "strategies"): _one_or_many(_suggested(STRATEGIES)),
        ("spec", "features"): _one_or_many(_suggested([*BLOCKS, "F-MARX", "Own"])),
        ("spec", "models"): _one_or_many(_either(_suggested(MODELS), _section("model"))),
        ("spec", "scenarios"): _by_name(_either(_TEXT, _by_name(series_path))),
        ("data", "source"): _suggested(NAMED_SOURCES),
        ("data", "join"): _one_or_many(_either(_TEXT, _section("join"))),
        ("data", "delays"): _either(_suggested(["auto"]), _by_name(_suggested(["auto"])), _PLAIN_TYPES[NoneType]),
        ("data", "codes"): _by_name(code),
        ("target", "transform"): code,
        ("evaluation", "combinations"): _one_or_many(_either(method, _section("combination"))),
        ("set", "stationary"): _either(_suggested(METHODS), *map(_section, METHODS)),
        ("set", "blocks"): blocks,
        ("all", "add_blocks"): blocks,
        ("all", "model"): _suggested(MODELS),
    }


def fields_of(kind: type[Settings]) -> dict[str, FieldInfo]:
    """The keys that a spec may write, with their fields."""
    return {field.alias or name: field for name, field in kind.model_fields.items() if name not in INTERNAL_KEYS}


def _properties(owner: str, kind: type[Settings]) -> Json:
    short_forms = _short_forms()
    properties = {}
    for key, field in fields_of(kind).items():
        forms = short_forms.get((owner, key)) or _of_type(field.annotation)
        if owner in METHODS and key == "method":
            properties[key] = forms
            continue
        row = row_for(key, owner, *SHARED_OWNERS)
        description = f"{row.meaning} Default: {row.default}." if row.default else row.meaning
        properties[key] = {
            "description": description.replace("Default: required.", "It is required."),
            "allOf": [forms],
        }
    return properties


def _mapping(properties: Json) -> Json:
    """A section with just these keys. It may be left empty."""
    return {"type": ["object", "null"], "properties": properties, "additionalProperties": False}


def _model_entry() -> Json:
    """The keys that every model takes, and those of the model that `model` names."""
    common = _properties("all", Entry)
    cases = []
    for name, kind in MODEL_KINDS.items():
        is_named = {"type": "string", "pattern": r"\."} if kind is Custom else {"const": name}
        own = _mapping(dict.fromkeys(common, True) | _properties(name, kind))
        cases.append({"if": {"properties": {"model": is_named}, "required": ["model"]}, "then": own})
    return {"type": "object", "properties": common, "required": ["model"], "allOf": cases}


def json_schema() -> Json:
    """The schema, in draft 7, which editors know best."""
    kinds = SECTIONS | BLOCKS | METHODS
    definitions = {owner: _mapping(_properties(owner, kind)) for owner, kind in kinds.items()}
    definitions["model"] = _model_entry()
    profiles = {"description": row_for("profiles", "spec").meaning, **_by_name(_section("spec"))}
    top_level = _mapping(definitions["spec"]["properties"] | {"profiles": profiles})
    heading = {"$schema": "http://json-schema.org/draft-07/schema#", "title": TITLE}
    return heading | top_level | {"type": "object", "required": ["targets"], "definitions": definitions}
