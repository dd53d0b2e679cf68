"""Parquet, read one row group at a time."""

from collections.abc import Sequence
from typing import IO, Any

import numpy as np

from pipeline.records.clock.axes import Cells
from pipeline.records.clock.stamps import as_instants, stamp_kind
from pipeline.records.files.opening import digest, read_at
from pipeline.records.formats.variables import Attributes, plain_attrs, stated_timing
from pipeline.records.names import CellKind, Column, name_columns
from pipeline.records.reader import FileTable, Part, Reader, Rows
from pipeline.records.settings import ReadSettings


class Parquet(Reader):
    slow_ends = True

    def __init__(self, file: IO[bytes], settings: ReadSettings) -> None:
        from pyarrow.parquet import ParquetFile

        self.file, self.parquet = file, ParquetFile(file, pre_buffer=False)
        schema = self.parquet.schema_arrow
        units = [str(said.get("units") or said.get("unit") or "") for said in map(_metadata, schema)]
        named = name_columns(schema.names, units)
        self.stored = {column.name: stored for column, stored in zip(named, schema.names, strict=True)}
        stated = stated_timing(_metadata(schema), settings)
        columns = tuple(self._typed(column, field.type) for column, field in zip(named, schema, strict=True))
        self.tables = [FileTable(columns, None, 1e9 / float(stated.step) if stated else None)]
        self._parts: list[Part] = []

    def _typed(self, column: Column, stored: Any) -> Column:
        from pyarrow import types

        if types.is_integer(stored) or types.is_floating(stored) or types.is_decimal(stored):
            return column
        if types.is_timestamp(stored) or types.is_duration(stored):
            kind: CellKind = "stamp" if types.is_timestamp(stored) else "clock"
            return column._replace(kind=kind, example="00:00:00.0")
        rows = self.parquet.iter_batches(1, columns=[self.stored[column.name]], use_threads=False)
        example = str(first.column(0)[0].as_py()) if (first := next(rows, None)) else ""
        return column._replace(kind=stamp_kind(example) or "text", example=example)

    def parts(self, table: int, counted: bool = False) -> list[Part]:
        if not self._parts:
            row = 0
            for index in range(self.parquet.num_row_groups):
                group = self.parquet.metadata.row_group(index)
                token = digest(self.tables)
                for chunk in map(group.column, range(group.num_columns)):
                    offset = chunk.dictionary_page_offset or chunk.data_page_offset
                    token = digest(token, content=read_at(self.file, offset, chunk.total_compressed_size))
                if group.num_rows:
                    self._parts.append(Part(0, index, index + 1, token, row, group.num_rows))
                row += group.num_rows
        return self._parts

    def read(self, part: Part, names: Sequence[str]) -> Rows:
        stored = list({self.stored[name] for name in names})
        table = self.parquet.read_row_groups(range(part.begin, part.stop), stored, use_threads=False)
        return Rows(part.rows, {name: _cells(table.column(self.stored[name])) for name in names})


def _metadata(described: Any) -> Attributes:
    stored = described.metadata or {}
    return plain_attrs({key.decode(errors="replace"): value for key, value in stored.items()})


def _cells(array: Any) -> Cells:
    import pyarrow as pa

    if pa.types.is_timestamp(array.type) or pa.types.is_duration(array.type):
        return as_instants(array.to_numpy(), getattr(array.type, "tz", None) is not None)
    if pa.types.is_decimal(array.type):
        array = array.cast(pa.string()).cast(pa.float64())
    if pa.types.is_integer(array.type) or pa.types.is_floating(array.type):
        return np.asarray(array.to_numpy())
    return np.array(array.cast(pa.string()).cast(pa.binary()).fill_null(b"").to_pylist(), "S")
