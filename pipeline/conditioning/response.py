"""The frequency response of a low-pass filter and a transfer table, and the finite filter that has it."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from pipeline.arrays import NS, Floats
from pipeline.conditioning.settings import Transfer
from pipeline.errors import FatigueError

LOW_PASS_REACH = 8
"""Periods of the cut-off frequency that the low-pass filter reaches to each side."""
TABLE_REACHES = (8, 16, 32, 64, 128, 256, 512, 1024, 2048)
"""Seconds that a table's filter may reach; the first that meets TABLE_ERROR is taken, or else the last."""
TABLE_ERROR = 0.005
"""The departure from the table allowed at any of its frequencies, as a share of its largest gain."""
LONGEST = 2**22
"""Samples that a filter may reach to each side."""
UNSETTLED_ENERGY = 1e-3
"""A sample is dropped if more than this share of a table's impulse response may lie beyond a gap."""


@dataclass(frozen=True)
class Response:
    """A linear filter, at any sample rate. Times are in seconds."""

    low_pass: float | None
    transfer: Transfer | None
    reach: float
    settling: float = 0.0
    """How near to a gap the output depends on what was not measured."""

    @property
    def margin(self) -> int:
        """Nanoseconds wanted beside a block: the reach, and enough to tell a dropout from a gap there."""
        return math.ceil((self.reach + min(self.reach, 120) + 1) * NS)

    def at(self, frequency: Floats) -> NDArray[np.complex128]:
        """Return the complex gain at frequencies that rise from 0 to half the sample rate."""
        gain = np.ones(len(frequency), np.complex128)
        if self.low_pass:
            gain /= 1 + (frequency / self.low_pass) ** 8
        if self.transfer:
            gain *= np.interp(frequency, self.transfer.frequency, self.transfer.gain)
            gain *= np.exp(1j * _phase(self.transfer, frequency))
        return gain


def _phase(table: Transfer, frequency: Floats) -> Floats:
    """Interpolate the phase in radians. Beyond the table it goes to whole half turns, as real ones do."""
    known = list(table.frequency)
    degrees = np.array(table.phase or [0.0] * len(known))
    wrapped = np.abs(degrees).max() <= 180 or (degrees.min() >= 0 and degrees.max() < 360)
    phase = list(np.radians(np.unwrap(degrees, period=360) if wrapped else degrees))
    if known[0] > 0:
        known, phase = [0.0, *known], [math.pi * round(phase[0] / math.pi), *phase]
    if known[-1] < frequency[-1]:
        known.append(min(frequency[-1], 2 * known[-1]))
        phase.append(math.pi * round(phase[-1] / math.pi))
    return np.asarray(np.interp(frequency, known, phase))


@lru_cache(maxsize=32)
def taps(response: Response, rate: float) -> Floats:
    """Return the centred impulse response at `rate` Hz, faded out over the outer half of its reach."""
    half = max(1, int(response.reach * rate))
    if half > LONGEST:
        raise FatigueError(
            f"a filter that reaches {response.reach:g} s is too long for samples at {rate:g} Hz; "
            "raise low_pass, smooth the transfer table, or check the time stamps"
        )
    size = 1 << (4 * half).bit_length()
    gain = response.at(np.asarray(np.fft.rfftfreq(size, 1 / rate), np.float64))
    lag = np.arange(-half, half + 1)
    fade = np.sin(np.pi * np.minimum(0.5, 1 - np.abs(lag) / (half + 1))) ** 2
    weights = np.fft.irfft(gain, size)[lag] * fade
    # A constant must pass with exactly its gain: samples may ride on an offset far larger than their range.
    return np.asarray(weights + (gain[0].real - weights.sum()) * fade / fade.sum())


def make_response(low_pass: float | None, transfer: Transfer | None) -> Response | None:
    """Return the channel's filter, or None if it has none."""
    reach = LOW_PASS_REACH / low_pass if low_pass else 0.0
    if transfer is None:
        return Response(low_pass, None, reach) if low_pass else None
    rate = 4 * transfer.frequency[-1]
    for seconds in TABLE_REACHES:
        table = Response(None, transfer, seconds)
        if _departure(table, transfer, rate) <= TABLE_ERROR * max(transfer.gain):
            break
    return replace(table, low_pass=low_pass, reach=table.reach + reach, settling=_settling(table, rate))


def _departure(response: Response, table: Transfer, rate: float) -> float:
    """Measure the filter's largest error at the table's rows and halfway between them."""
    weights = taps(response, rate)
    size = 1 << (8 * len(weights)).bit_length()
    got = np.fft.rfft(np.roll(np.pad(weights, (0, size - len(weights))), -(len(weights) // 2)))
    rows = np.array(table.frequency)
    checked = np.union1d(rows, (rows[1:] + rows[:-1]) / 2)
    wanted = response.at(np.append(checked, rate / 2))[:-1]
    return float(np.abs(np.interp(checked, np.fft.rfftfreq(size, 1 / rate), got) - wanted).max())


def _settling(response: Response, rate: float) -> float:
    energy = taps(response, rate) ** 2
    half = len(energy) // 2
    beyond = np.maximum(energy[:half].cumsum(), energy[:half:-1].cumsum())
    return int(np.count_nonzero(beyond > UNSETTLED_ENERGY * energy.sum())) / rate
