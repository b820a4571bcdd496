"""The commands that look at a data file, and that download one."""

import click

from macroml.cli import options


@click.group()
def data() -> None:
    """Inspect a data file, or download FRED-MD or FRED-QD."""


@data.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@options.settings
@options.output_format("text", "csv")
def show(files: tuple[str, ...], settings: tuple[str, ...], style: str) -> None:
    """Show how each FILE is read, and the series of all. --set takes data keys, as in --set data.sheet=prices."""
    from macroml.api.reading import Files
    from macroml.api.starter import as_yaml
    from macroml.cli.printing import print_frame
    from macroml.notices import notice
    from macroml.report.escaping import plain

    read = Files.of(files, settings)
    if style == "csv":
        for note in (panel := read.raced).notes:
            notice(note)
        print_frame(panel.frame().reset_index(allow_duplicates=True), "", style)
        return
    series, sources = read.series(), [file.source for file in read.section.files]
    for at, panel in enumerate(read.each):
        span = f"{panel.label(panel.first)} to {panel.label(panel.last)} ({len(panel.values)} dates)"
        click.echo(
            f"{plain(sources[at])}: " * (len(sources) > 1) + f"{len(panel.names)} series, {panel.frequency}, {span}"
        )
        click.echo("".join(f"- {plain(note)}\n" for note in panel.notes))
        if panel.layout:
            section = "in its entry of data.join" if at else "data"
            click.echo(
                f"These keys read it in the same way, and each can be changed:\n{section}:\n{as_yaml(panel.layout)}"
            )
    notes = ["A series without a code gets one from data.codes, or else from unit-root tests."] * (
        not all(series["code"])
    )
    notes += ["The delay is the months by which a series ends before the data does."] * (not read.section.delays)
    notes += ["Only a race with data.delays uses series of several frequencies."] * read.mixed
    print_frame(series, "Series", "text", " ".join(notes))


@data.command()
@click.argument("source", type=click.Choice(["fred-md", "fred-qd"], case_sensitive=False), default="fred-md")
@click.option("--vintage", metavar="YYYY-MM", help="The vintage.  [default: the newest]")
def fetch(source: str, vintage: str | None) -> None:
    """Download a vintage into the cache, and print its path."""
    from macroml.data import sources
    from macroml.data.vintages import vintage_name
    from macroml.notices import notice

    got, path = sources.fetch(source, vintage and vintage_name(vintage))
    notice(f"this is {source.upper()} vintage {got}")
    click.echo(path)
