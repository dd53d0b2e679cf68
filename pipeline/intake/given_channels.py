"""The channels to analyse, from one series or a table of them, each with its way to MPa and its settings."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from pipeline.errors import FatigueError, faults_in, suggest
from pipeline.findings import Code, Finding, merge_channels
from pipeline.intake.channel_columns import GivenColumn, columns_in
from pipeline.intake.signal import Signal, assumed_rate, require_own_unit
from pipeline.intake.stress_unit import UnitSettings, to_mpa
from pipeline.json_form import Json
from pipeline.records.names import find_name, some_of
from pipeline.units import kind

ONE_SERIES = "stress"
"""The name of the channel, if there is no table."""
_RATE_ASSUMED = assumed_rate("The periods, the frequencies and the life rest")
_HEAD = 100


class GivenChannel(NamedTuple):
    signal: Signal
    unit: str
    settings: Json
    """Its table of a config."""


class GivenChannels(NamedTuple):
    channels: dict[str, GivenChannel]
    findings: list[Finding]
    is_table: bool


def take_channels(
    x: Any, sample_rate: float | str | None, unit: Any, modulus: Any, **stresses: Any
) -> GivenChannels:
    """For a table, `unit`, `modulus` and each of the `stresses` may be a mapping by channel."""
    if (columns := columns_in(x, sample_rate)) is None:
        signal, given = (
            Signal.of(x, sample_rate, unit),
            UnitSettings.parse({"unit": unit, "modulus": modulus}),
        )
        channel, found = _channel(signal, given, stresses, signal.unit_source == "hint")
        return GivenChannels({ONE_SERIES: channel}, found, False)

    names = [own.name for own in columns]
    units, moduli = _by_column("unit", unit, names), _by_column("modulus", modulus, names)
    signals, left_out = _choose(columns, units if _is_mapping(unit) else ())
    settings = {key: _for_each(key, own, names, signals) for key, own in stresses.items()}
    stated = {name: UnitSettings.parse({"unit": units.get(name)}).unit for name in signals}
    kinds = {name: kind(own) if (own := stated[name] or signals[name].unit) else None for name in signals}
    channels, doubts = {}, {}
    for name, signal in signals.items():
        # One modulus for a table of strains and stresses is meant for the strains.
        spared = kinds[name] == "stress" and "strain" in kinds.values() and not _is_mapping(modulus)
        with faults_in(f"column '{name}'"):
            given = UnitSettings.parse(
                {"unit": stated[name], "modulus": None if spared else moduli.get(name)}
            )
            require_own_unit(given.unit, signal.pint_unit)
            own_settings = {key: own[name] for key, own in settings.items()}
            channels[name], doubts[name] = _channel(signal, given, own_settings, False)
        if not (given.unit or signal.unit) and any(kinds.values()):
            fact = "it states no unit, as other columns do, and was taken as a stress in MPa"
            doubts[name].append(Finding.of(Code.UNIT_ASSUMED, fact, "Give its unit, or leave it out."))
    return GivenChannels(channels, [*left_out, *merge_channels(doubts)], True)


def _channel(
    signal: Signal, given: UnitSettings, stresses: Json, may_be_stale: bool
) -> tuple[GivenChannel, list[Finding]]:
    conversion = to_mpa(signal.unit, given, may_be_stale)
    doubts = [*signal.findings, *conversion.findings, *[_RATE_ASSUMED] * signal.clock.assumed]
    return GivenChannel(signal, conversion.unit, stresses | {"modulus": given.modulus}), doubts


def _is_mapping(given: Any) -> bool:
    return isinstance(given, Mapping) or (hasattr(given, "items") and hasattr(given, "loc"))


def _by_column(key: str, given: Any, names: list[str]) -> dict[str, Any]:
    """One value for all columns, or a mapping whose keys are their names, with or without their units."""
    if not _is_mapping(given):
        if isinstance(given, list | tuple) or getattr(given, "ndim", 0) > 0:
            raise FatigueError(f"{key}: give one value for all channels, or a dict by: {some_of(names, 30)}")
        return dict.fromkeys(names, given)
    values = {}
    for label, value in given.items():
        if (name := find_name(str(label), names)) is None:
            raise FatigueError(f"{key}: there is no column '{label}'. {suggest(str(label), names)}")
        if name in values:
            raise FatigueError(f"{key}: the column '{name}' is named twice. Give it one value.")
        values[name] = value
    return values


def _for_each(key: str, given: Any, names: list[str], channels: Collection[str]) -> dict[str, Any]:
    values = _by_column(key, given, names)
    if lacking := [name for name in channels if name not in values]:
        raise FatigueError(
            f"{key}: there is no value for {some_of(lacking, 10)}. Give each channel one, if only 0."
        )
    return values


def _choose(columns: list[GivenColumn], wanted: Collection[str]) -> tuple[dict[str, Signal], list[Finding]]:
    """The columns that are `wanted` or may be stress, and a word on each of the others."""
    signals = {own.name: own.signal for own in columns if own.signal}
    faults = {own.name: own.fault for own in columns if not own.signal}
    optional = {name: own for name, own in signals.items() if name not in wanted}
    foreign = {
        name: f"is in '{own.unit}', which is neither stress nor strain"
        for name, own in optional.items()
        if own.unit and kind(own.unit) not in ("stress", "strain")
    }
    rising = dict.fromkeys(
        _only_rising({name: own.values for name, own in optional.items() if not own.unit}),
        "only rises, as a time or a row number does",
    )
    faults |= rising | (foreign if len(foreign | rising) < len(signals) else {})
    if not (kept := {name: own for name, own in signals.items() if name not in faults}):
        causes = (
            some_of((f"'{name}' {fault}" for name, fault in faults.items()), 5)
            or "it holds no values, or only times"
        )
        raise FatigueError(f"the table has no channel: {causes}. Give columns of stress or strain.")
    remedy = "Leave it out or, if it is a channel, give it as a stress under a name such as 'SG1 [MPa]'."
    return kept, [
        Finding.of(Code.UNUSED_INPUT, f"The column '{name}' {fault}, and was not analysed", remedy)
        for name, fault in faults.items()
    ]


def _only_rising(columns: Mapping[str, Any]) -> Iterator[str]:
    """Of columns that dask holds, only those that begin so are read to their end."""
    from dask.base import compute

    heads = compute(*(own[:_HEAD] for own in columns.values()))
    for (name, values), head in zip(columns.items(), heads, strict=True):
        if len(head) > 9 and np.all(head[1:] > head[:-1]) and (values[1:] > values[:-1]).all():
            yield name
