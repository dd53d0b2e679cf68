"""Curves that were fitted to tests, and so hold at the frequency of those tests."""

from collections.abc import Iterator
from typing import Annotated, ClassVar

from pydantic import Field

from pipeline.curves.base import Curve
from pipeline.curves.doubts import SLOW, Use
from pipeline.curves.tno import FREQUENCY_EXPONENT
from pipeline.findings import Code, Finding
from pipeline.settings import Frequency

TestFrequency = Annotated[Frequency, Field(ge=1e-3, le=1e5)]


class FromTests(Curve):
    """Siemes (1988), Part II, 4.2 carries tests on concrete to another frequency by the rule of 4.1."""

    labels: ClassVar[tuple[str, ...]] = ("test_frequency",)
    tested_at: ClassVar[str] = ""
    """What the source says of the frequency of its tests."""

    test_frequency: TestFrequency | None = None
    """The frequency of the tests. On concrete, slower cycles lose 0.65 log(test_frequency / f) of log N."""

    @property
    def frequency_exponent(self) -> float:
        return FREQUENCY_EXPONENT if self.test_frequency and self.material == "concrete" else 0.0

    @property
    def reference_frequency(self) -> float:
        return self.test_frequency or 1.0

    def doubts(self, use: Use) -> Iterator[Finding]:
        yield from super().doubts(use)
        if use.slow and self.test_frequency is None and self.material == "concrete":
            fact = (
                f"the frequency of the tests behind curve {self.name} is not given, and cycles slower than "
                f"{SLOW:g} Hz do damage. Concrete lasts fewer slow cycles than fast ones: at 0.1 Hz, 14 "
                "times fewer than at 6 Hz"
            )
            source = f"; the source gives {self.tested_at}" if self.tested_at else ""
            yield Finding.of(Code.TEST_FREQUENCY_UNKNOWN, fact, f"Set test_frequency{source}.")
