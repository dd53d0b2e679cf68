"""From the cycles or the table that a user gives to cycles in MPa that a check can assess."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from pipeline.counting.cycles import Cycles, join_cycles, scaled
from pipeline.damage.check import Check
from pipeline.errors import FatigueError, faults_in, type_name
from pipeline.findings import Code, Finding
from pipeline.intake.counts import NO_SAMPLES
from pipeline.intake.signal import assumed_rate
from pipeline.intake.stress_unit import UnitSettings, to_mpa
from pipeline.units import kind


class GivenCycles(NamedTuple):
    """Cycles in MPa, with the doubts about how they were taken."""

    cycles: Cycles
    findings: list[Finding]
    unit: str
    """The unit that they came in."""
    has_means: bool


def take_cycles(given: Any, check: Check, units: UnitSettings, resting: float) -> GivenCycles:
    """Take Cycles, a list of them, or a table. `resting` is the stress (MPa) that is added to every cycle."""
    has_means, in_header, found = True, False, list[Finding]()
    if isinstance(given, Cycles):
        cycles = given
    elif isinstance(given, list | tuple) and given and isinstance(given[0], Cycles):
        cycles, found = join_cycles(given)
    else:
        from pipeline.intake.cycle_tables import read_cycles  # The readers of tables are slow to import.

        cycles, found, has_means, in_header = read_cycles(_table(given))
    # A load may have a curve in its own unit, so its label only raises a doubt. A strain needs its modulus.
    doubtful = cycles.origin.unit_may_be_stale or not (in_header or kind(cycles.unit or "") == "strain")
    from_file = isinstance(given, str | Path)
    with faults_in(given if from_file else "cycles"):
        unit, size, said = to_mpa(cycles.unit, units, doubtful)
        found += [] if has_means else _without_means(check, resting)
    found += [] if from_file and in_header else said  # No arithmetic can have outdated a file's header.
    if cycles.origin.no_samples:
        found.append(NO_SAMPLES)
    elif cycles.origin.rate_assumed and check.correction.exponent:
        found.append(assumed_rate("The frequency correction, and so the damage, rests"))
    return GivenCycles(scaled(cycles, size, "MPa"), found, unit, has_means)


def _table(given: Any) -> Any:
    if hasattr(given, "compute") and hasattr(given, "to_dask_array"):
        given = given.compute()
    if hasattr(given, "to_frame") and given.name == "count":  # The result of groupby("range")["count"].sum().
        return given.to_frame()
    if names := getattr(getattr(given, "dtype", None), "names", None):
        return {name: given[name] for name in names}
    if isinstance(given, str | Path | Mapping) or (hasattr(given, "columns") and hasattr(given, "iloc")):
        return given
    raise FatigueError(
        "cycles: give Cycles, or a DataFrame or dict with the columns count and either range or min and max, "
        f"not {type_name(given)}. For a signal, call count_rainflow first; for a histogram, give its Cycles"
    )


def _without_means(check: Check, resting: float) -> list[Finding]:
    """Ranges alone are enough for a curve that ignores the mean. Any other takes `resting` as the mean."""
    curve = check.curve
    if curve.range_only and min(curve.strengths) == math.inf:
        return []
    if not (curve.range_only or resting):
        raise FatigueError(
            f"there are ranges but no means, and the life on curve {curve.name} depends on the mean. Add a "
            "column mean, or give the mean of all cycles as permanent"
        )
    affected = "The test of static strength" if curve.range_only else "The damage"
    return [mean_assumed(affected, resting)]


def mean_assumed(affected: str, resting: float) -> Finding:
    fact = (
        f"The table has no means, so every cycle was centred on {resting:g} MPa. {affected} depends on that"
    )
    return Finding.of(Code.VALUE_ASSUMED, fact, "Add a column mean, or give min and max.")
