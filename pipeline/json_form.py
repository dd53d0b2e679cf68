"""The edge at which typed results become JSON, and stored JSON becomes typed results again."""

import json
import math
import re
from collections.abc import Mapping
from dataclasses import MISSING, Field, fields, is_dataclass
from functools import cache
from types import UnionType
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

T = TypeVar("T")

Json = dict[str, Any]
"""An object of JSON or a table of TOML, on its way into or out of the program."""

IF_ANY = {"if_any": True}
"""Metadata for a field that is left out of the JSON while it is empty."""


def json_form(value: Any, infinity: bool = False) -> Any:
    """`value` as plain lists, dicts and numbers. NaN becomes None, and so does infinity unless it is kept.

    A dataclass or named tuple becomes a dict of its fields, unless a method `as_json` gives another form.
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
    elif hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, Mapping):
        return {str(key): json_form(item, infinity) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_form(item, infinity) for item in value]
    return json_form(value.tolist(), infinity) if hasattr(value, "tolist") else value


def json_text(value: object) -> str:
    """Strict JSON that keeps infinity apart from null, by writing it as a number too large to hold."""
    text = json.dumps(json_form(value, infinity=True))
    return re.sub(
        r'"(?:\\.|[^"\\])*"|Infinity', lambda found: found[0] if found[0][0] == '"' else "1e999", text
    )


@cache
def _arguments(kind: Any) -> list[tuple[Field[Any], Any]]:
    hints = get_type_hints(kind)
    return [(own, hints[own.name]) for own in fields(kind) if own.init]


def from_json(kind: type[T], value: Any) -> T:
    """The inverse of `json_form`. It checks nothing: what any release has stored must open.

    Of a union of dataclasses, the first is taken for which no field is missing.
    """
    return _typed(kind, value)  # type: ignore[no-any-return]


def _typed(kind: Any, value: Any) -> Any:
    origin, inner = get_origin(kind), get_args(kind)
    if value is None:
        return math.nan if kind is float else None
    if origin is UnionType:
        complete = (own for own in inner if not (is_dataclass(own) and _lacks(own, value)))
        return _typed(next(complete), value)
    if hasattr(kind, "from_json"):
        return kind.from_json(value)
    if is_dataclass(kind) and callable(kind):
        return kind(
            **{own.name: _typed(hint, value[own.name]) for own, hint in _arguments(kind) if own.name in value}
        )
    if isinstance(kind, type) and origin is None and isinstance(value, dict) and kind is not Any:
        return kind(**value)  # A named tuple, or a group of settings.
    if origin is dict:
        return {key: _typed(inner[1], item) for key, item in value.items()}
    return origin(_typed(inner[0], item) for item in value) if origin in (list, tuple) else value


def _lacks(kind: Any, value: Any) -> bool:
    required = (own.name for own, _ in _arguments(kind) if own.default is own.default_factory is MISSING)
    return isinstance(value, dict) and not value.keys() >= set(required)
