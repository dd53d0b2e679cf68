"""The parameters of curves and screening rules: their types, and how they are read and explained."""

import ast
import inspect
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal, get_args, get_origin

from pydantic import AfterValidator, BeforeValidator, Field, model_validator
from pydantic.fields import FieldInfo

from pipeline.errors import FatigueError, suggest
from pipeline.json_form import Json
from pipeline.settings import Settings, Stress, measured_in
from pipeline.units import quantity

STRONGEST_CONCRETE = 240.0
"""MPa. Stronger values are taken for a slip of units; the Eurocode formula ends at 250."""


def _concrete_strength(value: float) -> float:
    if not 0 < value <= STRONGEST_CONCRETE:
        raise FatigueError(
            f"{value:g} MPa is not a strength of concrete; give a magnitude above 0 and up to "
            f'{STRONGEST_CONCRETE:g} MPa, or text with its unit such as "6000 psi"'
        )
    return value


def _size(value: float) -> float:
    if value < 1:
        raise FatigueError(f'{value:g} mm is too small; a bare number is in mm, or write "0.02 m"')
    return value


def _listed(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    return value if isinstance(value, list | tuple) else [value]


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise FatigueError(f"give a number, not {str(value).lower()}")
    return quantity(value, "dimensionless") if isinstance(value, str) and "%" in value else value


Number = Annotated[float, BeforeValidator(_number)]
Positive = Annotated[Number, Field(gt=0)]
Strength = Annotated[Stress, Field(gt=0)]
ConcreteStrength = Annotated[Stress, AfterValidator(_concrete_strength)]
PartialFactor = Annotated[Number, Field(ge=1, le=5)]
Life = Annotated[Number, Field(ge=1)]
Slope = Annotated[Number, Field(ge=0.5, le=100)]
Size = Annotated[float, measured_in("mm"), AfterValidator(_size)]
Environment = Literal["air", "water"]
one_or_more = BeforeValidator(_listed)
"""Marks a tuple field that also takes a single value or an array."""


@dataclass(frozen=True)
class Key:
    """One parameter, as it is explained to the user."""

    key: str
    required: bool
    default: object
    choices: tuple[object, ...]
    meaning: str


class Parameters(Settings):
    """Settings whose messages explain a missing key. A field's alias, if it has one, is its key."""

    earlier_defaults: ClassVar[Json] = {}
    """The keys whose default has been corrected since version 0.1.0, with the default that they had."""

    @classmethod
    def fields_by_key(cls) -> dict[str, FieldInfo]:
        return {field.alias or name: field for name, field in cls.model_fields.items()}

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        fields = cls.fields_by_key()
        for key in given:
            if key not in fields:
                raise FatigueError(f"unknown key '{key}'. {suggest(str(key), fields)}")
        for key, field in fields.items():
            if field.is_required() and key not in given:
                allowed = f" Choose from: {', '.join(map(str, choices(field)))}." if choices(field) else ""
                raise FatigueError(f"{key} is required; add it. {cls.meanings()[key]}{allowed}".strip())
        return given

    @classmethod
    def meanings(cls) -> dict[str, str]:
        """Each key's docstring. Read from the source on demand, which keeps it out of start-up."""
        found: dict[str, str] = {}
        for parent in reversed(cls.__mro__[: cls.__mro__.index(Parameters)]):
            found |= _attribute_docstrings(parent)
        return {field.alias or name: found.get(name, "") for name, field in cls.model_fields.items()}

    @classmethod
    def explained_keys(cls) -> list[Key]:
        """The parameters, those that are required first."""
        meanings, keys = cls.meanings(), []
        for key, field in cls.fields_by_key().items():
            default = None if field.is_required() else field.default
            keys.append(Key(key, field.is_required(), default, choices(field), meanings[key]))
        return sorted(keys, key=lambda key: not key.required)

    def parameters(self) -> Json:
        """The keys and values that build this object again."""
        return self.model_dump(mode="json", by_alias=True, exclude_none=True)

    def require_one(self, first: str, second: str) -> None:
        if (getattr(self, first) is None) == (getattr(self, second) is None):
            raise FatigueError(f"give {first} or {second}, one of the two")

    def refuse_changed(self, keys: tuple[str, ...], reason: str) -> None:
        """Refuse values that would be ignored. A key may be spelt out at the default that it once had."""
        for key in keys:
            idle = self.earlier_defaults.get(key, type(self).model_fields[key].default)
            if key in self.model_fields_set and getattr(self, key) != idle:
                raise FatigueError(f"{key} has no effect {reason}; remove it")


def choices(field: FieldInfo) -> tuple[Any, ...]:
    """The allowed values of a field that has a fixed list of them."""
    options = (field.annotation, *get_args(field.annotation))
    return next((get_args(option) for option in options if get_origin(option) is Literal), ())


@cache
def _attribute_docstrings(owner: type) -> dict[str, str]:
    try:
        body = ast.parse(textwrap.dedent(inspect.getsource(owner))).body[0]
    except (OSError, TypeError):
        return {}
    return {
        ast.unparse(field.target): " ".join(str(text.value.value).split())
        for field, text in pairwise(getattr(body, "body", ()))
        if isinstance(field, ast.AnnAssign)
        and isinstance(text, ast.Expr)
        and isinstance(text.value, ast.Constant)
    }
