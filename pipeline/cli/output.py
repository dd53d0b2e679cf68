"""Results to standard output; progress, warnings and errors to standard error."""

import json
import math
import re
import sys
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from pipeline.json_form import json_form

if TYPE_CHECKING:
    from pipeline.findings import Finding

JsonFlag = Annotated[bool, typer.Option("--json", help="Print strict JSON instead of a table.")]
AllFlag = Annotated[bool, typer.Option("--all", help="Of many channels, print every row and finding.")]

NOT_DETERMINED = "A life in brackets is not determined: it is only what the estimated rate would give."

_STYLES = {"note": "cyan", "warning": "yellow", "alarm": "bold red"}
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def plain(text: str, style: str = "") -> Text:
    """Text that neither rich's markup nor a terminal's escape codes can act on."""
    return Text(_CONTROL.sub("\N{REPLACEMENT CHARACTER}", text), style=style)


def say(text: str = "", style: str = "") -> None:
    Console(soft_wrap=True).print(plain(text, style))


def warn(text: str, label: str = "warning", style: str = "yellow") -> None:
    Console(stderr=True, soft_wrap=True).print(Text.assemble((f"{label}: ", style), plain(text)))


def print_findings(findings: "Iterable[Finding]") -> None:
    """Each on standard error, after its severity and before its code."""
    for finding in findings:
        warn(f"{finding.text} [{finding.code}]", finding.severity, _STYLES[finding.severity])


def print_grouped_findings(findings: "Iterable[Finding]", channels: Sequence[str]) -> None:
    """Of many `channels`, which come most urgent first, one finding of each kind."""
    from pipeline.results.ranking import grouped

    for group in grouped(findings, channels):
        print_findings([replace(group.first, text=f"{group.first.text} {group.likewise}".rstrip())])


def but_not_level_3(figures: str) -> str:
    """What follows a Miner sum that passes, where that of the TNO procedure does not."""
    return (
        "That is by this check's own settings. By those that the TNO procedure prescribes, its level 3 is "
        f"NOT met: {figures}."
    )


def cell(value: object) -> str:
    """A value as people read it: four significant digits, and a dash for none."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if isinstance(value, float):
        if math.isinf(value):
            return "unlimited"
        return f"{value:,.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:.4g}"
    return f"{value:,}" if isinstance(value, int) else str(value)


def print_table(headers: Sequence[str], rows: Iterable[Sequence[object]], title: str = "") -> None:
    """Print rows, numbers to the right. Nothing is ever cut off to fit the terminal."""
    body = list(rows)
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for index, header in enumerate(headers):
        numeric = any(isinstance(row[index], int | float) for row in body)
        table.add_column(plain(header), justify="right" if numeric else "left", overflow="fold")
    for row in body:
        table.add_row(*(plain(cell(value)) for value in row))
    if title:
        say(title, "bold")
    console = Console()
    (console if console.is_terminal else Console(width=400)).print(table)


def print_toml(text: str) -> None:
    """Print TOML. A code page may be any shell's guess, so there all but ASCII is written as TOML's
    escapes.
    """
    if not (sys.stdout.encoding or "utf").lower().startswith("utf"):
        text = "".join(
            c if c.isascii() else f"\\u{ord(c):04x}" if ord(c) < 1 << 16 else f"\\U{ord(c):08x}" for c in text
        )
    sys.stdout.write(text)


def print_json(value: object) -> None:
    """Print strict JSON: infinity and NaN become null."""
    sys.stdout.write(json.dumps(json_form(value), indent=2, allow_nan=False) + "\n")
