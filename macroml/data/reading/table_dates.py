"""Reading a table's dates, and saying so where they are spelt in an unusual way."""

from macroml.data.dates import TRIPLE, Date
from macroml.data.period_names import TOTAL
from macroml.data.reading.date_marks import choose_marks, month_label, moved_into_periods
from macroml.data.reading.fiscal_years import WrittenYears, choose_fiscal_year, in_calendar_years
from macroml.data.reading.layout import Layout
from macroml.data.reading.spellings import WRITTEN, Spelling, choose_spelling
from macroml.data.reading.table import Table

_MEANING_OF_MARKS = {
    "end": "each day is taken to close the period whose end is nearest",
    "start": "each date is taken to open the period whose start is nearest",
}


def _has_short_year(text: str) -> bool:
    """Whether this is a date such as 01/02/59, whose last number has two digits."""
    triple = TRIPLE.match(text)
    return triple is not None and len(triple[3]) == 2


def _spelling_notes(spelling: Spelling, texts: list[str], dates: list[Date]) -> list[str]:
    """A note with an example, unless the dates are in English and usual writing, or are like 1/31/1960."""
    example = f"'{texts[0]}' is {dates[0]}"
    if spelling.order and (spelling.order != "mdy" or any(map(_has_short_year, texts))):
        return [f"dates are in the order {spelling.order}: {example}"]
    if spelling.format != WRITTEN or spelling.language:
        return [f"dates are spelt as {spelling.language or spelling.format}: {example}"]
    return []


def _marks_notes(marks: str | None, texts: list[str], written: list[Date], moved: list[Date]) -> list[str]:
    """A note if days stand for the edges of periods. Its example is the first that is moved to another month."""
    if marks not in _MEANING_OF_MARKS:
        return []
    changed = (position for position in range(len(texts)) if written[position].months != moved[position].months)
    example = next(changed, 0)
    return [f"{_MEANING_OF_MARKS[marks]}, so '{texts[example]}' is in {month_label(moved[example])}"]


def _is_in_order(table: Table) -> bool:
    """Whether the order of the dates is the author's own. In a long table it also depends on the series."""
    return table.across or table.row_count == len(table.dates.texts)


def _fiscal_notes(texts: list[str], dates: list[Date]) -> list[str]:
    """A note with the first month or quarter as its example, and the first that is in another calendar year."""
    periods = [(text, date) for text, date in zip(texts, dates, strict=True) if date.unit != TOTAL]
    first_year = periods[0][1].year
    in_other_years = [(text, date) for text, date in periods if date.year != first_year]
    examples = [f"'{text}' is {date}" for text, date in [periods[0], *in_other_years[:1]]]
    return [f"the years are fiscal: {', and '.join(examples)}"]


def read_dates(table: Table, layout: Layout) -> tuple[Layout, list[Date]]:
    """The layout with its keys for dates filled in, and the date for each of `table.date_texts`."""
    figure_columns = table.figure_columns(layout) if table.across else []
    texts = table.date_texts(figure_columns)
    distinct = list(dict.fromkeys(texts))

    def place(position: int) -> str:
        return table.date_place(texts.index(distinct[position]), figure_columns)

    years = WrittenYears.of(distinct, place)
    spelling, written = choose_spelling(years.texts, place, layout)
    fiscal_year = layout.fiscal_year or choose_fiscal_year(years, written, is_in_order=_is_in_order(table))
    if fiscal_year:
        written = in_calendar_years(years, written, fiscal_year)
        table.notes += _fiscal_notes(distinct, written)
    title = " ".join(table.names[position] for position in table.date_columns)
    marks = layout.date_marks or choose_marks(distinct, written, title)
    moved = moved_into_periods(written, marks)
    table.notes += _spelling_notes(spelling, distinct, written)
    table.notes += _marks_notes(marks, distinct, written, moved)

    date_of_text = dict(zip(distinct, moved, strict=True))
    dates = [date_of_text[text] for text in texts]
    return layout.filled(**spelling.keys(), date_marks=marks, fiscal_year=fiscal_year), dates
