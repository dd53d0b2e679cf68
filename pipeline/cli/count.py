"""`fatigue count`."""

import sys
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TextIO

from typer import Option

from pipeline.cli.output import print_findings
from pipeline.cli.reading import Files, Reading, with_reading_options
from pipeline.errors import FatigueError
from pipeline.output_file import replacing

if TYPE_CHECKING:
    from pipeline.counting.cycles import Cycles

_COLUMNS = ("min", "max", "range", "mean", "count", "start", "end", "frequency")
_ROWS_AT_ONCE = 1 << 16


class Method(StrEnum):
    RAINFLOW = "rainflow"
    TNO = "tno"


@with_reading_options
def command(
    settings: Reading,
    files: Files,
    column: Annotated[str | None, Option(help="The column to count, if there are several.")] = None,
    method: Annotated[Method, Option(help="How to count.")] = Method.RAINFLOW,
    residue: Annotated[str | None, Option(help="Rainflow: half (default), repeat or discard.")] = None,
    gate: Annotated[float | None, Option(help="Rainflow: drop ranges below this.")] = None,
    band: Annotated[float | None, Option(help="TNO: deviations past the mean. Default: 0.")] = None,
    edges: Annotated[str | None, Option(help="TNO: drop (default) or keep the end excursions.")] = None,
    output: Annotated[Path | None, Option("--output", "-o", help="Default: standard output.")] = None,
) -> None:
    """Count cycles and write them as CSV, in the file's own units. Several files count as one record."""
    from pipeline.counting.rainflow import count_rainflow
    from pipeline.counting.tno import count_tno
    from pipeline.records.file_cycles import count_files
    from pipeline.records.files.listing import refuse_as_output

    options: dict[Method, Any] = {
        Method.RAINFLOW: {"residue": residue, "gate": gate},
        Method.TNO: {"band": band, "edges": edges},
    }
    given = {key: value for key, value in options.pop(method).items() if value is not None}
    for other, theirs in options.items():
        for key in (key for key, value in theirs.items() if value is not None):
            raise FatigueError(f"--{key} belongs to --method {other}. Leave it out, or change the method.")
    if output:
        refuse_as_output(output, files)
    count = partial(count_tno, **given) if method is Method.TNO else partial(count_rainflow, **given)
    cycles, findings = count_files(files, settings, column, count)
    print_findings(findings)
    if output is None:
        _write(cycles, sys.stdout)
    else:
        with replacing(output) as draft, draft.open("w", encoding="utf-8") as file:
            _write(cycles, file)


def _write(cycles: "Cycles", file: TextIO) -> None:
    file.write(",".join(_COLUMNS) + "\n")
    for first in range(0, len(cycles), _ROWS_AT_ONCE):
        some = cycles[first : first + _ROWS_AT_ONCE]
        rows = zip(*(map(repr, getattr(some, name).tolist()) for name in _COLUMNS), strict=True)
        file.write("\n".join(map(",".join, rows)) + "\n")
