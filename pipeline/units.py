"""Quantities written as text, turned into plain floats at the edge of the program.

The commonest units are in a table, because pint takes tenths of a second to load; pint converts the rest.
"""

import math
import re
import unicodedata
from functools import cache
from typing import Any

from pipeline.errors import FatigueError

_POUND_FORCE = 4.4482216152605
_PSI = _POUND_FORCE / 0.0254**2
SIZES: dict[str, dict[str, float]] = {
    "stress": {
        **{"Pa": 1e-6, "kPa": 1e-3, "MPa": 1, "GPa": 1e3, "psi": _PSI / 1e6, "ksi": _PSI / 1e3},
        **{"N/m^2": 1e-6, "kN/m^2": 1e-3, "MN/m^2": 1, "N/mm^2": 1, "kN/mm^2": 1e3},
    },
    "strain": {"microstrain": 1, "millistrain": 1e3, "percent": 1e4, "strain": 1e6},
    "length": {"um": 1e-3, "mm": 1, "cm": 10, "m": 1e3, "in": 25.4, "ft": 304.8},
    "time": {"ms": 1e-3, "s": 1, "min": 60, "h": 3600, "d": 86_400, "week": 604_800, "year": 31_557_600},
    "frequency": {"mHz": 1e-3, "Hz": 1, "kHz": 1e3, "rpm": 1 / 60, "rad/s": 1 / math.tau},
    "force": {"N": 1, "kN": 1e3, "MN": 1e6},
    "moment": {"N*m": 1, "kN*m": 1e3, "MN*m": 1e6},
    "acceleration": {"m/s^2": 1, "g_0": 9.80665},
    "voltage": {"mV": 1, "V": 1e3},
    "bridge output": {"uV/V": 1, "mV/V": 1e3, "V/V": 1e6},
    "temperature": {"delta_degC": 1, "K": 1, "delta_degF": 5 / 9},
}
"""Sizes of the common units, by kind, in the spelling that pint reads."""
_KINDS = {unit: kind for kind, sizes in SIZES.items() for unit in sizes}
_FREEZING = {"delta_degC": 0.0, "K": 273.15, "delta_degF": 32.0}

_SPELLINGS = {
    "microstrain": r"(?i:(u|micro)[ -]?(ε|e|eps|str|strains?)|um/m|uin/in|ppm)",
    "millistrain": r"mε|mm/m|‰|(?i:(m|milli)strains?)",
    "strain": r"ε|m/m|mm/mm|in/in|(?i:strains?)",
    "percent": r"%",
    "m": r"(?i:met(er|re)s?)",
    "s": r"secs?|seconds?",
    "min": r"mins|minutes?",
    "h": r"hrs?|hours?",
    "d": r"days?",
    "week": r"weeks",
    "year": r"a|y|yrs?|years",
    "Hz": r"hz|HZ|1/s",
    "V": r"(?i:volts?)",
    "g_0": r"g|G",
    "g_0/1000": r"mg",
    "delta_degC": r"(?i:(°|deg(rees?)?[ _.]?)?(c|celsius))|oC",
    "delta_degF": r"(?i:(°|deg(rees?)?[ _.]?)?(f|fahrenheit))",
    "K": r"(?i:kelvin|degk)",
}
_CAPITALS = {
    word.upper(): word
    for words in (
        "Pa kPa MPa GPa psi ksi bar mbar kN MN kNm MNm Nmm kip kips lbf um mm cm ft mV uV Hz kHz ms sec",
        "ue ustrain microstrain strain degC degF deg rpm",
    )
    for word in words.split()
}
"""What words in capitals stand for. MPA could be millipascals and MV megavolts, but not on a structure."""
_NUMBER = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.DOTALL)
_READABLE = re.compile(r"(?:1/)?[^\W\d](?:[^\W\d]|[*/() ]|_0(?:/1000)?|\^-?\d(?![\d^]))*")
_PLAIN = ("", "1", "dimensionless")


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry()
    registry.define("strain = 1")
    return registry


def _word(text: str) -> str:
    return next((unit for unit, pattern in _SPELLINGS.items() if re.fullmatch(pattern, text)), text)


def from_capitals(unit: str) -> str:
    """Give a unit that is written all in capitals, such as N/MM2, its usual case."""
    if not unit.replace("µ", "").replace("μ", "").isupper():
        return unit
    # A single letter is a unit of its own, unless the words beside it show that everything is in capitals.
    several = len(re.findall(r"[A-Z]+", unit)) > 1
    words = _CAPITALS | ({"M": "m", "S": "s", "IN": "in"} if several else {})
    return re.sub(r"[A-Z]+", lambda word: words.get(word[0], word[0]), unit)


@cache
def _spelt(unit: str) -> str:
    """Spell `unit` as pint does. Degrees of temperature become differences."""
    text = (
        unicodedata.normalize("NFKC", from_capitals(unit).replace("º", "°"))
        .strip()
        .replace("μ", "u")
        .replace("−", "-")
    )
    text = re.sub(r"\s*/\s*|\s+per\s+", "/", re.sub(r"^[(\[]([^()]*)[)\]]$", r"\1", text)).replace("**", "^")
    if (whole := _word(text)) != text:
        return whole
    text = re.sub(r"\b([kM]?N)[-. ]?(m|mm)\b(?![-^])", r"\1*\2", re.sub(r"\s*[·⋅*]\s*", "*", text))
    text = re.sub(r"(?<=[a-zA-Z])(-?[1-4])\b", r"^\1", text)
    return "/".join(_word(part) for part in re.sub(r"^/", "1/", text).split("/"))


