"""Campbell Scientific TOA5: a line about the logger, then names, units and processing."""

from collections.abc import Sequence

from pipeline.records.files.opening import read_at
from pipeline.records.formats.delimited import Delimited
from pipeline.records.names import Column, some_of
from pipeline.records.settings import ReadSettings
from pipeline.records.text.cells import split_cells
from pipeline.records.text.layout import FixedHeader


class Toa5(Delimited):
    def locate_header(self, lines: list[str]) -> FixedHeader:
        return FixedHeader(names=1, units=2, rows=4)

    def read_header(self, settings: ReadSettings) -> None:
        line = read_at(self.file, 0, self.layout.offset).splitlines()[-1].decode("latin-1")
        self.notes += statistics_notes(self.layout.columns, split_cells(line, self.layout.delimiter))


def statistics_notes(columns: Sequence[Column], processing: Sequence[str]) -> list[str]:
    """Warn of the columns that a Campbell logger did not sample, but worked out."""
    kinds = zip(columns, processing, strict=False)
    names = some_of((column.name for column, how in kinds if how in ("Avg", "Min", "Max", "Std", "Tot")), 4)
    return [f"some columns are statistics over each interval, which hide cycles: {names}"] if names else []
