"""The rules by which files make one record: their clocks must agree, and those with none follow each other.

A run skips a few files that do not fit, and the commands that look at files refuse them.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from pipeline.arrays import NS, YEAR
from pipeline.timestamps import show_time

MAX_BREAK_YEARS = 20
"""Files that are further apart than this are taken for a fault of the clock."""
_CLOCK_WORDS = {"calendar": "has dates", "relative": "counts seconds from a start", "none": "has no time"}


class FileSpan(NamedTuple):
    """A file's kind of clock, and the times (ns) of its first and last rows."""

    name: str
    clock: str
    start: int
    end: int
    trusted: bool = False
    """Whether the user vouches for its time, however far that is from the rest."""


def misfits(files: Sequence[FileSpan]) -> tuple[list[str], str]:
    """Name the files whose clock does not fit that of the majority, and say why it does not."""
    (usual, _), *others = Counter(file.clock for file in files).most_common()
    if others:
        odd, fellow = others[0][0], next(file.name for file in files if file.clock == usual)
        return [file.name for file in files if file.clock == odd], (
            f"it {_CLOCK_WORDS[odd]} but {fellow} {_CLOCK_WORDS[usual]}, so they cannot be put in order. "
            'Leave it out, or set time = "none" and sample_rate to lay all files end to end.'
        )
    ordered = sorted((file for file in files if not file.trusted), key=lambda file: file.start)
    reached = ordered[0].end if ordered else 0
    for place, file in enumerate(ordered):
        if file.start - reached > MAX_BREAK_YEARS * YEAR * NS:
            before, after = (show_time(time, usual == "calendar") for time in (reached, file.start))
            return [own.name for own in min(ordered[:place], ordered[place:], key=len)], (
                f"its time is more than {MAX_BREAK_YEARS} years from that of the other files: the record "
                f"jumps from {before} to {after}. Was a clock reset? Mend the file or leave it out."
            )
        reached = max(reached, file.end)
    return [], ""


def end_to_end(files: Iterable[tuple[int, Fraction]]) -> Iterator[tuple[int, int]]:
    """Given the rows and step (ns) of files with no time, yield the rows before each and its shift (ns).

    Rows are counted on while the step stays the same, so that no rounding adds up from file to file.
    """
    row, shift, step = 0, 0, Fraction(0)
    for rows, own_step in files:
        if own_step != step:
            row, shift, step = 0, shift + round(float(row * step)), own_step
        yield row, shift
        row += rows
