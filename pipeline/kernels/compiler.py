"""The one way kernels are compiled: cached on disk, releasing the GIL, with strict float arithmetic."""

from collections.abc import Callable
from contextlib import suppress
from pickle import UnpicklingError
from typing import Any, ParamSpec, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

from pipeline.kernels.fingerprint import fingerprint

P = ParamSpec("P")
R = TypeVar("R")


class _KernelCache(FunctionCache):  # type: ignore[misc]
    """numba's own cache watches only the kernel's file, and outlives an upgrade that changes its helpers."""

    def _index_key(self, signature: Any, codegen: Any) -> tuple[Any, str]:
        return super()._index_key(signature, codegen), fingerprint(self._py_func)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except (UnpicklingError, EOFError, ImportError, AttributeError):
            self.flush()  # It was cut short, or names a class that an earlier version had.
            return None


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile `function` at its first call."""
    compiled = numba.njit(function, nogil=True, error_model="numpy")
    # Where neither the install nor the user's cache folder can be written, every process compiles.
    with suppress(RuntimeError):
        compiled._cache = _KernelCache(function)
    return cast(Callable[P, R], compiled)
