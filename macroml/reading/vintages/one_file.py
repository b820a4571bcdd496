"""Vintages in one file, which is long or a matrix."""

from pathlib import Path

from macroml.data.panel import Panel
from macroml.data.vintages import refuse_future
from macroml.errors import InputError
from macroml.reading.cells.grid import Grid
from macroml.reading.dates.spellings import is_date
from macroml.reading.keys import Layout
from macroml.reading.layout.header import VINTAGE_TITLE
from macroml.reading.reader import content_of, grid_of_bytes, naming, read_file
from macroml.reading.vintages.columns import find_vintage_column, header_of
from macroml.reading.vintages.long import read_long
from macroml.reading.vintages.matrix import looks_like_matrix, names_vintages, read_matrix
from macroml.reading.vintages.revisions import Revisions, on_one_base, vintage_panels

_FORMS = (
    "A long file needs a column such as `vintage`, or data.vintage_column to name it. "
    "A matrix needs names such as GDP65M11, GDP65Q4 or GDP_20200130."
)


def _header_is_dated(grid: Grid, layout: Layout) -> bool:
    """The rule for `vintage,2019Q3,2019Q4`, which is a matrix although a column is titled as vintages."""
    header = header_of(grid, layout)
    titles = header.texts(header.width)
    return all(map(is_date, titles[-2:])) or names_vintages(titles[1:])


def _is_long(grid: Grid, given: Layout) -> bool:
    layout = find_vintage_column(grid, given)
    return bool(layout.vintage_column) and not _header_is_dated(grid, layout)


def _default_name(path: Path, grid: Grid) -> str:
    """The name of a lone series that no cell names: that of its sheet, if the workbook has several, or of the file."""
    has_other_sheets = "sheet" in grid.settled and grid.notes
    return grid.settled["sheet"] if has_other_sheets else path.stem


def _stated_in(grid: Grid, given: Layout, default_name: str) -> Revisions:
    layout = find_vintage_column(grid, given)
    if _is_long(grid, layout):
        return read_long(grid, layout, default_name)
    if given.vintage_column:  # a title alone does not tell, since in the corner it may be that of the header
        given = given.filled(orientation="across")
    try:
        revisions = read_matrix(grid, given, default_name)
    except InputError as error:
        if error.key in ("data.series_column", "data.date_column"):  # as in a long file with an unknown title
            raise error.with_advice(_FORMS) from None
        raise
    if revisions is None:
        raise InputError("it holds no vintage", _FORMS, key="data.vintages")
    return revisions


def revisions_in(grid: Grid, given: Layout, default_name: str) -> Revisions:
    """The figures of each vintage in a grid. `default_name` is for a lone series that the file does not name."""
    revisions = _stated_in(grid, given, default_name)
    refuse_future(changes.vintage for changes in revisions.changes)
    return on_one_base(revisions)


def _revisions_of(path: Path, raw: bytes, brief: Grid, given: Layout) -> Revisions:
    """The revisions in a file. Its `brief` grid serves for a long one, whose titles say where everything is."""
    needs_more_rows = brief.hidden and not _is_long(brief, given)
    grid = grid_of_bytes(raw, given) if needs_more_rows else brief
    return revisions_in(grid, given, _default_name(path, grid))


def read_vintage_file(path: Path, given: Layout, mixed: bool = False) -> dict[str, Panel]:
    """The panel of every vintage in a file, by name and oldest first. See `to_panel` for `mixed`."""
    with naming(path):
        raw = content_of(path)
        revisions = _revisions_of(path, raw, grid_of_bytes(raw, given, brief=True), given)
        return vintage_panels(revisions, mixed)


def is_named_by_vintages(panel: Panel) -> bool:
    """Whether the series of a file that was read as plain data take their names from a column of vintages."""
    naming_columns = Layout(series_column=panel.layout.get("series_column")).series_column or ()
    return any(map(VINTAGE_TITLE.fullmatch, naming_columns))


def _reads_as_plain_data(path: Path, given: Layout) -> bool:
    try:
        return not is_named_by_vintages(read_file(path, given, mixed=True))
    except InputError:
        return False


def is_vintage_file(path: Path, given: Layout) -> bool:
    """Whether a file holds vintages rather than plain data. A file that is neither goes by its looks."""
    if given.vintage_column:
        return True
    has_the_looks = False
    try:
        with naming(path):
            raw = content_of(path)
            grid = grid_of_bytes(raw, given, brief=True)
            is_titled = bool(find_vintage_column(grid, given).vintage_column)
            has_the_looks = is_titled or looks_like_matrix(grid.sample)
            if not has_the_looks:
                return False
            revisions = _revisions_of(path, raw, grid, given)
    except InputError:
        return has_the_looks and not _reads_as_plain_data(path, given)
    is_contradicted = not is_titled and (revisions.drops_series or revisions.foresees())
    return revisions.restates_a_figure() and not is_contradicted
