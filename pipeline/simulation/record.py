"""The samples of a scenario: any span of them, or all as a stream of ten-minute pieces."""

import cmath
import math
from collections.abc import Iterator
from itertools import count

import numpy as np
from scipy.fft import irfft, rfft

from pipeline.arrays import NS, Floats, Ints
from pipeline.records.batch import Batch
from pipeline.simulation.gaps import awake, missing_samples
from pipeline.simulation.grid import FRAME, Grid
from pipeline.simulation.scenario import Scenario
from pipeline.simulation.sea import fade, wave_frames
from pipeline.simulation.sensor import Sensor, amplification, measure
from pipeline.simulation.tide import tide_level
from pipeline.simulation.traffic import traffic_frames
from pipeline.version import __version__

_PAGE = 1024
"""So many frames are tested at a time for whether they are recorded."""


def _length(grid: Grid, frame: int) -> int:
    return grid.first_sample(frame + 1) - grid.first_sample(frame)


def _responses(scenario: Scenario, sensor: Sensor, first: int) -> Iterator[Floats]:
    """Yield a channel's response to the waves and trucks of each frame from `first` on, tail included."""
    grid = scenario.grid
    sea, traffic = scenario.sea, scenario.traffic
    waves = wave_frames(sea, grid, first, sensor.drag) if sea and sensor.wave_gain else None
    trucks = traffic_frames(traffic, grid, first) if traffic and sensor.traffic_gain else None
    dynamic = amplification(sensor, grid.frequencies)
    per_wave = dynamic * cmath.rect(sensor.wave_gain, math.radians(sensor.wave_phase))
    for frame in count(first):
        if waves:
            elevation = next(waves)
            response = irfft(elevation * per_wave[: len(elevation)], grid.size, norm="forward")
            fade(response, _length(grid, frame), grid.rate)
            if sea and sensor.angle is not None:
                seconds = (grid.first_sample(frame) + np.arange(grid.size)) / grid.rate
                response *= np.cos(np.radians(sea.direction_at(seconds) - sensor.angle))
        else:
            response = np.zeros(grid.size)
        if trucks:
            static = next(trucks) * sensor.traffic_gain
            response += irfft(rfft(static) * dynamic, grid.size) if sensor.natural_frequency else static
        yield response


def _frames(scenario: Scenario, name: str, first: int) -> Iterator[Floats]:
    """Yield the finished samples of one channel in each frame from `first` on."""
    grid, sensor = scenario.grid, scenario.channels[name]
    responses = _responses(scenario, sensor, first - 1)
    tail = next(responses)[_length(grid, first - 1) :]
    for frame, response in enumerate(responses, first):
        response[: len(tail)] += tail
        length = _length(grid, frame)
        values, tail = response[:length], response[length:]
        if scenario.tide and sensor.tide_gain:
            values += sensor.tide_gain * tide_level(scenario.tide, grid, grid.first_sample(frame), length)
        measure(values, name, sensor, grid, frame)
        if scenario.gaps:
            values[missing_samples(scenario.gaps, grid, frame)] = np.nan
        yield values


def recorded_frames(scenario: Scenario, first: int, stop: int) -> Iterator[int]:
    """Yield the frames from `first` to `stop`, but for pauses of the duty cycle and holes in the series."""
    grid, series = scenario.grid, scenario.sea and scenario.sea.dated
    for page in range(first, stop, _PAGE):
        frames = np.arange(page, min(page + _PAGE, stop))
        if scenario.gaps:
            frames = frames[awake(scenario.gaps, frames * (FRAME * NS), FRAME * NS)]
        if series:
            frames = frames[series.covers(grid.frame_times(frames))]
        yield from frames.tolist()


def _recorded(scenario: Scenario, name: str, first: int, stop: int) -> Iterator[tuple[int, Floats]]:
    """Yield the number and the samples of each recorded frame. After a pause the channel starts afresh."""
    frames, following = _frames(scenario, name, first), first
    for frame in recorded_frames(scenario, first, stop):
        if frame != following:
            frames = _frames(scenario, name, frame)
        following = frame + 1
        yield frame, next(frames)


def span(scenario: Scenario, name: str, first: int, stop: int) -> Floats:
    """Return the samples `first` to `stop` of one channel. The cost does not depend on where they lie."""
    grid, values = scenario.grid, np.full(stop - first, np.nan)
    for frame, samples in _recorded(scenario, name, grid.frame_of(first), grid.frame_of(stop - 1) + 1):
        begin = grid.first_sample(frame)
        part = samples[max(first - begin, 0) : stop - begin]
        values[max(begin - first, 0) :][: len(part)] = part
    return values


def pieces(scenario: Scenario, pauses: bool = True) -> Iterator[Batch]:
    """Yield the record, ten minutes at a time. Frames that are not recorded are NaN, if `pauses`."""
    grid, samples, following = scenario.grid, scenario.samples, 0

    def times(frame: int) -> Ints:
        return grid.times(grid.first_sample(frame), min(grid.first_sample(frame + 1), samples))

    def blank(first: int, stop: int) -> Iterator[Batch]:
        for time in map(times, range(first, stop) if pauses else ()):
            yield time, {name: np.full(len(time), np.nan) for name in scenario.channels}

    channels = {name: _recorded(scenario, name, 0, scenario.frames) for name in scenario.channels}
    for frame in recorded_frames(scenario, 0, scenario.frames):
        yield from blank(following, frame)
        time, following = times(frame), frame + 1
        yield time, {name: next(frames)[1][: len(time)] for name, frames in channels.items()}
    yield from blank(following, scenario.frames)


def provenance(scenario: Scenario) -> dict[str, str]:
    """Return the attributes that mark a record as simulated and hold all it takes to make it again."""
    return {
        "source": f"simulated by concrete-fatigue {__version__}",
        "scenario": scenario.model_dump_json(exclude_none=True),
    }
