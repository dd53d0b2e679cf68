"""`fatigue convert`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from pipeline.cli.output import print_findings, say
from pipeline.cli.reading import Files, Reading, with_reading_options


@with_reading_options
def command(
    settings: Reading,
    files: Files,
    output: Annotated[Path, Option("--output", "-o", help="The Zarr store to write.")],
    column: Annotated[
        list[str] | None, Option(help="A column to keep; may be repeated. Default: all.")
    ] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace an earlier conversion.")] = False,
) -> None:
    """Join files into one Zarr store, for fast repeated runs."""
    from rich.console import Console

    from pipeline.records.conversion import convert_files
    from pipeline.records.names import some_of

    with Console(stderr=True).status("Converting"):
        record, rows = convert_files(files, settings, column or (), output, overwrite)
    print_findings(record.findings)
    say(f"Wrote {output}: {rows:,} rows of {some_of(record.units, 10)}")
