"""A small record, and ways to write and read it."""

import numpy as np

from pipeline.records.merging.record import Record
from pipeline.records.merging.span import SpanMoved, read_span
from pipeline.records.settings import ReadSettings

START = int(np.datetime64("2026-03-14T09:00:00", "ns").astype(np.int64))
STEP = 50_000_000
EVER = (-(2**62), 2**62)


def record(count=60, seed=0, step=STEP):
    """Times in ns, and values with two decimals, some of them above a thousand."""
    return START + step * np.arange(count), (np.random.default_rng(seed).normal(size=count) * 900).round(2)


def iso(time, unit="ms"):
    return np.datetime_as_string(np.asarray(time).astype("datetime64[ns]"), unit).tolist()


def csv_text(time, values, unit="ms", header="time,SG1"):
    rows = (f"{stamp},{value!r}" for stamp, value in zip(iso(time, unit), values.tolist(), strict=True))
    return "\n".join([header, *rows]) + "\n"


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def of_record(run):
    """The one result of a run's JSON that counts."""
    (result,) = (row for row in run["results"] if row["of_record"])
    return result


class Read:
    """Everything in some files: `.time`, `.values` and `.unit` are those of the first column asked for."""

    def __init__(self, files, column=None, **settings):
        settings = ReadSettings.parse(settings)
        opened = Record(files, settings, [column] if column else [])
        self.sources, self.units = opened.sources, opened.units
        self.samples, notes = read_span(self.sources, list(self.units), *EVER, settings, self.units)
        self.time, self.values = next(iter(self.samples.values()))
        self.unit = next(iter(self.units.values()))
        said = [source.notes for source in self.sources] + list(notes.values())
        self.notes = " | ".join(note for some in said for note in some)

    def equals(self, time, values):
        np.testing.assert_array_equal(self.time, time)
        np.testing.assert_array_equal(self.values, values)
        return self.values.dtype == np.float64 and self.time.dtype == np.int64


def in_blocks(sources, block, settings, column="SG1"):
    """Read as a run does: block by block, planning again when a file was not where it seemed."""
    sources = list(sources)
    while True:
        starts = {
            start
            for source in sources
            for piece in source.pieces
            for start in range(piece.start // block * block, piece.end + 10**9, block)
        }
        try:
            spans = [
                read_span([s.within(t, t + block) for s in sources], [column], t, t + block, settings)
                for t in sorted(starts)
            ]
        except SpanMoved as moved:
            sources = [moved.source if s.path == moved.source.path else s for s in sources]
        else:
            return [
                np.concatenate(arrays) for arrays in zip(*(s.samples[column] for s in spans), strict=True)
            ]
