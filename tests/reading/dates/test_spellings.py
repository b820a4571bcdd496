"""The spellings of dates."""

from babel.dates import get_month_names
from samples import read

from macroml.data.period_names import languages
from macroml.errors import InputError


def test_the_months_of_every_language():
    misread = []
    for language in languages():
        names = get_month_names("wide", locale=language).values()
        if len({name.casefold() for name in names}) == 12 and not any(name.isdigit() for name in names):
            text = "date;a\n" + "".join(f"{name} {year};1\n" for year in (2018, 2019) for name in names)
            try:
                panel = read(text, date_language=language)
                assert (panel.label(panel.first), len(panel.values)) == ("2018-01", 24)
            except InputError:
                misread.append(language)
    assert set(misread) <= {"suz_Sunu"}  # its script is newer than Python's tables
