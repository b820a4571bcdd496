"""Who is in a race besides the models: their combinations, and the headline, the one forecast that is published."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from macroml.errors import InputError, listing
from macroml.spec.filters import DIRECT, Filters, Label, named, names_in
from macroml.spec.scoring import Combination

HEADLINE = "Headline"
MODELS_ALONE = Label("Models", "")  # the headline without the judgement
UNCONDITIONAL = Label("Unconditional", "")  # and without the baseline too
EARLIER_STAGES = {"baseline": UNCONDITIONAL, "judgement": MODELS_ALONE}  # in order, by the spec's key that adds each


class CombinationPool(NamedTuple):
    """A combination, with its members spelt out."""

    label: Label
    method: str
    members: list[Label]
    takes_all: bool  # whether the spec named no members, so that one who stays out of a race is not waited for
    is_default_headline: bool = False  # which has one strategy, and leaves out a member's wild forecasts


@dataclass(frozen=True, eq=False)
class Lineup:
    labels: list[Label]  # the contenders, in the spec's order
    outside: list[Label]  # those whose forecasts were made elsewhere
    direct_only: list[Label]  # those whose one forecast serves every strategy
    strategies: Sequence[str]
    combinations: Sequence[Combination]
    chosen_headline: str | Mapping[str, str] | None  # the spec's `headline`
    auto: Label | None = None  # the first contender whose model is Auto
    bottom_up: Sequence[Label] = ()  # those whose model is Parts
    with_parts: Sequence[str] = ()  # the targets that they enter for
    probits: Sequence[Label] = ()  # those whose model is Probit
    events: Sequence[str] = ()  # the targets that they enter for
    earlier_stages: tuple[Label, ...] = ()  # of a live headline that has a baseline or judgement

    def _pool(self, combination: Combination) -> CombinationPool:
        members = [label for name in combination.members for label in named(name, self.labels)]
        in_order = [label for label in self.labels if label in members]
        return CombinationPool(Label(combination.label, ""), combination.method, in_order or self.labels, not members)

    @cached_property
    def pools(self) -> list[CombinationPool]:
        """The spec's combinations."""
        return [self._pool(combination) for combination in self.combinations]

    @cached_property
    def default_headline(self) -> CombinationPool:
        """The mean of the spec's own models. Parts is not among them, since it is made of their forecasts."""
        own = [label for label in self.labels if label not in (*self.outside, *self.bottom_up)] or self.labels
        taken = {label.model.casefold() for label in self.with_combinations}
        name = f"{HEADLINE}-mean" if HEADLINE.casefold() in taken else HEADLINE
        return CombinationPool(Label(name, ""), "mean", own, takes_all=False, is_default_headline=True)

    @property
    def with_combinations(self) -> list[Label]:
        return [*self.labels, *(pool.label for pool in self.pools)]

    @property
    def stages(self) -> list[Label]:
        """The live contenders that a baseline or judgement adds. The last is the one that is published."""
        return [*self.earlier_stages, self.default_headline.label] if self.earlier_stages else []

    @property
    def everyone(self) -> list[Label]:
        return [*self.with_combinations, *self.earlier_stages, self.default_headline.label]

    def find(self, name: str) -> Label:
        """The one contender or combination of this name."""
        found = named(name, [*self.with_combinations, self.default_headline.label])
        if len(found) > 1:
            raise InputError(f"{name} is {len(found)} contenders", f"Name one of {listing(found)}.")
        return found[0]

    @property
    def usual_headline(self) -> Label:
        """Auto, or else the mean of the models."""
        return self.auto or self.default_headline.label

    def enters(self, label: Label, target: str) -> bool:
        """Whether a contender forecasts this target. Parts does only if it has parts, and Probit if it is an event."""
        if label in self.probits:
            return target in self.events
        return label not in self.bottom_up or target in self.with_parts

    def headline(self, target: str) -> Label:
        """The one that the spec names, or else the usual one."""
        name = self.chosen_headline
        if isinstance(name, Mapping):
            name = {key.casefold(): value for key, value in name.items()}.get(target.casefold())
        if name and any(self.enters(member, target) for member in self.members(self.find(name))):
            return self.find(name)
        return self.usual_headline

    def published(self, target: str) -> Label:
        """The name of the live headline, which is the models' own unless something is laid over it."""
        return self.stages[-1] if self.stages else self.headline(target)

    def pool_of(self, label: Label) -> CombinationPool | None:
        """The combination that has this label, unless it is a model's."""
        return next((pool for pool in [*self.pools, self.default_headline] if pool.label == label), None)

    def members(self, label: Label) -> list[Label]:
        """The contenders that must be run to give this one's forecasts."""
        pool = self.pool_of(label)
        return [label] if pool is None else pool.members

    def strategy(self, label: Label) -> str:
        """The strategy of a headline: direct if the spec has it, and otherwise the spec's first."""
        has_one_forecast = all(member in self.direct_only for member in self.members(label))
        return DIRECT if has_one_forecast or DIRECT in self.strategies else self.strategies[0]

    def named_in(self, filters: Filters) -> list[Label]:
        """The contenders and combinations that a filter on models names."""
        models = names_in("model", filters.models, [label.model for label in self.everyone]) if filters.models else []
        return [label for label in self.everyone if label.model in models]

    def behind(self, labels: Sequence[Label]) -> list[Label]:
        """These contenders, with every target's headline in place of any of the `stages`."""
        others = [label for label in labels if label not in self.stages]
        if len(others) == len(labels):
            return others
        with_their_own = list(self.chosen_headline) if isinstance(self.chosen_headline, Mapping) else []
        any_other = ""  # stands for each target that the spec gives no headline of its own
        return [*others, *(self.headline(target) for target in [*with_their_own, any_other])]

    def for_running(self, filters: Filters) -> Filters:
        """The filters with each combination that they name replaced by its members' models."""
        labels = self.behind(self.named_in(filters))
        models = [member.model for label in labels for member in self.members(label)]
        return replace(filters, models=list(dict.fromkeys(models)))

    def for_headlines(self, filters: Filters, targets: Sequence[str]) -> Filters:
        """The filters that keep just what the headlines of these targets need."""
        if filters.models or filters.features or filters.strategies:
            raise InputError(
                "the headline is one forecast, so --model, --features and --strategy cannot narrow it",
                "Leave them out, or choose another headline with --set headline=NAME.",
            )
        headlines = [self.headline(target) for target in targets]
        members = [member for label in headlines for member in self.members(label)]
        strategies = [self.strategy(label) for label in headlines]
        if any(member in self.direct_only for member in members):
            strategies.append(DIRECT)
        models = list(dict.fromkeys(member.model for member in members))
        features = list(dict.fromkeys(member.features for member in members if member.features))
        return replace(filters, models=models, features=features, strategies=list(dict.fromkeys(strategies)))
