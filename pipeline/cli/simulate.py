"""`fatigue simulate`: write a seeded record."""

from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.output import JsonFlag, print_json, say
from pipeline.errors import FatigueError


def command(
    output: Annotated[
        Path,
        typer.Option(
            "--output",
            "-o",
            help="NAME.zarr, .csv, .csv.gz or .parquet, or a folder for ten-minute CSV files.",
        ),
    ],
    scenario: Annotated[
        Path | None,
        typer.Argument(help="A scenario file. Without one: a day of stress in a resonant structure at sea."),
    ] = None,
    duration: Annotated[str | None, typer.Option(help='The length of the record, such as "1 year".')] = None,
    sample_rate: Annotated[str | None, typer.Option(help='Such as "20 Hz".')] = None,
    start: Annotated[str | None, typer.Option(help="The first sample's time, such as 2025-01-01.")] = None,
    seed: Annotated[int | None, typer.Option(help="The same seed gives the same record.")] = None,
    conditions: Annotated[
        Path | None,
        typer.Option(help="Write the record's sea states to this .csv, .csv.gz or .parquet file."),
    ] = None,
    hindcast: Annotated[
        Path | None,
        typer.Option(help="Write years of sea states, which end with the record's, to this file."),
    ] = None,
    hindcast_years: Annotated[
        float | None, typer.Option(help="The length of the hindcast; 30 years if left out.")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an earlier output.")] = False,
    json: JsonFlag = False,
) -> None:
    """Simulate a record of waves, tide or traffic, from minutes to years long."""
    from rich.console import Console
    from rich.progress import track

    from pipeline.simulation import conditions as sea
    from pipeline.simulation.loading import load_scenario
    from pipeline.simulation.output import check_outputs, keeps_pauses, write_record, write_sea_states
    from pipeline.simulation.record import pieces, recorded_frames

    if hindcast_years is not None and hindcast is None:
        raise FatigueError("--hindcast-years is the length of a hindcast; add --hindcast FILE")
    settings = load_scenario(scenario, duration=duration, sample_rate=sample_rate, start=start, seed=seed)
    check_outputs(settings, output, [path for path in (conditions, hindcast) if path], overwrite)
    tables = {}
    if conditions:
        tables["conditions"] = conditions, sea.conditions(settings)
    if hindcast:
        tables["hindcast"] = (
            hindcast,
            sea.hindcast(settings, 30 if hindcast_years is None else hindcast_years),
        )
    console, pauses = Console(stderr=True), keeps_pauses(output)
    tracked = track(
        pieces(settings, pauses),
        "Simulating",
        total=settings.frames if pauses else sum(1 for _ in recorded_frames(settings, 0, settings.frames)),
        console=console,
        transient=True,
        disable=not console.is_terminal,
    )
    write_record(settings, tracked, output, overwrite)
    for path, states in tables.values():
        write_sea_states(settings, states, path)
    channels = list(settings.channels)
    if json:
        print_json(
            {"output": str(output), "channels": channels, "samples": settings.samples, "seed": settings.seed}
            | {kind: str(path) for kind, (path, _) in tables.items()}
        )
        return
    missing = ", counting those in gaps" if settings.gaps or (settings.sea and settings.sea.series) else ""
    say(f"Wrote {output}: {settings.samples:,} simulated samples of {', '.join(channels)}{missing}.")
    for path, (time, _) in tables.values():
        say(f"Wrote {path}: {len(time):,} sea states.")
