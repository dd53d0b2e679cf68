"""Rainflow counting to ASTM E1049, of a whole record or block by block."""

from typing import Annotated, Literal, NamedTuple

import numpy as np
import rainflow
from numpy.typing import ArrayLike
from pydantic import Field, ValidatorFunctionWrapHandler, field_validator

from pipeline.arrays import Floats, Ints
from pipeline.counting.cycles import Cycles
from pipeline.counting.pairing import UNPAIRED, Pairing, pair_reversals
from pipeline.counting.residue import ResidueRule, count_residue, shorten_runs
from pipeline.counting.valid_samples import valid_samples
from pipeline.errors import FatigueError
from pipeline.kernels.simd import read_only
from pipeline.settings import Frequency, Settings, Stress

__all__ = ["Closed", "RainflowSettings", "close_cycles", "count_rainflow", "count_residue"]

Engine = Literal["compiled", "reference"]


class RainflowSettings(Settings):
    """The [counting.rainflow] table."""

    residue: ResidueRule = "half"
    """What becomes of reversals that are still open at the end of the record."""
    gate: Annotated[Stress, Field(ge=0)] = 0.0
    """Cycles with a smaller range are dropped."""
    engine: Engine = "compiled"
    """"reference" counts with the `rainflow` package, for audits."""
    frequency: Literal["cycle", "period"] | Frequency = "cycle"
    """A cycle's frequency: its own, the mean-crossing rate of its period, or a constant."""

    @field_validator("frequency", mode="wrap")
    @classmethod
    def _one_message(cls, given: object, check: ValidatorFunctionWrapHandler) -> object:
        try:
            return check(given)
        except ValueError:
            raise FatigueError(
                f'write "cycle", "period" or a frequency above zero such as "0.1 Hz", not {given!r}'
            ) from None


class Closed(NamedTuple):
    """The cycles that a stretch of samples settles, in order of start, and the reversals that stay open."""

    start: Ints
    end: Ints
    count: Floats  # type: ignore[assignment]
    residue: Ints
    """Where the signal arrives at each open reversal: a cycle that ends there ends at this index."""
    leave: Ints
    """Where it leaves it: a cycle starts at this index. Later than `residue` inside a shortened run."""


def pair_by_reference(x: Floats) -> Pairing:
    """Pair reversals by the `rainflow` package, for audits. Its half cycles are the residue."""
    # The package puts a leading plateau at its first sample, which would make the result depend on cuts.
    moves = np.flatnonzero(x != x[:1])
    first = int(moves[0]) - 1 if len(moves) else max(len(x) - 1, 0)
    samples = x[first:].tolist()
    if len(samples) < 3:
        return Pairing(np.arange(first, len(x)), np.full(len(samples), UNPAIRED), np.arange(len(samples)))
    rows = [
        (first + start, first + end if count == 1 else UNPAIRED)
        for _, _, count, start, end in rainflow.extract_cycles(samples)
    ]
    start, end = np.array([*sorted(rows), (len(x) - 1, UNPAIRED)], np.int64).T.copy()
    return Pairing(start, end, np.flatnonzero(end == UNPAIRED))


_ENGINES = {"compiled": pair_reversals, "reference": pair_by_reference}


def count_rainflow(
    x: ArrayLike,
    sample_rate: float | str | None = None,
    *,
    residue: ResidueRule = "half",
    gate: float = 0.0,
    engine: Engine = "compiled",
) -> Cycles:
    """Count the rainflow cycles of an array, list, Series or DataArray, in order of their start.

    `x` holds the samples; NaN and masked ones are stepped over. The first and last are reversals, and a
    plateau is one reversal, at its last sample. `sample_rate` (Hz) defaults to the time coordinate or index
    of `x`, or else to 1. Reversals that stay open count as half cycles (`residue="half"`), are closed as if
    the record repeated ("repeat"), or are left out ("discard"). Cycles with a range below `gate` are dropped.
    `engine="reference"` counts with the `rainflow` package.

    The result has a row for each cycle, in the unit of `x`; `start` and `end` are positions in `x`.

    >>> cycles = count_rainflow([-2, 1, -3, 5, -1, 3, -4, 4, -2])
    >>> cycles.range.tolist()
    [3.0, 4.0, 8.0, 9.0, 4.0, 8.0, 6.0]
    >>> cycles.count.tolist()
    [0.5, 0.5, 0.5, 0.5, 1.0, 0.5, 0.5]
    """
    settings = RainflowSettings.parse({"residue": residue, "gate": gate, "engine": engine})
    valid = valid_samples(x, sample_rate)
    pairing = _ENGINES[settings.engine](valid.values)
    rest = count_residue(valid.values[pairing.residue()], settings.residue)
    cycles = valid.cycles(*pairing.finish(*rest))
    return cycles[cycles.range >= settings.gate] if settings.gate else cycles


def close_cycles(x: Floats, engine: Engine = "compiled") -> Closed:
    """Count what the finite samples `x` settle, whatever comes before and after them.

    To join stretches, call this again on the values of their residues in a row, and `count_residue` on
    what is left. Ranges, means and counts then add up to those of the whole record, wherever it was cut.
    """
    x = read_only(x)
    pairing = _ENGINES[engine](x)
    points = pairing.residue()
    halves, arrive, leave = shorten_runs(x[points])
    cycles = pairing.finish(halves, halves + 1, np.full(len(halves), 0.5))
    return Closed(*cycles, points[arrive], points[leave])
