"""`fatigue verify`."""

import typer

from pipeline.cli.output import JsonFlag, print_json, print_table, say, warn
from pipeline.cli.status import Store


def command(store: Store, as_json: JsonFlag = False) -> None:
    """Read every checksum of a store. Exits with 2, and the channels and times, if any is damaged."""
    from pipeline.cli.progress import progress_bars
    from pipeline.results.verification import verify_store

    with progress_bars(False) as listener:
        found = verify_store(store.expanduser(), listener.progress)
    if as_json:
        print_json(found)
    elif found.damaged:
        rows = [(own.channel, own.start, own.end, own.what, own.path) for own in found.damaged]
        print_table(("channel", "from", "until", "damaged", "in"), rows)
    else:
        say(f"{store} is sound: format {found.format_version}, {found.bytes_checked / 1e6:.3g} MB of blocks.")
    if found.damaged:
        channels = ", ".join(dict.fromkeys(own.channel for own in found.damaged if own.channel))
        warn(
            f"{store} is damaged{f' in channel {channels}' * bool(channels)}. {found.remedy}",
            "error",
            "bold red",
        )
        raise typer.Exit(2)
