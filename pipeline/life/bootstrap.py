"""The 90 % interval of a damage rate, by a studentised block bootstrap over days."""

from functools import lru_cache

import numpy as np

from pipeline.arrays import Floats

MIN_DAYS = 28
RESAMPLES = 1999
_TAIL = (RESAMPLES + 1) // 20 - 1
"""Index of the 5 % point among the sorted resamples."""
_STORM_TAIL = (RESAMPLES + 1) // 40 - 1
"""The 2.5 % point sets the high rate, since a record is more likely to lack storms than to have too many."""


@lru_cache(maxsize=4)
def _draws(blocks: int, seed: int) -> Floats:
    """How often each resample (row) draws each block (column)."""
    picks = np.random.default_rng(seed).integers(blocks, size=(RESAMPLES, blocks))
    picks += blocks * np.arange(RESAMPLES)[:, None]
    return np.bincount(picks.ravel(), minlength=picks.size).reshape(picks.shape).astype(np.float64)


def _blocks(days: int) -> int:
    """Blocks of two weeks or more hold whole storms; a short record gets seven shorter ones."""
    return min(max(days // 14, 7), 128)


def rate_interval(damage: Floats, time: Floats, seed: int) -> tuple[float, float] | None:
    """Bounds on the long-run value of sum(damage) / sum(time), from one value a day in time order.

    None if there are too few days, or if so few of them hold damage that 5 % of the resamples hold none.
    """
    if len(damage) < MIN_DAYS or not damage.any():
        return None
    blocks = _blocks(len(damage))
    first = np.arange(blocks) * len(damage) // blocks
    # In shares of their totals, so that the observed rate is 1.
    d, t = (np.add.reduceat(values / values.sum(), first) for values in (damage, time))
    error = np.linalg.norm(d - t)
    rate = float(damage.sum() / time.sum())
    if error < 1e-9:
        return rate, rate
    # As a product of matrices this would wake BLAS's threads, which takes ten times as long as the sums.
    sum_d, sum_t, dd, dt, tt = np.einsum("kb,rb->kr", [d, t, d * d, d * t, t * t], _draws(blocks, seed))
    ratio = sum_d / sum_t
    spread = np.sqrt(np.maximum(dd - 2 * ratio * dt + ratio**2 * tt, 0.0)) / sum_t
    # The floor keeps the bound finite when a resample happens to draw only equal blocks.
    student = np.sort((ratio - 1) / np.maximum(spread / error, 0.05))
    ratio.sort()
    if ratio[_TAIL] <= 0:
        return None
    low = min(np.exp(-student[-1 - _TAIL]), ratio[_TAIL])
    high = max(1 - student[_STORM_TAIL], ratio[-1 - _TAIL])
    return rate * float(low), rate * float(high)
