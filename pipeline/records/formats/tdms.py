"""NI TDMS. Time comes from a channel's waveform properties, or from a time channel beside it."""

import logging
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.arrays import NS
from pipeline.records.clock.axes import Regular, exact_step, unit_size
from pipeline.records.formats.series import SeriesReader
from pipeline.records.formats.variables import Variable
from pipeline.records.settings import ReadSettings

_NO_DATE = np.datetime64("1905-01-01")
"""LabVIEW counts from 1904, so a start before this one is not a date."""
PAUSED = "logging paused and went on; later samples are timed as if it had not"
_START = "wf_start_time"
_REMEDY = "Export it with its scaled values."
_CALIBRATION = ("NI_Scal", "NI_Number_Of_Scales", "unit_string")

_Properties = dict[str, Any]
_Stretches = tuple[tuple[int, Regular], ...]
"""The first row of each stretch with an increment of its own, and the times of its rows from there."""


class _Restated(NamedTuple):
    """A property that a segment gives anew, after so many rows of its channel."""

    row: int
    before: Any
    after: Any
    start: Any
    """The start that the same segment states, if any."""


class _ChannelHistory:
    """What the segments say of one channel. npTDMS keeps only the last value of each property."""

    def __init__(self) -> None:
        self.first_start: np.datetime64 | None = None
        self.increments: list[_Restated] = []
        self.recalibrated: int | None = None
        """The first row at which its scale or unit changes."""

    def add(self, row: int, known: _Properties, given: _Properties) -> None:
        start = given[_START].as_datetime64() if hasattr(given.get(_START), "as_datetime64") else None
        if self.first_start is None and _is_date(start):
            self.first_start = start
        for key in known.keys() & given.keys() if row else ():
            if key == "wf_increment" and known[key] > 0 and given[key] > 0 and known[key] != given[key]:
                self.increments.append(_Restated(row, known[key], given[key], start))
            elif key.startswith(_CALIBRATION) and known[key] not in ("", given[key]):
                self.recalibrated = self.recalibrated or row


def silence_library() -> None:
    from nptdms.log import log_manager

    if log_manager.log_level != logging.ERROR:
        log_manager.set_level(logging.ERROR)


def _open(file: IO[bytes]) -> tuple[Any, dict[str, _ChannelHistory]]:
    """Open the file, and listen while npTDMS goes through its segments."""
    from nptdms import TdmsFile

    histories = defaultdict[str, _ChannelHistory](_ChannelHistory)

    class Listening(TdmsFile):  # type: ignore[misc]
        def _read_file(self, reader: Any, *others: Any, **options: Any) -> None:
            read_segment = reader._read_segment_metadata

            def listen(*arguments: Any) -> Any:
                segment, properties = read_segment(*arguments)
                for path, given in (properties or {}).items():
                    so_far = reader.object_metadata.get(path)
                    row, known = (so_far.num_values, so_far.properties) if so_far else (0, {})
                    histories[path].add(row, known, dict(given))
                return segment, properties

            reader._read_segment_metadata = listen
            super()._read_file(reader, *others, **options)
            del reader._read_segment_metadata

    silence_library()
    file.seek(0)
    return Listening(file, read_metadata_only=True, keep_open=True), histories


class Tdms(SeriesReader):
    def __init__(self, file: IO[bytes], settings: ReadSettings) -> None:
        tdms, histories = _open(file)
        cut, variables, notes = tdms.file_status.incomplete_final_segment, [], []
        clocks: dict[tuple[_Stretches, int], Variable] = {}
        for group in tdms.groups():
            channels = [channel for channel in group.channels() if len(channel)]
            stamped = any(channel.dtype.kind == "M" for channel in channels)
            for channel in channels:
                history = histories[channel.path]
                # A cut leaves channels uneven, though they share one time channel.
                length = min(map(len, channels)) if cut and stamped else len(channel)
                refusal = _refusal(channel, history, [group.properties, tdms.properties])
                variable = _variable(channel, length, history, refusal)
                stretches = _stretches(channel.properties, history, length) if variable.axis else ()
                if len(stretches) > 1 and not (stamped and stretches[0][1].clock != "calendar"):
                    key = stretches, length
                    clock = clocks.setdefault(key, _clock(f"{variable.name}/time", *key))
                    variable = replace(variable, axis=None, dims=clock.dims)
                    notes.append("its wf_increment changes on the way; each stretch is timed by its own")
                if stretches and (last := _axis(channel.properties)):
                    row, axis = stretches[-1]
                    if history.first_start is not None and last.origin > axis.at(len(channel) - row):
                        notes.append(PAUSED)
                variables.append(variable)
        super().__init__([*variables, *clocks.values()], settings)
        if cut:
            self.notes.append("its last segment is cut short; the samples before the cut were read")
        self.notes += dict.fromkeys(notes)


