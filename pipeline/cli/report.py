"""`fatigue report`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from pipeline.cli.start_up import importing
from pipeline.cli.status import Store

_CHANNEL = Option(
    metavar="NAME",
    help="Show this channel in detail. Repeatable.",
    show_default="the six checks with the shortest life; three of over 20",
)
_TITLE = Option(help="The name of the structure.", show_default="the store's name")


def command(
    store: Store,
    output: Annotated[Path, Option("--output", "-o", help="The .html file to write.")],
    channel: Annotated[list[str] | None, _CHANNEL] = None,
    title: Annotated[str | None, _TITLE] = None,
) -> None:
    """Write the assessment as one HTML file that works offline and prints well."""
    with importing():
        from pipeline.report.page import write_report

    write_report(store, output, channels=channel or (), title=title)
