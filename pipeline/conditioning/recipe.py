"""A channel's settings with every unit and date resolved, ready to apply to any block."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from pipeline.arrays import NS, Floats, Samples
from pipeline.conditioning import scaling
from pipeline.conditioning.blend import Design
from pipeline.conditioning.instants import EARLIEST, LATEST, nanoseconds
from pipeline.conditioning.quality import LARGEST, Limits
from pipeline.conditioning.response import Response, make_response
from pipeline.conditioning.settings import Conditioning, QualitySettings, Temperature
from pipeline.conditioning.temperature import Compensation
from pipeline.errors import FatigueError, faults_in
from pipeline.settings import table_name
from pipeline.spans import Spans, union
from pipeline.units import celsius_scale, factor, kind


class Replacement(NamedTuple):
    """From `start` (ns) on, a gauge's samples are `factor` x those of this column."""

    start: int
    column: str
    factor: float


class Gauge(NamedTuple):
    """One raw column, its weight in the channel's sample, and its tests."""

    column: str
    weight: float
    limits: Limits
    replacements: tuple[Replacement, ...] = ()

    @property
    def columns(self) -> list[str]:
        return [self.column, *(own.column for own in self.replacements)]

    def samples(self, raw: Mapping[str, Samples]) -> Samples:
        if not self.replacements:
            return raw[self.column]
        turns, parts = (Replacement(EARLIEST, self.column, 1.0), *self.replacements), []
        for own, until in zip(turns, [*(own.start for own in self.replacements), LATEST], strict=True):
            time, values = raw[own.column]
            rows = slice(*time.searchsorted((own.start, until)))
            parts.append((time[rows], values[rows] * own.factor))
        return Samples(*map(np.concatenate, zip(*parts, strict=True)))


class Calibration(NamedTuple):
    """From `start` (ns) on, stress = (sample - zero) x scale."""

    start: int
    zero: float
    scale: float


@dataclass(frozen=True)
class Recipe:
    """How one channel's columns become stress."""

    name: str
    columns: tuple[str, ...]
    unit: str | None
    gauges: tuple[Gauge, ...]
    calibrations: tuple[Calibration, ...]
    compensation: Compensation | None
    response: Response | None
    exclusions: tuple[tuple[int, int], ...] = ()
    blend: "Blend | None" = None
    """With one, `gauges` are those of its recipes, and its samples are their blend in MPa."""

    @property
    def parts(self) -> tuple["Recipe", ...]:
        """The recipes of its blend, or else itself."""
        return self.blend.recipes if self.blend else (self,)

    @property
    def is_fitted(self) -> bool:
        """Whether it is a field, which can do without some of its gauges."""
        return bool(self.blend and self.blend.design)

    @property
    def gauge_columns(self) -> list[str]:
        """Its columns without the thermometer."""
        return [column for gauge in self.gauges for column in gauge.columns]

    @property
    def excluded(self) -> Spans:
        return union([self.exclusions])

    def without_exclusions(self, lifted: Collection[tuple[int, int]] = ()) -> Self:
        """Those that a gauge of a blend has of its own stay."""
        left = tuple(own for own in self.exclusions if lifted and own not in lifted)
        gauges = tuple(own._replace(limits=own.limits._replace(excluded=left)) for own in self.gauges)
        blend = self.blend and self.blend._replace(
            recipes=tuple(own.without_exclusions(self.exclusions) for own in self.blend.recipes)
        )
        return replace(self, gauges=gauges, exclusions=left, blend=blend)

    @property
    def gauge_margin(self) -> int:
        """Nanoseconds of each gauge wanted on each side of a block: the filter's, and its quality tests'."""
        if self.blend:
            return max(own.gauge_margin for own in self.blend.recipes)
        if self.response is None:
            return 0
        return self.response.margin + self.gauges[0].limits.context

    @property
    def margin(self) -> int:
        """Nanoseconds of samples wanted on each side of a block."""
        if self.blend:
            return max(own.margin for own in self.blend.recipes)
        return self.gauge_margin + (self.compensation.max_gap if self.compensation else 0)


class Blend(NamedTuple):
    """The `BlendSettings`, with a recipe for each gauge."""

    recipes: tuple[Recipe, ...]
    design: Design | None
    weights: tuple[float, ...]
    leads: bool

    @property
    def leverage(self) -> Floats:
        """The weight of each gauge while all are sound."""
        return np.asarray(self.weights @ np.linalg.pinv(self.design or np.eye(len(self.recipes))))


