"""`fatigue init`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline.cli.output import warn
from pipeline.cli.reading import Files, with_reading_options
from pipeline.errors import FatigueError

if TYPE_CHECKING:
    from pipeline.records.settings import ReadSettings

_MOST_PROBED = 20


@with_reading_options
def command(
    settings: "ReadSettings",
    files: Files,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A new file to write. Default: standard output.")
    ] = None,
) -> None:
    """Write a commented starter config for these files."""
    from pipeline.records.files.listing import require_inputs
    from pipeline.records.merging.archive import arrange, column_units
    from pipeline.records.probing.inspection import probe_any
    from pipeline.records.starter_config import FILL_IN, file_patterns, starter_config

    if output and output.exists():
        raise FatigueError(f"{output} exists already. Choose another name, or remove it.")
    paths = require_inputs(files)
    probed = [probe_any(path, settings) for path in paths[:: -(-len(paths) // _MOST_PROBED)]]
    if not (sources := arrange(source for source, _ in probed)):
        raise FatigueError(f"{paths[0]}: it has a header, but no rows of samples below it.")
    timed = not any(untimed for _, untimed in probed)
    text = starter_config(
        file_patterns(files, output.parent if output else Path()),
        settings.model_dump(mode="json", exclude_defaults=True),
        column_units(sources),
        str(next(iter(sources[0].tracks.values())).axis) if timed else None,
        f"results/{output.stem if output else 'fatigue'}.zarr",
    )
    if output:
        output.parent.mkdir(parents=True, exist_ok=True)
        with output.open("x", encoding="utf-8") as file:
            file.write(text)
    else:
        sys.stdout.write(text)
    advice = f"complete the lines marked {FILL_IN}, then: fatigue run {output or 'CONFIG'}"
    warn(advice, "next", "bold")
