"""The keys of a load: a force, a moment or any other signal that stays in its own unit."""

from typing import Annotated, Any, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from pipeline.conditioning.scaling import ratios, reading
from pipeline.conditioning.settings import Conditioning, Reading
from pipeline.curves.load_line import LoadLine
from pipeline.damage.check import Check
from pipeline.errors import FatigueError, faults_in
from pipeline.settings import listed
from pipeline.units import factor, kind, same_unit, split

Slopes = Annotated[tuple[Annotated[float, Field(ge=1, le=30)], ...], BeforeValidator(listed)]

STRESS_KEYS = ("modulus", "transfer", "permanent", "static", "checks")
"""The keys of a channel that a load does not have."""
_FAR_ABOVE = 1e15


def line_name(slope: float, goodman: bool) -> str:
    return f"goodman_{slope:g}" if goodman else "range"


def line_check(slope: float, reference: float, goodman: bool = False) -> Check:
    return Check(curve=LoadLine(slope=slope, reference=reference, goodman=goodman))


class LoadScale(NamedTuple):
    """A load's unit, and the constants of its Goodman correction in that unit."""

    unit: str | None
    ultimate: float | None
    fixed_mean: float

    def checks(self, slopes: tuple[float, ...]) -> dict[str, Check]:
        """What a block sums besides the powers of the ranges, which need no check.

        Without an ultimate load, one line serves to find the worst cycles and to weigh spikes and gates.
        """
        if self.ultimate:
            return {line_name(slope, True): line_check(slope, 2 * self.ultimate, True) for slope in slopes}
        return {line_name(0, False): line_check(min(*slopes, 10), _FAR_ABOVE)}


class LoadConditioning(Conditioning):
    """load = (sample - zero - temperature effect) x gain x scf, then filtered."""

    slopes: Slopes = Field(default=(), min_length=1)
    """Those of the equivalent load; by default those of [counting]."""
    reference_cycles: float | None = Field(default=None, gt=0)
    """Its number of cycles; by default that of [counting], or else one a second."""
    load_unit: str | None = Field(default=None, min_length=1)
    """The unit of the load; by default that in the gain, or else that of the samples."""
    ultimate: Reading | None = None
    """The ultimate load, for Goodman's correction. A bare number is in the load's unit."""
    fixed_mean: Reading = 0.0
    """The mean at which the corrected cycles are given."""

    @model_validator(mode="before")
    @classmethod
    def _no_stress(cls, given: Any) -> Any:
        for key in (key for key in STRESS_KEYS if isinstance(given, dict) and key in given):
            raise FatigueError(
                f"a load stays in its own unit and has no curve, so it has no {key}. Scale it with gain and "
                "zero, or make it a channel."
            )
        return given

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if any(isinstance(own, dict) for own in (self.combine or {}).values()):
            raise FatigueError("combine: the terms of a load are plain weights, such as {A = 0.5, B = -0.5}")
        if self.ultimate is not None and split(self.ultimate)[0] <= 0:
            raise FatigueError("ultimate: give its size, above 0; it holds for either sign")
        if self.ultimate is None and self.fixed_mean:
            raise FatigueError("fixed_mean belongs to Goodman's correction; add ultimate, or leave it out")
        return self

    @property
    def line_names(self) -> list[str]:
        return list(dict.fromkeys(line_name(slope, self.ultimate is not None) for slope in self.slopes))

    def resolved(self, in_file: str | None) -> tuple[Self, LoadScale]:
        """These keys with every gain as a bare number of the load's unit per unit of the sample."""
        sample_unit = self.unit or in_file
        if self.unit and in_file and kind(in_file) and not same_unit(self.unit, in_file):
            raise FatigueError(
                f"unit: that is the unit of the samples, which the file gives as '{in_file}'. For results in "
                "another unit, write load_unit instead."
            )
        with faults_in("gain"):
            unit = self.load_unit or _gain_parts(self.gain, sample_unit)[1]
        with faults_in("load_unit" if self.gain is None else "gain"):
            keys: dict[str, Any] = {"gain": _bare_gain(self.gain, sample_unit, unit)}
        with faults_in("recalibrations"):
            if any(own.modulus for own in self.recalibrations):
                raise FatigueError("a load has no modulus; give its new gain")
            keys["recalibrations"] = tuple(
                own.model_copy(update={"gain": own.gain and _bare_gain(own.gain, sample_unit, unit)})
                for own in self.recalibrations
            )
        if unit is None and (isinstance(self.ultimate, str) or isinstance(self.fixed_mean, str)):
            raise FatigueError(
                'ultimate: the unit of the load is not known; add one, as in load_unit = "kN m"'
            )
        with faults_in("ultimate"):
            ultimate = None if self.ultimate is None else reading(self.ultimate, unit)
        with faults_in("fixed_mean"):
            if abs(fixed_mean := reading(self.fixed_mean, unit)) >= (ultimate or float("inf")):
                raise FatigueError("it must be smaller than the ultimate load")
        return self.model_copy(update=keys), LoadScale(unit, ultimate, fixed_mean)


def _gain_parts(gain: float | str | None, sample_unit: str | None) -> tuple[float, str | None]:
    """What one unit of the sample is worth, and in which unit. A bare gain does not say."""
    if not isinstance(gain, str):
        return (1.0, sample_unit) if gain is None else (gain, None)
    number, written = split(gain)
    if sample_unit is None:
        raise FatigueError('the file gives no unit for the samples; add one, such as unit = "microstrain"')
    for unit, per in ratios(written):
        try:
            return number * factor(sample_unit, per), unit
        except FatigueError:
            continue
    raise FatigueError(f"'{written}' is not a load per unit of the sample; write it like kN/{sample_unit}")


def _bare_gain(gain: float | str | None, sample_unit: str | None, unit: str | None) -> float:
    size, own = _gain_parts(gain, sample_unit)
    if own and not unit:
        raise FatigueError(f'the unit of the load is not known; add load_unit = "{own}"')
    return size * factor(own, unit) if own and unit else size
