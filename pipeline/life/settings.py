"""The [life] and [life.reliability] tables of a config."""

from datetime import UTC, date, datetime
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from pipeline.arrays import DAY
from pipeline.errors import FatigueError
from pipeline.settings import Settings, measured_in


def _moment(given: object) -> datetime:
    """A date or a time, in UTC unless it names a zone. A bare number is refused: 1995 is not epoch time."""
    if isinstance(given, date | str):
        try:
            moment = datetime.fromisoformat(str(given))
        except ValueError:
            pass
        else:
            return moment if moment.tzinfo else moment.replace(tzinfo=UTC)
    raise FatigueError(f"{given!r} is not a date; write it as 1995-06-01")


def _long(seconds: float) -> float:
    if seconds < DAY:
        raise FatigueError(f'{seconds:g} s is under a day; a bare number is seconds, so write "50 years"')
    return seconds


def _fraction(given: object) -> object:
    if isinstance(given, str):
        try:
            if given.strip().endswith("%"):
                return float(given.strip()[:-1]) / 100
            given = float(given)
        except ValueError:
            raise FatigueError(f'{given!r} is not a percentage or a fraction; write "2 %" or 0.02') from None
    if isinstance(given, int | float) and abs(given) >= 1:
        raise FatigueError(f'{given!r} is 100 % or more; write a fraction such as 0.02, or "2 %"')
    return given


ServiceTime = Annotated[float, measured_in("s"), AfterValidator(_long)]
Growth = Annotated[float, BeforeValidator(_fraction), Field(gt=-1, lt=1)]
Variation = Annotated[float, BeforeValidator(_fraction), Field(ge=0, lt=1)]


class ReliabilitySettings(Settings):
    """How a Miner sum becomes a probability of failure. Logarithms are to base 10."""

    target_beta: float = Field(default=3.6, gt=0, le=8)
    """The reliability index to stay above: 3.6 for ultimate and 1.8 for serviceability limit states."""
    distribution: Literal["lognormal", "weibull"] = "lognormal"
    """Of the Miner number at failure. Both have the same median and the same scatter."""
    scatter: float | None = Field(default=None, ge=0.001, le=5)
    """Standard deviation of log N. By default the curve's own, weighted by damage."""
    offset: float | None = Field(default=None, ge=-20, le=20)
    """log (median life / the curve's life). Needed unless the curve is a median one, which ignores it."""
    shift: float = Field(default=0.0, ge=-5, le=5)
    """Median of log (Miner number at failure), from tests under variable load."""
    stress_cov: Variation = 0.0
    """Coefficient of variation of the fluctuating stress."""
    strength_cov: Variation = 0.0
    """Coefficient of variation of the strength."""
    count_cov: Variation = 0.0
    """Coefficient of variation of the number of cycles."""


class LifeSettings(Settings):
    """What is known of the structure's service beyond the record."""

    start_of_service: Annotated[datetime, BeforeValidator(_moment)] | None = None
    """The date on which service began. Time from then to the record is filled at the observed rate."""
    prior_service: ServiceTime | None = None
    """Time in service before the record: `start_of_service` for a record with no dates."""
    prior_damage: float = Field(default=0.0, ge=0)
    """Miner sum from before the record, on the scale of the check."""
    prior_damage_until: Literal["service", "record"] | None = None
    """`prior_damage` covers the time up to the start of "service" (the default) or of the "record"."""
    design_life: ServiceTime | None = None
    """Required life, counted from the start of service, or else from the start of the record."""
    miner_limit: float | None = Field(default=None, gt=0)
    """Replaces the check's Miner limit."""
    design_fatigue_factor: float = Field(default=1.0, ge=1)
    """Divides the Miner limit."""
    traffic_growth: Growth = 0.0
    """Yearly growth of the number of cycles."""
    load_growth: Growth = 0.0
    """Yearly growth of the fluctuating stress, carried through the curve."""
    gaps: Literal["observed rate", "quiet"] = "observed rate"
    """With "quiet", gaps in the record do no damage, as for a logger that starts only in rough weather."""
    seed: int = Field(default=0, ge=0)
    """Of the bootstrap behind the interval."""
    reliability: ReliabilitySettings = Field(default_factory=ReliabilitySettings)
    """The [life.reliability] table."""

    @model_validator(mode="after")
    def _one_start(self) -> Self:
        if self.start_of_service is not None and self.prior_service is not None:
            raise FatigueError("start_of_service and prior_service say the same thing; keep one")
        return self

    def check_clock(self, calendar: bool) -> None:
        """Refuse a start date for a record that has no dates."""
        if self.start_of_service is not None and not calendar:
            raise FatigueError(
                "life.start_of_service needs a record with dates, and this one has none; give the time in "
                'service before the record instead, as in prior_service = "12 years"'
            )
