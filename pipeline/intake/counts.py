"""Counting the cycles of a signal that the user holds in memory, whole or in chunks."""

import secrets
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from pipeline.conditioning.quality import LARGEST, undeclared_codes
from pipeline.conditioning.settings import QualitySettings
from pipeline.counting.cycles import Cycles, Origin, scaled
from pipeline.counting.rainflow import Engine, RainflowSettings, rainflow_cycles
from pipeline.counting.residue import ResidueRule
from pipeline.counting.tno import Edges, TnoSettings, tno_cycles
from pipeline.counting.valid_samples import ValidSamples, valid_samples
from pipeline.errors import FatigueError, faults_in
from pipeline.findings import Code, Finding, warn_of
from pipeline.intake.signal import Signal, floats
from pipeline.intake.stress_unit import UnitSettings, to_mpa
from pipeline.units import kind, quantity, split

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


def count_rainflow(
    x: "ArrayLike",
    sample_rate: float | str | None = None,
    *,
    residue: ResidueRule = "half",
    gate: float | str = 0.0,
    engine: Engine = "compiled",
    unit: str | None = None,
    modulus: float | str | None = None,
    missing: float | Sequence[float] = (),
) -> Cycles:
    """Count the rainflow cycles of a signal by ASTM E1049, in order of their start.

    The first and last samples are reversals, and a plateau is one reversal, at its last sample.

    Args:
        x: One channel as an array, list, Series or DataArray, backed by numpy, dask or pint. NaN and masked
            samples are stepped over.
        sample_rate: In Hz, or with its unit. By default the times are those of the index or coordinate, or
            of a `sample_rate` attribute. With none of them, frequencies are in cycles per sample.
        residue: Reversals that stay open count as half cycles ("half"), are closed as if the record
            repeated ("repeat"), or are left out ("discard").
        gate: Cycles with a smaller range are dropped. A bare number is in the unit of the result.
        engine: "reference" counts with the `rainflow` package, for audits.
        unit: The unit of `x`, in place of the one in its `units` attribute or its name.
        modulus: Young's modulus, in MPa or with its unit, to count a strain as stress in MPa.
        missing: The logger's codes for no value, such as -9999, which are stepped over.

    Returns:
        `Cycles` in the unit of `x`, whose `start` and `end` are positions in `x`. Doubts about the signal
        are raised as `FatigueWarning`.

    >>> cycles = count_rainflow([-2, 1, -3, 5, -1, 3, -4, 4, -2])
    >>> cycles.range.tolist()
    [3.0, 4.0, 8.0, 9.0, 4.0, 8.0, 6.0]
    >>> cycles.count.tolist()
    [0.5, 0.5, 0.5, 0.5, 1.0, 0.5, 0.5]
    """
    counting = Counting.rainflow(residue, engine, gate=gate, unit=unit, modulus=modulus, missing=missing)
    cycles, findings = counting.of_whole(Signal.of(x, sample_rate, unit))
    warn_of(findings)
    return cycles


def count_tno(
    x: "ArrayLike",
    sample_rate: float | str | None = None,
    *,
    band: float = 0.0,
    edges: Edges = "drop",
    unit: str | None = None,
    modulus: float | str | None = None,
    missing: float | Sequence[float] = (),
) -> Cycles:
    """Count the half cycles of a signal by the TNO procedure, as one stationary period, in time order.

    Between each two passages through the mean there is one extreme, the first if several are equal, and
    each two successive extremes are a half cycle. A sample on the mean is not a passage. The defaults are
    the published procedure.

    Args:
        x, sample_rate, unit, modulus, missing: As in `count_rainflow`.
        band: A passage must go this many standard deviations past the mean.
        edges: "keep" counts the unfinished excursions at both ends, and "drop" leaves them out.

    Returns:
        `Cycles` in the unit of `x`, with a row for each half cycle; `start` and `end` are positions in `x`.

    >>> cycles = count_tno([-1, 2, 1, 3, -2, -1, -4, 1, 2, -1])
    >>> cycles.min.tolist(), cycles.max.tolist()
    ([-4.0, -4.0], [3.0, 2.0])
    """
    counting = Counting.tno(band, edges, unit=unit, modulus=modulus, missing=missing)
    cycles, findings = counting.of_whole(Signal.of(x, sample_rate, unit))
    warn_of(findings)
    return cycles


