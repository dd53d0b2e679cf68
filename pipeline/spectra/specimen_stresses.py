"""The stress of each test, from whichever columns a table gives it in."""

from typing import NamedTuple

import numpy as np

from pipeline.arrays import Floats, Mask
from pipeline.errors import FatigueError, suggest
from pipeline.life.fitting.series import SeriesFacts
from pipeline.life.fitting.specimens import HIGHEST_LEVEL, RATIO_WANTED, StressMeasure
from pipeline.spectra.specimen_table import SpecimenTable
from pipeline.units import factor, kind

STRESS_COLUMNS = ("stress_level", "max", "min", "range", "amplitude", "mean")


class SpecimenStresses(NamedTuple):
    stress: Floats
    measure: StressMeasure
    ratio: Floats | None
    """R, if the table or the user gives it."""
    columns: list[str]
    """Those that were read."""


def read_stresses(table: SpecimenTable, facts: SeriesFacts, ranges: bool) -> SpecimenStresses:
    """The ranges, if `ranges` are wanted; else the peaks, over the static strength if there is one."""
    level = table.find("stress_level")
    high, low, span, amplitude, mean = (
        table.find(name, f"stress_{name}", f"{name}_stress") for name in STRESS_COLUMNS[1:]
    )
    swing, ratio_column = span or amplitude, table.find("stress_ratio")
    if facts.stress_ratio is not None and ratio_column:
        raise FatigueError(f"--stress-ratio: {table.origin} has its own column '{ratio_column}'; keep one")
    ratio = None if facts.stress_ratio is None else np.full(len(table.places), facts.stress_ratio)
    ratio = table.numbers(ratio_column) if ratio_column else ratio
    pairs = [(high, low), (swing, mean), (high, swing), (low, swing)]
    if level:
        used = [level]
    elif both := next(([one, other] for one, other in pairs if one and other), None):
        used = both
    elif alone := high or swing:
        used = [alone]
    else:
        raise FatigueError(
            f"{table.origin}: there is no column 'stress_level', nor max, range or amplitude; rename the "
            f"column of stress. {suggest('stress_level', table.columns)}"
        )
    is_level = level is not None and kind(table.units[level] or "") != "stress"
    if level and is_level:
        stress = _levels(table, level)
    else:
        _check_units(table, used)
        values = {name: table.numbers(name, "MPa") * (2 if name == amplitude else 1) for name in used}
        if swing in values:
            _refuse(table, values[swing] <= 0, f"{swing} is not above 0; give it as a magnitude")
        stress = values[used[0]]
    if len(used) == 2:
        if used == [high, low]:
            extremes = values[used[1]], stress
        elif used[0] == swing:
            extremes = values[used[1]] - stress / 2, values[used[1]] + stress / 2
        elif high:
            extremes = stress - values[used[1]], stress
            fault = f"{high} is negative, and may be either end of the cycle; give min too"
            _refuse(table, (not ranges) & (-stress >= values[used[1]]), fault)
        else:
            extremes = stress, stress + values[used[1]]
        stress, own = _of_extremes(table, *extremes, facts, ranges)
        if ratio is not None:
            agrees = np.isclose(ratio, own, 0.02, 0.02) | (ranges & np.isclose(ratio * own, 1, 0.02))
            _refuse(table, ~agrees, f"the stress ratio is not that of {' and '.join(used)}; keep one of them")
        ratio = own
    elif ranges != (used[0] == swing):
        if ratio is None:
            other = "" if ranges else " For steel, fit the range itself with --model power-law."
            raise FatigueError(
                f"{table.origin}: '{used[0]}' alone gives no {'range' if ranges else 'peak stress'}. "
                f"Give --stress-ratio, or a column stress_ratio{'' if level else ' or min'}.{other}"
            )
        _refuse(table, ratio == 1 if ranges else ratio >= 1, f"stress_ratio must be {RATIO_WANTED}")
        if ranges and not level:
            _refuse(table, stress * (1 - ratio) <= 0, f"{used[0]} and R give no range; R is min / max")
        stress = np.abs(stress * (1 - ratio)) if ranges else stress / (1 - ratio)
    if len(used) == 1 and not is_level and not ranges and (stress < 0).all():
        _refuse(table, np.array([facts.loading == "tension"]), "the stress is compression; check --loading")
        stress = -stress
    read = [*used, *filter(None, [ratio_column])]
    if ranges:
        if is_level and facts.strength is None:
            raise FatigueError(
                f"{table.origin}: a power-law is in MPa, but '{level}' is not; give --strength"
            )
        return SpecimenStresses(
            stress * (facts.strength or 1.0) if is_level else stress, "range", ratio, read
        )
    if is_level or facts.strength is None:
        return SpecimenStresses(stress, "level" if is_level else "peak", ratio, read)
    fault = f"the peak stress is far above the strength of {facts.strength:g} MPa; check both units"
    _refuse(table, stress > HIGHEST_LEVEL * facts.strength, fault)
    return SpecimenStresses(stress / facts.strength, "level", ratio, read)


def _refuse(table: SpecimenTable, wrong: Mask, fault: str) -> None:
    if wrong.any():
        raise FatigueError(f"{table.places[int(wrong.argmax())]}: {fault}")


def _levels(table: SpecimenTable, column: str) -> Floats:
    unit = (table.units[column] or "").strip()
    if kind(unit) in ("force", "moment"):
        raise FatigueError(f"{table.origin}: column '{column}' is in {unit}; give a stress or a stress level")
    return table.numbers(column) / (100 if unit in ("%", "percent") else 1)


def _check_units(table: SpecimenTable, columns: list[str]) -> None:
    """Refuse bare numbers that are unlikely to be MPa."""
    bare = [name for name in columns if not table.units[name]]
    for name in set(columns) - set(bare):
        table.numbers(name, "MPa")
        if bare and factor(table.units[name] or "", "MPa") != 1:
            raise FatigueError(
                f"{table.origin}: '{name}' has a unit and '{bare[0]}' has none. Give it to both."
            )
    if bare == columns and all(np.abs(table.numbers(name)).max() <= HIGHEST_LEVEL for name in bare):
        raise FatigueError(
            f"{table.origin}: column '{bare[0]}' has no unit, and looks like shares of the strength. Head it "
            f"'{bare[0]} [MPa]', or give the columns stress_level and stress_ratio."
        )


def _of_extremes(
    table: SpecimenTable, low: Floats, high: Floats, facts: SeriesFacts, ranges: bool
) -> tuple[Floats, Floats]:
    """The range and min / max; or the peak on the side that was tested, and the other extreme over it."""
    if (high <= low).all() and (low <= 0).all():  # Compression, with the greater magnitude as max.
        low, high = high, low
    _refuse(table, low >= high, "min is not below max; min is the lower number, and tension is positive")
    if ranges:
        with np.errstate(divide="ignore"):
            return high - low, low / high
    compressed = -low > high
    if facts.loading == "tension":
        _refuse(table, high <= 0, "the stress is never tension, which is positive; check --loading")
        compressed = np.zeros_like(compressed)
    elif facts.loading == "compression" and (low < 0).any():
        fault = "tension exceeds compression; write compression as negative, or check --loading"
        _refuse(table, high > -low, fault)
        compressed = np.ones_like(compressed)
    fault = "the tests peak in both tension and compression; give --loading, or fit each side by itself"
    _refuse(table, compressed != compressed[0], fault)
    return (-low, high / low) if compressed[0] else (high, low / high)
