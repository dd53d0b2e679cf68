"""A digest of settings, tables and results that is the same in every process."""

from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass
from datetime import date, time, timedelta
from enum import Enum
from pathlib import PurePath

import numpy as np
from pydantic import BaseModel
from xxhash import xxh3_128

from pipeline.execution.worker_version import installed_version

_SPELT = (str, int, float, type(None), np.generic, Enum, date, time, timedelta, PurePath)


class _Opaque(Exception):
    """What a value does cannot be told from what it holds."""


def code_version() -> tuple[str, str]:
    """This package's and numpy's, whose random numbers set the intervals of a life."""
    return installed_version(), np.__version__


def digest_of(value: object) -> str | None:
    """None if the value holds anything of a user's own code, such as a curve, which may have changed."""
    digest = xxh3_128()
    try:
        _spell(value, digest.update)
    except _Opaque:
        return None
    return digest.hexdigest()


def _spell(value: object, write: Callable[[bytes], None]) -> None:
    if isinstance(value, _SPELT):
        write(f"{value!a},".encode())
    elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
        write(f"{value.dtype}{value.shape}".encode() + value.tobytes())
    else:
        write(f"{type(value).__name__}(".encode())
        for own in _contents(value):
            _spell(own, write)
        write(b")")


def _contents(value: object) -> list[object]:
    if type(value).__module__.partition(".")[0] not in ("builtins", "collections", "pipeline"):
        raise _Opaque
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, Mapping):
        return [*value.keys(), *value.values()]
    if isinstance(value, set | frozenset):
        return sorted(value, key=repr)
    if isinstance(value, BaseModel):  # Some keys act differently when they are stated.
        stated, others = value.model_fields_set, (value.model_extra, value.__pydantic_private__)
        return [*(getattr(value, name) for name in type(value).model_fields), stated, *others]
    if is_dataclass(value):
        return [getattr(value, own.name) for own in fields(value)]
    raise _Opaque
