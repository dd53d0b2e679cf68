"""Telling fractions of a second from counts of milliseconds that lack their leading zeros.

A logger that prints its milliseconds as a plain number writes .3, .23 and .103 for 3, 23 and 103 ms. One
that drops trailing zeros writes .3 for 300 ms. Only the order of the rows tells the two apart.
"""

import numpy as np

from pipeline.arrays import NS, Ints

_FEWEST_FOR_EVENNESS = 8


def mend_unpadded(time: Ints, digits: Ints) -> Ints:
    """Read as counts the fractions of `time` (ns), written with so many `digits`, if the rows call for it."""
    fraction, widest = time % NS, int(digits.max())
    if widest > 9 or ((digits > 1) & (fraction < NS // 10)).any():
        return time
    counts = fraction // 10 ** (9 - digits)
    hundredths = widest == 2 and time.max() // NS > time.min() // NS
    counted = time - fraction + counts * 10 ** (7 if hundredths else (9 - widest) // 3 * 3)
    (back, rough), (back_counted, rough_counted) = _disorder(time), _disorder(counted)
    evener = len(time) >= _FEWEST_FOR_EVENNESS and back_counted <= back and 4 * rough_counted < rough
    return counted if 4 * back_counted < back or evener else time


def _disorder(time: Ints) -> tuple[int, int]:
    """Return how often time goes back, and how far its steps are from their median, gaps apart."""
    steps = np.diff(time)
    misses = np.abs(steps - np.median(steps))
    return int(np.count_nonzero(steps < 0)), int(misses[misses < NS].sum())
