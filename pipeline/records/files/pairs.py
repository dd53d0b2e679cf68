"""Records of two files, a header and its data, which are told by their names: HAWC2's and Bladed's."""

import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache
from typing import NamedTuple
from urllib.parse import unquote

from pipeline.errors import FatigueError
from pipeline.records.files.remote import is_web

_Listed = tuple[str, int, int]
"""A file's path, size and time."""
_ENDING = re.compile(r"\.(?P<kind>(?i:dat|sel)|[$%]\d{2,4}|\$[A-Za-z]{2})(?P<packed>\.(?:gz|bz2|xz))?\Z")
_LONGEST_ENDING = len(".$1234.bz2")
_OTHER = {"dat": "sel", "sel": "dat", "DAT": "SEL", "SEL": "DAT"}


class PairName(NamedTuple):
    """The path of a file that may be one of a pair, in its parts."""

    stem: str
    kind: str
    packed: str
    container: str
    """The archive that holds it, as in `zip://a.dat::b.zip`."""

    @property
    def is_header(self) -> bool:
        return self.kind.lower() == "sel" or self.kind[0] == "%"

    @property
    def is_bladed(self) -> bool:
        return self.kind[0] in "$%"

    @property
    def is_log(self) -> bool:
        """Whether it is one of the files about a Bladed run, such as .$PJ and .$ME, which hold no results."""
        return self.kind[0] == "$" and self.kind[1:].isalpha()

    @property
    def other_kind(self) -> str:
        if self.is_bladed:
            return ("$" if self.is_header else "%") + self.kind[1:]
        return _OTHER.get(self.kind) or _OTHER[self.kind.lower()]

    def companions(self) -> list[str]:
        """Return the paths that the other file may have, the likeliest first."""
        other = self.other_kind.replace("%", "%25") if is_web(self.stem) else self.other_kind
        kinds = dict.fromkeys([other, other.swapcase()])
        endings = dict.fromkeys([self.packed, "", *((".gz", ".bz2", ".xz") if self.is_header else ())])
        return [f"{self.stem}.{kind}{ending}{self.container}" for kind in kinds for ending in endings]


def pair_name(path: str) -> PairName | None:
    inner, chain, container = path.partition("::") if (remote := "://" in path) else (path, "", "")
    if remote and is_web(inner):  # A web address spells % as %25, and may spell $ as %24.
        inner = re.sub(r"\.%2[45](?=\w{2,4}(?:\.\w+)?$)", lambda spelt: unquote(spelt[0]), inner)
    if not (match := _ENDING.search(inner, max(len(inner) - _LONGEST_ENDING, 0))):
        return None
    return PairName(inner[: match.start()], match["kind"], match["packed"] or "", chain + container)


def join_pairs(files: Iterable[_Listed], list_files: Callable[[str], Iterable[_Listed]]) -> Iterator[_Listed]:
    """Let each data file stand for its pair, whichever was listed, and change when either file does.

    `list_files` lists a pattern. It is asked once for each folder and kind of companion.
    """

    @cache
    def listed(pattern: str) -> dict[str, _Listed]:
        with suppress(FatigueError):  # A server may give files, but no list of them.
            return {_key(file[0]): file for file in list_files(pattern)}
        return {}

    @cache
    def beside(folder: str, kind: str, container: str) -> dict[str, _Listed]:
        other = PairName(folder, kind, "", container).other_kind
        other = "".join(f"[{c.lower()}{c.upper()}]" if c.isalpha() else c for c in other)
        return listed(f"{folder}*.{other}*{container}")

    def companion(name: PairName) -> _Listed | None:
        folder = name.stem[: max(name.stem.rfind("/"), name.stem.rfind(os.sep)) + 1]
        others = beside(folder, name.kind, name.container)
        if not others and name.kind.lower() != "dat" and is_web(name.stem):
            others = listed(name.companions()[0])
        if not others:
            return None
        return next((others[key] for key in map(_key, name.companions()) if key in others), None)

    named = [(file, pair_name(file[0])) for file in files]
    runs = {name.stem for _, name in named if name and name.is_bladed and not name.is_log}
    for file, name in named:
        if name and not name.is_log and (other := companion(name)):
            yield _joined(file, other) if name.is_header else _joined(other, file)
        elif not (name and name.is_log and name.stem in runs):
            yield file


def _joined(header: _Listed, data: _Listed) -> _Listed:
    times = header[2], data[2]
    # The last digits change too when the older file is replaced by another old one.
    mark = sum(time // 1000 + time for time in times) % 999_983
    return data[0], header[1] + data[1], max(times) + mark


def _key(path: str) -> str:
    """Name a file within its folder, without regard to case on Windows."""
    name = os.path.basename(path.partition("::")[0])  # noqa: PTH119
    return os.path.normcase(unquote(name) if is_web(path) else name)
