"""The top level of a spec."""

from collections import Counter
from collections.abc import Iterable
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from macroml.errors import match
from macroml.features.sets import FeatureSet
from macroml.features.target import Aggregate, Target
from macroml.settings import Lags, Number, OneOrMany, Positive, Settings, Whole, shorthand
from macroml.spec.entries import Listed, Names, listed
from macroml.spec.sections import Data, Evaluation, Windows
from macroml.spec.strategies import DIRECT, STRATEGIES


def refuse_repeats(kind: str, names: Iterable[object], cure: str = "Keep one.") -> None:
    texts = [str(name) for name in names]
    for name, count in Counter(text.casefold() for text in texts).most_common(1):
        if count > 1:
            raise ValueError(f"{kind} '{match(kind, name, texts)}' is listed {count} times. {cure}")


def _targets(given: Any) -> Any:
    """Targets by name, from a mapping, a list or one name. `all` gives None."""
    if given == "all":
        return None
    if not given:
        raise ValueError("name at least one target, or write `all`.")
    items = given if isinstance(given, list | tuple) else [given]
    pairs = [pair for item in items for pair in (item.items() if isinstance(item, dict) else [(item, None)])]
    refuse_repeats("target", (name for name, _ in pairs))
    return {str(name): target for name, target in pairs}


def folder_name(name: str) -> str:
    if not name.strip(". ") or any(sign in name for sign in "/\\\0") or len(name.encode()) > 200:
        raise ValueError("the name becomes a folder under results/. Keep it short, and leave out slashes.")
    return name


def _distinct(values: tuple[Any, ...]) -> tuple[Any, ...]:
    refuse_repeats("value", values)
    return values


Strategy = Annotated[str, AfterValidator(lambda name: match("strategy", name, STRATEGIES))]
Many = OneOrMany, Field(min_length=1), AfterValidator(_distinct)


class Spec(Settings):
    name: Annotated[str, AfterValidator(folder_name)]
    data: Annotated[Data, shorthand("source")]
    targets: Annotated[dict[str, Annotated[Target, shorthand("transform")]] | None, BeforeValidator(_targets)]
    aggregate: Aggregate | None = None  # for each target that sets none
    scale: Positive | None = None  # likewise
    horizons: Annotated[tuple[Lags, ...], *Many] = (1,)
    as_of: Annotated[Annotated[tuple[Whole, ...], Field(min_length=1), AfterValidator(_distinct)] | None, OneOrMany] = (
        None
    )
    strategies: Annotated[tuple[Strategy, ...], *Many] = (DIRECT,)
    lags: Lags = 12
    feature_sets: dict[str, FeatureSet] = {}
    features: Names = ("F",)
    models: Annotated[tuple[Annotated[Listed, BeforeValidator(listed)], ...], OneOrMany, Field(min_length=1)]
    window: Windows = Windows()
    evaluation: Evaluation = Evaluation()
    seed: Annotated[int, Field(ge=0, lt=2**63), Number] = 0

    def target(self, name: str, given: Target | None = None) -> Target:
        """A target with the spec's defaults under its own settings."""
        defaults = {"series": name, "aggregate": self.aggregate, "scale": self.scale}
        own = given.model_dump(exclude_unset=True) if given else {}
        return Target(**{key: value for key, value in defaults.items() if value} | own)
