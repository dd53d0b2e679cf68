"""`fatigue status`."""

from typing import Any

import typer

from pipeline.cli.output import JsonFlag, print_json, warn
from pipeline.cli.verdict import FailOn, Store, print_summary


def show(summary: dict[str, Any], as_json: bool) -> None:
    (print_json if as_json else print_summary)(summary)
    for text in summary["warnings"]:
        warn(text, style="bold red" if "STATIC STRENGTH" in text else "yellow")


def raise_alarms(passed: list[str]) -> None:
    for text in passed:
        warn(text, "limit passed", "bold red")
    if passed:
        raise typer.Exit(4)


def command(store: Store, fail_on: FailOn = None, as_json: JsonFlag = False) -> None:
    """Damage, remaining life and data health, from the store alone."""
    from pipeline.results.limits import breaches, parse_limit
    from pipeline.results.stored import read_results

    limits = [parse_limit(text) for text in fail_on or ()]
    summary = read_results(store, lambda results: results.summary)
    show(summary, as_json)
    raise_alarms(breaches(limits, summary))
