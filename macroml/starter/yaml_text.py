"""Keys and values written as YAML that a person can edit."""

import json
from typing import Any


def quoted(value: object) -> str:
    """JSON is valid YAML, and keeps a name such as NO or 010 a name."""
    return json.dumps(value, ensure_ascii=False)


def section_lines(keys: dict[str, Any]) -> str:
    """The indented lines of a section."""
    return "".join(f"  {key}: {quoted(value)}\n" for key, value in keys.items())
