"""Rings and rosettes: what their gauges say of the stress at every angle."""

import math
from typing import Annotated, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from pipeline.conditioning.blend import Design, solution
from pipeline.conditioning.settings import ColumnName
from pipeline.errors import FatigueError
from pipeline.settings import Settings, listed, measured_in


def _degrees(given: object) -> object:
    return given.strip().removesuffix("°").removesuffix("deg") if isinstance(given, str) else given


Degrees = Annotated[float, BeforeValidator(_degrees), Field(ge=-360, le=360)]
Length = Annotated[float, measured_in("m"), Field(gt=0)]
Positive = Annotated[float, Field(gt=0)]


class GaugeLayout(Settings):
    """Gauges that read a + b cos(nt) + c sin(nt) at their angles t."""

    gauges: dict[ColumnName, Degrees]
    """The angle of each column, or of each [gauges.NAME]."""
    step: float = Field(default=10, ge=1, le=180)
    """Degrees from one channel to the next."""

    @property
    def harmonic(self) -> int:
        return 1

    @property
    def design(self) -> Design:
        return tuple(self._row(angle) for angle in self.gauges.values())

    def _row(self, angle: float) -> tuple[float, float, float]:
        turn = math.radians(self.harmonic * angle)
        return 1.0, round(math.cos(turn), 15), round(math.sin(turn), 15)

    @property
    def angles(self) -> list[float]:
        return [round(own, 6) for own in np.arange(0, 360 / self.harmonic - 1e-6, self.step).tolist()]

    def weights(self, angle: float) -> tuple[float, ...]:
        """Of a, b and c in the stress at this angle."""
        return self._row(angle)

    def scf_at(self, angle: float) -> float | None:
        return None

    @model_validator(mode="after")
    def _tells_the_field(self) -> Self:
        if len(self.gauges) < 3:
            raise FatigueError(
                f"gauges: {len(self.gauges)} cannot tell the stress at every angle. Give at least "
                "three, as in "
                "gauges = { SG1 = 0, SG2 = 120, SG3 = 240 }"
            )
        if solution(self.design, (True,) * len(self.gauges)) is None:
            angles = ", ".join(f"{own:g}" for own in self.gauges.values())
            same = "in line with each other" if self.harmonic == 1 else "parallel to each other"
            raise FatigueError(
                f"gauges: those at {angles} degrees are collinear ({same}) or too close together, so "
                "they cannot "
                "tell the stress at every angle. Give three that lie well apart, in degrees"
            )
        return self


class Rosette(GaugeLayout):
    """The keys of a [rosettes.NAME] table that are not those of a channel."""

    poisson: float = Field(ge=0, lt=0.5)
    """Poisson's ratio."""

    @property
    def harmonic(self) -> int:
        return 2

    def weights(self, angle: float) -> tuple[float, ...]:
        """The normal stress on the plane whose normal has this angle, in plane stress."""
        _, cosine, sine = self._row(angle)
        return 1 / (1 - self.poisson), cosine / (1 + self.poisson), sine / (1 + self.poisson)


class Ring(GaugeLayout):
    """The keys of a [rings.NAME] table that are not those of a channel."""

    radius: Length | None = None
    """That of the gauges."""
    stress_radius: Length | None = None
    """That at which the stress is wanted."""
    scf_by_angle: dict[Degrees, Positive] | None = Field(default=None, min_length=1)
    """The stress concentration factor at some angles. It is linear between them."""
    area: Annotated[float, measured_in("m^2"), Field(gt=0)] | None = None
    inertia: Annotated[float, measured_in("m^4"), Field(gt=0)] | None = None
    """The section's area and its second moment, for the normal force and the moments."""
    slopes: Annotated[tuple[float, ...], BeforeValidator(listed)] | None = None
    """Those of their equivalent loads."""

    @model_validator(mode="after")
    def _has_its_radius(self) -> Self:
        for key in ("stress_radius", "inertia"):
            if getattr(self, key) and not self.radius:
                raise FatigueError(f'{key} needs the radius of the gauges too, such as radius = "3 m"')
        if self.slopes and not (self.area or self.inertia):
            raise FatigueError("slopes are those of the ring's loads, which need its area or its inertia")
        return self

    def weights(self, angle: float) -> tuple[float, ...]:
        _, cosine, sine = self._row(angle)
        lever = self.stress_radius / self.radius if self.stress_radius and self.radius else 1.0
        return 1.0, cosine * lever, sine * lever

    def scf_at(self, angle: float) -> float | None:
        if not self.scf_by_angle:
            return None
        return float(np.interp(angle, list(self.scf_by_angle), list(self.scf_by_angle.values()), period=360))

    @property
    def loads(self) -> dict[str, tuple[str, tuple[float, float, float]]]:
        """The unit and the weights of the normal force, and of the moments that pull at 0 and at 90
        degrees."""
        loads = {"N": ("kN", (1e3 * self.area, 0.0, 0.0))} if self.area else {}
        if self.inertia and self.radius:
            size = 1e3 * self.inertia / self.radius
            loads |= {"M0": ("kN*m", (0.0, size, 0.0)), "M90": ("kN*m", (0.0, 0.0, size))}
        return loads
