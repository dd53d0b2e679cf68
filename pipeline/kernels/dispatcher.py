"""Hands kernels to numba, and keeps what it compiles on disk."""

from collections.abc import Callable
from contextlib import suppress
from pickle import UnpicklingError
from typing import Any

import numba
from numba import extending
from numba.core.caching import FunctionCache, NullCache
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
from numba.core.typing.typeof import typeof_impl

from pipeline.kernels import intrinsics
from pipeline.kernels.collector import collector_paused
from pipeline.kernels.declarations import Instruction, before_compiling, undeclared
from pipeline.kernels.fingerprint import fingerprint


class _KernelCache(FunctionCache):  # type: ignore[misc]
    """numba's own cache watches only the kernel's file, and outlives an upgrade that changes its helpers."""

    def _index_key(self, signature: Any, codegen: Any) -> tuple[Any, str]:
        return super()._index_key(signature, codegen), fingerprint(self._py_func)

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba would first import all that it can compile, with scipy.linalg. Loading needs only its runtime.
        rtsys.initialize(context)
        try:
            with self._guard_against_spurious_io_errors():
                found = self._load_overload(signature, context)
                # Two processes that save different signatures at once can take the same file.
                return found if found and found.signature.args == tuple(signature) else None
        except (UnpicklingError, EOFError, ImportError, AttributeError):
            self.flush()  # It was cut short, or names a class that an earlier version had.
        return None


class _Preparing:
    """Wraps a kernel's cache, which numba asks just before it compiles, holding its compiler's lock."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.name, self.cache = f"{function.__module__}.{function.__name__}", NullCache()
        # Where neither the install nor the user's cache folder can be written, every process compiles.
        with suppress(RuntimeError):
            self.cache = _KernelCache(function)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.cache, name)

    def load_overload(self, signature: Any, context: Any) -> Any:
        if (found := self.cache.load_overload(signature, context)) is None:
            for tell in before_compiling:
                tell(self.name)
            while undeclared:
                _declare(*undeclared.pop())
        return found


def _declare(called: Callable[..., Any], function: Callable[..., Any], options: dict[str, bool]) -> None:
    overload = extending.overload(called, jit_options={"error_model": "numpy", **options}, strict=False)
    overload(lambda *arguments, **named: function)


@typeof_impl.register(Instruction)  # type: ignore[untyped-decorator]
def _type_of_instruction(instruction: Instruction, _context: Any) -> Any:
    return cpu_target.typing_context.resolve_value_type(getattr(intrinsics, instruction.name))


def dispatcher(function: Callable[..., Any]) -> Any:
    """Return what numba makes of a kernel. Nothing is compiled or loaded until it is called."""
    compiled = numba.njit(function, nogil=True, error_model="numpy", no_cfunc_wrapper=True)
    compiled._cache = _Preparing(function)
    compiled.compile = collector_paused()(compiled.compile)
    return compiled
