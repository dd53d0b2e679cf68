"""Sound gauges on three kinds of structure, in MPa at 1 Hz, and the faults that can be planted in them."""

from typing import NamedTuple

import numpy as np
from scipy import fft, signal

HOUR, DAY = 3600, 86_400


class Monitored(NamedTuple):
    gauges: dict
    conditions: dict
    """By the hour."""


def wander(rng, size, memory):
    """A course of unit deviation that forgets itself in `memory` steps."""
    keep = np.exp(-1 / memory)
    return signal.lfilter([np.sqrt(1 - keep**2)], [1, -keep], rng.normal(size=size), zi=[rng.normal()])[0]


def by_second(hourly):
    steps = np.diff(hourly, append=hourly[-1]).astype(np.float32)[:, None] * np.arange(HOUR, dtype=np.float32)
    return (hourly.astype(np.float32)[:, None] + steps / HOUR).ravel()


def waves(rng, period):
    """Gaussian waves of unit deviation, whose peak period changes by the hour."""
    ratio = np.maximum(fft.rfftfreq(HOUR).astype(np.float32) * period.astype(np.float32)[:, None], 0.3)
    size = np.sqrt(
        ratio**-5 * np.exp(-1.25 * ratio**-4) / (1 + (fft.rfftfreq(HOUR).astype(np.float32) / 0.25) ** 8)
    )
    size *= HOUR / 2 / np.sqrt((size**2).sum(axis=1, keepdims=True))
    parts = rng.standard_normal((2, *size.shape), np.float32)
    return fft.irfft(size * (parts[0] + 1j * parts[1]), HOUR).ravel()


def temperature(rng, hours):
    """Seasons, weather and days, in K."""
    hour = np.arange(hours) + rng.integers(8766)
    weather = signal.lfilter([0.05], [1, -0.95], 2.5 * wander(rng, hours, 120))
    return 8 * np.sin(2 * np.pi * hour / 8766) + weather + np.sin(2 * np.pi * hour / 24)


def _gauges(rng, signals, heat, usual):
    """Each gauge has its own noise, and its own response to temperature."""
    return {
        name: own
        + by_second(heat * usual * rng.uniform(0.03, 0.1))
        + rng.standard_normal(len(own), np.float32) * np.float32(usual * rng.uniform(0.01, 0.03))
        for name, own in zip("ABC", signals, strict=True)
    }


def platform(rng, hs, tz, tides=True):
    """Three gauges round a shaft, in hourly sea states whose direction wanders, with tides."""
    height, hour = hs * (1 + 0.04 * hs), np.arange(len(hs))
    height, direction = 0.55 * height / np.median(height), by_second(0.6 * wander(rng, len(hs), 60))
    along, across = (waves(rng, 1.5 * tz) * by_second(height * share) for share in (1, 0.45))
    tide = by_second(0.25 * np.sin(2 * np.pi * hour / 12.42) + 0.08 * np.sin(2 * np.pi * hour / 12)) * tides
    angles = np.radians([0, 40, 150], dtype=np.float32)
    signals = [along * np.cos(direction - own) + across * np.sin(direction - own) + tide for own in angles]
    conditions = {"hs": hs * np.exp(0.08 * wander(rng, len(hs), 6)), "tz": tz}
    return Monitored(_gauges(rng, signals, temperature(rng, len(hs)), 0.55), conditions)


def made_up_seas(rng, hours):
    hs = 1.5 * np.exp(0.45 * signal.lfilter([0.3], [1, -0.7], wander(rng, hours, 40)))
    return hs, 3 + 2.2 * np.sqrt(hs)


