"""The sample times, the ten-minute frames they are made in, and the random numbers of each frame.

A frame's random numbers follow from the seed and the frame's number alone. That is why any span of a record
can be computed without what comes before it, and is the same to the last bit however it is asked for.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from zlib import crc32

import numpy as np
from scipy.fft import next_fast_len

from pipeline.arrays import NS, Floats, Ints

FRAME = 600
"""Seconds from the start of one frame to the start of the next."""
TAIL = 200
"""Seconds that a frame reaches into the next, where its waves fade and its last trucks leave."""


@dataclass(frozen=True)
class Grid:
    """Samples at `rate` Hz, numbered from 0 at `start` (ns from the UTC epoch)."""

    start: int
    rate: float
    seed: int

    @cached_property
    def step(self) -> Fraction:
        """Nanoseconds between samples, as a fraction, so that 3 Hz does not drift in a year."""
        return (NS / Fraction(self.rate).limit_denominator(10**6)).limit_denominator(10**6)

    @cached_property
    def size(self) -> int:
        """Samples in a frame with its tail."""
        return int(next_fast_len(math.ceil((FRAME + TAIL) * self.rate), real=True))

    @cached_property
    def frequencies(self) -> Floats:
        """The frequencies of a frame's Fourier transform, in Hz."""
        return np.arange(self.size // 2 + 1, dtype=np.float64) * (self.rate / self.size)

    def samples_before(self, seconds: float) -> int:
        """Count how many samples come before this time from the start, taken to the microsecond."""
        return -(-round(seconds * 1e6) * 1000 * self.step.denominator // self.step.numerator)

    def first_sample(self, frame: int) -> int:
        return self.samples_before(frame * FRAME)

    def frame_of(self, sample: int) -> int:
        return int(sample * self.step // (FRAME * NS))

    def frame_times(self, frames: Ints) -> Ints:
        """Return the times at which these frames start."""
        return self.start + frames * (FRAME * NS)

    def times(self, first: int, stop: int) -> Ints:
        """Return the times of samples `first` to `stop`, to the nearest nanosecond."""
        parts = self.step.denominator
        whole, rest = divmod(self.step.numerator, parts)
        begin = self.start + first * whole
        times = np.arange(stop - first, dtype=np.int64) * whole + begin
        if rest:
            times += (np.arange(first, stop, dtype=np.int64) * rest + parts // 2) // parts
        return times

    def random(self, purpose: str, number: int) -> np.random.Generator:
        """Make an independent random stream for a purpose and a frame or page. Numbers start at -1."""
        key = (crc32(purpose.encode()), number + 1)
        return np.random.Generator(np.random.PCG64(np.random.SeedSequence(self.seed, spawn_key=key)))
