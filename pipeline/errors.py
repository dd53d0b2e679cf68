"""The errors that users are meant to read."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from os import PathLike
from types import UnionType


class FatigueError(ValueError):
    """Bad input, settings or store. The message names the place and the remedy."""


@contextmanager
def faults_in(place: object) -> Iterator[None]:
    """Put `place`, such as a file or a key, before the message of any FatigueError."""
    try:
        yield
    except FatigueError as error:
        raise FatigueError(f"{place}: {error}") from None


def suggest(word: str, allowed: Iterable[str], most: int = 30) -> str:
    """A sentence that names the nearest allowed word, if one is near, and lists the choices."""
    choices = list(allowed)
    folded = {choice.casefold(): choice for choice in choices}
    nearest = get_close_matches(word.casefold(), folded, n=1)
    listed = ", ".join(choices[:most]) + (f" and {len(choices) - most} more" if len(choices) > most else "")
    guess = f"Did you mean '{folded[nearest[0]]}'? " if nearest else ""
    return f"{guess}Choose from: {listed or '(none)'}."


def type_name(given: object) -> str:
    """What a message calls an argument of the wrong type."""
    return "None" if given is None else f"a value of type {type(given).__name__}"


def require_type(argument: str, given: object, types: type | UnionType, wanted: str) -> None:
    """Refuse an argument of another type, and say in words what is `wanted`."""
    if not isinstance(given, types):
        raise FatigueError(f"{argument}: give {wanted}, not {type_name(given)}")


def listed_names(argument: str, given: object) -> list[str]:
    """An argument that is one name or path, several of them, or None."""
    several = isinstance(given, Iterable) and not isinstance(given, str)
    names = list(given) if several else [] if given is None else [given]  # type: ignore[call-overload]
    for name in names:
        require_type(argument, name, str | PathLike, "a name or a list of names, as text")
    return [str(name) for name in names]
