"""Damage per period from its power spectrum alone, for the curves that depend on the range alone."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from pipeline.analysis.channel_job import ChannelJob
from pipeline.analysis.period_table import estimate_column
from pipeline.arrays import Floats
from pipeline.columns import Table, length
from pipeline.damage.check import Check
from pipeline.damage.spectral import SPECTRAL_METHODS, spectral_damage, spectral_moments
from pipeline.segmentation.periods import Periods

_MOMENTS = ("m0", "m1", "m2", "m4")


def _estimated_checks(job: ChannelJob) -> dict[str, Check]:
    return {name: check for name, check in job.checks.items() if job.detail and check.sn.range_only}


def moments_of_periods(stress: Floats, periods: Periods, job: ChannelJob) -> Table:
    """The spectral moments as columns, if a check needs them."""
    if not _estimated_checks(job):
        return {}
    moments = np.full((4, len(periods)), np.nan)
    for p in np.flatnonzero(periods.step > 0):
        samples = stress[periods.bounds[p] : periods.bounds[p + 1]]
        moments[:, p] = spectral_moments(samples, 1 / periods.step[p])
    return dict(zip(_MOMENTS, moments, strict=True))


def unknown_moments(periods: Periods, job: ChannelJob) -> Table:
    return dict.fromkeys(_MOMENTS if _estimated_checks(job) else (), np.full(len(periods), np.nan))


def turn_moments_into_estimates(tables: Sequence[tuple[ChannelJob, Table]]) -> None:
    """Change these tables of periods. Those that share a curve are done at once, for the cost of one."""
    shared: dict[tuple[int, str], list[tuple[Check, str, Table, Floats]]] = {}
    for job, periods in tables:
        if _MOMENTS[0] in periods:
            moments = np.column_stack([periods.pop(name) for name in _MOMENTS])
            for name, check in _estimated_checks(job).items():
                key = id(check.sn), repr(check.load_factors)
                shared.setdefault(key, []).append((check, name, periods, moments))
    for same in shared.values():
        rates = spectral_damage(np.concatenate([own[3] for own in same]), partial(_damage, same[0][0]))
        for _, name, periods, _ in same:
            own, rates = np.split(rates, [length(periods)])
            for method, rate in zip(SPECTRAL_METHODS, own.T, strict=True):
                periods[estimate_column(method, name)] = rate * periods["observed"]


def _damage(check: Check, ranges: Floats) -> Floats:
    ones = np.ones(ranges.size)
    return check.assess(np.zeros(ranges.size), ranges.ravel(), ones, ones).uncorrected.reshape(ranges.shape)
