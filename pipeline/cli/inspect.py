"""`fatigue inspect`."""

from operator import attrgetter
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from pipeline.cli.output import JsonFlag, print_findings, print_json, print_table, say
from pipeline.cli.reading import Reading, with_reading_options

if TYPE_CHECKING:
    from pipeline.records.probing.inspection import FileSummary

_FACTS = ("file", "format", "sheet", "encoding", "delimiter", "decimal", "first_line", "time")
_COLUMNS = {"name": "channel", "sample_rate": "rate (Hz)"}


@with_reading_options
def command(
    settings: Reading,
    file: Annotated[str, Argument(help="A file, Zarr store or URL.")],
    as_json: JsonFlag = False,
) -> None:
    """Show what a file holds and how it was understood."""
    from pipeline.records.probing.inspection import inspect_file

    summary = inspect_file(file, settings)
    (print_json if as_json else _print)(summary)
    print_findings(summary.findings)


def _print(summary: "FileSummary") -> None:
    channels, first = summary.channels, summary.channels[0]
    facts = {key: getattr(summary, key) for key in _FACTS if getattr(summary, key) != ""}
    keys = ["name", "unit", "samples", "missing", "sample_rate", "min", "max", "mean"]
    if len({(channel.start, channel.end) for channel in channels}) > 1:
        keys += ["start", "end"]
    elif first.start is not None:
        unit = "" if isinstance(first.start, str) else " s"
        facts["span"] = f"{first.start}{unit} to {first.end}{unit}"
    for key, value in facts.items():
        say(f"{key.replace('_', ' '):<12}{value or 'none'}")
    say()
    print_table([_COLUMNS.get(key, key) for key in keys], map(attrgetter(*keys), channels))
