"""What the user's own curves have in common: they state for themselves what they are."""

from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from pipeline.arrays import Floats
from pipeline.curves.base import About, Kind
from pipeline.curves.parameters import Number, PartialFactor
from pipeline.curves.tested import FromTests


def own_curve(name: str, title: str, validity: str, material: str, range_only: bool = False) -> About:
    return About(
        name=name,
        title=title,
        source="The user",
        clause="",
        material=material,
        kind="unknown",
        validity=validity,
        evidence="The parameters are the user's own.",
        range_only=range_only,
    )


class UserCurve(FromTests):
    labels = (*FromTests.labels, "kind", "scatter", "material", "source")

    gamma_m: PartialFactor = 1.0
    """Material factor that divides the strength."""
    stated_kind: Kind = Field("unknown", alias="kind")
    """What the curve stands for. A failure probability needs a median curve."""
    deviation: Annotated[Number, Field(ge=0)] | None = Field(None, alias="scatter")
    """Standard deviation of log N; of log EN for the curves written in EN."""
    stated_material: str | None = Field(None, alias="material")
    """The material. Only concrete is corrected from its test_frequency."""
    stated_source: str | None = Field(None, alias="source")
    """Where the numbers come from, to be shown with the results."""

    @property
    def declared(self) -> About:
        material = (self.stated_material or self.about.material).casefold()
        source = self.stated_source or self.about.source
        return replace(self.about, kind=self.stated_kind, material=material, source=source)

    def _scatter(self, low: Floats, high: Floats) -> Floats | None:
        return None if self.deviation is None else np.full_like(low, self.deviation)
