"""All faults of all gauges. Each test sees the history without what those before it found."""

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from pipeline.arrays import DAY, NS, Floats, Ints
from pipeline.columns import Table
from pipeline.health.gain import gain_changes
from pipeline.health.history import CELL, CellGrid, GaugeHistory, SensorFault, histories_of
from pipeline.health.noise import added_noise
from pipeline.health.rhythms import TideTable
from pipeline.health.silence import dead_stretches, silence_of
from pipeline.health.witnesses import Conditions, peers_of
from pipeline.health.zero import Zero, drift, sudden_steps, without_jumps, zero_jumps


class GaugeRecord(NamedTuple):
    """A channel as the tests see it."""

    signs: Table
    columns: set[str]
    filtered: bool = False
    ignored: Collection[str] = ()


def _cell_length(signs: Iterable[Table], block: int) -> int:
    """Cells must follow each other, so they grow to hold the pauses of a logger that records now and then."""
    shortest, lengths = -(-CELL // block) * block, []
    for own in filter(None, signs):
        for length in (
            shortest * times for times in (1, 2, 4, 8) if times == 1 or shortest * times <= DAY * NS
        ):
            apart = np.diff(own["start"] // length)
            if np.count_nonzero(apart > 1) <= 0.15 * np.count_nonzero(apart):
                break
        else:
            length = shortest
        lengths.append(length)
    return sorted(lengths)[len(lengths) // 2] if lengths else shortest


def _recorded_spans(gauges: Iterable[GaugeHistory], grid: CellGrid) -> tuple[Ints, Ints]:
    """The part of each cell in which any gauge recorded."""
    first, last = grid.start + grid.length, grid.start
    for own in gauges:
        first, last = (
            np.where(own.known, np.minimum(first, own.first), first),
            np.where(own.known, np.maximum(last, own.last), last),
        )
    return np.minimum(first, last), np.maximum(first, last)


def diagnose(
    channels: Mapping[str, GaugeRecord], block: int, conditions_during: Callable[[Ints, Ints], Conditions]
) -> dict[str, list[SensorFault]]:
    """By channel, in time order. `block` is the length of a block in ns."""
    signs = {name: own.signs for name, own in channels.items()}
    grid, gauges = histories_of(signs, _cell_length(signs.values(), block))
    if not gauges:
        return {}
    first, last = _recorded_spans(gauges.values(), grid)
    conditions = conditions_during(first, last)
    columns = {name: own.columns for name, own in channels.items()}
    faults: dict[str, list[SensorFault]] = {name: [] for name in gauges}

    def note(name: str, found: list[SensorFault]) -> list[SensorFault]:
        faults[name] += (found := [own for own in found if own.kind not in channels[name].ignored])
        return found

    silences = {name: (gauge, silence_of(gauge, grid)) for name, gauge in gauges.items()}
    levels = {name: gauge.level.copy() for name, gauge in gauges.items()}
    for gauge, silence in silences.values():  # Peers are those that move together while they respond.
        gauge.level[silence.cells & (silence.cells.sum() < gauge.known.sum())] = float("nan")
    peers = peers_of(gauges, grid, columns)
    for name, gauge in gauges.items():
        gauge.level = levels[name]
    for name, (gauge, silence) in silences.items():
        if silence.cells.any():
            others = {other: own for other, own in silences.items() if not columns[other] & columns[name]}
            note(
                name,
                dead_stretches(
                    gauge, silence, others, peers[name], conditions, grid, channels[name].filtered
                ),
            )
    for name, gauge in gauges.items():
        for fault in faults[name]:
            gauge.forget((gauge.last > fault.start) & (gauge.first < fault.end))
    gauges = {name: gauge for name, gauge in gauges.items() if gauge.known.sum() >= 2 * grid.per_day}
    peers = {name: [other for other in peers[name] if other in gauges] for name in gauges}

    noises = {name: note(name, added_noise(gauge, grid)) for name, gauge in gauges.items()}
    for name, gauge in gauges.items():
        for fault in noises[name]:  # A noisy gauge cannot tell its peers' moments.
            gauge.moments[(gauge.last > fault.start) & (gauge.first < fault.end)] = np.nan
    table = TideTable(first + (last - first) // 2, grid)
    tides = {name: table.felt_by(gauge.mean) for name, gauge in gauges.items()}
    changes, day = gain_changes(gauges, peers, conditions, tides, grid), grid.length * grid.per_day
    sudden = {name: sudden_steps(gauge) for name, gauge in gauges.items()}
    means, zeros = dict[str, Floats](), dict[str, Zero]()
    for name, gauge in gauges.items():
        gains = [
            own
            for own in changes[name]
            if not any(loud.start - 2 * day <= own.start <= loud.end for loud in noises[name])
        ]
        mean = gauge.mean - (tide.course if (tide := tides[name]) else 0)
        zero = Zero.of(mean, conditions, grid)
        jumps = zero_jumps(gauge, zero, sudden[name], {other: sudden[other] for other in peers[name]}, grid)
        jumps = [own for own in jumps if all(abs(own.start - gain.start) > 2 * day for gain in gains)]
        note(name, gains + jumps)
        if not gains:  # Another gain scales the mean too.
            means[name] = without_jumps(gauge, mean, jumps)
            zeros[name] = zero._replace(rest=without_jumps(gauge, zero.rest, jumps))
    for name, zero in zeros.items():
        note(
            name,
            drift(gauges[name], zero, {other: means[other] for other in peers[name] if other in means}, grid),
        )
    return {name: sorted(own, key=lambda fault: fault.start) for name, own in faults.items() if own}
