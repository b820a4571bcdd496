"""The commands that help to write a spec.

The command that writes the files that a guide starts from.
"""

import json
import shlex
from pathlib import Path

import click

from macroml.cli import options
from macroml.errors import InputError, unknown
from macroml.starter.shipped import shipped_configs

Given = tuple[str, ...]  # the values of an argument or option that may be repeated


def _is_shipped(files: Given) -> bool:
    return len(files) == 1 and files[0].lower() in shipped_configs() and not Path(files[0]).is_file()


def _spec_text(files: Given, settings: Given, targets: Given, horizons: Given, out: Path) -> str:
    """A shipped config if the one argument names it, and otherwise a spec for the data files."""
    from macroml.reading.sources import NAMED_SOURCES
    from macroml.releases.files import Files
    from macroml.starter.writing import starter_spec

    shipped = shipped_configs()
    name = files[0]
    path = Path(name)
    if _is_shipped(files):
        if settings or targets or horizons:
            raise InputError(
                "--set, --target and --horizon are for a data file", "Edit a shipped config after it is written."
            )
        return shipped[name.lower()].read_text(encoding="utf-8")
    if not path.suffix and not path.exists() and name not in NAMED_SOURCES:
        raise unknown("config", name, [*shipped, *NAMED_SOURCES]).with_advice("Or give a data file's path.")
    return starter_spec(Files.of(files, settings), out, targets, horizons)


@click.command()
@click.argument("files", nargs=-1, metavar="[FILE]...")
@click.option("--target", "targets", multiple=True, metavar="NAME", help="A series to forecast. It may be repeated.")
@click.option(
    "--horizon",
    "horizons",
    multiple=True,
    metavar="H",
    help="The periods ahead, such as 1-18.  [default: to the end of next year]",
)
@click.option("--out", type=options.PATH, metavar="SPEC", help="Where to write.  [default: NAME.yaml]")
@options.data_settings
def init(files: Given, targets: Given, horizons: Given, out: Path | None, settings: Given) -> None:
    """Write a starter spec for data files, or a shipped config by name.

    The shipped configs are demo, inflation, nowcast, us_gdp, growth_at_risk, recession, gclss2021, dkr2024, xi2023,
    kv2021, medeiros2021 and fev_bench. The spec is also printed.
    """
    from macroml.files import write_atomically
    from macroml.notices import notice

    files = files or ("demo",)
    out = out or Path(f"{Path(files[0]).stem}.yaml")
    text = _spec_text(files, settings, targets, horizons, out)
    if out.is_dir() or (out.exists() and out.read_bytes() not in (b"", text.encode())):
        raise InputError(f"{out} exists already, and was left as it is", "Give another name with --out.")
    write_atomically(out, text.encode())
    click.echo(text, nl=False)
    command = "run" if _is_shipped(files) else "forecast"
    notice(f"wrote {out}; next, run `macroml {command} {shlex.quote(str(out))}`")
    notice("`macroml schema --help` says how your editor can complete and explain a spec's keys")


@click.command()
@click.option("--out", type=options.PATH, metavar="FILE", help="Write it there, in place of printing it.")
def schema(out: Path | None) -> None:
    """Print a JSON Schema of the spec, with which an editor can complete and explain its keys.

    Save it with `--out macroml.schema.json`, and make this the first line of the spec beside it:

    \b
    # yaml-language-server: $schema=macroml.schema.json
    """
    from macroml.files import write_atomically
    from macroml.spec.json_schema import TITLE, json_schema

    text = json.dumps(json_schema(), indent=1) + "\n"
    if out is None:
        click.echo(text, nl=False)
        return
    if out.is_dir() or (out.exists() and TITLE.encode() not in out.read_bytes()):
        raise InputError(f"{out} exists and is no schema, so it was left as it is", "Give another name with --out.")
    write_atomically(out, text.encode())
    click.echo(out)


@click.command()
@click.argument("name")
def example(name: str) -> None:
    """Write the example files of a guide into this folder.

    NAME is own-data, score, nowcast, real-time, publish or replicate. The data is simulated, except that replicate
    writes a paper's spec and its published results. No file is ever overwritten.
    """
    from macroml.starter.examples.writing import write_example

    for file in write_example(name):
        click.echo(f"wrote {file.name}: {file.description}")
