"""Events: series of zeros and ones, whose forecasts are probabilities."""

import numpy as np

from macroml.arrays import Array


def is_event(series: Array) -> bool:
    """Whether a series has only zeros and ones. It need not have happened yet."""
    values = series[np.isfinite(series)]
    return bool(np.isin(values, (0, 1)).all() and (values == 0).any())


def chance_of_any(by_step: Array, past: Array) -> float:
    """The probability of an event at some step, from its probability at each. That is exact for a Markov chain.

    Some of a step's probability is that of a spell going on, at the rate at which spells went on in the `past`. The
    rest is that of a new spell, and the event fails to happen only if none starts.
    """
    chances = np.clip(by_step, 0, 1)
    followed_one = past[1:][past[:-1] == 1]
    staying = np.nanmean(followed_one) if np.isfinite(followed_one).any() else 0.0
    before = np.append(0, chances[:-1])
    starting = np.divide(chances - staying * before, 1 - before, out=np.ones(len(chances)), where=before < 1)
    never = np.prod(1 - np.clip(starting, 0, 1))
    return float(max(1 - never, chances.max()))
