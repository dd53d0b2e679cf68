"""The distribution of the Miner sum under uncertain stress, strength and count, by quadrature.

Stress and strength go on a full grid, since a curve may fail in several ways (in tension, or by passing its
fatigue limit) that no single direction finds.
"""

from typing import NamedTuple

import numpy as np

from pipeline.arrays import Floats
from pipeline.life.limit_state import LimitState
from pipeline.life.miner_number import LN10, MinerNumber

_COARSE = np.linspace(-4.8, 8, 17)
"""Standard normal values. The long side is the harmful one."""
_ROUGH = 0.1
"""Where the second difference of log damage exceeds this, a finer grid is evaluated, not interpolated."""
_BINS = 400
_FLOOR = -20.0
"""Stands for log10 of no damage."""


class Spread(NamedTuple):
    """log10 of the Miner sum over its value at the medians, as values with probabilities."""

    values: Floats
    weights: Floats

    def beta(self, miner: MinerNumber, log_damage: Floats) -> Floats:
        """The reliability index when the Miner sum at the medians is 10^log_damage."""
        if len(self.values) == 1:
            return miner.beta(log_damage + self.values[0])
        from scipy.special import ndtr, ndtri

        given = miner.beta(log_damage[..., None] + self.values)
        failing, surviving = ndtr(-given) @ self.weights, ndtr(given) @ self.weights
        beta = np.where(failing < 0.5, -ndtri(failing), ndtri(surviving))
        # Beyond a beta of 38, the probabilities underflow.
        return np.where(log_damage > -np.inf, np.clip(beta, -38, 38), np.inf)

    def damage_at(self, miner: MinerNumber, beta: float) -> float:
        """The Miner sum at the medians that gives `beta`."""
        high, low = (float(miner.log_at(beta)) - self.values[[0, -1]]).tolist()
        while high - low > 1e-9:
            grid = np.linspace(low, high, 9)
            step = int((self.beta(miner, grid[1:-1]) > beta).sum())
            low, high = grid[step : step + 2].tolist()
        return float(10**low)


CERTAIN = Spread(np.zeros(1), np.ones(1))


def _binned(values: Floats, weights: Floats) -> Spread:
    """Merge values that lie close together, keeping their mean."""
    values, weights = values.ravel(), weights.ravel()
    # Finest near the median, where a small scatter needs it.
    position = np.arcsinh(values)
    index = ((position - position.min()) * (_BINS / (np.ptp(position) or 1.0))).astype(np.int64)
    total = np.bincount(index, weights).astype(np.float64)
    filled = total > 0
    return Spread(np.bincount(index, weights * values)[filled] / total[filled], total[filled])


def _weights(nodes: Floats) -> Floats:
    density = np.exp(-(nodes**2) / 2)
    return np.asarray(density / density.sum())


def _halved(values: Floats) -> Floats:
    """With a midpoint between each two neighbours, along every axis."""
    for axis, size in enumerate(values.shape):
        middles = values.take(range(size - 1), axis) + np.diff(values, axis=axis) / 2
        values = np.insert(values, range(1, size), middles, axis)
    return values


def _rough(values: Floats) -> Floats:
    """1 at the nodes where damage bends sharply or jumps, else 0."""
    rough = np.zeros_like(values)
    for axis, along in enumerate((rough, rough.T)):
        along[1:-1][np.abs(np.diff(values.swapaxes(0, axis), 2, axis=0)) > _ROUGH] = 1.0
    return rough


def spread_of(state: LimitState) -> Spread:
    """The distribution of the Miner sum of `state`, which must have damage at the medians."""
    if not state.deviations.any():
        return CERTAIN
    median = state.log_damage(np.zeros(3))
    stress, strength = (_COARSE if deviation else np.zeros(1) for deviation in state.deviations[:2])
    values = np.zeros((len(stress), len(strength)))
    wanted = np.ones(values.shape, dtype=np.bool_)
    for _ in range(3 if min(values.shape) > 1 else 6):
        for i, j in np.argwhere(wanted):
            values[i, j] = max(state.log_damage(np.array([stress[i], strength[j], 0.0])) - median, _FLOOR)
        wanted = _halved(_rough(values)) > 0
        wanted[::2, ::2] = False
        stress, strength, values = _halved(stress), _halved(strength), _halved(values)
        wanted &= np.hypot.outer(stress, strength) < 7
    spread = _binned(values, np.outer(_weights(stress), _weights(strength)))
    if count := state.deviations[2] / LN10:
        nodes = _halved(_halved(_COARSE))
        return _binned(np.add.outer(spread.values, count * nodes), np.outer(spread.weights, _weights(nodes)))
    return spread
