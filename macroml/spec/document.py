"""YAML text as plain values, with the place in the text that each came from."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from macroml.data.reading.encoding import FALLBACK, decode
from macroml.errors import InputError

MAX_SPEC_BYTES = 1_000_000
MAX_VALUES = 200_000  # with aliases expanded
MAX_DEPTH = 30

Location = tuple[str | int, ...]
_INTEGER = re.compile(r"[-+]?\d{1,30}", re.ASCII)
_REAL = re.compile(r"[-+]?(\d+\.\d*|\.\d+|\d+(?=[eE]))([eE][-+]?\d{1,3})?", re.ASCII)
_OTHER_CODE_PAGE = re.compile(r"^[^#\n]*[^\x00-\x7f]{2}", re.MULTILINE)  # western accents seldom come in pairs
_PATH_KEYS = ("source", "vintages", "join", "data", "model", "models")
_BACKSLASHES = "in double quotes, YAML takes a path's backslashes as escapes. Use single quotes, or forward slashes."
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}


@dataclass
class Document:
    values: Any
    name: str
    places: dict[Location, str] = field(default_factory=dict)

    def fault(self, location: Location, error: InputError) -> InputError:
        """The error, blamed on the key at this location and on the line or the option that set it."""
        prefixes = (location[:length] for length in range(len(location), -1, -1))
        place = next((self.places[prefix] for prefix in prefixes if prefix in self.places), self.name)
        key = ".".join(part for part in location if isinstance(part, str))
        return error.within(key, key or None).within(place)


class _Spelt:
    """A number that keeps its spelling, since 010 or 1.10 may be a name."""

    text: str

    def __str__(self) -> str:
        return self.text


class _Integer(_Spelt, int):
    pass


class _Real(_Spelt, float):
    pass


def _number(kind: type[_Integer] | type[_Real], text: str) -> float:
    plain = (int if kind is _Integer else float)(text)
    if str(plain) == text:
        return plain
    number = kind(plain)
    number.text = text
    return number


def _scalar(node: yaml.ScalarNode) -> Any:
    """As in YAML 1.2, so that NO and ON stay names, 1960-01-01 stays text, 010 is ten and 1e-3 is a number."""
    text = node.value
    if node.style:
        return text
    if _INTEGER.fullmatch(text):
        return _number(_Integer, text)
    return _number(_Real, text) if _REAL.fullmatch(text) else _WORDS.get(text.lower(), text)


def _names_a_file(location: Location) -> bool:
    return next((key for key in reversed(location) if isinstance(key, str)), "") in _PATH_KEYS


class _Builder:
    def __init__(self, name: str) -> None:
        self.document, self.count = Document(None, name), 0

    def place(self, node: yaml.Node) -> str:
        return f"{self.document.name}, line {node.start_mark.line + 1}"

    def build(self, node: yaml.Node, location: Location, depth: int = 0) -> Any:
        self.count += 1
        if self.count > MAX_VALUES or depth > MAX_DEPTH:
            raise InputError(
                f"{self.place(node)}: with its aliases expanded, a spec may have {MAX_VALUES:,} values, nested "
                f"{MAX_DEPTH} deep. Use fewer aliases."
            )
        if not node.tag.startswith("tag:yaml.org,2002:") or "python" in node.tag:
            raise InputError(f"{self.place(node)}: a spec takes no tags. Remove '{node.tag}', or quote the value.")
        self.document.places.setdefault(location, self.place(node))
        if isinstance(node, yaml.ScalarNode):
            if (
                node.style == '"'
                and _names_a_file(location)
                and re.search(r"[\x00-\x1f\x85\xa0\u2028\u2029]", node.value)
            ):
                raise InputError(f"{self.place(node)}: {_BACKSLASHES}")
            return _scalar(node)
        if isinstance(node, yaml.SequenceNode):
            return [self.build(item, (*location, at), depth + 1) for at, item in enumerate(node.value)]
        values: dict[str, Any] = {}
        inherited: dict[str, Any] = {}
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise InputError(f"{self.place(key)}: a key must be plain text. Check the braces and the indentation.")
            if key.value in values:
                first = self.document.places[*location, key.value].rpartition(", ")[2]
                raise InputError(f"{self.place(key)}: duplicate key '{key.value}', first on {first}. Keep one.")
            if key.value == "<<":
                for part in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                    if not isinstance(part, yaml.MappingNode):
                        raise InputError(f"{self.place(key)}: '<<' must be followed by the alias of a mapping.")
                    inherited = self.build(part, location, depth + 1) | inherited
            else:
                self.document.places[*location, key.value] = self.place(key)
                values[key.value] = self.build(value, (*location, key.value), depth + 1)
        return inherited | values


def _compose(text: str, name: str) -> yaml.Node | None:
    depth = 0
    for event in yaml.parse(text, yaml.SafeLoader):  # without recursion, and only as far as the first excess
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        if depth > MAX_DEPTH:
            raise InputError(f"{name}: a spec may be nested {MAX_DEPTH} deep. Check its brackets.")
    return yaml.compose(text, yaml.SafeLoader)


def parse(text: str, name: str) -> Document:
    builder = _Builder(name)
    try:
        root = _compose(text.replace("\u00a0", " "), name)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        if error.context == "while scanning a double-quoted scalar" and "escape" in str(error.problem):
            raise InputError(f"{name}{line}: {_BACKSLASHES}") from None
        opened = f" {error.context} from line {error.context_mark.line + 1}" if error.context_mark else ""
        raise InputError(
            f"{name}{line}: broken YAML{opened}: {error.problem}. Check the brackets, the quotes and the "
            "indentation, which must be spaces."
        ) from None
    except yaml.YAMLError as error:
        raise InputError(f"{name}: broken YAML: {str(error).splitlines()[0]}. Remove that character.") from None
    builder.document.values = None if root is None else builder.build(root, ())
    return builder.document


def read(path: Path) -> Document:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_SPEC_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read the spec {path}: {error.strerror}. `macroml init` writes one.") from None
    try:
        if len(raw) > MAX_SPEC_BYTES:
            raise InputError(f"a spec may have {MAX_SPEC_BYTES:,} bytes. Is this the data file? See `macroml init`.")
        text, encoding = decode(raw)
        if encoding == FALLBACK and (odd := _OTHER_CODE_PAGE.search(text)):
            line = text.count("\n", 0, odd.start()) + 1
            raise InputError(f"line {line} is not UTF-8, and may not be {FALLBACK} either. Save the spec as UTF-8.")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return parse(text, str(path))