def _mistyped(unit: str) -> str | None:
    """Return the stress unit that was meant by one in the wrong case, such as mPa."""
    for word in re.findall(r"[a-zA-Z]+", from_capitals(unit)):
        for meant in ("MPa", "GPa", "kPa", "Pa"):
            if word != meant and word.lower() == meant.lower():
                return meant
    return None


def _parsed(unit: str) -> Any:
    """pint's reading of `unit`, or None."""
    text = _spelt(unit)
    if _mistyped(unit) or not (text in _PLAIN or (len(text) < 80 and _READABLE.fullmatch(text))):
        return None
    try:
        return _registry().Quantity(1.0) * _registry().parse_expression(text or "1")
    except Exception:  # pint's parser raises many kinds
        return None


def kind(unit: str) -> str | None:
    """Tell what `unit` measures: a key of SIZES, "other", or None for text that names no unit."""
    if (text := _spelt(unit)) in _KINDS:
        return _KINDS[text]
    if text in _PLAIN or text == "-" or (parsed := _parsed(unit)) is None:
        return None
    return "stress" if parsed.check("[pressure]") else "other"


@cache
def factor(unit: str, target: str) -> float:
    """Tell how many `target` make one `unit`. Temperature scales have different zeros, and so no factor."""
    given, wanted = _spelt(unit), _spelt(target)
    if given == wanted:
        return 1.0
    one, other = _KINDS.get(given), _KINDS.get(wanted)
    if one and other:
        if one == other != "temperature":
            return SIZES[one][given] / SIZES[one][wanted]
    elif not {one, other} & {"strain", "temperature"} or given in _PLAIN or wanted in _PLAIN:
        top, bottom = _parsed(unit), _parsed(target)
        if top is not None and bottom is not None and top.dimensionality == bottom.dimensionality:
            return float((top / bottom).to("dimensionless").magnitude)
    raise FatigueError(conversion_fault(unit, target))


def conversion_fault(unit: str, target: str) -> str:
    """Say that `unit` does not convert to `target`, and what would."""
    return f"'{unit}' is not a unit that converts to {target}{_remedy(unit, target)}"


def same_unit(one: str, other: str) -> bool:
    """Tell whether two texts name one unit, as MPa and N/mm2 do."""
    try:
        return abs(factor(one, other) - 1) < 1e-9
    except FatigueError:
        return False


def is_quantity(value: object) -> bool:
    """Tell whether pint holds `value`."""
    return hasattr(type(value), "magnitude") and hasattr(type(value), "units")


def magnitude_and_unit(column: Any) -> tuple[Any, str | None]:
    """Split a pint array, or a column with a `units` attribute. What pint calls dimensionless is a strain."""
    inner = column.data if hasattr(column, "coords") else column
    if is_quantity(inner):
        return inner.magnitude, f"{inner.units:~}" or "strain"
    unit = getattr(column, "attrs", {}).get("units")
    return column, unit if isinstance(unit, str) and unit.strip("- ") else None


def _remedy(unit: str, target: str) -> str:
    if meant := _mistyped(unit):
        return f"; capitals matter in units (m is milli, M is mega): write {meant}"
    wanted = _KINDS.get(_spelt(target))
    if wanted == "time" and unit.lower() == "m":
        return "; m is metres: write min for minutes"
    if wanted is None or wanted == "temperature":
        return ""
    return f"; write one of {', '.join(SIZES[wanted])}"


def celsius_scale(unit: str) -> tuple[float, float]:
    """Return (freezing, size): a temperature in `unit` is (value - freezing) x size degrees Celsius."""
    if (text := _spelt(unit)) not in _FREEZING:
        raise FatigueError(f"'{unit}' is not a unit of temperature; write degC, K or degF")
    return _FREEZING[text], SIZES["temperature"][text]


def split(value: object, example: str = "MPa") -> tuple[float, str]:
    """Split a quantity into its number and its unit. The unit of a bare number is empty."""
    if isinstance(value, str) and (match := _NUMBER.fullmatch(value.replace("−", "-"))):
        number, unit = float(match[1]), match[2]
        if re.match(r"[,.'_]\d|\d(?!/)", unit):
            raise FatigueError(f"{value!r}: write the number with a decimal point and no other separator")
    elif isinstance(value, bool | str) or not hasattr(value, "__float__"):
        raise FatigueError(f'{value!r} is not a quantity; write a number or text such as "10 {example}"')
    elif hasattr(value, "magnitude") and hasattr(value, "units"):
        number, unit = float(value.magnitude), f"{value.units:~}"
    else:
        number, unit = float(value), ""
    if not math.isfinite(number):
        raise FatigueError(f"{value!r} is not a finite number")
    return number, unit


def quantity(value: object, target: str) -> float:
    """Convert `value` to `target` units. A bare number is taken to be in them already."""
    number, unit = split(value, target)
    converted = number * factor(unit or target, target)
    if not math.isfinite(converted):
        raise FatigueError(f"{value!r} is not a finite number")
    return converted
