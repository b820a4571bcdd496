"""What a regression must be fitted to, so that it can give a forecast by each strategy.

A response is a tuple of weights on g at t+1, t+2 and so on. The direct strategy fits the target's response itself.
The path strategies fit each step by itself and add up the forecasts (Goulet Coulombe, Leroux, Stevanovic and
Surprenant 2021).
"""

from macroml.features.target import Response, Target, step
from macroml.forecasters.question import Goal, Wanted
from macroml.spec.strategies import DIRECT, PATH_SMOOTHED


def _smoothed_weights(horizon: int) -> Response:
    """The weights that a running mean gives its steps if it overwrites its own input."""
    earlier = [1 / (ahead * (ahead + 1)) for ahead in range(1, horizon)]
    return (*earlier, 1 / horizon)


def weighted_responses(target: Target, goal: Goal) -> dict[Response, float]:
    """The responses whose forecasts add up to this one, with the weight of each."""
    if goal.strategy == DIRECT:
        return {target.response(goal.horizon): 1.0}
    weights = _smoothed_weights(goal.horizon) if goal.strategy == PATH_SMOOTHED else target.response(goal.horizon)
    return {step(ahead): weight for ahead, weight in enumerate(weights, 1) if weight}


def spans_steps(response: Response) -> bool:
    """Whether a response is made of several steps of g, and not of one alone."""
    return any(response[:-1])


def responses_for(target: Target, wanted: Wanted) -> list[Response]:
    """All that must be fitted for these forecasts: single steps first, then the others, each by horizon."""
    needed = {response for goal in wanted for response in weighted_responses(target, goal)}
    return sorted(needed, key=lambda response: (spans_steps(response), len(response), response))