def bridge(rng, hours):
    """Trucks of ten seconds on two lanes: few on Sundays, and none in the dead of night."""
    hour = np.arange(hours) + 24 * rng.integers(7)
    rate = (
        np.clip(np.sin(np.pi * (hour % 24 - 4) / 19), 0, None)
        * np.array([1, 1, 1, 1, 1, 0.4, 0.1])[hour // 24 % 7]
    )
    lanes = []
    for share in (25, 8):
        count, arrivals = (
            rng.poisson(share * rate * np.exp(0.1 * wander(rng, hours, 48))),
            np.zeros(hours * HOUR, np.float32),
        )
        at = np.repeat(np.arange(hours) * HOUR, count) + rng.integers(HOUR, size=count.sum())
        arrivals[at] = -rng.gamma(12, 0.25, len(at))
        lanes.append(signal.lfilter(np.hanning(11).astype(np.float32), [np.float32(1)], arrivals))
    signals = [lanes[0] * one + lanes[1] * other for one, other in ((1, 0.3), (0.7, 0.7), (0.3, 1))]
    return Monitored(_gauges(rng, signals, temperature(rng, hours), 0.55), {})


def turbine(rng, hours):
    """A tower that leans under thrust, and is parked in calms and for repairs. Then it hardly moves."""
    wind = 8 * np.exp(0.45 * signal.lfilter([0.3], [1, -0.7], wander(rng, hours, 30)))
    running = wind > 3.5
    for start in rng.integers(hours, size=hours // 1500 + 1):
        running[start : start + rng.integers(12, 240)] = False
    on, direction = running.repeat(HOUR), by_second(0.8 * wander(rng, hours, 60))
    moment = waves(rng, np.full(hours, 9.0)) * by_second(wind / 14) * np.where(on, 1, np.float32(0.02))
    moment += by_second(2 * np.minimum(wind / 11, 11 / wind) ** 2) * on
    sway = waves(rng, np.full(hours, 7.0)) * by_second(wind / 40) * on
    angles = np.radians([0, 120, 240], dtype=np.float32)
    signals = [moment * np.cos(direction - own) + sway * np.sin(direction - own) for own in angles]
    return Monitored(
        _gauges(rng, signals, temperature(rng, hours), 0.55),
        {"wind": wind, "power": running * wind.clip(max=11) ** 3},
    )


def _ramp(x, at, days):
    return (np.arange(len(x) - at, dtype=np.float32) / (days * DAY)).clip(max=1)


def _burst(x, at, rng):
    size = rng.integers(3, 21)
    signs = [(-1) ** np.arange(size), rng.choice([-1, 1], size), -np.ones(size)][rng.integers(3)]
    return np.append(
        x[at : at + size] + rng.uniform(8, 25) * rng.uniform(0.5, 1, size) * signs, x[at + size :]
    )


def _noise(x, at, rng):
    return rng.standard_normal(len(x) - at, np.float32)


FAULTS = {
    "unplugged": ("dead_gauge", lambda x, at, rng: _noise(x, at, rng) * rng.uniform(0.005, 0.05)),
    "on a rail": ("dead_gauge", lambda x, at, rng: _noise(x, at, rng) * 0.02 + rng.choice([-12, 12])),
    "zero jump": ("zero_jump", lambda x, at, rng: x[at:] + rng.choice([-1, 1]) * rng.uniform(0.3, 3)),
    "drift": (
        "drift",
        lambda x, at, rng: (
            x[at:] + rng.choice([-1, 1]) * rng.uniform(1, 4) * _ramp(x, at, (len(x) - at) / DAY)
        ),
    ),
    "other gain": ("gain_change", lambda x, at, rng: x[at:] * rng.choice([0.5, 0.7, 1.4, 2])),
    "debonding": (
        "gain_change",
        lambda x, at, rng: x[at:] * (1 - rng.uniform(0.5, 0.85) * _ramp(x, at, rng.uniform(1, 6))),
    ),
    "flipped sign": ("gain_change", lambda x, at, rng: -x[at:]),
    "noise": ("noise", lambda x, at, rng: x[at:] + _noise(x, at, rng) * rng.uniform(0.2, 0.7)),
    "hum": (
        "noise",
        lambda x, at, rng: (
            x[at:] + rng.uniform(0.3, 1) * np.sin(2 * np.pi * rng.uniform(0.3, 0.45) * np.arange(len(x) - at))
        ),
    ),
    "burst": ("burst", _burst),
}
"""The finding that each calls for, and what a gauge x reads from the sample `at` on."""


def planted(x, fault, at, rng):
    return np.append(x[:at], FAULTS[fault][1](x, at, rng).astype(np.float32))