def _refusal(channel: Any, history: _ChannelHistory, outer: list[_Properties]) -> str:
    """Say why a channel's values cannot be had, if so."""
    if history.recalibrated and history.recalibrated < len(channel):
        return f"changes its scale or unit at row {history.recalibrated + 1:,}. {_REMEDY}"
    if refusal := scale_refusal([channel.properties, *outer]):
        return refusal
    return f"holds raw DAQmx counts, and no scale for them. {_REMEDY}" * _is_unscaled_daqmx(channel)


def _is_unscaled_daqmx(channel: Any) -> bool:
    """npTDMS gives such a channel no type of number."""
    return bool(channel.scaler_data_types) and channel.dtype.kind == "V"


def scale_refusal(levels: Sequence[_Properties]) -> str:
    """npTDMS gives raw values for a scale that it lacks. `levels` are a channel, its group and its file."""
    from nptdms.scaling import get_scaling

    for properties in levels:
        if not any(key.endswith("_Scale_Type") or key == "NI_Number_Of_Scales" for key in properties):
            continue
        if get_scaling(properties, {}, {}):
            break
        kinds = [str(kind) for key, kind in properties.items() if key.endswith("]_Scale_Type")]
        unscaled = properties.get("NI_Scaling_Status") != "scaled"
        if kinds and unscaled and properties.get("NI_Number_Of_Scales") != 0:
            return f"has a scale that cannot be applied ({', '.join(kinds)}). {_REMEDY}"
    return ""


def _is_date(start: Any) -> bool:
    return isinstance(start, np.datetime64) and bool(start > _NO_DATE)


def start_of(start: Any) -> int | None:
    """Return a waveform's start in ns from 1970, if it is a date."""
    return int(np.datetime64(start, "ns").astype(np.int64)) if _is_date(start) else None


def attributes(properties: Mapping[str, Any]) -> dict[str, Any]:
    unit = properties.get("unit_string") or properties.get("NI_UnitDescription")
    return {"units": unit, "xunit": properties.get("wf_xunit_string")}


def _variable(channel: Any, length: int, history: _ChannelHistory, refusal: str) -> Variable:
    name, properties = f"{channel.group_name}/{channel.name}", channel.properties
    axis = None if channel.dtype.kind == "M" else _axis(_as_begun(properties, history))
    dtype = np.dtype(np.float64) if _is_unscaled_daqmx(channel) else channel.dtype
    variable = Variable(name, (length,), dtype, lambda index: channel[index[0]], attributes(properties))
    return replace(variable, axis=axis, zoned=True, refusal=refusal)


def _as_begun(properties: _Properties, history: _ChannelHistory) -> _Properties:
    """Undo later segments' own starts and increments, which replace the channel's."""
    begun = dict(properties)
    if history.first_start is not None and _is_date(properties.get(_START)):
        begun[_START] = history.first_start
    if history.increments:
        begun["wf_increment"] = history.increments[0].before
    return begun


def _stretches(properties: _Properties, history: _ChannelHistory, length: int) -> _Stretches:
    """A new increment begins where the stretch before ends, or at a later start that is stated with it."""
    begun = _as_begun(properties, history)
    found = [(0, axis)] if (axis := _axis(begun)) else []
    for change in history.increments:
        own = _axis(begun | {"wf_increment": change.after, _START: change.start})
        if own and change.row < length:
            row, before = found[-1]
            end = before.at(change.row - row)
            origin = max(end, own.origin) if own.clock == before.clock == "calendar" else end
            found.append((change.row, Regular(own.step, origin, before.clock)))
    return tuple(found)


def _clock(name: str, stretches: _Stretches, length: int) -> Variable:
    """The times of a channel whose increment changes, as if the file held them."""
    dtype = np.dtype("M8[ns]" if stretches[0][1].clock == "calendar" else "m8[ns]")
    return Variable(
        name, (length,), dtype, partial(_times, stretches, length, dtype), {}, (name,), zoned=True
    )


def _times(stretches: _Stretches, length: int, dtype: np.dtype[Any], index: tuple[Any, ...]) -> NDArray[Any]:
    begin, stop, _ = index[0].indices(length)
    times = [np.empty(0, np.int64)]
    for (row, axis), end in zip(stretches, [*(row for row, _ in stretches[1:]), length], strict=True):
        if (first := max(row, begin)) < (last := min(end, stop)):
            times.append(axis.times(first - row, last - first))
    return np.concatenate(times).view(dtype)


def _axis(properties: _Properties) -> Regular | None:
    return waveform_axis(properties, start_of(properties.get(_START)))


def waveform_axis(properties: Mapping[str, Any], start: int | None) -> Regular | None:
    size = unit_size(properties.get("wf_xunit_string")) or NS
    if not (increment := float(properties.get("wf_increment", 0))) > 0:
        return None
    step = exact_step(increment * size / NS)
    offset = round(float(properties.get("wf_start_offset", 0)) * size)
    if start is not None:
        return Regular(step, start + offset, "calendar")
    return Regular(step, offset, "relative" if offset else "none")
