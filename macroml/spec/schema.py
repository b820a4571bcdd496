"""The top level of a spec."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, ValidationInfo

from macroml.errors import InputError, match
from macroml.features.sets import FeatureSet, Picks
from macroml.features.target import Aggregate, Deseasonalise, Target
from macroml.models.base.tuning import Tuning
from macroml.models.trees.settings import Splits
from macroml.settings import Lags, Number, OneOrMany, Positive, Settings, Whole, from_spec_folder, shorthand
from macroml.spec.entries import ListedModel, Names, listed_model
from macroml.spec.filters import DIRECT, STRATEGIES, Label, with_ranges_spelt_out
from macroml.spec.lineup import EARLIER_STAGES
from macroml.spec.scenarios import Scenario
from macroml.spec.sections import Data, Evaluation, Windows

_LONGEST_FOLDER_NAME = 200  # bytes; most file systems allow 255
_NOT_IN_FOLDER_NAMES = "/\\\0"
_USUAL_MODELS: Any = ("AR", "Auto")  # as a spec would write them
_SEED_LIMIT = 2**63  # a seed fits a signed 64-bit integer


def refuse_repeats(kind: str, names: Iterable[object], cure: str = "Keep one.") -> None:
    """Raise an InputError if any name comes more than once, without regard to case."""
    texts = [str(name) for name in names]
    counts = Counter(text.casefold() for text in texts)
    if len(counts) == len(texts):
        return
    commonest, count = counts.most_common(1)[0]
    as_spelt = match(kind, commonest, texts)
    raise InputError(f"{kind} '{as_spelt}' is listed {count} times", cure)


def _targets_by_name(given: Any) -> Any:
    """Each target's settings by its name, from a mapping, a list or one name. `all` gives None."""
    if given == "all":
        return None
    if not given:
        raise InputError("name at least one target, or write `all`.")
    items = given if isinstance(given, list | tuple) else [given]
    pairs: list[tuple[Any, Any]] = []
    for item in items:
        if isinstance(item, dict):
            pairs += item.items()
        else:
            pairs.append((item, None))
    refuse_repeats("target", [name for name, _ in pairs])
    return {str(name): settings for name, settings in pairs}


def folder_name(name: str) -> str:
    """The same name, if a folder under results/ can have it. Otherwise an InputError is raised."""
    is_blank = not name.strip(". ")
    has_separator = any(character in name for character in _NOT_IN_FOLDER_NAMES)
    if is_blank or has_separator or len(name.encode()) > _LONGEST_FOLDER_NAME:
        raise InputError("the name becomes a folder under results/", "Keep it short, and leave out slashes.")
    return name


def is_bare(target: Target) -> bool:
    """Whether the spec leaves a target's units open, so that it is forecast as it is usually quoted."""
    return target.transform is None and target.model_fields_set.isdisjoint({"scale", "aggregate"})


def _distinct(values: tuple[Any, ...]) -> tuple[Any, ...]:
    refuse_repeats("value", values)
    return values


def _strategy(name: str) -> str:
    return match("strategy", name, STRATEGIES)


def _headline(given: Any) -> str | dict[str, str] | None:
    if given is None or isinstance(given, str):
        return given
    if isinstance(given, dict) and all(isinstance(name, str) for name in given.values()):
        return {str(target): name for target, name in given.items()}
    cure = "Name a model or a combination, as in `headline: BVAR`, or one for each target, as in {CPI: BVAR}."
    raise InputError("the headline is one forecast", cure)


def _baseline(given: Any, info: ValidationInfo) -> str | None:
    scenarios = info.data.get("scenarios")
    if given is not None and not scenarios:
        raise InputError(
            "it names a scenario, and the spec has none", "Add one, as in `scenarios: {market: paths.csv}`."
        )
    return None if given is None else match("scenario", given, scenarios or ())


def _judgement(given: Any, info: ValidationInfo) -> str | None:
    if given is not None and not (isinstance(given, str | Path) and str(given).strip()):
        raise InputError("it is the name of a file", "Give that the columns target, date, plus and reason.")
    return None if given is None else from_spec_folder(given, info)


Distinct = AfterValidator(_distinct)
Strategy = Annotated[str, AfterValidator(_strategy)]
TargetSettings = Annotated[Target, shorthand("transform")]
AsOfMonths = Annotated[tuple[Whole, ...], Field(min_length=1), Distinct]
ModelItem = Annotated[ListedModel, BeforeValidator(listed_model)]


class Spec(Settings):
    """The keys of a spec, each valid by itself. docs/spec.md says what they mean."""

    name: Annotated[str, AfterValidator(folder_name)]
    each: dict[str, str] | None = None  # by the time that a spec is validated, the one value of its run
    data: Annotated[Data, shorthand("source")]
    targets: Annotated[dict[str, TargetSettings] | None, BeforeValidator(_targets_by_name)]  # None is every series
    aggregate: Aggregate | None = None  # for each target that sets none
    scale: Positive | None = None  # for each target that sets none
    deseasonalise: Deseasonalise = "auto"  # for each target that sets none
    horizons: Annotated[tuple[Lags, ...], BeforeValidator(with_ranges_spelt_out), Field(min_length=1), Distinct] = (1,)
    as_of: Annotated[AsOfMonths | None, OneOrMany] = None  # months from the end of the origin to the forecast's day
    strategies: Annotated[tuple[Strategy, ...], OneOrMany, Field(min_length=1), Distinct] = (DIRECT,)
    lags: Lags = 12  # for each feature set that sets none
    feature_sets: dict[str, FeatureSet] = {}
    predictors: Picks = None  # for each feature set that names no `series`
    features: Names = ("F",)  # for each model that names none
    tuning: Tuning = "blocked"  # for each tuned model that sets none; it is validated before `models`, which reads it
    splits: Splits = "screened"  # likewise for each tree model
    models: Annotated[tuple[ModelItem, ...], OneOrMany, Field(min_length=1, validate_default=True)] = _USUAL_MODELS
    headline: Annotated[Any, PlainValidator(_headline)] = None  # a name, or a name for each target
    scenarios: dict[str, Scenario] = {}
    baseline: Annotated[str | None, BeforeValidator(_baseline)] = None  # the scenario that the headline assumes
    judgement: Annotated[str | None, BeforeValidator(_judgement)] = None  # the path of its file
    window: Windows = Windows()
    evaluation: Evaluation = Evaluation()
    seed: Annotated[int, Field(ge=0, lt=_SEED_LIMIT), Number] = 0

    @property
    def earlier_stages(self) -> tuple[Label, ...]:
        """The contenders that show the live headline without its baseline, and without its judgement."""
        return tuple(label for key, label in EARLIER_STAGES.items() if getattr(self, key))

    def target(self, name: str, given: Target | None = None) -> Target:
        """The target of this name, with the spec's defaults where it has no settings of its own."""
        defaults = {"series": name, "aggregate": self.aggregate, "scale": self.scale}
        settings: dict[str, Any] = {key: value for key, value in defaults.items() if value}
        settings["deseasonalise"] = self.deseasonalise
        if given:
            settings |= given.model_dump(exclude_unset=True)
        return Target(**settings)
