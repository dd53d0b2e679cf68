"""All faults of all gauges. Each test sees the history without what those before it found."""

from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

from pipeline.arrays import Ints
from pipeline.columns import Table
from pipeline.health.gain import added_noise, gain_changes
from pipeline.health.history import SensorFault, histories_of
from pipeline.health.silence import dead_stretches, silence_of
from pipeline.health.witnesses import Conditions, peers_of
from pipeline.health.zero import drift, sudden_steps, without_jumps, zero_jumps


class GaugeRecord(NamedTuple):
    """A channel as the tests see it."""

    signs: Table
    columns: set[str]
    filtered: bool = False
    ignored: Collection[str] = ()


def diagnose(
    channels: Mapping[str, GaugeRecord], block: int, conditions_during: Callable[[Ints, Ints], Conditions]
) -> dict[str, list[SensorFault]]:
    """By channel, in time order. `block` is the length of a block in ns."""
    grid, gauges = histories_of({name: own.signs for name, own in channels.items()}, block)
    if not gauges:
        return {}
    conditions, columns = (
        conditions_during(grid.start, grid.start + grid.length),
        {name: own.columns for name, own in channels.items()},
    )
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

    sudden, means, day = (
        {name: sudden_steps(gauge) for name, gauge in gauges.items()},
        {},
        grid.length * grid.per_day,
    )
    changes = gain_changes(gauges, peers, conditions, grid)
    for name, gauge in gauges.items():
        noisy = note(name, added_noise(gauge, grid))
        gains = [
            own
            for own in changes[name]
            if not any(loud.start - day <= own.start <= loud.end for loud in noisy)
        ]
        jumps = zero_jumps(
            gauge, sudden[name], {other: sudden[other] for other in peers[name]}, conditions, grid
        )
        jumps = [
            own for own in jumps if all(abs(own.start - gain.start) > day or gain.gradual for gain in gains)
        ]
        note(name, gains + jumps)
        if not gains:  # Another gain scales the mean too.
            means[name] = without_jumps(gauge, jumps)
    for name, mean in means.items():
        note(
            name,
            drift(
                gauges[name],
                mean,
                {other: means[other] for other in peers[name] if other in means},
                conditions,
                grid,
            ),
        )
    return {name: sorted(own, key=lambda fault: fault.start) for name, own in faults.items() if own}
