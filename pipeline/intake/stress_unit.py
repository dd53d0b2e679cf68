"""From the unit that a signal or its cycles carry to MPa, with a word on every conversion and guess."""

from typing import Annotated, NamedTuple

from pydantic import BeforeValidator

from pipeline.conditioning.scaling import modulus_in_mpa
from pipeline.conditioning.settings import Modulus
from pipeline.errors import FatigueError, faults_in, type_name
from pipeline.findings import Code, Finding
from pipeline.settings import Settings
from pipeline.units import conversion_fault, factor, kind

_IF_CONVERTED = 'If the numbers are in MPa already, give unit="MPa".'


def checked_unit(unit: object) -> str | None:
    """The argument `unit` as text. A unit of pint is taken too."""
    if hasattr(unit, "dimensionality") and not hasattr(unit, "magnitude"):
        return f"{unit:~}" or "strain"
    if not isinstance(unit, str | None):
        raise FatigueError(f'give the unit as text such as "ksi" or "microstrain", not {type_name(unit)}')
    return unit


class UnitSettings(Settings):
    """What the user says of the numbers' unit."""

    unit: Annotated[str | None, BeforeValidator(checked_unit)] = None
    """The unit of the numbers, in place of any that they carry."""
    modulus: Modulus | None = None
    """Young's modulus, which turns strain into stress."""


class Conversion(NamedTuple):
    """Numbers in `unit` are `size` MPa each."""

    unit: str
    size: float
    findings: list[Finding]


def to_mpa(carried: str | None, given: UnitSettings, may_be_stale: bool = False) -> Conversion:
    """Convert numbers that carry a unit, or none, which means MPa.

    A conversion by a unit that they carry is said. A unit that is no stress is refused, unless it
    `may_be_stale`: the user may then have converted the numbers, and they are taken as MPa with a warning.
    """
    unit, how = given.unit or carried, ""
    if given.modulus is not None:
        with faults_in("modulus"):
            if unit is None:
                raise FatigueError('the numbers state no unit of strain; add one, such as unit="microstrain"')
            size, how = modulus_in_mpa(given.modulus, unit), f" by a modulus of {given.modulus:g} MPa"
    elif unit is None or kind(unit) == "stress":
        size = factor(unit or "MPa", "MPa")
    else:
        strain = kind(unit) == "strain"
        remedy = 'Give the modulus, as in modulus="35 GPa".' if strain else "Convert them to stress."
        if given.unit or not may_be_stale:
            fault = f"'{unit}' is a strain, not a stress" if strain else conversion_fault(unit, "MPa")
            raise FatigueError(f"{fault}. {remedy} {_IF_CONVERTED}")
        fact = f"The numbers are labelled '{unit}', which is not a stress, and were taken as MPa"
        return Conversion("MPa", 1.0, [Finding.of(Code.UNIT_ASSUMED, fact, f"{remedy} {_IF_CONVERTED}")])
    if given.unit or (size == 1 and not how):
        return Conversion(unit or "MPa", size, [])
    fact = f"The numbers are labelled '{unit}', and were multiplied by {size:.6g} to give MPa{how}"
    remedy = f"Arithmetic leaves such a label as it was. {_IF_CONVERTED}"
    return Conversion(unit or "MPa", size, [Finding.of(Code.UNIT_CONVERTED, fact, remedy)])
