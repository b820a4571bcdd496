"""One entry of a spec's `models` list."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, NamedTuple, get_args

from pydantic import Field, SerializeAsAny, ValidationInfo

from macroml.errors import InputError, match
from macroml.features.sets import Blocks
from macroml.models.base.method import Method
from macroml.models.base.tuning import Tuned
from macroml.models.catalogue import MODELS
from macroml.models.estimators.custom import Custom
from macroml.models.estimators.user_code import ClassSource
from macroml.models.outside import Outside
from macroml.models.trees.settings import Trees
from macroml.settings import OneOrMany, Settings, from_spec_folder, refuse_unknown, spec_folder

_LONGEST_NAME = 200  # characters
INTERNAL_KEYS = ("origin", "live")  # the fields of a user's model that are filled in here, and that no spec may set

Name = Annotated[str, Field(min_length=1, max_length=_LONGEST_NAME)]
Names = Annotated[tuple[Name, ...], OneOrMany, Field(min_length=1)]


class Entry(Settings):
    """The keys that every model takes."""

    model: str
    name: Name
    features: Names | None = None  # in place of the spec's
    add_blocks: Blocks = {}  # to each of its feature sets


class ListedModel(Settings):
    """An item of `models`: the keys that every model takes, and the model that its other keys set up."""

    entry: Entry
    settings: SerializeAsAny[Method]


class _ModelKind(NamedTuple):
    """What the key `model` stands for."""

    settings_class: type[Method]
    model: str  # the key's value as it is recorded
    default_name: str
    internal: dict[str, Any]  # values for the `INTERNAL_KEYS`


def _model_kind(given: Any, folder: Path) -> _ModelKind:
    """The kind of a built-in name (`RF`), a user's class (`sklearn.svm.SVR`, `mine.py:Mine`) or a Python estimator."""
    if isinstance(given, str) and "." in given:
        source = ClassSource.of(given, folder)
        return _ModelKind(Custom, given, source.name, {"origin": source})
    if isinstance(given, str):
        name = match("model", given, MODELS)
        return _ModelKind(MODELS[name], name, name, {})
    if hasattr(given, "fit"):
        source = ClassSource.of_live(given)
        return _ModelKind(Custom, f"{source.module}.{source.name}", source.name, {"origin": source, "live": given})
    raise InputError("write a model as its name, or as a mapping such as {model: RF, trees: 500}.")


def _inherited(kind: _ModelKind, own: dict[str, Any], top_level: dict[str, Any]) -> dict[str, Any]:
    """The spec's `tuning` and `splits`, as far as the model takes them and has none among its `own` keys."""
    model = kind.settings_class
    inherited = {}
    tuning = top_level.get("tuning")
    if tuning and "tuning" not in own and issubclass(model, Tuned) and not model.has_own_tuning:
        if tuning not in get_args(model.model_fields["tuning"].annotation):
            raise InputError(f"{kind.model} cannot be tuned by the spec's {tuning}", "Give it a `tuning` of its own.")
        inherited["tuning"] = tuning
    splits = top_level.get("splits")
    if splits and "splits" not in own and issubclass(model, Trees) and own.get("engine", "native") == "native":
        inherited["splits"] = splits
    return inherited


def listed_model(given: Any, info: ValidationInfo) -> ListedModel:
    """The item that `RF` or `{model: RF, name: RF500, trees: 500}` writes. Its paths start from the spec's folder."""
    keys = dict(given) if isinstance(given, Mapping) else {"model": given}
    kind = _model_kind(keys.get("model"), spec_folder(info))

    entry_keys = Entry.spec_keys()
    model_keys = [key for key in kind.settings_class.spec_keys() if key not in INTERNAL_KEYS]
    refuse_unknown(keys, entry_keys + model_keys)
    for_entry = {key: value for key, value in keys.items() if key in entry_keys}
    for_model = {key: value for key, value in keys.items() if key not in entry_keys}
    for_model |= _inherited(kind, for_model, info.data or {})

    if kind.settings_class is Outside and isinstance(for_model.get("source"), str | Path):
        for_model["source"] = from_spec_folder(for_model["source"], info)
    entry = Entry.model_validate({"name": kind.default_name, **for_entry, "model": kind.model})
    settings = kind.settings_class.model_validate(for_model | kind.internal)
    return ListedModel(entry=entry, settings=settings.listed_as(entry.name))
