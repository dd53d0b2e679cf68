"""A series of fatigue tests, one row per specimen."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from pipeline.arrays import Floats, Mask
from pipeline.errors import FatigueError


@dataclass(frozen=True)
class Specimens:
    stress_level: Floats
    """S = peak stress / static strength."""
    cycles: Floats
    stress_ratio: Floats
    """R = least / peak stress, as magnitudes."""
    runout: Mask
    """The test was stopped before failure."""

    @classmethod
    def of(
        cls,
        stress_level: ArrayLike,
        cycles: ArrayLike,
        stress_ratio: ArrayLike = 0.0,
        runout: ArrayLike = False,
        places: Sequence[str] | None = None,
    ) -> Self:
        """Checked tests. `places` name the rows in messages."""
        try:
            columns = [np.asarray(v, dtype=np.float64) for v in (stress_level, cycles, stress_ratio, runout)]
            level, life, ratio, stopped = (column.flatten() for column in np.broadcast_arrays(*columns))
        except (TypeError, ValueError) as error:
            raise FatigueError(f"the tests must be numbers, in columns of one length: {error}") from None
        for name, values, sound, wanted in (
            ("stress_level", level, (level > 0) & (level <= 1.5), "peak stress / strength, as in 0.75"),
            ("cycles", life, (life >= 0.5) & (life < 1e15), "the number of cycles, not its logarithm"),
            ("stress_ratio", ratio, (ratio >= 0) & (ratio < 1), "least / peak stress, from 0 to under 1"),
            ("runout", stopped, np.isin(stopped, (0, 1)), "1 for a run-out and 0 for a failure"),
        ):
            if not sound.all():
                row = int(sound.argmin())
                place = places[row] if places else f"test {row + 1}"
                found = "empty" if np.isnan(values[row]) else f"{values[row]:g}"
                raise FatigueError(f"{place}: {name} is {found}; give {wanted}")
        return cls(level.round(9), life, ratio, stopped == 1)

    def __len__(self) -> int:
        return len(self.cycles)

    def __getitem__(self, chosen: Mask) -> Self:
        columns = (self.stress_level[chosen], self.cycles[chosen], self.stress_ratio[chosen])
        return type(self)(*columns, self.runout[chosen])

    @property
    def log_life(self) -> Floats:
        """log10 of the equivalent life EN = N^(1 - R), the life at R = 0 (Sohel et al. 2022, Eq. 2)."""
        return (1 - self.stress_ratio) * np.log10(self.cycles)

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
