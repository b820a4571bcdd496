"""A spec, loaded and validated, with its contenders spelled out."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from macroml.data.download import FOLDERS
from macroml.data.sources import NAMED_SOURCES
from macroml.errors import InputError, unknown
from macroml.features.blocks import BLOCKS
from macroml.features.blocks.base import OWN
from macroml.features.sets import FeatureSet, block_names
from macroml.models.fitting.base import Model
from macroml.settings import explain
from macroml.spec.document import Document, Location, read
from macroml.spec.entries import Listed
from macroml.spec.filters import Label, named
from macroml.spec.overrides import apply_profile, apply_setting
from macroml.spec.schema import Spec, folder_name, refuse_repeats
from macroml.spec.strategies import PATH_SMOOTHED

SpecSource = str | Path | Mapping[str, Any]


@dataclass(frozen=True)
class Contender:
    label: Label
    model: Model
    features: FeatureSet


@contextmanager
def _at(document: Document, *location: str | int) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise document.fault(location, str(error)) from None


@dataclass(frozen=True, eq=False)
class Experiment:
    spec: Spec
    run_name: str  # the spec's name, and the profile's
    contenders: tuple[Contender, ...]
    benchmark: Label
    profiles: tuple[str, ...]  # those that could have been asked for
    document: Document

    def folder(self, out: str | Path | None) -> Path:
        """Where the results go."""
        return Path(out) if out else Path("results") / self.run_name

    def at(self, *location: str | int) -> Any:
        """A context in which an error is blamed on this key of the spec."""
        return _at(self.document, *location)


def _feature_set(spec: Spec, text: str) -> tuple[str, FeatureSet]:
    """A named set, or one that its name spells in blocks."""
    for name, features in spec.feature_sets.items():
        if name.casefold() == text.casefold():
            return name, features.replace(lags=features.lags or spec.lags)
    try:
        blocks = block_names(text)
    except InputError:
        if not spec.feature_sets or "-" in text:
            raise
        raise InputError(unknown("feature set or block", text, [*spec.feature_sets, *BLOCKS, OWN])) from None
    return "-".join(blocks) or OWN, FeatureSet.model_validate({"blocks": blocks, "lags": spec.lags})


def _contenders(spec: Spec, listed: Listed, shared: list[tuple[str, FeatureSet]]) -> Iterator[Contender]:
    entry, model = listed.entry, listed.settings
    if entry.features:
        sets = [_feature_set(spec, text) for text in entry.features]
    else:
        sets = [("", FeatureSet(lags=spec.lags))] if model.own_regressors else shared
    if model.own_regressors and entry.add_blocks:
        raise ValueError(f"{entry.model} has its own regressors. Remove `add_blocks`.")
    for name, features in sets:
        used = model.regressors(features.replace(blocks=features.blocks | entry.add_blocks))
        if entry.features and model.own_regressors and not used.blocks:
            raise ValueError(f"{entry.model} uses the target alone. Remove `features`.")
        yield Contender(Label(entry.name, name), model, used)


def _refuse_block_name(name: str) -> None:
    try:
        block_names(name)
    except InputError:
        return
    raise ValueError("this name already spells a set of blocks. Choose another.")


def _validate(document: Document, folder: Path) -> tuple[Spec, tuple[Contender, ...], Label]:
    values = {key: value for key, value in document.values.items() if key != "profiles"}
    try:
        spec = Spec.model_validate(values, context={"folder": folder})
    except ValidationError as error:
        raise document.fault(*explain(error)) from None
    for name in spec.feature_sets:
        with _at(document, "feature_sets", name):
            _refuse_block_name(name)
    for name, given in (spec.targets or dict.fromkeys(["all"])).items() if PATH_SMOOTHED in spec.strategies else ():
        if (aggregate := spec.target(name, given).aggregate) != "mean":
            cure = "Remove it, or run that target from a spec of its own."
            raise document.fault(("strategies",), f"{PATH_SMOOTHED} is for means, and {name} is `{aggregate}`. {cure}")
    shared, contenders = [], list[Contender]()
    for at, text in enumerate(spec.features):
        with _at(document, "features", at):
            shared.append(_feature_set(spec, text))
            refuse_repeats("feature set", (name for name, _ in shared))
    for at, listed in enumerate(spec.models):
        with _at(document, "models", at):
            contenders += _contenders(spec, listed, shared)
            refuse_repeats("contender", (contender.label for contender in contenders), "Give each a `name` of its own.")
    labels = [contender.label for contender in contenders]
    for at, combination in enumerate(spec.evaluation.combinations):
        with _at(document, "evaluation", "combinations", at):
            taken = {label.model for label in labels}
            refuse_repeats("name", [*taken, *(c.label for c in spec.evaluation.combinations)], "Set another `name`.")
            for member in combination.members:
                named(member, labels)
    with _at(document, "evaluation", "benchmark"):
        usual = next((label for label in labels if label.model == "AR"), labels[0])
        benchmark = named(spec.evaluation.benchmark, labels)[0] if spec.evaluation.benchmark else usual
    return spec, tuple(contenders), benchmark


def _located(spec: Spec, folder: Path, data: str | Path | None) -> Spec:
    """The spec with its data paths made relative to the working folder."""
    source, vintages = (str(data), None) if data else (spec.data.source, spec.data.vintages)
    base = Path() if data else folder
    source = source.lower() if source.lower() in NAMED_SOURCES else str(base / Path(source).expanduser())
    vintages = vintages and str(folder / Path(vintages).expanduser())
    vintage = spec.data.vintage if source in FOLDERS else None
    return spec.replace(data=spec.data.replace(source=source, vintage=vintage, vintages=vintages))


def load_experiment(
    source: SpecSource, profile: str | None = None, settings: Sequence[str] = (), data: str | Path | None = None
) -> Experiment:
    """From a file or a mapping. `data` replaces the spec's source."""
    if isinstance(source, Mapping):
        document, folder, stem = Document(copy.deepcopy(dict(source)), "the spec"), Path(), "experiment"
    else:
        document, folder, stem = read(Path(source)), Path(source).parent, Path(source).stem
    if not isinstance(document.values, dict):
        raise InputError(
            f"{document.name} is not a spec: it needs the keys data, targets and models. See `macroml init`."
        )
    document.values.setdefault("name", stem)
    profiles = document.values.get("profiles") or {}
    _check_profiles(document, profiles)
    profile = profile and apply_profile(document, profile)
    for setting in settings:
        apply_setting(document, setting)
    spec, contenders, benchmark = _validate(document, folder)
    with _at(document, "profiles"):
        run_name = folder_name(f"{spec.name}-{profile}") if profile else spec.name
    return Experiment(
        _located(spec, folder, data), run_name, contenders, benchmark, () if profile else tuple(profiles), document
    )


def _check_profiles(document: Document, profiles: Any) -> None:
    """A profile is validated whole when it is used. Until then, its top-level keys are."""
    if not isinstance(profiles, dict) or not all(isinstance(changes, dict) for changes in profiles.values()):
        raise document.fault(("profiles",), "give each profile a name and a mapping, such as quick: {horizons: [1]}.")
    sections: list[tuple[Location, Any]] = [((), document.values), *((("profiles", n), p) for n, p in profiles.items())]
    for location, values in sections:
        keys = Spec.spec_keys() + ([] if location else ["profiles"])
        for key in values:
            if key not in keys:
                raise document.fault((*location, key), unknown("key", key, keys))
