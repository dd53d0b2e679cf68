"""Bladed results: a header (.%41) describes an array, and a data file (.$41) holds it as text or as floats.

The variables come first, then perhaps stations along a member, and time last.
"""

import math
import re
from collections.abc import Sequence
from itertools import groupby, product
from typing import IO

import numpy as np

from pipeline.arrays import NS
from pipeline.records.clock.axes import Cells, Regular, count_time, exact_step
from pipeline.records.clock.stamps import Instants
from pipeline.records.faults import Fault, quoted
from pipeline.records.files.opening import size_of
from pipeline.records.formats.decoded import (
    CUT_SHORT,
    STAMPS,
    StoredTable,
    channel_columns,
    even_edges,
    nanoseconds,
    read_array,
    stamped_axis,
)
from pipeline.records.formats.number_lines import CountedReader, NumberLines, is_number_text
from pipeline.records.names import Column, check_width
from pipeline.records.reader import FileTable, Part, Rows
from pipeline.records.settings import ReadSettings

_Entries = dict[str, list[str]]
_KEY = re.compile(
    r"^(FILE|ACCESS|FORM|RECL|FORMAT|HEADREC|CONTENT|CONFIG|NDIMENS|DIMENS|GENLAB|VARIAB|VARUNIT|VAROFFSET"
    r"|VARSCALE|AXISLAB|AXIUNIT|AXIMETH|AXIVAL|AXITICK|MIN|STEP|NVARS|ULOADS|MAXTIME|MINTIME|MEAN)(?=\s)",
    re.MULTILINE,
)
_WORD = re.compile(r"'(.*?)'(?=\s|$)|(\S+)")
_STORED = {"R*4": "<f4", "R*8": "<f8", "I*4": "<i4"}
_DIMENSIONS = {"F": "N", "L": "m", "T": "s", "M": "kg", "A": "rad", "P": "W"}
"""Bladed writes SI units, and names them by their dimension: FL is a force times a length."""


def is_bladed_header(header: str) -> bool:
    return {"NDIMENS", "DIMENS"} <= set(_KEY.findall(header[:4096])) and bool(_KEY.match(header.lstrip()))


class Bladed(CountedReader):
    def __init__(self, header: str, file: IO[bytes], settings: ReadSettings) -> None:
        super().__init__()
        array, *axes = _sections(header)
        sizes = [int(size) for size in array.get("DIMENS", []) if size.isdecimal() and len(size) < 19]
        if len(sizes) < 2 or len(sizes) != len(axes) + 1 or not all(sizes[:-1]):
            raise _damaged("DIMENS")
        *stations, time = axes
        if time.get("AXIUNIT") != ["T"]:
            along = quoted(" ".join(time["AXISLAB"]))
            raise Fault(f"this Bladed result runs along {along}, not time, so it is no record. Leave it out.")
        check_width(width := math.prod(sizes[:-1]))
        columns = _columns(array, stations, sizes[:-1])
        self.places = {column.name: place for place, column in enumerate(columns)}
        self.file, self.stated_rows = file, sizes[-1]
        if "STEP" in time:
            (start,), (step,) = _numbers(time, "MIN", 1), _numbers(time, "STEP", 1)
            axis = Regular(exact_step(float(np.float32(step))), nanoseconds(_shortest(start)), "relative")
            table = FileTable(tuple(columns), axis)
        else:
            self.times = count_time(np.array(_numbers(time, "AXIVAL", sizes[-1])), NS, 0, 1000)
            table = FileTable((STAMPS, *columns), stamped_axis(settings, calendar=False))
        if is_number_text(file) or not size_of(file):
            self.lines = NumberLines(file, width)
            edges = self.lines.edges
        elif array.get("ACCESS") == ["D"] and (stored := _STORED.get("".join(array.get("FORMAT", [])))):
            self.row = np.dtype((stored, (width,)))
            rows, rest = divmod(size_of(file), self.row.itemsize)
            self.notes += [CUT_SHORT] if rest else []
            edges = even_edges(rows, 8 * width)
        else:
            raise Fault("it is neither text nor the ACCESS and FORMAT of Bladed's binary. Is it damaged?")
        self.add(StoredTable(table, edges, self._decode))

    def read(self, part: Part, names: Sequence[str]) -> Rows:
        rows = super().read(part, [name for name in names if name != STAMPS.name])
        if STAMPS.name in names:
            rows.cells[STAMPS.name] = Instants(self.times[part.row : part.row + rows.count], False)
        return rows

    def _decode(self, begin: int, stop: int, names: Sequence[str]) -> dict[str, Cells]:
        rows = self.lines.rows(begin, stop) if self.lines else read_array(self.file, 0, self.row, begin, stop)
        return {name: rows[:, self.places.get(name, 0)].astype(np.float64) for name in names}


