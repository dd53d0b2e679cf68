"""The stretches of a file that have a steady rate, to tell where the rate changes."""

from dataclasses import dataclass, field

import numpy as np

from pipeline.arrays import NS, Ints

_SHORTEST = 10
_MOST = 4
_ALIKE = 1.4


@dataclass
class Rates:
    """Gathers the steps between rows, in file order."""

    stretches: list[list[int]] = field(default_factory=list)
    """The number of steps of each of the first stretches, and the ns that they add up to."""

    def add(self, steps: Ints) -> None:
        steps = steps[steps > 0]
        ratios = steps[1:] / steps[:-1]
        changes = np.flatnonzero((ratios > _ALIKE) | (ratios < 1 / _ALIKE)) + 1
        edges = np.concatenate([[0], changes, [len(steps)]])
        for index in np.flatnonzero(np.diff(edges) >= _SHORTEST):
            own = steps[edges[index] : edges[index + 1]]
            count, total = self.stretches[-1] if self.stretches else (0, 0)
            if count and 1 / _ALIKE < own.mean() * count / total < _ALIKE:
                self.stretches[-1] = [count + len(own), total + int(own.sum())]
            elif len(self.stretches) <= _MOST:
                self.stretches.append([len(own), int(own.sum())])

    def notes(self) -> list[str]:
        said = [
            f"{total / NS:,.6g} s at {count * NS / total:.6g} Hz" for count, total in self.stretches[:_MOST]
        ]
        more = ", and so on" if len(self.stretches) > _MOST else ""
        return [f"the rate changes: {', then '.join(said)}{more}"] if len(said) > 1 else []
