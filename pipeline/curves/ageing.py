"""The gain in strength with age, common to Eurocode 2 (2004) and the fib Model Codes."""

import math
from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from pipeline.arrays import DAY
from pipeline.curves.doubts import assumed
from pipeline.curves.parameters import Number, Parameters
from pipeline.errors import FatigueError
from pipeline.findings import Finding
from pipeline.settings import Duration

AgeFactor = Annotated[Number, Field(gt=0, le=2)]
HARDENING = {"R": 0.20, "N": 0.25, "S": 0.38}


class Ageing(Parameters):
    age: Duration | None = None
    """Age when cyclic loading starts, such as "90 days". Without it, 28 days."""
    cement: Literal["R", "N", "S"] = "N"
    """Rapid, normal or slow hardening: s = 0.20, 0.25 or 0.38."""
    beta_cc: AgeFactor | None = None
    """The age factor itself, instead of age and cement."""

    @model_validator(mode="after")
    def _one_age(self) -> Self:
        if self.beta_cc is not None:
            self.refuse_changed(("age", "cement"), "beside beta_cc")
        if self.age is not None and self.age < DAY:
            raise FatigueError('age: less than a day; a bare number is in seconds, so write "28 days"')
        return self

    @property
    def hardening(self) -> float:
        """The coefficient s."""
        return HARDENING[self.cement]

    @property
    def aged(self) -> bool:
        """Whether the age factor depends on s."""
        return self.age not in (None, 28 * DAY)

    @property
    def age_factor(self) -> float:
        return self.beta_cc or math.exp(self.hardening * (1 - math.sqrt(28 * DAY / (self.age or 28 * DAY))))

    def cement_doubts(self, curve: str) -> Iterator[Finding]:
        """Normal cement is the safest at no age: rapid gains less after 28 days, and slow has less before."""
        if self.aged and "cement" not in self.model_fields_set and self.hardening == HARDENING["N"]:
            yield assumed(curve, "normal cement for its strength at this age", "Set cement to R, N or S.")