def _damaged(key: str) -> Fault:
    return Fault(f"its Bladed header is damaged or cut short at {key}. Copy both files again.")


def _sections(header: str) -> list[_Entries]:
    """Return the entries about the whole array, and then those of each axis. An entry may span lines."""
    sections: list[_Entries] = [{}]
    _, *texts = _KEY.split(header)
    for key, text in zip(texts[::2], texts[1::2], strict=True):
        if key == "ULOADS":  # Statistics follow.
            break
        sections += [{}] if key == "AXISLAB" else []
        words = sections[-1][key] = [(within or bare).strip() for within, bare in _WORD.findall(text)]
        neutral = {"HEADREC": 0, "VAROFFSET": 0, "VARSCALE": 1}.get(key)
        if neutral is not None and set(_numbers(sections[-1], key, len(words))) - {neutral}:
            raise Fault(f"its Bladed header sets {key}, which is not read. Export the result as plain text.")
    if "NVARS" not in _KEY.findall(header) and not header.endswith("\n"):
        raise _damaged("its last line")
    return sections


def _numbers(entries: _Entries, key: str, count: int) -> list[float]:
    try:
        numbers = [float(word) for word in entries[key]]
    except (KeyError, ValueError):
        raise _damaged(key) from None
    if len(numbers) != count:
        raise _damaged(key)
    return numbers


def _shortest(number: float) -> float:
    """Bladed prints single precision in full: 20.2000008 stands for 20.2."""
    return float(str(np.float32(number))) if abs(number) < 1e30 else number


def _labels(axis: _Entries, count: int) -> list[str]:
    if "AXITICK" in axis:
        labels = axis["AXITICK"]
    elif "AXIVAL" in axis:
        labels = [f"{_shortest(value):.7g}" for value in _numbers(axis, "AXIVAL", count)]
    else:
        (first,), (step,) = _numbers(axis, "MIN", 1), _numbers(axis, "STEP", 1)
        labels = [f"{first + index * step:.6g}" for index in range(count)]
    if len(labels) != count:
        raise _damaged("AXITICK")
    return [f"{' '.join(axis['AXISLAB'])}={label}" for label in labels]


def _columns(array: _Entries, stations: list[_Entries], sizes: list[int]) -> list[Column]:
    """Name each variable at each station, in the order in which they are stored."""
    names, codes = array.get("VARIAB", []), array.get("VARUNIT", [])
    if not len(names) == len(codes) == sizes[0]:
        raise _damaged("VARIAB")
    labels = [_labels(axis, size) for axis, size in zip(stations, sizes[1:], strict=True)]
    places = [f"[{','.join(place[::-1])}]" if place else "" for place in product(*labels[::-1])]
    return channel_columns(
        [n + place for place in places for n in names], list(map(_unit, codes)) * len(places)
    )


def _unit(code: str) -> str:
    """Spell a code such as F/LL as N/m^2. N means no dimension, and it and unknown letters give no unit."""
    if not re.fullmatch(r"(?:[FLTMAP]+|1(?=/))(?:/[FLTMAP]+)?", code):
        return ""

    def powers(letters: str) -> list[str]:
        counted = ((_DIMENSIONS.get(letter, letter), len(list(same))) for letter, same in groupby(letters))
        return [unit if power == 1 else f"{unit}^{power}" for unit, power in counted]

    above, _, below = code.partition("/")
    return "/".join(["*".join(powers(above)), *powers(below)])
