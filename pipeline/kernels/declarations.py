"""What is noted for numba without importing it. `dispatcher.py` acts on it."""

from collections.abc import Callable
from typing import Any

undeclared: list[tuple[Callable[..., Any], Callable[..., Any], dict[str, bool]]] = []
"""What kernels may call and numba has yet to be told of: the object, its function and its options."""
before_compiling: list[Callable[[str], None]] = []
"""Each is called with the full name of a kernel that is not in the cache."""


class Instruction:
    """Stands for the function of this name in `intrinsics.py`."""

    def __init__(self, name: str) -> None:
        self.name = name

    def __call__(self, *arguments: Any) -> Any:
        raise NotImplementedError(f"only a kernel can call {self.name}")

    def __repr__(self) -> str:
        return f"Instruction({self.name!r})"
