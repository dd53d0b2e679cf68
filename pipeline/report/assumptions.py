"""Every setting in force, as rows of words, config key and value with its unit."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, get_args

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from pipeline.config import Channel, Config, Load
from pipeline.curves.catalogue import CURVES
from pipeline.damage.check import CheckDescription
from pipeline.damage.screening.catalogue import RULE_SETS
from pipeline.json_form import Json
from pipeline.report.contents import Contents
from pipeline.report.glossary import meaning_of
from pipeline.report.wording import stated, stated_duration
from pipeline.results.ranking import FEW_CHANNELS
from pipeline.results.summary import Result, Summary

_DERIVED_STRESS = re.compile(r"f_.*|strength_in_.*|.*knee|lowest_range|d")
_OF_STRESS = ("counting.tno", "counting.min_", "life.reliability", "life.prior", "life.design_fatigue")
"""Settings that have no bearing on loads."""
_IN_CELSIUS = ("temperature.reference", "temperature.valid_range")


class Setting(NamedTuple):
    key: str
    value: str
    meaning: str


def _parts(annotation: Any) -> Iterator[Any]:
    """A field's type, all types within it, and what they are annotated with."""
    yield annotation
    field = isinstance(annotation, FieldInfo)
    for part in (annotation.annotation, *annotation.metadata) if field else get_args(annotation):
        yield from _parts(part)


def _unit(field: FieldInfo | None) -> str:
    """The unit that `measured_in` gave the field."""
    keywords = (getattr(getattr(part, "func", None), "keywords", {}) for part in _parts(field))
    return next((str(given["target"]) for given in keywords if "target" in given), "")


def _fields(model: type[BaseModel] | None) -> dict[str, FieldInfo]:
    return {field.alias or name: field for name, field in model.model_fields.items()} if model else {}


def _inner_fields(field: FieldInfo | None) -> dict[str, FieldInfo]:
    models = (part for part in _parts(field) if isinstance(part, type) and issubclass(part, BaseModel))
    return _fields(next(models, None))


def _text(value: Any, field: FieldInfo | None, unit: str = "") -> str:
    unit = _unit(field) or unit
    if isinstance(value, dict):
        return ", ".join(f"{row.key} = {row.value}" for row in _rows(value, _inner_fields(field)))
    if isinstance(value, list):
        return ("; " if isinstance(value[0], Mapping) else ", ").join(
            _text(item, field, unit) for item in value
        )
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float) or (unit and isinstance(value, int)):
        return stated_duration(value) if unit == "s" else f"{stated(value)}\N{NO-BREAK SPACE}{unit}".strip()
    return str(value).removesuffix("T00:00:00Z")


def _rows(values: Json, fields: Mapping[str, FieldInfo], table: str = "") -> Iterator[Setting]:
    """What is not set is left out. A key with no field is a derived value of a curve."""
    for key, value in values.items():
        if value is None or value in ([], {}, ""):
            continue
        path, field = f"{table}.{key}".lstrip("."), fields.get(key)
        if isinstance(value, dict) and (inner := _inner_fields(field)):
            yield from _rows(value, inner, path)
        else:
            unit = "MPa" if field is None and _DERIVED_STRESS.fullmatch(key) else "°C" * (path in _IN_CELSIUS)
            yield Setting(path, _text(value, field, unit), meaning_of(path))


def check_settings(check: CheckDescription) -> dict[str, list[Setting]]:
    """The curve's parameters, what follows from them, and the screening rules."""
    curve = check.curve
    model = CURVES.get(curve.name)
    meanings = model.meanings() if model else {}
    rules = []
    for given in check.screening:
        parameters = {key: value for key, value in given.items() if key != "rules"}
        listed = (
            f"{row.key} = {row.value}" for row in _rows(parameters, _fields(RULE_SETS.get(given["rules"])))
        )
        rules.append(Setting(given["rules"], ", ".join(listed), ""))
    return {
        "parameters": [
            row._replace(meaning=meanings.get(row.key, "")) for row in _rows(curve.parameters, _fields(model))
        ],
        "derived": list(_rows(curve.derived, {})),
        "screening": rules,
    }


def screening_years(summary: Summary, check: str) -> str:
    """The periods over which a check screens; its channels may have design lives of their own."""
    own = (result for result in summary.results if isinstance(result, Result) and result.check == check)
    years = sorted({summary.screening_basis(result)[0] for result in own})
    return " or ".join(map(stated, years or [summary.checks[check].reference_period_years]))


def general_settings(summary: Summary) -> dict[str, list[Setting]]:
    """By the heading under which they are shown."""
    settings, fields = summary.settings, _fields(Config)
    headings = {
        "input": "Reading",
        "conditions": "Conditions",
        "wind": "Wind",
        "quality": "Data quality",
        "segmentation": "Periods",
        "counting": "Counting",
        "life": "Life and reliability",
    }
    idle = () if summary.channels else _OF_STRESS
    return {
        heading: [row for row in _rows({table: settings[table]}, fields) if not row.key.startswith(idle)]
        for table, heading in headings.items()
        if settings.get(table)
    }


def load_settings(summary: Summary) -> dict[str, list[Setting]]:
    """By load, the keys that are neither defaults nor shared by all."""
    shared = {row for rows in general_settings(summary).values() for row in rows}
    shared |= set(_rows(Load().model_dump(mode="json", exclude={"quality", "life"}), _fields(Load)))
    return {
        name: [
            row
            for row in _rows(own | {"checks": None}, _fields(Load))
            if row not in shared and not row.key.startswith(_OF_STRESS)
        ]
        for name, own in summary.settings["loads"].items()
    }


def channel_settings(contents: Contents) -> list[dict[str, object]]:
    """A row for each channel. Of many, those that differ only in reading their own column share one."""
    rows = list(_channel_rows(contents))
    alike: dict[str, list[dict[str, object]]] = {}
    for row in rows:
        shares = len(rows) > FEW_CHANNELS and row["name"] == row["columns"]
        alike.setdefault(repr(row | {"name": "", "columns": ""} if shares else row), []).append(row)
    return [
        own[0] | {"name": ", ".join(str(row["name"]) for row in own), "columns": "its own"}
        if own[1:]
        else own[0]
        for own in alike.values()
    ]


def _channel_rows(contents: Contents) -> Iterator[dict[str, object]]:
    """Each channel's way from sample to stress, and whatever else it does not share with the others."""
    settings, fields = contents.summary.settings, _fields(Channel)
    shared = {row for rows in general_settings(contents.summary).values() for row in rows}
    shared |= set(_rows(Channel().model_dump(mode="json", exclude={"quality", "life"}), fields))
    sections = set()
    for name, own in settings["channels"].items():
        columns = list(own["combine"] or [own["column"] or name])
        if place := contents.summary.channels[name].section:  # One row stands for all its angles.
            if (place.kind, place.name) in sections:
                continue
            sections.add((place.kind, place.name))
            name, columns = (
                f"{place.name}@…",
                [f"{key} at {angle}°" for key, angle in settings[place.kind][place.name]["gauges"].items()],
            )
        units = [own["unit"]] if own["unit"] else contents.results.units(columns).values()
        rows = {row.key: row for row in _rows(own, fields)}
        main: dict[str, object] = {
            key: rows.pop(key).value
            for key in ("modulus", "gain", "scf", "permanent", "static", "checks")
            if key in rows
        }
        yield main | {
            "name": name,
            "columns": ", ".join(columns),
            "unit": ", ".join(dict.fromkeys(filter(None, units))),
            "others": [
                row for key, row in rows.items() if row not in shared and key not in ("column", "unit")
            ],
        }
