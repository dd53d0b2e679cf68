"""Any Python object with `log_n(min, max)`, used as a curve."""

import hashlib
from dataclasses import fields, replace
from typing import Any

import numpy as np

from pipeline.arrays import Floats, Mask
from pipeline.curves.base import About, Curve
from pipeline.curves.user import own_curve
from pipeline.errors import FatigueError
from pipeline.json_form import Json


class Foreign(Curve):
    """The object may also have `covers`, `scatter` and any attribute that a curve declares."""

    about = own_curve("python", "A Python object", "As the object's own covers() says.", "unknown")

    target: Any
    """The object."""

    @property
    def declared(self) -> About:
        keys = (field.name for field in fields(About))
        stated = [key for key in keys if isinstance(getattr(self.target, key, None), str | int | float)]
        named = replace(self.about, name=type(self.target).__name__)
        return replace(named, **{key: getattr(self.target, key) for key in stated})

    @property
    def needs_permanent(self) -> bool:
        return bool(getattr(self.target, "needs_permanent", not self.range_only))

    @property
    def frequency_exponent(self) -> float:
        return float(self.declared.frequency_exponent)

    def _ask(self, method: str, low: Floats, high: Floats) -> Floats | None:
        """The object's answer for each cycle. It gets copies, so it may write to them."""
        function = getattr(self.target, method, None)
        answer = function(low.copy(), high.copy()) if callable(function) else function
        if answer is None:
            return None
        try:
            return np.broadcast_to(np.asarray(answer, dtype=float), low.shape).copy()
        except (TypeError, ValueError) as error:
            fault = f"must return one value for each cycle: {error}"
            raise FatigueError(f"{self.name}.{method} {fault}") from None

    def _formula(self, low: Floats, high: Floats) -> Floats:
        log_n = self._ask("log_n", low, high) if len(low) else low.copy()
        return np.full_like(low, np.nan) if log_n is None else log_n

    def _outside(self, low: Floats, high: Floats) -> Mask | None:
        covered = self._ask("covers", low, high) if len(low) else None
        return None if covered is None else covered != 1

    def _scatter(self, low: Floats, high: Floats) -> Floats | None:
        return self._ask("scatter", low, high)

    def parameters(self) -> Json:
        return {"behaviour": self._behaviour()}

    def _behaviour(self) -> str:
        """A digest of the answers for all pairs of stresses 12 % apart, from 1 kPa to 10 GPa either way."""
        magnitudes = np.geomspace(1e-3, 1e4, 141)
        stresses = np.concatenate([-magnitudes[::-1], [0.0], magnitudes])
        first, second = np.triu_indices(len(stresses), k=1)
        return hashlib.sha256(self._answers(stresses[first], stresses[second])).hexdigest()[:16]

    def _answers(self, low: Floats, high: Floats) -> bytes:
        try:
            with np.errstate(all="ignore"):
                log_n, outside = self._formula(low, high), self._outside(low, high)
        except (ValueError, ArithmeticError, LookupError, AssertionError):
            # An object may refuse stresses outside its validity; which ones is part of its behaviour.
            if len(low) == 1:
                return b"refused"
            half = len(low) // 2
            return self._answers(low[:half], high[:half]) + self._answers(low[half:], high[half:])
        # Nine decimals: the last bits of a logarithm differ between processors.
        rounded: Floats = np.nan_to_num(log_n, nan=-1e6).clip(-1e6, 1e6).round(9) + 0.0
        return rounded.tobytes() + (b"" if outside is None else outside.tobytes())
