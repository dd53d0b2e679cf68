"""The keys of a channel that turn samples into stress, and the [quality] table."""

from itertools import pairwise
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr, model_validator

from pipeline.conditioning.instants import Moment
from pipeline.errors import FatigueError
from pipeline.json_form import Json
from pipeline.settings import Duration, Frequency, Settings, Stress, measured_in
from pipeline.units import celsius_scale, split


def _deferred(given: object) -> float | str:
    number, unit = split(given)
    return f"{number!r} {unit}" if unit else number


def _not_zero(gain: float | str) -> float | str:
    if split(gain)[0] == 0:
        raise FatigueError("0 would turn every sample into no stress; give the sensor's real gain")
    return gain


def _structural(modulus: float) -> float:
    if not 1e3 <= modulus <= 2e6:
        raise FatigueError(
            f"{modulus:g} MPa is not the modulus of a structural material (a bare number is in MPa); "
            'write it with its unit, such as "35 GPa", or use gain'
        )
    return modulus


def _celsius(given: object) -> float:
    number, unit = split(given, "degC")
    freezing, size = celsius_scale(unit or "degC")
    return (number - freezing) * size


def _listed(given: object) -> object:
    return [given] if isinstance(given, int | float) else given


Reading = Annotated[float | str, BeforeValidator(_deferred)]
"""A bare number in the samples' unit, or text with a unit, which is converted once the files are known."""
Gain = Annotated[Reading, AfterValidator(_not_zero)]
Modulus = Annotated[Stress, AfterValidator(_structural)]
Celsius = Annotated[float, BeforeValidator(_celsius)]
ColumnName = Annotated[str, Field(coerce_numbers_to_str=True, min_length=1)]


class Exclusion(Settings):
    """An interval to leave out, as a table or as [start, end]."""

    start: Moment | None = None
    """Its first instant; the start of the record if omitted."""
    end: Moment | None = None
    """The first instant after it; the end of the record if omitted."""
    reason: str = ""
    """Why, for the reader of the config."""

    @model_validator(mode="before")
    @classmethod
    def _from_pair(cls, given: Any) -> Any:
        if isinstance(given, list | tuple) and len(given) == 2:
            return {"start": given[0], "end": given[1]}
        if not isinstance(given, dict | cls):
            raise FatigueError("write a list of intervals, such as [[start, end]] or [{start = 0, end = 60}]")
        return given

    @model_validator(mode="after")
    def _bounded(self) -> Self:
        if self.start is None and self.end is None:
            raise FatigueError("give the interval a start, an end or both")
        return self


class QualitySettings(Settings):
    """The tests on each raw gauge."""

    missing: Annotated[tuple[float, ...], BeforeValidator(_listed)] = ()
    """Codes that the logger writes for no value, such as -9999."""
    valid_range: tuple[Reading, Reading] | None = None
    """The lowest and highest sample to believe, before the zero is taken off."""
    spikes: Literal["keep", "remove", "ignore"] = "keep"
    """Keep suspected spikes and report their damage, remove them, or do not look for them."""
    spike_threshold: float = Field(default=4.0, ge=2)
    """How many times larger than the steps around it a spike's jumps are."""
    flat_lines: Literal["remove", "ignore"] = "remove"
    """Make a gap where the sensor is stuck, or do not look for that."""
    flat_duration: Duration = 60.0
    """How long one value must last before the sensor may be called stuck."""
    exclude: tuple[Exclusion, ...] = ()
    """Intervals to leave out, such as maintenance."""

    def under(self, own: "QualitySettings", retired: float | str | None) -> "QualitySettings":
        """With the keys that `own` sets. Missing codes and exclusions add up, and retirement excludes all
        after."""
        keys = {name: getattr(own, name) for name in own.model_fields_set}
        ended = () if retired is None else (Exclusion(start=retired),)
        return self.model_copy(
            update=keys
            | {"missing": self.missing + own.missing, "exclude": self.exclude + own.exclude + ended}
        )


class Temperature(Settings):
    """Takes coefficient x (temperature - reference) off the samples."""

    column: ColumnName
    """The thermometer's column. It may be slower than the gauge, and in other files."""
    unit: str | None = None
    """degC, K or degF; needed only if the file gives none."""
    coefficient: Reading
    """The apparent reading per degree, such as "11 microstrain/K"; a bare number is per kelvin."""
    reference: Celsius
    """The temperature at which the gauge was zeroed; a bare number is in degC."""
    valid_range: tuple[Celsius, Celsius] = (-60.0, 100.0)
    """Temperatures outside it are dropped."""
    max_gap: Duration = 3600.0
    """The longest time between two temperatures that is interpolated."""


