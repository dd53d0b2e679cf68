"""`fatigue convert`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline.cli.output import say, warn
from pipeline.cli.reading import Files, with_reading_options
from pipeline.errors import FatigueError
from pipeline.version import __version__

if TYPE_CHECKING:
    from pipeline.records.settings import ReadSettings


@with_reading_options
def command(
    settings: "ReadSettings",
    files: Files,
    output: Annotated[Path, typer.Option("--output", "-o", help="The Zarr store to write.")],
    column: Annotated[
        list[str] | None, typer.Option(help="A column to keep; may be repeated. Default: all.")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an earlier conversion.")] = False,
) -> None:
    """Join files into one Zarr store, for fast repeated runs."""
    from rich.console import Console

    from pipeline.records.merging.archive import column_units, open_sources
    from pipeline.records.merging.dataset import batches
    from pipeline.records.names import some_of
    from pipeline.records.zarr_writer import write_zarr

    if output.exists() and not overwrite and (output.is_file() or any(output.iterdir())):
        raise FatigueError(f"{output} exists already. Choose another name, or add --overwrite.")
    notes: dict[str, None] = {}
    with Console(stderr=True).status("Converting"):
        sources = open_sources(files, settings)
        if output.resolve() in {Path(source.path).resolve() for source in sources}:
            raise FatigueError(
                f"{output} is one of the files to convert. Choose another name for the result."
            )
        units = column_units(sources, column or ())
        attrs = {"source": f"concrete-fatigue {__version__}, from {len(sources)} files"}
        rows = write_zarr(output, batches(sources, units, settings, notes), units, attrs, sources[0].calendar)
    for note in notes:
        warn(note)
    say(f"Wrote {output}: {rows:,} rows of {some_of(units, 10)}")
