"""How a layout refers to a column: by its name, by its letters in a spreadsheet, or by its number from 1."""

import re
from collections.abc import Iterable, Sequence
from string import ascii_uppercase

from macroml.errors import InputError, unknown

_ALPHABET = len(ascii_uppercase)


def single_spaced(text: str) -> str:
    """The text on one line, with one space between its words."""
    return " ".join(text.split())


def letter(position: int) -> str:
    """A column's letters in a spreadsheet: position 0 is A, and 26 is AA."""
    rounds, rest = divmod(position, _ALPHABET)
    if rounds == 0:
        return ascii_uppercase[rest]
    return letter(rounds - 1) + ascii_uppercase[rest]


def position_of(reference: str) -> int | None:
    """The position from 0 that a number such as 2 or letters such as B stand for. None for any other text."""
    if reference.isdecimal() and int(reference) > 0:
        return int(reference) - 1
    if not re.fullmatch("[A-Z]{1,3}", reference):
        return None
    number = 0
    for sign in reference:
        number = number * _ALPHABET + ascii_uppercase.index(sign) + 1
    return number - 1


def unknown_choice(key: str, given: str, choices: Iterable[str]) -> InputError:
    """The error for a layout's `key` that names a column which the file does not have."""
    error = unknown(f"data.{key}", given, filter(None, choices))
    error.key = f"data.{key}"
    return error


def find_column(key: str, reference: str, names: Sequence[str]) -> int:
    """The position of the column that the layout's `key` refers to.

    An exact name comes first, then a letter or a number, and last a name in another case.
    """
    wanted = single_spaced(reference)
    if wanted in names:
        return names.index(wanted)
    position = position_of(wanted)
    if position is not None and position < len(names):
        return position
    for position, name in enumerate(names):
        if name.casefold() == wanted.casefold():
            return position
    raise unknown_choice(key, reference, names).with_advice("A letter or a number also serves.")


def refer_to(position: int, names: Sequence[str]) -> str:
    """A reference by which `find_column` finds this column: its name, unless that is empty or an earlier column's."""
    name = names[position]
    if name and names.index(name) == position:
        return name
    number = str(position + 1)
    for reference in (letter(position), number):
        if reference not in names:
            return reference
    return f"0{number}"
