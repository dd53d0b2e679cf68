"""The reference rainflow engine: the `rainflow` package, for audits."""

import numpy as np
import rainflow

from pipeline.arrays import Floats
from pipeline.counting.pairing import UNPAIRED, Pairing


def pair_by_reference(x: Floats) -> Pairing:
    """Pair reversals by the package, whose full cycles are the closed ones and half cycles the residue."""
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
