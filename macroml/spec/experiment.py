"""A spec, loaded and validated, with its contenders spelled out. `load_experiments` is the way in."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from macroml.errors import InputError, match
from macroml.files import legal_name
from macroml.models.auto.model import Auto
from macroml.models.bottom_up import BottomUp
from macroml.models.probit import Probit
from macroml.reading.reader import PathOrFrame
from macroml.spec import SpecSource
from macroml.spec.contenders import Contender, benchmark_of, contenders_of
from macroml.spec.data_paths import located
from macroml.spec.document import Document, read
from macroml.spec.each import EACH, Each, spelt_out
from macroml.spec.filters import Label
from macroml.spec.lineup import Lineup
from macroml.spec.overrides import apply_profile, apply_setting
from macroml.spec.schema import Spec, folder_name
from macroml.spec.validation import check_combinations, check_top_level_keys, validated


@dataclass(frozen=True, eq=False)
class Experiment:
    """All that a spec asks for, before any data is read."""

    spec: Spec
    folder_name: str  # the spec's name, and the profile's
    contenders: tuple[Contender, ...]
    benchmark: Label
    profiles: tuple[str, ...]  # those that could have been asked for
    document: Document
    frame: Any = None  # a DataFrame in place of data.source
    events: tuple[str, ...] = ()  # the targets of zeros and ones, once the data has shown which they are

    @property
    def run_name(self) -> str:
        """What headings call the run: the folder's name, and with `each` its value, as in `inflation/US`."""
        values = (self.spec.each or {}).values()
        return "/".join([self.folder_name, *values])

    @cached_property
    def lineup(self) -> Lineup:
        autos = (contender.label for contender in self.contenders if isinstance(contender.model, Auto))
        return Lineup(
            labels=[contender.label for contender in self.contenders],
            outside=[contender.label for contender in self.contenders if contender.is_outside],
            direct_only=[contender.label for contender in self.contenders if contender.direct_only],
            strategies=self.spec.strategies,
            combinations=self.spec.evaluation.combinations,
            chosen_headline=self.spec.headline,
            auto=next(autos, None),
            bottom_up=[contender.label for contender in self.contenders if isinstance(contender.model, BottomUp)],
            with_parts=[name for name, given in (self.spec.targets or {}).items() if given.parts],
            probits=[contender.label for contender in self.contenders if isinstance(contender.model, Probit)],
            events=self.events,
            earlier_stages=self.spec.earlier_stages,
        )

    def check_headline(self, targets: Sequence[str]) -> None:
        """Refuses a headline that names no one contender, or that is given for something that is not a target."""
        chosen = self.spec.headline
        with self.at("headline"):
            if isinstance(chosen, dict):
                for target in chosen:
                    match("target", target, targets)
            for target in targets:
                self.lineup.headline(target)

    def folder(self, out: str | Path | None) -> Path:
        """The folder for the results: `out`, or else one under results/. With `each`, it holds every run's folder."""
        if out:
            return Path(out)
        return Path("results") / legal_name(self.folder_name)

    def at(self, *location: str | int) -> AbstractContextManager[None]:
        """A context in which an error is blamed on this key of the spec."""
        if self.spec.predictors and location[::2] == ("feature_sets", "series"):
            named_set = self.spec.feature_sets.get(str(location[1]))
            if named_set is None or not named_set.series:  # so the set took the spec's predictors
                return self.document.at("predictors")
        return self.document.at(*location)


def _copied(values: Any) -> Any:
    """A copy in plain lists and mappings, so that overrides leave the caller's alone. An estimator is cloned later."""
    if isinstance(values, np.number | np.bool_):
        return values.item()
    if isinstance(values, np.ndarray | pd.Index | pd.Series):
        return [_copied(value) for value in values]
    if isinstance(values, Mapping):
        return {key: _copied(value) for key, value in values.items()}
    if isinstance(values, list | tuple | range):
        return [_copied(value) for value in values]
    return values


def _document_of(source: SpecSource) -> Document:
    """The document of a file or a mapping. One that has no `name` is named after its file."""
    if isinstance(source, Mapping):
        document = Document(_copied(source), "the spec")
        default_name = "experiment"
    else:
        document = read(Path(source))
        default_name = Path(source).stem
    if not isinstance(document.values, dict):
        cause = f"{document.name} is not a spec: it needs the keys data and targets"
        raise InputError(cause, "See `macroml init`.")
    document.values.setdefault("name", default_name)
    return document


def _folder_name(spec: Spec, profile: str | None, document: Document) -> str:
    if not profile:
        return spec.name
    with document.at("profiles"):
        return folder_name(f"{spec.name}-{profile}")


def _check_bottom_up(spec: Spec, contenders: Sequence[Contender], document: Document) -> None:
    """Refuses Parts where it has nothing to add up, or no model to forecast with."""
    models = [each for each in contenders if not each.is_outside and not isinstance(each.model, BottomUp)]
    has_parts = any(given.parts for given in (spec.targets or {}).values())
    for contender in contenders:
        if not isinstance(contender.model, BottomUp):
            continue
        with document.at("models", contender.entry):
            if not has_parts:
                raise InputError("no target has `parts`", "Give one some, as in {parts: {CORE: 0.85, FUEL: 0.15}}.")
            if not models:
                raise InputError("Parts forecasts each part by the headline's models, and there are none", "Add Auto.")


def _experiment_of(
    document: Document, folder: Path, profile: str | None, profiles: tuple[str, ...], data: "PathOrFrame | str | None"
) -> Experiment:
    """The experiment of a document that has had all its changes. `folder` is where its paths start."""
    spec = validated(document, folder)
    contenders = contenders_of(spec, document)
    labels = [contender.label for contender in contenders]
    check_combinations(spec, labels, document)
    _check_bottom_up(spec, contenders, document)
    return Experiment(
        spec=spec.replace(data=located(spec.data, folder, data)),
        benchmark=benchmark_of(spec, labels, document),
        folder_name=_folder_name(spec, profile, document),
        contenders=contenders,
        profiles=profiles,
        document=document,
        frame=data if isinstance(data, pd.DataFrame) else None,
    )


def load_experiments(
    source: SpecSource,
    profile: str | None = None,
    settings: Sequence[str] = (),
    data: "PathOrFrame | str | None" = None,
) -> tuple[Each | None, dict[str, Experiment]]:
    """The `each` of a YAML file or a mapping, and its experiments by value. Without `each`, the one value is empty.

    The profile is laid over the spec first, and then each of `settings`, which are written `key.path=value`. The
    placeholder is filled in last. `data` replaces the spec's source.
    """
    if isinstance(data, pd.Series):
        data = data.to_frame()
    document = _document_of(source)
    folder = Path() if isinstance(source, Mapping) else Path(source).parent
    if data is not None:
        document.values.setdefault("data", {})

    profiles = document.values.get("profiles") or {}
    check_top_level_keys(document, profiles)
    if profile:
        profile = apply_profile(document, profile)
    for setting in settings:
        apply_setting(document, setting)

    other_profiles = () if profile else tuple(profiles)
    if document.values.get(EACH) is None:
        return None, {"": _experiment_of(document, folder, profile, other_profiles, data)}
    each, documents = spelt_out(document, data)
    experiments = {}
    for value, filled in documents.items():
        try:
            experiments[value] = _experiment_of(filled, folder, profile, other_profiles, each.filled(data, value))
        except InputError as error:
            raise error.within(f"for {each.name} {value}") from None
    return each, experiments
