"""One entry of a spec's `models` list."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, SerializeAsAny, ValidationInfo

from macroml.errors import match
from macroml.features.sets import Blocks
from macroml.models.catalogue import MODELS
from macroml.models.custom import ClassSource, Custom
from macroml.models.fitting.base import Method
from macroml.models.outside import Outside
from macroml.settings import OneOrMany, Settings, refuse_unknown

Name = Annotated[str, Field(min_length=1, max_length=200)]
Names = Annotated[tuple[Name, ...], OneOrMany, Field(min_length=1)]


class Entry(Settings):
    """The keys that every model takes, and the model that the other keys set up."""

    model: str
    name: Name
    features: Names | None = None  # in place of the spec's
    add_blocks: Blocks = {}  # to each of its feature sets


class Listed(Settings):
    entry: Entry
    settings: SerializeAsAny[Method]


def listed(given: Any, info: ValidationInfo) -> Listed:
    """From `RF`, or from `{model: RF, name: RF500, trees: 500}`."""
    given = dict(given) if isinstance(given, Mapping) else {"model": given}
    if not (isinstance(given.get("model"), str) or hasattr(given.get("model"), "fit")):
        raise ValueError("write a model as its name, or as a mapping such as {model: RF, trees: 500}.")
    folder: Path = info.context["folder"] if info.context else Path()
    kind, extra = given["model"], dict[str, Any]()
    make: type[Method]
    if not isinstance(kind, str):
        extra |= {"origin": ClassSource.of_live(kind), "live": kind}
        make, name, kind = Custom, extra["origin"].name, f"{extra['origin'].module}.{extra['origin'].name}"
    elif "." in kind:
        extra["origin"] = ClassSource.of(kind, folder)
        make, name = Custom, extra["origin"].name
    else:
        kind = name = match("model", kind, MODELS)
        make = MODELS[kind]
    refuse_unknown(given, [key for key in (*Entry.spec_keys(), *make.spec_keys()) if key not in ("origin", "live")])
    common = {key: given.pop(key) for key in Entry.spec_keys() if key in given}
    if make is Outside and isinstance(given.get("source"), str | Path):
        given["source"] = str(folder / Path(given["source"]).expanduser())
    entry = Entry.model_validate({"name": name, **common, "model": kind})
    return Listed(entry=entry, settings=make.model_validate(given | extra).listed_as(entry.name))
