"""`fatigue status`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline.cli.output import AllFlag, JsonFlag, print_json, warn

if TYPE_CHECKING:
    from pipeline.results.limits import Limit
    from pipeline.results.summary import Summary

Store = Annotated[Path, typer.Argument(help="A result store that `fatigue run` wrote.", metavar="STORE")]
_LIMITS = "damage>0.5, life<10 (years), coverage<0.9, stale>2d, finding=CODE or finding=alarm"
FailOn = Annotated[list[str] | None, typer.Option(help=f"Exit 4 past a limit: {_LIMITS}. Repeatable.")]


def exit_on_breach(breaches: list[str], summary: "Summary", everything: bool) -> None:
    from pipeline.results.ranking import FEW_CHANNELS

    shown = breaches if everything or len(summary.channels) <= FEW_CHANNELS else breaches[:FEW_CHANNELS]
    more = [f"and {len(breaches) - len(shown):,} more, which --all lists"] * (shown != breaches)
    for text in shown + more:
        warn(text, "limit passed", "bold red")
    if breaches:
        raise typer.Exit(4)


def print_status(summary: "Summary", limits: "list[Limit | str]", as_json: bool, everything: bool) -> None:
    from pipeline.cli.summary_text import print_summary, print_summary_findings
    from pipeline.results.limits import breaches

    if as_json:
        print_json(summary)
        print_summary_findings(summary, everything)
    else:
        print_summary(summary, everything)
    exit_on_breach(breaches(limits, summary), summary, everything)


def command(
    store: Store, fail_on: FailOn = None, as_json: JsonFlag = False, everything: AllFlag = False
) -> None:
    """Damage, remaining life and data health, from the store alone."""
    from pipeline.results.limits import parse_limit
    from pipeline.results.stored import read_results

    limits = [parse_limit(text) for text in fail_on or ()]
    print_status(read_results(store, lambda results: results.summary), limits, as_json, everything)
