"""The two ways in which a command fails, and helpers that word the message."""

import copy
import difflib
from collections.abc import Iterable
from typing import Self

_LONGEST_NAME = 80  # characters of a user's text that a message repeats
_LEAST_LIKENESS = 0.3  # for a choice to be suggested in place of a misspelt name
_MOST_CHOICES = 20


class MacromlError(Exception):
    """An error whose parts are fields, so that no code has to read its text. It prints as `place: cause. Cure.`"""

    def __init__(self, cause: str, cure: str = "", *, key: str | None = None, place: str = "") -> None:
        super().__init__(cause)
        self.cause = cause  # what is wrong, without a full stop
        self.cure = cure  # what to do about it, in whole sentences
        self.key = key  # the spec's key that is at fault or that cures it, such as `data.decimal`
        self.place = place  # the file, line or option where it was found

    def __str__(self) -> str:
        sentences = f"{self.cause}. {self.cure}" if self.cure else self.cause
        return f"{self.place}: {sentences}" if self.place else sentences

    def within(self, place: object, key: str | None = None) -> Self:
        """The same error, said to be inside a wider place, such as the file that holds the line."""
        wider = copy.copy(self)
        wider.place = ": ".join(part for part in (str(place), self.place) if part)
        wider.key = self.key or key
        return wider

    def with_advice(self, advice: str) -> Self:
        """The same error, with a further sentence at the end of its cure."""
        advised = copy.copy(self)
        advised.cure = f"{self.cure} {advice}".strip()
        return advised


class InputError(MacromlError, ValueError):
    """Bad input. The message names the cause and the cure."""


class RunError(MacromlError, RuntimeError):
    """The input was sound, but some of the work failed."""

    partial: object = None  # what the function would have returned, for the work that did finish


def as_input_error(error: Exception) -> InputError:
    """Any error as bad input. One from a library has only its text, which becomes the cause."""
    return error if isinstance(error, InputError) else InputError(str(error))


def listing(names: Iterable[object], most: int = 8) -> str:
    """The names with commas between them. Past the first `most`, they are only counted."""
    texts = [str(name) for name in names]
    shown = ", ".join(texts[:most])
    if len(texts) > most:
        return f"{shown} and {len(texts) - most} more"
    return shown


def unknown(kind: str, name: object, choices: Iterable[str]) -> InputError:
    """The error for a name that is not among `choices`. It suggests the nearest that is."""
    by_folded_name = {choice.casefold(): choice for choice in choices}
    shown = str(name)[:_LONGEST_NAME]
    cure = f"Choose from: {listing(by_folded_name.values(), _MOST_CHOICES)}."
    nearest = difflib.get_close_matches(shown.casefold(), by_folded_name, n=1, cutoff=_LEAST_LIKENESS)
    if nearest:
        cure = f"Did you mean '{by_folded_name[nearest[0]]}'? {cure}"
    return InputError(f"unknown {kind} '{shown}'", cure)


def match(kind: str, name: object, choices: Iterable[str]) -> str:
    """The choice that equals `name` without regard to case."""
    options = list(choices)
    for choice in options:
        if choice.casefold() == str(name).strip().casefold():
            return choice
    raise unknown(kind, name, options)


def missing_extra(extra: str, purpose: str) -> InputError:
    """The error for an optional dependency that is not installed."""
    return InputError(f"{purpose} needs the extra macroml[{extra}]", f"In the checkout, run: pip install '.[{extra}]'")
