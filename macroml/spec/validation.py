"""From a document to a valid spec, with the checks that involve more than one of its keys.

Each error is blamed on a key, and on the line or the option that set it.
"""

from pathlib import Path
from typing import Any

from pydantic import ValidationError

from macroml.errors import InputError, unknown
from macroml.features.blocks.series import SEASON
from macroml.features.sets import block_names
from macroml.features.target import Target
from macroml.settings import Location, first_fault
from macroml.spec.document import Document
from macroml.spec.filters import PATH_SMOOTHED, Label, named
from macroml.spec.schema import Spec, is_bare, refuse_repeats


def _check_keys(document: Document, location: Location, section: dict[str, Any], known: list[str]) -> None:
    for key in section:
        if key not in known:
            raise document.fault((*location, key), unknown("key", key, known))


def check_top_level_keys(document: Document, profiles: Any) -> None:
    """Check the top-level keys of the spec and of each profile. The rest of a profile is checked when it is used."""
    is_well_formed = isinstance(profiles, dict) and all(isinstance(changes, dict) for changes in profiles.values())
    if not is_well_formed:
        error = InputError("give each profile a name and a mapping, such as quick: {horizons: [1]}.")
        raise document.fault(("profiles",), error)
    _check_keys(document, (), document.values, [*Spec.spec_keys(), "profiles"])
    for name, changes in profiles.items():
        _check_keys(document, ("profiles", name), changes, Spec.spec_keys())


def _spells_blocks(name: str) -> bool:
    """Whether a name is reserved for a set of blocks. One with Season in it is not, since older specs may use it."""
    try:
        return SEASON not in block_names(name)
    except InputError:
        return False


def _check_set_names(spec: Spec, document: Document) -> None:
    for name in spec.feature_sets:
        if _spells_blocks(name):
            error = InputError("this name already spells a set of blocks", "Choose another.")
            raise document.fault(("feature_sets", name), error)


def _check_smoothed_targets(spec: Spec, document: Document) -> None:
    """Refuse the strategy path_smoothed for a target that is not a mean over the horizon."""
    if PATH_SMOOTHED not in spec.strategies:
        return
    targets = spec.targets or {"all": Target()}
    for name, given in targets.items():
        target = spec.target(name, given)
        if is_bare(target):
            cause = f"{PATH_SMOOTHED} is for means, and {name} is forecast as it is quoted"
            raise document.fault(("strategies",), InputError(cause, "Remove it, or set `aggregate: mean`."))
        aggregate = target.aggregate
        if aggregate != "mean":
            cause = f"{PATH_SMOOTHED} is for means, and {name} is `{aggregate}`"
            cure = "Remove it, or run that target from a spec of its own."
            raise document.fault(("strategies",), InputError(cause, cure))


def _check_as_of(spec: Spec, document: Document) -> None:
    if spec.as_of and not spec.data.delays:
        error = InputError("it needs to know when the series are published", "Set data.delays.")
        raise document.fault(("as_of",), error)


def validated(document: Document, folder: Path) -> Spec:
    """The spec that a document writes. `folder` is where the files of its models are looked for."""
    values = {key: value for key, value in document.values.items() if key != "profiles"}
    try:
        spec = Spec.model_validate(values, context={"folder": folder})
    except ValidationError as error:
        fault = first_fault(error)
        raise document.fault(fault.location, fault.error) from None
    _check_set_names(spec, document)
    _check_smoothed_targets(spec, document)
    _check_as_of(spec, document)
    return spec


def check_combinations(spec: Spec, labels: list[Label], document: Document) -> None:
    """Check that each combination has a name of its own, and that its members are among the contenders."""
    combinations = spec.evaluation.combinations
    model_names = {label.model for label in labels}
    combination_names = [combination.label for combination in combinations]
    for position, combination in enumerate(combinations):
        with document.at("evaluation", "combinations", position):
            refuse_repeats("name", [*model_names, *combination_names], "Set another `name`.")
            for member in combination.members:
                named(member, labels)
    taken = {name.casefold() for name in [*model_names, *combination_names]}
    for label in spec.earlier_stages:
        if label.model.casefold() in taken:
            error = InputError(f"{label} is the name of the headline before it is adjusted", "Set another `name`.")
            raise document.fault(("models",), error)
