"""A digest of all that is compiled into a kernel: its code, its helpers' and the values of its constants.

It is taken from the objects in memory, so it holds even while their files are being replaced.
"""

import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from xxhash import xxh3_64_hexdigest

_FILES = ("__init__.py", "compiler.py", "dispatcher.py", "intrinsics.py")
"""These give numba its options and instructions, which no kernel's code shows."""
_OPTIONS = b"".join(Path(__file__).with_name(name).read_bytes() for name in _FILES)
_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")


def fingerprint(function: Callable[..., Any]) -> str:
    """Return a digest that changes with anything that `function` uses of its own package."""
    package, seen = function.__module__.partition(".")[0], set[object]()

    def is_own(module: str) -> bool:
        return module.partition(".")[0] == package

    def describe(value: Any, names: tuple[str, ...] = ()) -> Iterator[object]:
        """`names` are those that the code at hand uses, and so the attributes that it may take of `value`."""
        parts: list[Any] = []
        if isinstance(value, ModuleType | type):
            yield value.__name__, getattr(value, "_fields", None), getattr(value, "_field_defaults", None)
            home = value.__module__ if isinstance(value, type) else value.__name__
            if is_own(home) and (value, names) not in seen:
                seen.add((value, names))
                parts = [vars(value)[name] for name in names if name in vars(value)]
        elif isinstance(value := getattr(value, "__wrapped__", value), FunctionType):
            yield value.__qualname__
            if is_own(value.__module__) and value not in seen:
                seen.add(value)
                names = _names(value.__code__)
                parts = [value.__code__, value.__defaults__, value.__kwdefaults__]
                parts += [cell.cell_contents for cell in value.__closure__ or ()]
                parts += [value.__globals__[name] for name in names if name in value.__globals__]
        elif isinstance(value, CodeType):
            yield value.co_code, value.co_names, value.co_varnames
            parts = list(value.co_consts)
        elif isinstance(value, partial):
            parts = [value.func, value.args, value.keywords]
        elif isinstance(value, tuple | list | dict):
            yield len(value), getattr(value, "_fields", None)
            parts = list(value.items() if isinstance(value, dict) else value)
        elif isinstance(value, np.ndarray):
            yield value.dtype, value.shape, xxh3_64_hexdigest(value.tobytes())
        elif isinstance(value, set | frozenset):
            yield sorted(map(repr, value))
        else:
            yield _ADDRESS.sub("", repr(value))
        for part in parts:
            yield from describe(part, names)

    return xxh3_64_hexdigest(_OPTIONS + repr(list(describe(function))).encode())


def _names(code: CodeType) -> tuple[str, ...]:
    """The global names and attributes that some code uses, with those of the functions inside it."""
    inner = (name for own in code.co_consts if isinstance(own, CodeType) for name in _names(own))
    return (*code.co_names, *inner)
