"""The one way kernels are declared. numba is not imported until one of them is called."""

from collections.abc import Callable
from functools import cached_property, update_wrapper
from threading import Lock
from typing import Any, ParamSpec, TypeVar, cast

from pipeline.kernels.collector import collector_paused
from pipeline.kernels.declarations import undeclared

P = ParamSpec("P")
R = TypeVar("R")

_loading = Lock()


class Kernel:
    """A function that is compiled at its first call, or loaded from the cache."""

    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function)
        self.function = function

    @cached_property
    def compiled(self) -> Any:
        """numba's dispatcher."""
        with _loading, collector_paused():
            from pipeline.kernels.dispatcher import dispatcher

            return vars(self).setdefault("compiled", dispatcher(self.function))

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        return self.compiled(*arguments, **named)

    def __reduce__(self) -> str:
        return self.function.__qualname__


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile `function` at its first call: cached on disk, releasing the GIL, with strict float arithmetic.

    Another kernel that calls it gets a copy without the costly wrapper for Python.
    """
    lazy = Kernel(function)
    undeclared.append((lazy, function, {}))
    return cast(Callable[P, R], lazy)


def inline(function: Callable[P, R]) -> Callable[P, R]:
    """Compile `function` into each kernel that calls it. It must not make or return arrays.

    Reference counting is off, as it would cost two atomic operations for each array at each call.
    """
    undeclared.append((function, function, {"forceinline": True, "_nrt": False}))
    return function