def _weights(name: str, conditioning: Conditioning) -> dict[str, float]:
    given = conditioning.combine or {conditioning.column or name: 1.0}
    return {column: weight for column, weight in given.items() if isinstance(weight, float) and weight}


def columns_of(name: str, conditioning: Conditioning) -> tuple[str, ...]:
    """Return the columns that channel `name` reads: its gauges, its thermometer, and replacement gauges."""
    if blend := conditioning.blend:
        return tuple(dict.fromkeys(own for gauge in blend.gauges.items() for own in columns_of(*gauge)))
    thermometer = [conditioning.temperature.column] if conditioning.temperature else []
    later = [change.column for change in conditioning.recalibrations if change.column]
    return tuple(dict.fromkeys([*_weights(name, conditioning), *thermometer, *later]))


def make_recipe(
    name: str,
    conditioning: Conditioning,
    quality: QualitySettings,
    file_units: Mapping[str, str | None],
    calendar: bool,
    timezone: str | None = None,
) -> Recipe:
    """Resolve a channel's settings against its files. Dates with no zone are in `timezone`, or UTC."""
    if not (blend := conditioning.blend):
        return _plain_recipe(table_name(name), name, conditioning, quality, file_units, calendar, timezone)
    recipes = tuple(
        _plain_recipe(
            f"{blend.group}: gauge {key}",
            key,
            own,
            quality.under(own.quality, own.retired),
            file_units,
            calendar,
            timezone,
        )
        for key, own in blend.gauges.items()
    )
    sign = -1 if conditioning.sign == "compression-positive" else 1
    calibrations, gauges = (
        (Calibration(EARLIEST, 0.0, conditioning.scf * sign),),
        tuple(own.gauges[0] for own in recipes),
    )
    made, exclusions = (
        Blend(recipes, blend.design, blend.weights, blend.leads),
        excluded_spans(quality, calendar, timezone),
    )
    return Recipe(
        name, columns_of(name, conditioning), "MPa", gauges, calibrations, None, None, exclusions, made
    )


def _plain_recipe(
    place: str,
    name: str,
    conditioning: Conditioning,
    quality: QualitySettings,
    file_units: Mapping[str, str | None],
    calendar: bool,
    timezone: str | None,
) -> Recipe:
    with faults_in(place):
        weights = _weights(name, conditioning)
        with faults_in("unit"):
            units = {c: scaling.column_unit(c, conditioning.unit, file_units.get(c)) for c in weights}
        unit = next(iter(units.values()))
        with faults_in("quality.exclude"):
            excluded = excluded_spans(quality, calendar, timezone)
        gauges = tuple(
            Gauge(c, weights[c] * _in_common(c, units[c], unit), _limits(quality, units[c], excluded))
            for c in weights
        )
        calibrations = _calibrations(conditioning, unit, calendar, timezone)
        turns = zip(conditioning.recalibrations, calibrations[1:], strict=True)
        replacements = (
            _replacement(own.start, change.column, file_units, unit) for change, own in turns if change.column
        )
        gauges = (gauges[0]._replace(replacements=tuple(replacements)), *gauges[1:])
        heat = conditioning.temperature
        compensation = _compensation(heat, unit, file_units.get(heat.column), quality) if heat else None
        response = make_response(conditioning.low_pass, conditioning.transfer)
    return Recipe(
        name, columns_of(name, conditioning), unit, gauges, calibrations, compensation, response, excluded
    )


def _replacement(
    start: int, column: str, file_units: Mapping[str, str | None], unit: str | None
) -> Replacement:
    """A file that states no known unit has that of the gauge before."""
    own = file_units.get(column)
    return Replacement(
        start, column, factor(own, unit) if own and unit and own != unit and kind(own) else 1.0
    )


def _in_common(column: str, own: str | None, common: str | None) -> float:
    """Return the factor from a gauge's unit to that of the first gauge."""
    if own == common:
        return 1.0
    with faults_in(f"combine: column '{column}'"):
        if own is None or common is None:
            raise FatigueError("only some of the columns have a unit in their file; add unit")
        return factor(own, common)


