"""Recognising one series that is written several values to a line, which would pass for as many channels."""

import re
from collections.abc import Sequence

from pipeline.records.faults import Fault, quoted

_FORMATS = {
    "a K-NET or KiK-net record": r"\AOrigin Time .*\nLat\. ",
    "an SLIST series": r"^TIMESERIES .* SLIST\b",
    "a PEER strong-motion record": r"\bNPTS *=? *\d* *, *DT\b",
    "a COSMOS or CSMIP strong-motion record": r"(?i)\d+ +(?:points of \w+ data|\w+ pts,).*\(\d+[EFI]\d",
    "an SMC strong-motion record": r"\A\d (?:UN)?CORRECTED ACCELEROGRAM",
    "a grid of a map": r"(?i)\Ancols +\d+\s+nrows ",
}
_COUNTS = "zero one two three four five six seven eight nine ten eleven twelve".split()  # noqa: SIM905
_PER_LINE = re.compile(
    r"(?i)\b(\w+) (?:[a-z]+ )?(?:per|to a|to each|on each|in each|pro|je) (?:line|row|zeile)"
)
_FORTRAN = re.compile(r"(?i)\((?:\dP,?)?(\d+)[EFGI]\d+(?:\.\d+)?\)")
_REMEDY = "Save it with one sample to a line."


def refuse_wrapped_format(lines: Sequence[str]) -> None:
    """Refuse the formats of wrapped series that a file's first lines show."""
    text = "\n".join(line[:200] for line in lines[:60])
    for name, pattern in _FORMATS.items():
        if re.search(pattern, text, re.MULTILINE):
            raise Fault(f"this is {name}, whose values run on from line to line. It is not read. {_REMEDY}")


def refuse_wrapped_rows(remarks: Sequence[str], width: int) -> None:
    """Refuse rows of `width` nameless numbers, if the `remarks` above them say that they are wrapped."""
    counts = {str(width), *_COUNTS[width : width + 1]}
    for number, line in enumerate(remarks, start=1):
        if counts.intersection(map(str.lower, _PER_LINE.findall(line[:500]) + _FORTRAN.findall(line[:500]))):
            raise Fault(
                f"line {number}, {quoted(line.strip())}, suggests one series that is wrapped, {width} values "
                f"to a line. {_REMEDY} If the columns are channels, name them in a line above the rows, or "
                'set time = "none" and sample_rate.'
            )
