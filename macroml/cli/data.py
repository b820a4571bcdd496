"""The commands that look at a data file, and that download one."""

from typing import TYPE_CHECKING

import click

from macroml.cli import options

if TYPE_CHECKING:
    import pandas as pd

    from macroml.data.history import History
    from macroml.releases.files import Files


@click.group()
def data() -> None:
    """Inspect a data file, or download FRED-MD or FRED-QD."""


def _print_reading(history: "History", source: str, section: str) -> None:
    """How one file was read. `source` is empty if there is no other, and `section` says where its keys go."""
    from macroml.releases.files import summary
    from macroml.report.formats import plain
    from macroml.starter.writing import section_lines

    name = f"{plain(source)}: " if source else ""
    panel = history.latest
    if history.real_time:
        heading, *details = summary(history)
        click.echo(f"{name}{heading}")
        click.echo("".join(f"- {plain(detail)}\n" for detail in details))
        name = f"Vintage {history.vintages[-1]}: "
    span = f"{panel.label(panel.first)} to {panel.label(panel.last)} ({len(panel.values)} dates)"
    click.echo(f"{name}{len(panel.names)} series, {panel.frequency}, {span}")
    click.echo("".join(f"- {plain(note)}\n" for note in panel.notes))
    if panel.layout:
        click.echo("These keys read it in the same way, and each can be changed:")
        click.echo(f"{section}:\n{section_lines(panel.layout)}")


def _print_series(files: "Files", series: "pd.DataFrame") -> None:
    from macroml.cli.printing import print_frame

    notes = []
    if not all(series["code"]):
        notes.append("A series without a code gets one from data.codes, or else from unit-root tests.")
    if not files.section.delays and files.real_time:
        notes.append("The delay is the months from the end of a period to the vintage that brings it.")
    elif not files.section.delays:
        notes.append("The delay is the months by which a series ends before the data does.")
    if files.shortest_delays:
        ranges = {name: f"{months} to {files.delays[name]}" for name, months in files.shortest_delays.items()}
        series = series.assign(delay=[ranges.get(name, str(files.delays[name])) for name in series["series"]])
        notes.append("Where that fits a range of delays, `auto` takes the longest, which cannot look ahead.")
    if files.mixed:
        notes.append("Only a race with data.delays uses series of several frequencies.")
    print_frame(series, "Series", "text", " ".join(notes))


@data.command()
@click.argument("paths", nargs=-1, required=True, metavar="FILE...")
@options.data_settings
@options.output_format("text", "csv")
def show(paths: tuple[str, ...], settings: tuple[str, ...], style: str) -> None:
    """Show how each FILE is read, and the series of all."""
    from macroml.cli.printing import print_frame
    from macroml.notices import notice
    from macroml.releases.files import Files
    from macroml.starter.clashes import joinable

    files, remedies = joinable(Files.of(paths, settings))
    for remedy in remedies:
        notice(f"{remedy}; `macroml init` writes that into a spec")
    for note in files.future_notes:
        notice(note)
    if style == "csv":
        panel = files.raced
        for note in (*files.vintage_notes, *panel.notes):
            notice(note)
        print_frame(panel.frame().reset_index(allow_duplicates=True), "", style)
        return
    series = files.series()  # first, so that a refusal comes before any output
    is_joined = len(files.each) > 1
    for position, (file, history) in enumerate(zip(files.section.files, files.histories, strict=True)):
        section = "in its entry of data.join" if position else "data"
        _print_reading(history, file.path if is_joined else "", section)
    _print_series(files, series)


@data.command()
@click.argument("source", type=click.Choice(["fred-md", "fred-qd"], case_sensitive=False), default="fred-md")
@click.option("--vintage", metavar="YYYY-MM", help="The vintage.  [default: the newest]")
def fetch(source: str, vintage: str | None) -> None:
    """Download a vintage into the cache, and print its path."""
    from macroml.notices import notice
    from macroml.reading import sources
    from macroml.reading.vintages.folders import vintage_name

    fetched, path = sources.fetch(source, vintage_name(vintage) if vintage else None)
    notice(f"this is {source.upper()} vintage {fetched}")
    click.echo(path)
