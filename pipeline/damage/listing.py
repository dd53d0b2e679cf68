"""The curves and screening rules as `fatigue curves` lists them."""

import inspect
from dataclasses import dataclass
from typing import Self

from pipeline.curves.base import About, Curve
from pipeline.curves.parameters import Key
from pipeline.damage.screening.rules import Rules
from pipeline.json_form import Json


@dataclass(frozen=True)
class CurveListing:
    about: About
    """A `CurveDescription`, if parameters were given."""
    formula: str
    keys: list[Key]

    @classmethod
    def of(cls, model: type[Curve], parameters: Json | None = None) -> Self:
        built = parameters and model.parse(parameters, f"curve '{model.about.name}'")
        about = built.description if built else model.about
        return cls(about, inspect.cleandoc(model.__doc__ or ""), model.explained_keys())

    def as_json(self) -> Json:
        return {**vars(self.about), "formula": self.formula, "keys": self.keys}


@dataclass(frozen=True)
class RulesListing:
    name: str
    title: str
    stresses: str
    """Whether the rules judge "design" or "service" stresses."""
    keys: list[Key]

    @classmethod
    def of(cls, model: type[Rules]) -> Self:
        return cls(model.name, model.title, "design" if model.factored else "service", model.explained_keys())
