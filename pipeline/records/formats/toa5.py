"""Campbell Scientific TOA5: a line about the logger, then names, units and processing."""

from pipeline.records.files.opening import read_at
from pipeline.records.formats.delimited import Delimited
from pipeline.records.names import some_of
from pipeline.records.settings import ReadSettings
from pipeline.records.text.cells import split_cells
from pipeline.records.text.layout import FixedHeader


class Toa5(Delimited):
    def locate_header(self, lines: list[str]) -> FixedHeader:
        return FixedHeader(names=1, units=2, rows=4)

    def read_header(self, settings: ReadSettings) -> None:
        line = read_at(self.file, 0, self.layout.offset).splitlines()[-1].decode("latin-1")
        processing = zip(self.layout.columns, split_cells(line, self.layout.delimiter), strict=False)
        if names := [column.name for column, how in processing if how in ("Avg", "Min", "Max", "Std", "Tot")]:
            listed = some_of(names, 4)
            self.notes.append(f"some columns are statistics over each interval, which hide cycles: {listed}")
