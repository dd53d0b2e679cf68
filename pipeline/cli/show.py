"""`fatigue show`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from pipeline.cli.output import say
from pipeline.cli.run import ConfigFile, OtherStore
from pipeline.errors import FatigueError, faults_in

_PICTURES = (".png", ".svg", ".pdf")


def command(
    config: ConfigFile,
    channel: Annotated[str | None, Option(help="Its name.", show_default="the governing one")] = None,
    at: Annotated[
        str | None,
        Option(metavar="TIME", help="A date and time, or seconds.", show_default="the worst cycle"),
    ] = None,
    span: Annotated[str, Option(help="How much time to show, in seconds or with a unit.")] = "2 min",
    output: Annotated[
        Path | None,
        Option("--output", "-o", help="A .png, .svg, .pdf or .csv file.", show_default="print CSV"),
    ] = None,
    file: Annotated[str | None, Option(help="For load cases: the file on whose clock --at is.")] = None,
    store: OtherStore = None,
) -> None:
    """The samples around a moment, with their flags and file. Where that has gone, its turning points."""
    from pipeline.config import load_project
    from pipeline.execution.excerpt import excerpt
    from pipeline.execution.run import store_path
    from pipeline.output_file import replacing
    from pipeline.results.export import write_csv
    from pipeline.timestamps import show_time
    from pipeline.units import quantity

    if output and output.suffix.lower() not in (*_PICTURES, ".csv"):
        raise FatigueError(
            f"{output}: end the name in .png, .svg, .pdf or .csv, which sets the kind of file."
        )
    with faults_in("--span"):
        if (seconds := quantity(span, "s")) <= 0:
            raise FatigueError('give a time above zero, such as "2 min"')
    project = load_project(config)
    found = excerpt(project, store_path(project, store), channel, at, seconds, file)
    if not output:
        write_csv(found.table(), sys.stdout)
        return
    with replacing(output) as draft:
        if output.suffix.lower() in _PICTURES:
            from pipeline.report.plots.waveforms import excerpt_figure

            excerpt_figure(found).savefig(draft, dpi=200, format=output.suffix.lower()[1:])
        else:
            write_csv(found.table(), draft)
    say(f"{output}: channel {found.channel} around {show_time(found.at, found.calendar)}.")
    for (kind, name), rows in found.rows.groupby(["kind", "file"], sort=False):
        say(f"{len(rows):,} {kind}s from {name}" + ", which has gone" * (kind != "sample"))
