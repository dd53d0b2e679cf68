"""`fatigue init`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from pipeline.cli.output import print_toml, warn
from pipeline.cli.reading import Files, Reading, with_reading_options
from pipeline.errors import FatigueError


@with_reading_options
def command(
    settings: Reading,
    files: Files,
    output: Annotated[
        Path | None, Option("--output", "-o", help="A new file to write. Default: standard output.")
    ] = None,
) -> None:
    """Write a commented starter config for these files."""
    from pipeline.records.starter_config import FILL_IN, starter_config

    if output and output.exists():
        raise FatigueError(f"{output} exists already. Choose another name, or remove it.")
    text = starter_config(files, settings, output)
    if output:
        output.parent.mkdir(parents=True, exist_ok=True)
        with output.open("x", encoding="utf-8") as file:
            file.write(text)
    else:
        print_toml(text)
    advice = f"complete the lines marked {FILL_IN}, then: fatigue run {output or 'CONFIG'}"
    warn(advice, "next", "bold")
