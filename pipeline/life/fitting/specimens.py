"""A series of fatigue tests, one row per specimen."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from pipeline.arrays import Floats, Mask
from pipeline.errors import FatigueError

StressMeasure = Literal["level", "peak", "range"]
"""What S is: the peak stress over the static strength, the peak stress in MPa, or the range in MPa."""
HIGHEST_LEVEL = 1.5
RATIO_WANTED = "least / peak stress, under 1: 0.1 from -30 to -3 MPa, and -1 for a full reversal"


@dataclass(frozen=True)
class Specimens:
    stress_level: Floats
    """S, in the sense of `measure`."""
    cycles: Floats
    stress_ratio: Floats
    """R = least / peak stress, negative if the sign changes. For ranges, min / max or NaN if unknown."""
    runout: Mask
    """The test was stopped before failure."""
    frequency: Floats
    """In Hz; NaN if it is not known."""
    measure: StressMeasure

    @classmethod
    def of(
        cls,
        stress_level: ArrayLike,
        cycles: ArrayLike,
        stress_ratio: ArrayLike = 0.0,
        runout: ArrayLike = False,
        places: Sequence[str] | None = None,
        *,
        frequency: ArrayLike = np.nan,
        measure: StressMeasure = "level",
    ) -> Self:
        """Checked tests. `places` name the rows in messages."""
        try:
            given = (stress_level, cycles, stress_ratio, runout, frequency)
            columns = np.broadcast_arrays(*(np.asarray(column, dtype=np.float64) for column in given))
            level, life, ratio, stopped, rate = (column.flatten() for column in columns)
        except (TypeError, ValueError) as error:
            raise FatigueError(f"the tests must be numbers, in columns of one length: {error}") from None
        stress, highest, example = {
            "level": (
                "stress_level",
                HIGHEST_LEVEL,
                "peak stress / strength, as in 0.75, or head the column with its unit",
            ),
            "peak": ("the peak stress in MPa", 1e4, "a stress above 0, with its unit in the header"),
            "range": ("the range in MPa", 1e4, "a range above 0, with its unit in the header"),
        }[measure]
        level = level.round(9)
        usable_ratio = ratio != 1 if measure == "range" else np.isfinite(ratio) & (ratio < 1)
        for name, values, sound, wanted in (
            (stress, level, (level > 0) & (level <= highest), example),
            ("cycles", life, (life >= 0.5) & (life < 1e15), "the number of cycles, not its logarithm"),
            ("stress_ratio", ratio, usable_ratio, RATIO_WANTED),
            ("runout", stopped, np.isin(stopped, (0, 1)), "1 for a run-out and 0 for a failure"),
        ):
            if not sound.all():
                row = int(sound.argmin())
                place = places[row] if places else f"test {row + 1}"
                found = "empty" if np.isnan(values[row]) else f"{values[row]:g}"
                raise FatigueError(f"{place}: {name} is {found}; give {wanted}")
        return cls(level, life, ratio, stopped == 1, rate, measure)

    def __len__(self) -> int:
        return len(self.cycles)

    def __getitem__(self, chosen: Mask) -> Self:
        columns = ("stress_level", "cycles", "stress_ratio", "runout", "frequency")
        return replace(self, **{name: getattr(self, name)[chosen] for name in columns})

    @property
    def log_life(self) -> Floats:
        """log10 of the equivalent life EN = N^(1 - R), the life at R = 0 (Sohel et al. 2022, Eq. 2).

        The curves in EN judge a cycle only up to zero stress, so a negative R counts as 0: a fitted curve
        then gives such tests their own lives. For ranges it is log10 N.
        """
        ratio = 0.0 if self.measure == "range" else np.maximum(self.stress_ratio, 0.0)
        return (1 - ratio) * np.log10(self.cycles)

    @property
    def failures(self) -> int:
        return int((~self.runout).sum())

    @property
    def runouts(self) -> int:
        return int(self.runout.sum())

    @property
    def levels(self) -> list[float]:
        """The stress levels, highest first."""
        return [float(level) for level in np.unique(self.stress_level)[::-1]]
