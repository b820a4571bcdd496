"""A spec, loaded and validated, with its contenders spelled out."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import ValidationError

from macroml.data.download import FOLDERS
from macroml.data.reading.layout import Layout
from macroml.data.reading.reader import Source
from macroml.data.sources import NAMED_SOURCES
from macroml.errors import InputError, as_input_error, unknown
from macroml.features.blocks import BLOCKS
from macroml.features.blocks.base import OWN
from macroml.features.blocks.season import SEASON
from macroml.features.sets import FeatureSet, block_names
from macroml.files import legal_name
from macroml.models.fitting.base import Method, Model
from macroml.models.fitting.least_squares import NestedOLS
from macroml.settings import first_fault
from macroml.spec.document import Document, Location, read
from macroml.spec.filters import Label, named
from macroml.spec.overrides import apply_profile, apply_setting
from macroml.spec.schema import Spec, folder_name, refuse_repeats
from macroml.spec.sources import SpecSource
from macroml.spec.strategies import PATH_SMOOTHED

FRAME = "a DataFrame"  # the source, where Python gave the data


@dataclass(frozen=True)
class Contender:
    label: Label
    model: Method
    features: FeatureSet
    entry: int = 0  # its position among the spec's models

    @property
    def direct_only(self) -> bool:
        return not isinstance(self.model, Model)


@contextmanager
def _at(document: Document, *location: str | int) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise document.fault(location, as_input_error(error)) from None


@dataclass(frozen=True, eq=False)
class Experiment:
    spec: Spec
    run_name: str  # the spec's name, and the profile's
    contenders: tuple[Contender, ...]
    benchmark: Label
    profiles: tuple[str, ...]  # those that could have been asked for
    document: Document
    frame: Any = None  # a DataFrame in place of data.source

    def folder(self, out: str | Path | None) -> Path:
        """Where the results go."""
        return Path(out) if out else Path("results") / legal_name(self.run_name)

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
        raise unknown("feature set or block", text, [*spec.feature_sets, *BLOCKS, OWN]) from None
    return "-".join(blocks) or OWN, FeatureSet.model_validate({"blocks": blocks, "lags": spec.lags})


def _contenders(spec: Spec, at: int, shared: list[tuple[str, FeatureSet]]) -> Iterator[Contender]:
    entry, model = spec.models[at].entry, spec.models[at].settings
    if entry.features:
        sets = [_feature_set(spec, text) for text in entry.features]
    else:
        sets = [("", FeatureSet(lags=spec.lags))] if model.own_regressors else shared
    for name, features in sets:
        used = model.regressors(features.replace(blocks=features.blocks | entry.add_blocks))
        if model.own_regressors and set(entry.add_blocks) - set(used.seasonal):
            takes = "adds only Season to its own" if used.seasonal or isinstance(model, NestedOLS) else "has its own"
            raise ValueError(f"{entry.model} {takes} regressors. Remove `add_blocks`.")
        if entry.features and model.own_regressors and not used.blocks:
            raise ValueError(f"{entry.model} uses the target alone. Remove `features`.")
        if (used.series or used.without) and not used.reads_panel:
            raise ValueError(f"the set {name} picks series, but has no block that reads them. Add `blocks: X`.")
        yield Contender(Label(entry.name, name), model, used, at)


def _refuse_block_name(name: str) -> None:
    try:
        if SEASON in block_names(name):  # a spec may have had a set of this name before there was the block
            return
    except InputError:
        return
    raise ValueError("this name already spells a set of blocks. Choose another.")


def _validate(document: Document, folder: Path) -> tuple[Spec, tuple[Contender, ...], Label]:
    values = {key: value for key, value in document.values.items() if key != "profiles"}
    try:
        spec = Spec.model_validate(values, context={"folder": folder})
    except ValidationError as error:
        raise document.fault(*first_fault(error)) from None
    for name in spec.feature_sets:
        with _at(document, "feature_sets", name):
            _refuse_block_name(name)
    for name, given in (spec.targets or dict.fromkeys(["all"])).items() if PATH_SMOOTHED in spec.strategies else ():
        if (aggregate := spec.target(name, given).aggregate) != "mean":
            cure = "Remove it, or run that target from a spec of its own."
            raise document.fault(
                ("strategies",), InputError(f"{PATH_SMOOTHED} is for means, and {name} is `{aggregate}`", cure)
            )
    if spec.as_of and not spec.data.delays:
        raise document.fault(
            ("as_of",), InputError("it needs to know when the series are published", "Set data.delays.")
        )
    shared, contenders = [], list[Contender]()
    for at, text in enumerate(spec.features):
        with _at(document, "features", at):
            shared.append(_feature_set(spec, text))
            refuse_repeats("feature set", (name for name, _ in shared))
    for at in range(len(spec.models)):
        with _at(document, "models", at):
            contenders += _contenders(spec, at, shared)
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


def _path(source: str, folder: Path) -> str:
    return source.lower() if source.lower() in NAMED_SOURCES else str(folder / Path(source).expanduser())


def _located(spec: Spec, folder: Path, data: "Source | str | None") -> Spec:
    """The spec with its data paths made relative to the working folder."""
    section = spec.data.replace(join=tuple(each.replace(source=_path(each.source, folder)) for each in spec.data.join))
    if isinstance(data, pd.DataFrame):
        of_the_file = (
            set(Layout.model_fields) - {"frequency", "resample"} if "source" in section.model_fields_set else ()
        )
        return spec.replace(
            data=section.replace(source=FRAME, vintage=None, vintages=None, **dict.fromkeys(of_the_file))
        )
    source = _path(str(data), Path()) if data else _path(section.source, folder)
    vintages = None if data or not section.vintages else str(folder / Path(section.vintages).expanduser())
    vintage = section.vintage if source in FOLDERS else None
    return spec.replace(data=section.replace(source=source, vintage=vintage, vintages=vintages))


def _copied(values: Any) -> Any:
    """The lists and mappings anew. An estimator among them is cloned when it is used."""
    if isinstance(values, Mapping):
        return {key: _copied(value) for key, value in values.items()}
    return list(map(_copied, values)) if isinstance(values, list | tuple | range) else values


def load_experiment(
    source: SpecSource, profile: str | None = None, settings: Sequence[str] = (), data: "Source | str | None" = None
) -> Experiment:
    """From a file or a mapping. `data` replaces the spec's source."""
    data = data.to_frame() if isinstance(data, pd.Series) else data
    if isinstance(source, Mapping):
        document, folder, stem = Document(_copied(source), "the spec"), Path(), "experiment"
    else:
        document, folder, stem = read(Path(source)), Path(source).parent, Path(source).stem
    if not isinstance(document.values, dict):
        raise InputError(
            f"{document.name} is not a spec: it needs the keys data, targets and models. See `macroml init`."
        )
    document.values.setdefault("name", stem)
    if data is not None:
        document.values.setdefault("data", {})
    profiles = document.values.get("profiles") or {}
    _check_profiles(document, profiles)
    profile = profile and apply_profile(document, profile)
    for setting in settings:
        apply_setting(document, setting)
    spec, contenders, benchmark = _validate(document, folder)
    with _at(document, "profiles"):
        run_name = folder_name(f"{spec.name}-{profile}") if profile else spec.name
    frame, offered = data if isinstance(data, pd.DataFrame) else None, () if profile else tuple(profiles)
    return Experiment(_located(spec, folder, data), run_name, contenders, benchmark, offered, document, frame)


def _check_profiles(document: Document, profiles: Any) -> None:
    """A profile is validated whole when it is used. Until then, its top-level keys are."""
    if not isinstance(profiles, dict) or not all(isinstance(changes, dict) for changes in profiles.values()):
        raise document.fault(
            ("profiles",), InputError("give each profile a name and a mapping, such as quick: {horizons: [1]}.")
        )
    sections: list[tuple[Location, Any]] = [((), document.values), *((("profiles", n), p) for n, p in profiles.items())]
    for location, values in sections:
        keys = Spec.spec_keys() + ([] if location else ["profiles"])
        for key in values:
            if key not in keys:
                raise document.fault((*location, key), unknown("key", key, keys))
