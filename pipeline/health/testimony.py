"""Steps in a gauge's level, as each witness sees them, and those on which the witnesses agree."""

from collections.abc import Mapping
from typing import NamedTuple, Self

import numpy as np

from pipeline.arrays import Floats
from pipeline.health.history import CellGrid, spread_of
from pipeline.health.rhythms import TIDE, WEEK, TidalResponse, weekly_pattern
from pipeline.health.steps import (
    Step,
    abrupt_steps,
    at_leap,
    gradual_step,
    lone_leaps,
    step_of_weeks,
    with_onset,
)
from pipeline.health.witnesses import (
    CONDITIONS,
    Conditions,
    explained_by,
    scaled_to,
)

LEAST, _LEAST_ALONE, _LEAST_GRADUAL = np.log([1.02, 1.15, 1.25])
"""The least changes of gain to look for."""
_BEYOND_TURNS, _BEYOND_SEASONS, _STOPPED = np.log([1.5, 3.5, 7])
"""What a turning load, the seasons and a stopped machine can do to the level for weeks."""


def steps_against(values: Floats, grid: CellGrid, least: float = LEAST) -> list[Step]:
    """Those of a gauge's level against a witness."""
    steps = abrupt_steps(values, grid, least)
    gradual = None if steps else gradual_step(values, grid, _LEAST_GRADUAL, 5)
    return [gradual] if gradual else steps


def _could_be_a_machine(step: Step, grid: CellGrid) -> bool:
    """One that stops, or starts for the first time."""
    return bool(step.size < -_STOPPED or (step.size > _STOPPED and step.cell < 14 * grid.per_day))


def _steps_alone(level: Floats, grid: CellGrid) -> list[Step]:
    """With no witness, a machine that stops and starts must not pass for a fault."""
    steps = abrupt_steps(level, grid, _LEAST_ALONE) or lone_leaps(level, grid, _LEAST_ALONE)
    if any(_could_be_a_machine(own, grid) for own in steps):
        return []
    # Nor may a return to a level that it had before.
    daily = [grid.daily(level[: max(own.cell - 1, 1)])[1] for own in steps]
    steps = [
        own
        for own, days in zip(steps, daily, strict=True)
        if own.size < _STOPPED or days.max(initial=-np.inf) < own.before + own.size / 2
    ]
    gradual = None if steps else gradual_step(level, grid, _BEYOND_SEASONS, 21)
    return [gradual] if gradual else steps


class Testimony(NamedTuple):
    """A gauge's logarithmic gain as one witness sees it, and the steps that it finds in it."""

    gain: Floats
    weight: Floats
    steps: list[Step]
    scatter: float
    """Of its changes from one day to the next."""

    @classmethod
    def of(cls, gain: Floats, steps: list[Step], grid: CellGrid, weight: Floats | None = None) -> Self:
        scatter = spread_of(grid.changes(gain, grid.per_day))
        return cls(gain, np.ones(len(gain)) if weight is None else weight, steps, scatter)

    def placed(self, step: Step, grid: CellGrid) -> Step:
        return with_onset(step, self.gain, self.weight, grid, self.steps)


def _testimonies(
    level: Floats,
    peers: Mapping[str, Floats],
    conditions: Conditions,
    tide: TidalResponse | None,
    grid: CellGrid,
) -> dict[str, Testimony]:
    """By witness, the closest first. The level itself, which is no witness, comes last as ""."""
    gains = {name: level - scaled_to(level, own, grid) for name, own in peers.items()}
    if (explained := explained_by(level, conditions, grid, True)) is not None:
        gains[CONDITIONS] = level - explained
    heard = {name: Testimony.of(own, steps_against(own, grid), grid) for name, own in gains.items()}
    if (told := heard.get(CONDITIONS)) and not told.steps:
        # A turning load blurs a step against them. But it does not turn at once and then hold for weeks.
        step = step_of_weeks(told.gain, told.weight, grid, _BEYOND_TURNS)
        if step and not (step := told.placed(step, grid)).gradual:
            told.steps.append(step)
    if tide:
        factor, weight = tide.response()
        gain = np.log(np.abs(factor).clip(0.02))
        heard[TIDE] = Testimony.of(gain, steps_against(gain, grid, _LEAST_ALONE), grid, weight)
    elif (usual := weekly_pattern(level, grid)) is not None:
        step = step_of_weeks(level - usual, weight := np.exp(2 * usual), grid, _LEAST_GRADUAL)
        heard[WEEK] = Testimony.of(level - usual, [step] if step else [], grid, weight)
    heard = dict(sorted(heard.items(), key=lambda own: own[1].scatter))
    return heard if gains else heard | {"": Testimony.of(level, _steps_alone(level, grid), grid)}


def _borne_out(step: Step, by: str, heard: Mapping[str, Testimony], grid: CellGrid) -> tuple[str, ...] | None:
    """The witnesses of a step that one of them has found; None if the others speak against it."""
    agree, deny = list[str](), list[float]()
    for name, own in heard.items():
        # A witness that follows the load only roughly has no say against one that follows it closely.
        close, shift = 4 * own.scatter < abs(step.size), step.share_in(own.gain, grid)
        if any(step.is_near(other, grid) and other.size * step.size > 0 for other in own.steps) or (
            close and shift > 0.6
        ):
            agree.append(name)
        elif name and shift < 0.4 and (close or own.scatter < 1.5 * heard[by].scatter):
            deny.append(own.scatter)
    # A turn of the load can hold for some days.
    if len(agree) == 1 and by and step.days < 5 and abs(step.size) < 7 * heard[by].scatter:
        return None
    if len(deny) >= len(agree) or min(deny, default=np.inf) < heard[by].scatter / 2:
        return None
    return tuple(filter(None, agree))


def _has_moved(level: Floats, step: Step, witness: str, grid: CellGrid) -> bool:
    """Of two gauges that part, the one that has moved is at fault. Slowly, the load itself can part them."""
    if witness in (TIDE, WEEK):
        return True
    itself = step._replace(size=step.size * step.share_in(level, grid, 5))
    if witness == CONDITIONS and any(_could_be_a_machine(own, grid) for own in (step, itself)):
        return False
    lasted = len(level) - step.cell > 21 * grid.per_day
    if step.gradual and abs(step.size) < (3 if lasted else 5) * _LEAST_GRADUAL:
        return False
    return witness == CONDITIONS or not step.share_in(level, grid) <= 0.3


def witnessed_steps(
    level: Floats,
    peers: Mapping[str, Floats],
    conditions: Conditions,
    tide: TidalResponse | None,
    grid: CellGrid,
) -> list[tuple[Step, tuple[str, ...]]]:
    """The steps of a gauge's logarithmic `level` that its load does not explain, each with its witnesses."""
    heard, found = _testimonies(level, peers, conditions, tide, grid), list[tuple[Step, tuple[str, ...]]]()
    for name, own in heard.items():
        earlier, natural = [step for step, _ in found], 0.0
        for step in own.steps:
            if any(step.is_near(other, grid) for other in earlier):
                continue
            witnesses = _borne_out(step, name, heard, grid)
            if abs(step.size + natural) < 0.3 * abs(natural):  # The way back from no fault is none either.
                natural = 0.0
            elif witnesses is None or (
                len(witnesses) == 1 and not _has_moved(level, step, witnesses[0], grid)
            ):
                natural = step.size
            else:
                leap = at_leap(step, level, grid) if name == TIDE else None  # The tide blurs a step.
                found.append((leap or own.placed(step, grid), witnesses))
    return found
