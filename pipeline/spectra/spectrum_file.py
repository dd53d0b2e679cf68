"""From `FILE --curve NAME --set KEY=VALUE` to a spectrum with its check, for every command that takes one."""

import tomllib
from pathlib import Path
from typing import Any

from pipeline.counting.cycles import Cycles
from pipeline.curves.catalogue import CURVES, curve_class
from pipeline.damage.check import Check, with_curve_file
from pipeline.damage.load_factors import LoadFactors
from pipeline.damage.load_spectrum import Spectrum, SpectrumFile, SpectrumSettings
from pipeline.damage.screening.catalogue import FACTS
from pipeline.errors import FatigueError, suggest
from pipeline.json_form import Json
from pipeline.toml_file import read_toml

_INSTEAD_OF_F_CK = {"f_cd", "f_cd_fat", "f_cm"}
"""Strengths that, set on the command line, take the place of a file's f_ck."""


def read_spectrum(file: Path, curve: str | None, settings: list[str] | None) -> Spectrum:
    """Read `file`, which is a table of cycles or a spectrum in TOML.

    `curve` is a name or a curve file, and replaces the file's curve. `settings` are texts KEY=VALUE, which
    win over the keys of both files.
    """
    written = file.suffix.lower() == ".toml"
    keys = read_toml(file) if written else {"table": str(file)}
    given = parse_settings(settings)
    check_keys = with_curve_file(keys.pop("check", {}), file.parent, f"{file}: check")
    if not isinstance(check_keys, dict):
        raise FatigueError(f"{file}: check must be a table; write [check] with curve and its parameters")
    check_keys = _with_curve(check_keys, given.pop("curve", curve))
    if given.keys() & _INSTEAD_OF_F_CK:
        check_keys.pop("f_ck", None)
    own = SpectrumSettings.model_fields
    allowed = [*curve_class(check_keys["curve"]).fields_by_key(), *Check.model_fields, *own]
    for key, value in given.items():
        if key not in allowed:
            raise FatigueError(f"--set: unknown key '{key}'. {suggest(key, allowed)}")
        target = keys if key in own else check_keys
        target[key] = _merged(key, target.get(key), value)
    place = str(file) if written else ""
    check = Check.parse(check_keys, f"{place}: check" if written and not (given or curve) else "")
    spectrum = SpectrumFile.parse(keys, place)
    if spectrum.table is None:
        cycles = Cycles.concatenate(loads.cycles() for loads in spectrum.loads)
        labels = [text for loads in spectrum.loads for text in loads.labels()]
        return Spectrum.of(cycles, check, spectrum, labels)
    return Spectrum.of(file.parent / spectrum.table if written else file, check, spectrum)


def parse_settings(settings: list[str] | None) -> Json:
    """KEY=VALUE as in TOML, but text needs no quotes and a list no brackets. A dot reaches into a table."""
    found: Json = {}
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


def _with_curve(check: Json, curve: str | None) -> Json:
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
