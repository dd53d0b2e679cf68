"""Partial factors on the three kinds of load."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field, model_validator

from pipeline.arrays import Floats
from pipeline.curves.parameters import Number
from pipeline.errors import FatigueError, suggest
from pipeline.settings import Settings

NAMED_SETS: dict[str, dict[str, float]] = {
    "none": {},
    # Siemes (1988), Part II, 3.3, for the ultimate limit state.
    "tno": {"permanent": 1.0, "static": 1.2, "fluctuating": 1.3},
    "tno-dynamic": {"permanent": 1.0, "static": 1.2, "fluctuating": 1.4},
}

LoadFactor = Annotated[Number, Field(gt=0, le=10)]


class LoadFactors(Settings):
    """The design stress is the sum of the permanent stress, the static one and the record, each factored."""

    permanent: LoadFactor = 1.0
    """The factor on dead weight and prestress."""
    static: LoadFactor = 1.0
    """The factor on variable loads that last longer than a minute."""
    fluctuating: LoadFactor = 1.0
    """The factor on the record."""

    @model_validator(mode="wrap")
    @classmethod
    def _by_name(cls, given: Any, build: Any) -> Any:
        if isinstance(given, Mapping | cls):
            return build(given)
        if not isinstance(given, str) or given not in NAMED_SETS:
            raise FatigueError(
                f"{given!r} is not a set of load factors. {suggest(str(given), NAMED_SETS)} "
                "Or give numbers: { permanent = 1.0, static = 1.2, fluctuating = 1.3 }."
            )
        return build(NAMED_SETS[given])

    def as_json(self) -> dict[str, float]:
        return self.model_dump()

    def offset(self, permanent: float, static: float) -> float:
        """The design stress where the record is zero."""
        return self.permanent * float(permanent) + self.static * float(static)

    def applied(self, record: Floats, permanent: float, static: float) -> Floats:
        return self.offset(permanent, static) + self.fluctuating * record
