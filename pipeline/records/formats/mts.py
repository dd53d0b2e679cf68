"""Data files of MTS Series 793 test controllers (MultiPurpose TestWare and Basic TestWare).

Each buffer of samples is written as a section: a title with the run time and the date, names, units and rows.
"""

import re

from pipeline.arrays import NS
from pipeline.records.clock.axes import unit_size
from pipeline.records.clock.stamps import stamp_kind
from pipeline.records.clock.time_names import is_run_time, is_time_name
from pipeline.records.faults import Fault
from pipeline.records.formats.sectioned import Heading, Section, SectionedText
from pipeline.records.names import Column, name_columns
from pipeline.records.reader import FileTable
from pipeline.records.settings import ReadSettings
from pipeline.records.text.cells import SPACES, filled
from pipeline.records.text.header import header_cells

_TITLE = re.compile(r":[\t ,;]+(\d+(?:[.,]\d+)?)[\t ,;]+(?i:s|sec)[\t ,;]+([^\t,;]+)")


class Mts(SectionedText):
    def marks(self, header: list[str], row: str) -> tuple[str, str]:
        mark = "," if header[0].split("|")[5:6] == [","] else "."
        return next((own for own in "\t;," if own in row and own in header[-1]), SPACES), mark

    def heading(self, lines: list[str], row: list[str]) -> Heading | None:
        said = [line for line in lines if line.strip("\t ,;")]
        width = filled(row)
        if len(said) < 2 or (len(said) == len(lines) and not any(map(_TITLE.search, said))):
            return None
        names, units = (header_cells(line, self.layout.delimiter, ["number"] * width) for line in said[-2:])
        if filled(names) < width or _TITLE.search(said[-2]):
            raise Fault(
                f"it does not end in the names and units of {width} columns. Mend it, or export it again."
            )
        columns = tuple(name_columns(names[: filled(names)], units))
        lanes = tuple(None if _is_clock(column) else 0 for column in columns)
        title = next(filter(None, map(_TITLE.search, reversed(said))), None)
        return Heading(columns, lanes, {"title": list(title.groups())} if title else {}, tuple(names))

    def table(self, channels: tuple[Column, ...], sections: list[Section]) -> FileTable:
        clocks = [[column for column in section.heading.columns if _is_clock(column)] for section in sections]
        shared = [column for column in clocks[0] if all(column in own for own in clocks)]
        if any(clocks) and not shared:
            odd = next(s for s, own in zip(sections, clocks, strict=True) if own != clocks[0])
            raise Fault(
                f"line {odd.line}: the sections that hold '{channels[0].name}' share no column of time. "
                "Write each acquisition to a file of its own."
            )
        return FileTable((*shared, *channels))

    def stated_start(self, settings: ReadSettings) -> int | None:
        """A title gives the run time and the date at which its section was written, to the second."""
        opened = self.layout.entries.get(self.layout.offset)
        seconds, stamp = opened.heading.tags.get("title", ("", "")) if opened else ("", "")
        if stamp_kind(stamp.strip()) != "stamp":
            return None if opened else 0
        return settings.instant(stamp) - round(float(seconds.replace(",", ".")) * NS)


def _is_clock(column: Column) -> bool:
    named = is_time_name(column.name) or is_run_time(column.name) or column.name.lower() == "tageszeit"
    return named and (column.unit is None or bool(unit_size(column.unit)))
