"""The two ways in which a command fails, and helpers that word the message."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message names the cause and the cure."""


class RunError(RuntimeError):
    """The input was sound, but some of the work failed."""

    partial: object = None  # what the function would have returned, for the work that did finish


def listing(names: Iterable[object], most: int = 8) -> str:
    """A comma-separated list that stays short."""
    texts = [str(name) for name in names]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def unknown(kind: str, name: object, choices: Iterable[str]) -> str:
    """The message for a name that is not among `choices`, with the nearest that is."""
    folded = {choice.casefold(): choice for choice in choices}
    shown = str(name)[:80]
    nearest = difflib.get_close_matches(shown.casefold(), folded, n=1, cutoff=0.3)
    guess = f" Did you mean '{folded[nearest[0]]}'?" if nearest else ""
    return f"unknown {kind} '{shown}'.{guess} Choose from: {listing(folded.values(), 20)}."


def match(kind: str, name: object, choices: Iterable[str]) -> str:
    """The choice that equals `name` without regard to case."""
    options = list(choices)
    for choice in options:
        if choice.casefold() == str(name).strip().casefold():
            return choice
    raise InputError(unknown(kind, name, options))


def missing_extra(extra: str, purpose: str) -> InputError:
    """The error for an optional dependency that is not installed."""
    return InputError(f"{purpose} needs the extra macroml[{extra}]. In the checkout, run: pip install '.[{extra}]'")
