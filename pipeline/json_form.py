"""The edge at which typed results become JSON."""

import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

Json = dict[str, Any]
"""An object of JSON or a table of TOML, on its way into or out of the program."""

IF_ANY = {"if_any": True}
"""Metadata for a field that is left out of the JSON while it is empty."""


def json_form(value: Any, infinity: bool = False) -> Any:
    """`value` as plain lists, dicts and numbers. NaN becomes None, and so does infinity unless it is kept.

    A dataclass becomes a dict of its fields, unless it has a method `as_json` that gives another form.
    """
    if isinstance(value, float):
        return float(value) if math.isfinite(value) or (infinity and math.isinf(value)) else None
    if value is None or isinstance(value, str | int):
        return value
    if hasattr(value, "as_json"):
        return json_form(value.as_json(), infinity)
    if is_dataclass(value):
        kept = (own for own in fields(value) if own.metadata != IF_ANY or getattr(value, own.name))
        value = {own.name: getattr(value, own.name) for own in kept}
    if isinstance(value, Mapping):
        return {str(key): json_form(item, infinity) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_form(item, infinity) for item in value]
    return json_form(value.tolist(), infinity) if hasattr(value, "tolist") else value
