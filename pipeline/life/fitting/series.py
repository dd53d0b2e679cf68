"""What the user states of a whole series of tests."""

from typing import Annotated, Literal

from pydantic import Field

from pipeline.settings import Frequency, Settings, Stress

Loading = Literal["either", "compression", "tension"]


class SeriesFacts(Settings):
    strength: Annotated[Stress, Field(gt=0)] | None = None
    """The static strength of the specimens."""
    loading: Loading = "either"
    stress_ratio: float | None = None
    test_frequency: Frequency | None = None
