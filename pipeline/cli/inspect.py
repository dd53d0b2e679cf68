"""`fatigue inspect`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from pipeline.cli.output import JsonFlag, print_json, print_table, say, warn
from pipeline.cli.reading import with_reading_options
from pipeline.errors import FatigueError

if TYPE_CHECKING:
    from pipeline.records.settings import ReadSettings

_COLUMNS = {"name": "channel", "sample_rate": "rate (Hz)"}


@with_reading_options
def command(
    settings: "ReadSettings",
    file: Annotated[str, typer.Argument(help="A file, Zarr store or URL.")],
    as_json: JsonFlag = False,
) -> None:
    """Show what a file holds and how it was understood."""
    from pipeline.records.files.listing import require_inputs
    from pipeline.records.probing.inspection import summarise

    first, *others = require_inputs(file)
    if others:
        raise FatigueError(f"{file} names {len(others) + 1} files. Inspect one at a time, such as {first}.")
    summary = summarise(first, settings)
    if not any(channel["samples"] for channel in summary["channels"]):
        raise FatigueError(f"{first}: it has a header, but no rows of samples below it.")
    (print_json if as_json else _print)(summary)
    for text in summary["warnings"]:
        warn(f"{first}: {text}")


def _print(summary: dict[str, Any]) -> None:
    channels = summary["channels"]
    facts = {key: value for key, value in summary.items() if key not in ("channels", "warnings", "clock")}
    keys = ["name", "unit", "samples", "missing", "sample_rate", "min", "max", "mean"]
    if len({(channel["start"], channel["end"]) for channel in channels}) > 1:
        keys += ["start", "end"]
    elif channels[0]["start"] is not None:
        unit = "" if isinstance(channels[0]["start"], str) else " s"
        facts["span"] = f"{channels[0]['start']}{unit} to {channels[0]['end']}{unit}"
    for key, value in facts.items():
        say(f"{key.replace('_', ' '):<12}{value or 'none'}")
    say()
    print_table(
        [_COLUMNS.get(key, key) for key in keys], ([channel[key] for key in keys] for channel in channels)
    )