class Counting:
    """A counting method, with the steps before and after it that all methods share."""

    def __init__(
        self,
        method: Callable[[ValidSamples], Cycles],
        gate: float | str = 0.0,
        unit: str | None = None,
        modulus: float | str | None = None,
        missing: float | Sequence[float] = (),
    ) -> None:
        self.method, self.gate = method, gate
        self.given = UnitSettings.parse({"unit": unit, "modulus": modulus})
        self.codes = QualitySettings.parse({"missing": np.ravel(missing).tolist()}).missing

    @classmethod
    def rainflow(cls, residue: str = "half", engine: str = "compiled", **shared: Any) -> "Counting":
        settings = RainflowSettings.parse({"residue": residue, "engine": engine})
        return cls(partial(rainflow_cycles, settings=settings), **shared)

    @classmethod
    def tno(cls, band: float = 0.0, edges: str = "drop", **shared: Any) -> "Counting":
        return cls(partial(tno_cycles, settings=TnoSettings.parse({"band": band, "edges": edges})), **shared)

    def of_whole(self, signal: Signal) -> tuple[Cycles, list[Finding]]:
        """The cycles of a whole record, and the doubts about them."""
        valid, doubts = self.samples(signal)
        cycles, more = self.finish(self.method(valid), signal, len(signal.values), len(valid.values))
        return cycles, doubts + more

    def samples(self, signal: Signal) -> tuple[ValidSamples, list[Finding]]:
        """The samples to count, and the doubts about them."""
        valid = valid_samples(floats(signal.values, signal.codes + self.codes), signal.clock)
        fills = [value for value in (valid.low, valid.high) if abs(value) >= LARGEST]
        if not (codes := sorted({*fills, *undeclared_codes(valid.values, valid.low, valid.high)})):
            return valid, signal.findings
        listed = ", ".join(f"{code:.10g}" for code in codes)
        fact = f"Samples that equal {listed}, a well-known code for a missing value, were counted as load"
        remedy = f"Declare the code, as in missing={codes[0]:.10g} (--missing), or set those samples to NaN."
        return valid, [*signal.findings, Finding.of(Code.UNDECLARED_CODE, fact, remedy)]

    def finish(
        self, cycles: Cycles, signal: Signal, rows: int, valid: int, token: int | None = None
    ) -> tuple[Cycles, list[Finding]]:
        """Give the cycles of `signal` their unit and origin, and gate them. `valid` of its `rows`
        had values.
        """
        if rows and not valid:
            raise FatigueError(f"all {rows} samples are missing; give a signal that has values")
        counts = frozenset({token or secrets.randbits(64)} if valid else ())
        origin = Origin(counts, signal.clock.assumed, signal.unit_source != "stated", valid < 2)
        cycles, found = replace(cycles, unit=signal.unit, origin=origin), [NO_SAMPLES] * origin.no_samples
        if self.given.modulus and valid:
            conversion = to_mpa(signal.unit, self.given)
            cycles, found = scaled(cycles, conversion.size, "MPa"), found + conversion.findings
        with faults_in("gate"):
            # A gate in stress on numbers whose label is none says that the user has converted them.
            converted = origin.unit_may_be_stale and kind(split(self.gate)[1]) == "stress"
            own = "MPa" if converted and kind(cycles.unit or "") != "stress" else cycles.unit or "MPa"
            if (gate := quantity(self.gate, own)) < 0:
                raise FatigueError(f"give a range greater than or equal to 0, not {self.gate!r}")
        return cycles[cycles.range >= gate] if gate else cycles, found


NO_SAMPLES = Finding.of(
    Code.NO_DATA,
    "The signal has fewer than two samples, so its cycles and its damage are not known",
    "Check the selection that made it.",
)
