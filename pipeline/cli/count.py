"""`fatigue count`."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from pipeline.cli.output import print_findings
from pipeline.cli.reading import Files, Reading, with_reading_options
from pipeline.errors import FatigueError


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
    unit: Annotated[str | None, Option(help="The column's unit, in place of the file's.")] = None,
    modulus: Annotated[str | None, Option(help='Count strain as stress in MPa, such as "35 GPa".')] = None,
    missing: Annotated[list[float] | None, Option(help="A code for no value; repeat it.")] = None,
    output: Annotated[Path | None, Option("--output", "-o", help="Default: standard output.")] = None,
) -> None:
    """Count cycles and write them as CSV, in the file's own units. Several files count as one record."""
    from pipeline.intake.counts import Counting
    from pipeline.intake.file_cycles import count_files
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
    counting = Counting.tno if method is Method.TNO else Counting.rainflow
    given |= {"unit": unit, "modulus": modulus, "missing": missing or ()}
    cycles, findings = count_files(files, settings, column, counting(**given))
    print_findings(findings)
    cycles.to_csv(output or sys.stdout)
