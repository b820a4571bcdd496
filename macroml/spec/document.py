"""YAML text as plain values, with the place in the text that each came from.

An unquoted value is read as in YAML 1.2, and not by PyYAML's older rules: NO and ON stay names, 1960-01-01 stays text,
010 is ten and 1e-3 is a number.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from macroml.errors import InputError, as_input_error
from macroml.files import denied
from macroml.notices import notice
from macroml.reading.formats.text import decode
from macroml.settings import Location

_INTEGER = re.compile(r"[-+]?\d{1,30}", re.ASCII)
_REAL = re.compile(r"[-+]?(\d+\.\d*|\.\d+|\d+(?=[eE]))([eE][-+]?\d{1,3})?", re.ASCII)
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}


# Limits that keep a wrong or hostile file from using up the memory or the stack.
_MAX_SPEC_BYTES = 1_000_000
_MAX_VALUES = 200_000  # with aliases expanded
_MAX_DEPTH = 30

_MERGE_KEY = "<<"  # takes over the keys of another mapping
_STANDARD_TAG = "tag:yaml.org,2002:"  # how the tag of an untagged value starts
_PATH_KEYS = ("source", "vintages", "join", "data", "model", "models")  # whose values may name files
_ESCAPED_CHARACTER = re.compile(r"[\x00-\x1f\x85\xa0\u2028\u2029]")  # what YAML makes of \t, \n, \_ and so on
_NO_BREAK_SPACE = "\u00a0"  # comes with text that is copied from a web page


class _Spelt:
    """A number that prints as it was spelt, since 010 or 1.10 may be a name."""

    text: str

    def __str__(self) -> str:
        return self.text


class _SpeltInteger(_Spelt, int):
    pass


class _SpeltReal(_Spelt, float):
    pass


def _keeping_spelling(number: float, text: str) -> float:
    """The number itself if it prints as `text`, and otherwise an equal one that does."""
    if str(number) == text:
        return number
    spelt = _SpeltInteger(number) if isinstance(number, int) else _SpeltReal(number)
    spelt.text = text
    return spelt


def _scalar_value(text: str) -> Any:
    """The number, truth value or None that `text` writes, or else the text itself."""
    if _INTEGER.fullmatch(text):
        return _keeping_spelling(int(text), text)
    if _REAL.fullmatch(text):
        return _keeping_spelling(float(text), text)
    return _WORDS.get(text.lower(), text)


@dataclass
class Document:
    """A spec before it is validated."""

    values: Any  # mappings, lists and scalars
    name: str  # of the file, for messages
    places: dict[Location, str] = field(default_factory=dict)  # the line or the option that set each value

    def _place_of(self, location: Location) -> str:
        """The place of the value at this location, or else of the nearest section around it that has one."""
        for length in range(len(location), -1, -1):
            if location[:length] in self.places:
                return self.places[location[:length]]
        return self.name

    def fault(self, location: Location, error: InputError) -> InputError:
        """The error, blamed on the key at this location and on the line or the option that set it."""
        key = ".".join(part for part in location if isinstance(part, str))
        return error.within(key, key or None).within(self._place_of(location))

    @contextmanager
    def at(self, *location: str | int) -> Iterator[None]:
        """A context in which an error is blamed on the key at this location."""
        try:
            yield
        except ValueError as error:
            raise self.fault(location, as_input_error(error)) from None


def _line_of(node: yaml.Node) -> int:
    return node.start_mark.line + 1


def _names_a_file(location: Location) -> bool:
    keys = [part for part in location if isinstance(part, str)]
    return bool(keys) and keys[-1] in _PATH_KEYS


def _backslash_error(place: str) -> InputError:
    cause = "in double quotes, YAML takes a path's backslashes as escapes"
    return InputError(cause, "Use single quotes, or forward slashes.", place=place)


class _Builder:
    """Turns YAML's nodes into plain values, and notes the line of each."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.lines: dict[Location, int] = {}
        self.value_count = 0

    def document(self, root: yaml.Node | None) -> Document:
        """The document of this tree of nodes. Empty text has no root."""
        values = None if root is None else self._value(root, location=(), depth=0)
        places = {location: self._place(line) for location, line in self.lines.items()}
        return Document(values, self.name, places)

    def _place(self, line: int) -> str:
        return f"{self.name}, line {line}"

    def _error(self, node: yaml.Node, cause: str, cure: str = "") -> InputError:
        return InputError(cause, cure, place=self._place(_line_of(node)))

    def _value(self, node: yaml.Node, location: Location, depth: int) -> Any:
        """The value of any node, with aliases expanded."""
        self.value_count += 1
        if self.value_count > _MAX_VALUES or depth > _MAX_DEPTH:
            cause = f"with its aliases expanded, a spec may have {_MAX_VALUES:,} values, nested {_MAX_DEPTH} deep"
            raise self._error(node, cause, "Use fewer aliases.")
        if not node.tag.startswith(_STANDARD_TAG) or "python" in node.tag:
            raise self._error(node, "a spec takes no tags", f"Remove '{node.tag}', or quote the value.")
        self.lines.setdefault(location, _line_of(node))
        if isinstance(node, yaml.ScalarNode):
            return self._scalar(node, location)
        if isinstance(node, yaml.SequenceNode):
            return [self._value(item, (*location, position), depth + 1) for position, item in enumerate(node.value)]
        return self._mapping(node, location, depth)

    def _scalar(self, node: yaml.ScalarNode, location: Location) -> Any:
        is_double_quoted_path = node.style == '"' and _names_a_file(location)
        if is_double_quoted_path and _ESCAPED_CHARACTER.search(node.value):
            raise _backslash_error(self._place(_line_of(node)))
        if node.style:  # quoted, or a block of text
            return node.value
        return _scalar_value(node.value)

    def _mapping(self, node: yaml.Node, location: Location, depth: int) -> dict[str, Any]:
        """The keys and values of a mapping. Its own keys win over merged ones, and earlier merges over later."""
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for key_node, value_node in node.value:
            if not isinstance(key_node, yaml.ScalarNode):
                raise self._error(key_node, "a key must be plain text", "Check the braces and the indentation.")
            key = key_node.value
            here = (*location, key)
            if key in own:
                raise self._error(key_node, f"duplicate key '{key}', first on line {self.lines[here]}", "Keep one.")
            if key != _MERGE_KEY:
                self.lines[here] = _line_of(key_node)
                own[key] = self._value(value_node, here, depth + 1)
                continue
            aliases = value_node.value if isinstance(value_node, yaml.SequenceNode) else [value_node]
            for alias in aliases:
                if not isinstance(alias, yaml.MappingNode):
                    raise self._error(key_node, f"'{_MERGE_KEY}' must be followed by the alias of a mapping.")
                merged = self._value(alias, location, depth + 1) | merged
        return merged | own


