"""Files that cannot belong to the same record as the rest of an archive."""

from collections import Counter

import numpy as np

from pipeline.arrays import NS, YEAR
from pipeline.errors import FatigueError
from pipeline.inventory.file_index import Input, Layout
from pipeline.records.probing.source import CLOCK_WORDS, MAX_BREAK_YEARS


def _other_clock(inputs: list[Input], layouts: list[Layout]) -> tuple[list[Input], str]:
    (usual, _), *others = Counter(layouts[item.layout].clock for item in inputs).most_common()
    if not others:
        return [], ""
    odd = [item for item in inputs if layouts[item.layout].clock == others[0][0]]
    fellow = next(item for item in inputs if layouts[item.layout].clock == usual)
    return odd, (
        f"it {CLOCK_WORDS[others[0][0]]} but {fellow.name} {CLOCK_WORDS[usual]}, so they cannot be put in "
        'order. Leave it out, or set time = "none" and sample_rate to lay all files end to end.'
    )


def _other_era(inputs: list[Input]) -> tuple[list[Input], str]:
    start = np.array([item.pieces[0][0] for item in inputs]) / (YEAR * NS)
    if np.ptp(start) <= MAX_BREAK_YEARS:
        return [], ""
    order = np.argsort(start)
    reached = np.maximum.accumulate(np.array([inputs[index].end for index in order]) / (YEAR * NS))
    breaks = np.flatnonzero(start[order][1:] - reached[:-1] > MAX_BREAK_YEARS) + 1
    if not len(breaks):
        return [], ""
    smaller = min(order[: breaks[0]], order[breaks[0] :], key=len)
    return [inputs[index] for index in smaller], (
        f"its time is more than {MAX_BREAK_YEARS} years from that of the other files. Was a clock reset? "
        "Mend the file or leave it out."
    )


def strays(inputs: list[Input], layouts: list[Layout]) -> dict[str, str]:
    """Why each of a few odd files does not fit, by name. Where they are not few, nobody can tell."""
    inputs = [item for item in inputs if item.pieces]
    if not inputs:
        return {}
    odd, reason = _other_clock(inputs, layouts)
    if not odd:
        odd, reason = _other_era(inputs)
    if odd and (2 * len(odd) >= len(inputs) or any(item.gone for item in odd)):
        raise FatigueError(f"{odd[0].name}: {reason}")
    return {item.name: reason for item in odd}
