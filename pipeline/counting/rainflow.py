"""Rainflow counting to ASTM E1049, of a whole record or block by block."""

from itertools import pairwise
from typing import Annotated, Literal, NamedTuple

import numpy as np
import rainflow
from pydantic import Field, ValidatorFunctionWrapHandler, field_validator

from pipeline.arrays import Floats, Ints
from pipeline.counting.cycles import Cycles
from pipeline.counting.pairing import UNPAIRED, Pairing, pair_reversals
from pipeline.counting.residue import ResidueRule, count_residue, shorten_runs
from pipeline.counting.valid_samples import ValidSamples
from pipeline.errors import FatigueError
from pipeline.kernels.simd import read_only
from pipeline.settings import Frequency, Settings, Stress

__all__ = [
    "Closed",
    "RainflowSettings",
    "close_cycles",
    "close_stretches",
    "count_residue",
    "rainflow_cycles",
]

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


def rainflow_cycles(valid: ValidSamples, settings: RainflowSettings) -> Cycles:
    """Count a whole record, in order of the cycles' start. The gate is left to the caller."""
    pairing = _ENGINES[settings.engine](valid.values)
    rest = count_residue(valid.values[pairing.residue()], settings.residue)
    return valid.cycles(*pairing.finish(*rest))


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


def close_stretches(x: Floats, bounds: Ints, engine: Engine = "compiled") -> Closed:
    """`close_cycles` of each x[bounds[k]:bounds[k + 1]] on its own, with indices into all of `x`."""
    found = [close_cycles(x[first:stop], engine) for first, stop in pairwise(bounds.tolist())]
    start, end, count, residue, leave = (np.concatenate(own) for own in zip(*found, strict=True))
    of_cycles = bounds[:-1].repeat([len(own.start) for own in found])
    of_residue = bounds[:-1].repeat([len(own.residue) for own in found])
    return Closed(start + of_cycles, end + of_cycles, count, residue + of_residue, leave + of_residue)