class Recalibration(Settings):
    """New constants from a date on. Those not given stay as they were."""

    start: Moment
    """When they take effect."""
    column: ColumnName | None = None
    """The column of a replacement gauge."""
    zero: Reading | None = None
    """The new zero."""
    modulus: Modulus | None = None
    """The new modulus."""
    gain: Gain | None = None
    """The new gain."""

    @model_validator(mode="after")
    def _one_change(self) -> Self:
        if self.zero is None and self.modulus is None and self.gain is None and self.column is None:
            raise FatigueError("give a new zero, modulus or gain, or a new column")
        if self.modulus is not None and self.gain is not None:
            raise FatigueError("give modulus or gain, not both")
        return self


class Transfer(Settings):
    """Stress per unit of the sample, by frequency: linear between the rows, and held beyond them."""

    frequency: tuple[Annotated[float, measured_in("Hz"), Field(ge=0, le=250)], ...] = Field(min_length=2)
    """Rising frequencies."""
    gain: tuple[Annotated[float, Field(ge=0)], ...]
    """The gain at each, in `unit`."""
    phase: tuple[float, ...] | None = None
    """Degrees by which the stress leads the sample at each; 0 if omitted."""
    unit: str = "MPa/m"
    """The unit of the gains."""

    @model_validator(mode="after")
    def _a_table(self) -> Self:
        for key, column in (("gain", self.gain), ("phase", self.phase)):
            if column is not None and len(column) != len(self.frequency):
                raise FatigueError(f"{key} has {len(column)} values; give one for each frequency")
        if any(low >= high for low, high in pairwise(self.frequency)):
            raise FatigueError("frequency must rise from row to row; sort the table")
        if not any(self.gain):
            raise FatigueError("every gain is 0, which would turn every sample into no stress")
        return self


class Conditioning(Settings):
    """record = (sample - zero - temperature effect) x modulus, gain or transfer x scf, then filtered."""

    column: ColumnName | None = None
    """The column to read; the channel's name if omitted."""
    combine: dict[ColumnName, float | Json] | None = None
    """Columns and their weights: the sample is their weighted sum. A table in place of a weight makes the
    column a term with its own calibration; see `structure.blends`."""
    unit: str | None = None
    """The samples' unit; needed only if the file gives none."""
    zero: Reading = 0.0
    """The sample at which the record is zero."""
    modulus: Modulus | None = None
    """Young's modulus, for strain."""
    gain: Gain | None = None
    """Stress per unit of the sample, such as "0.8 MPa/m"; a bare number is MPa per unit of the sample."""
    transfer: Transfer | None = None
    """A gain that depends on frequency."""
    scf: float = Field(default=1.0, gt=0)
    """The stress concentration factor."""
    sign: Literal["tension-positive", "compression-positive"] = "tension-positive"
    """The samples' convention. It flips the record only; permanent and static are always tension positive."""
    temperature: Temperature | None = None
    """Compensation from another column."""
    recalibrations: tuple[Recalibration, ...] = ()
    """Later changes of column, zero, modulus or gain, in time order."""
    low_pass: Annotated[Frequency, Field(ge=0.001)] | None = None
    """The frequency at which a zero-phase low-pass filter halves the signal."""
    _blend: "BlendSettings | None" = PrivateAttr(None)

    @property
    def blend(self) -> "BlendSettings | None":
        """The gauges that it is made from, if they are calibrated on their own. Its samples are then MPa."""
        return self._blend

    def with_blend(self, blend: "BlendSettings") -> Self:
        copy = self.model_copy()
        copy._blend = blend
        return copy

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        given = [key for key in ("modulus", "gain", "transfer") if getattr(self, key) is not None]
        if len(given) > 1:
            raise FatigueError(f"give {given[0]} or {given[1]}, not both")
        if self.transfer and any(change.modulus or change.gain for change in self.recalibrations):
            raise FatigueError("with a transfer table, recalibrations can change the zero only")
        if self.combine and any(change.column for change in self.recalibrations):
            raise FatigueError("a combination has no one column to replace; recalibrate it in [gauges.NAME]")
        if self.combine is not None and self.column is not None:
            raise FatigueError("give column or combine, not both")
        if self.combine is not None and not any(own != 0 for own in self.combine.values()):
            raise FatigueError(
                "combine needs columns, one at least with a weight other than 0, such as {A = 0.5, B = 0.5}"
            )
        return self


class GaugeSettings(Conditioning):
    """One [gauges.NAME] table: how a gauge reads, whichever channels use it."""

    quality: QualitySettings = QualitySettings()
    retired: Moment | None = None


class BlendSettings(NamedTuple):
    """A weighted sum of the parts of a field, or with no `design` of the gauges themselves."""

    group: str
    """The table that names the gauges, such as "rings.shaft"."""
    gauges: dict[str, GaugeSettings]
    design: tuple[tuple[float, ...], ...] | None
    weights: tuple[float, ...]
    angle: float | None = None
    gauge_angles: tuple[float, ...] = ()
    leads: bool = True
    """Whether this is the one channel of its group that keeps the vital signs of the gauges."""
