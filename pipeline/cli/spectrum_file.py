"""From `FILE --curve NAME --set KEY=VALUE` to a spectrum with its check, for every command that takes one."""

import math
import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pipeline.arrays import Floats
from pipeline.counting.cycles import Cycles
from pipeline.curves.catalogue import CURVES, curve_class
from pipeline.damage.check import Check
from pipeline.damage.cycle_damage import cycle_fault
from pipeline.damage.load_factors import LoadFactors
from pipeline.damage.screening.catalogue import FACTS
from pipeline.damage.spectrum import Spectrum, SpectrumSettings
from pipeline.errors import FatigueError, suggest
from pipeline.toml_file import read_toml
from pipeline.units import factor

if TYPE_CHECKING:
    from pipeline.records.small_tables import SmallTable

_INSTEAD_OF_F_CK = {"f_cd", "f_cd_fat", "f_cm"}
"""Strengths that, set on the command line, take the place of a file's f_ck."""


def load_spectrum(file: Path, curve: str | None, settings: list[str] | None) -> Spectrum:
    """Read a table of cycles or a spectrum in TOML. `curve` is a name or a curve file; `settings` win."""
    written = file.suffix.lower() == ".toml"
    keys = read_toml(file) if written else {"table": str(file)}
    given = parse_settings(settings)
    check_keys = _with_curve(_own_check(keys.pop("check", {}), file), given.pop("curve", curve))
    if given.keys() & _INSTEAD_OF_F_CK:
        check_keys.pop("f_ck", None)
    own = [key for key in SpectrumSettings.model_fields if key not in ("table", "loads")]
    allowed = [*curve_class(check_keys["curve"]).fields_by_key(), *Check.model_fields, *own]
    for key, value in given.items():
        if key not in allowed:
            raise FatigueError(f"--set: unknown key '{key}'. {suggest(key, allowed)}")
        target = keys if key in own else check_keys
        target[key] = _merged(key, target.get(key), value)
    place = str(file) if written else ""
    check = Check.parse(check_keys, f"{place}: check" if written and not (given or curve) else "")
    spectrum = SpectrumSettings.parse(keys, place)
    if spectrum.table is None:
        cycles = Cycles.concatenate(loads.cycles() for loads in spectrum.loads)
        return Spectrum.of(
            cycles, [text for loads in spectrum.loads for text in loads.labels()], check, spectrum
        )
    cycles, notes = _read_cycles(file.parent / spectrum.table if written else file)
    taken = Spectrum.of(cycles, [str(row + 1) for row in range(len(cycles))], check, spectrum, notes)
    taken.notes.extend(_sign_notes(taken, spectrum))
    return taken


def _sign_notes(taken: Spectrum, settings: SpectrumSettings) -> list[str]:
    """A warning for a table that is all tension, on a curve that is for compression or cannot bear it."""
    cycles, (compression, tension) = taken.cycles, taken.check.sn.strengths
    low, high = (side + taken.permanent + taken.static for side in (cycles.min, cycles.max))
    refused = tension == math.inf or tension <= high.max()
    if not (low.min() >= 0 and 0 < high.max() < compression < math.inf and refused):
        return []
    other = "compression" if settings.sign == "tension-positive" else "tension"
    return [f"Every row is read as tension. If the rows are compression, give --set sign={other}-positive."]


def parse_settings(settings: list[str] | None) -> dict[str, Any]:
    """KEY=VALUE as in TOML, but text needs no quotes and a list no brackets. A dot reaches into a table."""
    found: dict[str, Any] = {}
    for setting in settings or ():
        key, _, text = (part.strip() for part in setting.partition("="))
        if not key or not text:
            raise FatigueError(f'--set {setting}: write KEY=VALUE, such as f_ck=42 or "f_ck=42 MPa"')
        table, _, inner = key.partition(".")
        found[table] = _merged(table, found.get(table), {inner: _value(text)} if inner else _value(text))
    return found


def _value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return [_value(part.strip()) for part in text.strip("[]").split(",")] if "," in text else text


