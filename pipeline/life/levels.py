"""Level II (first-order) and level III (Monte Carlo) reliability, as Siemes 1988, 5.1 names them."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pipeline.arrays import Floats
from pipeline.life.limit_state import VARIABLES, LimitState
from pipeline.life.miner_number import failure_probability, reliability_index

_RADII = np.concatenate([np.arange(0, 10, 0.25), np.arange(10, 40, 2)])
"""Standard deviations at which to look for failure. Beyond the last, a probability is 0 in float64."""
_MINER_DRAWS = 50
"""Miner numbers drawn for each draw of the stresses, which costs a pass through the curve."""


@dataclass(frozen=True)
class FirstOrder:
    """Beta as the distance to the design point, the most likely way to fail."""

    beta: float
    failure_probability: float
    sensitivities: dict[str, float]
    """Alpha of each variable; the squares sum to 1. Empty if nothing within reach does damage."""
    design_point: dict[str, float]
    """The factors on stress, strength and count there, and the Miner number on the median curve."""


@dataclass(frozen=True)
class MonteCarlo:
    beta: float
    failure_probability: float
    standard_error: float
    """The standard error of the probability."""
    draws: int


def _design_points(state: LimitState, log_damage: Callable[[Floats], float]) -> list[Floats]:
    """Points of failure that are locally nearest, the nearest first: VARIABLES, then the Miner number.

    The Miner number is solved for, which leaves a free minimum in the others. Fatigue limits make the damage
    jump and give it several minima, so the search uses no gradients and starts from several directions.
    """
    axes = np.eye(3)[state.deviations > 0]

    def margin(u: Floats) -> float:
        return float(state.miner.beta(log_damage(u @ axes)))

    side = 1.0 if margin(np.zeros(len(axes))) >= 0 else -1.0

    def distance(u: Floats) -> float:
        return min(float(u @ u) + max(side * margin(u), 0.0) ** 2, 1e12)

    found = [np.zeros(0)]
    if len(axes):
        rays = np.unique(np.vstack([np.eye(len(axes)), np.full(len(axes), len(axes) ** -0.5)]), axis=0)
        found = [_descend(distance, start) for ray in rays for start in _dips(distance, side * ray)]
    points = [np.append(u @ axes, side * max(side * margin(u), 0.0)) for u in found]
    distinct: list[Floats] = []
    for point in sorted((point for point in points if np.isfinite(point).all()), key=np.linalg.norm):
        if all(np.linalg.norm(point - other) > 0.5 for other in distinct):
            distinct.append(point)
    return distinct


def _dips(distance: Callable[[Floats], float], ray: Floats) -> list[Floats]:
    """The two lowest local minima along a ray."""
    points = _RADII[:, None] * ray
    values = np.array([np.inf, *map(distance, points), np.inf])
    dips = np.flatnonzero((values[1:-1] < values[:-2]) & (values[1:-1] <= values[2:]))
    return list(points[dips[np.argsort(values[1 + dips])][:2]])


def _descend(distance: Callable[[Floats], float], start: Floats) -> Floats:
    from scipy.optimize import minimize

    for size in (0.5, 0.1):
        simplex = np.vstack([start, start + size * np.eye(len(start))])
        options = {"initial_simplex": simplex, "xatol": 1e-4, "fatol": 1e-7}
        start = minimize(distance, start, method="Nelder-Mead", options=options).x
    return start


def first_order(state: LimitState, log_damage: Callable[[Floats], float] | None = None) -> FirstOrder:
    """Level II. `log_damage` replaces the state's own, for another way to fail."""
    log_damage = log_damage or state.log_damage
    points = _design_points(state, log_damage)
    if not points:
        beta = float(state.miner.beta(log_damage(np.zeros(3))))
        return FirstOrder(beta, failure_probability(beta), {}, {})
    point = points[0]
    beta = math.copysign(float(np.linalg.norm(point)), point.sum())
    names = (*VARIABLES, "miner_number")
    alphas = point / beta + 0.0 if abs(beta) > 1e-9 else np.array([0.0, 0.0, 0.0, 1.0])
    values = np.append(state.factors(point[:3]), 10 ** (state.miner.log_at(point[3]) - state.offset))
    sensitivities, design_point = (dict(zip(names, row.tolist(), strict=True)) for row in (alphas, values))
    return FirstOrder(beta, failure_probability(beta), sensitivities, design_point)


def monte_carlo(state: LimitState, draws: int = 4000, seed: int = 0) -> MonteCarlo:
    """Level III, by importance sampling, which reaches probabilities of 1e-9 with thousands of draws.

    Four fifths of the draws centre on the design points and the rest on the medians, so the estimate is
    unbiased and no weight exceeds 5 even where those points are a poor guide.
    """
    found = _design_points(state, state.log_damage)
    if not found:
        return MonteCarlo(math.inf, 0.0, 0.0, 0)
    near = [point for point in found if np.linalg.norm(point) < np.linalg.norm(found[0]) + 1.5]
    points, shares = np.array([*near, np.zeros(4)]), np.append(np.full(len(near), 0.8 / len(near)), 0.2)
    rng = np.random.default_rng(seed)
    centres = rng.choice(points, draws, p=shares)
    u = centres[:, :3] + rng.standard_normal((draws, 3))
    u_miner = centres[:, 3:] + rng.standard_normal((draws, _MINER_DRAWS))
    if state.deviations.any():
        log_damage = np.array([[state.log_damage(row)] for row in u])
    else:
        log_damage = np.full((draws, 1), state.log_damage(np.zeros(3)))
    densities = [
        math.log(share) + (u @ point[:3])[:, None] + u_miner * point[3] - point @ point / 2
        for share, point in zip(shares, points, strict=True)
    ]
    weights = np.exp(-np.logaddexp.reduce(densities))
    # Estimate whichever of failure and survival is the rare one.
    safe = found[0].sum() >= 0
    rare = (weights * ((state.miner.beta(log_damage) <= u_miner) == safe)).mean(axis=1)
    probability, error = min(float(rare.mean()), 1.0), float(rare.std(ddof=1)) / math.sqrt(draws)
    beta = reliability_index(probability)
    if safe:
        return MonteCarlo(beta, probability, error, draws)
    return MonteCarlo(-beta, 1 - probability, error, draws)
