"""Events as they meet the spec: which targets are series of zeros and ones, and how each contender enters for one."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from macroml.arrays import Array
from macroml.data.codes import LEVEL
from macroml.data.events import is_event
from macroml.errors import InputError, listing
from macroml.features.target import Target
from macroml.models.auto.event import AutoProbit
from macroml.models.auto.model import Auto
from macroml.models.probit import Probit
from macroml.models.quantile_regression import QR, EventQR
from macroml.notices import Routine
from macroml.spec.experiment import Contender, Experiment
from macroml.spec.filters import DIRECT

_PROBABILITIES = (0.0, 1.0)
_FOR_AN_EVENT = "Probit is for an event, a target of zeros and ones"


def _why_no_event(target: Target, values: Array) -> str:
    """A clause on what keeps the target from being an event. It is empty if nothing does."""
    if target.event is False:
        return "it has `event: false`"
    if not is_event(values):
        others = values[np.isfinite(values) & (values != 0) & (values != 1)]
        return f"{target.series} has {others[0]:g}" if len(others) else f"{target.series} is never 0"
    return "" if target.transform in (None, LEVEL) else "it has a `transform`"


def as_event(target: Target, values: Array) -> Target | None:
    """The target as an event, if its series has only zeros and ones. Units that are meant for amounts do not apply."""
    if why_not := _why_no_event(target, values):
        if target.event or target.aggregate == "any":
            key = "event: true" if target.event else "aggregate: any"
            raise InputError(f"`{key}` is for a series of zeros and ones, but {why_not}", "Remove it, or mend that.")
        return None
    if target.thresholds or target.percent:
        cause = f"{target.series} has only zeros and ones, so its forecast is already a probability"
        raise InputError(cause, "Remove `thresholds` and `percent`.")
    if target.known_ahead:
        cause = f"{target.series} is an event, from whose zeros and ones no effect can be taken out"
        raise InputError(cause, "Remove `known_ahead`. Those series can still be predictors.")
    is_asked = "aggregate" in target.model_fields_set and target.aggregate in ("any", "mean")
    aggregate = target.aggregate if is_asked else "point"
    bounds = tuple(np.clip(target.shown_limits, *_PROBABILITIES).tolist())
    return target.replace(event=True, transform=LEVEL, scale=1.0, aggregate=aggregate, bounds=bounds)


def check_strategies(experiment: Experiment, target: Target) -> None:
    with experiment.at("strategies"):
        if target.aggregate == "any" and DIRECT not in experiment.spec.strategies:
            cause = "the probabilities of single steps do not add up to that of `aggregate: any`"
            raise InputError(cause, f"Add `{DIRECT}`.")


def check_probits(experiment: Experiment) -> None:
    """Refuses a Probit that would enter no race."""
    for contender in experiment.contenders:
        with experiment.at("models", contender.entry):
            if isinstance(contender.model, Probit) and not experiment.events:
                raise InputError(f"{_FOR_AN_EVENT}, and no target is one", "Remove it.")


def suited_to(target: Target, contenders: Sequence[Contender]) -> list[Contender]:
    """The contenders as they enter this target's races. Probit stays out of those that are not of an event."""
    if target.event:
        return [_for_event(contender) for contender in contenders]
    others = [contender for contender in contenders if not isinstance(contender.model, Probit)]
    if not others:
        raise InputError(f"{_FOR_AN_EVENT}, and {target.series} is not one", "Add a model for it, such as Auto.")
    return others


def _for_event(contender: Contender) -> Contender:
    """Two models have a form of their own for an event."""
    model = contender.model
    if isinstance(model, Auto):
        return replace(contender, model=AutoProbit(), features=AutoProbit().regressors(contender.features))
    if isinstance(model, QR):
        return replace(contender, model=EventQR(**model.model_dump()))
    return contender


def event_notes(targets: Mapping[str, Target]) -> list[str]:
    events = [name for name, target in targets.items() if target.event]
    if not events:
        return []
    return [Routine(f"{listing(events)} has only zeros and ones, so it is forecast as the probability of an event")]
