"""The [health] table."""

from typing import Annotated, Literal

from pydantic import BeforeValidator

from pipeline.settings import Settings, listed

FaultKind = Literal["dead_gauge", "zero_jump", "drift", "gain_change", "noise"]


class HealthSettings(Settings):
    ignore: Annotated[tuple[FaultKind, ...], BeforeValidator(listed)] = ()
    """The faults not to look for, where the structure really behaves like that."""