def _check_depth(text: str, name: str) -> None:
    """Refuse text that is nested too deep, before YAML's recursive reader meets it."""
    depth = 0
    for event in yaml.parse(text, yaml.SafeLoader):
        if isinstance(event, yaml.CollectionStartEvent):
            depth += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            depth -= 1
        if depth > _MAX_DEPTH:
            raise InputError(f"a spec may be nested {_MAX_DEPTH} deep", "Check its brackets.", place=name)


def _syntax_error(error: yaml.MarkedYAMLError, name: str) -> InputError:
    """YAML's complaint about a place in the text, with a cure."""
    place = name
    if error.problem_mark:
        place = f"{name}, line {error.problem_mark.line + 1}"
    if error.context == "while scanning a double-quoted scalar" and "escape" in str(error.problem):
        return _backslash_error(place)
    context = ""
    if error.context_mark:
        context = f" {error.context} from line {error.context_mark.line + 1}"
    cure = "Check the brackets, the quotes and the indentation, which must be spaces."
    return InputError(f"broken YAML{context}: {error.problem}", cure, place=place)


def parse(text: str, name: str) -> Document:
    """The document that this YAML writes. Messages call it `name`."""
    text = text.replace(_NO_BREAK_SPACE, " ")
    try:
        _check_depth(text, name)
        root = yaml.compose(text, yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, name) from None
    except yaml.YAMLError as error:  # a character that YAML does not allow
        problem = str(error).splitlines()[0]
        raise InputError(f"broken YAML: {problem}", "Remove that character.", place=name) from None
    return _Builder(name).document(root)


def read(path: Path) -> Document:
    """The document in this file."""
    try:
        with path.open("rb") as file:
            raw = file.read(_MAX_SPEC_BYTES + 1)
    except PermissionError as error:
        raise denied(path, error) from None
    except OSError as error:
        raise InputError(f"cannot read the spec {path}: {error.strerror}", "`macroml init` writes one.") from None
    if len(raw) > _MAX_SPEC_BYTES:
        cause = f"a spec may have {_MAX_SPEC_BYTES:,} bytes"
        raise InputError(cause, "Is this the data file? See `macroml init`.").within(path)
    try:
        text, doubt = decode(raw)
    except InputError as error:
        raise InputError(error.cause, "Save the spec as UTF-8.").within(path) from None
    if doubt:
        notice(f"{path}: {doubt}; if that is wrong, save the spec as UTF-8")
    return parse(text, str(path))
