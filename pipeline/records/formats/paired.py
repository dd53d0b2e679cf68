"""Opening a record of two files, a header and its data, by the path of either."""

import re
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from typing import IO, NamedTuple

from pipeline.records.faults import Fault, ServerFault
from pipeline.records.files.listing import is_url
from pipeline.records.files.opening import open_bytes, open_stored, read_at
from pipeline.records.files.pairs import pair_name
from pipeline.records.formats import bladed, hawc2
from pipeline.records.formats.decoded import header_text
from pipeline.records.reader import Reader
from pipeline.records.settings import ReadSettings

PAIRED_FORMATS: dict[str, tuple[Callable[[str], bool], Callable[[str, IO[bytes], ReadSettings], Reader]]] = {
    "hawc2": (hawc2.is_sel, hawc2.Hawc2),
    "bladed": (bladed.is_bladed_header, bladed.Bladed),
}
"""Each format has a test of its header's text, and a reader of that text and the data file."""
_LONGEST_HEADER = 1 << 24
_UTF16_NUMBERS = re.compile(rb"\xff\xfe(?:[-+.\dEe\s]\0){15}")


class FilePair(NamedTuple):
    form: str
    header: str
    """The text of the header file."""
    data: list[str]
    """The paths that the data file may have."""


def find_pair(path: str) -> FilePair | None:
    """Find the record that a file is part of. None if it is no such file, like most that end in .dat."""
    if not (name := pair_name(path)):
        return None
    if name.is_log:
        raise Fault("this is Bladed's project or log, and holds no results. Name files such as .$25 instead.")
    form, header = "bladed" if name.is_bladed else "hawc2", None
    for candidate in [path] if name.is_header else name.companions():
        if header is None:
            with suppress(*() if name.is_header else _absent(path)), open_bytes(candidate) as file:
                header = _lines(read_at(file, 0, _LONGEST_HEADER))
    if header is not None and PAIRED_FORMATS[form][0](header):
        return FilePair(form, header, name.companions() if name.is_header else [path])
    if name.is_bladed:
        state = "is not beside it" if header is None else "is damaged or cut short"
        raise Fault(
            f"a Bladed result is read with its header, .%{name.kind[1:]}, which {state}. Copy both files."
        )
    if header is not None and ("Version ID" in header[:512] or not header.strip("_ \n")):
        raise Fault("its HAWC2 .sel file is damaged or cut short. Copy both files again.")
    return None


def _lines(header: bytes) -> str:
    return re.sub(r"\r+\n?", "\n", header_text(header))


def _absent(path: str) -> tuple[type[Exception], ...]:
    """Return the errors that say that the other file of a pair is not there.

    Archives have their own. Many servers refuse a file that they lack, and most .dat files have no .sel file.
    """
    if not is_url(path):
        return (FileNotFoundError,)
    optional = (
        (PermissionError, ServerFault) if (name := pair_name(path)) and name.kind.lower() == "dat" else ()
    )
    return FileNotFoundError, KeyError, *optional


@contextmanager
def open_pair(pair: FilePair, settings: ReadSettings) -> Iterator[Reader]:
    with (
        _open_data(pair) as file,
        closing(PAIRED_FORMATS[pair.form][1](pair.header, file, settings)) as reader,
    ):
        yield reader


def _open_data(pair: FilePair) -> IO[bytes]:
    """Bare samples may begin like an archive or like UTF-16, so a first few bytes decide nothing."""
    for path in pair.data:
        name = pair_name(path)
        with suppress(FileNotFoundError, KeyError):
            file = open_stored(path)
            if not (name and name.packed) and not _UTF16_NUMBERS.fullmatch(read_at(file, 0, 32)):
                return file
            file.close()
            return open_bytes(path)
    missing = pair_name(pair.data[0])
    raise Fault(f"the data file of this record, .{missing and missing.kind}, is not there. Copy both files.")


def refuse_lone_header(head: bytes) -> None:
    """Refuse a header that has lost its name, whose statistics would pass for a table."""
    for form, (test, _) in PAIRED_FORMATS.items():
        if test(_lines(head)):
            named = "HAWC2 (.sel and .dat)" if form == "hawc2" else "Bladed (such as .%41 and .$41)"
            raise Fault(
                f"this is a header of {named}. Keep it beside its data file, both under their own names."
            )
