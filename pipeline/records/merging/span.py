"""One span of time being read: the runs of each column, file after file, and then their joining."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.arrays import NS, Ints, Samples
from pipeline.errors import FatigueError
from pipeline.records.faults import UnreadableFile, blame
from pipeline.records.formats.catalogue import open_reader
from pipeline.records.merging.joining import join
from pipeline.records.merging.segments import Referee, Run
from pipeline.records.probing.pieces import Piece
from pipeline.records.probing.source import Source, probe
from pipeline.records.reader import Reader, read_timed
from pipeline.records.settings import ReadSettings
from pipeline.units import celsius_scale, factor, kind

Units = Mapping[str, str | None]


class SpanMoved(FatigueError):
    """A file holds stamps outside the pieces that the probe guessed. `source` has the right ones."""

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self.source = source

    def __str__(self) -> str:
        return f"{self.source.path}: its rows are not where they were a moment ago. Try again."


class Gathering:
    def __init__(self, columns: Sequence[str], start: int, end: int, settings: ReadSettings, units: Units):
        self.start, self.end, self.settings, self.units = start, end, settings, units
        self.runs: dict[str, list[Run]] = {column: [] for column in columns}
        self.notes: dict[str, list[str]] = defaultdict(list)
        self._rising = True

    def read(self, source: Source, rank: int, pieces: Iterable[Piece]) -> None:
        found = {column: name for column in self.runs if (name := source.find(column))}
        if not found:
            return
        with (
            blame(source.path),
            open_reader(source.path, self.settings, source.format, source.layout) as file,
        ):
            for batch in _batches(pieces, file[1].joins_parts):
                columns = source.tracks[batch[0].part.table].columns
                if names := {column: name for column, name in found.items() if name in columns}:
                    self._read_batch(file[1], source, rank, batch, names)

    def _read_batch(
        self, reader: Reader, source: Source, rank: int, batch: list[Piece], names: dict[str, str]
    ) -> None:
        part = batch[0].part._replace(stop=batch[-1].part.stop, rows=sum(piece.part.rows for piece in batch))
        track = source.tracks[part.table]
        time, rows = read_timed(reader, part, track.axis, list(names.values()), source.first_row)
        if len(batch) > 1 and rows.count != part.rows:  # rows were left out, so the pieces' edges are lost
            for piece in batch:
                self._read_batch(reader, source, rank, [piece], names)
            return
        self._note(source.path, rows.notes)
        time = time + source.shift if source.shift else time
        rising = bool((time[1:] > time[:-1]).all())
        self._rising &= rising
        if time.size and _has_moved(time, rising, batch):
            raise SpanMoved(
                probe(source.path, self.settings, exact=True).placed(source.first_row, source.shift)
            )
        # The few rows around the span decide how those at its edges are joined.
        margin = 2 * max(round(track.step * NS), track.tick) if track.step else NS
        low, high = max(self.start - margin, -(2**63) + 1), min(self.end + margin, 2**63 - 1)
        kept = slice(*time.searchsorted([low, high])) if rising else (time >= low) & (time < high)
        if not (time := time[kept]).size:
            return
        extent = (batch[0].start, batch[-1].end)
        for column, name in names.items():
            values = _in_unit(np.asarray(rows.cells[name])[kept], source, name, self.units.get(column))
            self.runs[column].append(
                Run(time, values, source.path, rank, track.step * NS, track.tick, extent)
            )

    def _note(self, path: str, notes: Iterable[str]) -> None:
        for note in notes:
            if note not in self.notes[path]:
                self.notes[path].append(note)

    def samples(self, calendar: bool) -> dict[str, Samples]:
        samples: dict[str, Samples] = {}
        chained: dict[tuple[int, ...], tuple[Ints, slice]] = {}
        for column, runs in self.runs.items():
            ordered = sorted(runs, key=lambda run: run.time[0])
            if not runs:
                time, values = np.empty(0, np.int64), np.empty(0)
            elif self._rising and all(a.time[-1] < b.time[0] for a, b in pairwise(ordered)):
                if (key := tuple(id(run.time) for run in ordered)) not in chained:
                    chained[key] = self._crop(_chain([run.time for run in ordered], np.int64))
                time, rows = chained[key]
                values = _chain([run.values for run in ordered], np.float64)[rows]
            else:
                time, values = self._join(column, calendar)
                time = next((known for known, _ in samples.values() if np.array_equal(known, time)), time)
            samples[column] = Samples(time, values)
        return samples

    def _crop(self, time: Ints) -> tuple[Ints, slice]:
        rows = slice(*time.searchsorted([self.start, self.end]))
        return time[rows], rows

    def _join(self, column: str, calendar: bool) -> Samples:
        referee = Referee(column, self.settings.overlap, self.start, self.end, calendar)
        joined = join(self.runs[column], referee)
        for (path, what), count in referee.counts.items():
            self._note(path, [f"{what}: {count:,}"])
        time, rows = self._crop(joined.time)
        return Samples(time, joined.values[rows])


def _batches(pieces: Iterable[Piece], joined: bool) -> list[list[Piece]]:
    """Each part once: alone or, if `joined`, with those that follow it in the file."""
    batches: list[list[Piece]] = []
    for part, piece in {piece.part: piece for piece in pieces}.items():
        if (
            joined
            and batches
            and (batches[-1][-1].part.table, batches[-1][-1].part.stop) == (part.table, part.begin)
        ):
            batches[-1].append(piece)
        else:
            batches.append([piece])
    return batches


def _has_moved(time: Ints, rising: bool, batch: list[Piece]) -> bool:
    """Whether any piece whose span was guessed has stamps outside it."""
    for piece in batch:
        own = time[piece.part.row - batch[0].part.row :][: piece.part.rows] if len(batch) > 1 else time
        first, last = (own[0], own[-1]) if rising else (own.min(), own.max())
        if piece.guessed and (first < piece.start or last > piece.end):
            return True
    return False


def _chain(arrays: list[Any], dtype: type) -> Any:
    return np.ascontiguousarray(arrays[0], dtype) if len(arrays) == 1 else np.concatenate(arrays, dtype=dtype)


def _in_unit(values: NDArray[Any], source: Source, name: str, unit: str | None) -> NDArray[Any]:
    own = source.columns[name]
    if own is None or unit is None or own == unit:
        return values
    try:
        if kind(own) == kind(unit) == "temperature":
            (freezing, size), (to_freezing, to_size) = celsius_scale(own), celsius_scale(unit)
            return (values.astype(np.float64) - freezing) * (size / to_size) + to_freezing
        return values.astype(np.float64) * factor(own, unit)
    except FatigueError:
        reason = f"'{name}' is in {own} here, which does not convert to the {unit} of the rest of the record."
        raise UnreadableFile(source.path, reason) from None
