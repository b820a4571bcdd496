"""Changes to a spec before it is validated: a profile, then each `--set`."""

from typing import Any

from macroml.errors import InputError, match
from macroml.spec.document import Document, Location, parse

_ALTERNATIVES = (("test_start", "first_origin"), ("test_end", "last_origin"))


def _entry_name(entry: Any) -> str:
    return str(entry.get("name") or entry.get("model") if isinstance(entry, dict) else entry)


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _with_definitions(key: str, old: Any, new: Any) -> Any:
    """A bare name in a new list of targets or models keeps the definition that the spec gave it."""
    if key == "targets" and isinstance(old, dict) and not isinstance(new, dict) and new not in ("all", None):
        known = {name.casefold(): (name, target) for name, target in old.items()}
        if all(isinstance(name, str) for name in _as_list(new)):
            return dict(known.get(name.casefold(), (name, None)) for name in _as_list(new))
    if key == "models":
        entries = {_entry_name(entry).casefold(): entry for entry in _as_list(old)}
        return [entries.get(entry.casefold(), entry) if isinstance(entry, str) else entry for entry in _as_list(new)]
    return new


def _assign(document: Document, location: Location, value: Any, place: str) -> None:
    """Put `value` at `location`. A model or a target on the way there is addressed by its name."""
    parent = document.values
    reached: Location = ()
    for key in location[:-1]:
        if reached == ("models",):
            names = [_entry_name(entry) for entry in parent]
            key = names.index(match("model", key, names))
            parent[key] = dict(parent[key]) if isinstance(parent[key], dict) else {"model": parent[key]}
        elif not reached and key == "models":
            parent[key] = _as_list(parent.get(key))
        elif not reached and key == "targets" and isinstance(parent.get(key), list):
            parent[key] = dict.fromkeys(map(str, parent[key]))
        elif not reached and key == "data" and isinstance(parent.get(key), str):
            parent[key] = {"source": parent[key]}
        else:
            key = match("target", key, parent) if reached == ("targets",) else key
            parent[key] = {} if parent.get(key) is None else parent[key]
            if not isinstance(parent[key], dict):
                raise InputError(f"'{key}' has no keys of its own. Set it whole.")
        parent, reached = parent[key], (*reached, key)
    last = location[-1]
    if not isinstance(parent, dict):
        raise InputError("name a model and one of its settings, as in models.RF.trees=500.")
    for pair in _ALTERNATIVES:
        if reached == ("window",) and last in pair:
            parent.pop(pair[1 - pair.index(last)], None)
    parent[last] = value if reached else _with_definitions(str(last), parent.get(last), value)
    reached = (*reached, last)
    document.places = {at: line for at, line in document.places.items() if at[: len(reached)] != reached}
    document.places[reached] = place


def _merge(document: Document, changes: dict[str, Any], location: Location, source: Location) -> None:
    for key, value in changes.items():
        here = (*location, key)
        if isinstance(value, dict) and here in (("data",), ("window",), ("evaluation",), ("feature_sets",)):
            _merge(document, value, here, source)
            continue
        _assign(document, here, value, document.name)
        lines = document.places.items()
        document.places |= {
            at[len(source) :]: line for at, line in lines if at[: len(source) + len(here)] == source + here
        }


def apply_profile(document: Document, name: str) -> str:
    """Lay a profile over the spec, and return its name as the spec spells it. Sections merge; lists are replaced."""
    profiles = document.values.get("profiles")
    if not profiles:
        raise InputError(f"{document.name} has no profiles. Add a `profiles` section, or leave --profile out.")
    name = match("profile", name, profiles)
    _merge(document, profiles[name], (), ("profiles", name))
    return name


def apply_setting(document: Document, setting: str) -> None:
    """Apply one `key.path=value`, whose value is YAML."""
    key, equals, text = setting.partition("=")
    place = f"--set {setting}"
    if not equals or not all(key.strip().split(".")):
        raise InputError(f"{place}: write it as key=value, such as window.refit_every=12.")
    value = text if text == "," else parse(text, place).values  # the decimal comma is not YAML by itself
    try:
        _assign(document, tuple(key.strip().split(".")), value, place)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
