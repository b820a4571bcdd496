"""The commands that look at a data file, and that download one."""

from typing import TYPE_CHECKING

import click

from macroml.cli import options

if TYPE_CHECKING:
    from macroml.data.panel import Panel
    from macroml.spec.sections import Data


def read_data(source: str, settings: tuple[str, ...]) -> tuple["Panel", "Data"]:
    """A source, read as a spec would whose `data` section has these settings."""
    from pydantic import ValidationError

    from macroml.data.sources import load_source
    from macroml.settings import explain
    from macroml.spec.document import Document
    from macroml.spec.overrides import apply_setting
    from macroml.spec.sections import Data

    document = Document({"data": {"source": source}}, "--set")
    for setting in settings:
        apply_setting(document, "data." + setting.removeprefix("data."))
    try:
        section = Data.model_validate(document.values["data"])
    except ValidationError as error:
        location, message = explain(error)
        raise document.fault(("data", *location), message) from None
    return load_source(section.source, section.vintage, section), section


@click.group()
def data() -> None:
    """Inspect a data file, or download FRED-MD or FRED-QD."""


@data.command()
@click.argument("file")
@options.settings
@options.output_format("text", "csv")
def show(file: str, settings: tuple[str, ...], style: str) -> None:
    """Show how FILE is read. --set takes the spec's data keys, as in --set data.sheet=prices."""
    import numpy as np
    import pandas as pd

    from macroml.cli.printing import print_frame
    from macroml.cli.starter import as_yaml
    from macroml.errors import listing
    from macroml.notices import notice
    from macroml.report.escaping import plain

    panel, _ = read_data(file, settings)
    if style == "csv":
        for note in panel.notes:
            notice(note)
        print_frame(panel.frame().reset_index(allow_duplicates=True), "", style)
        return
    span = f"{panel.label(panel.first)} to {panel.label(panel.last)}"
    click.echo(f"{len(panel.names)} series, {panel.frequency}, {span} ({len(panel.values)} dates)")
    click.echo("".join(f"- {plain(note)}\n" for note in panel.notes))
    if panel.layout:
        click.echo(f"These keys read it in the same way, and each can be changed:\ndata:\n{as_yaml(panel.layout)}")
    rows = []
    for name, code, values in zip(panel.names, panel.codes, panel.values.T, strict=True):
        seen = panel.first + np.flatnonzero(np.isfinite(values))
        gaps = listing(map(panel.label, np.setdiff1d(np.arange(seen[0], seen[-1]), seen)), 2)
        rows.append(
            (name, str(code or ""), panel.label(seen[0]), panel.label(seen[-1]), gaps, values[seen[-1] - panel.first])
        )
    note = "" if all(panel.codes) else "A series without a code gets one from data.codes, or else from unit-root tests."
    print_frame(
        pd.DataFrame(rows, columns=["series", "code", "first", "last", "gaps", "last_value"]), "Series", "text", note
    )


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
