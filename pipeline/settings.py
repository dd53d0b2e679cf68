"""The base of all settings: frozen, checked, and free to be written with units."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from pipeline.errors import FatigueError, suggest
from pipeline.units import quantity


def measured_in(unit: str) -> BeforeValidator:
    """Marks a float field that also takes text with a unit; a bare number is in `unit`."""
    return BeforeValidator(partial(quantity, target=unit))


Stress = Annotated[float, measured_in("MPa")]
Duration = Annotated[float, measured_in("s"), Field(gt=0)]
Frequency = Annotated[float, measured_in("Hz"), Field(gt=0)]


def listed(given: object) -> list[object]:
    """Lets one value stand for a list of one."""
    items = given if isinstance(given, list | tuple) else [given]
    return [str(item) if isinstance(item, Path) else item for item in items]


Names = Annotated[tuple[Annotated[str, Field(min_length=1)], ...], BeforeValidator(listed)]


def load_key(name: str) -> str:
    """What a load is called among the channels, with which it is counted and stored."""
    return f"loads.{name}"


def table_name(channel: str) -> str:
    """What a message calls the table of a channel or a load."""
    return channel if channel.startswith(load_key("")) else f"channels.{channel}"


class Settings(BaseModel):
    """A group of settings. An unknown key is an error that suggests the nearest one."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if isinstance(given, Mapping) and cls.model_config.get("extra") == "forbid":
            for key in given:
                if key not in cls.model_fields:
                    raise FatigueError(f"unknown key '{key}'. {suggest(str(key), cls.model_fields)}")
        return given

    @classmethod
    def parse(cls, given: Mapping[str, Any], place: str = "") -> Self:
        """Check `given`. The first fault becomes a FatigueError that starts with `place` and the key."""
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            raise _refusal(error.errors()[0], place) from None

    @classmethod
    def check_part(cls, given: Mapping[str, Any], place: str) -> None:
        """As `parse`, for some of the keys: none is required."""
        try:
            cls.model_validate(given)
        except ValidationError as error:
            for fault in error.errors():
                if fault["type"] != "missing":
                    raise _refusal(fault, place) from None


def _refusal(fault: Mapping[str, Any], place: str) -> FatigueError:
    key = ".".join(str(part) for part in fault["loc"])
    if fault["type"] == "value_error":
        message = str(fault["ctx"]["error"])
    elif fault["type"] == "missing":
        message = "this key is required; add it"
    else:
        message = f"{fault['msg'][0].lower()}{fault['msg'][1:]}, not {fault['input']!r}"
    return FatigueError(": ".join(part for part in (place, key, message) if part))
