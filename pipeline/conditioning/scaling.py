"""A channel's units: which one its samples are in, and what its constants are worth in that one."""

import re
from collections.abc import Iterator

from pipeline.errors import FatigueError
from pipeline.units import celsius_scale, factor, kind, quantity, same_unit, split


def column_unit(column: str, stated: str | None, in_file: str | None) -> str | None:
    """Return the unit of `column`. The config supplies it where the file has none or an unknown one."""
    if stated is None or in_file is None:
        return stated or in_file or None
    if not same_unit(stated, in_file) and kind(in_file):
        raise FatigueError(
            f"the config says '{stated}', but the file gives column '{column}' in '{in_file}'. "
            "Remove this key; if the file's label is wrong, also give gain as a bare number (MPa per unit)"
        )
    return stated


def _needed(unit: str | None) -> str:
    if unit is None:
        raise FatigueError('the file gives no unit for the samples; add one, such as unit = "microstrain"')
    return unit


def reading(value: float | str, unit: str | None) -> float:
    """Convert a zero or a limit to the samples' unit."""
    return quantity(value, _needed(unit)) if isinstance(value, str) else value


def ratios(unit: str) -> Iterator[tuple[str, str]]:
    """Yield each way to read `unit` as one unit per another."""
    for stroke in re.finditer(r"/|\sper\s", unit):
        yield unit[: stroke.start()].strip(), unit[stroke.end() :].strip()


def gain_in_mpa(gain: float | str, unit: str | None) -> float:
    """Convert a gain to MPa per unit of the sample."""
    number, written = split(gain)
    if not written:
        return number
    for stress, per in ratios(written):
        if kind(stress) == "stress":
            return number * factor(stress, "MPa") * factor(_needed(unit), per)
    raise FatigueError(f"'{written}' is not a stress per unit of the sample; write MPa/{unit or 'm'}")


def per_kelvin(coefficient: float | str, unit: str | None) -> float:
    """Convert a temperature coefficient to the samples' unit per kelvin. "1.2e-5 /K" is a strain."""
    number, written = split(coefficient)
    if not written:
        return number
    for effect, per in reversed(list(ratios(written))):
        if kind(per) == "temperature":
            size = factor("strain" if effect in ("", "1") else effect, _needed(unit))
            return number * size / celsius_scale(per)[1]
    raise FatigueError(f"'{written}' is not a reading per degree; write {unit or 'microstrain'}/K")


def modulus_in_mpa(modulus: float, unit: str | None) -> float:
    """Convert a modulus to MPa per unit of the sample, which must be a strain."""
    if kind(known := _needed(unit)) != "strain":
        raise FatigueError(
            f"a modulus needs samples of strain, and '{unit}' is not a unit of strain. "
            + ("Remove it" if kind(known) == "stress" else 'Use gain, or state unit = "microstrain" if so')
        )
    return modulus * factor(known, "strain")


def stress_in_mpa(unit: str | None) -> float:
    """Return the MPa in one unit of the sample, which must be a stress already."""
    measures = kind(known := _needed(unit))
    if measures == "strain":
        raise FatigueError(f"samples in '{unit}' are strains; add the modulus, such as modulus = \"35 GPa\"")
    if measures not in (None, "stress"):
        raise FatigueError(
            f"samples in '{unit}' are not stresses; add a gain, such as gain = \"0.8 MPa/{unit}\""
        )
    try:
        return factor(known, "MPa")
    except FatigueError as error:
        raise FatigueError(
            f"{error}. State the samples' unit, with modulus or gain if it is no stress"
        ) from None
