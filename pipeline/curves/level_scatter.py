"""Your own curves whose scatter may depend on the stress."""

from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field, field_validator

from pipeline.arrays import Floats
from pipeline.curves.parameters import Positive
from pipeline.curves.user import UserCurve
from pipeline.errors import FatigueError

Pairs = tuple[tuple[Positive, Positive], ...]


class LevelScatter(UserCurve):
    labels: ClassVar[tuple[str, ...]] = (*UserCurve.labels, "scatter_by_level")
    logarithmic: ClassVar[bool] = True
    """Whether the curve, and so its scatter, is straight in the logarithm of the stress."""

    scatter_by_level: Annotated[Pairs, Field(min_length=2, max_length=2)] | None = None
    """Two pairs [S, scatter], with S the range in MPa for a power-law. A stated scatter takes their place."""

    @field_validator("scatter_by_level")
    @classmethod
    def _two_levels(cls, pairs: Pairs | None) -> Pairs | None:
        if pairs and pairs[0][0] == pairs[1][0]:
            raise FatigueError("give two different levels, as in [[0.65, 0.5], [0.9, 0.2]]")
        return pairs

    def _level(self, low: Floats, high: Floats) -> Floats:
        """S of each cycle, without the material factor."""
        raise NotImplementedError

    def _scatter(self, low: Floats, high: Floats) -> Floats | None:
        """The straight line through both pairs, but never less than the smaller scatter."""
        if self.deviation is not None or self.scatter_by_level is None:
            return super()._scatter(low, high)
        (first, at_first), (second, at_second) = self.scatter_by_level
        level = np.maximum(self._level(low, high), 1e-6 * min(first, second))
        if self.logarithmic:
            share = np.log(level / first) / np.log(second / first)
        else:
            share = (level - first) / (second - first)
        return np.asarray(np.maximum(at_first + share * (at_second - at_first), min(at_first, at_second)))