def excluded_spans(
    quality: QualitySettings, calendar: bool, timezone: str | None
) -> tuple[tuple[int, int], ...]:
    intervals = []
    for interval in quality.exclude:
        start = EARLIEST if interval.start is None else nanoseconds(interval.start, calendar, timezone)
        end = LATEST if interval.end is None else nanoseconds(interval.end, calendar, timezone)
        if end <= start:
            raise FatigueError(f"the end, {interval.end}, must come after the start, {interval.start}")
        intervals.append((start, end))
    return tuple(intervals)


def _limits(quality: QualitySettings, unit: str | None, excluded: tuple[tuple[int, int], ...]) -> Limits:
    with faults_in("quality.valid_range"):
        low, high = (scaling.reading(limit, unit) for limit in quality.valid_range or (-LARGEST, LARGEST))
        if low >= high:
            raise FatigueError("write [lowest, highest], with the lowest first")
    # A limit written in another unit must still admit a sample that lies exactly on it.
    low, high = max(low - 4 * math.ulp(low), -LARGEST), min(high + 4 * math.ulp(high), LARGEST)
    return Limits(
        codes=quality.missing,
        low=low,
        high=high,
        excluded=excluded,
        spike_threshold=None if quality.spikes == "ignore" else quality.spike_threshold,
        remove_spikes=quality.spikes == "remove",
        flat_duration=None if quality.flat_lines == "ignore" else round(quality.flat_duration * NS),
    )


def _scale(modulus: float | None, gain: float | str | None, unit: str | None) -> float | None:
    if modulus is not None:
        with faults_in("modulus"):
            return scaling.modulus_in_mpa(modulus, unit)
    with faults_in("gain"):
        return None if gain is None else scaling.gain_in_mpa(gain, unit)


def _calibrations(
    conditioning: Conditioning, unit: str | None, calendar: bool, timezone: str | None
) -> tuple[Calibration, ...]:
    multiplier = conditioning.scf * (-1 if conditioning.sign == "compression-positive" else 1)
    if conditioning.transfer:
        with faults_in("transfer.unit"):
            scale = scaling.gain_in_mpa(f"1 {conditioning.transfer.unit}", unit)
    else:
        scale = _scale(conditioning.modulus, conditioning.gain, unit) or scaling.stress_in_mpa(unit)
    with faults_in("zero"):
        found = [Calibration(EARLIEST, scaling.reading(conditioning.zero, unit), scale * multiplier)]
    for number, change in enumerate(conditioning.recalibrations):
        with faults_in(f"recalibrations.{number}"):
            start = nanoseconds(change.start, calendar, timezone)
            if start <= found[-1].start:
                raise FatigueError(f"{change.start} is not after the one before; list them in time order")
            zero = found[-1].zero if change.zero is None else scaling.reading(change.zero, unit)
            scale = _scale(change.modulus, change.gain, unit) or scale
            found.append(Calibration(start, zero, scale * multiplier))
    return tuple(found)


def _compensation(
    heat: Temperature, unit: str | None, in_file: str | None, quality: QualitySettings
) -> Compensation:
    with faults_in("temperature.unit"):
        known = in_file if in_file and kind(in_file) else None
        if (scale := heat.unit or known) is None:
            raise FatigueError(f"the file gives no known unit for '{heat.column}'; add one, such as \"degC\"")
        freezing, size = celsius_scale(scale)
        if known and celsius_scale(known) != (freezing, size):
            raise FatigueError(f"the config says '{scale}', but the file says '{known}'; remove this key")
    with faults_in("temperature.coefficient"):
        coefficient = scaling.per_kelvin(heat.coefficient, unit) * size
    reference, low, high = (celsius / size + freezing for celsius in (heat.reference, *heat.valid_range))
    if not low <= reference <= high:
        raise FatigueError(
            f"temperature.reference: {heat.reference:g} degC is outside temperature.valid_range; "
            "a bare number is in degC"
        )
    limits = Limits(quality.missing, low, high, (), None, False, None)
    if quality.spikes != "ignore":
        limits = limits._replace(spike_threshold=quality.spike_threshold, remove_spikes=True)
    # One per cent more lets a thermometer that logs once per max_gap have jitter.
    return Compensation(heat.column, coefficient, reference, round(heat.max_gap * NS * 1.01), limits)
