"""NI TDMS. Time comes from a channel's waveform properties, or from a time channel beside it."""

import io
import logging
import struct
from collections.abc import Iterator
from typing import IO, Any

import numpy as np

from pipeline.arrays import NS
from pipeline.records.clock.axes import Regular, exact_step, unit_size
from pipeline.records.files.opening import read_at, size_of
from pipeline.records.formats.series import SeriesReader
from pipeline.records.formats.variables import Variable
from pipeline.records.settings import ReadSettings

_NO_DATE = np.datetime64("1905-01-01")
"""LabVIEW counts from 1904, so a start before this one is not a date."""
_LEAD_IN = 28
_BIG_ENDIAN = 1 << 6
_LEADING_SEGMENTS, _LEADING_BYTES = 1000, 1 << 26


class Tdms(SeriesReader):
    def __init__(self, file: IO[bytes], settings: ReadSettings) -> None:
        from nptdms import TdmsFile
        from nptdms.log import log_manager

        log_manager.set_level(logging.ERROR)
        file.seek(0)
        tdms = TdmsFile.open(file)
        cut, variables = tdms.file_status.incomplete_final_segment, []
        starts = _first_starts(file, [channel for group in tdms.groups() for channel in group.channels()])
        paused = False
        for group in tdms.groups():
            channels = [channel for channel in group.channels() if len(channel)]
            for channel in channels:
                paused |= _restore_start(channel, starts.get(channel.path))
            # A cut leaves channels uneven, though they share one time channel.
            even = cut and any(channel.dtype.kind == "M" for channel in channels)
            variables += [_variable(c, min(map(len, channels)) if even else len(c)) for c in channels]
        super().__init__(variables, settings)
        if cut:
            self.notes.append("its last segment is cut short; the samples before the cut were read")
        if paused:
            self.notes.append("logging paused and went on; later samples are timed as if it had not")


def _leading_metadata(file: IO[bytes]) -> Iterator[tuple[int, bytes]]:
    """Yield the end offset and the bytes of the metadata of each of the first segments."""
    begin, size = 0, min(size_of(file), _LEADING_BYTES)
    for _ in range(_LEADING_SEGMENTS):
        lead = read_at(file, begin, _LEAD_IN)
        if len(lead) < _LEAD_IN:
            return
        length, described = struct.unpack_from(">QQ" if lead[4] & _BIG_ENDIAN else "<QQ", lead, 12)
        if (end := begin + _LEAD_IN + described) > size:
            return
        yield end, read_at(file, begin + _LEAD_IN, described)
        if (begin := begin + _LEAD_IN + length) >= size:
            return


def _first_starts(file: IO[bytes], channels: list[Any]) -> dict[str, np.datetime64]:
    """Return the start that each dated channel was first given, by its path."""
    from nptdms import TdmsFile

    unseen = {channel.path for channel in channels if _is_dated(channel)}
    starts: dict[str, np.datetime64] = {}
    for end, metadata in _leading_metadata(file):
        if not unseen:
            break
        if b"wf_start_time" in metadata and any(path.encode() in metadata for path in unseen):
            head = TdmsFile.read_metadata(io.BytesIO(read_at(file, 0, end)))
            dated = [c for group in head.groups() for c in group.channels() if _is_dated(c)]
            starts = {channel.path: channel.properties["wf_start_time"] for channel in dated} | starts
            unseen -= starts.keys()
    return starts


def _is_dated(channel: Any) -> bool:
    start = channel.properties.get("wf_start_time")
    return isinstance(start, np.datetime64) and bool(start > _NO_DATE)


def _restore_start(channel: Any, first: Any) -> bool:
    """Undo later segments' own starts, which replace the channel's. True if they show a pause."""
    last = _axis(channel)
    if last is None or first is None:
        return False
    channel.properties["wf_start_time"] = first
    return last.origin > (_axis(channel) or last).at(len(channel))


def _variable(channel: Any, length: int) -> Variable:
    name, properties = f"{channel.group_name}/{channel.name}", channel.properties
    attrs = {"units": properties.get("unit_string") or properties.get("NI_UnitDescription")}
    axis = None if channel.dtype.kind == "M" else _axis(channel)
    return Variable(
        name, (length,), channel.dtype, lambda index: channel[index[0]], attrs, axis=axis, zoned=True
    )


def _axis(channel: Any) -> Regular | None:
    properties = channel.properties
    size = unit_size(properties.get("wf_xunit_string")) or NS
    if not (increment := float(properties.get("wf_increment", 0))) > 0:
        return None
    step = exact_step(increment * size / NS)
    offset = round(float(properties.get("wf_start_offset", 0)) * size)
    if _is_dated(channel):
        start = properties["wf_start_time"].astype("datetime64[ns]").astype(np.int64)
        return Regular(step, int(start) + offset, "calendar")
    return Regular(step, offset, "relative" if offset else "none")
