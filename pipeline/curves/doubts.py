"""What a curve says of its own use: the choices that were left open, and conditions that do not hold."""

from typing import NamedTuple

from pipeline.findings import Code, Finding

SLOW = 0.5
"""Hz. Cycles below this are ten times slower than the usual laboratory test, or more."""


class Use(NamedTuple):
    """What is known of how a curve is used. The defaults raise no doubt."""

    slow: bool = False
    """Whether cycles slower than `SLOW` do a tenth of the damage or more."""
    largest_range: float = 0.0
    """The largest design range in MPa."""
    limit_stated: bool = True
    """Whether the user chose the Miner limit, or a design fatigue factor."""


class Classes(NamedTuple):
    """The characteristic strengths in MPa for which a source holds, with the words that say so."""

    least: float
    most: float
    basis: str = "the classes of its code"

    def fault(self, f_ck: float | None) -> str:
        """What is wrong with this strength; empty if nothing is, or if it is not known."""
        if f_ck is None or self.least <= f_ck <= self.most:
            return ""
        span = f"{self.least:g} to {self.most:g}" if self.least else f"up to {self.most:g}"
        return f"f_ck = {f_ck:g} MPa is outside {self.basis} ({span} MPa)"


ORDINARY = Classes(0, 60, "the ordinary concrete on which its source rests")
"""For the sources from before high-strength concrete, which name no classes. The bound is our own."""


def assumed(curve: str, choice: str, remedy: str) -> Finding:
    """A choice that only the user can make was left at a default that is not the safest."""
    return Finding.of(Code.FAVOURABLE_ASSUMPTION, f"curve {curve} assumes {choice}", remedy)
