"""The contenders of a spec: each of its models on each of that model's feature sets."""

from dataclasses import dataclass
from typing import NamedTuple

from macroml.errors import InputError, unknown
from macroml.features.blocks import BLOCKS
from macroml.features.blocks.base import OWN
from macroml.features.sets import FeatureSet, block_names
from macroml.models.base.method import Method, Model
from macroml.models.ols.least_squares import NestedOLS
from macroml.models.outside import Outside
from macroml.spec.document import Document
from macroml.spec.entries import ListedModel
from macroml.spec.filters import Label, named
from macroml.spec.schema import Spec, refuse_repeats

_USUAL_BENCHMARK = "AR"


@dataclass(frozen=True)
class Contender:
    """A model on a feature set."""

    label: Label
    model: Method
    features: FeatureSet
    entry: int = 0  # its position among the spec's models

    @property
    def is_outside(self) -> bool:
        """Whether its forecasts were made elsewhere."""
        return isinstance(self.model, Outside)

    @property
    def direct_only(self) -> bool:
        """Whether it is no regression, and so has a single way to reach a horizon whatever the spec's strategies."""
        return not isinstance(self.model, Model)


class _NamedSet(NamedTuple):
    name: str
    features: FeatureSet


def _feature_set(spec: Spec, text: str) -> _NamedSet:
    """The set that `text` names: one of the spec's `feature_sets`, or one that it spells in blocks, such as F-MARX."""
    for name, features in spec.feature_sets.items():
        if name.casefold() == text.casefold():
            return _NamedSet(name, features.replace(lags=features.lags or spec.lags))
    try:
        blocks = block_names(text)
    except InputError:
        may_mean_a_named_set = spec.feature_sets and "-" not in text
        if may_mean_a_named_set:
            raise unknown("feature set or block", text, [*spec.feature_sets, *BLOCKS, OWN]) from None
        raise
    features = FeatureSet.model_validate({"blocks": blocks, "lags": spec.lags})
    return _NamedSet("-".join(blocks) or OWN, features)


def _common_sets(spec: Spec, document: Document) -> list[_NamedSet]:
    """The sets of the spec's key `features`, which serve every model that names none."""
    sets = []
    for position, text in enumerate(spec.features):
        with document.at("features", position):
            sets.append(_feature_set(spec, text))
            refuse_repeats("feature set", [each.name for each in sets])
    return sets


def _sets_of(listed: ListedModel, spec: Spec, common_sets: list[_NamedSet]) -> list[_NamedSet]:
    """The sets on which a model runs. One that has its own regressors, such as AR, runs once on a set with no name."""
    if listed.entry.features:
        return [_feature_set(spec, text) for text in listed.entry.features]
    if listed.settings.own_regressors:
        return [_NamedSet("", FeatureSet(lags=spec.lags))]
    return common_sets


def _refuse_ignored_keys(listed: ListedModel, set_name: str, used: FeatureSet) -> None:
    """Refuse keys that would have no effect, given the feature set that the model really uses."""
    entry = listed.entry
    if listed.settings.own_regressors:
        ignored_blocks = set(entry.add_blocks) - set(used.seasonal)
        if ignored_blocks:
            takes_season = used.seasonal or isinstance(listed.settings, NestedOLS)
            takes = "adds only Season to its own" if takes_season else "has its own"
            raise InputError(f"{entry.model} {takes} regressors", "Remove `add_blocks`.")
        if entry.features and not used.blocks:
            raise InputError(f"{entry.model} uses the target alone", "Remove `features`.")
    picks_series = used.series or used.without
    if picks_series and not used.reads_panel:
        raise InputError(f"the set {set_name} picks series, but has no block that reads them", "Add `blocks: X`.")


def contenders_of(spec: Spec, document: Document) -> tuple[Contender, ...]:
    """Every contender, in the order of the spec's models. `document` gives the line of a fault."""
    common_sets = _common_sets(spec, document)
    contenders = []
    for position, listed in enumerate(spec.models):
        with document.at("models", position):
            for set_name, features in _sets_of(listed, spec, common_sets):
                offered = features.replace(blocks=features.blocks | listed.entry.add_blocks)
                used = listed.settings.regressors(offered)
                _refuse_ignored_keys(listed, set_name, used)
                if spec.predictors and used.reads_panel and not used.series:
                    used = used.replace(series=spec.predictors)
                label = Label(listed.entry.name, set_name)
                contenders.append(Contender(label, listed.settings, used, position))
            labels = [contender.label for contender in contenders]
            refuse_repeats("contender", labels, "Give each a `name` of its own.")
    return tuple(contenders)


def benchmark_of(spec: Spec, labels: list[Label], document: Document) -> Label:
    """The contender that `evaluation.benchmark` names. Unset, it is AR if the spec has it, and otherwise the first."""
    if spec.evaluation.benchmark:
        with document.at("evaluation", "benchmark"):
            return named(spec.evaluation.benchmark, labels)[0]
    for label in labels:
        if label.model == _USUAL_BENCHMARK:
            return label
    return labels[0]
