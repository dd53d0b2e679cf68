"""The samples of a scenario: any span of them, or all as a stream of ten-minute pieces."""

import cmath
import math
from collections.abc import Iterator
from itertools import count

import numpy as np
from scipy.fft import irfft, rfft

from pipeline.arrays import Floats
from pipeline.records.batch import Batch
from pipeline.simulation.gaps import missing_samples
from pipeline.simulation.grid import Grid
from pipeline.simulation.scenario import Scenario
from pipeline.simulation.sea import fade, wave_frames
from pipeline.simulation.sensor import Sensor, amplification, measure
from pipeline.simulation.tide import tide_level
from pipeline.simulation.traffic import traffic_frames
from pipeline.version import __version__


def _length(grid: Grid, frame: int) -> int:
    return grid.first_sample(frame + 1) - grid.first_sample(frame)


def _responses(scenario: Scenario, sensor: Sensor, first: int) -> Iterator[Floats]:
    """Yield a channel's response to the waves and trucks of each frame from `first` on, tail included."""
    grid = scenario.grid
    sea, traffic = scenario.sea, scenario.traffic
    waves = wave_frames(sea, grid, first) if sea and sensor.wave_gain else None
    trucks = traffic_frames(traffic, grid, first) if traffic and sensor.traffic_gain else None
    dynamic = amplification(sensor, grid.frequencies)
    per_wave = dynamic * cmath.rect(sensor.wave_gain, math.radians(sensor.wave_phase))
    for frame in count(first):
        if waves:
            elevation = next(waves)
            response = irfft(elevation * per_wave[: len(elevation)], grid.size, norm="forward")
            fade(response, _length(grid, frame), grid.rate)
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


def span(scenario: Scenario, name: str, first: int, stop: int) -> Floats:
    """Return the samples `first` to `stop` of one channel. The cost does not depend on where they lie."""
    grid = scenario.grid
    frame = grid.frame_of(first)
    frames, skip = _frames(scenario, name, frame), first - grid.first_sample(frame)
    values, done = np.empty(stop - first), 0
    while done < len(values):
        part = next(frames)[skip : skip + len(values) - done]
        values[done : done + len(part)] = part
        done, skip = done + len(part), 0
    return values


def pieces(scenario: Scenario) -> Iterator[Batch]:
    """Yield the whole record, ten minutes at a time."""
    grid, samples = scenario.grid, scenario.samples
    channels = {name: _frames(scenario, name, 0) for name in scenario.channels}
    for frame in range(scenario.frames):
        time = grid.times(grid.first_sample(frame), min(grid.first_sample(frame + 1), samples))
        yield time, {name: next(frames)[: len(time)] for name, frames in channels.items()}


def provenance(scenario: Scenario) -> dict[str, str]:
    """Return the attributes that mark a record as simulated and hold all it takes to make it again."""
    return {
        "source": f"simulated by concrete-fatigue {__version__}",
        "scenario": scenario.model_dump_json(exclude_none=True),
    }
