"""`fatigue count`."""

import sys
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TextIO

import typer

from pipeline.cli.output import warn
from pipeline.cli.reading import Files, with_reading_options
from pipeline.errors import FatigueError

if TYPE_CHECKING:
    from pipeline.arrays import Samples
    from pipeline.counting.cycles import Cycles
    from pipeline.records.settings import ReadSettings

_COLUMNS = ("min", "max", "range", "mean", "count", "start", "end", "frequency")
_ROWS_AT_ONCE = 1 << 16


class Method(StrEnum):
    RAINFLOW = "rainflow"
    TNO = "tno"


@with_reading_options
def command(
    settings: "ReadSettings",
    files: Files,
    column: Annotated[str | None, typer.Option(help="The column to count, if there are several.")] = None,
    method: Annotated[Method, typer.Option(help="How to count.")] = Method.RAINFLOW,
    residue: Annotated[str | None, typer.Option(help="Rainflow: half (default), repeat or discard.")] = None,
    gate: Annotated[float | None, typer.Option(help="Rainflow: drop ranges below this.")] = None,
    band: Annotated[float | None, typer.Option(help="TNO: deviations past the mean. Default: 0.")] = None,
    edges: Annotated[str | None, typer.Option(help="TNO: drop (default) or keep the end excursions.")] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Default: standard output.")] = None,
) -> None:
    """Count cycles and write them as CSV, in the file's own units. Several files count as one record."""
    from pipeline.arrays import NS
    from pipeline.records.files.listing import require_inputs

    options = {
        Method.RAINFLOW: {"residue": residue, "gate": gate},
        Method.TNO: {"band": band, "edges": edges},
    }
    given = {key: value for key, value in options.pop(method).items() if value is not None}
    for other, theirs in options.items():
        for key in (key for key, value in theirs.items() if value is not None):
            raise FatigueError(f"--{key} belongs to --method {other}. Leave it out, or change the method.")
    if output and output.resolve() in {Path(path).resolve() for path in require_inputs(files)}:
        raise FatigueError(f"{output} is one of the files to count. Choose another name for the cycles.")
    time, values = _read(files, column, settings)
    cycles = _count(values, method, given)
    cycles = replace(cycles, frequency=NS / (2.0 * abs(time[cycles.end] - time[cycles.start])))
    if output is None:
        _write(cycles, sys.stdout)
    else:
        with output.open("w", encoding="utf-8") as file:
            _write(cycles, file)


def _read(files: list[str], column: str | None, settings: "ReadSettings") -> "Samples":
    import numpy as np

    from pipeline.arrays import Samples
    from pipeline.records.faults import NoSampleRate
    from pipeline.records.merging.archive import column_units, open_sources
    from pipeline.records.merging.dataset import batches
    from pipeline.records.names import some_of

    notes: dict[str, None] = {}
    try:
        sources = open_sources(files, settings)
    except NoSampleRate:
        sources = open_sources(files, settings.model_copy(update={"sample_rate": 1.0}))
        notes["there is no time, so frequency is in cycles per sample; give --sample-rate for Hz"] = None
    units = column_units(sources, [column] if column else [])
    if len(units) > 1:
        listed = some_of(units, 30)
        raise FatigueError(
            f"{sources[0].path}: say which column to count, with --column. Choose from: {listed}."
        )
    (name,) = units
    read = [(time, values[name]) for time, values in batches(sources, units, settings, notes)]
    samples = Samples(*map(np.concatenate, zip(*read, strict=True)))
    missing = ~np.isfinite(samples.values)
    if missing.all():
        raise FatigueError(f"{sources[0].path}: '{name}' has no values. Choose another column.")
    if missing.any():
        samples.values[missing] = np.nan
        notes[f"missing values of '{name}' were stepped over: {missing.sum():,}"] = None
    for note in notes:
        warn(note)
    return samples


def _count(values: Any, method: Method, options: dict[str, Any]) -> "Cycles":
    from pipeline.counting.rainflow import count_rainflow
    from pipeline.counting.tno import count_tno

    return count_tno(values, **options) if method is Method.TNO else count_rainflow(values, **options)


def _write(cycles: "Cycles", file: TextIO) -> None:
    file.write(",".join(_COLUMNS) + "\n")
    for first in range(0, len(cycles), _ROWS_AT_ONCE):
        some = cycles[first : first + _ROWS_AT_ONCE]
        rows = zip(*(map(repr, getattr(some, name).tolist()) for name in _COLUMNS), strict=True)
        file.write("\n".join(map(",".join, rows)) + "\n")
