"""What conditioning did to the samples, in numbers that add up over blocks."""

from typing import NamedTuple

DROPPED = ("excluded", "out_of_range", "stuck", "removed", "no_temperature", "unsettled", "dead", "missing")


class QualityCounts(NamedTuple):
    """Each field counts samples. `rows` are those kept and those `dropped`; a dropped one has one cause."""

    rows: int = 0
    missing: int = 0
    """Dropped: empty, NaN or a declared code; or absent from one gauge of a combination."""
    out_of_range: int = 0
    """Dropped: outside the valid range, or infinite."""
    stuck: int = 0
    """Dropped: on the flat line of a stuck sensor."""
    excluded: int = 0
    """Dropped: in an excluded interval."""
    removed: int = 0
    """Dropped: suspected spikes."""
    no_temperature: int = 0
    """Dropped: no temperature to compensate with."""
    unsettled: int = 0
    """Dropped: too near a gap for the transfer table."""
    spikes: int = 0
    """Kept: suspected spikes."""
    clipped: int = 0
    """Kept: at a level where the sensor seems to saturate."""
    constant: int = 0
    """Kept: in a block whose stress never changes."""
    undeclared: int = 0
    """Equal to a well-known missing code that the config does not declare."""
    interpolated: int = 0
    """These were compensated with an interpolated temperature."""
    bad_temperatures: int = 0
    """Temperatures dropped as codes, out of range or spikes."""
    bridged: int = 0
    """Absent, and interpolated to feed a filter only."""
    uneven: int = 0
    """These lie off the even spacing that a filter assumed."""
    bursts: int = 0
    """Of the spikes that were kept, those in bursts."""
    dead: int = 0
    """Dropped from the results: in the blocks of a dead gauge."""

    @property
    def dropped(self) -> int:
        """The rows that gave no stress."""
        return sum(getattr(self, name) for name in DROPPED)

    def scaled(self, share: float) -> "QualityCounts":
        """Those of a share of the time, if the faults were spread evenly."""
        return QualityCounts(*(round(own * share) for own in self))

    def with_samples(self, counted: int, sound: int) -> "QualityCounts":
        """The counts once only some of the `sound` samples are `counted`, and the others are excluded."""
        counts = self._replace(excluded=sound - counted)
        return counts._replace(rows=counted + counts.dropped)

    def with_suspects(self, suspects: int) -> "QualityCounts":
        """The counts once only so many of the suspected spikes are left."""
        return self._replace(spikes=suspects, bursts=min(self.bursts, suspects))