def _merged(key: str, old: Any, new: Any) -> Any:
    """A key set inside a table leaves the table's other keys as they were."""
    if not isinstance(new, dict) or old is None or key == "screening":
        return new
    if key == "load_factors":
        return LoadFactors.parse(old, key).model_dump() | new
    if not isinstance(old, dict):
        raise FatigueError(f"--set: {key} is a single value here; write {key}=VALUE")
    return old | new


def _own_check(check: Any, file: Path) -> dict[str, Any]:
    """The keys of the file's [check], on top of those of its `curve_file`."""
    if not isinstance(check, dict):
        raise FatigueError(f"{file}: check must be a table; write [check] with curve and its parameters")
    fitted = check.pop("curve_file", None)
    return check if fitted is None else read_toml(file.parent / str(fitted)) | check


def _with_curve(check: dict[str, Any], curve: str | None) -> dict[str, Any]:
    """The file's check with another curve. Of the old curve's parameters only the plain facts carry over."""
    if curve is None:
        if "curve" not in check:
            raise FatigueError(
                "name a curve with --curve, or in [check]: a curve file in TOML, "
                f"or one of {', '.join(CURVES)}."
            )
        return check
    curve = str(curve)
    new = read_toml(Path(curve)) if curve.lower().endswith(".toml") else {"curve": curve}
    if "curve" not in new:
        raise FatigueError(f'{curve}: a curve file needs curve = "NAME" and that curve\'s parameters')
    if check.get("curve", new["curve"]) != new["curve"]:
        kept = {*Check.model_fields, *(set(FACTS) & set(curve_class(new["curve"]).model_fields))}
        check = {key: value for key, value in check.items() if key in kept}
    return {**check, **new}


def _read_cycles(path: Path) -> tuple[Cycles, list[str]]:
    """The cycles of a table in MPa and Hz, and a warning for columns that may have been meant to count."""
    from pipeline.records.small_tables import read_table

    table = read_table(path)
    low, high, count = _column(table, "min", "MPa"), _column(table, "max", "MPa"), table.numbers("count")
    _check_units(table)
    frequency = (
        _column(table, "frequency", "Hz", blanks=True) if table.find("frequency") else np.ones(len(low))
    )
    frequency = np.where(np.isnan(frequency), 1.0, frequency)
    if (low > high).any() and (low >= high).all():
        raise FatigueError(
            f"{path}: line {table.lines[(low > high).argmax()]} and the rest: min is above max. min is the "
            "lower number, so -12 where a cycle runs from -2 to -12. Exchange the two headers."
        )
    for line, *cycle in zip(table.lines, low, high, count, frequency, strict=True):
        if fault := cycle_fault(*cycle):
            raise FatigueError(f"{path}: line {line}: {fault}. Mend the row.")
    known = {
        table.find(name) for name in ("min", "max", "count", "frequency", "range", "mean", "start", "end")
    }
    unused = ", ".join(
        name for name, values in table.items() if name not in known and values.dtype.kind == "f"
    )
    notes = [f"{path}: only min, max, count and frequency are read, not: {unused}."] if unused else []
    return Cycles.from_table(low, high, count, frequency), notes


def _column(table: "SmallTable", name: str, unit: str, blanks: bool = False) -> Floats:
    values, found = table.numbers(name, blanks), table.find(name) or name
    try:
        return values * factor(table.units[found] or unit, unit)
    except FatigueError as error:
        raise FatigueError(f"{table.path}: column '{found}': {error}") from None


def _check_units(table: "SmallTable") -> None:
    """Refuse headers that would be misread: a unit on one stress only, or counts in thousands or per year."""
    low, high, count = (table.units[table.find(name) or name] for name in ("min", "max", "count"))
    if (low is None) != (high is None) and factor(low or high or "MPa", "MPa") != 1:
        raise FatigueError(f"{table.path}: only one of min and max has a unit. Give it to both.")
    if (count or "-").casefold() not in ("-", "1", "n", "cycle", "cycles"):
        raise FatigueError(
            f"{table.path}: count is in '{count}'. Give plain numbers of cycles, with no unit."
        )
